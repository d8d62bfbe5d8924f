import matplotlib
import pytest

from monitor.reports.pages.canvas import date_ticks
from monitor.stats import Gap
from monitor.studies.link.plots.looks import Look, Subject, only_at_short_lags
from tests.outputs import results
from tests.reports.pages.browsing import words_in
from tests.reports.pages.roads import ODD_VARIABLE, snapshot_of
from tests.stats.literal import fed
from tests.studies.link.one_link import draw


def test_a_tables_own_column_and_a_joint_state_name_their_axes_as_text(tmp_path):
    variables = (ODD_VARIABLE, f"flow+{ODD_VARIABLE}")
    snapshot = snapshot_of(tmp_path, variables=variables, links=("late reports",), network=())
    alone, joint = draw(snapshot).panels
    assert {ODD_VARIABLE, "Null band"} <= set(words_in(alone.plots[0].image))
    assert {ODD_VARIABLE, "Flow (vehicles per 5 minutes)", "Gap's region"} <= set(
        words_in(joint.plots[0].image)
    )


@pytest.mark.parametrize(
    ("name", "shown"),
    [("湾岸線 東行き", "湾岸線 東行き"), ("a\x1b\uffffb", r"a\x1b\uffffb"), ("a" + "-" * 200 + "z", "a---")],
    ids=["another script", "control characters", "long"],
)
def test_any_name_makes_a_valid_picture_that_fits_it(snapshot, name, shown):
    [plot] = draw(snapshot, 3, name=name).day_plots
    [label] = [word for word in words_in(plot.image) if word.startswith(shown)]
    assert label[-1] == name[-1]
    assert len(label) < 50


def test_plots_are_the_same_each_time_whatever_the_users_matplotlib_settings(snapshot):
    plain = draw(snapshot, 3)
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "black"}):
        assert draw(snapshot, 3) == plain


def test_each_point_over_time_is_the_gap_of_the_days_up_to_it(snapshot):
    subject = Subject(snapshot.config, results(snapshot)[1], 0)
    looks = subject.over_time()
    assert len(looks) > 20
    assert looks[-1].at == subject.link.last_day
    for look in looks:
        gap = fed(Gap(), [day for day in subject.days if day.day <= look.at])
        assert (look.cases, look.gap) == (gap.cases, pytest.approx(gap.get()))


@pytest.mark.parametrize(
    ("gaps", "caution"),
    [
        ((0.3, 0.05, 0.05, 0.05, 0.05), True),
        ((0.3, 0.3, 0.11, 0.05, 0.05), True),
        ((0.3, 0.3, 0.2, 0.05, 0.05), False),
        ((0.05, 0.05, 0.05, 0.05, 0.05), False),
    ],
)
def test_the_caution_needs_a_gap_at_a_short_lag_that_is_gone_or_halved_later(snapshot, gaps, caution):
    null = results(snapshot)[0].findings[0].null._replace(limit=0.1)
    looks = {lag: Look(lag, 50, gap, null) for lag, gap in zip((1, 2, 3, 6, 12), gaps, strict=True)}
    assert only_at_short_lags(looks) is caution


@pytest.mark.parametrize("span", [0, 1, 5, 11, 20, 28, 45, 80, 200, 365, 800, 3650, 20_000])
def test_a_date_axis_has_a_few_ticks_for_any_span(span):
    ticks = date_ticks(11_330, 11_330 + span)
    assert min(span + 1, 2) <= len(ticks) <= 7
