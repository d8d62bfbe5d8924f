"""A denial is named as one, and the ACLs that docs/kafka.md lists are enough."""

import pytest

from monitor.errors import PrecursorError
from tests.kafka.feeds import DAYS, send_day
from tests.kafka.local import config_for, day_files, published, reading
from tests.kafka.secured import LIMITED, allow


@pytest.mark.parametrize("allowed", ["Describe_Configs", "Describe"])
def test_a_monitor_names_a_denied_topic_stays_down_and_goes_on_once_it_is_allowed(guarded, caplog, allowed):
    topics = guarded
    topics.create()
    send_day(topics, DAYS[0])
    allow(topics, "Read", topics.readings)
    allow(topics, allowed, topics.incidents)
    with reading(config_for(topics, LIMITED), topics.limited) as reader:
        reader.until(lambda: f"access to topic {topics.incidents} is denied" in caplog.text)
        seen = []
        reader.until(lambda: seen.append((reader.source.up, reader.source.caught_up)) or len(seen) > 40)
        assert set(seen) == {(False, False)} and "there is no topic" not in caplog.text
        allow(topics, "Read", topics.incidents)
        assert reader.until(lambda: reader.source.up).catch_up().incident_days() == (1, 1)


@pytest.mark.parametrize(
    ("allowed", "named"), [("Describe_Configs", "Write"), ("Create Describe", "Write"), ("Write", "Create")]
)
def test_publish_names_a_denied_topic_and_sends_the_other_feed(guarded, tmp_path, allowed, named):
    topics = guarded
    allow(topics, "Create Write", topics.readings)
    allow(topics, allowed, topics.incidents)
    with pytest.raises(
        PrecursorError, match=f"Sent 2 files.*refused 2 files.*{topics.incidents} is denied.*{named}"
    ):
        published(config_for(topics, LIMITED), topics.limited, day_files(tmp_path, *DAYS[:2]))


def test_write_is_enough_to_publish(guarded, tmp_path, capsys):
    guarded.create()
    allow(guarded, "Write", guarded.readings, guarded.incidents)
    for files in (2, 0):
        folder = day_files(tmp_path / "in", DAYS[0]) if files else tmp_path / "in"
        published(config_for(guarded, LIMITED), guarded.limited, folder, state=tmp_path / "state")
        assert f"Sent {files} files" in capsys.readouterr().out


def test_read_is_enough_to_monitor(guarded, caplog):
    guarded.create()
    send_day(guarded, DAYS[0])
    allow(guarded, "Read", guarded.readings, guarded.incidents)
    with reading(config_for(guarded, LIMITED), guarded.limited) as reader:
        reader.catch_up().until(lambda: f"access to group {guarded.group} is denied" in caplog.text)
        assert reader.incident_days() == (1, 1) and reader.source.up
