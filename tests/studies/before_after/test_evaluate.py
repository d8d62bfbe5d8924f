import io
import itertools
import json

import numpy as np
import pandas as pd
import pytest

import monitor
from benchmarks import change_calibration as calibration
from monitor.config.load import checked
from monitor.engine.inputs import changes_in
from monitor.studies.before_after.factors import Factor
from stream_sources.clock import day_of
from stream_sources.records import Change
from tests.programs import precursor
from tests.reports.pages.browsing import launched, opened, widths_that_scroll_sideways
from tests.studies.before_after import literal
from tests.studies.hot_spots.one_road import CONFIG, START, written

HEADER = "name,freeway,direction,postmile_from,postmile_to,date,until\n"
DATE = START + pd.Timedelta(days=14)


@pytest.fixture(scope="module")
def frames():
    """Four weeks of 0 to 100 km. In the last two, the incidents from 40 to 45 fall to a fifth."""
    random, times = np.random.default_rng(5), pd.date_range(START, periods=288 * 28, freq="5min")
    stations = pd.DataFrame({"station": list("abcdefghij"), "freeway": 5, "direction": "N"})
    stations["postmile"] = [5, 15, 24, 36, 44, 55, 63, 76, 85, 95]
    readings = pd.DataFrame(itertools.product(times, stations.station), columns=["time", "station"])
    usual = np.tile(random.uniform(150, 400, 10), len(times)) * (1 + 0.1 * (readings.time >= DATE))
    readings["flow"] = (usual * random.uniform(0.5, 1.5, len(usual))).round()
    readings["speed"] = random.normal(100, 3, len(usual)).round(1)
    readings.loc[::53, "flow"] = np.nan
    readings.loc[7::59, ["flow", "speed"]] = 0, np.nan
    risk = random.gamma(3, 1, 20)
    risk[8] = 12
    places = 5 * random.choice(20, 1500, p=risk / risk.sum()) + random.uniform(0.01, 4.99, 1500)
    events = pd.DataFrame(
        {"time": random.choice(times, 1500), "freeway": 5, "direction": "N", "postmile": places}
    )
    prevented = events.postmile.between(40, 45) & (events.time >= DATE) & (random.random(1500) < 0.8)
    return readings, events[~prevented], stations


def table(*rows):
    return pd.read_csv(io.StringIO(HEADER + "\n".join(rows)))


def evaluated(frames, *rows, **options):
    return monitor.evaluate(*frames, changes=table(*rows), config=CONFIG, **options)


@pytest.mark.parametrize(
    ("row", "pieces", "changed", "until"),
    [
        ("meter,5,N,40,45,2022-01-17,", np.arange(0, 101, 5), [8], None),
        ("signs,5,N,60,48,2022-01-17,2022-01-19", np.arange(0, 101, 6), [8, 9], DATE + pd.Timedelta(days=2)),
    ],
)
def test_a_change_has_the_figures_of_the_formulas_written_out(frames, row, pieces, changed, until):
    found = evaluated(frames, row).to_dict()
    [change] = found["changes"]
    for key, value in literal.factor(*frames, pieces, changed, DATE, until).items():
        assert change[key] == pytest.approx(value, rel=1e-4) == found["pooled"][key], key
    assert (change["days_before"], change["days_after"]) == (14, 11 if until else 14)
    assert ("Incidents fell" if until is None else "No effect is shown") in change["summary"]


