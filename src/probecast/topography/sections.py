"""A straight section of a height map.

A section is made of the map's own pixels, one for each column or row that it crosses. Interpolating between
pixels would smooth both the texture and the noise, by an amount that changes along the section.
"""

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.errors import InputError
from probecast.geometry.profile_filters import gaussian
from probecast.topography.grids import HeightMap, Raster
from probecast.topography.regions import ScanPlace, ScanPoints, bounds_of, extent_text

Place = tuple[float, float]  # x and y
# The cut-off, in pixels, at which the slope across a section is smoothed. That leaves under 1 % of a pixel's
# noise variance in the heights.
_SLOPE_CUTOFF = 100


def section_of(name: str, scan: HeightMap, start: Place, end: Place) -> ScanPoints:
    """The profile between the pixels that are nearest to `start` and `end`, in that order.

    An oblique section passes its pixels at up to half a pixel. On a tilted surface, their heights would show
    that as a sawtooth. So each is moved onto the section along the surface's smoothed slope.
    """
    rows, columns = scan.heights.shape
    origin, pitch, last = np.array(scan.origin), np.array(scan.pitch), np.array([columns - 1, rows - 1])
    bounds = bounds_of(np.array([origin, origin + last * pitch]))
    ends = np.rint((np.array([start, end]) - origin) / pitch)
    if (ends < 0).any() or (ends > last).any():
        (x0, x1), (y0, y1) = bounds
        raise InputError(f"an end lies outside the scan, which covers {extent_text(x0, x1, y0, y1)}")
    spans = np.abs(ends[1] - ends[0])
    if not spans.any():
        raise InputError("both ends lie on the same pixel")
    places = np.linspace(ends[0], ends[1], int(spans.max()) + 1)  # (n, 2): column and row
    pixels = np.rint(places).astype(np.int64)
    heights = _at(scan, pixels)
    present = np.isfinite(heights)
    if not present.any():
        raise InputError(f"the section is empty: all its {len(pixels)} pixels are missing")
    across = int(spans.argmin())
    if (offsets := (places - pixels)[:, across]).any():
        heights = heights + offsets * _slopes_across(scan, pixels, across)
    points = np.column_stack([origin + places * pitch, heights])[present]
    cells = (pixels[:, 1] * columns + pixels[:, 0])[present]
    raster = Raster((rows, columns), (scan.pitch[1], scan.pitch[0]), cells)
    return ScanPoints(points, ScanPlace(name, bounds, raster), cells, missing=int(np.sum(~present)))


def _at(scan: HeightMap, pixels: Integers) -> Floats:
    heights: Floats = scan.heights[pixels[:, 1], pixels[:, 0]].astype(float)
    return heights


def _slopes_across(scan: HeightMap, pixels: Integers, axis: int) -> Floats:
    """The smoothed rise per pixel along x (`axis` 0) or y, from the neighbours on both sides of `pixels`."""
    before, after = pixels.copy(), pixels.copy()
    before[:, axis] = np.maximum(pixels[:, axis] - 1, 0)
    after[:, axis] = np.minimum(pixels[:, axis] + 1, scan.heights.shape[1 - axis] - 1)
    slopes = (_at(scan, after) - _at(scan, before)) / (after - before)[:, axis]
    known = np.flatnonzero(np.isfinite(slopes))
    if not len(known):
        raise InputError("the pixels beside this oblique section are missing; lay it along x or y")
    smoothed = gaussian(known.astype(float), _SLOPE_CUTOFF)(slopes[None, known])[0]
    everywhere: Floats = np.interp(np.arange(len(pixels)), known, smoothed)
    return everywhere
