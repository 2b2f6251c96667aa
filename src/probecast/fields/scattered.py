"""Three simple fields at any number of scattered points.

Lévy's Brownian field has a variogram that is linear in distance, and Matérn's smoother one levels off.
A sum of random plane waves has a Gaussian correlation.
"""

import math

import numpy as np

from probecast.arrays import Floats
from probecast.fields.low_rank import pivoted_modes
from probecast.geometry.vectors import norm

EXACT_POINTS = 256
# For more points, the Brownian field has this many modes; fewer, down to the least, if they would exceed the entries.
_RANK, _LEAST_RANK, _MAX_ENTRIES = 128, 16, 2**23
_LEFT_OF_SMOOTH = 2e-3  # of a smooth field's variance: what its modes may leave as white
_WAVES = 256  # enough for their sum to be close to normal
_CHUNK = 4096  # points at a time, to bound memory


def brownian_factor(points: Floats) -> tuple[Floats, Floats]:
    """Modes (k, N) and leftover variances (N,) of a field f with E[(f(a) - f(b))²] = |a - b|.

    Pinned to zero at c, the field has the covariance (|a - c| + |b - c| - |a - b|) / 2. Its pivoted Cholesky factor
    is exact for up to EXACT_POINTS points. For more it stops early, and the variance that is left, at wavelengths
    below the pivots' spacing, counts as white.
    """
    # The field is pinned at the centroid; any other place would only add a translation.
    reach = norm(points - points.mean(axis=0))

    def column(pivot: int) -> Floats:
        covariances: Floats = (reach + reach[pivot] - norm(points - points[pivot])) / 2
        return covariances

    rank = _rank(len(points))
    modes, left = pivoted_modes(column, reach, rank, 1e-12 * reach.max(), ties=0)
    stopped_early = len(modes) == rank and rank < len(points)
    return modes, left if stopped_early else np.zeros(len(points))


def matern_factor(points: Floats, length: float) -> tuple[Floats, Floats]:
    """As `brownian_factor`, for E[(f(a) - f(b))²] = 1 - (1 + x) exp(-x), with x = |a - b| / length.

    The field is smooth, so few modes hold nearly all of it where the points lie close together.
    """

    def column(pivot: int) -> Floats:
        x = norm(points - points[pivot]) / length
        covariances: Floats = (1 + x) * np.exp(-x) / 2
        return covariances

    return pivoted_modes(column, np.full(len(points), 1 / 2), _rank(len(points)), _LEFT_OF_SMOOTH / 2)


def _rank(count: int) -> int:
    return count if count <= EXACT_POINTS else max(_LEAST_RANK, min(_RANK, _MAX_ENTRIES // count))


def random_waves(rng: np.random.Generator, points: Floats, wavenumber: float) -> Floats:
    """One draw (n,) of variance one. Over many draws, the correlation at a distance h is exp(-(wavenumber h)²/2).

    It is sqrt(2 / W) Σ cos(k · p + φ) over W waves. The phases φ are uniform, and each component of the wave
    vectors k is normal, with `wavenumber` as its standard deviation.
    """
    vectors = wavenumber * rng.standard_normal((points.shape[1], _WAVES))
    phases = rng.uniform(0, 2 * math.pi, _WAVES)
    centre = points.mean(axis=0)
    values = np.empty(len(points))
    for first in range(0, len(points), _CHUNK):
        angles = (points[first : first + _CHUNK] - centre) @ vectors + phases
        values[first : first + _CHUNK] = np.cos(angles.astype(np.float32)).sum(axis=1)
    return math.sqrt(2 / _WAVES) * values
