"""Random histories of a followed folder, played against a service and held against a replay of the truth.

Each link is fed in its own way: "daily" by a file a day, "rolling" by an export of the last days under one
name, and "growing" by appends. Writes stall, files are corrected, exports have stray old rows, the folder
goes away, the config changes, the cache is lost, and the service is killed between any two events. The store
is backed up while it is in use, has a bit flipped, and is restored where it says that it is damaged.
"""

import random
import shutil
import threading
import time
import tomllib
from collections import Counter
from contextlib import closing, suppress
from datetime import datetime, timedelta

from monitor.config import Config
from monitor.engine.cache import CacheLost
from monitor.engine.replay import replay
from monitor.errors import StoreError
from monitor.reports.document import document
from monitor.service.loop import Service
from monitor.store import Store, upkeep
from monitor.store.database import CACHE_NAME, FILE_NAME
from monitor.studies import STUDIES
from stream_sources.folder.source import FolderSource, Waits

LINKS = ("daily", "rolling", "growing")
_START = datetime(2022, 1, 3, 6)
_HEADERS = {"readings": "time,station,flow\n", "incidents": "time,link\n"}
_POLLS = 4


def config(links=LINKS, order="day-first", zone="UTC"):
    text = f"""timezone = "{zone}"
        incidents_complete = [2022-01-01, 2022-12-31]
        window = {{start = "06:15", end = "07:00"}}
        tables = {{date_order = "{order}"}}
        alerts = {{matched_days = 2}}
        """ + "".join(f'[[link]]\nname = "{name}"\nstations = ["{name}"]\n' for name in links)
    return Config.model_validate(tomllib.loads(text))


def harm_cache(path, draw):
    """Deletes it, cuts it short or overwrites some of it."""
    data = bytearray(path.read_bytes())
    at, harm = draw.randint(0, len(data)), draw.randrange(3)
    data[at : at + 200 if harm == 1 else len(data)] = draw.randbytes(200) if harm == 1 else b""
    path.write_bytes(data) if harm else path.unlink()


def flip_a_bit(path, draw):
    """Mostly in a byte that holds something, since much of a small store is empty."""
    data = bytearray(path.read_bytes())
    places = (draw.randrange(len(data)) for _ in range(1 if draw.random() < 0.1 else 1000))
    data[next((at for at in places if data[at]), 0)] ^= 1 << draw.randrange(8)
    path.write_bytes(data)


class Killed(BaseException):
    pass


