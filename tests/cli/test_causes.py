"""Messages that name the cause."""

import tomllib

import pytest

import monitor
from monitor.config.suggestions import nearest
from tests.monitors import LINK, OTHER_LINK
from tests.pems import METADATA_HEADER, chp_day, metadata_line, station_day, written
from tests.programs import precursor, replayed, serving

DAY = "2022-01-13"


@pytest.fixture
def folder(tmp_path):
    written(tmp_path / "in/readings", station_day(DAY, {400001: 1, 400002: 1, 400003: 1}))
    written(tmp_path / "in/chp", chp_day(DAY, "07:07"))
    written(tmp_path / "in/meta", METADATA_HEADER + metadata_line(400001, 2.4) + metadata_line(400002, 3))
    return tmp_path / "in"


def error(*paths, config=""):
    with pytest.raises(monitor.PrecursorError) as caught:
        monitor.replay(*paths, config=tomllib.loads(config))
    return str(caught.value)


def warnings(*paths, config):
    return "\n".join(monitor.replay(*paths, config=tomllib.loads(config)).warnings)


@pytest.mark.parametrize("links", ["", LINK])
def test_a_misspelt_variable_gets_the_right_one_alone_or_beside_another(folder, links):
    assert 'did you mean "speed"' in error(folder, config=f'variables = ["sped"]\n{links}')
    assert 'did you mean "speed"' in warnings(folder, config=f'variables = ["flow", "sped"]\n{links}')
    assert "did you mean" not in error(folder, config=f'variables = ["visibility"]\n{links}')


def test_a_misspelt_column_or_kind_gets_the_right_one(folder):
    written(folder / "rain.csv", f"time,station,flow,rainfall\n{DAY} 07:00,400001,1,2\n")
    assert 'did you mean "rainfall"' in error(folder, config=f'variables = ["rainfal"]\n{LINK}')
    assert 'did you mean "collisions"?' in error(folder, config=f'incidents = "colisions"\n{LINK}')


@pytest.mark.parametrize(
    ("files", "config"), [(["readings"], ""), (["readings"], LINK), (["readings", "meta"], "")]
)
def test_readings_alone_ask_for_incidents(folder, files, config):
    assert "add the incidents of the same days" in error(*(folder / name for name in files), config=config)


def test_a_link_that_matches_nothing_is_shown_the_roads_and_postmiles_that_were_found(folder):
    far = LINK.replace("[1.0, 4.0]", "[51.0, 54.0]")
    assert '"A" is 580 E at postmiles 51 to 54, while they lie on 580 E at postmile 2.5' in error(
        folder, config=far
    )
    bare = far.replace("stations = [400001, 400002]", "")
    assert "the metadata has stations on 580 E at postmiles 2.4 to 3" in error(folder, config=bare)
    beside = warnings(folder, config=LINK + OTHER_LINK)
    assert 'no incident lies on link "B"' in beside and "580 E at postmile 2.5" in beside


def test_a_link_that_lies_among_its_roads_incidents_and_has_none_is_no_warning(folder):
    written(folder / "more", f"time,freeway,direction,postmile\n{DAY} 07:00,92,W,0.5\n{DAY} 08:00,92,W,9\n")
    assert "no incident lies" not in warnings(folder, config=LINK + OTHER_LINK)


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("lga", "lag"),
        ("zone", "timezone"),
        ("Statons", "stations"),
        ("lanes", None),
        ("region", None),
        ("x", None),
    ],
)
def test_a_far_fetched_suggestion_is_left_out(given, meant):
    assert nearest(given, ["lag", "timezone", "stations", "name", "direction"]) == meant


def test_an_unknown_key_that_is_like_no_other_gets_the_list(folder):
    message = error(folder, config=LINK + "colour = 1")
    assert "did you mean" not in message and "the keys here are" in message and "postmiles" in message


@pytest.mark.parametrize("text", [LINK, "from = 2022-01-01\n", "min_coverage = 0.8\n", "[run]\n"])
def test_a_config_among_the_inputs_points_to_the_flag(folder, tmp_path, text):
    config = written(tmp_path / "settings.txt", text)
    assert any("pass it with --config" in line for line in monitor.replay(folder, config).warnings)


def test_it_does_so_too_where_the_replay_cannot_start_without_it(folder, tmp_path):
    config = written(tmp_path / "links.toml", LINK)
    done = precursor("replay", folder / "readings", folder / "chp", config, status=1)
    assert f"{config}: is a config" in done.stderr


def test_a_report_named_as_a_pdf_is_said_to_be_html(folder, tmp_path, caplog):
    done = precursor("replay", folder, "--report", tmp_path / "x.pdf")
    assert "is written as HTML" in done.stderr and "x.html" in done.stderr
    monitor.replay(folder).report(tmp_path / "y.PDF")
    assert "y.PDF: the report is written as HTML" in caplog.text
    assert "<html" in (tmp_path / "x.pdf").read_text()


@pytest.mark.parametrize("settings", ["", "[areas]\nenabled = false\n"])
def test_run_and_replay_count_the_same_readings(folder, tmp_path, settings):
    written(folder / "speed.csv", "time,station,speed\n2022-01-14 07:00,400001,60\n")
    config = written(tmp_path / "c.toml", settings + LINK)
    with serving("run", "--config", config, "--follow", folder, "--state", tmp_path / "state") as service:
        served = service.status()["records"]
    assert served == replayed(folder, "--config", config)["records"] == {"readings": 576, "incidents": 3}
