"""The slider's scale."""

import numpy as np
import pytest

from compgraph.viewer._scale import Histogram

rng = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("values", "logarithmic"),
    [
        (np.ceil(rng.pareto(0.7, 999)), True),
        (np.append(rng.pareto(0.7, 999) * 1e-9, [0, np.inf]), True),
        (rng.integers(0, 766, 999), False),
        (rng.normal(-1000, 0.01, 999), False),
    ],
)
def test_positions_and_values_agree(values, logarithmic):
    histogram = Histogram.of(values)
    scale = histogram.scale
    assert (scale.unit is not None) == logarithmic
    assert histogram.counts.sum() == np.isfinite(values).sum()
    positions = np.linspace(0.3, 1, 50)
    chosen = [scale.value(position) for position in positions]
    assert chosen == sorted(chosen)
    np.testing.assert_allclose(scale.position(np.array(chosen)), positions, atol=0.01)


@pytest.mark.parametrize("values", [[7], [7.5, 7.5], [np.nan]])
def test_a_constant_attribute_has_one_value(values):
    scale = Histogram.of(np.array(values)).scale
    assert scale.value(0.5) == np.nan_to_num(values[0])
    assert scale.position(9) == 0
