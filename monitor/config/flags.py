"""The command's flags, laid over a config's keys."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from monitor.config import values
from monitor.config.section import key_name
from monitor.errors import UsageError


def with_flags(document: Mapping[str, Any], flags: Mapping[str, str]) -> dict[str, Any]:
    """`document` is a sound config. A flag has the name of its key."""
    merged = _tidy(document)
    for flag, value in flags.items():
        match flag:
            case "date-order":
                merged["tables"] = _tidy(merged.get("tables", {})) | {"date_order": value}
            case "window":
                try:
                    merged[flag] = values.window(value)
                except ValueError as error:
                    raise UsageError(f'--window {error}; got "{value}"') from None
            case "variables" | "incidents":
                merged[flag] = [item for item in value.split(",") if item.strip()]
            case "from" | "to":
                merged[flag] = value
                links: list[Any] = values.listed(merged.get("link", []))
                merged["link"] = [
                    {key: held for key, held in _tidy(link).items() if key != flag} for link in links
                ]
            case _:
                merged[flag] = value
    return merged


def _tidy(section: Mapping[str, Any]) -> dict[str, Any]:
    return {key_name(key): value for key, value in section.items()}
