"""The warnings, the road and the incidents, as the report, the status page and the terminal show them."""

import json
import re
import shutil

import pandas as pd
import pytest

from monitor import PrecursorError
from monitor.studies.overview.words import rate_words
from tests.outputs import drawing_of, json_of, printed, report_of, results, with_results
from tests.programs import eventually, serving
from tests.reports.pages.browsing import (
    figures_in,
    launched,
    opened,
    plots_in,
    widths_that_scroll_sideways,
    words_in,
)
from tests.studies.area.small_area import CONFIG
from tests.studies.overview.towns import STREETS, replayed, survey_of, write_town

MISSPELT = [CONFIG["link"][0] | {"stations": ["A1", "A2", "A3", "A44"]}, CONFIG["link"][1]]


@pytest.fixture(scope="module")
def browser():
    with launched() as chromium:
        yield chromium


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    data = write_town(tmp_path_factory.mktemp("town"))
    (data / "more.csv").write_text("time,station,flow\nnever,A1,5\n2022-01-16 00:00,A1,5\n")
    return data


@pytest.fixture(scope="module")
def town(data):
    return replayed(data, link=MISSPELT)


@pytest.fixture(scope="module")
def page(browser, data, town):
    (file := data.parent / "report.html").write_text(report_of(town), "utf-8")
    with opened(browser, file.as_uri()) as page:
        yield page


def area_of(snapshot):
    return json_of(snapshot)["areas"][0]


def rows_in(element):
    return [row.locator("th, td").all_inner_texts() for row in element.locator("tbody tr").all()]


def test_the_top_names_the_misspelt_station_the_thin_one_and_the_skipped_row(page, town):
    for text in (page.inner_text("#warnings"), printed(town).partition("may bear on these results")[2]):
        assert 'no readings for station a44 (link "A")' in text
        assert re.search(r'B2 \(5\d%, link "B"\)', text)
        assert "more.csv: line 2" in text
    assert page.locator("#warnings").bounding_box()["y"] < page.locator(".conditions").bounding_box()["y"]


def test_each_stations_coverage_is_shown_with_the_lowest_first_and_again_on_its_link(page):
    rows = rows_in(page.locator("#stations > table"))
    assert [row[0].split()[0] for row in rows[:2]] == ["a44", "B2"]
    assert rows[0][1:4] == ["0%"] * 3
    assert page.locator("#stations tbody tr").count() == 6
    link = page.locator("article").first
    assert link.locator(".station.few").all_inner_texts() == ["a44 0%"]
    assert "Station a44 has few readings or none" in link.inner_text()


def test_strict_fails_on_a_station_that_no_file_names_or_whose_rows_are_blank(tmp_path):
    data = write_town(tmp_path)
    assert json_of(replayed(data, strict=True))["links"]
    with pytest.raises(PrecursorError, match=r'station a44 \(link "A"\).*--strict'):
        replayed(data, strict=True, link=MISSPELT)
    readings = pd.read_csv(data / "readings.csv")
    readings.assign(flow=readings.flow.mask(readings.station == "B1")).to_csv(
        data / "readings.csv", index=False
    )
    with pytest.raises(PrecursorError, match=r'station b1 \(link "B"\)'):
        replayed(data, strict=True)
    assert 'no readings for station b1 (link "B")' in printed(replayed(data))


def test_stations_with_no_speed_are_named_since_the_area_can_test_only_flow_there(tmp_path, town):
    readings = pd.read_csv((data := write_town(tmp_path)) / "readings.csv")
    readings.assign(speed=readings.speed.mask(readings.station > "B")).to_csv(
        data / "readings.csv", index=False
    )
    partial = replayed(data)
    assert area_of(partial)["conditions"][0]["cases"] < area_of(town)["conditions"][0]["cases"]
    assert "no speed readings from B1, B2, so an area can test only flow" in printed(partial)
    assert "no speed readings" not in printed(town)


def test_with_no_coordinates_the_road_is_a_strip_with_its_links_stations_and_incidents(page, town):
    def titles(shapes):
        return page.locator(f".road {shapes} title").all_text_contents()

    assert titles(".band") == ["A", "B"]
    assert (titles(".poor"), titles(".tick")[0]) == (["B2 Ferry Rd"], f"A1 {STREETS[0]}")
    assert sum(int(title.split()[0]) for title in titles(".bars")) == survey_of(town).total.incidents
    strip, station = (page.locator(name).first.bounding_box() for name in (".road svg", ".road .poor"))
    assert (station["x"] + station["width"] / 2 - strip["x"]) / strip["width"] == pytest.approx(
        10 / 14, abs=0.01
    )


def test_the_usual_speed_is_drawn_by_postmile_and_time_with_the_incidents_on_it(page, town):
    plots = plots_in(page.locator("#roads"))
    assert list(plots) == ["5-N: usual speed on weekdays", "5-N: usual speed on weekends"]
    for words in plots.values():
        assert {
            "Postmile (miles)",
            "Speed (mph)",
            "12:00",
            "Collision",
            "Other kind",
            "Simulated data",
        } <= set(words)
    drawn = re.findall(r"the (\d+) incidents", " ".join(page.locator("#roads figcaption").all_inner_texts()))
    assert sum(map(int, drawn)) == survey_of(town).total.incidents


