"""The runner changes no digit, redoes only what it must, and loses only time with its cache or workers."""

import cProfile
import gc
import pickle
import random
import shutil
import signal
import sqlite3
import sys
import threading
from contextlib import closing
from dataclasses import replace

import psutil
import pytest

import monitor
from monitor.config import Config
from monitor.engine import workshop
from monitor.engine.study import Work
from monitor.errors import StoreError
from monitor.reports.document import document
from monitor.service.loop import Service
from monitor.stats import Evidence, Gap
from monitor.store import Store, database, upkeep
from monitor.store.database import CACHE_NAME
from monitor.studies import STUDIES
from stream_sources.folder.source import FolderSource
from stream_sources.records import DAY, SLOT, Incident, Incidents
from tests import cache_kills
from tests.engine.two_links import (
    FEW_STUDIES,
    FIRST,
    SETTINGS,
    answers,
    day_events,
    metadata,
    pipeline_on,
    write_tables,
)

DAYS = 150


def fill(folder, days, **settings):
    with closing(Store(folder)) as store:
        pipeline = pipeline_on(store, **settings)
        pipeline.take([metadata(), *(event for number in range(days) for event in day_events(number))])
        found = answers(pipeline)
        pipeline.runner.save()
    return found


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    return (folder := tmp_path_factory.mktemp("filled")), fill(folder, 45)


@pytest.fixture
def saved(filled, tmp_path):
    """A store of 45 days with its cache, and its answers."""
    shutil.copytree(filled[0], tmp_path, dirs_exist_ok=True)
    return filled[1]


def redone(work):
    """What `work` gives, and by study the names of the tables, folds and tasks that ran meanwhile."""
    kept = [one.function for one in gc.get_objects() if isinstance(one, Work)]
    kept += [table.make for study in STUDIES for table in study.tables]
    with cProfile.Profile() as profile:
        found = work()
    ran, studies = {entry.code for entry in profile.getstats()}, {}
    for function in (one for one in kept if one.__code__ in ran):
        studies.setdefault(function.__module__.split(".")[2], set()).add(function.__name__)
    return found, studies


def fed(estimator, days):
    for day in days:
        estimator.update(day)
    return estimator


def library_gap(config, days):
    return fed(Gap(config.gap.lag, config.gap.incident_free_days, config.gap.history_days), days)


@pytest.mark.parametrize(
    ("seed", "settings"),
    [
        (0, {}),
        (1, {"gap": {"history_days": 40, "incident_free_days": "keep"}}),
        (2, {"window": {"start": "00:00", "end": "14:00"}, "detectors": {"allow_for_levels": True}}),
    ],
)
def test_late_days_revisions_and_restarts_give_the_digits_of_a_first_reading(tmp_path, seed, settings):
    draw, settings = random.Random(seed), settings | {"studies": FEW_STUDIES if settings else STUDIES}
    steps = [(number + draw.choice([0] * 9 + [25]), day_events(number)) for number in range(DAYS)]
    steps += [(number + draw.randrange(1, 90), day_events(number, 2)) for number in range(0, DAYS, 13)]
    steps += [(-1, [metadata()]), (100, [metadata(moved=-1.6)])]
    pipeline = pipeline_on(store := Store(tmp_path), **settings)
    for _, events in sorted(steps, key=lambda step: step[0]):
        pipeline.take(events)
        pipeline.settle()
        if draw.random() < 0.25:
            answers(pipeline)
        if draw.random() < 0.15:
            pipeline.runner.save()
        if draw.random() < 0.1:
            store.close()
            pipeline = pipeline_on(store := Store(tmp_path), **settings)
    with closing(store):
        found, config = answers(pipeline), pipeline.config
        assert found == answers(pipeline_on(store, cached=False, **settings))
        assert (
            found["areas"][0]["cases"] > 50
            and found["incidents"]["on_links"] > 90
            and len(found["faults"]) >= 3
        )
        # The library's estimators hold all their days, and know nothing of the runner.
        link = pipeline.snapshot().views["link"].results[0]
        days, finding = link.days.trajectories(0), link.findings[0]
        gap, evidence = library_gap(config, days), fed(Evidence(lag=3, method=2, direction=-1), days)
        assert (finding.gap, finding.gap_at, finding.quartiles) == (gap.get(), gap.at(), gap.quartiles())
        assert (finding.evidence, finding.e_value) == (evidence.get(), evidence.e_value)
        assert finding.alert and (finding.first_alert, finding.effect) == (
            evidence.first_alert,
            evidence.effect(),
        )


