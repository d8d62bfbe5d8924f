"""The keys of the config, with their defaults. Dates are held as day numbers, and times of day as slots."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    PrivateAttr,
    ValidationInfo,
    model_validator,
)

from monitor.config import values
from monitor.config.areas import MOST_CONDITIONS, Area, Areas, OwnCondition, rising
from monitor.config.detectors import Detectors
from monitor.config.files import Files
from monitor.config.forecast import Forecast
from monitor.config.hot_spots import HotSpots
from monitor.config.kafka import Kafka
from monitor.config.places import Link, Network
from monitor.config.section import (
    HOMES,
    DaySelection,
    FilePath,
    Number,
    Section,
    Text,
    Word,
)
from monitor.config.study import Alerts, GapSettings, Window
from monitor.config.suggestions import did_you_mean
from monitor.config.tables import Tables
from monitor.config.values import Variable
from stream_sources import names
from stream_sources.clock import is_weekend
from stream_sources.formats.columns import ROLES
from stream_sources.formats.header import variable_name
from stream_sources.options import ReadOptions
from stream_sources.records import KM_PER_MILE, PEMS_VARIABLES, Context, Note

# The report shows the gap at lags up to this one, so every day keeps as many slots before its window.
REPORT_LAG = 12


class Run(Section):
    follow: FilePath | None = None
    kafka: Text | None = None
    state: FilePath | None = None
    listen: Text | None = None
    shard: Text | None = None
    cores: Annotated[int, Number, Field(ge=1, le=256)] | None = None
    log_format: Annotated[Literal["text", "json"], Word] | None = None


@dataclass
class Remarks:
    """They are about a config's file, and so make no two configs differ."""

    notes: list[Note] = field(default_factory=list, compare=False)


def _variables(value: object, info: ValidationInfo) -> tuple[Variable, ...]:
    return values.variables(value, info.data.get("units") == "metric")