def test_with_coordinates_there_is_a_map_and_in_metric_units_no_mile(browser, tmp_path):
    town = replayed(write_town(tmp_path, points=True), units="metric", variables=["speed"])
    (file := tmp_path / "report.html").write_text(report_of(town), "utf-8")
    with opened(browser, file.as_uri()) as page:
        plots = plots_in(page.locator("#map, #roads"))
        assert {"Station", "Incidents", "Few readings", "5", "5 km"} <= set(plots["Map"])
        assert page.locator("#map").get_by_role("link", name="Hot spot").count() == 2
        page.locator("#map").get_by_role("link", name="Hot spot 2", exact=True).click()
        assert page.inner_text(".spot:target h3").startswith("2. ")
        page.get_by_role("link", name="Back to the places").click()
        assert page.inner_text(":target") == "Hot spots"
        assert {"Postmile (km)", "Speed (km/h)"} <= set(plots["5-N: usual speed on weekdays"])
        assert page.locator(".road").count() == 0
        assert "per million vehicle-km" in page.inner_text("#incidents")
        pictures = [words_in(image.get_attribute("src")) for image in page.locator("img").all()]
        everything = f"{page.text_content('main')} {pictures} {printed(town)} {area_of(town)['summary']}"
        assert re.findall(r"\bmiles?\b|mph", everything) == []


def test_a_link_on_a_strip_leads_to_its_row(page):
    page.locator("#roads").get_by_role("link", name="B", exact=True).click(position={"x": 3, "y": 2})
    assert page.inner_text("tr:target bdi") == "B"


def test_links_have_their_cross_streets_beside_their_names_as_text(page, town):
    streets = f"{STREETS[0]} to Bridge St"
    assert page.locator(".ranking th small").all_inner_texts() == [streets, "Quay to Ferry Rd"]
    assert page.locator("article h2 small").first.inner_text() == streets
    assert f"- A ({streets}): " in printed(town)


def test_the_incidents_are_shown_by_kind_hour_and_place_with_their_rates(page, town):
    survey, total = survey_of(town), survey_of(town).total
    hazards = survey.kinds["1125"]
    for text in (page.inner_text("#what"), printed(town)):
        assert re.search(f"Only {total.collisions} of the {total.incidents} incidents.* are collisions", text)
    assert f"{hazards.incidents} traffic hazard (1125)" in printed(town)
    kind, count, *rate = rows_in(page.locator("#kinds"))[0]
    assert (kind, count.split()[0], *rate) == (
        "traffic hazard (1125)",
        str(hazards.incidents),
        *rate_words(hazards),
    )
    assert {row[0][0]: tuple(row[1:]) for row in rows_in(page.locator("#places"))} == {
        name: (str(link.tally.incidents), *rate_words(link.tally)) for name, link in survey.links.items()
    }
    plots = plots_in(page.locator("#incidents"))
    assert {"Collisions", "Other kinds"} <= set(plots["Incidents by hour"])
    assert {"Per million vehicle-miles", "95% interval"} <= set(plots["The rate by hour"])
    assert widths_that_scroll_sideways(page) == []


def test_the_area_has_its_plots_and_accounts_for_every_incident(page, town):
    area = page.locator(".area")
    assert list(plots_in(area)) == [
        *("Rate ratios", "Speed around the incidents", "Flow around the incidents"),
        *("The ratio by lead time", "The evidence over time"),
    ]
    counts = [int(count.replace("\N{MINUS SIGN}", "-")) for count in figures_in(area).values()]
    assert counts[0] == 110
    assert counts[0] + sum(count for count in counts if count < 0) == counts[-1] == area_of(town)["cases"]


def test_links_that_all_have_too_little_data_are_not_ranked(page, town):
    assert page.locator(".ranking i, article h2 i, .ranking u").count() == 0
    assert "not ranked" in page.inner_text("#links")
    assert all(re.search(r"about \d+ more weeks?", row[1]) for row in rows_in(page.locator(".ranking")))
    for links in (results(town), results(town)[::-1]):
        shown, names = with_results(town, link=links), [link.name for link in links]
        html = report_of(shown, drawing_of()).partition('id="links"')[2]
        assert re.findall(r'<th scope="row">.*?<bdi>(.*?)</bdi>', html) == names
        assert re.findall(r"(?m)^(\w) +flow", printed(shown)) == names


def test_a_service_shows_the_same_once_a_page_asks(browser, data, page, tmp_path):
    shutil.copytree(data, tmp_path / "data")
    links = "".join(
        "[[link]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in link.items())
        for link in MISSPELT
    )
    (tmp_path / "c.toml").write_text(
        f"simulated = true\nincidents_complete = [2022-01-01, 2022-01-31]\n{links}"
    )
    with serving("run", "--follow", tmp_path / "data", "--config", tmp_path / "c.toml") as service:
        assert "being read from the store" in service.get("/")
        eventually(lambda: 'id="awaited"' not in service.get("/"))
        with opened(browser, service.url + "/?paused=1") as live:
            assert 'no flow readings from a44 (link "A")' in live.inner_text("#warnings")
            assert "more.csv: line 2" in live.inner_text("#warnings")
            for part in ("#roads", "#incidents", "#stations"):
                ours, theirs = (re.sub(' href=".*?"', "", one.inner_html(part)) for one in (live, page))
                assert ours == theirs
            assert widths_that_scroll_sideways(live) == []
