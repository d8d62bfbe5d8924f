import json
from contextlib import closing

import pytest
from kafka import KafkaConsumer, TopicPartition

from monitor.service.watch_topic import WatchTopic
from stream_sources.source import SourceError
from tests.programs import eventually, precursor, serving
from tests.studies.forecast.road import Fed, Road, calm

ROAD = Road()
DAYS = [ROAD.day(number) for number in range(16)]
JAM = {"jam": (2, 3), "slots": slice(44, 68)}
CONFIG = """units = "metric"
link = [{name = "N", freeway = 7, direction = "N", postmiles = [0, 40]}]
"""


class Writer:
    topic = "watch"

    def __init__(self):
        self.written, self.down, self.calls = [], False, 0

    def write(self, messages):
        self.written += [] if self.down else [(key, json.loads(value)) for key, value in messages.items()]
        self.calls += 1
        if self.down:
            raise SourceError("no broker answers")

    def close(self):
        pass


class Told:
    def __init__(self, fed):
        self.fed, self.writer = fed, Writer()
        self.topic = WatchTopic(self.writer, fed.store, retry_seconds=0.01)

    def after(self, day, end):
        """The messages that follow the day's readings up to that slot."""
        calls, count = self.writer.calls, len(self.writer.written)
        self.warnings = self.topic.update(self.fed.give(16, day, 0, end).at(self.fed.time(16, end)))
        eventually(lambda: self.writer.calls > calls)
        return [message for _, message in self.writer.written[count:]]


@pytest.fixture
def told():
    with closing((made := Told(Fed(ROAD).history(DAYS))).topic):
        yield made


def test_a_spell_starts_changes_and_ends_under_one_key_and_nothing_is_sent_twice(told):
    day = calm(ROAD, 16, **JAM)
    events = [[one["event"] for one in told.after(day, end)] for end in (40, 45, 45, 50, 90, 95)]
    assert events == [[], ["start"], [], ["change"], ["end"], []]
    [key] = {key for key, _ in told.writer.written}
    assert all(one["id"] == key and "S03" in one["stations"] for _, one in told.writer.written)
    assert told.writer.written[-1][1]["cause"] == "eased"


def test_a_spell_whose_stations_fall_silent_does_not_end_as_eased(told):
    day = calm(ROAD, 16, **JAM, silent=(2, 3), since=50)
    assert [one.get("cause") for end in (50, 60) for one in told.after(day, end)] == [None, "unknown"]


def test_a_restart_repeats_a_spell_that_lasts_and_ends_one_that_has_passed(told):
    [start] = told.after(day := calm(ROAD, 16, **JAM), 50)
    told.topic.close()
    with closing((again := Told(told.fed)).topic):
        assert again.after(day, 50) == [start]
    with closing((again := Told(told.fed)).topic):
        assert [(one["id"], one["event"]) for one in again.after(day, 100)] == [(start["id"], "end")]


def test_an_outage_is_warned_of_and_is_followed_by_the_present(told):
    told.writer.down, day = True, calm(ROAD, 16, **JAM)
    eventually(lambda: not told.after(day, 50) and told.warnings)
    assert "no broker answers" in told.warnings[0].text
    told.writer.down = False
    eventually(lambda: not told.after(day, 50) and not told.warnings)
    assert [one["event"] for _, one in told.writer.written] == ["start"]


def test_a_service_on_a_folder_makes_the_topic_and_sends_its_list(topics, tmp_path):
    name, (readings, *others) = f"{topics.group}.watch", ROAD.frames([*DAYS, calm(ROAD, 16, **JAM)])
    (tmp_path / "in").mkdir()
    for number, table in enumerate((readings[: 12 * (16 * 288 + 50)], *others)):
        table.to_csv(tmp_path / f"in/{number}.csv", index=False)
    (tmp_path / "config.toml").write_text(f'{CONFIG}kafka = {{watch_topic = "{name}", partitions = 1}}')
    call = ("run", "--config", tmp_path / "config.toml", "--follow", tmp_path / "in")
    assert "give --kafka HOSTS beside --follow" in precursor(*call, status=2).stderr
    with serving(*call, "--kafka", topics.hosts) as service, topics.admin() as admin:
        [spell] = json.loads(service.get("/api/watch"))["spells"]
        eventually(lambda: name in admin.list_topics())
        with closing(KafkaConsumer(bootstrap_servers=topics.hosts, auto_offset_reset="earliest")) as consumer:
            consumer.assign([TopicPartition(name, 0)])
            [[message]] = eventually(lambda: consumer.poll(500)).values()
        admin.delete_topics([name])
    assert message.key.decode() == spell["id"]
    assert json.loads(message.value).items() >= (spell | {"event": "start", "stale": True}).items()


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ('kafka = {watch_topic = "precursor.readings"}', "watch_topic must differ"),
        ('kafka = {watch_topic = "a b"}', "may hold only letters"),
        ('kafka = {watch_topic = "w"}\nforecast = {enabled = false}', "needs the watch list"),
    ],
)
def test_a_topic_that_cannot_work_is_refused(tmp_path, settings, said):
    (tmp_path / "config.toml").write_text(CONFIG + settings)
    assert (
        said in precursor("run", "--config", tmp_path / "config.toml", "--follow", tmp_path, status=2).stderr
    )