def test_changes_are_pooled_and_one_that_cannot_be_evaluated_still_is_no_untouched_place(frames):
    rows = ("meter,5,N,40,45,2022-01-17,", "signs,5,,70,75,2022-01-12,", "planned,5,N,10,15,2023-01-01,")
    result = evaluated(frames, *rows)
    (*done, planned), pooled = result.to_dict()["changes"], result.to_dict()["pooled"]
    assert pooled["cmf"] == pytest.approx(
        sum(one["after"] for one in done) / sum(one["expected"] for one in done), rel=1e-4
    )
    assert [len(one["untouched"]["cmfs"]) for one in done] == [20 - 3 * 3] * 2
    assert planned["cmf"] is None and 'change "planned": is left out' in result.warnings[0]
    assert result.changes.cmf.tolist()[:2] == [one["cmf"] for one in done] and "All together" in repr(result)
    with pytest.raises(monitor.PrecursorError, match='"planned": has no data after'):
        evaluated(frames, *rows, strict=True)


def test_each_kind_of_change_that_cannot_be_evaluated_gets_its_own_message(frames):
    faults = {
        "one,5,N,40,45,2022-01-17,": 'overlaps "two"',
        "two,5,both,44,50,2022-01-10,": 'overlaps "one"',
        "early,5,N,1,3,2022-01-03,": "has no data before its date, 2022-01-03: the data has 28 days",
        "long,5,N,4,6,2022-01-17,2022-01-30": "has no data after its works, which end on 2022-01-30",
        "road,7,N,40,45,2022-01-17,": "lies off the roads: no station is on 7-N; the data has 5-N",
        "side,5,S,40,45,2022-01-17,": "lies off the roads: no station is on 5-S",
        "far,5,N,140,145,2022-01-17,": "lies off the roads: it is at 140 to 145, and the stations cover 0 to",
        "point,5,N,8,8,2022-01-17,": "is shorter than 0.1 km",
    }
    with pytest.raises(monitor.PrecursorError) as error:
        evaluated(frames, *faults)
    for line, (row, message) in zip(str(error.value).splitlines(), faults.items(), strict=True):
        assert line.startswith(f'change "{row.split(",")[0]}": {message}')
    with pytest.raises(monitor.PrecursorError, match="too few other places to compare with"):
        evaluated(frames, "most,5,N,2,97,2022-01-17,")
    lone = frames[1][frames[1].postmile.between(40, 45)]
    with pytest.raises(monitor.PrecursorError, match="the other places had no incident after it"):
        evaluated((frames[0], lone, frames[2]), "meter,5,N,40,45,2022-01-17,")


def test_an_incident_at_either_end_counts_once_and_a_change_past_the_stations_is_cut(frames):
    extra = pd.DataFrame({"time": START, "freeway": 5, "direction": "N", "postmile": [90.0, 95.0, 100.0]})
    events = pd.concat([frames[1].query("postmile < 90"), extra])
    result = evaluated((frames[0], events, frames[2]), "a,5,N,90,95,2022-01-17,", "b,5,N,95,120,2022-01-17,")
    assert result.changes.before.tolist() == [1, 2] and result.changes.interval_low.tolist() == [0, 0]
    assert result.warnings[0].startswith('change "b": has stations near only from 95 to 100')


def test_the_command_prints_and_reports_the_same_and_a_name_stays_text(frames, tmp_path):
    call, name = written(tmp_path, frames), "<script>alert(1)</script> [bold]=1"
    (changes := call[0] / "changes.csv").write_text(f"{HEADER}{name},5,N,40,45,2022-01-17\n")
    found = json.loads(precursor("evaluate", *call, "--changes", changes, "--json").stdout)
    printed = precursor("evaluate", *call, "--changes", changes, "--report", tmp_path / "report.html").stdout
    [change] = found["changes"]
    assert (
        change["name"] == name and name in printed and change["summary"] in printed and not found["skipped"]
    )
    with launched() as browser, opened(browser, (tmp_path / "report.html").as_uri()) as page:
        assert name in page.inner_text("h2") and change["summary"] in page.inner_text(".change")
        assert page.locator("circle.other").count() == len(change["untouched"]["cmfs"]) == 17
        assert not any("alert(1)" in one for one in page.locator("script").all_text_contents())
        assert widths_that_scroll_sideways(page) == []


def read(path, content, **config):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return changes_in(path, checked(config, "config", path.parent))


