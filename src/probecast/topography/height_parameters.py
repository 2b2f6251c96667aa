"""Areal height parameters (follows ISO 25178-2).

With z as the heights over their mean:

    Sa = mean |z|,   Sq = sqrt(mean z²),   Sz = max z - min z,   Ssk = mean z³ / Sq³,   Sku = mean z⁴ / Sq⁴
"""

from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.compiled import vector_kernel


@dataclass(frozen=True)
class HeightParameters:
    """One value for each run. Ssk and Sku are NaN for a constant surface."""

    Sa: Floats
    Sq: Floats
    Sz: Floats
    Ssk: Floats
    Sku: Floats


def height_parameters(heights: Floats) -> HeightParameters:
    """The parameters of each row of `heights` (runs, n)."""
    absolute, second, third, fourth = _central_moments(heights).T
    with np.errstate(invalid="ignore", divide="ignore"):
        return HeightParameters(
            Sa=absolute,
            Sq=np.sqrt(second),
            Sz=np.ptp(heights, axis=1),
            Ssk=third / second**1.5,
            Sku=fourth / second**2,
        )


@vector_kernel
def _central_moments(heights: Floats) -> Floats:
    """The means (runs, 4) of |z|, z², z³ and z⁴."""
    runs, count = heights.shape
    moments = np.empty((runs, 4))
    for run in range(runs):
        mean = 0.0
        for point in range(count):
            mean += heights[run, point]
        mean /= count
        absolute = second = third = fourth = 0.0
        for point in range(count):
            z = heights[run, point] - mean
            absolute += abs(z)
            second += z * z
            third += z * z * z
            fourth += z * z * z * z
        moments[run, 0], moments[run, 1], moments[run, 2], moments[run, 3] = absolute, second, third, fourth
    means: Floats = moments / count
    return means
