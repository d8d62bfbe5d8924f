"""A made-up road with named stations, in plain tables, and its replay inside the test's own process."""

from tests.monitors import config_of, replay
from tests.studies.area.small_area import CONFIG, tables

STREETS = ["Mill <b>Lane</b>", "", "Bridge St", "Quay", "Ferry Rd"]
_KINDS = {"debris": "1182-Trfc Collision-No Inj", "crash": "1125-Traffic Hazard"}


def write_town(folder, points=False):
    """Most incidents are hazards. Station B2 lacks its first five days."""
    readings, events, stations = tables(3)
    readings = readings[(readings.station != "B2") | (readings.time.dt.day >= 8)]
    events = events.assign(kind=events.kind.map(_KINDS))
    stations = stations.assign(name=STREETS)
    if points:
        stations = stations.assign(
            latitude=34 + stations.postmile / 69, longitude=stations.postmile / 300 - 118
        )
        # Two hot spots, for the map to pin.
        events.loc[:69, "postmile"] = [3, 9] * 35
    (folder / "data").mkdir()
    for name, table in (("readings", readings), ("incidents", events), ("stations", stations)):
        table.to_csv(folder / "data" / f"{name}.csv", index=False)
    return folder / "data"


def replayed(data, strict=False, **settings):
    config = config_of(CONFIG | {"simulated": True} | settings)
    return replay([data], config, strict=strict, details=True).snapshot


def survey_of(snapshot):
    return snapshot.views["overview"].details
