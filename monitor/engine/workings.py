"""All that is worked out from the store: the days, the links' estimators and the areas."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import NamedTuple

from monitor.config import Config, Link
from monitor.config.shard import Shard
from monitor.days.calendar import Calendar, Revised
from monitor.days.links import Membership
from monitor.engine.areas import Areas
from monitor.engine.link_estimators import LinkEstimators
from monitor.store import Store
from monitor.store.shelf import Shelf
from stream_sources.records import Skip


class Served(NamedTuple):
    """A link, or a network with its links."""

    name: str
    members: list[Link]
    is_network: bool


def _served(config: Config, shard: Shard) -> list[Served]:
    links = [
        Served(link.name, [link], False) for link in config.links if shard.takes(link.corridor or link.name)
    ]
    return links + [
        Served(net.name, config.members(net), True) for net in config.networks if shard.takes(net.name)
    ]


def _areas(config: Config, shard: Shard, own: list[Link]) -> dict[str, list[Link]]:
    if not config.area_study.enabled:
        return {}
    if not config.areas:
        return {"all": own} if own else {}
    return {area.name: config.members(area) for area in config.areas if shard.takes(area.name)}


class Workings:
    """The cache saves it whole, so it holds nothing that belongs to one process."""

    def __init__(
        self, config: Config, shard: Shard, memberships: Mapping[str, Membership], store: Store, shelf: Shelf
    ) -> None:
        served = _served(config, shard)
        areas = _areas(config, shard, [one.members[0] for one in served if not one.is_network])
        # The links of a network or an area are read by its shard too, whichever shard serves them.
        groups = [*(one.members for one in served), *areas.values()]
        self.links = list({link.name: link for members in groups for link in members}.values())
        self.calendar = Calendar(config, self.links, store, shelf, memberships, bool(areas))
        index_of = {link.name: index for index, link in enumerate(self.links)}
        self.estimators: list[LinkEstimators] = []
        self._estimators_of: dict[int, list[LinkEstimators]] = defaultdict(list)
        for name, members, is_network in served:
            indices = [index_of[link.name] for link in members]
            self.estimators.append(LinkEstimators(name, indices, is_network, self.calendar))
            for index in indices:
                self._estimators_of[index].append(self.estimators[-1])
        members_of = {name: [index_of[link.name] for link in members] for name, members in areas.items()}
        self.areas = Areas(self.calendar, store, members_of)
        self.newest_slots: dict[int, int] = {}

    def settle(self, skip: Callable[[Skip], None], before: int | None, check: Callable[[], None]) -> bool:
        """As `Calendar.settle`. Returns whether anything has changed."""
        self._follow(revised := self.calendar.settle(skip, before, check))
        return any(revised)

    def work_ahead(self, results: bool) -> None:
        """Between calls of `settle` with `before`: scores the areas' full blocks. It changes no result.

        With `results` it works out all of them, so that most of what the last ones need is at hand.
        """
        self._follow(self.calendar.close_early())
        for area in self.areas.estimators:
            area.score()
        if results:
            self.areas.results()
            for estimators in self.estimators:
                estimators.result()

    def _follow(self, revised: Revised) -> None:
        self.areas.settle(revised)
        for link, days in revised.windows.items():
            for estimators in self._estimators_of[link]:
                estimators.revise(days)
            # The second newest, so that one stray row does not make a stale feed look fresh.
            self.newest_slots[link] = min(self.calendar.links[link].newest_slots(2)[1:], default=-1)
