"""The bound on functions whose truth is plain, with no fits."""

import numpy as np
import pytest
from scipy import stats

from probecast.statistics import bounds

TRIALS, RUNS = 1500, 400
CASES = {
    "perfect range": (lambda x: np.ptp(x, axis=-1), np.zeros(12)),
    "two ties": (lambda x: np.ptp(x, axis=-1), np.array([20, 20, -20, -20, 0])),
    "dent": (lambda x: np.ptp(x, axis=-1), np.r_[5, np.zeros(11)]),
    "position at zero": (lambda x: np.hypot(x[..., 0], x[..., 1]), np.zeros(2)),
    "fold": (lambda x: np.abs(x[..., 0]), np.zeros(1)),
}


def upper_error(function, x, errors):
    shapes = x + np.roll(errors, 1, axis=0)
    tangent = (function(shapes + 1e-6 * errors) - function(shapes)) / 1e-6
    stretched = function(x + bounds.STRETCH * errors) - function(x)
    return bounds.central(bounds.quantiles(bounds.stretched_errors(stretched, tangent)))[1]


@pytest.mark.parametrize("case", CASES)
def test_the_error_passes_its_bound_one_time_in_forty_at_most(case):
    (function, truth), rng, passed = CASES[case], np.random.default_rng(0), 0
    for x in truth + rng.normal(size=(TRIALS, len(truth))):
        passed += function(x) - function(truth) > upper_error(function, x, rng.normal(size=(RUNS, len(x))))
    assert stats.binomtest(passed, TRIALS, 0.025, alternative="greater").pvalue > 0.01 / len(CASES)


def test_a_linear_function_costs_nothing():
    errors = np.random.default_rng(0).normal(size=(200_000, 2))
    assert upper_error(lambda x: x.sum(axis=-1), np.ones(2), errors) == pytest.approx(
        1.96 * 2**0.5, rel=0.015
    )


def test_central_limits_are_hazens_quantiles():
    sample = np.random.default_rng(0).normal(size=777)
    assert bounds.central(sample) == pytest.approx(np.quantile(sample, [0.025, 0.975], method="hazen"))
