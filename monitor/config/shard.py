"""A shard's share of the links."""

from __future__ import annotations

import hashlib
import re
from dataclasses import dataclass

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
