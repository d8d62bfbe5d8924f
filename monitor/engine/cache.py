"""Saves a service's workings beside its store, so that a restart need not work them out again."""

from __future__ import annotations

import hashlib
import logging
import platform
from collections.abc import Callable, Mapping, Set
from functools import cache
from pathlib import Path
from typing import cast

import numpy as np
from pydantic import BaseModel

import stream_sources
from monitor.config import Config
from monitor.config.shard import Shard
from monitor.engine.workings import Workings
from monitor.stats import Null
from monitor.store import Store, marks
from monitor.store.shelf import CacheLost, Shelf

log = logging.getLogger(__name__)

# These settings say where the input comes from, and may hold passwords.
_UNKEYED = ("kafka", "run")


@cache
def _release() -> str:
    """The code itself, since a checkout changes without a new version number."""
    digest = hashlib.sha256(repr((np.__version__, platform.python_version(), platform.machine())).encode())
    for package in (Path(__file__).parents[1], Path(stream_sources.__file__).parent):
        for path in sorted(package.rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _spelled(value: object) -> str:
    """The same in every process, as the order of a set is not."""
    if isinstance(value, BaseModel):
        return _spelled({name: one for name, one in vars(value).items() if name not in _UNKEYED})
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{name!r}:{_spelled(one)}" for name, one in value.items()) + "}"
    if isinstance(value, tuple | list | Set):
        parts = map(_spelled, value)
        return "[" + ",".join(sorted(parts) if isinstance(value, Set) else parts) + "]"
    return repr(value)


class Cache:
    """It is open until it or the store is closed."""

    def __init__(self, config: Config, shard: Shard, store: Store) -> None:
        self._config, self._store = config, store
        self._settings = (_release(), _spelled(config), repr(shard))
        self._open()

    def _open(self) -> None:
        self.shelf = Shelf(self._store.folder)
        self._store.on_close(self.shelf.close)

    def close(self) -> None:
        self.shelf.close(discard=self.shelf.lost)

    def _key(self, found: marks.Marks) -> str:
        # Under the other rule for overwritten files, a new version may change other days than it marks.
        other_rule = found[marks.RULES].get(not self._store.origins.corrections)
        parts = (self._settings, list(self._store.metadata_by_digest()), other_rule)
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    def _outside(self) -> dict[str, object]:
        links = {f"link {link.name}": link for link in self._config.links}
        return {"config": self._config, "store": self._store, **links, **self._store.metadata_by_digest()}

    def save(self, workings: Workings, p_values: Mapping[int, Null]) -> None:
        found = self._store.marks()
        self.shelf.save(self._key(found), (workings, p_values, found), self._outside())

    def restore(self, build: Callable[[Shelf], Workings]) -> Workings:
        """What was saved, with the store's changes since then waiting. Failing that, what `build` makes."""
        found = self._store.marks()
        try:
            saved = self.shelf.restore(self._key(found), self._outside())
        except CacheLost as lost:
            log.warning("%s; it is made anew", lost)
            self.close()
            self._open()
            saved = None
        if saved is None:
            if found["readings"]:
                log.info("no cache fits this release and config, so all stored days are worked out")
            return build(self.shelf)
        workings, p_values, old = cast(tuple[Workings, dict[int, Null], marks.Marks], saved)
        changes = workings.calendar.changes
        changes.readings.update(dict.fromkeys(marks.changed_days(old, found, "readings")))
        changes.incidents |= marks.changed_days(old, found, "incidents")
        changes.coverage = True
        for estimators in workings.estimators:
            estimators.take_over(p_values)
        return workings
