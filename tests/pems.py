"""Writes made-up lines in PeMS's layouts, and reads files into plain values that a test can compare."""

import io
import tomllib
import zipfile
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np
import openpyxl

from monitor.config import Config
from stream_sources.clock import datetime_of
from stream_sources.folder.reading import file_events
from stream_sources.options import ReadOptions
from stream_sources.records import DAY, SLOT, Decision, Incidents, Metadata, Note, Progress, Readings, Skip
from stream_sources.source import Begin, End, Position

METADATA_HEADER = (
    "ID\tFwy\tDir\tDistrict\tCounty\tCity\tState_PM\tAbs_PM\tLatitude\tLongitude\tLength\tType\tLanes\tName\n"
)


def stamp(time):
    return f"{datetime.fromisoformat(str(time)):%m/%d/%Y %H:%M:%S}"


def slots(first, count):
    return [str(datetime.fromisoformat(first) + timedelta(minutes=5 * step))[:16] for step in range(count)]


def station_line(time, station, flow, occupancy=".05", speed=60, observed=100, road="580,E"):
    lanes = ",,,,,0" * 8
    return f"{stamp(time)},{station},4,{road},ML,.415,20,{observed},{flow},{occupancy},{speed}{lanes}\n"


def station_day(day, flows, first="00:00", count=288, **fields):
    """`flows` gives each station a number, or a function of the slot's index."""
    return "".join(
        station_line(time, station, flow(index) if callable(flow) else flow, **fields)
        for index, time in enumerate(slots(f"{day} {first}", count))
        for station, flow in flows.items()
    )


def live_feed(time, flows):
    rows = (f"{station},{flow},.05,60,1,1,1,1,0,20,100\n" for station, flow in flows.items())
    return f"{stamp(time)}\n" + "".join(rows)


def chp_line(time, id=1, road="580,E", postmile=2.5, kind="1183-Trfc Collision-Unkn Inj", location="Main St"):
    logged = f"{datetime.fromisoformat(str(time)):%y%m%d}"
    return f"{id},GGHB,{logged},{stamp(time)},{kind},{location},Bay,,,37.9,-122.4,4,13,,{road},R9.1,{postmile},,20\n"  # noqa: E501


def chp_day(day, *clocks, **fields):
    """A whole day: incidents at these times, between two on another road near each midnight."""
    ends = (chp_line(f"{day} {clock}", 900 + at, "5,N") for at, clock in enumerate(("00:10", "23:50")))
    return "".join(
        [*ends, *(chp_line(f"{day} {clock}", at + 1, **fields) for at, clock in enumerate(clocks))]
    )


def metadata_line(station, postmile, road="580\tE", type="ML", name="Main St"):
    return f"{station}\t{road}\t4\t13\t\tR99.9\t{postmile}\t37.9\t-122.4\t.4\t{type}\t4\t{name}\n"


def workbook(path, rows, description=None, title="Report Data"):
    book = openpyxl.Workbook()
    book.active.title = title
    for row in rows:
        book.active.append(row)
    if description is not None:
        sheet = book.create_sheet("PeMS Report Description")
        for pair in description.items():
            sheet.append([None, *pair])
    book.save(path)
    return path


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return stream.getvalue()


def written(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def minute(time):
    return f"{datetime_of(time):%Y-%m-%d %H:%M}"


@dataclass
class Contents:
    kinds: list = field(default_factory=list)
    # By station, time and variable.
    readings: dict = field(default_factory=dict)
    whole_days: set = field(default_factory=set)
    incidents: list = field(default_factory=list)
    coverage: list = field(default_factory=list)
    stations: list = field(default_factory=list)
    skips: list = field(default_factory=list)
    notes: list = field(default_factory=list)
    decisions: list = field(default_factory=list, compare=False, repr=False)

    def add(self, event):
        match event:
            case Begin(kind=kind):
                self.kinds.append(kind)
            case Readings():
                self._add_readings(event)
            case Incidents(rows):
                self.incidents += [(minute(row.time), *row[1:7]) for row in rows]
            case Progress(_, start, end):
                self.coverage.append((minute(start), minute(end)))
            case Metadata(stations):
                self.stations += stations
            case Skip():
                self.skips.append(event)
            case Note():
                self.notes.append(event.text)
            case Decision():
                self.decisions.append(event)

    def _add_readings(self, grid):
        start = grid.day * DAY + grid.first_slot * SLOT
        observed = {"observed": grid.observed} if grid.observed is not None else {}
        for name, plane in {**grid.values, **observed}.items():
            for row, slot in np.argwhere(~np.isnan(plane)).tolist():
                self.readings[grid.stations[row], minute(start + slot * SLOT), name] = float(plane[row, slot])
        if grid.whole_day:
            self.whole_days |= {(station, minute(start)[:10]) for station in grid.stations}

    def of(self, variable):
        return {key[:2]: value for key, value in self.readings.items() if key[2] == variable}

    @property
    def refusal(self):
        """The one reason for which nothing was read."""
        assert not self.kinds and len(self.skips) == 1, self
        return f"{self.skips[0].reason}: {self.skips[0]}"


def read_with(config, path):
    """Under a config, which is given as TOML."""
    return read(path, **vars(Config.model_validate(tomllib.loads(config)).read_options()))


def read(path, **options):
    """What a monitor would keep: a document that fails leaves nothing but its failure."""
    contents, held = Contents(), []
    for event in file_events(path, ReadOptions(**options)):
        match event:
            case End(failure):
                for item in [failure] if failure else held:
                    contents.add(item)
                held = []
            case Skip() if not held:
                contents.add(event)
            case Position():
                pass
            case _:
                held.append(event)
    return contents