class History:
    def __init__(self, seed, folder):
        self.done = Counter()
        self._random, self._root, self._folder = random.Random(seed), folder, folder / "in"
        self._folder.mkdir(parents=True)
        # By link and feed, each row's time and the rest of its line.
        self._truth = {(link, feed): {} for link in LINKS for feed in _HEADERS}
        self._config = config()
        # By feed: the stray line of the rolling export, and the day on which its last version started.
        self._strays, self._started = dict.fromkeys(_HEADERS, ""), dict.fromkeys(_HEADERS, 0)
        # Whether the folder is as it was at the last backup, so that restoring that must lose nothing.
        self._backed_up = False

    def _text(self, link, feed, first=0, last=99, style="%Y-%m-%d %H:%M"):
        rows = sorted(self._truth[link, feed].items())
        lines = (f"{at:{style}},{rest}\n" for at, rest in rows if first <= (at - _START).days <= last)
        return _HEADERS[feed] + "".join(lines)

    def _write(self, name, text, append=False):
        """Yields wherever the service gets time to look."""
        path, draw = self._folder / name, self._random.random()
        # The file system's clock is coarser than this test is quick.
        time.sleep(0.005)
        if draw < 0.4 and not append:
            (hidden := path.with_name(f".{name}")).write_text(text)
            hidden.replace(path)
            return
        start = path.stat().st_size if append and path.exists() else 0
        with path.open("a" if start else "w") as stream:
            if draw > 0.7:
                self.done["stalls"] += 1
                stream.write(text[start : (start := self._random.randint(start, len(text)))])
                stream.flush()
                yield
                time.sleep(0.005)
            stream.write(text[start:])

    def _publish(self, link, feed, day, append=True):
        name = f"{link}-{feed}.csv"
        if link == "daily":
            self.done["new files"] += 1
            yield from self._write(f"{day}-{name}", self._text(link, feed, day, day, "%d/%m/%Y %H:%M"))
        elif link == "rolling":
            self.done["rolling windows"] += 1
            first = day - self._random.randrange(3)
            lines = self._text(link, feed, first).splitlines(keepends=True)
            lines.insert(self._random.randint(1, len(lines)), self._stray(feed, first))
            yield from self._write(name, "".join(lines))
        else:
            self.done["appends"] += append
            yield from self._write(name, self._text(link, feed), append)

    def _stray(self, feed, first):
        """A row that the export had dropped, or one from a clock that was reset. It may stay for a while."""
        draw, old = self._random, self._text("rolling", feed, 0, min(first, self._started[feed]) - 1)
        lines = old.splitlines(keepends=True)[1:]
        lines += [f"1970-01-01 06:{draw.randrange(3, 9) * 5},rolling,7\n"] * (feed == "readings") * 12
        if draw.random() < 0.7:
            self._strays[feed] = draw.choice(lines) if lines and draw.random() < 0.7 else ""
        # An empty version drops nothing. Until one has, a stray row would make just what a correction does.
        if self._text("rolling", feed, first) != _HEADERS[feed]:
            self._started[feed] = first
        self.done["stray rows"] += bool(self._strays[feed])
        return self._strays[feed]

    def _correct(self, today):
        link, feed = self._random.choice(("daily", "growing")), self._random.choice(list(_HEADERS))
        day, rows = self._random.randint(0, today), self._truth[link, feed]
        # Not a file's first row, which by default stays when it is withdrawn.
        if times := sorted(at for at in rows if (at - _START).days == day)[1:]:
            self.done["corrections"] += 1
            at = self._random.choice(times)
            del rows[at]
            if feed == "readings" and self._random.random() < 0.5:
                rows[at] = f"{link},{self._random.randrange(100, 999)}"
            yield from self._publish(link, feed, day, append=False)

    def _steps(self):
        """Yields None to let the service look, or a config to restart it with."""
        draw = self._random
        for day in range(draw.randint(3, 6)):
            for link, feed in draw.sample(list(self._truth), len(self._truth)):
                slots = range(12) if feed == "readings" else draw.sample(range(12), draw.randint(day == 0, 3))
                for slot in slots:
                    rest = f"{link},{draw.randrange(100, 999)}" if feed == "readings" else link
                    self._truth[link, feed][_START + timedelta(day, minutes=5 * slot)] = rest
                yield from self._publish(link, feed, day)
            if draw.random() < 0.2:
                self.done["absences"] += 1
                away = self._folder.rename(self._root / "away")
                yield
                away.rename(self._folder)
            yield
            if draw.random() < 0.6:
                yield from self._correct(day)
                yield
            if draw.random() < 0.3:
                self.done["config changes"] += 1
                # Each mistake is mended before the next is made.
                others = [config(order="month-first"), config(LINKS[1:]), config(zone="Asia/Taipei")]
                yield draw.choice(others) if self._config == config() else config()
        yield config()
        yield

    def _harm_the_cache(self):
        path, draw = self._root / "state" / CACHE_NAME, self._random
        if path.exists() and draw.random() < 0.3:
            self.done["harmed caches"] += 1
            harm_cache(path, draw)

    def _back_up(self):
        upkeep.backup(self._root / "state", self._root / "backup")
        self.done["backups"] += 1
        self._backed_up = True

    def _restore(self):
        """Beside the cache of a later state."""
        self.done["restores"] += 1
        for path in (self._root / "state").glob(f"{FILE_NAME}*"):
            path.unlink()
        shutil.copy(self._root / "backup", self._root / "state" / FILE_NAME)

    def _harm_the_store(self):
        path, draw = self._root / "state" / FILE_NAME, self._random
        if self._backed_up and draw.random() < 0.5:
            self._restore()
        elif path.exists() and draw.random() < 0.4:
            self._back_up()
            flip_a_bit(path, draw)
            self.done["flipped bits"] += 1
            with suppress(StoreError):
                self._back_up()
            try:
                Store(path.parent).close()
            except StoreError:
                self.done["stores found damaged"] += 1
                self._restore()

    def served(self):
        steps, history = self._steps(), self

        class Played(FolderSource):
            """Takes the history's next step whenever the service has had a few polls to itself."""

            polls = 0

            def poll(self, seconds):
                self.polls += 1
                if self.polls % (_POLLS + 1) == 0:
                    step, history._backed_up = next(steps, stop), False
                    if history._random.random() < 0.1:
                        history._back_up()
                    if step is not None:
                        history._config = history._config if step is stop else step
                        history._over = step is stop
                        stop.set()
                for event in self._all_that_waits():
                    if history._random.random() < 0.004:
                        history.done["kills"] += 1
                        raise Killed
                    yield event

            def _all_that_waits(self):
                yield from super().poll(0)
                while self._backlog is not None:
                    yield from super().poll(0)

        def connect(pipeline):
            return Played([self._folder], pipeline.options, store.positions(), (), Waits(*[0] * 6))

        self._over = False
        while True:
            stop = threading.Event()
            self._harm_the_cache()
            self._harm_the_store()
            with closing(Store(self._root / "state")) as store, suppress(Killed):
                service = Service(self._config, store, connect, stop)
                service.run()
                if self._over:
                    try:
                        return _answers(service.answers.snapshot)
                    # A running service would mend it now. This one has stopped, so its next start has to.
                    except CacheLost:
                        self.done["caches found damaged by a reader"] += 1

    def true(self):
        (folder := self._root / "truth").mkdir()
        for link, feed in self._truth:
            (folder / f"{link}-{feed}.csv").write_text(self._text(link, feed))
        return _answers(replay([folder], config(), STUDIES).snapshot)


def _answers(snapshot):
    links, found = snapshot.views["link"].results, document(snapshot)
    days = [[(day.day, day.incident, day.trajectories) for day in link.days] for link in links]
    return found["links"], found.get("areas"), days
