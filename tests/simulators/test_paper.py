import numpy as np
import pytest

from stream_sources.simulators.paper import simulate


@pytest.mark.parametrize(
    ("model", "shape", "level", "below", "above"),
    [
        ("single-h0", (500, 1), 109, 0.01, 0.01),
        ("single-h1", (500, 1), 109, 0.01, 0.10),
        ("two-h0", (250, 2), 105, 0.02, 0.02),
        ("two-h1", (250, 2), 105, 0.02, 0.30),
        ("three-h0", (250, 3), 105, 0.02, 0.02),
        ("three-h1", (250, 3), 105, 0.02, 0.30),
    ],
)
def test_the_first_incident_has_the_papers_risk_given_the_state_before(model, shape, level, below, above):
    runs = simulate(model, 2000, seed=0)
    assert runs.states.shape == (2000, *shape)
    assert runs.states.mean() == pytest.approx(100, abs=0.2)
    slots, first = np.arange(1, shape[0]), runs.first_event[:, None]
    at_risk, high = (slots <= first) | (first < 0), (runs.states[:, :-1] >= level).any(axis=2)
    assert (slots == first)[at_risk & ~high].mean() == pytest.approx(below, rel=0.25)
    assert (slots == first)[at_risk & high].mean() == pytest.approx(above, rel=0.2)


def test_an_unknown_model_lists_the_known_ones():
    with pytest.raises(ValueError, match="choose from single-h0"):
        simulate("four-h0", 1, 0)