class Config(DaySelection):
    timezone: Annotated[ZoneInfo, PlainValidator(values.zone)] = ZoneInfo("America/Los_Angeles")
    units: Annotated[Literal["us", "metric"], Word] = "us"
    days: Annotated[Literal["all", "weekdays", "weekends"], Word] = "all"
    variables: Annotated[tuple[Variable, ...], PlainValidator(_variables)] = values.variables("flow")
    incidents: Annotated[frozenset[str] | None, PlainValidator(values.incident_kinds)] = None
    min_coverage: Annotated[float, Number, Field(ge=0, le=1)] = 0.5
    min_observed: Annotated[float, Number, Field(ge=0, le=100)] = 0
    incidents_complete: Annotated[tuple[int, int], PlainValidator(values.day_range)] | None = None
    incidents_delay_minutes: Annotated[int, Number, Field(ge=10, le=100_000)] | None = None
    metadata: Annotated[tuple[FilePath, ...], BeforeValidator(values.listed)] = ()
    context: Annotated[tuple[FilePath, ...], BeforeValidator(values.listed)] = ()
    postmiles_rise: Annotated[frozenset[str], PlainValidator(rising)] = frozenset("NE")
    called_simulated: bool = Field(default=False, alias="simulated")
    window: Window = Window()
    gap: GapSettings = GapSettings()
    alerts: Alerts = Alerts()
    tables: Tables = Tables()
    detectors: Detectors = Detectors()
    files: Files = Files()
    area_study: Areas = Field(default=Areas(), alias="areas")
    forecast: Forecast = Forecast()
    hot_spots: HotSpots = HotSpots()
    run: Run = Run()
    kafka: Kafka = Kafka()
    links: Annotated[tuple[Link, ...], BeforeValidator(values.listed)] = Field(default=(), alias="link")
    networks: Annotated[tuple[Network, ...], BeforeValidator(values.listed)] = Field(
        default=(), alias="network"
    )
    areas: Annotated[tuple[Area, ...], BeforeValidator(values.listed)] = Field(default=(), alias="area")

    conditions: Annotated[tuple[OwnCondition, ...], BeforeValidator(values.listed)] = Field(
        default=(), alias="condition", max_length=MOST_CONDITIONS
    )
    _contexts: tuple[Context, ...] = ()
    _played: bool = False
    _remarks: Remarks = PrivateAttr(default_factory=Remarks)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        seen: set[str] = set()
        for name in [link.name for link in self.links] + [network.name for network in self.networks]:
            if names.plain(name) in seen:
                raise ValueError(f'the name "{name}" is used twice; give each link and network its own')
            seen.add(names.plain(name))
        links = {names.plain(link.name): link.name for link in self.links}
        groups = [("network", net.name, net.links) for net in self.networks]
        for kind, group, members in groups + [("area", area.name, area.links) for area in self.areas]:
            for name in members:
                if names.plain(name) not in links:
                    fix = did_you_mean(name, links.values()) or "add it as a [[link]]"
                    raise ValueError(f'{kind} "{group}": links: there is no link "{name}"; {fix}')
            if len(set(map(names.plain, members))) < len(members):
                raise ValueError(f'{kind} "{group}": links must name each link once')
        if len({names.plain(area.name) for area in self.areas}) < len(self.areas):
            raise ValueError("two areas have one name; give each its own")
        for road in self.roads:
            if names.plain(road.name) in links:
                raise ValueError(f'area "{road.name}": a link has that name too; give each its own')
        own = [names.plain(condition.name) for condition in self.conditions]
        if len(set(own)) < len(own):
            raise ValueError("two conditions have one name; give each its own")
        if clash := set(own) & {*PEMS_VARIABLES, *self.variables_read}:
            raise ValueError(f'condition "{min(clash)}": a variable has that name; choose another')
        known = {*ROLES, *PEMS_VARIABLES, *self.variables_read}
        for key, roles in (("columns", self.tables.columns), ("values", self.tables.values)):
            for role in roles.keys() - known:
                fix = did_you_mean(role, known)
                fix = fix or f"it must be under `variables`, or one of {', '.join(sorted(known))}"
                raise ValueError(f'tables.{key}: unknown key "{role}"; {fix}')
        return self

    @property
    def notes(self) -> list[Note]:
        """Warnings from the reading of its file."""
        return self._remarks.notes

    @property
    def simulated(self) -> bool:
        """The config says so, or a link lies on one of the simulator's roads."""
        return self.called_simulated or any(link.simulated for link in (*self.links, *self.roads))

    @property
    def quantities(self) -> tuple[str, ...]:
        """The single variables that the tests are made of."""
        return tuple(sorted({part for variable in self.variables for part in variable.parts}))

    @property
    def variables_read(self) -> tuple[str, ...]:
        """Those, and the ones that the user's conditions are about."""
        return tuple(sorted({*self.quantities, *(condition.variable for condition in self.conditions)}))

    @property
    def roads(self) -> list[Link]:
        """Of the areas that list no links."""
        return [area.road for area in self.areas if area.road]

    @property
    def contexts(self) -> tuple[Context, ...]:
        """The rows of the tables under `context`, once `with_contexts` has given them."""
        return self._contexts

    def with_contexts(self, contexts: tuple[Context, ...]) -> Config:
        copy = self.model_copy()
        copy._contexts = contexts
        return copy

    @property
    def played(self) -> bool:
        """Whether history is served as if it were live."""
        return self._played

    def for_playing(self) -> Config:
        copy = self.model_copy()
        copy._played = True
        return copy

    @property
    def lead(self) -> int:
        """How many slots before the window a lag may read."""
        return max(REPORT_LAG, self.gap.lag, self.alerts.lead)

    @property
    def selection(self) -> tuple[object, ...]:
        """The keys that `selects` reads."""
        return self.days, self.first_day, self.last_day, self.exclude_dates

    @property
    def selection_for_levels(self) -> tuple[object, ...]:
        """A station's usual level rests on the selected days, so then a link's states do too."""
        return self.selection if self.detectors.allow_for_levels else ()

    @property
    def mile(self) -> float:
        """A mile, in the unit of the postmiles."""
        return KM_PER_MILE if self.units == "metric" else 1.0

    def members(self, group: Network | Area) -> list[Link]:
        if isinstance(group, Area) and group.road:
            return [group.road]
        links = {names.plain(link.name): link for link in self.links}
        return [links[names.plain(name)] for name in group.links]

    def takes_type_of(self, day: int) -> bool:
        return self.days == "all" or is_weekend(day) == (self.days == "weekends")

    def selects(self, link: Link, day: int) -> bool:
        first = self.first_day if link.first_day is None else link.first_day
        last = self.last_day if link.last_day is None else link.last_day
        inside = (first is None or day >= first) and (last is None or day <= last)
        return (
            inside
            and self.takes_type_of(day)
            and day not in self.exclude_dates
            and day not in link.exclude_dates
        )

    def read_options(self) -> ReadOptions:
        """Options that keep every station and variable."""
        tables = self.tables
        # A config that asks for one variable alone has said what a wide table holds.
        sole = (
            self.quantities[0] if len(self.quantities) == 1 and "variables" in self.model_fields_set else None
        )
        return ReadOptions(
            timezone=self.timezone,
            known_stations=frozenset(station for link in self.links for station in link.stations),
            columns=self.tables.columns,
            values=tables.values,
            metric=self.units == "metric",
            day_first=None if self.tables.date_order is None else self.tables.date_order == "day-first",
            decimal=self.tables.decimal,
            encoding=self.tables.encoding,
            timezone_given="timezone" in self.model_fields_set,
            ignore_utc=tables.ignore_utc,
            clock_unit=tables.clock,
            step=tables.step_seconds,
            flow_per_hour=tables.flow_unit == "per-hour",
            speed_unit=tables.speed_unit,
            occupancy_unit=tables.occupancy_unit,
            stamps=tables.stamps,
            vehicle_rows=tables.vehicle_rows,
            only=tables.only,
            variable=variable_name(tables.variable) if tables.variable else sole,
            tested=self.variables_read,
            known_links=frozenset(names.plain(link.name) for link in self.links),
        )


_SECTIONS: dict[str, type[Section]] = {
    "window": Window,
    "alerts": Alerts,
    "gap": GapSettings,
    "tables": Tables,
    "detectors": Detectors,
    "files": Files,
    "forecast": Forecast,
    "areas": Areas,
    "hot_spots": HotSpots,
    "run": Run,
}
HOMES.update({key: name for name, section in _SECTIONS.items() for key in section.model_fields})
HOMES.update({field.alias or name: "" for name, field in Config.model_fields.items()})
