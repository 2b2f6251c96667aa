"""Taking the tilt off a height map."""

import numpy as np

from probecast.arrays import Floats
from probecast.topography.grids import HeightMap


def levelled(surface: HeightMap) -> Floats:
    """The heights less their least-squares plane, with no array of coordinates as large as the map.

    With x, y and z counted from their means over the valid pixels, the plane's slopes a and b solve
    a Σx² + b Σxy = Σxz and a Σxy + b Σy² = Σyz.
    """
    valid = ~np.isnan(surface.heights)
    heights: Floats = surface.heights - np.nanmean(surface.heights)
    in_row, in_column = valid.sum(axis=1), valid.sum(axis=0)
    y, x = (np.arange(len(n)) - np.average(np.arange(len(n)), weights=n) for n in (in_row, in_column))
    mixed = np.einsum("r,rc,c->", y, valid, x)
    sums = [np.nansum(heights, axis=0) @ x, np.nansum(heights, axis=1) @ y]
    slopes = np.linalg.lstsq([[in_column @ x**2, mixed], [mixed, in_row @ y**2]], sums)[0]
    heights -= slopes[0] * x
    heights -= slopes[1] * y[:, None]
    return heights
