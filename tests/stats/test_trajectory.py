import dataclasses
import pickle

import numpy as np
import pytest

from monitor.stats import MAX_DIMENSIONS, Evidence, Gap, Trajectory


def test_equal_values_make_equal_trajectories():
    one, other = Trajectory([1, None], 1, day=3), Trajectory(np.array([[1.0], [np.nan]]), np.int64(1), day=3)
    assert one == other
    assert hash(one) == hash(other)
    assert one != Trajectory([1, 2], 1, day=3)
    assert one != Trajectory([1, None], 1, day=3, group=1)


def test_a_read_only_array_is_shared_and_a_writable_one_is_copied():
    states = np.arange(3.0)
    copied = Trajectory(states)
    states[0] = 9
    assert copied.states[0] == 0
    states.flags.writeable = False
    assert Trajectory(states).states is states


def test_masked_states_are_missing():
    assert Trajectory(np.ma.array([1, 2], mask=[False, True])) == Trajectory([1, None])


def test_a_trajectory_stays_frozen_through_pickling():
    day = pickle.loads(pickle.dumps(Trajectory([1, 2], 1, 1, 5, 1)))
    assert day == Trajectory([1, 2], 1, 1, 5, 1)
    assert not day.states.flags.writeable
    with pytest.raises(dataclasses.FrozenInstanceError):
        day.first_event = 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], 3), "first_event must be from 0 to 2, got 3"),
        (([1, 2], -1), "first_event must be from 0 to 2, got -1"),
        (([1, 2], 0, 1), "first_event must be from 1 to 2, got 0"),
        (([1, 2], 1.5), "first_event must be a whole number"),
        (([1, 2], None, 3), "start must be from 0 to 2"),
        ((["fast"],), "states must be numbers"),
        (([[1, 2], [3]],), "vectors of one length"),
        ((5,), "must have the shape"),
        ((np.zeros((2, MAX_DIMENSIONS + 1)),), "must have the shape"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        Trajectory(*arguments)


@pytest.mark.parametrize("kind", [Gap, Evidence])
def test_estimators_refuse_a_day_twice_or_a_revert_of_one_that_they_lack(kind):
    estimator = kind()
    estimator.update(Trajectory([1, 2], 1, day=4))
    with pytest.raises(ValueError, match="day 4 was already added"):
        estimator.update(Trajectory([1, 3], 1, day=4))
    with pytest.raises(ValueError, match="day 5: it was never added"):
        estimator.revert(Trajectory([1, 2], 1, day=5))
    with pytest.raises(ValueError, match="day 4: it was added with other values"):
        estimator.revert(Trajectory([1, 3], 1, day=4))
    with pytest.raises(ValueError, match="never added"):
        estimator.revert(Trajectory([1, 2], 1))
    with pytest.raises(TypeError, match="expected a Trajectory"):
        estimator.update([1, 2])
    with pytest.raises(ValueError, match=r"components|scalar states"):
        estimator.update(Trajectory([[1, 2], [3, 4]], 1))


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        (Gap, "lag", -1),
        (Gap, "incident_free_days", "skip"),
        (Gap, "history_days", 0),
        (Evidence, "false_alerts_per_year", 0),
        (Evidence, "false_alerts_per_year", float("nan")),
        (Evidence, "matched_days", 1),
        (Evidence, "method", 3),
        (Evidence, "direction", 2),
    ],
)
def test_a_bad_parameter_is_named(kind, name, value):
    with pytest.raises(ValueError, match=name):
        kind(**{name: value})
