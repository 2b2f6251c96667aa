"""Two simple fields at scattered points: Lévy's Brownian field, and a sum of random plane waves."""

import math

import numpy as np

from probecast.arrays import Floats
from probecast.fields.low_rank import pivoted_modes
from probecast.geometry.vectors import norm

EXACT_POINTS = 256
_RANK = 128
_MAX_ENTRIES = 2**23


def brownian_factor(points: Floats) -> tuple[Floats, Floats]:
    """Modes (k, N) and leftover variances (N,) of a field f with E[(f(a) - f(b))²] = |a - b|.

    This is Cholesky's factorisation with pivoting, which is exact for up to EXACT_POINTS points. For more it
    stops early, and the variance that is left, at wavelengths below the pivots' spacing, counts as white.
    """
    count = len(points)
    rank = count if count <= EXACT_POINTS else max(16, min(_RANK, _MAX_ENTRIES // count))
    # The field is pinned at the centroid; any other place would only add a translation.
    reach = norm(points - points.mean(axis=0))

    def column(pivot: int) -> Floats:
        return (reach + reach[pivot] - norm(points - points[pivot])) / 2

    modes, left = pivoted_modes(column, reach, rank, 1e-12 * reach.max(), ties=0)
    return modes, left if len(modes) == rank < count else np.zeros(count)


_WAVES, _CHUNK = 256, 4096


def random_waves(rng: np.random.Generator, points: Floats, wavenumber: float) -> Floats:
    """(n,) of variance one. Over many draws, the correlation at a distance h is exp(-(wavenumber h)²/2)."""
    vectors = wavenumber * rng.standard_normal((points.shape[1], _WAVES))
    phases, centre = rng.uniform(0, 2 * math.pi, _WAVES), points.mean(axis=0)
    values = np.empty(len(points))
    for first in range(0, len(points), _CHUNK):
        angles = (points[first : first + _CHUNK] - centre) @ vectors + phases
        values[first : first + _CHUNK] = np.cos(angles.astype(np.float32)).sum(axis=1)
    return math.sqrt(2 / _WAVES) * values
