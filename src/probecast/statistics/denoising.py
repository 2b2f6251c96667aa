"""The moments of a surface without the Gaussian noise that its measurement holds.

Cumulants of independent terms add. So what the simulated noise adds to the measured surface's cumulants, the
real noise added to the true surface's: much to the second, and only scatter to the third and fourth.
"""

import numpy as np

from probecast.arrays import Floats
from probecast.statistics import bounds

_DRAWS = 4000


def cumulants(deviation: Floats, skewness: Floats, kurtosis: Floats) -> Floats:
    """The second, third and fourth, along a new last axis."""
    return np.stack([deviation**2, skewness * deviation**3, (kurtosis - 3) * deviation**4], axis=-1)


def true_cumulants(measured: Floats, runs: Floats, share: float) -> Floats:
    """Plausible true values (draws, 3), if the noise variance is `share` of the one in `runs` (runs, 3)."""
    added = runs - measured
    mean = added.mean(axis=0)
    scatter = added - mean
    if len(runs) < bounds.ENOUGH:  # too few for their own tails: normal, and wider for the uncertain scale
        root = np.linalg.qr(scatter, mode="r")
        mixing = np.random.default_rng(0).standard_normal((_DRAWS, len(root)))
        scatter = mixing @ root * (1 + 4 / len(runs)) / np.sqrt(len(runs) - 1)
    return measured - share * mean - scatter


def true_mean_deviation(measured: float, runs: Floats, share: float) -> Floats:
    """Quantiles for a mean absolute height, which noise raises by an amount that depends on the surface.

    A run holds sqrt(2) times the noise. So by convexity the noise added at most 1 / (sqrt(2) - 1) times what a
    run adds, as on a perfect surface, and at least nothing. On that surface, the bound's own scatter makes its
    error 1.4 times that of a run.
    """
    mean = runs.mean() - measured
    scatter = runs - runs.mean()
    most = max(mean, 0.0) * np.sqrt(share) / (np.sqrt(2) - 1)
    return spanning(measured - most - 1.4 * scatter, measured - scatter)


def spanning(first: Floats, second: Floats) -> Floats:
    """Quantiles that reach as far down, and as far up, as those of either sample."""
    return bounds.spanning(bounds.quantiles(first), bounds.quantiles(second))
