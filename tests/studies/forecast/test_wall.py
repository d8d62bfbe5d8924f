"""The wall in a browser, against the real service."""

import re
from contextlib import contextmanager
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

from tests.programs import fetch, free_port, started
from tests.reports.pages.browsing import launched
from tests.studies.forecast.road import calm

ODD_NAME = "<b>Elm</b> & <script>alert(1)</script>"
PATIENT = {"timeout": 90_000}


@pytest.fixture(scope="module")
def browser():
    with launched() as chromium:
        yield chromium


class Feed:
    """The road in a followed folder. Its day 16 is today, in a zone where it is now between 12 and 13."""

    def __init__(self, folder, road, days):
        self.folder, self.road, self.listen = folder, road, f"127.0.0.1:{free_port()}"
        zone = f"Etc/GMT{datetime.now(ZoneInfo('UTC')).hour - 12:+}"
        now = datetime.now(ZoneInfo(zone))
        self.slot, self.shift = now.hour * 12 + now.minute // 5, now.date() - datetime(2024, 1, 17).date()
        readings, incidents, stations = road.frames(days[:16])
        (folder / "in").mkdir()
        self.write("history", readings)
        self.write("incidents", incidents)
        stations.assign(name=ODD_NAME).to_csv(folder / "in/stations.csv", index=False)
        link = 'name = "N"\nfreeway = 7\ndirection = "N"\npostmiles = [0, 40]'
        (folder / "config.toml").write_text(f'units = "metric"\ntimezone = "{zone}"\n[[link]]\n{link}\n')

    def write(self, name, table):
        table.assign(time=table.time + self.shift).to_csv(hidden := self.folder / f"in/.{name}", index=False)
        hidden.rename(self.folder / f"in/{name}.csv")

    def give(self, first, end, **traffic):
        """Slots count from now."""
        day = self.road.frames([calm(self.road, 16, **traffic)])[0].iloc[
            12 * (self.slot + first) : 12 * (self.slot + end)
        ]
        self.write(f"today{first}", day.assign(time=day.time + timedelta(16)).dropna())

    @contextmanager
    def serving(self):
        places = ("--follow", "in", "--state", "state", "--listen", self.listen)
        with started("run", "--config", "config.toml", *places, cwd=self.folder) as service:
            service.wait(bool)
            yield service


def test_the_wall_follows_a_feed_in_place_and_outlasts_the_service(browser, tmp_path, road, days):
    feed, asked = Feed(tmp_path, road, days), set()
    feed.give(-140, -20)
    page = browser.new_page(viewport={"width": 1920, "height": 1080})
    page.on("request", lambda request: asked.add(request.url))
    banner, headline, spells = page.locator(".banner:visible"), page.locator("h1"), page.locator("#spells li")
    with feed.serving() as service:
        page.goto(service.url + "/wall")
        page.evaluate("window.neverReloaded = true")
        expect(banner).to_contain_text("The feed has stopped. This is the last state, from 2")
        expect(headline).to_have_text("No spell to watch")

        feed.give(-20, -1)
        expect(banner).to_have_count(0, **PATIENT)
        expect(headline).to_have_text("No spell to watch")
        assert spells.count() == page.locator("#roads .unknown").count() == 0

        feed.give(-1, 0, jam=(4, 5), slots=slice(0, 288))
        expect(headline).to_have_text("1 spell to watch", **PATIENT)
        since = f"{(feed.slot - 1) // 12}:{(feed.slot - 1) % 12 * 5:02}"
        place = rf"7-N km [\d.]+ to [\d.]+ at {re.escape(ODD_NAME)}"
        assert re.fullmatch(
            rf"1 {place} Speed fell to 30 km/h [\d.]+\N{{MULTIPLICATION SIGN}} usual since {since}",
            " ".join(spells.inner_text().split()),
        )
        expect(page.locator("#roads .spell")).to_have_text("1")
        assert page.evaluate("document.documentElement.scrollHeight <= innerHeight")
        assert page.locator(".place").evaluate("one => parseFloat(getComputedStyle(one).fontSize)") >= 36
        shown = page.locator("#spells").inner_html()

    expect(banner).to_contain_text("No answer from the service since", **PATIENT)
    assert page.locator("#spells").inner_html() == shown
    with feed.serving() as service:
        expect(banner).to_have_count(0, **PATIENT)
        assert page.locator("#spells").inner_html() == shown
        assert fetch(service.url + "/wall?area=elsewhere")[0] == 404
    assert page.evaluate("window.neverReloaded") and asked == {f"http://{feed.listen}/wall"}


def test_silent_stations_are_drawn_as_unknown_and_named(browser, tmp_path, road, days):
    feed = Feed(tmp_path, road, days)
    feed.give(-140, 0, silent=range(1, 12), since=feed.slot - 10)
    with feed.serving() as service, browser.new_page(viewport={"width": 1280, "height": 720}) as page:
        page.goto(service.url + "/wall")
        expect(page.locator("h1")).to_have_text("No spell at 1 of 12 stations")
        expect(page.locator("#silent")).to_contain_text(
            "11 of 12 stations are silent, so the risk there is unknown: S01, S02"
        )
        unknown, track = (
            page.locator(f"#roads .{name}").bounding_box()["width"] for name in ("unknown", "track")
        )
        assert unknown / track == pytest.approx(road.km[1:].sum() / road.km.sum(), abs=0.01)
        assert page.evaluate("document.documentElement.scrollHeight <= innerHeight")
