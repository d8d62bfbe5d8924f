"""The cache changes no digit, and whatever happens to it costs only time."""

import random
import sys
import threading
from contextlib import closing
from dataclasses import replace

import pytest

from monitor.config import Config
from monitor.engine.closed_days import ClosedDays
from monitor.engine.link_results import lacks_p_value, new_evidence, new_gap, with_p_values
from monitor.errors import StoreError
from monitor.reports.document import document
from monitor.service.loop import Service
from monitor.store import Store, database, upkeep
from monitor.store.shelf import FILE_NAME, Shelf
from stream_sources.folder.source import FolderSource
from stream_sources.records import DAY, SLOT, Incident, Incidents
from tests import cache_kills
from tests.engine.two_links import FIRST, SETTINGS, answers, day_events, metadata, pipeline_on

DAYS = 150


@pytest.fixture
def saved(tmp_path):
    """A store of 45 days with its cache, and its answers."""
    with closing(Store(tmp_path)) as store:
        pipeline = pipeline_on(store)
        pipeline.take([metadata(), *(event for number in range(45) for event in day_events(number))])
        pipeline.settle()
        found = answers(pipeline)
        pipeline.save(with_p_values(pipeline.config, link) for link in pipeline.results())
    return found


@pytest.mark.parametrize(
    ("seed", "settings"), [(0, {}), (1, {"gap": {"history_days": 40, "incident_free_days": "keep"}})]
)
def test_late_days_revisions_and_restarts_give_the_digits_of_a_first_reading(tmp_path, seed, settings):
    draw = random.Random(seed)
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
            pipeline.save(())
        if draw.random() < 0.1:
            store.close()
            pipeline = pipeline_on(store := Store(tmp_path), **settings)
    with closing(store):
        found, config = answers(pipeline), pipeline.config
        assert found == answers(pipeline_on(store, cached=False, **settings))
        assert found[1][0]["cases"] > 50 and found[2].on_links > 90 and len(found[3]) >= 3
        # The library's estimators hold all their days, and know nothing of a shelf.
        link = pipeline.results()[0]
        days, finding = link.days.trajectories(0), link.findings[0]
        gap, evidence = new_gap(config, days), new_evidence(config, config.variables[0], days)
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
            link = pipeline.results()[0]
            for test, found in enumerate(link.findings):
                true = new_gap(pipeline.config, link.days.trajectories(test))
                assert (found.gap, found.cases) == (true.get(), true.cases)
                assert (found.gap_at, found.quartiles) == (true.at(), true.quartiles())
    assert len(link.days) == 40


def test_a_new_day_with_an_incident_reads_no_earlier_day_of_its_link(tmp_path, saved, monkeypatch):
    asked, stacked = set(), ClosedDays.stacked

    def watched(days, test, some=None):
        if len(days.members) == 1:
            asked.update(days.numbers if some is None else some.tolist())
        return stacked(days, test, some)

    monkeypatch.setattr(ClosedDays, "stacked", watched)
    begin, readings, _, end = day_events(45)
    incident = Incident((FIRST + 45) * DAY + 100 * SLOT, "new", "", "5", "N", 2.5)
    with closing(Store(tmp_path)) as store:
        pipeline = pipeline_on(store)
        before = pipeline.results()[0].findings[0].cases
        pipeline.take([begin, readings, Incidents((incident,)), end])
        pipeline.settle()
        assert pipeline.results()[0].findings[0].cases == before + 1
    assert asked == {FIRST + 45}


def test_a_restart_reads_no_day_and_has_its_p_values(tmp_path, saved, monkeypatch):
    monkeypatch.delattr(Store, "readings")
    monkeypatch.delattr(Store, "incidents")
    with closing(Store(tmp_path)) as store:
        pipeline = pipeline_on(store)
        assert not any(map(lacks_p_value, pipeline.results())) and answers(pipeline)[1:] == saved[1:]


@pytest.mark.parametrize("change", ["config", "forget", "metadata", "release"])
def test_what_changes_while_it_is_stopped_is_taken_in(tmp_path, saved, change, monkeypatch):
    settings = {"exclude_dates": ["2022-01-11"]} if change == "config" else {}
    if change == "forget":
        upkeep.forget(tmp_path, ["/44", "/3"])
    with closing(Store(tmp_path)) as store:
        if change == "metadata":
            with store.transaction():
                store.add_metadata(replace(metadata(moved=-1.6), day=FIRST))
        if change == "release":
            monkeypatch.setattr("monitor.engine.cache._release", lambda: "the next")
            monkeypatch.setattr("monitor.stats.area.study._START", 0.01)
        found = answers(pipeline_on(store, **settings))
        assert found == answers(pipeline_on(store, cached=False, **settings)) and found[1] != saved[1]


@pytest.mark.skipif(sys.platform == "win32", reason="it forks")
def test_a_kill_while_it_is_written_changes_no_digit_and_leaves_it_usable():
    killed_at = cache_kills.in_a_process(every=25)
    # Two saves, and values that are put and cleared out between them.
    assert killed_at["BEGIN"] == killed_at["COMMIT"] == 2
    assert killed_at["INSERT"] > 2 and killed_at["DELETE"] > 2


def until_ready(store, folder):
    folder.mkdir(exist_ok=True)
    stop = threading.Event()

    class Once(FolderSource):
        def poll(self, seconds):
            if service.latest.view.snapshot.feeds.ready:
                stop.set()
            return super().poll(0.01)

    service = Service(Config.model_validate(SETTINGS), store, lambda at: Once([folder], at.options, {}), stop)
    service.latest.refresh_p_values = threading.Event.wait
    service.run()
    return service.latest.view.snapshot


@pytest.mark.parametrize("damage", ["deleted", "cut short", "noise", "every value"])
def test_a_service_outlives_a_damaged_cache(tmp_path, saved, damage, caplog):
    path = tmp_path / FILE_NAME
    data = path.read_bytes()
    if damage == "deleted":
        path.unlink()
    elif damage == "every value":
        shelf = Shelf(tmp_path)
        shelf._db.execute("UPDATE items SET data = zeroblob(length(data))")
        shelf.close()
    else:
        path.write_bytes(data[: len(data) // 2] if damage == "cut short" else data[:4096] + data[:4095:-1])
    with closing(Store(tmp_path)) as store:
        pipeline_on(store, cached=False).take(day_events(5, version=2))
        served = document(until_ready(store, tmp_path / "in"))
        assert (served["links"], served["areas"]) == answers(pipeline_on(store, cached=False))[:2]
    assert (FILE_NAME in caplog.text) == (damage != "deleted")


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
