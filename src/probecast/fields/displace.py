"""Adding drawn errors to a batch of points. NumPy is slow on a last axis of three."""

from probecast.arrays import Floats
from probecast.compiled import kernel


@kernel
def add_along(points: Floats, amounts: Floats, vectors: Floats) -> None:
    """points (runs, N, 3) += amounts (runs, N) * vectors (N, 3)"""
    for run in range(points.shape[0]):
        for i in range(points.shape[1]):
            amount = amounts[run, i]
            points[run, i, 0] += amount * vectors[i, 0]
            points[run, i, 1] += amount * vectors[i, 1]
            points[run, i, 2] += amount * vectors[i, 2]


@kernel
def add_components(points: Floats, components: Floats) -> None:
    """points (runs, N, 3) += components (runs, 3, N)"""
    for run in range(points.shape[0]):
        for i in range(points.shape[1]):
            points[run, i, 0] += components[run, 0, i]
            points[run, i, 1] += components[run, 1, i]
            points[run, i, 2] += components[run, 2, i]
