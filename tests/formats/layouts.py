"""One made-up data set, written in a layout that is drawn from a seed."""

import csv
import gzip
import io
import itertools
import json
import random
import zipfile
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pyarrow as pa
from pyarrow import parquet

from tests.pems import workbook, written

ZONE = ZoneInfo("America/Chicago")
STATIONS = ("400001", "n-17b")
DAYS = (datetime(2022, 1, 13), datetime(2022, 7, 14))
# The readings run from 05:00 to 09:00.
FIRST, SLOTS = 60, 48
INCIDENTS = [
    (DAYS[0] + timedelta(minutes=6 * 60 + 11), "I-35E", "N"),
    (DAYS[0] + timedelta(minutes=6 * 60 + 24), "I-35W", "S"),
    (DAYS[0] + timedelta(minutes=7 * 60 + 27), "I-35W", "N"),
    (DAYS[1] + timedelta(minutes=6 * 60 + 2), "US-35W", "N"),
    (DAYS[1] + timedelta(minutes=6 * 60 + 48), "I-35W", "N"),
    (DAYS[1] + timedelta(minutes=19 * 60 + 3), "I-35W", "N"),
]
CONFIG = f"""timezone = "{ZONE.key}"
window = {{ start = "06:00", end = "08:00" }}
link = [{{ name = "A", stations = {list(STATIONS)}, freeway = "I-35W", direction = "N", postmiles = [1, 5] }}]
"""


def flow(station, day, slot):
    return 60 + random.Random(f"{station} {day} {slot}").randrange(200)


def _aware(time):
    return time.replace(tzinfo=ZONE)


def _spelled(spelling):
    return lambda time: time.strftime(spelling)


def _seconds(time):
    return time.hour * 3600 + time.minute * 60 + time.second


WHOLE = [
    *map(_spelled, ("%Y-%m-%d %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%Y %H:%M:%S", "%Y%m%dT%H%M%S")),
    *map(_spelled, ("%Y %b %d %I:%M:%S %p", "%A, %d %B %Y %H:%M:%S", "%Y-%m-%dT%H:%M:%S.000")),
    lambda time: _aware(time).isoformat(),
    lambda time: _aware(time).strftime("%Y-%m-%d %H:%M:%S %Z"),
    lambda time: _aware(time).astimezone(ZoneInfo("America/New_York")).strftime("%a %b %d %H:%M:%S %Z %Y"),
    lambda time: _aware(time).astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
    lambda time: int(_aware(time).timestamp()),
    lambda time: time,
]
DATES = list(
    map(_spelled, ("%Y-%m-%d", "%Y%m%d", "%m/%d/%Y 12:00:00 AM", "%Y/%m/%d 00:00:00+00", "%d-%b-%y"))
)
CLOCKS = [_spelled("%H:%M:%S"), _spelled("%I:%M:%S %p"), _spelled("%H%M%S"), _seconds, datetime.time]
# For each field: our own heading, usual ones, and last one that only the config can explain.
HEADINGS = {
    "time": ("time", "Timestamp", "START_TIME", "Zeitpunkt"),
    "date": ("date", "Date", "Day", "Tag"),
    "station": ("station", "Station ID", "detector_id", "Zählstelle"),
    "lane": ("lane", "Lane No", "LANE_ID", "Fahrstreifen"),
    "flow": ("flow", "Volume", "Total Flow", "Kfz"),
    "freeway": ("freeway", "Route", "Fwy", "Straße"),
    "direction": ("direction", "Dir", "Travel Direction", "Richtung"),
    "postmile": ("postmile", "Milepost", "MP", "Punkt"),
}
WAYS = {"N": ("N", "nb", "N/B", "North Bound", "Northbound"), "S": ("S", "SB", "s.b.", "South", "southbound")}


