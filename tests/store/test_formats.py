"""A store of each released format, which every later release has to open. Never write these anew.

format-1 holds 24 simulated days: files from a replay and through Kafka, station metadata, the live feed,
plain messages, and a progress message that one partition has yet to deliver. format-2 is that store
upgraded, with a rolling file's two versions, a coverage table and a withdrawn message. release-2 is the
state folder that the second release left after following 45 simulated days, with its cache.
"""

import json
import lzma
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from monitor.store import packing
from stream_sources.kafka.decoding import Decoder
from stream_sources.kafka.offsets import Offsets
from stream_sources.options import ReadOptions
from stream_sources.records import DAY
from tests.kafka.test_messages import events
from tests.monitors import Monitor
from tests.programs import serving


@pytest.fixture(params=[1, 2])
def kept(request, tmp_path):
    return shutil.copytree(Path(__file__).parent / f"format-{request.param}", tmp_path / "state")


def test_it_serves_what_it_served_when_it_was_written(kept):
    served = json.loads((kept / "served.json").read_text())
    with closing(Monitor(None, (kept / "config.toml").read_text(), kept)) as monitor:
        [link] = monitor.links()
    for test, old in zip(link["tests"], served.pop("tests"), strict=True):
        assert old.items() <= test.items()
    assert served.items() <= link.items()


def test_its_offsets_and_its_waiting_progress_message_still_hold(kept):
    with closing(Monitor(None, (kept / "config.toml").read_text(), kept)) as monitor:
        offsets = Offsets(monitor.store.positions())
    assert [cursor.offset for _, cursor in sorted(offsets.cursors.items())] == [17, 6, 9, 11]
    last_copy = b'{"feed": "incidents", "from": "2001-01-25 00:00", "to": "2001-01-26 00:00"}'
    [progress] = Decoder("incidents", "precursor.incidents", 1, ReadOptions()).decode(last_copy, 6, 0)
    assert offsets.deliver(("precursor.incidents", 1), progress, 2) == progress.events != []


def test_an_incident_that_format_1_had_from_a_message_can_be_withdrawn(tmp_path):
    kept = shutil.copytree(Path(__file__).parent / "format-1", tmp_path / "state")
    with closing(sqlite3.connect(kept / "store.sqlite")) as db, db:
        query = "SELECT incidents.id, data FROM incidents JOIN origins ON origins.id = origin WHERE rank = 2"
        [(key, blob)] = db.execute(query)
        [row] = packing.unpack_incidents(blob)
        db.execute(
            "UPDATE incidents SET data = ? WHERE id = ?",
            (packing.pack_incidents([(row.time, "7", *row[2:7])]), key),
        )
    with closing(Monitor(None, (kept / "config.toml").read_text(), kept)) as monitor:
        assert row._replace(id="7") in (before := monitor.store.incidents(row.time // DAY))
        monitor.take(events("incidents", {"id": 7, "withdrawn": True}))
        assert len(monitor.store.incidents(row.time // DAY)) == len(before) - 1


def test_the_first_releases_store_gets_its_area_study_on_opening(tmp_path):
    kept = shutil.copytree(Path(__file__).parent / "format-1", tmp_path / "state")
    with closing(Monitor(None, (kept / "config.toml").read_text(), kept)) as monitor:
        [area] = monitor.results("area")
    assert len(area.days) == 24 and area.cases > 0 and area.variables == ("speed", "flow", "occupancy")


def test_the_second_releases_state_folder_is_served_as_it_was_whatever_becomes_of_its_cache(tmp_path):
    kept = Path(__file__).parent / "release-2"
    for name in ("state", "in"):
        (tmp_path / name).mkdir()
    for packed in kept.glob("*.xz"):
        (tmp_path / "state" / packed.stem).write_bytes(lzma.decompress(packed.read_bytes()))
    served = json.loads(
        (kept / "served.json").read_text(), parse_float=lambda text: pytest.approx(float(text))
    )
    args = ("--config", kept / "config.toml", "--follow", tmp_path / "in", "--state", tmp_path / "state")
    with serving("run", *args) as service:
        status = service.wait(lambda status: status["links"][0]["tests"][0]["p_value"])
        assert "cache.sqlite" not in service.log
    assert (status["links"], status["incidents"]) == (served["links"], served["incidents"])
    assert served["areas"][0].items() <= status["areas"][0].items()
    assert status["links"][0]["days"] == 45
