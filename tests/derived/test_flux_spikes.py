"""The despiker against the rule of Mauder et al. (2013), as scipy computes it. The data are made up."""

import numpy as np
import pytest
from scipy.stats import median_abs_deviation

from daqd.derived.flux.samples import sonic_spikes

FLOORS = np.array([[3.0], [3.0], [2.0], [2.0]])


@pytest.mark.parametrize("count", [1, 2, 3, 4, 5, 6, 7, 8, 59, 600, 1201])
def test_the_short_cut_through_the_quartiles_misses_no_spike(count):
    dice, spiked = np.random.default_rng(count), 0
    for _ in range(200):
        values = dice.standard_t(dice.choice([1, 3, 30]), (4, count)) * dice.choice([0.1, 1, 5])
        values = (values if dice.random() < 0.5 else abs(values)).round(dice.choice([0, 2]))
        limits = 7 / 0.6745 * median_abs_deviation(values, axis=1)[:, None]
        apart = abs(values - np.median(values, axis=1, keepdims=True))
        expected = np.any(apart > np.maximum(limits, FLOORS), axis=0)
        assert sonic_spikes(values).tolist() == expected.tolist()
        spiked += expected.any()
    assert spiked > 10 or count < 3
