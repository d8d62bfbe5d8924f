"""False discoveries among many tests."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from monitor.stats.arguments import whole_number


def q_values(e_values: Sequence[float], tests: int | None = None) -> list[float]:
    """The lowest false discovery rate at which e-BH selects each test, for one look at the data.

    Among n tests, e-BH at level q selects the k largest e-values, for the largest k at which the k-th
    is at least n / (q k). It holds however the tests depend on each other. `tests` is n where some
    tests have no e-value yet; those count as no evidence.

    Examples
    --------
    >>> q_values([400, 0.5, 50], tests=4)
    [0.01, 1.0, 0.04]

    References
    ----------
    Wang and Ramdas, False discovery rate control with e-values, 2022.
    """
    values = np.array(e_values, dtype=np.float64)
    if values.ndim != 1 or not (values >= 0).all():
        raise ValueError("e_values must be a sequence of numbers, none of them negative or NaN")
    total = len(values) if tests is None else whole_number("tests", tests, len(values))
    order = np.argsort(-values)
    with np.errstate(divide="ignore", over="ignore"):
        levels = total / np.arange(1, len(values) + 1) / np.abs(values[order])
    result = np.empty(len(values))
    result[order] = np.minimum(np.minimum.accumulate(levels[::-1])[::-1], 1.0)
    return [float(value) for value in result]
