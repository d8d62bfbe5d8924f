"""Precursor: does the risk of an incident depend on the traffic just before it?

`replay` gives what `precursor replay` does, and `monitor.stats` holds the estimators. Every other module
serves these and the command, and may change.
"""

from __future__ import annotations

import logging
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from monitor.errors import PrecursorError

if TYPE_CHECKING:
    from pandas import DataFrame

    from monitor.reports.result import Result

__all__ = ["PrecursorError", "__version__", "replay"]

__version__ = "0.2.0"

# A program that sets up no logging is told nothing. Its warnings are in the result.
for _package in ("monitor", "stream_sources"):
    logging.getLogger(_package).addHandler(logging.NullHandler())


def replay(
    *inputs: str | os.PathLike[str] | DataFrame,
    config: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    strict: bool = False,
    by: str | Sequence[str] | None = None,
) -> Result:
    """Read files, folders and DataFrames, and test whether incident risk depends on the traffic.

    A DataFrame is recognised by its columns, as a plain table in a file is. `config` is the path of a TOML
    config or a dict of its shape. Where it lists no links, they are found from the station metadata. With
    `strict`, a row or file that would be skipped is an error. `by` is as `--by`, such as ["section",
    "hours"].

    Raises PrecursorError for a mistake in the call, the config or the data.
    """
    from monitor.config.load import checked, load_config
    from monitor.engine import replay as engine
    from monitor.engine.inputs import paths_and_frames
    from monitor.reports.result import Result
    from monitor.studies import STUDIES

    if not isinstance(config, str | os.PathLike | Mapping | None):
        raise PrecursorError(f"config must be a path or a dict, got {type(config).__name__}")
    path = None if config is None or isinstance(config, Mapping) else Path(config).expanduser()
    settings = (
        checked(config, "config", Path())
        if isinstance(config, Mapping)
        else load_config(path, needs_links=False)
    )
    if by is not None:
        areas = checked({"areas": {"by": by}}, "by", Path()).area_study
        settings = settings.model_copy(
            update={"area_study": settings.area_study.model_copy(update={"by": areas.by})}
        )
    paths, frames = paths_and_frames(inputs)
    try:
        return Result(
            engine.replay(paths, settings, STUDIES, path, frames=frames, strict=strict, details=True)
        )
    except OSError as error:
        raise PrecursorError(
            f"{error.filename}: {error.strerror}" if error.filename else str(error)
        ) from error
