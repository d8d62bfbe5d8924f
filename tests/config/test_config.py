import re
from pathlib import Path

import pytest

from monitor.config import load_config
from monitor.errors import UsageError
from monitor.stats.changes import GUARD_SLOTS
from tests.monitors import LINK
from tests.pems import written

FULL = f"""# Café road
variables = ["flow", "flow+speed"]
incidents = "collisions"
from = 2022-01-13
min_coverage = 0.75

[window]
start = "05:30"
end = "24:00"
{LINK.replace('"A"', '"Cañada"')}"""


def loaded(folder, content):
    return load_config(written(folder / "links.toml", content))


def test_the_defaults_are_the_papers_protocol(tmp_path):
    config = loaded(tmp_path, LINK)
    assert (str(config.window), config.gap.lag, config.gap.incident_free_days) == ("06:00-14:00", 1, "drop")
    assert dict(config.alerts) == {"method": 2, "lag": 3, "false_alerts_per_year": 0.05, "matched_days": 10}
    assert config.lead == 2 * config.alerts.lag + GUARD_SLOTS

    assert (config.quantities, config.incidents) == (("flow",), None)
    assert (config.min_coverage, config.min_observed, config.timezone.key) == (0.5, 0, "America/Los_Angeles")


SAVED = {
    "BOM": FULL.encode("utf-8-sig"),
    "UTF-16": FULL.encode("utf-16"),
    "UTF-16 with no BOM": FULL.encode("utf-16-le"),
    "Windows code page": FULL.encode("cp1252"),
    "stray byte": b"# \xa9\n" + FULL.encode(),
    "CRLF": FULL.replace("\n", "\r\n"),
    "CR": FULL.replace("\n", "\r"),
    "capital keys": re.sub(r"(?m)^\[*[a-z_]+", lambda key: key[0].upper(), FULL),
    "capital words": FULL.replace("flow", "Flow")
    .replace("collisions", "Collisions")
    .replace('"E"', '"east"'),
    "curled quotes": re.sub('"(.*?)"', "\u201c\\1\u201d", FULL),
    "decimal comma": FULL.replace("0.75", '"0,75"'),
    "quoted date": FULL.replace("2022-01-13", '"2022/01/13"'),
    "telling date": FULL.replace("2022-01-13", '"13.01.2022"'),
    "bare time": FULL.replace('"05:30"', "05:30:00"),
    "named freeway": FULL.replace("580", '"Route 580"'),
    "quoted stations": FULL.replace("400001, 400002", '"400002", "400001"'),
}


@pytest.mark.parametrize("way", SAVED)
def test_a_config_as_people_save_it_reads_as_the_clean_one(tmp_path, way):
    assert SAVED[way] != FULL and loaded(tmp_path, SAVED[way]) == loaded(tmp_path, FULL)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LINK.replace("1.0, 4.0", "4.0, 1.0"), 'link "A": postmiles must rise, got [4.0, 1.0]'),
        (f"min_coverge = 1\n{LINK}", 'unknown key "min_coverge"; did you mean "min_coverage"?'),
        (f"{LINK}statoins = 1", 'link "A": unknown key "statoins"; did you mean "stations"?'),
        (f"matched_days = 5\n{LINK}", "it belongs under [alerts]"),
        (f"{LINK}min_coverage = 1", "move it to the top"),
        (f"min_coverage = 50\n{LINK}", "min_coverage must be less than or equal to 1, got 50"),
        (f"min_coverage = nan\n{LINK}", "min_coverage must be a finite number"),
        (f"[gap]\nlag = 0\n{LINK}", "gap.lag must be greater than or equal to 1, got 0"),
        (f"[gap]\nlag = true\n{LINK}", "gap.lag must be a number"),
        (f'[window]\nstart = "06:02"\n{LINK}', "window.start must be a time of day on a 5-minute step"),
        (f'[window]\nstart = "15:00"\n{LINK}', "start must lie before end"),
        (f'from = "03/04/2022"\n{LINK}', "from must be a date with the year first"),
        (f"from = 2022-02-01\nto = 2022-01-01\n{LINK}", '"from" lies after "to"; swap them'),
        (f'timezone = "Pacific Time"\n{LINK}', "timezone must name a time zone"),
        (f"incidents = []\n{LINK}", 'incidents must list at least one kind, or be "all"'),
        (LINK.replace('direction = "E"', ""), "go together; add direction"),
        (LINK.replace('name = "A"', ""), "link number 1: name is missing"),
        (LINK + LINK, 'the name "A" is used twice'),
        (f'{LINK}[[network]]\nname = "N"\nlinks = ["AA"]', 'there is no link "AA"; did you mean "A"?'),
        (f'[tables.columns]\ntiem = "When"\n{LINK}', 'did you mean "time"?'),
        (LINK.replace('"A"', "A"), "is not valid TOML: Invalid value (at line 3"),
        ("", "has no [[link]]"),
    ],
)
def test_a_bad_config_names_the_file_the_key_and_the_fix(tmp_path, text, message):
    with pytest.raises(UsageError) as error:
        loaded(tmp_path, text)
    assert str(error.value).startswith(f"{tmp_path / 'links.toml'}: ") and message in str(error.value)


