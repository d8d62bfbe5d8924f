"""The real data, against answers from a separate implementation."""

import csv
import json
import tomllib

import pytest

from tests.programs import precursor, replayed


@pytest.mark.parametrize("name", ["default", "all_day_collisions", "sr55"])
def test_orange_gives_the_expected_gaps_and_warns_of_the_empty_download(shared_data, name):
    folder = shared_data / "orange"
    done = precursor("replay", folder / "downloads", "--config", folder / f"{name}.toml", "--json")
    result = json.loads(done.stdout)
    found = {
        link["name"]: {
            test["variable"]: {"gap": pytest.approx(test["gap"], abs=1e-8), "cases": test["cases"]}
            for test in link["tests"]
        }
        for link in result["links"]
    }
    assert found == json.loads((folder / "expected.json").read_text())[name]
    [empty] = [path for path in (folder / "downloads").rglob("*") if not path.stat().st_size]
    assert result["skipped"] == {"empty_file": 1} and f"warning: {empty}: is empty" in done.stderr


def test_orange_with_no_config_has_all_eight_directions_and_too_little_data(shared_data):
    links = replayed(shared_data / "orange/downloads")["links"]
    with_gap = {link["name"].split()[0] for link in links if link["tests"][0]["gap"]}
    assert with_gap == {"5-N", "5-S", "22-E", "22-W", "55-N", "55-S", "57-N", "57-S"}
    assert {link["tests"][0]["verdict"] for link in links} == {"too little data"}


@pytest.mark.parametrize(
    ("events", "cases", "gap", "alert"),
    [("game_ends.csv", 78, 0.207618761, True), ("game_starts.csv", 79, 0.035177134, False)],
)
def test_game_ends_at_dodger_stadium_raise_an_alert_and_starts_never_do(
    shared_data, events, cases, gap, alert
):
    folder = shared_data / "dodgers"
    [link] = replayed(folder / "readings.csv", folder / events, "--config", folder / "dodgers.toml")["links"]
    [test] = link["tests"]
    assert (test["cases"], test["gap"]) == (cases, pytest.approx(gap, abs=1e-8))
    assert test["alert"] == (test["first_alert"] is not None) == (test["effect"] is not None) == alert


def test_method_1_gives_the_first_releases_evidence(shared_data, tmp_path):
    folder, config = shared_data / "dodgers", tmp_path / "dodgers.toml"
    config.write_text("alerts.method = 1\n" + (folder / "dodgers.toml").read_text())
    [link] = replayed(folder / "readings.csv", folder / "game_ends.csv", "--config", config)["links"]
    [test] = link["tests"]
    assert (test["e_value"], test["first_alert"]) == (
        pytest.approx(463198466.07820684, rel=1e-12),
        "2005-05-20",
    )
    assert (test["effect"]["rate_ratio"], test["effect"]["interval"]) == (8.649, [4.832, 16.35])


@pytest.mark.parametrize("name", ["d04_text_meta_2021_03_19.txt", "d04_text_meta_2025_10_16.txt"])
def test_init_on_a_district_puts_no_station_and_no_postmile_on_two_links(shared_data, tmp_path, name):
    metadata, config = shared_data / "samples/meta" / name, tmp_path / "links.toml"
    precursor("init", metadata, "--out", config)
    precursor("inspect", metadata, "--config", config)
    links = tomllib.loads(config.read_text())["link"]
    with metadata.open() as lines:
        rows = csv.DictReader(lines, delimiter="\t", quoting=csv.QUOTE_NONE)
        mainline = sorted(int(row["ID"]) for row in rows if row["Type"] == "ML")
    assert sorted(station for link in links for station in link["stations"]) == mainline
    for link in links:
        road = [
            at for at in links if (at["freeway"], at["direction"]) == (link["freeway"], link["direction"])
        ]
        low, high = link["postmiles"]
        assert [at for at in road if at["postmiles"][0] <= high and low <= at["postmiles"][1]] == [link]


def test_taiwans_only_warnings_are_for_three_dead_gantries_and_the_way_its_postmiles_rise(shared_data):
    folder = shared_data / "taiwan"
    result = replayed(folder / "south", "--config", folder / "taiwan.toml")
    *gantries, area = result["warnings"]
    assert result["skipped"] == {} and all("flow is 0 all day" in note["text"] for note in gantries)
    assert [note["place"] for note in gantries] == [f"station 01F{at}S" for at in (3460, 3535, 3686)]
    assert area["place"] == 'area "all"' and area["text"].endswith('set postmiles_rise = ["S", "E"]')