class Drawn:
    """`causes` has a word of each message that may rightly take the place of an answer."""

    def __init__(self, folder, seed):
        self.random = pick = random.Random(seed)
        self.folder, self.columns, self.causes = folder, {}, []
        self.step = pick.choice([20, 30, 60, 300, 300, 300, 600, 900, 3600])
        self.explained = pick.random() < 0.85
        if self.step == 3600:
            self.causes.append("hourly data")
        self._readings(pick.choice(["long", "long", "wide", "by station"]))
        self._incidents()
        lines = [f"{role} = {json.dumps(sorted(names))}" for role, names in self.columns.items()]
        self.config = CONFIG + "[tables.columns]\n" + "\n".join(lines)

    def _heading(self, role):
        name = self.random.choice(HEADINGS[role])
        if name == HEADINGS[role][-1] and self.explained:
            self.columns.setdefault(role, set()).add(name)
        elif name == HEADINGS[role][-1]:
            self.causes.append("[tables.columns]")
        return name

    def _times(self, whole_minutes):
        """By heading, how to write a time."""
        pick = self.random
        match pick.choice(["whole", "whole", "date and clock", "parts"]):
            case "whole":
                return {self._heading("time"): pick.choice(WHOLE)}
            case "parts":
                names = ("Year", "Month", "Day", "Hour", "Minute", "Second")[: 6 - whole_minutes]
                return {name: lambda time, name=name: getattr(time, name.lower()) for name in names}
        clocks = CLOCKS + [_spelled("%H%M"), lambda time: 100 * time.hour + time.minute] * whole_minutes
        return {self._heading("date"): pick.choice(DATES), self._heading("time"): pick.choice(clocks)}

    def _counts(self, station, day, lanes):
        """By time and lane. They add up to the slots' flows."""
        each, together = max(1, 300 // self.step), max(1, self.step // 300)
        for slot in range(FIRST, FIRST + SLOTS, together):
            total = sum(flow(station, day, slot + later) for later in range(together))
            cuts = [0, *sorted(self.random.choices(range(total), k=each * lanes - 1)), total]
            for index, (low, high) in enumerate(itertools.pairwise(cuts)):
                yield (
                    day + timedelta(seconds=300 * slot + index // lanes * self.step),
                    index % lanes + 1,
                    high - low,
                )

    def _readings(self, shape):
        pick = self.random
        lanes, per_hour = 1 if shape == "wide" else pick.choice([1, 1, 2, 3]), pick.random() < 0.25
        times, scale = self._times(self.step >= 60), 3600 // self.step if per_hour else 1
        counts = {
            (station, time, lane): count * scale
            for station in STATIONS
            for day in DAYS
            for time, lane, count in self._counts(station, day, lanes)
        }

        def row(time, cells):
            return {name: spell(time) for name, spell in times.items()} | cells

        if shape == "wide":
            stamps = sorted({time for _, time, _ in counts})
            rows = [row(time, {name: counts[name, time, 1] for name in STATIONS}) for time in stamps]
            return self._write("flow_vph" if per_hour else pick.choice(["flow", "Volumes 2022"]), rows)
        value = "Flow (veh/h)" if per_hour else self._heading("flow")
        lane = self._heading("lane") if lanes > 1 else None
        keys = sorted(
            counts,
            key=pick.choice([None, lambda key: key[::-1], lambda key: key[1], lambda _: pick.random()]),
        )
        rows = [
            (key[0], row(key[1], {value: counts[key]} | ({lane: key[2]} if lane else {}))) for key in keys
        ]
        if shape == "long":
            name = self._heading("station")
            return self._write("readings", [cells | {name: station} for station, cells in rows])
        for station in STATIONS:
            name = pick.choice([f"export_{station}", f"station={station}/part-0", f"{station.upper()}/2022"])
            self._write(name, [cells for own, cells in rows if own == station])
        return None

    def _incidents(self):
        pick, times = self.random, self._times(whole_minutes=True)
        freeway, postmile = self._heading("freeway"), self._heading("postmile")
        direction = self._heading("direction") if pick.random() < 0.7 else None
        rows = []
        for time, road, way in INCIDENTS:
            road = road.replace("I-", pick.choice(["I-", "I ", "IH", "Interstate "]))
            cells = {freeway: road, direction: pick.choice(WAYS[way])}
            if direction is None:
                cells = {freeway: pick.choice(["{} {}", "{1} {0}", "{} ({})"]).format(road, cells[None])}
            place = {postmile: pick.choice(["2.5", "002+0.500", "MP 2.5"])}
            rows.append({name: spell(time) for name, spell in times.items()} | cells | place)
        self._write("log", rows)

    def _write(self, name, rows):
        pick, path = self.random, self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        packing = pick.choice(["text", "text", "gz", "zip", "parquet", *["xlsx"] * (len(rows) < 1000)])
        names = pick.sample(list(rows[0]), len(rows[0]))
        if packing == "parquet":
            return parquet.write_table(pa.Table.from_pylist(rows).select(names), f"{path}.parquet")
        lines, joint = [names], pick.choice([None, None, len(rows) // 2])
        for index, row in enumerate(rows):
            if index == joint:
                lines.append(names := pick.choice([names, names[::-1]]))
            lines.append([row[name] for name in names])
        if packing == "xlsx":
            return workbook(f"{path}.xlsx", lines)
        quoting = pick.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        csv.writer(text := io.StringIO(), delimiter=pick.choice(",;\t|"), quoting=quoting).writerows(lines)
        data = text.getvalue().encode(pick.choice(["utf-8", "utf-8-sig", "utf-16"]))
        if packing == "zip":
            with zipfile.ZipFile(f"{path}.zip", "w", zipfile.ZIP_DEFLATED) as archive:
                return archive.writestr("data.csv", data)
        return written(path.with_name(f"{path.name}.csv"), gzip.compress(data) if packing == "gz" else data)
