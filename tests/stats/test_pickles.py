import copy
import json
import lzma
import pickle
import pickletools
from pathlib import Path

import pytest

from monitor.stats import Gap, Trajectory
from tests.stats.literal import fed
from tests.stats.pickled import KEPT, go_on, results


def released(name, release=1):
    return lzma.decompress((Path(__file__).parent / f"release-{release}/{name}.pickle.xz").read_bytes())


def modules_in(pickled):
    texts = (text for _, text, _ in pickletools.genops(pickled) if isinstance(text, str))
    return {text.removeprefix("monitor.stats.") for text in texts if text.startswith("monitor.")}


def fresh(name):
    make, day, count, _ = KEPT[name]
    return fed(make(), map(day, range(count)))


@pytest.mark.parametrize("release", [1, 2])
@pytest.mark.parametrize("name", KEPT)
def test_a_releases_pickle_loads_and_goes_on_as_it_did_there(name, release):
    # The last digit of an exponential differs between processors.
    then, later = (
        {**expected, "value": pytest.approx(expected["value"], rel=1e-12)}
        for expected in json.loads((Path(__file__).parent / f"release-{release}/results.json").read_text())[
            name
        ]
    )
    estimator = pickle.loads(released(name, release))
    assert repr(estimator) == repr(estimator.clone()) == repr(fresh(name))
    assert results(estimator) == then
    assert results(pickle.loads(pickle.dumps(estimator))) == then
    assert results(go_on(estimator, name)) == later


def test_the_kept_pickles_name_every_class_that_the_first_release_could_put_in_one():
    named = set().union(*(modules_in(released(name)) for name in KEPT))
    assert named == {"gap", "evidence", "trajectory", "history", "tally", "risk_sets", "wealth", "effect"}


@pytest.mark.parametrize("name", KEPT)
def test_a_new_pickle_holds_only_the_parameters_and_the_days(name):
    estimator = go_on(fresh(name), name)
    results(estimator)
    assert modules_in(pickle.dumps(estimator)) == {type(estimator).__name__.lower(), "trajectory"}
    state = estimator.__getstate__()
    assert (state.keys(), state["parameters"]) == ({"parameters", "days", "numbers"}, estimator._get_params())


@pytest.mark.parametrize(
    "twin_of", [copy.copy, copy.deepcopy, lambda gap: gap.clone(include_attributes=True)]
)
def test_a_copy_keeps_the_numbers_of_unnumbered_days_and_goes_its_own_way(twin_of):
    gap = fed(Gap(), [Trajectory([state], 1) for state in range(3)])
    gap.revert(Trajectory([1], 1))
    gap.get()
    twin = fed(twin_of(gap), [Trajectory([9], 1)])
    assert [case.day for case in twin.list_cases()] == [0, 2, 3]
    assert (gap.cases, twin.cases) == (2, 3)
