"""The command's flags, laid over a config's keys."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from monitor.config import values
from monitor.config.section import key_name
from monitor.errors import UsageError
from stream_sources.formats.columns import ROLES
from stream_sources.formats.header import variable_name
from stream_sources.records import PEMS_VARIABLES


def with_flags(document: Mapping[str, Any], flags: Mapping[str, str]) -> dict[str, Any]:
    """`document` is a sound config. A flag has the name of its key."""
    merged = _tidy(document)
    for flag, value in flags.items():
        match flag:
            case "date-order":
                merged["tables"] = _tidy(merged.get("tables", {})) | {"date_order": value}
            case "by" | "hours":
                merged["areas"] = _tidy(merged.get("areas", {})) | {flag: value}
            case "window":
                try:
                    merged[flag] = values.window(value)
                except ValueError as error:
                    raise UsageError(f'--window {error}; got "{value}"') from None
            case "variables" | "incidents":
                merged[flag] = [item for item in value.split(",") if item.strip()]
                if flag == "variables" and "tables" in merged:
                    merged["tables"] = _without_other_variables(_tidy(merged["tables"]), merged[flag])
            case "from" | "to":
                merged[flag] = value
                links: list[Any] = values.listed(merged.get("link", []))
                merged["link"] = [
                    {key: held for key, held in _tidy(link).items() if key != flag} for link in links
                ]
            case _:
                merged[flag] = value
    return merged


def _without_other_variables(tables: dict[str, Any], variables: list[str]) -> dict[str, Any]:
    """The config may name the column of a variable that the flag has left out."""
    known = {*ROLES, *PEMS_VARIABLES, *(part for one in values.variables(variables) for part in one.parts)}
    return tables | {
        key: {role: given for role, given in tables.get(key, {}).items() if variable_name(role) in known}
        for key in ("columns", "values")
    }


def _tidy(section: Mapping[str, Any]) -> dict[str, Any]:
    return {key_name(key): value for key, value in section.items()}
