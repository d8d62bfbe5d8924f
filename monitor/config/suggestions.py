"""What a mistyped name may have been meant for."""

from __future__ import annotations

from collections.abc import Iterable
from difflib import SequenceMatcher

from stream_sources.names import plain

_ALIKE = 0.75


def nearest(given: str, known: Iterable[str]) -> str | None:
    """None where the nearest would be far-fetched."""
    likeness, name = max(((_likeness(plain(given), plain(name)), name) for name in known), default=(0, ""))
    return name if likeness >= _ALIKE else None


def did_you_mean(given: str, known: Iterable[str]) -> str:
    return f'did you mean "{name}"?' if (name := nearest(given, known)) else ""


def _likeness(one: str, other: str) -> float:
    short, long = sorted((one, other), key=len)
    # The ratio is hard on swapped letters in a short name, and on a name that has lost or gained a word.
    swapped = sorted(one) == sorted(other) and sum(a != b for a, b in zip(one, other, strict=True)) == 2
    part = (long.startswith(short) or long.endswith(short)) and (
        len(short) > 3 or len(long) == len(short) + 1
    )
    return max(SequenceMatcher(None, one[:200], other[:200]).ratio(), _ALIKE * (swapped or part))