@pytest.mark.parametrize(
    "content",
    [
        HEADER + "Café ramp,5,N,40.5,45,2022-01-17,2022-02-03",
        "Works of 2022\n\nName;Route;Dir;Postmile From;Postmile To;Date;Until\n;;;;;;\n"
        "Café ramp;5;Northbound;40,5;45;17.01.2022;03.02.2022\n".encode("cp1252"),
        "Project\tFreeway\tEnd MP\tBegin MP\tCost\tDate\tEnd date\r\n"
        " Café  ramp\t5-N\t40.50\tMP 45\t1,200\t1/17/2022 0:00\t2/3/2022\r\n".encode("utf-16"),
    ],
)
def test_a_changes_table_reads_the_same_however_it_was_saved(tmp_path, content):
    days = (day_of(pd.Timestamp(text).date()) for text in ("2022-01-17", "2022-02-03"))
    assert read(tmp_path / "changes.csv", content) == [Change("Café ramp", "5", "N", "", 40.5, 45, *days)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER + "a,5,N,1,2,soon,", 'line 2: date "soon" is not a date'),
        (
            HEADER + "a,5,N,1,2,2022-01-17,\nb,5,N,,2,2022-01-17,",
            'line 3: postmile_from "" is not a postmile',
        ),
        (HEADER + "a,5,N,1,2,2022-01-17,2022-01-16", 'until "2022-01-16" lies before the date'),
        (HEADER + ",5,N,1,2,2022-01-17,", 'name "" is blank'),
        (HEADER + "a,5,N,1,2,01/01/2022,02/03/2022", "day first or month first"),
        (HEADER, "lists no change"),
        (
            "name,freeway,postmile_from,date\na,5,1,2022-01-17",
            "lacks a column: .*; a changes table has the columns",
        ),
    ],
)
def test_a_bad_changes_table_is_refused_with_its_file_and_line(tmp_path, content, message):
    with pytest.raises(monitor.PrecursorError, match=f"changes.csv.*{message}"):
        read(tmp_path / "changes.csv", content)


def test_postmiles_with_three_decimals_are_no_thousands(tmp_path):
    text = "name;freeway;postmile_from;postmile_to;date\na;5;86.5;205.125;2022-01-17"
    frame = pd.read_csv(io.StringIO(text), sep=";", parse_dates=["date"])
    frame.to_excel(tmp_path / "changes.xlsx", index=False)
    config = checked({"tables": {"decimal": ","}}, "config", tmp_path)
    found = [
        *read(tmp_path / "changes.csv", text),
        *changes_in(frame, config),
        *changes_in(tmp_path / "changes.xlsx", config),
    ]
    assert [(change.low, change.high) for change in found] == [(86.5, 205.125)] * 3


def test_the_fall_that_the_data_would_usually_show_is_shown_four_times_in_five():
    factor, random = Factor(50, 0, 45.0, 40.0, 0.004, 50), np.random.default_rng(0)
    means = factor.detectable * random.gamma(1 / factor.spread, factor.spread * factor.expected, 4000)
    shown = [factor._replace(after=after).interval[1] < 1 for after in random.poisson(means).tolist()]
    assert np.mean(shown) == pytest.approx(0.8, abs=0.02)
    assert Factor(1, 0, 1.0, 1.0, 0.1, 1).detectable is None


@pytest.mark.parametrize("truth", [1, 0.7])
def test_at_the_worst_places_of_simulated_years_the_factor_is_true_and_the_naive_one_low(truth):
    factors = [calibration.simulated_years([0, run], 5, truth).factor for run in range(30)]
    assert np.median([one.cmf for one in factors]) == pytest.approx(truth, rel=0.1)
    assert np.median([one.naive for one in factors]) < 0.87 * truth
    assert np.mean([one.interval[0] <= truth <= one.interval[1] for one in factors]) >= 0.85
