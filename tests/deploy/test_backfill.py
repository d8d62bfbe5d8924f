"""`replay --history`, promtool's backfill and the dashboards' queries, with no monitor running."""

import re
import time
from datetime import date, timedelta
from random import Random

import pytest

from tests.deploy import risky_road
from tests.deploy.grafana import Viewer, empty, targets
from tests.deploy.risky_road import ODD_NAME
from tests.deploy.servers import DEPLOY, passes, prometheus
from tests.pems import station_day, written
from tests.programs import precursor

DAY, DAYS = 86_400, 400
# The second would match the third if it were read as a pattern.
NAMES = (ODD_NAME, "I.5", "I-5")
ONLY_LIVE = {
    *("Spells to watch", "Expected incidents", "Silent stations", "The forecast's score"),
    "Monitor",
    "Source",
    "Data up to",
    "Alerts",
    "Records read",
    "Skipped",
    "Kafka lag",
    "Unusual risk now",
    "Each area's top kilometres",
}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("backfill")
    for number in range(DAYS):
        for name, text in risky_road.files(number, date.today() - timedelta(DAYS + 2)):
            written(folder / "files" / name, text)
    # An area's rate ratio needs traffic that varies within a day, and incidents both in a condition and out.
    days = [date.today() - timedelta(back) for back in range(3, DAYS + 3)]
    random = Random(0)
    evenings = (station_day(day, {400001: random.randrange(100, 200)}, "17:00", 12) for day in days)
    written(folder / "files/evenings", "".join(evenings))
    written(folder / "files/more", "time,link\n" + "".join(f"{day} 17:42,I-5\n" for day in days[::2]))
    config = written(folder / "links.toml", risky_road.config(*NAMES))
    precursor("replay", folder / "files", "--config", config, "--history", folder / "history.om")
    manual = (DEPLOY.parent / "docs/deployment.md").read_text("utf-8")
    command = re.search(r"(?m)^promtool tsdb create-blocks-from .*", manual)[0]
    passes(*command.split(), cwd=folder)
    (folder / "blocks").rename(folder / "data")
    with prometheus(folder, {}) as running:
        yield running


def test_a_dashboards_query_returns_a_year_old_point(server):
    viewer = Viewer(server, 500 * DAY, ODD_NAME)
    ((_, days),) = viewer.sees(targets()["link", "Closed days", "A"])
    ((_, evidence),) = viewer.sees(targets()["link", "Evidence over time", "A"])
    year_ago = max(when for when in days if when <= time.time() - 365 * DAY)
    # Which day had closed last depends on the hour and the zone.
    assert days[year_ago] == pytest.approx(DAYS + 2 - 365, abs=2)
    assert evidence[year_ago] > 0
    assert (min(days.values()), max(days.values())) == (1, DAYS)


@pytest.mark.parametrize("days", [90, 3650])
def test_every_panel_but_those_of_a_running_monitor_shows_the_history(server, days):
    seen = Viewer(server, days * DAY, ODD_NAME).everything()
    assert empty(seen) == {place for place in seen if place[1] in ONLY_LIVE}


@pytest.mark.parametrize("name", NAMES)
def test_a_picked_name_stays_text_and_selects_that_link_alone(server, name):
    viewer = Viewer(server, 90 * DAY, name)
    assert viewer.offered()["link"] == set(NAMES)
    shown = [viewer.sees(target) for place, target in targets().items() if place[0] == "link"]
    assert {labels["link"] for series in shown for labels, _ in series if "link" in labels} == {name}
