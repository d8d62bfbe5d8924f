"""Precursor: does the risk of an incident depend on the traffic just before it?

`replay` and `evaluate` give what the commands do, and `monitor.stats` holds the estimators. Every other
module serves these and the command, and may change.
"""

from __future__ import annotations

import logging
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from monitor.errors import PrecursorError

if TYPE_CHECKING:
    from pandas import DataFrame

    from monitor.config import Config
    from monitor.reports.result import Result
    from monitor.studies.before_after.evaluation import Evaluation

__all__ = ["PrecursorError", "__version__", "evaluate", "replay"]

__version__ = "0.3.0"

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
    from monitor.config.load import checked
    from monitor.engine import replay as engine
    from monitor.engine.inputs import paths_and_frames
    from monitor.reports.result import Result
    from monitor.studies import STUDIES

    settings, path = _loaded(config)
    if by is not None:
        areas = checked({"areas": {"by": by}}, "by", Path()).area_study
        settings = settings.model_copy(
            update={"area_study": settings.area_study.model_copy(update={"by": areas.by})}
        )
    paths, frames = paths_and_frames(inputs)
    with _own_errors():
        return Result(
            engine.replay(paths, settings, STUDIES, path, frames=frames, strict=strict, details=True)
        )


def evaluate(
    *inputs: str | os.PathLike[str] | DataFrame,
    changes: str | os.PathLike[str] | DataFrame,
    config: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    strict: bool = False,
) -> Evaluation:
    """Say whether changes to the roads lowered their incidents, as `precursor evaluate` does.

    `changes` is a table with the columns name, freeway, direction, postmile_from, postmile_to and date, and
    perhaps until. The rest is as for `replay`.

    Raises PrecursorError too where none of the changes can be evaluated, or with `strict` where any cannot.
    """
    from monitor.engine.inputs import changes_in, paths_and_frames
    from monitor.studies.before_after import evaluation

    (settings, path), (paths, frames) = _loaded(config), paths_and_frames(inputs)
    table = [Path(changes).expanduser()] if isinstance(changes, str | os.PathLike) else []
    with _own_errors():
        listed = changes_in(changes, settings)
        return evaluation.Evaluation(
            evaluation.evaluate(paths, listed, settings, path, frames=frames, strict=strict, leave_out=table)
        )


def _loaded(config: object) -> tuple[Config, Path | None]:
    from monitor.config.load import checked, load_config

    if isinstance(config, Mapping):
        return checked(config, "config", Path()), None
    if not isinstance(config, str | os.PathLike | None):
        raise PrecursorError(f"config must be a path or a dict, got {type(config).__name__}")
    path = None if config is None else Path(config).expanduser()
    return load_config(path, needs_links=False), path


@contextmanager
def _own_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise PrecursorError(
            f"{error.filename}: {error.strerror}" if error.filename else str(error)
        ) from error
