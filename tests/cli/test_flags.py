import tomllib

import pytest

from monitor.config import load_config
from monitor.errors import UsageError
from tests.monitors import LINK
from tests.pems import written
from tests.programs import precursor, replayed

SETTINGS = 'variables = ["rain"]\nfrom = 2001-01-02\n[window]\nend = "07:00"\n[tables.columns]\nrain = "mm"\n'
FLAGS = "--variables flow,speed --window 06:00-22:00 --incidents collisions --from 2001-01-08 --to 2001-01-17"


def test_flags_win_over_the_config_and_init_writes_them_down(simulated, tmp_path):
    config = written(tmp_path / "c.toml", SETTINGS)
    direct = replayed(*simulated.files, "--config", config, *FLAGS.split())["links"]
    assert {(link["days"], link["last_day"]) for link in direct} == {(10, "2001-01-17")}
    assert [test["variable"] for test in direct[0]["tests"]] == ["flow", "speed"]
    text = precursor("init", *simulated.files, "--config", config, *FLAGS.split()).stdout
    assert tomllib.loads(text)["window"] == {"start": "06:00", "end": "22:00"}
    assert "1183" in tomllib.loads(text)["incidents"]
    assert replayed(*simulated.files, "--config", written(config, text))["links"] == direct


@pytest.mark.parametrize(("days", "count"), [("all", 21), ("weekdays", 15), ("weekends", 6)])
def test_the_days_key_takes_weekdays_or_weekends(simulated, tmp_path, days, count):
    links = replayed(*simulated.files, "--config", written(tmp_path / "c.toml", f'days = "{days}"'))["links"]
    assert {link["days"] for link in links} == {count}


def test_flags_set_units_zone_and_whole_hours_and_outrank_a_links_own_dates(tmp_path):
    flags = {"units": "metric", "timezone": "Asia/Taipei", "window": "6-22", "from": "2022-01-01"}
    config = load_config(written(tmp_path / "c.toml", LINK + "from = 2023-01-01"), flags=flags)
    assert (config.units, config.timezone.key, str(config.window)) == ("metric", "Asia/Taipei", "06:00-22:00")
    assert config.selects(config.links[0], config.first_day)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"units": "metrc", "from": "2022-01-01"}, "^--units: units must be 'us' or 'metric'"),
        ({"window": "morning"}, "^--window must be two times of day"),
        ({"from": "03/04/2022"}, "^--from: from must be a date with the year first"),
        ({"from": "2022-02-01", "to": "2022-01-01"}, '^--from, --to: "from" lies after "to"'),
    ],
)
def test_a_wrong_flag_is_named(flags, message):
    with pytest.raises(UsageError, match=message):
        load_config(None, flags=flags)
