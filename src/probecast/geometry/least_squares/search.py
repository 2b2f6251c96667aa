"""The search for a cylinder or cone that has no start: descend from many axes, and keep the best.

The sum of squares has several local minima over the axis's direction. Short descents on a sample of the points
find them, and only the best few are then fitted to all points.
"""

import math

import numpy as np

from probecast.arrays import Floats, Mask
from probecast.geometry.angles import widest_gap
from probecast.geometry.element import CONVERGED, DEGENERATE, FEWEST_POINTS, Shape
from probecast.geometry.least_squares.calls import Trials, blank_trials, descend
from probecast.geometry.least_squares.curved import CONE, CYLINDER
from probecast.geometry.least_squares.flat import SMALLEST_GAP
from probecast.geometry.least_squares.starts import axis_starts
from probecast.geometry.vectors import cross, norm, perpendiculars

SEARCH_PASSES = 80  # for each start
SEARCH_POINTS = 300  # a larger cloud is sampled for the search
FINALISTS = 12  # distinct results that are then fitted to all points
FINALISTS_OF_SAMPLE = 3
DECISIVE_ODDS = 1000.0  # the likelihood ratio at which one solution rules out another
_LARGEST_VALUE, _SMALLEST_SIZE = 1e100, 1e-100  # beyond them, products of lengths overflow or vanish
# A finalist has at most this many times the lowest sum of squares, plus an RMS residual of this share of the size.
_POOR_RATIO, _POOR_SHARE = 10, 0.01
_LARGE_CLOUD = 10 * SEARCH_POINTS
_ROUNDING = 1e-9  # the relative difference up to which two misfits tie
_SAME_AXIS = 1e-3  # two axes are one if their angle, plus their distance over the size, is no more
_THIN_LAYER = 0.1  # of the distance between two circles: how far the heights within each may range
# Up to this many points can lie on several cylinders by the symmetry of their pattern. The form of a real surface
# can then favour a false one: two levels of four points on an oval bore lie exactly on a cylinder across it.
# So among them a solution stays possible up to this RMS residual, as a share of their RMS size.
_SYMMETRIC_POINTS, _FORM_SHARE = 8, 0.003
# Among few points, one gross error can favour a false solution. So the one whose axis is known from elsewhere
# is taken up to this share.
_FEW_POINTS, _KNOWN_AXIS_SHARE = 12, 0.1
_NEAR_COSINE = math.cos(math.radians(15))  # a solution has the known axis if it lies within this angle of it


def search(
    shape: Shape,
    points: Floats,
    direction: Floats | None = None,
    across: Floats | None = None,
    near: Floats | None = None,
) -> Trials:
    """The distinct solutions for points (n, 3), the best first. There is always one, which may have failed.

    `direction` (1, 3) fixes the axis, and `across` (1, 3) keeps it at right angles to a vector.
    `near` (3,) is roughly the axis. It is a further start, and decides between solutions that fit equally well.
    """
    kind = CONE if shape == "cone" else CYLINDER
    count = len(points)
    given = [array for array in (points, direction, across) if array is not None]
    if not all((np.abs(array) < _LARGEST_VALUE).all() for array in given):
        return blank_trials(1)
    if count <= SEARCH_POINTS:  # so that not even rounding depends on the order of probing
        points = points[np.lexsort(points.T)]
    centred = points - points.mean(axis=0)
    _, spread, axes = np.linalg.svd(np.linalg.qr(centred, mode="r"))
    size = spread[0] / np.sqrt(count)
    if size < _SMALLEST_SIZE or spread[1] <= SMALLEST_GAP * spread[0]:  # all in one place, or on one line
        return blank_trials(1)

    sample, finalists = points, FINALISTS
    if count > SEARCH_POINTS:
        # The extreme points join in, since a few of them may be all that gives the cloud its depth.
        along = axes @ centred.T
        drawn = np.random.default_rng(0).choice(count, SEARCH_POINTS, replace=False)
        sample = points[np.concatenate([drawn, along.argmin(axis=1), along.argmax(axis=1)])]
        finalists = FINALISTS_OF_SAMPLE
    with np.errstate(all="ignore"):
        starts = axis_starts(
            sample,
            cone=kind == CONE,
            direction=None if direction is None else direction[0],
            across=None if across is None else across[0],
            near=near,
        )
    if not len(starts):
        return blank_trials(1)

    trials = descend(kind, sample[None], starts, direction, across, SEARCH_PASSES)
    trials = _distinct(trials, size, len(sample), finalists, near)
    poor = _POOR_RATIO * trials.squares[0] + len(sample) * (_POOR_SHARE * size) ** 2
    trials = trials[(trials.squares <= poor) | (_is_near(trials, near) & (count <= _FEW_POINTS))]
    # A poor fit that has not converged would take all its passes over every point.
    if count > _LARGE_CLOUD:
        trials = trials[(trials.status == CONVERGED) | (trials.squares <= 2 * trials.squares[0])]
    trials = descend(kind, points[None], trials.as_starts(), direction, across)
    trials = _distinct(trials, size, count, finalists, near)
    if direction is not None:
        return trials
    if across is not None:
        return trials if near is None else _preferred_first(trials, shape, points, near)

    # A plane is the limit of ever larger cylinders and cones: what fits worse is not the least-squares one.
    worse_than_plane = trials.squares > spread[2] ** 2 * (1 + _ROUNDING)
    # What fits points in one plane has a mirror image that fits as well.
    coplanar = spread[2] <= SMALLEST_GAP * spread[0]
    trials.status[coplanar | worse_than_plane] = DEGENERATE
    return _preferred_first(trials, shape, points, near)


