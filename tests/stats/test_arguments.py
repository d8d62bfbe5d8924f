import pickle
from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from benchmarks.road_days import road_days
from monitor.stats import Evidence, Gap, Trajectory
from tests.stats.literal import fed

MONDAY = date(2024, 1, 1)
DAYS = road_days("slow4", 300, seed=0)


@pytest.mark.parametrize("missing", [None, float("nan"), np.float32("nan"), pd.NA, pd.NaT])
def test_a_missing_first_event_is_none_and_a_whole_float_is_a_slot(missing):
    assert Trajectory([1, 2], missing) == Trajectory([1, 2])
    day = Trajectory([1, 2], np.float32(2), 1.0, 7.0)
    assert repr((day.first_event, day.start, day.day)) == "(2, 1, 7)"


@pytest.mark.parametrize("dtype", ["Int64", "Float32", "int64[pyarrow]", "object"])
def test_nullable_columns_are_states(dtype):
    column = pd.Series([4, pd.NA, 7], dtype=dtype)
    for states in (column, column.array, column.tolist(), column.to_numpy(), column.to_frame()):
        assert Trajectory(states) == Trajectory([4, None, 7])
    assert Trajectory(pd.DataFrame({"a": column, "b": [1.5, 2, 3]})) == Trajectory(
        [[4, 1.5], [None, 2], [7, 3]]
    )


@pytest.mark.parametrize(
    "convert",
    [
        lambda day: day,
        lambda day: datetime(day.year, day.month, day.day, 6),
        pd.Timestamp,
        lambda day: pd.Timestamp(day, tz="Asia/Taipei"),
        lambda day: pd.Period(day, "D"),
        lambda day: np.datetime64(day, "ns"),
    ],
)
def test_dates_give_the_results_of_numbers_and_come_back_as_they_were_given(convert):
    dates = [convert(MONDAY + timedelta(day.day)) for day in DAYS]
    dated = [Trajectory(d.states, d.first_event, d.start, dates[d.day], d.group) for d in reversed(DAYS)]
    evidence, numbered = pickle.loads(pickle.dumps(fed(Evidence(), dated))), fed(Evidence(), DAYS)
    assert repr(evidence.first_alert) == repr(dates[numbered.first_alert])
    assert evidence.path() == [(dates[day], level, alert) for day, level, alert in numbered.path()]

    gap, numbered = fed(Gap(history_days=100), dated), fed(Gap(history_days=100), DAYS[:-1])
    last = DAYS[-1]
    gap.revert(
        Trajectory(last.states, last.first_event, last.start, MONDAY + timedelta(last.day), last.group)
    )
    assert [case.day for case in gap.list_cases()] == [dates[case.day] for case in numbered.list_cases()]


@pytest.mark.parametrize(
    "group_of",
    [
        lambda weekend: "weekend" if weekend else "weekday",
        np.bool_,
        lambda weekend: float("nan") if weekend else 2.5,
        lambda weekend: ("road", float("nan") if weekend else "x"),
        lambda weekend: pd.NA if weekend else frozenset("ab"),
    ],
)
def test_any_hashable_names_a_group(group_of):
    named = [Trajectory(day.states, day.first_event, day.start, day.day, group_of(day.group)) for day in DAYS]
    assert fed(Evidence(), named).path() == fed(Evidence(), DAYS).path()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("first_event", float("inf")),
        ("first_event", "1"),
        ("first_event", pd.Series([1])),
        ("day", pd.NaT),
        ("day", np.datetime64("NaT")),
        ("day", float("nan")),
        ("day", "2024-01-01"),
        ("group", ["weekend"]),
        ("group", ("weekend", [])),
    ],
)
def test_a_value_that_has_no_sure_meaning_is_refused(name, value):
    with pytest.raises(TypeError, match=f"{name} must be"):
        Trajectory([1, 2], **{name: value})


@pytest.mark.parametrize(("held", "new"), [(MONDAY, 3), (MONDAY, None), (None, MONDAY), (3, MONDAY)])
def test_dates_and_numbers_do_not_mix(held, new):
    with pytest.raises(ValueError, match="the days already added have"):
        fed(Gap(), [Trajectory([1], day=held), Trajectory([1], day=new)])


def test_two_times_of_one_date_are_the_same_day():
    with pytest.raises(ValueError, match="day 2024-01-01 06:00:00 was already added"):
        fed(Gap(), [Trajectory([1], day=MONDAY), Trajectory([1], day=datetime(2024, 1, 1, 6))])


def test_rows_have_named_fields():
    evidence = fed(Evidence(), DAYS)
    assert list(pd.DataFrame(evidence.path())) == ["day", "evidence", "alert"]
    assert list(pd.DataFrame(evidence.rate_by_state())) == ["lowest", "highest", "cases", "expected"]
