import csv
import json
import re
import subprocess
from types import SimpleNamespace

import geojson
import numpy as np
import pandas as pd
import pytest
from rich.console import Console

import monitor
from tests.programs import eventually, fetch, precursor, serving, tool
from tests.reports.pages.browsing import launched, opened, plots_in, widths_that_scroll_sideways
from tests.studies.hot_spots.one_road import CONFIG, PLANTED, tables, written

MARKUP, FORMULA = "<script>alert(1)</script> & <b>", '=HYPERLINK("x")'
# The glossary's words that a manager would have to look up.
JARGON = (
    "station|postmile|metadata|slot|reading|variable|flow|occupancy|imputed|feed|link|corridor|area|window"
    "|closed|like day|like place|block|state|lag|case|control|condition|ratio|interval|alert|verdict|gap"
    "|value|replay|cell"
)


@pytest.fixture(scope="module")
def browser():
    with launched() as chromium:
        yield chromium


@pytest.fixture(scope="module")
def files(frames, tmp_path_factory):
    folder = tmp_path_factory.mktemp("hot_spots")
    stations = frames[2].replace({"D Street": MARKUP, "G Street": FORMULA})
    call = written(folder, (*frames[:2], stations), '[hot_spots]\ncost = 20000\ncurrency = "<i>"')
    names = {"--hot-spots": "data/spots.csv", "--report": "report.html", "--brief": "brief.html"}
    printed = precursor(
        "replay", *call, *(part for flag, name in names.items() for part in (flag, folder / name))
    )
    again = precursor("replay", *call, "--hot-spots", folder / "spots.GeoJSON", "--json")
    return SimpleNamespace(
        folder=folder, call=call, printed=printed.stdout, document=json.loads(again.stdout)
    )


def test_the_terminal_the_json_and_the_csv_agree_and_names_stay_text(files):
    first = files.document["areas"][0]["hot_spots"]["windows"][0]
    with (files.folder / "data/spots.csv").open(newline="") as stream:
        rows = list(csv.DictReader(stream))
    [row] = [row for row in rows if (row["type"], row["rank"]) == ("window", "1")]
    assert [float(row[key]) for key in ("observed", "expected", "cost_per_year")] == [
        first[key] for key in ("observed", "expected", "cost_per_year")
    ]
    assert re.search(
        rf"5-N {first['postmiles'][0]}-.* {first['observed']} +{first['expected']:.1f} .*marked",
        files.printed,
    )
    assert MARKUP in files.printed and first["cross_streets"] == MARKUP
    assert {row["cross_streets"] for row in rows if row["station"] == "s6" and row["type"] == "stretch"} == {
        "'" + FORMULA
    }
    # The file of the first run lay among the second's inputs.
    assert files.document["skipped"] == {"unknown_file": 1}


def test_on_a_narrow_screen_no_figure_or_place_is_cut_in_two(result):
    out, first = Console(width=80, record=True), result.to_dict()["areas"][0]["hot_spots"]["windows"][0]
    result._snapshot.views["hot_spots"].print(out, result._snapshot, 30)
    low, high = first["postmiles"]
    assert re.search(rf"5-N {low}-{high} .* {first['observed']} +{first['expected']:.1f} ", out.export_text())


def test_another_library_reads_the_geojson_and_each_line_lies_at_its_postmiles(files):
    found = geojson.loads((files.folder / "spots.GeoJSON").read_text("utf-8"))
    assert found.is_valid and len(found.features) == len(pd.read_csv(files.folder / "data/spots.csv"))
    assert FORMULA in {feature.properties["cross_streets"] for feature in found.features}
    for feature in found.features:
        ends = np.clip([feature.properties["postmile_from"], feature.properties["postmile_to"]], 10, 23)
        longitudes, latitudes = np.array(list(geojson.utils.coords(feature))).T
        assert set(longitudes) == {-122} and (latitudes[[0, -1]] - 37) * 111.19 == pytest.approx(
            ends, abs=1e-3
        )


