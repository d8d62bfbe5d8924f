"""The keys of the config, with their defaults. Dates are held as day numbers, and times of day as slots."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationInfo,
    model_validator,
)

from monitor.config import values
from monitor.config.values import Variable
from stream_sources import names
from stream_sources.options import ReadOptions
from stream_sources.records import PEMS_VARIABLES

__all__ = ["Config", "Link", "Network", "Variable"]

# The report shows the gap at lags up to this one, so every day keeps as many slots before its window.
REPORT_LAG = 12
LONGEST_LAG = 72


def _path(value: object, info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("folder", ""), values.path(value))


_Number = BeforeValidator(values.number)
_Word = BeforeValidator(values.word)
_Capitals = BeforeValidator(lambda value: value.strip().upper() if isinstance(value, str) else value)
_Mechanism = Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "GSSAPI", "AWS_MSK_IAM"]
_Secret = Annotated[str, BeforeValidator(lambda value: str(value) if isinstance(value, int) else value)]
_Text = Annotated[str, PlainValidator(values.text)]
_Name = Annotated[str, BeforeValidator(values.text), Field(max_length=200)]
_Path = Annotated[Path, PlainValidator(_path)]
_Day = Annotated[int, PlainValidator(values.day)]
_Lag = Annotated[int, _Number, Field(ge=1, le=LONGEST_LAG)]


def nearest(given: str, known: Iterable[str]) -> str:
    return difflib.get_close_matches(given, list(known), 1, 0)[0]


class _Section(BaseModel):
    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, arbitrary_types_allowed=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: object) -> object:
        if not isinstance(given, dict):
            return given
        known = [field.alias or name for name, field in cls.model_fields.items()]
        tidy = {}
        for key, value in given.items():
            name = names.plain(key).replace("-", "_").replace(" ", "_")
            if name not in known and name in _TOP_KEYS:
                raise ValueError(
                    f'"{key}" does not belong here; move it to the top, above the first [section]'
                )
            if name not in known:
                home = _SECTION_OF.get(name)
                fix = f"it belongs under [{home}]" if home else f'did you mean "{nearest(name, known)}"?'
                raise ValueError(f'unknown key "{key}"; {fix}')
            if name in tidy:
                raise ValueError(f'"{name}" is given twice; keep one')
            tidy[name] = value
        return tidy


class _Days(_Section):
    first_day: _Day | None = Field(default=None, alias="from")
    last_day: _Day | None = Field(default=None, alias="to")
    exclude_dates: Annotated[frozenset[int], PlainValidator(values.days)] = frozenset()

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.first_day is not None and self.last_day is not None and self.first_day > self.last_day:
            raise ValueError('"from" lies after "to"; swap them')
        return self


class Window(_Section):
    start: Annotated[int, PlainValidator(values.slot)] = 72
    end: Annotated[int, PlainValidator(values.slot)] = 168

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.start >= self.end:
            raise ValueError('start must lie before end, within one day; midnight at the end is "24:00"')
        return self

    def __str__(self) -> str:
        return "-".join(f"{slot // 12:02}:{slot % 12 * 5:02}" for slot in (self.start, self.end))


class GapSettings(_Section):
    lag: _Lag = 1
    incident_free_days: Annotated[Literal["drop", "keep"], _Word] = "drop"
    history_days: Annotated[int, _Number, Field(ge=1)] | None = None


class Alerts(_Section):
    lag: _Lag = 3
    false_alerts_per_year: Annotated[float, _Number, Field(ge=1e-9, lt=1)] = 0.05
    matched_days: Annotated[int, _Number, Field(ge=2, le=100)] = 10


class Tables(_Section):
    date_order: Annotated[Literal["day-first", "month-first"], _Word] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: Annotated[str, PlainValidator(values.encoding)] | None = None
    columns: Annotated[dict[str, tuple[str, ...]], PlainValidator(values.columns)] = {}


class Run(_Section):
    follow: _Path | None = None
    kafka: _Text | None = None
    state: _Path | None = None
    listen: _Text | None = None
    shard: _Text | None = None
    log_format: Annotated[Literal["text", "json"], _Word] | None = None


class Client(_Section):
    """Passed to kafka-python under the same names."""

    security_protocol: (
        Annotated[Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"], _Capitals] | None
    ) = None
    ssl_cafile: _Path | None = None
    ssl_certfile: _Path | None = None
    ssl_keyfile: _Path | None = None
    ssl_crlfile: _Path | None = None
    ssl_password: _Secret | None = None
    ssl_check_hostname: bool | None = None
    ssl_ciphers: _Text | None = None
    sasl_mechanism: Annotated[_Mechanism, _Capitals] | None = None
    sasl_plain_username: _Text | None = None
    sasl_plain_password: _Secret | None = None
    sasl_kerberos_name: _Text | None = None
    sasl_kerberos_service_name: _Text | None = None
    sasl_kerberos_domain_name: _Text | None = None
    client_id: _Text | None = None

    def __repr_args__(self) -> list[tuple[str, object]]:
        return []


class Kafka(_Section):
    readings_topic: Annotated[str, PlainValidator(values.topic)] = "precursor.readings"
    incidents_topic: Annotated[str, PlainValidator(values.topic)] = "precursor.incidents"
    group: _Text = "precursor"
    partitions: Annotated[int, _Number, Field(ge=1, le=1000)] = 6
    client: Client = Client()

    @model_validator(mode="after")
    def _two_topics(self) -> Self:
        if self.readings_topic == self.incidents_topic:
            raise ValueError("readings_topic and incidents_topic must differ")
        return self


class Link(_Days):
    name: _Name
    stations: Annotated[tuple[str, ...], PlainValidator(values.stations)] = ()
    freeway: Annotated[str, PlainValidator(lambda value: names.road(values.text(value))[0])] = ""
    direction: Annotated[str, PlainValidator(lambda value: names.direction(values.text(value)))] = ""
    postmiles: Annotated[tuple[float, float], PlainValidator(values.postmiles)] | None = None

    @model_validator(mode="after")
    def _placed(self) -> Self:
        missing = [key for key in ("freeway", "direction", "postmiles") if not getattr(self, key)]
        if 0 < len(missing) < 3:
            raise ValueError(f"freeway, direction and postmiles go together; add {' and '.join(missing)}")
        if missing and not self.stations:
            raise ValueError(
                "add stations, or freeway, direction and postmiles to take them from the metadata"
            )
        return self

    @property
    def corridor(self) -> str:
        return names.corridor(self.freeway, self.direction) if self.freeway else ""


class Network(_Section):
    name: _Name
    links: Annotated[tuple[_Text, ...], BeforeValidator(values.listed), Field(min_length=1, max_length=16)]


class Config(_Days):
    timezone: Annotated[ZoneInfo, PlainValidator(values.zone)] = ZoneInfo("America/Los_Angeles")
    variables: Annotated[tuple[Variable, ...], PlainValidator(values.variables)] = values.variables("flow")
    incidents: Annotated[frozenset[str] | None, PlainValidator(values.incident_kinds)] = None
    min_coverage: Annotated[float, _Number, Field(ge=0, le=1)] = 0.5
    min_observed: Annotated[float, _Number, Field(ge=0, le=100)] = 0
    incidents_complete: Annotated[tuple[int, int], PlainValidator(values.day_range)] | None = None
    incidents_delay_minutes: Annotated[int, _Number, Field(ge=10, le=100_000)] | None = None
    metadata: Annotated[tuple[_Path, ...], BeforeValidator(values.listed)] = ()
    simulated: bool = False
    window: Window = Window()
    gap: GapSettings = GapSettings()
    alerts: Alerts = Alerts()
    tables: Tables = Tables()
    run: Run = Run()
    kafka: Kafka = Kafka()
    links: Annotated[tuple[Link, ...], BeforeValidator(values.listed)] = Field(default=(), alias="link")
    networks: Annotated[tuple[Network, ...], BeforeValidator(values.listed)] = Field(
        default=(), alias="network"
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        seen: set[str] = set()
        for name in [link.name for link in self.links] + [network.name for network in self.networks]:
            if names.plain(name) in seen:
                raise ValueError(f'the name "{name}" is used twice; give each link and network its own')
            seen.add(names.plain(name))
        links = {names.plain(link.name): link.name for link in self.links}
        for network in self.networks:
            for name in network.links:
                if names.plain(name) not in links:
                    fix = (
                        f'did you mean "{nearest(name, links.values())}"?'
                        if links
                        else "add it as a [[link]]"
                    )
                    raise ValueError(f'network "{network.name}": links: there is no link "{name}"; {fix}')
            if len(set(map(names.plain, network.links))) < len(network.links):
                raise ValueError(f'network "{network.name}": links must name each link once')
        known = {*values.ROLES, *PEMS_VARIABLES, *self.quantities}
        for role in self.tables.columns.keys() - known:
            raise ValueError(f'tables.columns: unknown key "{role}"; did you mean "{nearest(role, known)}"?')
        return self

    @property
    def quantities(self) -> tuple[str, ...]:
        """The single variables that the tests are made of."""
        return tuple(sorted({part for variable in self.variables for part in variable.parts}))

    @property
    def lead(self) -> int:
        """How many slots before the window a lag may read."""
        return max(REPORT_LAG, self.gap.lag, 2 * self.alerts.lag)

    def members(self, network: Network) -> list[Link]:
        links = {names.plain(link.name): link for link in self.links}
        return [links[names.plain(name)] for name in network.links]

    def selects(self, link: Link, day: int) -> bool:
        first = self.first_day if link.first_day is None else link.first_day
        last = self.last_day if link.last_day is None else link.last_day
        inside = (first is None or day >= first) and (last is None or day <= last)
        return inside and day not in self.exclude_dates and day not in link.exclude_dates

    def read_options(self) -> ReadOptions:
        """Options that keep every station and variable."""
        return ReadOptions(
            timezone=self.timezone,
            known_stations=frozenset(station for link in self.links for station in link.stations),
            columns=self.tables.columns,
            day_first=None if self.tables.date_order is None else self.tables.date_order == "day-first",
            decimal=self.tables.decimal,
            encoding=self.tables.encoding,
        )


_SECTIONS: dict[str, type[_Section]] = {
    "window": Window,
    "alerts": Alerts,
    "gap": GapSettings,
    "tables": Tables,
    "run": Run,
}
_SECTION_OF = {key: name for name, section in _SECTIONS.items() for key in section.model_fields}
_TOP_KEYS = {field.alias or name for name, field in Config.model_fields.items()}
