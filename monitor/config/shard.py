"""A shard's share of the links."""

from __future__ import annotations

import hashlib
import re
from dataclasses import dataclass

from monitor.config.model import Config
from monitor.config.places import Link
from monitor.errors import UsageError


@dataclass(frozen=True)
class Shard:
    """One of `count` shares. A corridor's links stay together, and no link's share depends on others."""

    index: int = 0
    count: int = 1

    @staticmethod
    def parse(text: str) -> Shard:
        match = re.fullmatch(r"\s*(\d{1,6})\s*/\s*(\d{1,6})\s*", text)
        if not match or int(match[2]) == 0 or int(match[1]) > int(match[2]):
            raise UsageError(f'--shard must be I/N with I from 1 to N, such as 2/3; got "{text}"')
        # 0 is the same share as N, so that numbering from 0 and from 1 both cover every link.
        return Shard(int(match[1]) % int(match[2]), int(match[2]))

    def takes(self, key: str) -> bool:
        return int.from_bytes(hashlib.sha256(key.encode()).digest()[:8]) % self.count == self.index

    def links(self, config: Config) -> list[Link]:
        return [link for link in config.links if self.takes(link.corridor or link.name)]

    def networks(self, config: Config) -> dict[str, list[Link]]:
        """By name, with all their links, whichever shard serves those."""
        return {net.name: config.members(net) for net in config.networks if self.takes(net.name)}

    def areas(self, config: Config) -> dict[str, list[Link]]:
        """Likewise. Where the config names none, the shard's own links are one."""
        if not config.area_study.enabled:
            return {}
        if not config.areas:
            return {"all": own} if (own := self.links(config)) else {}
        return {area.name: config.members(area) for area in config.areas if self.takes(area.name)}
