from collections import defaultdict

import pytest
from prometheus_client.openmetrics.parser import text_string_to_metric_families

from tests.deploy import risky_road
from tests.deploy.risky_road import ODD_NAME
from tests.monitors import OTHER_LINK, Monitor
from tests.outputs import history_of, metrics_of, samples

DAYS = 100
COSTLY = {"precursor_gap_p_value", "precursor_gap_null_limit", "precursor_rate_ratio"}
OF_THE_PRESENT = {f"precursor_{kind}_trajectories" for kind in ("pending", "uncovered", "missing")}


def key(sample):
    return sample.name, frozenset(sample.labels.items())


def history(snapshot, path):
    """By time, each series' value. The parser refuses a file that is not strict OpenMetrics."""
    points = defaultdict(dict)
    for family in text_string_to_metric_families(history_of(snapshot, path)):
        for sample in family.samples:
            points[float(sample.timestamp)][key(sample)] = sample.value
    return points


def fed(folder, config, days):
    monitor = Monitor(folder, config)
    for number in range(days):
        for file in risky_road.files(number):
            monitor.feed(*file)
    snapshot = monitor.snapshot()
    monitor.close()
    return snapshot


@pytest.mark.parametrize(
    "settings",
    ['variables = ["flow", "flow+speed"]', '[gap]\nhistory_days = 30\nincident_free_days = "keep"'],
    ids=["joint", "rolling"],
)
def test_each_point_is_what_the_service_showed_when_that_day_closed(tmp_path, settings):
    monitor, shown = Monitor(tmp_path, risky_road.config("A", settings=settings)), {}
    for number in range(DAYS):
        for file in risky_road.files(number):
            monitor.feed(*file)
        snapshot = monitor.snapshot()
        found = {key(one): one.value for one in samples(metrics_of(snapshot)) if "link" in one.labels}
        shown[found["precursor_last_closed_day_timestamp_seconds", frozenset({("link", "A")})]] = found
    monitor.close()

    points = history(snapshot, tmp_path / "history.om")
    assert points.keys() == shown.keys() and len(points) == DAYS
    for time, values in points.items():
        of_link = {series: value for series, value in values.items() if ("link", "A") in series[1]}
        assert of_link == pytest.approx({series: shown[time][series] for series in of_link}, rel=1e-9)
        left_out = shown[time].keys() - of_link.keys()
        daily = {name for name, labels in left_out if ("variable", "flow+speed") not in labels}
        assert daily <= COSTLY | OF_THE_PRESENT
    assert shown[max(shown)].keys() <= points[max(shown)].keys()
    days_with = {
        name: sum(any(series[0] == name for series in values) for values in points.values())
        for name in COSTLY
    }
    assert all(1 < count <= 24 for count in days_with.values()), days_with


def test_a_point_stands_at_the_end_of_its_window_in_the_configs_zone(tmp_path):
    snapshot = fed(tmp_path, risky_road.config("A", settings='timezone = "Europe/Berlin"'), 2)
    # 06:00 UTC on 3 and 4 January 2022.
    assert list(history(snapshot, tmp_path / "history.om")) == [1_641_189_600, 1_641_276_000]


def test_names_stay_text_and_a_link_with_no_day_has_no_point(tmp_path):
    names = {ODD_NAME, "two\nlines # EOF", "a\\nb"}
    snapshot = fed(tmp_path, risky_road.config(*names) + OTHER_LINK, 2)
    for values in history(snapshot, tmp_path / "history.om").values():
        assert {value for _, labels in values for label, value in labels if label == "link"} == names


def test_every_day_of_simulated_data_says_so(tmp_path):
    snapshot = fed(tmp_path, risky_road.config("A", settings="simulated = true"), 3)
    labelled = [
        any(name == "precursor_build_info" and ("simulated", "true") in labels for name, labels in values)
        for values in history(snapshot, tmp_path / "history.om").values()
    ]
    assert labelled == [True] * 3
