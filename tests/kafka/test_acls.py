"""A denial is named as one, and the ACLs that docs/kafka.md lists are enough."""

import pytest

from monitor.errors import PrecursorError
from tests.kafka.feeds import DAYS, send_day
from tests.kafka.local import config_for, day_files, published, reading
from tests.kafka.proxy import proxied


@pytest.mark.parametrize("operation", ["Describe", "Read"])
def test_a_monitor_names_a_denied_topic_stays_down_and_goes_on_once_it_is_allowed(
    local_topics, caplog, operation
):
    topics = local_topics
    topics.create()
    send_day(topics, DAYS[0])
    with (
        proxied(topics.hosts, denied=[(operation, topics.incidents)]) as proxy,
        reading(config_for(topics), proxy.hosts) as reader,
    ):
        reader.until(lambda: f"access to topic {topics.incidents} is denied" in caplog.text)
        asked, seen = proxy.requests[2], set()
        reader.until(
            lambda: seen.add((reader.source.up, reader.source.caught_up)) or proxy.requests[2] > asked + 3
        )
        assert seen == {(False, False)} and "there is no topic" not in caplog.text
        proxy.denied = set()
        assert reader.until(lambda: reader.source.up).catch_up().incident_days() == (1, 1)


@pytest.mark.parametrize(
    ("operation", "named"), [("Describe", "Write"), ("Write", "Write"), ("Create", "Create")]
)
def test_publish_names_a_denied_topic_and_sends_the_other_feed(local_topics, tmp_path, operation, named):
    topics = local_topics
    with (
        proxied(topics.hosts, denied=[(operation, topics.incidents)]) as proxy,
        pytest.raises(
            PrecursorError, match=f"Sent 2 files.*refused 2 files.*{topics.incidents} is denied.*{named}"
        ),
    ):
        published(config_for(topics), proxy.hosts, day_files(tmp_path, *DAYS[:2]))


def test_write_is_enough_to_publish_and_read_to_monitor(local_topics, tmp_path, caplog):
    topics, config = local_topics, config_for(local_topics)
    topics.create()

    def all_but(allowed):
        operations = {"Read", "Write", "Create", "DescribeConfigs"} - {allowed}
        pairs = [(one, name) for one in operations for name in (topics.readings, topics.incidents)]
        return proxied(topics.hosts, denied=[*pairs, ("Read", topics.group)])

    with all_but("Write") as proxy:
        published(config, proxy.hosts, day_files(tmp_path / "in", DAYS[0]), state=tmp_path / "state")
    with all_but("Read") as proxy, reading(config, proxy.hosts) as reader:
        reader.catch_up().until(lambda: f"access to group {topics.group} is denied" in caplog.text)
        assert reader.incident_days() == (1, 1) and reader.source.up