@pytest.mark.parametrize("gap", [{}, {"incident_free_days": "keep"}, {"history_days": 9}])
def test_the_gap_is_the_librarys_after_each_new_late_or_revised_day(gap):
    draw = random.Random(0)
    steps = [(number + draw.choice([0, 0, 6]), day_events(number)) for number in range(40)]
    steps += [(number + draw.randrange(7, 20), day_events(number, 2)) for number in range(0, 40, 2)]
    with closing(Store()) as store:
        pipeline = pipeline_on(store, gap=gap, areas={"enabled": False})
        for _, events in sorted(steps, key=lambda step: step[0]):
            pipeline.take(events)
            pipeline.settle()
            link = pipeline.snapshot().views["link"].results[0]
            for test, found in enumerate(link.findings):
                true = library_gap(pipeline.config, link.days.trajectories(test))
                assert (found.gap, found.cases) == (true.get(), true.cases)
                assert (found.gap_at, found.quartiles) == (true.at(), true.quartiles())
    assert len(link.days) == 40


def test_a_new_day_with_an_incident_reads_no_earlier_day(tmp_path):
    before = fill(tmp_path, 80, gap={"incident_free_days": "keep"})
    begin, readings, _, end = day_events(80)
    incident = Incident((FIRST + 80) * DAY + 100 * SLOT, "new", "", "5", "N", 2.5)
    # With no old page of rows left, reading one would be an error.
    with closing(sqlite3.connect(tmp_path / CACHE_NAME)) as db, db:
        starts = [f"{FIRST + number:04X}" for number in range(30)]
        pages = f"hex(substr(data, 1, 4)) = 'DE0020CD' AND hex(substr(data, 5, 2)) IN ({','.join('?' * 30)})"
        assert db.execute(f"DELETE FROM kept WHERE {pages}", starts).rowcount > 4
    with closing(Store(tmp_path)) as store:
        pipeline = pipeline_on(store, gap={"incident_free_days": "keep"}, network=[])
        pipeline.take([begin, readings, Incidents((incident,)), end])
        pipeline.settle()
        [test, _] = document(pipeline.snapshot(ready=False))["links"][0]["tests"]
    assert test["cases"] == before["links"][0]["tests"][0]["cases"] + 1


def test_a_restart_works_nothing_out_and_has_its_p_values(tmp_path, saved, monkeypatch):
    monkeypatch.delattr(Store, "readings")
    monkeypatch.delattr(Store, "incidents")
    with closing(Store(tmp_path)) as store:
        found, studies = redone(lambda: answers(pipeline_on(store)))
    assert found == saved and found["links"][0]["tests"][0]["p_value"] and not studies


