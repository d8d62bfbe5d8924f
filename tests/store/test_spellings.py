"""Earlier releases stored a road in Chinese as its file spelled it."""

from stream_sources.records import DAY, Finished, Incident, Incidents, Metadata, Origin, Progress, Station
from stream_sources.source import Begin, End
from tests.monitors import Monitor
from tests.pems import station_day

CONFIG = '[[link]]\nname = "A"\nfreeway = "國道1號"\ndirection = "南向"\npostmiles = [1, 5]\n'
START = 19_005 * DAY


def test_what_they_stored_still_lies_on_the_link(tmp_path):
    road = {"freeway": "國道1號", "direction": "南向", "postmile": 2.0}
    records = [
        Metadata((Station("400001", mainline=True, **road),)),
        Incidents((Incident(START + 7 * 3600, **road),)),
        Progress("incidents", START, START + DAY, stated=True, corridor="國道1號-南向"),
        Finished(START, START + DAY - 1),
    ]
    earlier = Monitor(tmp_path, CONFIG.replace("name", "stations = [400001]\nname"), tmp_path / "state")
    earlier.take([Begin(Origin("old"), "old", "incident table"), *records, End()])
    earlier.feed("day", station_day("2022-01-13", {400001: 1})).close()
    watched = Monitor(tmp_path, CONFIG, tmp_path / "state")
    assert watched.days()["2022-01-13"].incident.time == START + 7 * 3600
    watched.close()