def test_a_place_has_no_geometry_where_its_stations_have_no_coordinates_or_wrong_ones(frames, tmp_path):
    stations = frames[2].copy()
    stations.loc[:3, ["latitude", "longitude"]] = np.nan
    stations.loc[7, "longitude"] = -100
    precursor(
        "replay", *written(tmp_path, (*frames[:2], stations)), "--hot-spots", tmp_path / "spots.geojson"
    )
    found = geojson.loads((tmp_path / "spots.geojson").read_text())
    shapes = {
        one.properties["station"]: one.geometry
        for one in found.features
        if one.properties["type"] == "stretch"
    }
    assert found.is_valid and [shapes[f"s{at}"] for at in range(4)] == [None] * 4
    assert all(x == -122 for at in (4, 5, 6) for x, _ in shapes[f"s{at}"].coordinates)


def test_in_the_report_each_place_is_pinned_and_leads_to_its_hours_kinds_and_speed(files, frames, browser):
    windows = files.document["areas"][0]["hot_spots"]["windows"]
    with opened(browser, (files.folder / "report.html").as_uri()) as page:
        section = page.locator("#hot-spots")
        assert MARKUP in section.inner_text() and not section.locator("script, i").count()
        assert {"1", "2"} <= set(plots_in(page.locator("#map"))["Map"])
        assert section.locator(".pin.marked").all_text_contents() == ["1", "2"]
        for address in section.locator("a[href]").evaluate_all("all => all.map(a => a.getAttribute('href'))"):
            assert page.locator(address).count() == 1
        assert not page.locator("#spot-1-window-5").is_visible()
        section.locator(".pin", has_text="5").click()
        assert page.locator("#spot-1-window-5").is_visible()
        inside = frames[1][frames[1].postmile.between(*windows[0]["postmiles"], inclusive="left")]
        kinds, text = inside.kind.value_counts(), page.locator("#spot-1-window-1").inner_text()
        assert f"{kinds['crash']} crash; {kinds['debris']} debris" in text
        assert "weekdays 15:00\N{EN DASH}20:00" in text and "lowest from 17:00, at 40" in text
        assert widths_that_scroll_sideways(page) == []


def test_a_service_shows_what_a_replay_does_also_after_a_late_incident(files, frames, tmp_path):
    link = '[[link]]\nname = "all"\nfreeway = 5\ndirection = "N"\npostmiles = [9, 25]\n'
    data, *config = written(
        tmp_path, (frames[0], frames[1][:-20], frames[2]), f'metadata = "data/stations.csv"\n{link}'
    )
    with serving("run", "--follow", data, *config) as service:

        def shown():
            return next((area["hot_spots"] for area in service.status()["areas"]), {})

        before = eventually(lambda: shown().get("incidents"))
        frames[1][-20:].to_csv(data / "late.csv", index=False)
        eventually(lambda: shown()["incidents"] == before + 20)
        assert shown() == monitor.replay(data, config=config[1]).to_dict()["areas"][0]["hot_spots"]
        first = shown()["windows"][0]
        [(key, value), *_] = (
            one for one in service.metrics().items() if one[0][0] == "precursor_hot_spot_expected_per_year"
        )
        assert "(D Street)" in key[2] and value == pytest.approx(first["expected_per_year"], abs=0.01)
        address = re.search(r'1\. <a href="(\?spot=[^"]+)"', service.get("/"))[1]
        eventually(lambda: "lowest from 17:00" in service.get(f"/{address}"))
        assert fetch(f"{service.url}/?spot=gone")[0] == 404
        assert "Where and when to look first" in service.get("/?brief=1")


def printed(browser, path):
    """Its text, once it has printed on one sheet of either size."""
    with opened(browser, path.as_uri()) as page:
        sheets = [page.pdf(format=size) for size in ("A4", "Letter")]
        assert widths_that_scroll_sideways(page) == []
    for sheet in sheets:
        text = subprocess.run(
            [tool("pdftotext"), "-", "-"], input=sheet, capture_output=True, check=True
        ).stdout.decode()
        assert text.count("\f") == 1 and "Made by Precursor" in text
    assert not re.findall(rf"(?i)\b(?:{JARGON})s?\b(?!\()", text)
    return " ".join(text.split())