def equal_fits(trials: Trials, shape: Shape, points: Floats, near: Floats | None) -> Mask:
    """The solutions among which neither the points nor the rough axis `near` (3,) can decide."""
    possible = _contenders(trials, shape, points)
    converged = trials.status == CONVERGED
    share = np.sqrt(trials.squares / np.sum((points - points.mean(axis=0)) ** 2))
    if len(points) <= _SYMMETRIC_POINTS:
        possible |= converged & (share <= _FORM_SHARE)
    credible = converged & (share <= _KNOWN_AXIS_SHARE) & (len(points) <= _FEW_POINTS)
    for chosen in (possible & _is_near(trials, near), credible & _is_near(trials, near)):
        if chosen.any():
            return chosen
    return possible


def _preferred_first(trials: Trials, shape: Shape, points: Floats, near: Floats | None) -> Trials:
    """The trials, which come sorted by their fit, with the likeliest of the equal fits moved to the front.

    That is the one nearest to the rough axis. Without that, it is the one about whose axis the points lie as a
    bore is probed: in two circles, and most evenly round them. Failing both, it is the best fit.
    """
    equal = np.flatnonzero(equal_fits(trials, shape, points, near))
    if not len(equal):
        return trials
    first = equal[0]
    if len(equal) > 1:
        layered = [index for index in equal if in_two_circles(points, trials.vectors[1, index])]
        if near is not None and _is_near(trials, near)[first]:
            first = equal[np.abs(trials.vectors[1, equal] @ near).argmax()]
        elif layered:
            first = min(layered, key=lambda index: _gap_about(points, *trials.vectors[:, index]))
    return trials[np.argsort(np.arange(len(trials.status)) != first, kind="stable")]


def _is_near(trials: Trials, near: Floats | None) -> Mask:
    if near is None:
        return np.zeros(len(trials.status), bool)
    is_near: Mask = np.abs(trials.vectors[1] @ near) >= _NEAR_COSINE
    return is_near


def _gap_about(points: Floats, origin: Floats, direction: Floats) -> float:
    """The widest angle about an axis that holds no point."""
    first, second = perpendiculars(direction)
    return widest_gap(np.arctan2((points - origin) @ second, (points - origin) @ first))


def _contenders(trials: Trials, shape: Shape, points: Floats) -> Mask:
    """Which solutions have a sum of squares S too near the lowest for the points to rule them out.

    With normal errors of unknown variance and ν degrees of freedom, the likelihood is proportional to S^(-ν/2).
    So odds of K correspond to a ratio K^(2/ν) of the sums.
    """
    freedom = len(points) - FEWEST_POINTS[shape]
    ratio = DECISIVE_ODDS ** (2 / freedom) if freedom > 0 else 1.0
    rounding = len(points) * (_ROUNDING * np.ptp(points, axis=0).max()) ** 2
    converged: Mask = trials.status == CONVERGED
    near_lowest: Mask = trials.squares <= ratio * trials.squares.min() + rounding
    return converged & near_lowest


def in_two_circles(points: Floats, direction: Floats) -> bool:
    """Whether the points (n, 3) lie at just two heights along `direction`, with enough for a circle at each."""
    heights = np.sort(points @ direction)
    steps = np.diff(heights)
    lower, upper = np.split(heights, [steps.argmax() + 1])
    has_circles = min(len(lower), len(upper)) >= FEWEST_POINTS["circle"]
    return has_circles and bool(max(np.ptp(lower), np.ptp(upper)) < _THIN_LAYER * steps.max())


def _distinct(trials: Trials, size: float, count: int, most: int, near: Floats | None) -> Trials:
    """The `most` best trials whose axes differ, and the best one `near` an axis, for `count` points of this RMS `size`.

    Among equally good ones, the converged come first, and then those of the smallest radius.
    """
    misfit = np.sqrt(trials.squares / count)
    misfit = np.maximum(misfit, misfit.min() * (1 + _ROUNDING) + 1e-12 * size)  # near ties become exact
    order = np.lexsort((np.abs(trials.scalars[0]), trials.status, misfit))
    point, direction = trials.vectors
    kept: list[int] = []
    while len(order) and len(kept) < most:
        best = order[0]
        kept.append(best)
        with np.errstate(invalid="ignore", over="ignore"):
            sines = norm(cross(direction[order], direction[best]))
            order = order[sines + norm(point[order] - point[best]) / size > _SAME_AXIS]
    is_near = _is_near(trials, near)
    if not is_near[kept].any():
        kept += order[is_near[order]][:1].tolist()
    return trials[kept]