def test_a_password_shows_in_no_error_and_no_repr(tmp_path):
    config = loaded(tmp_path, f'[kafka.client]\nsasl_plain_password = "hunter2"\n{LINK}')
    with pytest.raises(UsageError) as error:
        loaded(tmp_path, f'[kafka.client]\nsasl_plain_password = ["hunter2"]\n{LINK}')
    assert "hunter2" not in f"{config!r} {config} {error.value}"


def test_paths_are_relative_to_the_config(tmp_path):
    config = loaded(tmp_path / "etc", f'metadata = "meta.txt"\n[run]\nstate = "../state"\n{LINK}')
    assert (*config.metadata, config.run.state) == (tmp_path / "etc/meta.txt", tmp_path / "etc/../state")


VALUES = r'''1 -1 1e999 true "" "x" "~nobody-at-all" "\u0000" [] [[1]] [{}] {} {a=1} 0001-01-01 23:59:00
    999999999999999999999999999999 "99999999999999999999"'''
KEYS = """timezone variables incidents from exclude_dates incidents_complete metadata link network window
    window.end gap.history_days tables.columns tables.encoding run.state kafka.group kafka.client link.name
    link.stations link.postmiles link.freeway link.direction tables.ignore_utc tables.step_seconds
    tables.variable tables.columns.time detectors.allow_for_levels"""


@pytest.mark.parametrize("key", KEYS.split())
def test_any_value_under_any_key_gives_a_config_or_our_own_error(tmp_path, key):
    for value in VALUES.split():
        try:
            assert load_config(
                written(tmp_path / "links.toml", f"{key} = {value}"), needs_links=False
            ).variables
        except UsageError as error:
            assert "links.toml: " in str(error)


def test_the_example_has_the_papers_six_links():
    config = load_config(Path(__file__).parents[2] / "examples/bridges.toml")
    assert len(config.links) == 6 and all(link.stations and link.postmiles for link in config.links)


def test_a_config_in_a_code_page_is_warned_of_unless_it_names_that(tmp_path):
    text = LINK.replace('"A"', '"Мост"')
    assert "is read as Windows-1252" in loaded(tmp_path, text.encode("cp1251")).notes[0].text
    config = loaded(tmp_path, f'{text}[tables]\nencoding = "cp1251"'.encode("cp1251"))
    assert (config.links[0].name, config.notes) == ("Мост", [])


def test_the_settings_for_tables_reach_the_reader(tmp_path):
    tables = 'ignore_utc = "readings"\nstep_seconds = 900\nflow_unit = "per hour"\nspeed_unit = "KM/H"\n'
    text = f'variables = "speed"\n{LINK}[tables]\n{tables}columns = {{ direction = false, lane = "Spur" }}'
    options = loaded(tmp_path, text).read_options()
    assert (options.ignore_utc, options.step, options.flow_per_hour) == ({"readings"}, 900, True)
    assert (options.speed_unit, options.variable, options.timezone_given) == ("km/h", "speed", False)
    assert options.columns == {"direction": (), "lane": ("Spur",)}
