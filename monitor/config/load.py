"""Reads a config file, and words its errors."""

from __future__ import annotations

import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from monitor.config.flags import with_flags
from monitor.config.model import Config
from monitor.errors import UsageError
from stream_sources.limits import MIB
from stream_sources.records import Note
from stream_sources.tables.text import decode, wide_encoding

_LARGEST = 32 * MIB
_LISTED = 10
_TYPOGRAPHY = str.maketrans(
    {"\u201c": '"', "\u201d": '"', "\u201e": '"', "\u2018": "'", "\u2019": "'", "\xa0": " "}
)


def load_config(
    path: Path | None, *, needs_links: bool = True, flags: Mapping[str, str | None] | None = None
) -> Config:
    """`flags` are the command's, by their names. Those that were given win over the file."""
    document, notes = ({}, []) if path is None else _document(path)
    config = checked(document, str(path), path.parent if path else Path())
    if given := {flag: value for flag, value in (flags or {}).items() if value is not None}:
        # Each alone first, so that an error names the flag that is wrong.
        for flag, value in given.items():
            checked(with_flags({}, {flag: value}), f"--{flag}", Path())
        dates = [f"--{flag}" for flag in ("from", "to") if flag in given]
        place = " with ".join(filter(None, (", ".join(dates) or "the flags", str(path or ""))))
        config = checked(with_flags(document, given), place, path.parent if path else Path())
    if path and needs_links and not (config.links or config.roads):
        raise UsageError(
            f"{path}: has no [[link]]; add one, or let `precursor init` write them from station metadata"
        )
    config.notes.extend(notes)
    return config


def checked(document: Mapping[str, Any], place: str, folder: Path) -> Config:
    """`document` has the TOML's shape. Errors name `place`, and paths are relative to `folder`."""
    try:
        return Config.model_validate(dict(document), context={"folder": folder})
    except ValidationError as error:
        problems = [_problem(detail, document) for detail in error.errors()]
        more = [f"and {len(problems) - _LISTED} more"] if len(problems) > _LISTED else []
        raise UsageError("\n".join(f"{place}: {problem}" for problem in problems[:_LISTED] + more)) from None


def _document(path: Path) -> tuple[dict[str, Any], list[Note]]:
    try:
        with path.open("rb") as stream:
            data = stream.read(_LARGEST + 1)
    except OSError as error:
        raise UsageError(f"{path}: cannot read the config: {error.strerror}") from None
    if len(data) > _LARGEST:
        raise UsageError(f"{path}: is over the limit of {_LARGEST // MIB} MiB for a config")
    if encoding := wide_encoding(data):
        return _parsed(data.decode(encoding, errors="replace"), path), []
    document = _parsed(decode(data), path)
    if decode(data).encode() == data:
        return document, []
    if code_page := checked(document, str(path), path.parent).tables.encoding:
        return _parsed(decode(data, code_page), path), []
    fix = "if its names look wrong, save it as UTF-8, or set encoding under [tables]"
    return document, [Note(str(path), f"is not UTF-8, and is read as Windows-1252; {fix}")]


def _parsed(text: str, path: Path) -> dict[str, Any]:
    text = re.sub("\r+\n?", "\n", text).replace("\ufeff", "").rstrip("\x1a")
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            # A word processor curls quotes and hardens spaces.
            return tomllib.loads(text.translate(_TYPOGRAPHY))
    except (ValueError, RecursionError) as error:
        hint = "text goes in double quotes, a Windows path in single ones, and a date as 2022-01-31"
        raise UsageError(f"{path}: is not valid TOML: {error}; {hint}") from None


def _problem(detail: Mapping[str, Any], document: Mapping[str, Any]) -> str:
    place = list(detail["loc"])
    owner = ""
    if len(place) > 1 and place[0] in ("link", "network", "area", "condition") and isinstance(place[1], int):
        owner = f"{place[0]} {_name(document, place[0], place[1])}: "
        place = place[2:]
    key = ".".join(part for part in place if isinstance(part, str))
    message = detail["msg"].removeprefix("Value error, ")
    message = re.sub(r"^(Input|String|Tuple|Value) should", "must", message).partition(", unable")[0]
    if detail["type"] == "missing":
        return f'{owner}{key} is missing; add {key} = "..."'
    if detail["type"] in ("model_type", "dict_type"):
        return f"{owner}{key} must be a section, such as [{key or '[link]'}]"
    if isinstance(detail["input"], dict) or "password" in key:
        return f"{owner}{key}: {message}" if key else f"{owner}{message}"
    return f"{owner}{key} {message}, got {json.dumps(detail['input'], default=str, ensure_ascii=False)[:80]}"


def _name(document: Mapping[str, Any], section: str, index: int) -> str:
    entries = next(value for key, value in document.items() if key.strip().lower() == section)
    entry = entries[index] if isinstance(entries, list) else entries
    named = (
        [value for key, value in entry.items() if key.lower() == "name"] if isinstance(entry, dict) else []
    )
    return f'"{named[0]}"' if named and named[0] else f"number {index + 1}"
