import json

import pytest

from monitor.service.playback import Playback
from stream_sources.records import DAY, SLOT
from tests.programs import eventually, precursor, serving
from tests.studies.forecast.road import FIRST, Fed, Road, calm

ROAD = Road()
DAYS = [*map(ROAD.day, range(16)), calm(ROAD, 16, (4, 5), slice(144, 168)), ROAD.day(17)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("history")
    for number, table in enumerate(ROAD.frames(DAYS)):
        table.to_csv(folder / f"{number}.csv", index=False)
    return folder


def test_playing_gives_each_slot_when_it_has_ended_and_in_the_end_what_the_history_gives():
    history, live, clock = Fed(ROAD).history(DAYS), Fed(ROAD), [0.0]
    start = (FIRST + 16) * DAY + 143 * SLOT
    links = history.pipeline.calendar.links
    source = Playback(history.store, history.config, links, start, 60, lambda: clock[0], lambda _: None)

    def after(seconds):
        clock[0] += seconds
        return live.take(source.poll(0.5)).route(source.now())

    seen = [after(seconds) for seconds in (0, 0, 4.9, 0.2, 5)]
    assert [one["time"][11:] for one in seen] == ["11:50", "11:50", "11:50", "11:55", "12:00"]
    assert [len(one["spells"]) for one in seen] == [0, 0, 0, 0, 1] and not any(one["stale"] for one in seen)
    assert live.forecast()["days"] == 2 and not live.store.incidents(FIRST + 17)
    assert [after(1440)["stale"] for _ in range(2)] == [False, True]
    assert [live.document()[key] for key in ("links", "areas")] == [
        history.document()[key] for key in ("links", "areas")
    ]


def test_the_command_serves_old_days_as_fresh_and_says_so_on_every_page(folder):
    with serving(
        "play", folder, "--units", "metric", "--from", "2024-01-17 12:05", "--speed", 300
    ) as service:
        first = json.loads(service.get("/api/watch"))
        assert first["played"] and not first["stale"] and first["time"] >= "2024-01-17 12:00"
        link = service.status()["links"][0]["name"].replace(" ", "+")
        for path in ("/wall", "/", f"/?link={link}"):
            assert "History played back" in service.get(path)
        assert service.status()["played"] and ("precursor_watch_spells", "all") in service.metrics()
        eventually(lambda: json.loads(service.get("/api/now"))["time"] > first["time"])


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (("--from", "2024-03-01"), "which run from 2024-01-01 to 2024-01-18"),
        (("--from", "01/02/2024"), "--from must be a date with the year first"),
        (("--from", "2024-01-17", "--speed", "0"), "--speed must be from"),
        (("--from", "2024-01-17", "--speed", "nan"), "--speed must be from"),
    ],
)
def test_a_start_or_a_speed_that_cannot_be_played_is_refused(folder, flags, said):
    assert said in precursor("play", folder, *flags, status=2).stderr
