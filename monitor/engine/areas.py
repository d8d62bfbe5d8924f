"""All the areas of a pipeline, and the live signal that they give."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

from monitor.days.calendar import Calendar, Revised
from monitor.days.day_set import NO_DAYS
from monitor.engine.area_estimators import AreaEstimators
from monitor.engine.area_results import AreaResult
from monitor.engine.backtest import Backtest, backtest
from monitor.engine.signal import AreaSignal, RiskyStation, Signal, Strip
from monitor.store import Store
from stream_sources.clock import wall_time
from stream_sources.names import corridor, road_name
from stream_sources.records import SLOT, SLOTS_PER_DAY


class Areas:
    """`members` gives each area's links by their places in the calendar."""

    def __init__(self, calendar: Calendar, store: Store, members: Mapping[str, Sequence[int]]) -> None:
        self._config = calendar.config
        self._whole = calendar.whole
        self.estimators = [AreaEstimators(name, own, calendar, store) for name, own in members.items()]
        self._signals = [AreaSignal(area) for area in self.estimators]
        self._newest: dict[str, int] = {}
        self._signal: Signal | None = None

    def __getstate__(self) -> dict[str, object]:
        """The signal depends on the clock."""
        return {**vars(self), "_signal": None}

    def settle(self, revised: Revised) -> None:
        """Follows the calendar."""
        for link in revised.whole_days:
            days = self._whole.links[link]
            self._newest.pop(days.link.name, None)
            if (slot := days.reached()) is not None:
                self._newest[days.link.name] = slot
        for area, signal in zip(self.estimators, self._signals, strict=True):
            changed = NO_DAYS
            for link in area.members.intersection(revised.whole_days):
                changed |= revised.whole_days[link]
            area.revise(changed, revised.incidents)
            signal.revise(changed)
            if revised.metadata:
                area.move_stations()
        if revised.whole_days or revised.incidents or revised.metadata:
            self._signal = None

    def results(self, check: Callable[[], None] = lambda: None) -> tuple[AreaResult, ...]:
        return tuple(area.result(check) for area in self.estimators)

    def backtests(self) -> dict[str, Backtest]:
        lag = self._config.alerts.lag
        return {area.name: found for area in self.estimators if (found := backtest(area, area.result(), lag))}

    def signal(self, now: float) -> Signal:
        """`now` is the Unix time. The same object for as long as nothing has changed."""
        if self._signal is None:
            risky: dict[tuple[str, str], RiskyStation] = {}
            clock = wall_time(now, self._config.timezone) // SLOT
            for area, signal in zip(self.estimators, self._signals, strict=True):
                slots = [self._newest[name] for name in area.result().links if name in self._newest]
                for one in signal.risky(area.result(), max(slots), clock) if slots else ():
                    other = risky.get(one[:2], one)
                    names = tuple(dict.fromkeys((*other.conditions, *one.conditions)))
                    risky[one[:2]] = max(one, other, key=lambda at: at.rate_ratio or 0)._replace(
                        conditions=names
                    )
            ordered = sorted(
                risky.values(), key=lambda at: (-(at.rate_ratio or 0), at.link, at.postmile or 0, at.station)
            )
            self._signal = Signal(dict(self._newest), tuple(ordered), self._strips())
        return self._signal

    def _strips(self) -> tuple[Strip, ...]:
        roads: dict[str, dict[str, float | None]] = defaultdict(dict)
        day = max(self._newest.values(), default=0) // SLOTS_PER_DAY
        for area in self.estimators:
            places = area.sites(day).places
            for link in (days.link for days in area.links):
                for station in link.stations:
                    if at := places.get(station):
                        roads[corridor(road_name(at.system, at.freeway), at.direction)][
                            at.spelled or station
                        ] = at.postmile
                    else:
                        roads[link.name][station] = None
        return tuple(
            Strip(road, tuple(sorted(found.items(), key=lambda item: (item[1] or 0, item[0]))))
            for road, found in sorted(roads.items(), key=lambda item: item[0].zfill(12))
        )
