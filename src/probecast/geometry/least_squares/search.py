"""The search for a cylinder or cone that has no start: descend from many axes, and keep the best."""

import numpy as np

from probecast.arrays import Floats, Mask
from probecast.geometry.element import CONVERGED, DEGENERATE, FEWEST_POINTS, Shape
from probecast.geometry.least_squares.calls import Trials, blank_trials, descend
from probecast.geometry.least_squares.curved import CONE, CYLINDER
from probecast.geometry.least_squares.flat import SMALLEST_GAP
from probecast.geometry.least_squares.starts import axis_starts
from probecast.geometry.vectors import cross, norm

SEARCH_PASSES = 80  # for each start
SEARCH_POINTS = 300  # a larger cloud is sampled for the search
FINALISTS = 12  # distinct results that are then fitted to all points
FINALISTS_OF_SAMPLE = 3
DECISIVE_ODDS = 1000.0  # the likelihood ratio at which one solution rules out another


def search(
    shape: Shape, points: Floats, direction: Floats | None = None, across: Floats | None = None
) -> Trials:
    """The distinct solutions for points (n, 3), the best first. `direction` and `across` are (1, 3)."""
    kind, count = CONE if shape == "cone" else CYLINDER, len(points)
    if not all((np.abs(array) < 1e100).all() for array in (points, direction, across) if array is not None):
        return blank_trials(1)
    centred = points - points.mean(axis=0)
    _, spread, axes = np.linalg.svd(np.linalg.qr(centred, mode="r"))
    size = spread[0] / np.sqrt(count)
    if size < 1e-100 or spread[1] <= SMALLEST_GAP * spread[0]:
        return blank_trials(1)
    sample, finalists = points, FINALISTS
    if count > SEARCH_POINTS:
        # The extreme points join in, since a few of them may be all that gives the cloud its depth.
        along = axes @ centred.T
        drawn = np.random.default_rng(0).choice(count, SEARCH_POINTS, replace=False)
        sample, finalists = (
            points[np.r_[drawn, along.argmin(axis=1), along.argmax(axis=1)]],
            FINALISTS_OF_SAMPLE,
        )
    with np.errstate(all="ignore"):
        starts = axis_starts(sample, kind == CONE, *(v if v is None else v[0] for v in (direction, across)))
    if not len(starts):
        return blank_trials(1)

    trials = descend(kind, sample[None], starts, direction, across, SEARCH_PASSES)
    trials = _distinct(trials, size, len(sample), finalists)
    trials = trials[trials.squares <= 10 * trials.squares[0] + len(sample) * (0.01 * size) ** 2]
    # A poor fit that has not settled would take all its passes over every point.
    if count > 10 * SEARCH_POINTS:
        trials = trials[(trials.status == CONVERGED) | (trials.squares <= 2 * trials.squares[0])]
    trials = _distinct(
        descend(kind, points[None], trials.as_starts(), direction, across), size, count, finalists
    )
    if direction is not None or across is not None:
        return trials
    # A plane is the limit of ever larger cylinders and cones: what fits worse is not the least-squares one.
    # And what fits points in one plane has a mirror image that fits as well.
    coplanar = spread[2] <= SMALLEST_GAP * spread[0]
    trials.status[coplanar | (trials.squares > spread[2] ** 2 * (1 + 1e-9))] = DEGENERATE
    # Two circles of three or four points lie on several cylinders, and noise alone would choose among them.
    probed = contenders(trials, shape, points) & in_two_circles(points, trials.vectors[1])
    return trials[np.argsort(~probed, kind="stable")]


def contenders(trials: Trials, shape: Shape, points: Floats) -> Mask:
    """The solutions whose sum of squares is too near the lowest for the points to rule them out."""
    freedom = len(points) - FEWEST_POINTS[shape]
    ratio = DECISIVE_ODDS ** (2 / freedom) if freedom else 1.0
    rounding = len(points) * (1e-9 * np.ptp(points, axis=0).max()) ** 2
    return (trials.status == CONVERGED) & (trials.squares <= ratio * trials.squares.min() + rounding)


def in_two_circles(points: Floats, directions: Floats) -> Mask:
    """For each direction, whether the first half of the points is at one height and the rest at another."""
    half = len(points) // 2
    if half < 3:
        return np.zeros(len(directions), bool)
    first, second = np.split(directions @ points.T, [half], axis=1)
    gap = np.abs(first.mean(axis=1) - second.mean(axis=1))
    return np.maximum(np.ptp(first, axis=1), np.ptp(second, axis=1)) < 0.1 * gap


def _distinct(trials: Trials, size: float, count: int, most: int) -> Trials:
    """The best few that differ. Among equally good ones, the converged come first, then the smallest."""
    misfit = np.sqrt(trials.squares / count)
    misfit = np.maximum(misfit, misfit.min() * (1 + 1e-9) + 1e-12 * size)
    order = np.lexsort((np.abs(trials.scalars[0]), trials.status, misfit))
    point, direction = trials.vectors
    kept: list[int] = []
    while len(order) and len(kept) < most:
        kept.append(first := order[0])
        with np.errstate(invalid="ignore", over="ignore"):
            turned = norm(cross(direction[order], direction[first]))
            order = order[turned + norm(point[order] - point[first]) / size > 1e-3]
    return trials[kept]
