"""A field with a Gaussian correlation at any number of scattered points, as a sum of plane waves."""

import math

import numpy as np

from probecast.arrays import Floats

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