def test_the_brief_has_the_places_the_times_the_stake_and_the_caution_on_one_sheet(files, browser):
    text, windows = (
        printed(browser, files.folder / "brief.html"),
        files.document["areas"][0]["hot_spots"]["windows"],
    )
    for low, high in (window["postmiles"] for window in windows[:5]):
        assert f"km {low} to {high}" in text and "Route 5 northbound" in text
    assert f"About {round(sum(one['expected_per_year'] for one in windows[:2]), -2):,.0f}" in text
    for words in (
        "<script>",
        "weekdays 15:00",
        "About <i>",
        "unclear",
        "seasons are not allowed for",
        "not why",
    ):
        assert words in text


def test_the_fullest_brief_still_takes_one_sheet(tmp_path, browser):
    readings, events, stations = tables(days=7, incidents=40, planted=(60, 0))
    roads = [f"{letter * 60} Parkway" for letter in "MWQDG"]
    frames = [
        pd.concat(readings.assign(station=readings.station + road[0]) for road in roads),
        pd.concat(events.assign(freeway=road, kind=events.kind * 40) for road in roads),
        pd.concat(
            stations.assign(freeway=road, station=stations.station + road[0], name="W" * 200)
            for road in roads
        ),
    ]
    config = CONFIG | {"simulated": True, "hot_spots": {"cost": 1e9, "currency": "W" * 12}}
    monitor.replay(*frames, config=config).brief(tmp_path / "brief.html")
    assert "Simulated data" in printed(browser, tmp_path / "brief.html")


@pytest.mark.parametrize(
    ("incidents", "placed", "advice"),
    [
        (150, True, "no kilometre stands out .* Collect a full year"),
        (8, True, r"at least 20 incidents.* collect about \d+ more days"),
        (150, False, "Collect each detector's and each incident's road"),
    ],
)
def test_where_the_data_supports_no_ranking_the_brief_says_what_to_collect(
    tmp_path, browser, incidents, placed, advice
):
    readings, events, stations = tables(3, days=7, incidents=incidents, planted=(0, 0))
    readings["flow"] = readings.speed.round() + readings.index % 7
    frames = (readings, events, stations) if placed else (readings, events[["time"]].assign(link="s1"))
    found = monitor.replay(*frames, config=CONFIG)
    found.brief(tmp_path / "brief.html")
    text = printed(browser, tmp_path / "brief.html")
    assert "cannot yet say where to act" in text and re.search(advice, text) and "at stake" not in text
    assert not found.hot_spots.marked.any()


def test_the_brief_of_real_crashes_gives_the_finding_and_its_checks_in_plain_words(
    shared_data, tmp_path, browser
):
    config = {"units": "metric", "timezone": "Asia/Taipei", "postmiles_rise": ["S", "E"]}
    (found := monitor.replay(shared_data / "taiwan/south", config=config)).brief(tmp_path / "brief.html")
    whole, places = found.to_dict()["areas"][0]["hot_spots"]["congestion_share"], found.hot_spots
    assert whole == pytest.approx(0.37, abs=0.03)
    for _, own in places.groupby("type"):
        mean = np.nan if own.type.iloc[0] == "window" else whole
        assert np.average(own.congestion_share, weights=own.expected) == pytest.approx(
            mean, abs=0.05, nan_ok=True
        )
    text = printed(browser, tmp_path / "brief.html")
    assert "Incident risk depends on the traffic" in text and "3.7 times as frequent" in text
    assert "Late reports do not explain it" in text and "unclear" not in text
    assert f"About {whole:.0%} of all the incidents go with congestion" in text


def test_overlapping_areas_list_a_place_once_in_the_brief(frames, tmp_path):
    areas = [
        {"name": name, "freeway": 5, "direction": "N", "postmiles": [9, end]}
        for name, end in (("a", 25), ("b", 19))
    ]
    monitor.replay(*frames, config=CONFIG | {"area": areas}).brief(tmp_path / "brief.html")
    spans = re.findall(r"km ([\d.]+) to ([\d.]+)", (tmp_path / "brief.html").read_text("utf-8"))
    assert [sum(float(low) < at < float(high) for low, high in spans) for at in PLANTED] == [1, 1]


def test_with_the_areas_switched_off_the_flags_say_so_before_reading(tmp_path):
    (tmp_path / "off.toml").write_text("[areas]\nenabled = false")
    for flag in ("--brief", "--hot-spots"):
        done = precursor(
            "replay", tmp_path, "--config", tmp_path / "off.toml", flag, tmp_path / "out", status=2
        )
        assert f"{flag} needs the areas" in done.stderr
