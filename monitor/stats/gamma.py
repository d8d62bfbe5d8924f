"""Two functions of the gamma family. Importing scipy for them would add a fourteenth to a small replay."""

from __future__ import annotations

import math

import numpy as np

from monitor.stats.trajectory import Floats

# Enough for the shapes up to 12.
_TERMS, _STEPS = 60, 12


def log_gamma(x: Floats) -> Floats:
    """By Stirling's series, six steps further on. It errs by under 1e-9.

    >>> np.exp(log_gamma(np.array([1.0, 5.0]))).round(6).tolist()
    [1.0, 24.0]
    """
    z, pair = x + 6, x * (x + 5)
    inverse = 1 / (z * z)
    series = (1 / 12 - inverse * (1 / 360 - inverse * (1 / 1260 - inverse / 1680))) / z
    return (
        (z - 0.5) * np.log(z) - z + math.log(math.tau) / 2 + series - np.log(pair * (pair + 4) * (pair + 6))
    )


def quantile(shape: Floats, share: float) -> Floats:
    """Of a gamma with the mean 1 and a shape of at most 12, by Newton's method on the logs.

    >>> quantile(np.array([1.0]), 0.5).round(4).tolist()
    [0.6931]
    """
    scale = log_gamma(shape + 1)
    # The steps rise from here without passing the answer, since the log of the share below is concave.
    log_x = (math.log(share) + scale) / shape
    for _ in range(_STEPS):
        x, series = np.exp(log_x), np.ones(shape.shape)
        for term in range(_TERMS, 0, -1):
            series = 1 + series * x / (shape + term)
        log_x -= (shape * log_x - x - scale + np.log(series / share)) * series / shape
    return np.exp(log_x) / shape
