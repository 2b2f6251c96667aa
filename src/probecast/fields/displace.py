"""Adding drawn errors to a batch of points. NumPy is slow on a last axis of three.

The errors are in single precision, which rounds each by 6e-8 of its own size and doubles the speed of their
products. The points stay in double precision.
"""

import numpy as np

from probecast.arrays import Floats, frozen
from probecast.compiled import loop_kernel
from probecast.geometry.triples import from_frame, plus3, point_at, set_point

_STRETCH = 512  # points at a time, which stay in the cache from run to run


def add_along(points: Floats, amounts: Floats, vectors: Floats) -> None:
    """points (runs, N, 3) += amounts (runs, N) * vectors (N, 3)"""
    if not points.flags.c_contiguous:  # some of a batch's points
        own = points.copy()
        add_along(own, amounts, vectors)
        points[:] = own
        return
    rows = points.reshape(len(points), -1)
    _add_along(rows, np.ascontiguousarray(amounts, np.float32), frozen(vectors).reshape(-1))


def add_components(points: Floats, components: Floats) -> None:
    """points (runs, N, 3) += components (runs, 3, N)"""
    if points.flags.c_contiguous:
        _add_components(points.reshape(len(points), -1), components)
    else:
        points += components.swapaxes(1, 2)


def fill_mapped(batch: Floats, points: Floats, maps: Floats) -> None:
    """batch (runs, N, 3) = points + points (N, 3) @ maps[:, :3] + maps[:, 3:], for `maps` (runs, 4, 3)"""
    _fill_mapped(batch.reshape(len(batch), -1), frozen(points).reshape(-1), maps.reshape(len(maps), -1))


@loop_kernel
def _add_along(points: Floats, amounts: Floats, vectors: Floats) -> None:
    for run in range(len(points)):
        own = points[run]
        for i in range(amounts.shape[1]):
            set_point(own, i, plus3(point_at(own, i), amounts[run, i], point_at(vectors, i)))


@loop_kernel
def _add_components(points: Floats, components: Floats) -> None:
    for run in range(len(points)):
        own = points[run]
        for i in range(components.shape[2]):
            x, y, z = point_at(own, i)
            set_point(
                own, i, (x + components[run, 0, i], y + components[run, 1, i], z + components[run, 2, i])
            )


@loop_kernel
def _fill_mapped(batch: Floats, points: Floats, maps: Floats) -> None:
    for first in range(0, len(points), 3 * _STRETCH):
        some = points[first : first + 3 * _STRETCH]
        for run in range(len(batch)):
            own, rows = batch[run, first:], maps[run]
            change = (point_at(rows, 3), point_at(rows, 0), point_at(rows, 1), point_at(rows, 2))
            for i in range(len(some) // 3):
                point = point_at(some, i)
                set_point(own, i, plus3(point, 1.0, from_frame(change, point)))
