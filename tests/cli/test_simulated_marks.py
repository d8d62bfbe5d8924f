import gzip
import json
import shutil
import tomllib

import pytest

import monitor
from tests.monitors import LINK
from tests.pems import chp_day, station_day, written
from tests.programs import precursor, serving


@pytest.fixture
def renamed(simulated, tmp_path):
    """Three days, with no config and nothing in a name or a packing that tells."""
    files = [
        file
        for file in simulated.files
        if file.name.endswith("meta.txt") or file.name.split(".")[0][-5:] <= "01_03"
    ]
    for number, file in enumerate(files):
        data = file.read_bytes()
        written(
            tmp_path / f"in/{number}", gzip.decompress(data) if file.suffix == ".gz" else gzip.compress(data)
        )
    assert len(files) == 7
    return tmp_path / "in"


def test_every_output_says_simulated_without_the_config(renamed, tmp_path):
    done = precursor("replay", renamed, "--report", tmp_path / "r.html", "--csv", tmp_path / "t.csv")
    assert "Simulated data" in done.stdout and "mixed" not in done.stderr
    assert "<b>Simulated data:</b>" in (tmp_path / "r.html").read_text()
    assert {line.rsplit(",")[-1].lower() for line in (tmp_path / "t.csv").read_text().splitlines()[1:]} == {
        "true"
    }


def test_inspect_and_init_see_the_mark_in_each_kind_of_file(renamed):
    tables = json.loads(precursor("inspect", renamed, "--json").stdout)["tables"]
    assert [table["simulated"] for table in tables] == [True] * 3
    assert tomllib.loads(precursor("init", renamed).stdout)["simulated"]


def test_the_mark_outlasts_the_files_and_a_config_that_denies_it(simulated, renamed, tmp_path):
    config = written(tmp_path / "c.toml", simulated.config.read_text().replace("= true", "= false"))
    precursor("replay", renamed, "--config", config, "--state", tmp_path / "state")
    shutil.rmtree(renamed)
    renamed.mkdir()
    with serving("run", "--config", config, "--follow", renamed, "--state", tmp_path / "state") as service:
        status = service.status()
    assert status["simulated"] and status["links"][0]["days"] == 3


def test_simulated_files_among_real_ones_are_a_warning(renamed, tmp_path):
    written(tmp_path / "real/readings", station_day("2022-01-13", {400001: 1, 400002: 1}))
    written(tmp_path / "real/chp", chp_day("2022-01-13", "07:07"))
    alone = monitor.replay(tmp_path / "real", config=tomllib.loads(LINK))
    assert not alone.to_dict()["simulated"] and not any("simulated" in text for text in alone.warnings)
    mixed = monitor.replay(renamed, tmp_path / "real", config=tomllib.loads(LINK))
    [warning] = [text for text in mixed.warnings if "simulated data is mixed" in text]
    assert warning.startswith(str(renamed)) and str(tmp_path / "real") in warning
