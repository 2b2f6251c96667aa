"""Adding drawn errors to a batch of points. NumPy is slow on a last axis of three.

The errors are in single precision, which rounds each by 6e-8 of its own size and doubles the speed of their
products. The points stay in double precision.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from probecast.arrays import Floats, frozen
from probecast.compiled import inner_kernel, loop_kernel
from probecast.geometry.triples import from_frame, plus3, point_at, set_point

_STRETCH = 512  # points at a time, which stay in the cache from one kind of error to the next
_NO_AMOUNTS, _NO_COMPONENTS = np.empty((0, 0), np.float32), np.empty((0, 0, 0), np.float32)


@dataclass
class Displacements:
    """The errors of a batch of runs. The commonest kinds are summed first, and applied in one pass over the points."""

    runs: int
    maps: Floats | None = None  # (runs, 4, 3): a point p moves by p @ maps[:3] + maps[3]
    along: dict[int, tuple[Floats, Floats]] = field(
        default_factory=dict
    )  # amounts, and the vectors that they share
    components: Floats | None = None  # (runs, 3, N)
    others: list[Callable[[Floats], None]] = field(default_factory=list)  # each adds its errors to a batch

    def add_maps(self, maps: Floats) -> None:
        self.maps = maps if self.maps is None else self.maps + maps

    def add_along(self, amounts: Floats, vectors: Floats) -> None:
        """amounts (runs, N) * vectors (N, 3). The amounts are in single precision, and are taken over."""
        if id(vectors) in self.along:
            amounts += self.along[id(vectors)][0]
        self.along[id(vectors)] = amounts, vectors

    def add_components(self, components: Floats) -> None:
        self.components = components if self.components is None else self.components + components

    def apply(self, points: Floats, batch: Floats) -> None:
        """Fill a contiguous `batch` (runs, N, 3) with `points` (N, 3) and each run's errors."""
        (amounts, vectors), *further = list(self.along.values()) or [(_NO_AMOUNTS, points)]
        _fill(
            batch.reshape(self.runs, -1),
            frozen(points).reshape(-1),
            np.zeros((self.runs, 12)) if self.maps is None else self.maps.reshape(self.runs, 12),
            amounts,
            frozen(vectors).reshape(-1),
            _NO_COMPONENTS if self.components is None else self.components,
        )
        for amounts, vectors in further:
            add_along(batch, amounts, vectors)
        for add in self.others:
            add(batch)


def add_along(points: Floats, amounts: Floats, vectors: Floats) -> None:
    """points (runs, N, 3) += amounts (runs, N) * vectors (N, 3)"""
    if not points.flags.c_contiguous:  # some of a batch's points
        own = points.copy()
        add_along(own, amounts, vectors)
        points[:] = own
        return
    rows = points.reshape(len(points), -1)
    _add_along(rows, np.ascontiguousarray(amounts, np.float32), frozen(vectors).reshape(-1))


@inner_kernel
def _move_along(points: Floats, amounts: Floats, vectors: Floats) -> None:
    for i in range(len(amounts)):
        set_point(points, i, plus3(point_at(points, i), amounts[i], point_at(vectors, i)))


@loop_kernel
def _add_along(points: Floats, amounts: Floats, vectors: Floats) -> None:
    for run in range(len(points)):
        _move_along(points[run], amounts[run], vectors)


@loop_kernel
def _fill(
    batch: Floats, points: Floats, maps: Floats, amounts: Floats, vectors: Floats, components: Floats
) -> None:
    """The points and the vectors are (3N,). `amounts` and `components` may be empty."""
    for first in range(0, len(points) // 3, _STRETCH):
        end = min(first + _STRETCH, len(points) // 3)
        some = points[3 * first :]
        for run in range(len(batch)):
            own, rows = batch[run, 3 * first :], maps[run]
            change = (point_at(rows, 3), point_at(rows, 0), point_at(rows, 1), point_at(rows, 2))
            for i in range(end - first):
                point = point_at(some, i)
                set_point(own, i, plus3(point, 1.0, from_frame(change, point)))
            if len(amounts):
                _move_along(own, amounts[run, first:end], vectors[3 * first :])
            if len(components):
                x, y, z = components[run, 0, first:], components[run, 1, first:], components[run, 2, first:]
                for i in range(end - first):
                    set_point(own, i, plus3(point_at(own, i), 1.0, (x[i], y[i], z[i])))
