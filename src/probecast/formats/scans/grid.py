"""Finding the regular grid, with its holes, on which a list of points lies."""

from dataclasses import replace

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.errors import InputError, in_file, located
from probecast.formats.points.point_list import PointList
from probecast.formats.scans.scan import MAX_SCAN_POINTS, SMALLEST_PITCH, Scan, check_size, height_map
from probecast.messages import warning
from probecast.topography.grids import HeightMap

# Rounded coordinates always lie on some grid, but fill next to none of it.
LEAST_FILL = 0.05
_SAME_NODE = 1e-4  # of the widest gap or of the pitch: closer values differ only by rounding
_SINGLE_GAP = 1.6  # times the narrowest gap; a wider gap skips a node
_MOST_MOVED = 0.25  # of the pitch, however coarsely the values were rounded
_ZERO_OFFSET = 1e-9  # of the pitch: a smaller offset is the noise of the fit


def scan_of_points(points: Floats, format: str, steps: tuple[float, ...] = (0.0, 0.0)) -> Scan:
    """A height map if the points lie on a grid in x and y, and else a cloud.

    A z that is not finite marks a missing point. `steps` are those to which x and y were rounded.
    """
    placed = np.isfinite(points[:, :2]).all(axis=1)
    valid = placed & np.isfinite(points[:, 2])
    if not valid.any():
        raise InputError("every point is missing")
    with_place = points if placed.all() else points[placed]
    check_size(with_place[:, :2])
    if surface := _on_grid(with_place, steps):
        return Scan(surface, None, format)
    cloud = points if valid.all() else points[valid]
    check_size(cloud)
    missing = len(points) - len(cloud)
    messages = (warning("points-missing", f"left out {missing} points marked as missing"),) if missing else ()
    return Scan(None, cloud, format, messages)


def _on_grid(points: Floats, steps: tuple[float, ...]) -> HeightMap | None:
    across = _axis(points[:, 0], steps[0])
    down = across and _axis(points[:, 1], steps[1])
    if not across or not down:
        return None
    (columns, x0, dx), (rows, y0, dy) = across, down
    shape = int(rows.max()) + 1, int(columns.max()) + 1
    if shape[0] * shape[1] > min(len(points) / LEAST_FILL, MAX_SCAN_POINTS):
        return None
    taken = np.zeros(shape, dtype=bool)
    taken[rows, columns] = True
    if taken.sum() < len(points):  # several heights at one place
        return None
    heights = np.full(shape, np.nan)
    heights[rows, columns] = points[:, 2]
    return height_map(heights, (dx, dy), (x0, y0))


def _axis(values: Floats, step: float) -> tuple[Integers, float, float] | None:
    """Each value's index, the first value and the pitch, if the values are evenly spaced but for gaps."""
    levels = np.unique(values)
    float32_noise = 2 * float(np.spacing(np.float32(np.abs(levels).max())))
    gaps = np.diff(levels)
    real = gaps[gaps > _SAME_NODE * gaps.max(initial=0)]
    if not len(real):
        return None
    pitch = real[real < _SINGLE_GAP * real.min()].mean()
    index = np.concatenate([[0], np.cumsum(np.rint(gaps / pitch))])
    pitch, origin = np.polyfit(index, levels - levels[0], 1)
    misfit = np.abs(levels - levels[0] - origin - index * pitch).max()
    # A point is moved to its node only by as much as rounding can have moved it away.
    if (
        misfit > min(max(step, float32_noise, _SAME_NODE * pitch), _MOST_MOVED * pitch)
        or pitch < SMALLEST_PITCH
    ):
        return None
    if abs(origin) < _ZERO_OFFSET * pitch:
        origin = 0.0
    return index.astype(np.int64)[np.searchsorted(levels, values)], levels[0] + origin, pitch


def scan_of_list(listed: PointList) -> Scan:
    """A point list as a height map if it lies on a grid, and else as a cloud."""
    with located(in_file(listed.source)):
        if listed.planar:
            raise InputError("a scan needs three columns, x, y and z, but this is a profile of two")
        scan = scan_of_points(listed.points, "XYZ text", listed.steps[:2])
    messages = (*listed.messages, *(message.about(file=listed.source) for message in scan.messages))
    return replace(scan, messages=messages, notes=listed.notes)
