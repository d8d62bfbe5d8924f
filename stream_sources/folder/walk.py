"""Lists the files under some paths."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from stream_sources.records import Skip, Unreadable

_PARTIAL = (".part", ".partial", ".crdownload", ".download", ".tmp", ".filepart", "~")
# What operating systems and file servers leave in folders.
_LITTER = frozenset(
    (
        "__macosx",
        "thumbs.db",
        "ehthumbs.db",
        "ehthumbs_vista.db",
        "desktop.ini",
        "icon\r",
        "$recycle.bin",
        "system volume information",
        "lost+found",
        "@eadir",
        "#recycle",
    )
)


def is_temporary(name: str) -> bool:
    """Hidden files, Excel's lock files, unfinished downloads and the system's own files."""
    hidden = name.startswith((".", "~$")) and name not in (".", "..")
    return hidden or name.lower() in _LITTER or name.lower().endswith((*_PARTIAL, ":zone.identifier"))


def temporary_file() -> Unreadable:
    return Unreadable("temporary_file", "is a hidden, system, lock or partly downloaded file")


def walk(paths: Iterable[Path], leave_out: Collection[Path] = ()) -> Iterator[Path | Skip]:
    """Each file once. Links to files are followed; links to folders are not, since they can loop."""
    seen = {os.path.abspath(path) for path in leave_out}  # noqa: PTH100 - resolving links would rename files
    for path in paths:
        found = _folder(str(path), seen) if path.is_dir() else [path]
        for item in found:
            if isinstance(item, Skip):
                yield item
            elif (name := os.path.abspath(item)) not in seen:  # noqa: PTH100
                seen.add(name)
                yield item


def _folder(folder: str, leave_out: Collection[str]) -> Iterator[Path | Skip]:
    if os.path.abspath(folder) in leave_out:  # noqa: PTH100
        return
    for item in listing(folder):
        if isinstance(item, Skip):
            yield item
        elif item.is_dir(follow_symlinks=False):
            yield from _folder(item.path, leave_out)
        else:
            yield Path(item.path)


def listing(folder: str) -> Iterator[os.DirEntry[str] | Skip]:
    """One folder's files and folders."""
    try:
        with os.scandir(folder) as found:
            entries = sorted(found, key=lambda entry: entry.name)
    except OSError as error:
        yield Skip("unreadable_file", folder, f"cannot be listed: {error.strerror}")
        return
    for entry in entries:
        try:
            if is_temporary(entry.name):
                yield temporary_file().at(entry.path)
            elif entry.is_dir(follow_symlinks=False) or entry.is_file():
                yield entry
            elif entry.is_dir():
                yield Skip("unknown_file", entry.path, "is a link to a folder, which is not followed")
            else:
                yield Skip("unreadable_file", entry.path, "is a broken link, or not a regular file")
        except OSError as error:
            yield Skip("unreadable_file", entry.path, f"cannot be read: {error.strerror}")
