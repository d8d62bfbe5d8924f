"""How far a file's new version replaces the rows before it. No single row decides that.

A stray old row in a rolling export would stretch the version over all the history between. So its own rows
are weighed against the old rows that it lacks, and it reaches as far as they outweigh those.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from monitor.store.versions import Span, Version, starts_alike, whole_reach
from stream_sources.records import DAY, Ints

# So many times are no accident.
_WITNESSES = 12
# First rows are strays if so long a time without any row follows, in a file that moves on and in one that
# does not.
_FAR_AS_IT_MOVES, _FAR = 7 * DAY, 300 * DAY


class Tally(NamedTuple):
    """For each time, in order: a version's rows, how many of them were held before, and those it lacks."""

    times: Ints
    own: Ints
    known: Ints
    lacked: Ints
    # Those too of stations that it has dropped altogether, which do not speak against its other rows.
    gone: Ints

    def within(self, first: int, last: int) -> Tally:
        inside = (self.times >= first) & (self.times <= last)
        return Tally(*(column[inside] for column in self))


def carried_on(old: Version, new: Version, rolls: bool) -> Span | None:
    """The reach of a version that has grown, where rows that come later should not undo its corrections."""
    if not (old.span and new.span and old.before) or new.span.first != old.span.first:
        return None
    reach = old.reach or whole_reach(old.span, old.before)
    corrects = not rolls and reach == whole_reach(old.span, old.before) and starts_alike(old.before, reach)
    if new.span.last < old.span.last or not (corrects or old.span.last >= old.before.last):
        return None
    return Span(reach.first, max(reach.last, new.span.last)) if reach.last >= old.span.last else reach


def reach_of(span: Span, before: Span, tally: Tally, rolls: bool, so_far: Span | None) -> Span:
    """`tally` has a line for each end of the span. `rolls` says that the file has dropped rows before.

    `so_far` is where this version lay before it gained rows, or was read again.
    """
    moves_on = span.last > before.last
    first = _past_far_rows(tally, span, _FAR_AS_IT_MOVES if moves_on else _FAR)
    moved_to = max(before.first, so_far.first) if so_far else before.first
    if rolls or moved_to > before.first:
        first = max(first, _past_returned_rows(tally, span, moved_to))
    inside = tally.within(first, span.last)
    if not len(inside.times):
        return Span(span.first, span.first)
    body = Span(first, span.last)
    if not (starts_alike(before, body) and not moves_on and (not rolls or _opens_as_before(inside))):
        body = _best_stretch(inside, before, rolls)
    # A quiet day's export may have nothing but a stray row. Any two of these signs tell it from a correction.
    signs = (rolls, before.last // DAY > span.last // DAY, tally.lacked[tally.times > span.last].sum() > 1)
    alone = inside.own.sum() <= 1 < sum(signs)
    return whole_reach(body, before) if body.last == span.last and not alone else body


def _past_far_rows(tally: Tally, span: Span, far: int) -> int:
    """A stray that each version repeats would make them all start alike."""
    times = tally.times[: _WITNESSES + 1]
    gaps = np.diff(times)
    after = times[1:][(gaps > far) & (gaps > tally.times[-1] - times[1:])]
    return int(after[-1]) if len(after) else span.first


def _past_returned_rows(tally: Tally, span: Span, moved_to: int) -> int:
    """A file that rolls does not move back by a few rows, even where it lacks none in between."""
    own = tally.times[tally.own > 0]
    count = int(np.searchsorted(own, moved_to))
    return int(own[count]) if 0 < count < min(len(own), _WITNESSES) else span.first


def _opens_as_before(tally: Tally) -> bool:
    return bool(np.count_nonzero(tally.known[:_WITNESSES]) == _WITNESSES)


def _best_stretch(tally: Tally, before: Span, rolls: bool) -> Span:
    """That in which its own rows most outnumber those that it lacks, with all beside it that lacks none."""
    times, balance = tally.times, tally.own - tally.lacked
    # A row may stand against one other only where more shows that the version corrects the one before.
    same_days = times[-1] // DAY <= before.last // DAY
    corrects = before.first <= times[0] and (same_days or (tally.known.sum() > 1 and not rolls))
    balance[0] -= not corrects
    balance[-1] -= bool(tally.lacked[times > before.last].any())
    # Of stretches that are equally good the longest wins, or else the shortest.
    sums = np.append(0, np.cumsum(balance * (len(times) + 1) + (1 if corrects else -1)))
    end = 1 + int((sums[1:] - np.minimum.accumulate(sums[:-1])).argmax())
    start = int(sums[:end].argmin())
    lacking = np.flatnonzero(tally.lacked)
    if balance[start:end].sum() <= 0 and len(lacking):
        # Nothing speaks for any stretch.
        return Span(int(times[-1]) + 1, int(times[-1]))
    low, high = lacking[lacking < start].max(initial=-1), lacking[lacking >= end].min(initial=len(times))
    return Span(int(times[low + 1]), int(times[high - 1]))
