"""Adding drawn errors to a batch of points. NumPy is slow on a last axis of three.

The errors are in single precision, which rounds each by 6e-8 of its own size and doubles the speed of their
products. The points stay in double precision.
"""

import numpy as np

from probecast.arrays import Floats
from probecast.compiled import kernel

_ONE, _TWO = np.uint64(1), np.uint64(2)


def add_along(points: Floats, amounts: Floats, vectors: Floats) -> None:
    """points (runs, N, 3) += amounts (runs, N) * vectors (N, 3)"""
    if not points.flags.c_contiguous:  # some of a batch's points
        own = points.copy()
        add_along(own, amounts, vectors)
        points[:] = own
        return
    along = np.require(vectors, float, ("C", "W")).reshape(-1)
    _add_along(points.reshape(len(points), -1), np.ascontiguousarray(amounts, np.float32), along)


def add_components(points: Floats, components: Floats) -> None:
    """points (runs, N, 3) += components (runs, 3, N)"""
    if points.flags.c_contiguous:
        _add_components(points.reshape(len(points), -1), components)
    else:
        points += components.swapaxes(1, 2)


@kernel
def _add_along(points: Floats, amounts: Floats, vectors: Floats) -> None:
    for run in range(len(points)):
        for i in range(amounts.shape[1]):
            at = np.uint64(3 * i)  # unsigned: a test for negative indices would stop SIMD
            amount = amounts[run, i]
            points[run, at] += amount * vectors[at]
            points[run, at + _ONE] += amount * vectors[at + _ONE]
            points[run, at + _TWO] += amount * vectors[at + _TWO]


@kernel
def _add_components(points: Floats, components: Floats) -> None:
    for run in range(len(points)):
        for i in range(components.shape[2]):
            at = np.uint64(3 * i)
            points[run, at] += components[run, 0, i]
            points[run, at + _ONE] += components[run, 1, i]
            points[run, at + _TWO] += components[run, 2, i]
