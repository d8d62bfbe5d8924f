import pytest

from tests.programs import precursor, replayed, serving


def test_a_simulated_day_is_the_same_whichever_others_are_written(simulated, tmp_path):
    precursor("simulate", "bridges", "--out", tmp_path, "--start", "2001-01-10", "--days", 1)
    files = list(tmp_path.glob("*2001_01_10*"))
    assert len(files) == 2
    assert all(file.read_bytes() == (simulated.folder / file.name).read_bytes() for file in files)


@pytest.mark.parametrize(("model", "links"), [("single-h1", 1), ("two-h1", 3)])
def test_the_papers_models_pass_through_the_real_readers(tmp_path, model, links):
    precursor("simulate", model, "--out", tmp_path, "--days", 150)
    result = replayed(tmp_path, "--config", tmp_path / "config.toml", "--strict")
    assert result["simulated"] and len(result["links"]) == links
    assert result["links"][-1]["tests"][0]["p_value"] < 0.05


def test_an_unknown_model_gets_the_nearest_known_one(tmp_path):
    assert 'did you mean "bridges"?' in precursor("simulate", "bridge", "--out", tmp_path, status=2).stderr


def test_the_demo_starts_with_a_year_in_which_two_of_six_bridges_alert_and_goes_on():
    with serving("demo", "--every", 0.5) as demo:
        first = demo.status()
        days = first["links"][0]["days"]
        assert first["simulated"] and len(first["links"]) == 6 and days >= 365
        alerts = [link["name"] for link in first["links"] if link["tests"][0]["alert"]]
        assert alerts == ["simulated-Alder-E", "simulated-Birch-W"]
        assert demo.wait(lambda status: status["links"][0]["days"] > days)["skipped"] == {}
