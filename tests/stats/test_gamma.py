import numpy as np
import pytest
from scipy import special

from monitor.stats.gamma import log_gamma, quantile


def test_the_log_of_the_gamma_function_is_scipys():
    x = np.geomspace(1e-9, 1e7, 2000)
    assert log_gamma(x) == pytest.approx(special.gammaln(x), rel=1e-12, abs=1e-9)


@pytest.mark.parametrize("share", [0.05, 0.5, 0.95])
def test_a_gammas_quantiles_are_scipys_for_every_shape_that_a_place_can_have(share):
    shapes = np.geomspace(1e-7, 12, 500)
    assert quantile(shapes, share) == pytest.approx(
        special.gammaincinv(shapes, share) / shapes, rel=1e-6, abs=1e-9
    )
