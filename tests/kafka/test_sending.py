"""What `publish` sends again, and what it does not."""

import os
import threading
from contextlib import closing, suppress
from dataclasses import replace

import pytest

from monitor.config.cluster import cluster_of
from monitor.engine.input_counts import InputCounts
from monitor.errors import PrecursorError
from monitor.service.sending import Sender, StartOver
from monitor.store import Store
from stream_sources.folder.source import FolderSource
from tests.broker import Topics
from tests.kafka.feeds import DAYS
from tests.kafka.local import config_for, day_files, published, reading
from tests.kafka.secured import LIMITED, allow
from tests.pems import chp_day, written


@pytest.fixture
def publish(topics, tmp_path, capsys):
    def once(to=topics):
        published(config_for(to), to.hosts, tmp_path / "in", state=tmp_path / "state")
        return capsys.readouterr().out

    day_files(tmp_path / "in", *DAYS[:2])
    return once


def test_with_a_state_only_new_and_changed_files_are_sent(publish, topics, tmp_path):
    assert "Sent 4 files" in publish()
    ends = topics.ends()
    assert "Sent 0 files" in publish() and topics.ends() == ends
    day_files(tmp_path / "in", DAYS[2])
    written(tmp_path / f"in/chp {DAYS[0]}", chp_day(DAYS[0]))
    assert "Sent 3 files" in publish()
    # A monitor may share the state folder.
    with reading(config_for(topics), topics.hosts, tmp_path / "state") as reader:
        assert reader.catch_up().incident_days() == (3, 2)


def test_everything_is_sent_again_to_topics_that_are_new_but_not_when_messages_expire(publish, topics):
    publish()
    topics.expire(topics.ends())
    assert "Sent 0 files" in publish()
    topics.delete()
    topics.create()
    assert "Sent 4 files" in publish()
    other = Topics(topics.hosts)
    assert "Sent 4 files" in publish(other)
    other.delete()


def test_a_refused_file_is_not_taken_for_sent(publish, topics):
    topics.create(names=[topics.incidents], settings={"cleanup.policy": "compact"})
    with pytest.raises(
        PrecursorError, match=f"Sent 2 files.*refused 2 files.*{topics.incidents} is compacted"
    ):
        publish()
    assert not any(end for at, end in topics.ends().items() if at.topic == topics.incidents)
    topics.change(topics.incidents, {"cleanup.policy": "delete"})
    assert "Sent 2 files" in publish()


def test_a_file_with_a_message_too_large_is_refused_and_the_next_one_is_sent(publish, topics, tmp_path):
    topics.create(settings={"max.message.bytes": "5000"})
    rows = "".join(f"2022-01-01 07:07,A,{os.urandom(20).hex()}\n" for _ in range(500))
    written(tmp_path / "in/large.csv", f"time,link,id\n{rows}")
    with pytest.raises(
        PrecursorError, match=r"Sent 4 files.*large\.csv.*raise the topic's max\.message\.bytes"
    ):
        publish()


class Following:
    """The loop of `publish --follow`, by a clock that the test moves."""

    def __init__(self, config, hosts, folder):
        self.now, self._folder = 0.0, folder
        self._options = replace(config.read_options(), corridors=True)
        self.store, self.counts = Store(), InputCounts()
        self.sender = Sender(
            cluster_of(config, hosts), self.store, self.counts, threading.Event(), lambda: self.now
        )
        self._source = FolderSource([folder], self._options, {})

    def after(self, seconds):
        """The files that have been sent by then."""
        self.now += seconds
        with suppress(StartOver):
            self.sender.look()
            self.sender.take(self._source.poll(0))
            while not self._source.caught_up:
                self.sender.take(self._source.poll(0))
            return self.sender.files
        self._source.close()
        self._source = FolderSource([self._folder], self._options, self.sender.positions())
        return self.after(0)

    def close(self):
        for part in (self._source, self.sender, self.store):
            part.close()


def following(topics, folder, client=None):
    return closing(Following(config_for(topics, client), topics.limited if client else topics.hosts, folder))


def test_following_a_refusal_blocks_nothing_and_is_tried_ever_more_seldom(guarded, tmp_path, caplog):
    topics = guarded
    topics.create(names=[topics.incidents], settings={"cleanup.policy": "compact"})
    allow(topics, "Create Write", topics.readings, topics.incidents)
    with following(topics, day_files(tmp_path, *DAYS[:2]), LIMITED) as loop:
        assert loop.after(0) == 2 and f"{topics.incidents} is compacted" in caplog.text
        tries = []
        for seconds in (30, 29, 6, 200, 50):
            loop.after(seconds)
            tries.append(loop.counts.skipped["refused_file"] // 2)
        assert tries == [1, 1, 2, 2, 3] and loop.sender.up and "cannot publish" not in caplog.text
        topics.change(topics.incidents, {"cleanup.policy": "delete"})
        assert loop.after(1000) == 4 and not loop.sender.refused


def test_following_refused_files_go_out_as_soon_as_their_topic_is_allowed(guarded, tmp_path):
    guarded.create()
    allow(guarded, "Write", guarded.readings)
    with following(guarded, day_files(tmp_path, DAYS[0]), LIMITED) as loop:
        assert loop.after(0) == 1
        allow(guarded, "Write", guarded.incidents)
        assert loop.after(6) == 2


def test_following_a_topic_that_is_deleted_is_made_and_filled_again(topics, tmp_path):
    with following(topics, day_files(tmp_path, DAYS[0])) as loop:
        assert loop.after(0) == 2
        topics.delete()
        assert loop.after(6) == 4
    with reading(config_for(topics), topics.hosts) as reader:
        assert reader.catch_up().incident_days() == (1, 1)
