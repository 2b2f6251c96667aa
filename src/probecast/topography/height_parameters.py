"""Areal height parameters (follows ISO 25178-2).

With z as the heights over their mean:

    Sa = mean |z|,   Sq = sqrt(mean z²),   Sz = max z - min z,   Ssk = mean z³ / Sq³,   Sku = mean z⁴ / Sq⁴
"""

from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.compiled import loop_kernel
from probecast.compiled.extremes import LARGEST_KEY, from_key, sort_key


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
    figures = np.empty((5, len(heights)))
    _measure(np.ascontiguousarray(heights), figures)
    absolute, second, third, fourth, span = figures
    with np.errstate(invalid="ignore", divide="ignore"):
        return HeightParameters(
            Sa=absolute,
            Sq=np.sqrt(second),
            Sz=span,
            Ssk=third / second**1.5,
            Sku=fourth / second**2,
        )


@loop_kernel
def _measure(heights: Floats, figures: Floats) -> None:
    """Fill `figures` (5, runs) with the means of |z|, z², z³ and z⁴, and the range."""
    runs, count = heights.shape
    for run in range(runs):
        mean, low, high = 0.0, LARGEST_KEY, -LARGEST_KEY
        for point in range(count):
            z = heights[run, point]
            mean, low, high = mean + z, min(low, sort_key(z)), max(high, sort_key(z))
        mean /= count
        absolute = second = third = fourth = 0.0
        for point in range(count):
            z = heights[run, point] - mean
            absolute += abs(z)
            second += z * z
            third += z * z * z
            fourth += z * z * z * z
        figures[0, run], figures[1, run] = absolute / count, second / count
        figures[2, run], figures[3, run] = third / count, fourth / count
        figures[4, run] = from_key(high) - from_key(low)
