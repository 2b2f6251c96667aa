"""Orthogonal least-squares fits: prepares the kernels' arrays, and searches where there is no start.

Vector arguments are unit vectors, (1, 3) or (runs, 3).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.geometry import least_squares_flat as flat
from probecast.geometry import least_squares_round as curved
from probecast.geometry.element import CONVERGED, DEGENERATE, Element, Shape
from probecast.geometry.starts import axis_starts, centre_starts
from probecast.geometry.vectors import norm

MOST_PASSES = 400  # over the points, in one fit
SEARCH_PASSES = 80  # for each start of a search
SEARCH_POINTS = 300  # a larger cloud is sampled for the search
FINALISTS = 4  # distinct results of the search that are fitted to all points


def _frozen(array: Floats) -> Floats:
    """Contiguous and read-only, so that the kernels are compiled for one kind of array."""
    view = np.ascontiguousarray(array, dtype=float).view()
    view.flags.writeable = False
    return view


_UP = _frozen(np.array([[0.0, 0.0, 1.0]]))
_NO_SIGN = _frozen(np.zeros((1, 3)))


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


def fit_point(points: Floats) -> Element:
    """The centroid. Its form is the diameter of the sphere about it that holds the points."""
    with np.errstate(invalid="ignore", over="ignore"):
        centroid = np.einsum("rni->ri", points) / points.shape[1]
        form = 2 * norm(points - centroid[:, None]).max(axis=1)
        zero = 0.0 * form
    status = np.where(np.isfinite(form), CONVERGED, DEGENERATE).astype(np.uint8)
    return Element(
        "point", centroid + zero[:, None], np.zeros(3) + zero[:, None], zero, zero, form + zero, status
    )


def fit_flat(
    shape: Shape,
    points: Floats,
    start: Element | None,
    direction: Floats | None,
    perpendicular_to: Floats | None,
    normal: Floats | None = None,
) -> Element:
    """A line or a plane; for a circle, its plane, with no form."""
    runs = len(points)
    if shape == "line":
        kind = flat.AXIS if normal is None else flat.SURFACE_LINE
    else:
        kind = flat.PLANE if shape == "plane" else flat.BARE_PLANE
    signs = _NO_SIGN
    if direction is None and start is not None:
        signs = _frozen(start.direction)
    elif direction is None and shape == "line":
        with np.errstate(invalid="ignore"):
            signs = _frozen(points[:, -1] - points[:, 0])
    tie, guides = _constraint(direction, perpendicular_to, _UP if start is None else signs)
    vectors, form, status = np.empty((3, runs, 3)), np.empty(runs), np.empty(runs, np.uint8)
    normals = _UP if normal is None else _frozen(normal)
    flat.fit_flat(
        _rows(points), kind, tie, guides, signs, normals, np.empty((2, 4, 3)), vectors, form, status
    )
    if direction is None and start is None and shape != "line":
        vectors[1] *= _largest_sign(vectors[1])
    zero = 0.0 * form
    return Element(
        shape, vectors[0], vectors[1], zero, zero, form, status, None if normal is None else vectors[2]
    )


def fit_round(
    shape: Shape,
    points: Floats,
    start: Element | None,
    direction: Floats | None,
    perpendicular_to: Floats | None,
) -> Element:
    """A sphere, cylinder or cone, or a circle about the given `direction`."""
    kind = {
        "circle": curved.CIRCLE,
        "sphere": curved.SPHERE,
        "cylinder": curved.CYLINDER,
        "cone": curved.CONE,
    }[shape]
    if kind == curved.CYLINDER and direction is not None:
        kind = curved.CIRCLE
    if start is not None:
        starts = np.empty((start.runs, 8))
        starts[:, :3], starts[:, 3:6] = start.point, _UP if kind == curved.SPHERE else start.direction
        starts[:, 6], starts[:, 7] = start.radius, start.angle
        trials = _descend(kind, points, starts, direction, perpendicular_to)
    elif kind in (curved.CIRCLE, curved.SPHERE):
        with np.errstate(all="ignore"):
            trials = _descend(kind, points, centre_starts(points, direction), direction, None)
    else:
        trials = _blank(len(points))
        for run, cloud in enumerate(points):
            found = search(shape, cloud, _of_run(direction, run), _of_run(perpendicular_to, run))
            trials.vectors[:, run], trials.scalars[:, run] = found.vectors[:, 0], found.scalars[:, 0]
            trials.status[run] = found.status[0]
        if kind == curved.CONE:
            trials.vectors[1] *= np.where(trials.scalars[1] < 0, -1.0, 1.0)[:, None]
            trials.scalars[1] = np.abs(trials.scalars[1])
        else:
            trials.vectors[1] *= _largest_sign(trials.vectors[1])
    vectors, scalars, status = trials.vectors, trials.scalars, trials.status
    if status.any():
        vectors[:, status != CONVERGED] = scalars[:, status != CONVERGED] = np.nan
    return Element(shape, vectors[0], vectors[1], scalars[0], scalars[1], scalars[2], status)


def search(
    shape: Shape, points: Floats, direction: Floats | None = None, across: Floats | None = None
) -> Trials:
    """The distinct cylinders or cones that many starts lead to on points (n, 3), the best first."""
    kind = curved.CONE if shape == "cone" else curved.CYLINDER
    if not all(np.isfinite(array).all() for array in (points, direction, across) if array is not None):
        return _blank(1)
    sample = points
    if len(points) > SEARCH_POINTS:
        sample = points[np.random.default_rng(0).choice(len(points), SEARCH_POINTS, replace=False)]
    with np.errstate(all="ignore"):
        spread = np.linalg.svd(np.linalg.qr(points - points.mean(axis=0), mode="r"), compute_uv=False)
        if not 0 < spread[0] < 1e150 or not np.ptp(sample, axis=0).any():
            return _blank(1)
        starts = axis_starts(
            sample, shape == "cone", *(v if v is None else v[0] for v in (direction, across))
        )
    if not len(starts):
        return _blank(1)
    size = spread[0] / np.sqrt(len(points))
    trials = _descend(kind, sample[None], starts, direction, across, SEARCH_PASSES)
    trials = _distinct(trials, size, len(sample))
    trials = trials[trials.squares <= 100 * trials.squares[0] + len(sample) * (1e-3 * size) ** 2]
    trials = _distinct(_descend(kind, points[None], trials.as_starts(), direction, across), size, len(points))
    # A plane is the limit of ever larger cylinders and cones: what fits worse is not the least-squares one.
    # And what fits points in one plane has a mirror image that fits as well.
    if direction is None and across is None:
        coplanar = spread[2] <= flat.SMALLEST_GAP * spread[0]
        trials.status[coplanar | (trials.squares > spread[2] ** 2 * (1 + 1e-9))] = DEGENERATE
    return trials


def _distinct(trials: Trials, size: float, count: int) -> Trials:
    """The best few that differ. Among equally good ones, the converged come first, then the smallest."""
    misfit = np.sqrt(trials.squares / count)
    misfit = np.maximum(misfit, misfit.min() * (1 + 1e-9) + 1e-12 * size)
    order = np.lexsort((np.abs(trials.scalars[0]), trials.status, misfit))
    point, direction = trials.vectors
    kept = []
    while len(order) and len(kept) < FINALISTS:
        kept.append(first := order[0])
        with np.errstate(invalid="ignore", over="ignore"):
            apart = (
                norm(np.cross(direction[order], direction[first])) + norm(point[order] - point[first]) / size
            )
        order = order[apart > 1e-3]
    return trials[kept]


def _descend(
    kind: int,
    points: Floats,
    starts: Floats,
    direction: Floats | None,
    perpendicular_to: Floats | None,
    passes: int = MOST_PASSES,
) -> Trials:
    runs = len(points) if len(starts) == 1 else len(starts)
    tie, guides = _constraint(direction, perpendicular_to, _UP)
    vectors, scalars, status = np.empty((2, runs, 3)), np.empty((4, runs)), np.empty(runs, np.uint8)
    local, work = np.empty((3, points.shape[1])), np.zeros((6, 7, 6))
    curved.fit_round(
        _rows(points), kind, tie, guides, _frozen(starts), passes, local, work, vectors, scalars, status
    )
    return Trials(vectors, scalars, status)


def _constraint(
    direction: Floats | None, perpendicular_to: Floats | None, free: Floats
) -> tuple[int, Floats]:
    if direction is not None:
        return flat.FIXED, _frozen(direction)
    if perpendicular_to is not None:
        return flat.PERPENDICULAR, _frozen(perpendicular_to)
    return flat.FREE, free


def _blank(runs: int) -> Trials:
    return Trials(
        np.full((2, runs, 3), np.nan), np.full((4, runs), np.nan), np.full(runs, DEGENERATE, np.uint8)
    )


def _rows(points: Floats) -> Floats:
    return _frozen(points).reshape(len(points), 3 * points.shape[1])


def _of_run(vectors: Floats | None, run: int) -> Floats | None:
    return vectors if vectors is None or len(vectors) == 1 else vectors[run : run + 1]


def _largest_sign(directions: Floats) -> Floats:
    largest = np.take_along_axis(directions, np.abs(directions).argmax(axis=1)[:, None], axis=1)
    return np.where(largest < 0, -1.0, 1.0)
