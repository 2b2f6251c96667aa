"""Adding drawn errors to a batch of points. NumPy is slow on a last axis of three.

The errors are in single precision, which rounds each by 6e-8 of its own size and doubles the speed of their
products. The points stay in double precision.
"""

import numpy as np

from probecast.arrays import Floats, frozen
from probecast.compiled import loop_kernel
from probecast.geometry.triples import plus3, point_at, set_point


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


def add_scaled(points: Floats, factors: Floats, nominal: Floats) -> None:
    """points (runs, N, 3) += factors (runs, 3) * nominal (N, 3)"""
    if points.flags.c_contiguous:
        _add_scaled(points.reshape(len(points), -1), factors, frozen(nominal).reshape(-1))
    else:
        points += factors[:, None] * nominal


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
def _add_scaled(points: Floats, factors: Floats, nominal: Floats) -> None:
    for run in range(len(points)):
        own, (a, b, c) = points[run], point_at(factors[run], 0)
        for i in range(len(nominal) // 3):
            (x, y, z), (u, v, w) = point_at(own, i), point_at(nominal, i)
            set_point(own, i, (x + a * u, y + b * v, z + c * w))
