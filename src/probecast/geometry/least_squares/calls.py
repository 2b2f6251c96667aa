"""Calling the least-squares kernels: their arrays in, and their raw results out."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.geometry.element import DEGENERATE
from probecast.geometry.least_squares import curved, flat

MOST_PASSES = 400  # over the points, in one fit


def frozen(array: Floats) -> Floats:
    """Contiguous and read-only, so that the kernels are compiled for one kind of array."""
    view = np.ascontiguousarray(array, dtype=float).view()
    view.flags.writeable = False
    return view


UP = frozen(np.array([[0.0, 0.0, 1.0]]))


@dataclass(frozen=True)
class Trials:
    """What the kernel reached from each start, failed or not."""

    vectors: Floats  # (2, trials, 3): point, direction
    scalars: Floats  # (4, trials): radius, angle, form, sum of squares
    status: Integers

    def __getitem__(self, index: Any) -> "Trials":
        return Trials(self.vectors[:, index], self.scalars[:, index], self.status[index])

    @property
    def squares(self) -> Floats:
        return self.scalars[3]

    def as_starts(self) -> Floats:
        return np.column_stack([*self.vectors, *self.scalars[:2]])


def blank_trials(runs: int) -> Trials:
    return Trials(
        np.full((2, runs, 3), np.nan), np.full((4, runs), np.nan), np.full(runs, DEGENERATE, np.uint8)
    )


def descend(
    kind: int,
    points: Floats,
    starts: Floats,
    direction: Floats | None,
    perpendicular_to: Floats | None,
    passes: int = MOST_PASSES,
) -> Trials:
    runs = len(points) if len(starts) == 1 else len(starts)
    tie, guides = constraint(direction, perpendicular_to, UP)
    vectors, scalars, status = np.empty((2, runs, 3)), np.empty((4, runs)), np.empty(runs, np.uint8)
    local, work = np.empty((3, points.shape[1])), np.zeros((7, 7, 6))
    curved.fit_round(
        run_rows(points), kind, tie, guides, frozen(starts), passes, local, work, vectors, scalars, status
    )
    return Trials(vectors, scalars, status)


def constraint(direction: Floats | None, perpendicular_to: Floats | None, free: Floats) -> tuple[int, Floats]:
    if direction is not None:
        return flat.FIXED, frozen(direction)
    if perpendicular_to is not None:
        return flat.PERPENDICULAR, frozen(perpendicular_to)
    return flat.FREE, free


def run_rows(points: Floats) -> Floats:
    return frozen(points).reshape(len(points), 3 * points.shape[1])
