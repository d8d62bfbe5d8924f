"""One true table of traffic and one of crashes, written in a guise that is drawn from a seed."""

import random
from collections import defaultdict
from datetime import datetime, timedelta

from tests.formats.tables import saved

STATIONS = ("400001", "400002")
_truth = random.Random(0)
# By station, minute, lane and class: the vehicles and their mean speed. The last lane is often empty.
TRAFFIC = {
    (station, datetime(2022, 1, 13, 10) + timedelta(minutes=minute), lane, kind): (
        _truth.randint(0, most) * (lane < 2 or _truth.random() < 0.3),
        _truth.randint(40, 72),
    )
    for station in STATIONS
    for minute in range(240)
    for lane in range(3)
    for kind, most in enumerate((24, 5))
}
# The time, the road, the side and the postmile. Road 0, side 0 is the link's.
CRASHES = [
    (datetime(2022, 1, 10) + timedelta(minutes=minute), _truth.random() < 0.2, _truth.random() < 0.3, 2.5)
    for minute in sorted(_truth.sample(range(8 * 1440), 80))
]

LANES = (("1", "2", "3"), ("Lane 1", "Lane 2", "HOV"), ("links", "Mitte", "rechts"), ("內側", "中線", "外側"))
CLASSES = (("31", "42"), ("car", "truck"), ("小客車", "大貨車"))
TOTALS = ("Grand Total", "Gesamt", "合計", "0", "99", "All", "", "Total (all 3)", "Итого")
HALVES = (("AM", "PM"), ("a.m.", "p.m."), ("上午", "下午"), ("A", "P"), ("午前", "午後"))
# For each of the two roads and the two sides, the spellings: first those that we know to be one.
ROADS = (
    ((["I-5", "Interstate 5", "I 5"], ["5 freeway"]), ["I-15", "US-5"]),
    ((["國1", "國道1號", "国道一号"], ["國道1號中山高"]), ["國3", "台1線"]),
    ((["A7"], ["BAB 7", "A 7"]), ["B7", "A71"]),
)
SIDES = (
    ((["S", "SB", "Southbound"], ["Süd"]), ["N", "North"]),
    ((["南", "南向", "南下"], ["順樁"]), ["北", "北上"]),
)


def joined(key):
    """The true traffic, with the cells under each key taken together."""
    sums = defaultdict(lambda: [0, 0])
    for cell, (count, speed) in TRAFFIC.items():
        held = sums[key(*cell)]
        held[:] = held[0] + count, held[1] + count * speed
    return {name: (count, weighted / count if count else None) for name, (count, weighted) in sums.items()}


def floored(time, minutes):
    return time - timedelta(minutes=time.minute % minutes)


def occupancy(station, time):
    return random.Random(f"{station} {floored(time, 5)}").randrange(20, 300) / 1000


class Guise:
    """`causes` has, for each table, words of the messages that have to take the place of its true result."""

    def __init__(self, folder, seed):
        self.pick, self.folder, self.causes = random.Random(seed), folder, {"readings": [], "crashes": []}
        self._readings()
        self._crashes()

    def _clock(self, table):
        """The headings, and how to write a time under them."""
        pick = self.pick
        match pick.choice(["plain", "plain", "plain", "halves", "halves", "unknown halves", "bare", "zone"]):
            case "plain":
                form = pick.choice(["%Y-%m-%d %H:%M:%S", "%d%b%Y:%H:%M:%S", "%d-%b-%y %I.%M.%S %p"])
                return ["time"], lambda time: [time.strftime(form)]
            case "zone":
                self.causes[table].append("timezone = ")
                return ["time", "Clock"], lambda time: [time + timedelta(hours=8), "UTC"]
            case "bare":
                self.causes[table].append("12-hour clock")
                return ["time"], lambda time: [f"{time:%Y-%m-%d %I:%M:%S}"]
            case "halves":
                halves = pick.choice(HALVES)
            case _:
                halves = ("sáng", "chiều")
                self.causes[table].append("half_day = ")
        headings = ["date", "time", pick.choice(["Period", "AM/PM", "時段", "Shift"])]
        return headings, lambda time: [time.date(), f"{time:%I:%M:%S}", halves[time.hour > 11]]

    def _readings(self):
        pick = self.pick
        step, by_lane, by_class = pick.choice([1, 5]), pick.random() < 0.7, pick.random() < 0.3
        lanes, classes = pick.choice(LANES), pick.choice(CLASSES)
        cells = joined(
            lambda station, time, lane, kind: (
                (station, floored(time, step), *[lanes[lane]] * by_lane, *[classes[kind]] * by_class)
            )
        )
        if by_lane and pick.random() < 0.6:
            name, where = pick.choice(TOTALS), pick.choice([STATIONS, STATIONS[1:]])
            totals = joined(
                lambda station, time, _, kind: (
                    station,
                    floored(time, step),
                    name,
                    *[classes[kind]] * by_class,
                )
            )
            cells |= {key: cell for key, cell in totals.items() if key[0] in where}
        parts = [pick.choice(["lane", "Lane No", "lane_id", "Spur"])] * by_lane
        parts += [pick.choice(["Vehicle Type", "veh_class", "車種"])] * by_class
        self.causes["readings"] += [f'differ in "{name}"' for name in parts if name in ("Spur", "車種")]
        empty, percent = pick.choice(["", 0, -1, 255, 999, 99, "NULL"]), pick.choice([1, 100])
        late = timedelta(seconds=pick.choice([0, 0, 60 * step - 1, 60 * step - 60]))
        headings, spell = self._clock("readings")
        rows = [
            [
                *spell(time + late),
                station,
                *names,
                count,
                round(speed, 6) if count else empty,
                round(percent * occupancy(station, time), 6),
            ]
            for (station, time, *names), (count, speed) in cells.items()
        ]
        if pick.random() < 0.3:
            pick.shuffle(rows)
        saved(
            self.folder / "readings.csv", [*headings, "station", *parts, "flow", "speed", "occupancy"], rows
        )

    def _crashes(self):
        pick, spellings = self.pick, []
        for role, choices in (("freeway", ROADS), ("direction", SIDES)):
            (known, unknown), others = pick.choice(choices)
            if pick.random() < 0.2:
                self.causes["crashes"].append(f"{role} = {{")
                known = [*known, pick.choice(unknown)]
            spellings.append((known, others))
        roads, sides = spellings
        self.config = {
            "variables": ["flow", "speed", "occupancy"],
            "window": {"start": "10:00", "end": "14:00"},
            "areas": {"enabled": False},
            "link": [
                {
                    "name": "A",
                    "stations": STATIONS,
                    "freeway": roads[0][0],
                    "direction": sides[0][0],
                    "postmiles": [1, 5],
                }
            ],
        }
        headings, spell = self._clock("crashes")
        rows = [
            [*spell(time), pick.choice(roads[road]), pick.choice(sides[side]), at]
            for time, road, side, at in CRASHES
        ]
        saved(self.folder / "crashes.csv", [*headings, "freeway", "direction", "postmile"], rows)
