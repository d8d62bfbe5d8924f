"""The estimators whose pickles are kept in release-1/ and release-2/, and the made-up days that they hold.

Each release wrote its folder by running this file. Never write one anew.
"""

import json
import lzma
import pickle
import sys
from dataclasses import astuple
from pathlib import Path

from monitor.stats import Evidence, Gap, Trajectory

MORE_DAYS = 45


def scalar_day(number):
    states = [(number * 37 + slot * slot * 11) % 53 / 4 for slot in range(5)]
    if number % 17 == 0:
        states[2] = None
    slot = 2 + number % 3
    happens = number % 4 > 0 if (states[slot - 1] or 0) > 9 else number % 9 == 0
    return Trajectory(states, slot if happens else None, 1, number, int(number % 7 >= 5))


def unnumbered_vector_day(number):
    return Trajectory([[number * 7 % 10, number * 3 % 8]] * 3, 1 + number % 3)


# How each is made, its days, how many of them it holds, and whether it was read after each.
KEPT = {
    "gap": (lambda: Gap(), scalar_day, 60, False),
    "gap-of-vectors": (lambda: Gap(history_days=30), unnumbered_vector_day, 40, True),
    "gap-read-daily": (lambda: Gap(1, "keep", 600), scalar_day, 640, True),
    "evidence": (lambda: Evidence(1, 0.1, 8), scalar_day, 60, False),
    "evidence-read-daily": (lambda: Evidence(lag=1), scalar_day, 640, True),
}


def results(estimator):
    """As JSON holds them."""
    if isinstance(estimator, Gap):
        cases = [astuple(case) for case in estimator.list_cases()[-3:]]
        found = [estimator.cases, estimator.at(), estimator.quartiles(), estimator.null(0).p_value, cases]
    else:
        found = [estimator.first_alert, estimator.path()[-1][::2], astuple(estimator.effect())]
    return {"value": estimator.get(), "others": json.loads(json.dumps(found))}


def go_on(estimator, name):
    """Takes out one old day, and adds new ones."""
    _, day, count, _ = KEPT[name]
    estimator.revert(day(count - 20))
    for number in range(count, count + MORE_DAYS):
        estimator.update(day(number))
        estimator.get()
    return estimator


def write(folder):
    expected = {}
    for name, (make, day, count, daily) in KEPT.items():
        estimator = make()
        for number in range(count):
            estimator.update(day(number))
            if daily:
                estimator.get()
        if daily:
            results(estimator)
        (folder / f"{name}.pickle.xz").write_bytes(lzma.compress(pickle.dumps(estimator)))
        expected[name] = [results(estimator), results(go_on(estimator, name))]
    lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(pair)}" for name, pair in expected.items())
    (folder / "results.json").write_text(f"{{\n{lines}\n}}\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]))
