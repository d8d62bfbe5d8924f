"""Which links a process reads, what each study is asked about, and the fingerprints of that work."""

from __future__ import annotations

import operator
from collections.abc import Mapping, Sequence, Set
from typing import Any

from pydantic import BaseModel

from monitor.config import Config, Link
from monitor.config.shard import Shard
from monitor.days.links import Membership
from monitor.engine.study import Study, Subject
from monitor.engine.values import digest_of


class Plan:
    def __init__(
        self,
        config: Config,
        studies: Sequence[Study[Any]],
        shard: Shard,
        memberships: Mapping[str, Membership],
        in_replay: bool,
    ) -> None:
        self.config, self.studies, self.shard = config, studies, shard
        self.memberships, self.in_replay = memberships, in_replay
        asked = [study.subjects(config, shard) if study.subjects else None for study in studies]
        links = {link.name: link for subjects in asked for one in subjects or () for link in one.links}
        self.links: list[Link] = list(links.values())
        # For each study.
        self.subjects = [[Subject("", self.links)] if subjects is None else subjects for subjects in asked]
        self.place_of = {name: place for place, name in enumerate(links)}
        self._fingerprints: dict[tuple[str, ...], int] = {}

    def fingerprint(self, keys: tuple[str, ...]) -> int:
        """Of what the config has under these keys."""
        if keys not in self._fingerprints:
            each = [self.fingerprint((key,)) for key in keys] if len(keys) > 1 else None
            self._fingerprints[keys] = fingerprint(
                each or [operator.attrgetter(key)(self.config) for key in keys]
            )
        return self._fingerprints[keys]

    def link_fingerprints(self) -> list[int]:
        return [fingerprint((link, self.memberships.get(link.name))) for link in self.links]


def fingerprint(value: object) -> int:
    return digest_of(_spelled(value).encode(errors="backslashreplace"))


def _spelled(value: object) -> str:
    """The same in every process, as the order of a set is not."""
    if value is None or isinstance(value, str | int | float):
        return repr(value)
    if isinstance(value, tuple | list):
        return "[" + ",".join(map(_spelled, value)) + "]"
    if isinstance(value, Set):
        return _spelled(sorted(map(_spelled, value)))
    if isinstance(value, BaseModel):
        return _spelled([*vars(value).values(), value.__pydantic_private__])
    return _spelled(list(value.items())) if isinstance(value, Mapping) else repr(value)