# A change of each key that any study reads, and the studies that it concerns.
OF_AREAS = {"area", "forecast", "hot_spots"}
EVERY = {"link", "checks", *OF_AREAS}
CHANGES = {
    "late reports": ({"areas": {"late_reports": 0.2}}, {"area"}),
    "false alerts": ({"alerts": {"false_alerts_per_year": 0.3}}, {"link"}),
    "method": ({"alerts": {"method": 1}}, {"link"}),
    "matched days": ({"alerts": {"matched_days": 5}}, {"link"}),
    "alerts' lag": ({"alerts": {"lag": 4}}, {"link", "area"}),
    "gap's lag": ({"gap": {"lag": 2}}, {"link"}),
    "gap's days": ({"gap": {"incident_free_days": "keep", "history_days": 30}}, {"link"}),
    "window": ({"window": {"start": "08:00", "end": "12:00"}}, {"link", "checks"}),
    "variables": ({"variables": ["flow", "speed"]}, {"link"}),
    "quantities": ({"variables": ["flow"]}, {"link", "checks"}),
    "coverage": ({"min_coverage": 1}, {"link", "checks"}),
    "suspect values": ({"detectors": {"suspect_values": "drop"}}, {"link", "checks"}),
    "levels": ({"detectors": {"allow_for_levels": True}}, {"link", "checks"}),
    "kinds": ({"incidents": ["collisions"]}, EVERY),
    "units": ({"units": "metric"}, EVERY),
    "type of day": ({"days": "weekdays"}, EVERY),
    "dates": ({"exclude_dates": ["2022-01-17"], "from": "2022-01-10", "to": "2022-02-15"}, EVERY),
    "complete": ({"incidents_complete": ["2022-01-01", "2022-02-01"]}, {"link", *OF_AREAS}),
    "areas": ({"area": [{"name": "north", "links": ["A"]}]}, OF_AREAS),
    "cost": ({"hot_spots": {"cost": 5}}, {"hot_spots"}),
    "networks": ({"network": [{"name": "both", "links": ["B", "A"]}]}, {"link"}),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_of_config_redoes_just_the_studies_that_read_it(tmp_path, saved, change):
    settings, concerned = CHANGES[change]
    with closing(Store(tmp_path)) as store:
        found, studies = redone(lambda: answers(pipeline_on(store, **settings)))
        assert found == answers(pipeline_on(store, cached=False, **settings)) != saved
    assert studies.keys() == concerned


def test_a_change_of_the_share_observed_is_taken_in(tmp_path):
    with closing(Store(tmp_path)) as store:
        pipeline = pipeline_on(store)
        for begin, readings, *rest in map(day_events, range(30)):
            pipeline.take(
                [metadata(), begin, replace(readings, observed=readings.values["speed"].round()), *rest]
            )
        before = answers(pipeline)
        pipeline.runner.save()
        pipeline.runner.close()
        found = answers(pipeline_on(store, min_observed=42))
        assert found == answers(pipeline_on(store, cached=False, min_observed=42))
    assert found["links"] != before["links"] and found["areas"] != before["areas"]


def test_other_late_reports_read_no_day(tmp_path, saved, monkeypatch):
    monkeypatch.delattr(Store, "readings")
    monkeypatch.delattr(Store, "incidents")
    with closing(Store(tmp_path)) as store:
        assert answers(pipeline_on(store, areas={"late_reports": 0.2}))["areas"] != saved["areas"]


def test_a_new_link_leaves_the_work_on_the_others_alone(tmp_path):
    one = {"link": SETTINGS["link"][1:], "network": []}
    fill(tmp_path, 45, **one)
    with closing(Store(tmp_path)) as store, cProfile.Profile() as profile:
        found = answers(pipeline_on(store, network=[]))
    [calls] = [
        entry.callcount for entry in profile.getstats() if getattr(entry.code, "co_name", "") == "_standing"
    ]
    with closing(Store(tmp_path)) as store:
        assert found == answers(pipeline_on(store, cached=False, network=[]))
    # For each of the new link's tests, and at twice the lag for one with an alert.
    assert calls == sum(1 + test["alert"] for test in found["links"][0]["tests"])


@pytest.mark.parametrize("name", sorted(EVERY))
def test_an_upgrade_redoes_just_the_study_whose_version_moved(tmp_path, saved, name):
    later = [replace(one, version=one.version + (one.name == name)) for one in STUDIES]
    with closing(Store(tmp_path)) as store:
        found, studies = redone(lambda: answers(pipeline_on(store, studies=later)))
    assert found == saved and studies.keys() == {name}


@pytest.mark.parametrize("change", ["forget", "metadata"])
def test_what_changes_in_the_store_while_it_is_stopped_is_taken_in(tmp_path, saved, change):
    if change == "forget":
        upkeep.forget(tmp_path, ["/44", "/3"])
    with closing(Store(tmp_path)) as store:
        if change == "metadata":
            with store.transaction():
                store.add_metadata(replace(metadata(moved=-1.6), day=FIRST))
        found = answers(pipeline_on(store))
        assert found == answers(pipeline_on(store, cached=False)) and found["areas"] != saved["areas"]


@pytest.mark.parametrize("killed", [False, True])
def test_workers_give_the_same_digits_and_end_with_the_work(tmp_path, monkeypatch, killed):
    alone, seen = fill(tmp_path, 130), set()
    (tmp_path / CACHE_NAME).unlink()
    for name in ("_TRIAL_SECONDS", "WORTH_STARTING_SECONDS", "_WORTH_ASKING_SECONDS", "_PARCEL_SECONDS"):
        monkeypatch.setattr(workshop, name, 0)

    def workers():
        return [one for one in psutil.Process().children() if one.pid not in others]

    def look():
        seen.update(workers())
        for worker in workers() if killed else ():
            worker.kill()

    others = {one.pid for one in psutil.Process().children()}
    with closing(Store(tmp_path)) as store:
        pipeline = pipeline_on(store, loaded=False, run={"cores": 2})
        with pipeline.runner.working(look), cProfile.Profile() as profile:
            found = answers(pipeline)
    assert found == alone and len(seen) == 2 and not workers()
    [days] = [
        entry.callcount for entry in profile.getstats() if getattr(entry.code, "co_name", "") == "_traffic"
    ]
    assert days == 130 if killed else days < 40


def test_the_cache_does_not_grow_while_the_same_days_are_revised(tmp_path, saved):
    sizes = []
    with closing(Store(tmp_path)) as store:
        pipeline = pipeline_on(store)
        for version in range(2, 10):
            pipeline.take(day_events(7, version))
            answers(pipeline)
            pipeline.runner.save()
            with closing(sqlite3.connect(tmp_path / CACHE_NAME)) as db:
                sizes += db.execute("SELECT sum(length(data)) FROM kept").fetchone()
    assert max(sizes) < 1.1 * min(sizes)


def test_what_the_disk_refuses_stays_in_memory(tmp_path, saved, caplog):
    resource = pytest.importorskip("resource")
    (tmp_path / CACHE_NAME).unlink()
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    with closing(Store(tmp_path)) as store:
        pipeline = pipeline_on(store, loaded=False)
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))
        try:
            answers(pipeline)
            pipeline.runner.save()
            found = answers(pipeline), list(pipeline.snapshot().views["link"].results[0].days)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
            signal.signal(signal.SIGXFSZ, handler)
    assert found[0] == saved and len(found[1]) == 45 and caplog.text.count("so more is held in memory") == 1


