"""What comes before reading: the list of files and their station metadata."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence, Set
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from monitor.config import Config
from monitor.engine.input_counts import InputCounts
from monitor.errors import UsageError
from stream_sources.folder.opening import documents
from stream_sources.folder.reading import Planned, file_events, in_time_order
from stream_sources.folder.walk import walk
from stream_sources.formats import kinds
from stream_sources.formats.changes import read_changes
from stream_sources.formats.contexts import read_contexts
from stream_sources.formats.document import Document
from stream_sources.frames.frame import Frame
from stream_sources.options import ReadOptions
from stream_sources.records import Change, Context, Metadata, Skip, Unreadable
from stream_sources.tables.damage import damage
from stream_sources.tables.table import Layout, Table

Row = TypeVar("Row")

ASK_FOR_INCIDENTS = "add the incidents of the same days: CHP files, a web incident list or an incident table"


def paths_and_frames(given: Iterable[object]) -> tuple[list[Path], list[Frame]]:
    """The Python API's arguments. A list of them will do for one."""
    paths, frames = [], []
    items = [item for one in given for item in (one if isinstance(one, list | tuple) else [one])]
    for number, item in enumerate(items, 1):
        if isinstance(item, str | os.PathLike) and os.fspath(item):
            paths.append(Path(os.fsdecode(item)).expanduser())
            continue
        import pandas as pd

        from stream_sources.frames.table import FrameTable

        if not isinstance(item, pd.DataFrame):
            found = "an empty path" if isinstance(item, str) else type(item).__name__
            raise UsageError(f"input {number} must be a path or a pandas DataFrame, got {found}")
        frames.append(Frame(f"DataFrame {number}", FrameTable(item), str(item.attrs.get("name", ""))))
    if not items:
        raise UsageError("give at least one path or DataFrame")
    return paths, frames


def must_exist(paths: Iterable[Path]) -> None:
    for path in paths:
        if not os.path.exists(path):  # noqa: PTH110 - unlike Path.exists, it never raises
            raise UsageError(f"{path}: no such file or folder")
        if not path.is_dir() and not path.is_file():
            raise UsageError(f"{path}: is a pipe or a device, which cannot be read twice; save it as a file")


def plan_files(
    paths: Sequence[Path], options: ReadOptions, counts: InputCounts | None, leave_out: Collection[Path] = ()
) -> list[Planned]:
    must_exist(paths)
    files = []
    for item in walk(paths, leave_out):
        if not isinstance(item, Skip):
            files.append(item)
        elif counts is not None:
            counts.skip(item)
    return in_time_order(files, options)


def count_skips(paths: Iterable[Path], options: ReadOptions, counts: InputCounts) -> None:
    for path in paths:
        for event in file_events(path, options):
            if isinstance(event, Skip):
                counts.skip(event)


def metadata_in(plan: Iterable[Planned], options: ReadOptions) -> Iterator[Metadata]:
    for file in plan:
        if file.kinds & kinds.STATIONS:
            events = file_events(file.path, options, kinds.STATIONS)
            yield from (event for event in events if isinstance(event, Metadata))


def configured_metadata(config: Config, config_path: Path | None) -> list[Metadata]:
    """What the config's `metadata` key points to."""
    found = []
    for path in config.metadata:
        if not path.exists():
            raise UsageError(f"{config_path}: metadata: there is no {path}; paths are relative to the config")
        options = config.read_options()
        if not (versions := list(metadata_in(plan_files([path], options, InputCounts()), options))):
            raise UsageError(
                f"{config_path}: metadata: {path} holds no station metadata; try `precursor inspect` on it"
            )
        found += versions
    return found


def knowing(options: ReadOptions, versions: Iterable[Metadata]) -> ReadOptions:
    """Where the config lists no stations, a text export may be named after any in the metadata."""
    stations = frozenset(station.id for version in versions for station in version.stations)
    return options if options.known_stations else replace(options, known_stations=stations)


def missing_feed(found: Set[str]) -> str:
    """The start of an error, where the inputs' kinds have only one of the two."""
    if found & kinds.READINGS and not found & kinds.INCIDENTS:
        return f"found readings but no incidents; {ASK_FOR_INCIDENTS}. Also, "
    if found & kinds.INCIDENTS and not found & kinds.READINGS:
        return "found incidents but no readings; add the traffic of the same days. Also, "
    return ""


def with_contexts(config: Config, config_path: Path | None) -> Config:
    """With the rows of the tables that its `context` key points to.

    A bad row would put cases in a wrong group.
    """
    place, found, options = f"{config_path or 'config'}: context", list[Context](), config.read_options()
    if "context" in config.area_study.by and not config.context:
        raise UsageError(
            'groups by context need a context table; name it in the config, as in context = ["rain.csv"]'
        )
    for path in config.context:
        if not path.exists():
            raise UsageError(f"{place}: there is no {path}; paths are relative to the config")
        items = _documents(path, options)
        found += _all_rows(
            items, kinds.CONTEXT_TABLE, read_contexts, options, f"{place}: ", "from, to and context"
        )
    return config.with_contexts(tuple(sorted(set(found))))


def changes_in(source: object, config: Config) -> list[Change]:
    """From a path or a DataFrame. A bad row would leave a changed place among the untouched."""
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "columns"):
        raise UsageError(f"changes must be a path or a pandas DataFrame, got {type(source).__name__}")
    (paths, frames), options = paths_and_frames([source]), config.read_options()
    must_exist(paths)
    items = _documents(paths[0], options) if paths else [replace(frames[0], name="changes").document(options)]
    columns = "name, freeway, direction, postmile_from, postmile_to and date"
    if not (found := _all_rows(items, kinds.CHANGES_TABLE, read_changes, options, "", columns)):
        raise UsageError(
            f"{paths[0] if paths else 'changes'}: lists no change; it needs the columns {columns}"
        )
    return list(dict.fromkeys(found))


def _documents(path: Path, options: ReadOptions) -> Iterator[Document | Skip]:
    return (item for file in walk([path], ()) if isinstance(file, Path) for item in documents(file, options))


def _all_rows(
    items: Iterable[Document | Skip],
    kind: str,
    read: Callable[[Table, Layout, str, ReadOptions], Iterable[Row | Skip]],
    options: ReadOptions,
    prefix: str,
    columns: str,
) -> list[Row]:
    """Of tables that must be read whole or not at all."""
    found: list[Row] = []
    for item in items:
        if isinstance(item, Skip) and (headings := re.search("its headings are .*?(?=; add)", item.cause)):
            # What it lacks as a table of another kind would mislead.
            item = replace(item, cause=f"lacks a column: {headings[0]}")
        if isinstance(item, Skip) or item.title.kind != kind:
            what = item if isinstance(item, Skip) else f"{item.title.place}: is a {item.title.kind}"
            raise UsageError(f"{prefix}{what}; a {kind} has the columns {columns}")
        try:
            with damage():
                rows = list(read(item.table, item.layout, item.title.place, options))
        except Unreadable as error:
            raise UsageError(f"{prefix}{error.at(item.title.place)}") from None
        if faults := [str(row) for row in rows if isinstance(row, Skip)]:
            raise UsageError("\n".join(prefix + fault for fault in faults[:10]))
        found += [row for row in rows if not isinstance(row, Skip)]
    return found
