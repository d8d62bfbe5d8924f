import json
import subprocess
import sys

import pandas as pd
import pytest

import monitor
from tests.pems import written
from tests.programs import precursor
from tests.studies.area.small_area import CONFIG, tables


@pytest.fixture(scope="module")
def road():
    return tables(0)


@pytest.fixture(scope="module")
def result(road):
    return monitor.replay(*road)


def findings(result):
    return {key: result.to_dict()[key] for key in ("links", "areas")}


def test_dataframes_give_what_the_command_gives_for_their_files(road, result, tmp_path):
    for number, table in enumerate(road):
        written(tmp_path / f"in/{number}.csv", table.to_csv(index=False))
    flags = {
        "csv": result.tests,
        "cases": result.cases,
        "conditions": result.conditions,
        "area-cases": result.area_cases,
    }
    outputs = [part for flag in flags for part in (f"--{flag}", tmp_path / flag)]
    assert (
        findings(result).items()
        <= json.loads(precursor("replay", tmp_path / "in", "--json", *outputs).stdout).items()
    )
    for flag, frame in flags.items():
        saved = pd.read_csv(tmp_path / flag)
        assert list(saved) == list(frame) and len(saved) == len(frame) > 0
        for name in frame.select_dtypes("float"):
            assert saved[name].tolist() == pytest.approx(frame[name].tolist(), nan_ok=True)
    assert findings(monitor.replay(str(tmp_path / "in/0.csv"), [road[1], tmp_path / "in/2.csv"])) == findings(
        result
    )


@pytest.mark.parametrize(
    "change",
    [
        lambda table: table.set_index("time"),
        lambda table: table.set_index("time").rename_axis(None),
        lambda table: table.set_index(["station", "time"]),
        lambda table: table.convert_dtypes(),
        lambda table: table.convert_dtypes(dtype_backend="pyarrow"),
        lambda table: table.astype({"station": "category", "speed": object}),
        lambda table: table.assign(time=table.time.astype(str), flow=table.flow.astype(object).fillna("")),
        lambda table: table.assign(time=table.time.dt.to_period("min")),
        lambda table: table.assign(
            time=table.time.dt.tz_localize("America/Los_Angeles").dt.tz_convert("UTC")
        ),
        lambda table: (
            table.sample(frac=1, random_state=0)
            .rename(columns=str.upper)
            .assign(extra=[object()] * len(table))
        ),
    ],
)
def test_a_dataframe_as_people_hold_it_gives_the_same(road, result, change):
    assert findings(monitor.replay(change(road[0]), *road[1:])) == findings(result)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda road: monitor.replay(), "give at least one path or DataFrame"),
        (
            lambda road: monitor.replay(road[0].flow),
            "input 1 must be a path or a pandas DataFrame, got Series",
        ),
        (lambda road: monitor.replay("no/such/folder"), "no such file or folder"),
        (lambda road: monitor.replay(*road, config=3), "config must be a path or a dict"),
        (
            lambda road: monitor.replay(*road, config={"unit": "us"}),
            'config: unknown key "unit"; did you mean "units"',
        ),
        (
            lambda road: monitor.replay(road[0].drop(columns="time"), *road[1:], config=CONFIG),
            "DataFrame 1: ",
        ),
        (lambda road: monitor.replay(pd.DataFrame(), config=CONFIG), "DataFrame 1: "),
        (
            lambda road: monitor.replay(road[0], road[1].assign(postmile="x"), strict=True, config=CONFIG),
            "DataFrame 2: line 1",
        ),
        (lambda road: monitor.replay(*road).report("no/such/folder/report.html"), "cannot be written"),
    ],
)
def test_a_mistake_raises_precursor_error(road, call, message):
    with pytest.raises(monitor.PrecursorError, match=message):
        call(road)


def test_in_a_notebook_it_shows_as_tables_and_names_stay_text(road):
    config = {
        "link": [CONFIG["link"][0] | {"name": "<b>A</b>"}],
        "area": [{"name": "<i>", "links": ["<b>A</b>"]}],
    }
    shown = monitor.replay(*road, config=config)
    assert shown._repr_html_().count("<table") == 2 and "<b>A</b>" in repr(shown)
    assert "<b>" not in shown._repr_html_() and "<i>" not in shown._repr_html_()


def test_a_script_with_no_main_guard_gets_the_dodgers_gap_and_nothing_is_printed(shared_data, tmp_path):
    script = f"""
import monitor, pandas as pd
folder = {str(shared_data / "dodgers")!r}
tables = [pd.read_csv(f"{{folder}}/{{name}}.csv") for name in ("readings", "game_ends")]
result = monitor.replay(*tables, pd.DataFrame({{"a": [1], "b": [2]}}), config=f"{{folder}}/dodgers.toml")
result.report("report.html")
print(f"{{result.tests.gap[0]:.9f}}", result.tests.cases[0], len(result.cases), result.warnings[0][:11])
"""
    done = subprocess.run(
        [sys.executable, written(tmp_path / "s.py", script)], capture_output=True, text=True, cwd=tmp_path
    )
    assert (done.stdout, done.stderr) == ("0.207618761 78 78 DataFrame 3\n", "")
    assert "0.208" in (tmp_path / "report.html").read_text()


def test_help_and_importing_the_package_load_neither_pandas_nor_numpy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "monitor", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "monitor.cli.replay" in loaded and not loaded & {"pandas", "numpy"}
