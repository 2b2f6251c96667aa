"""The moments of a surface without the Gaussian noise that its measurement holds.

Cumulants of independent terms add. So what the simulated noise adds to the measured surface's cumulants, the
real noise added to the true surface's: much to the second, and only scatter to the third and fourth.
"""

import numpy as np

from probecast.arrays import Floats
from probecast.statistics import bounds

_DRAWS = 4000  # from a normal distribution, in place of too few runs
# On a perfect surface, the bound's own scatter makes the error of a corrected mean deviation this many times a run's.
_BOUND_SCATTER = 1.4


def cumulants(deviation: Floats, skewness: Floats, kurtosis: Floats) -> Floats:
    """The second, third and fourth cumulant, along a new last axis: σ², skewness σ³ and (kurtosis - 3) σ⁴."""
    return np.stack([deviation**2, skewness * deviation**3, (kurtosis - 3) * deviation**4], axis=-1)


def true_cumulants(measured: Floats, runs: Floats, share: float) -> Floats:
    """Plausible true cumulants (draws, k), from the `measured` ones (k,) and those of `runs` (runs, k).

    A run is the measured surface plus simulated noise, which adds a = run - measured. If the real noise has `share`
    of the simulated variance, each run gives the plausible value measured - share mean(a) - (a - mean(a)).
    """
    added = runs - measured
    mean = added.mean(axis=0)
    scatter = added - mean
    if len(runs) < bounds.ENOUGH:  # too few for their own tails: normal, and wider for the uncertain scale
        root = np.linalg.qr(scatter, mode="r")  # rootᵀ root / (runs - 1) is the covariance
        mixing = np.random.default_rng(0).standard_normal((_DRAWS, len(root)))
        scatter = mixing @ root * bounds.widening(len(runs)) / np.sqrt(len(runs) - 1)
    plausible: Floats = measured - share * mean - scatter
    return plausible


def true_mean_deviation(measured: float, runs: Floats, share: float) -> Floats:
    """Quantiles of the true mean absolute height, which noise raises by an amount that depends on the surface.

    That bias b(σ) is convex in the noise's size σ, and b(0) = 0. A run holds sqrt(2) times the noise, so on average
    it adds b(sqrt(2) σ) - b(σ) ≥ (sqrt(2) - 1) b(σ). The real noise therefore added at most 1 / (sqrt(2) - 1) times
    what a run adds, as on a perfect surface, and at least nothing. The quantiles span both cases.

    `share` is the real noise's variance over the simulated one. Its root scales the bound.
    """
    added = runs.mean() - measured
    scatter = runs - runs.mean()
    largest_bias = max(added, 0.0) * np.sqrt(share) / (np.sqrt(2) - 1)
    return spanning(measured - largest_bias - _BOUND_SCATTER * scatter, measured - scatter)


def spanning(first: Floats, second: Floats) -> Floats:
    """Quantiles that reach as far down, and as far up, as those of either sample."""
    return bounds.spanning(bounds.quantiles(first), bounds.quantiles(second))