def test_a_replays_result_can_go_to_another_process(tmp_path):
    write_tables(tmp_path / "in", 30)
    result = monitor.replay(tmp_path / "in", config=SETTINGS)
    copy = pickle.loads(pickle.dumps(result))
    assert copy.to_dict() == result.to_dict() and len(copy.cases) > 10 and len(copy.area_cases) > 10
    assert copy.cases.equals(result.cases) and copy.area_cases.equals(result.area_cases)


@pytest.mark.skipif(sys.platform == "win32", reason="it forks")
def test_a_kill_while_the_cache_is_written_changes_no_digit_and_leaves_it_usable():
    killed_at = cache_kills.in_a_process(every=40)
    assert killed_at["BEGIN"] >= 2 and killed_at["INSERT"] > 2 and killed_at["DELETE"] > 2


def until_ready(store, folder):
    folder.mkdir(exist_ok=True)
    stop = threading.Event()

    class Once(FolderSource):
        def poll(self, seconds):
            if service.answers.snapshot.feeds.ready:
                stop.set()
            return super().poll(0.01)

    service = Service(Config.model_validate(SETTINGS), store, lambda at: Once([folder], at.options, {}), stop)
    service.run()
    return service.answers.snapshot


@pytest.mark.parametrize("damage", ["deleted", "cut short", "noise", "every value"])
def test_a_service_outlives_a_damaged_cache(tmp_path, saved, damage, caplog):
    path = tmp_path / CACHE_NAME
    data = path.read_bytes()
    if damage == "deleted":
        path.unlink()
    elif damage == "every value":
        with closing(sqlite3.connect(path)) as db, db:
            db.execute("UPDATE kept SET data = zeroblob(length(data))")
    else:
        path.write_bytes(data[: len(data) // 2] if damage == "cut short" else data[:4096] + data[:4095:-1])
    with closing(Store(tmp_path)) as store:
        pipeline_on(store, cached=False).take(day_events(5, version=2))
        served = document(until_ready(store, tmp_path / "in"))
        true = answers(pipeline_on(store, cached=False))
    assert (served["links"], served["areas"]) == (true["links"], true["areas"])
    assert (CACHE_NAME in caplog.text) == (damage != "deleted")


def test_a_large_store_is_checked_while_the_service_starts(tmp_path, saved, monkeypatch):
    monkeypatch.setattr(database, "QUICK_BYTES", 0)
    path = tmp_path / database.FILE_NAME
    with closing(Store(tmp_path)) as store:
        [page] = store._db.execute("SELECT rootpage FROM sqlite_master WHERE name = 'message_ids'").fetchone()
        [size] = store._db.execute("PRAGMA page_size").fetchone()
    with path.open("r+b") as stream:
        stream.seek((page - 1) * size)
        stream.write(b"\xff" * 64)
    (folder := tmp_path / "in").mkdir()
    with (
        closing(Store(tmp_path, quick=True)) as store,
        pytest.raises(StoreError, match="the store is damaged"),
    ):
        config = Config.model_validate(SETTINGS)
        Service(config, store, lambda at: FolderSource([folder], at.options, {}), threading.Event()).run()
