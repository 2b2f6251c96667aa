"""Calling the least-squares kernels: their arrays in, and their raw results out."""

from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats, Integers, Mask, frozen
from probecast.geometry.element import DEGENERATE
from probecast.geometry.least_squares import curved, flat

MOST_PASSES = 400  # over the points, in one fit


UP = frozen(np.array([[0.0, 0.0, 1.0]]))


@dataclass(frozen=True)
class Trials:
    """What the kernel reached from each start, failed or not."""

    vectors: Floats  # (2, trials, 3): point, direction
    scalars: Floats  # (4, trials): radius, angle, form, sum of squares
    status: Integers

    def __getitem__(self, index: Integers | Mask | list[int]) -> "Trials":
        return Trials(self.vectors[:, index], self.scalars[:, index], self.status[index])

    @property
    def squares(self) -> Floats:
        """The sum of the squared residuals of each trial."""
        squares: Floats = self.scalars[3]
        return squares

    def as_starts(self) -> Floats:
        """The results as rows (trials, 8) from which another descent can start."""
        return np.column_stack([*self.vectors, *self.scalars[:2]])


def blank_trials(runs: int) -> Trials:
    """Trials that have all failed."""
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
    """The local least-squares optimum of each run of `points` (runs, n, 3), from its row of `starts` (runs, 8).

    One run may have many starts, and one start may serve many runs.
    """
    runs = len(points) if len(starts) == 1 else len(starts)
    tie, guides = constraint(direction, perpendicular_to, UP)
    vectors, scalars, status = np.empty((2, runs, 3)), np.empty((4, runs)), np.empty(runs, np.uint8)
    local = np.empty((3, points.shape[1]))
    work = np.zeros((7, 7, 6))
    curved.fit_round(
        run_rows(points), kind, tie, guides, frozen(starts), passes, local, work, vectors, scalars, status
    )
    return Trials(vectors, scalars, status)


def constraint(direction: Floats | None, perpendicular_to: Floats | None, free: Floats) -> tuple[int, Floats]:
    """How the kernels are to tie the direction, and to which guide vectors: `free` if nothing binds it."""
    if direction is not None:
        return flat.FIXED, frozen(direction)
    if perpendicular_to is not None:
        return flat.PERPENDICULAR, frozen(perpendicular_to)
    return flat.FREE, free


def run_rows(points: Floats) -> Floats:
    """Points (runs, n, 3) as the kernels take them: (runs, 3n), with x, y and z in turn."""
    return frozen(points).reshape(len(points), 3 * points.shape[1])
