"""Decoding a backlog in other processes."""

import errno
import time
from random import Random
from types import SimpleNamespace

import psutil
import pytest

from monitor.store.packing import Packed
from stream_sources import workers
from stream_sources.kafka import backlog
from stream_sources.kafka.backlog import Fetches
from stream_sources.records import Readings, Skip
from stream_sources.source import Position
from tests.kafka.feeds import readings
from tests.kafka.local import config_for, reading
from tests.programs import eventually


@pytest.fixture
def waiting(topics, monkeypatch):
    """Three fetches of batches, with every other kind of message between them."""
    for name, value in {
        "_LEAST_BYTES": 0,
        "_WORTHWHILE_BYTES": 1,
        "_SHARE_BYTES": 9000,
        "_WORKERS": 2,
    }.items():
        monkeypatch.setattr(backlog, name, value)
    random = Random(0)

    def batch(**changed):
        flow = [[random.choice([None, *range(50)]) for _ in range(288)] for _ in range(3)]
        start = f"2022-01-{random.randrange(10, 20)} 00:00"
        return {"start": start, "stations": [400001, 400002, 7], "values": {"flow": flow}} | changed

    others = [
        lambda: readings("2022-01-13", random.randrange(50))[random.randrange(288)],
        lambda: readings("2022-01-14")[:9],
        lambda: batch(stations=[400001, 400001, 7]),
        lambda: batch(stations=[5, 6, 7]),
        lambda: batch(start="2022-01-13 12:00"),
        lambda: batch(file={"name": "a", "version": random.randrange(1, 9)}),
        lambda: {"feed": "readings", "from": "2022-01-13 00:00", "to": "2022-01-14 00:00"},
        lambda: b"{no JSON",
        lambda: None,
    ]
    topics.create(1)
    # The clock of the second lot is behind.
    for sent in (now := int(time.time() * 1000), now - 1000, now + 1000, now + 1000):
        messages = [message for other in others * 3 for message in (batch(), other())]
        topics.send(topics.readings, *messages, batch(), key=b"k", timestamp_ms=sent)
    return topics


def helpers():
    children = psutil.Process().children()
    return [child for child in children if backlog.__name__ in (child.as_dict(["cmdline"])["cmdline"] or ())]


def caught_up(topics, each=lambda event: None):
    """All events as the store takes them, and how many batches had been packed before."""
    with reading(config_for(topics), topics.hosts) as reader:
        source, events = reader.source, []
        while not source.caught_up:
            for event in source.poll(60):
                events.append(event)
                each(event)
        assert not helpers()
        taken = [reader.pipeline.intake.pack(event) for event in events if not isinstance(event, Position)]
    return taken, sum(isinstance(event, Packed) for event in events)


def alone(topics, monkeypatch):
    monkeypatch.setattr(backlog, "_WORKERS", 0)
    events, packed = caught_up(topics)
    assert not packed and sum(isinstance(event, Skip) for event in events) == 24
    return events


def test_the_events_are_those_of_one_process_in_the_same_order(waiting, monkeypatch):
    seen = set()
    events, packed = caught_up(waiting, lambda _: seen.update(helpers()))
    # Of each lot: 28 plain batches, 3 that run into a second day, and 3 of a file.
    assert (packed, len(seen)) == (4 * (28 + 3 * 2 + 3), 2)
    assert events == alone(waiting, monkeypatch)


def test_the_other_processes_alone_give_the_same(waiting, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(backlog, "_SHARE_BYTES", 1 << 30)
        patch.setattr(backlog.Future, "cancel", lambda _: False)
        patch.setattr(backlog, "_decode", None)
        events, packed = caught_up(waiting)
    assert packed and events == alone(waiting, monkeypatch)


def test_their_death_costs_only_time(waiting, monkeypatch, caplog):
    def dead(module):
        worker = start(module)
        worker.close()
        return worker

    def kill(event):
        for helper in helpers() if isinstance(event, Packed) else ():
            helper.kill()

    start = workers.Worker
    monkeypatch.setattr(backlog.Future, "cancel", lambda _: False)
    killed, _ = caught_up(waiting, kill)
    monkeypatch.setattr(workers, "Worker", dead)
    stillborn, packed = caught_up(waiting)
    assert not packed and caplog.text.count("a process that helps to decode has died") == 2
    assert killed == stillborn == alone(waiting, monkeypatch)


def test_so_does_a_system_that_starts_no_more_processes(waiting, monkeypatch, caplog):
    def refuse(_):
        raise OSError(errno.EAGAIN, "too many")

    monkeypatch.setattr(workers, "Worker", refuse)
    events, _ = caught_up(waiting)
    assert caplog.text.count("cannot be started: too many") == 1
    assert events == alone(waiting, monkeypatch)


def test_they_end_with_a_source_that_is_closed_halfway(waiting):
    with reading(config_for(waiting), waiting.hosts) as reader:
        eventually(lambda: any(isinstance(event, Packed) for event in reader.source.poll(60)))
        assert helpers()
    assert not helpers()


def test_the_first_poll_tells_of_the_backlog_and_does_not_wait_for_it(waiting):
    with reading(config_for(waiting), waiting.hosts) as reader:
        events = list(reader.source.poll(60))
        assert not any(isinstance(event, Packed | Readings) for event in events)
        assert (reader.source.up, reader.source.lag, reader.source.caught_up) == (True, 4 * 55, False)


def test_fetching_ahead_keeps_the_order_of_messages_pauses_and_errors():
    coming = [{"large": 1}, {"large": 2}, {}, {"small": 3}, {"large": 4}, OSError("gone")]
    waits = []

    def poll(milliseconds, max_records):
        waits.append(milliseconds)
        if isinstance(fetch := coming[len(waits) - 1], Exception):
            raise fetch
        return fetch

    fetches = Fetches(SimpleNamespace(poll=poll), lambda fetch: "large" in fetch)
    given = [(fetches.next(0.1), len(waits)) for _ in range(5)]
    assert given == list(zip(coming, [2, 3, 3, 4, 6], strict=False))
    with pytest.raises(OSError, match="gone"):
        fetches.next(0.1)
    assert waits == [100, 0, 0, 100, 100, 0]
