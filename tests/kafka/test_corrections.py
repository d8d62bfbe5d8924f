"""An incident that came as a message is corrected, or withdrawn, by its id."""

import tempfile
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stream_sources.clock import date_of
from stream_sources.records import DAY
from tests.kafka.feeds import DAYS, incident, progress, readings
from tests.kafka.local import config_for, reading
from tests.kafka.test_messages import decoded, events
from tests.monitors import Monitor
from tests.pems import chp_day

FIRST = incident(DAYS[0]) | {"id": 7}


def held(monitor):
    """As the days were last worked out: the time of link A's first incident on each."""
    return {str(date_of(first.time // DAY)): first.time % DAY // 60 for first in monitor.firsts()}


def after(*messages):
    monitor = Monitor(None)
    for message in messages:
        monitor.take(events("incidents", message))
    assert not monitor.input_counts.skipped
    return held(monitor)


def test_a_correction_moves_an_incident_to_another_day_and_a_repeat_does_not_move_it_back():
    assert after(FIRST, FIRST | incident(DAYS[1], "08:00") | {"revision": 1}, FIRST) == {DAYS[1]: 480}


def test_a_withdrawal_is_final_unless_it_has_a_revision():
    again = FIRST | {"revision": 3}
    assert after(FIRST, {"id": "7", "withdrawn": True}, again) == {}
    assert after(FIRST, {"ID": 7, "Withdrawn": "true", "Revision": "2"}, again) == {DAYS[0]: 427}


def test_records_with_one_id_and_no_revision_all_count_as_they_always_did():
    assert after(FIRST, FIRST | incident(DAYS[1]) | {"withdrawn": False, "revision": 0}).keys() == set(
        DAYS[:2]
    )


def test_a_files_incident_with_the_same_id_stays(tmp_path):
    monitor = Monitor(tmp_path).feed("chp", chp_day(DAYS[0], "07:07"))
    [name] = [first.id for first in monitor.firsts()]
    assert held(monitor.take(events("incidents", {"id": name, "withdrawn": True}))) == {DAYS[0]: 427}


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        ({"withdrawn": True}, "a withdrawal needs the incident's id"),
        (FIRST | {"withdrawn": "maybe"}, 'withdrawn "maybe" is not true or false'),
        (FIRST | {"revision": -1}, "is not a whole number"),
        (FIRST | {"revision": 1.5}, "is not a whole number"),
        (FIRST | {"revision": 1 << 63}, "is not a whole number"),
        ({"id": 7, "revision": 1, "time": f"{DAYS[0]} 07:07"}, "an incident needs a link"),
    ],
)
def test_a_bad_correction_is_a_skip(message, cause):
    [skip] = decoded("incidents", message).skips
    assert cause in skip.cause


# The id, the revision, and the day and minute, or None for a withdrawal.
VERSIONS = st.tuples(
    st.sampled_from("ab"),
    st.integers(0, 2),
    st.none() | st.tuples(st.sampled_from(DAYS), st.integers(420, 423)),
)


def literal(versions):
    firsts = {}
    for name in {name for name, _, _ in versions}:
        top = max(revision for other, revision, _ in versions if other == name)
        times = [time for other, revision, time in versions if (other, revision) == (name, top)]
        for day, minute in [] if None in times else [min(times)] if top else times:
            firsts[day] = min(minute, firsts.get(day, minute))
    return firsts


@settings(max_examples=60)
@given(st.lists(st.tuples(VERSIONS, st.integers(0, 1)), max_size=8), st.integers(0, 8))
def test_no_order_repeat_partition_or_restart_changes_the_result(history, restart):
    with tempfile.TemporaryDirectory() as folder:
        for part in (history[:restart], history[restart:] + history[:2], []):
            with closing(Monitor(None, state=Path(folder))) as monitor:
                for (name, revision, time), partition in part:
                    what = (
                        {"withdrawn": True} if time is None else incident(time[0], f"07:{time[1] - 420:02}")
                    )
                    monitor.take(events("incidents", {"id": name, "revision": revision, **what}, partition))
                assert part == history[:restart] or held(monitor) == literal(
                    [version for version, _ in history]
                )
                last = held(monitor)
    assert last == literal([version for version, _ in history])


def test_a_shard_sees_a_correction_that_moves_an_incident_to_another_shards_corridor(topics):
    topics.create(1)
    topics.send(topics.readings, readings(DAYS[0]))
    here = {"id": 7, "time": f"{DAYS[0]} 07:07", "freeway": 580, "direction": "E", "postmile": 2}
    topics.send(topics.incidents, here, progress(DAYS[0]), key=b"580-E")
    with reading(config_for(topics), topics.hosts, keys=frozenset({"580-E"})) as reader:
        assert reader.catch_up().incident_days() == (1, 1)
        topics.send(topics.incidents, here | {"freeway": 5, "revision": 1}, key=b"5-E")
        reader.until(lambda: reader.incident_days() == (1, 0))
