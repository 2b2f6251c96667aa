"""The axis of a round element where its points alone leave it open. Elements here have one run.

Two levels of three or four points lie on several cylinders, and hits at uneven height give a circle a false
plane. The normals that were recorded with the points settle both.
"""

import math

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.element import FEWEST_POINTS, Element
from probecast.geometry.fitting import fit
from probecast.geometry.least_squares.search import SEARCH_POINTS, equal_fits, search
from probecast.geometry.residuals import residuals

# Normals give an axis if they spread this many times further round it than along it,
_CLEAR_SPREAD = 5.0
# and by at least this much, as an arc of about 2° does. Less could be the rounding of equal normals.
_LEAST_SPREAD = 0.01
# A lean of the wall is real if allowing for it divides the normals' scatter by this.
_CLEAR_LEAN = 3.0
_ROUNDING = 1e-9  # of a unit vector

# Two planes of a circle are alike if no radial figure differs by this share of the radius. No CMM resolves 1 ppm.
_SAME_CIRCLE = 1e-6
# The points' scatter about their own plane, as a share of their scatter in height along the normals' axis.
# Up to the first share they are a planar section, and up to the second they may be. A quarter turn of a helix
# has 0.03, and a whole turn 0.6.
_PLANAR, _NEARLY_PLANAR = 0.02, 0.3
# One plane gives the rounder circle if its sum of squares is smaller by these odds, and at least by this ratio.
_ROUNDER_ODDS, _ROUNDER_RATIO = 20.0, 4.0

_RIVAL_ANGLE = math.radians(5)  # between two axes, from which they are different solutions


def axis_of_normals(normals: Floats | None, *, may_lean: bool) -> Floats | None:
    """The unit axis (3,) about which unit normals (n, 3) turn, in either sense; None if they give none.

    On a cylinder n · a = 0, so a is the normals' last singular vector. On a wall that `may_lean`, such as a
    taper, a ball or a thread's flank, n · a is a constant, and a is that of the normals less their mean.
    """
    if normals is None or len(normals) < FEWEST_POINTS["circle"]:
        return None
    spread, axis = _spread(normals)
    if may_lean:
        about_mean, leaning_axis = _spread(normals - normals.mean(axis=0))
        if spread[2] > _CLEAR_LEAN * about_mean[2] + _ROUNDING and about_mean[1] > _ROUNDING:
            is_clear = about_mean[0] > _LEAST_SPREAD and about_mean[1] > _CLEAR_SPREAD * about_mean[2]
            return leaning_axis if is_clear else None
    return axis if spread[1] > max(_LEAST_SPREAD, _CLEAR_SPREAD * spread[2]) else None


def _spread(vectors: Floats) -> tuple[Floats, Floats]:
    """The RMS components of vectors (n, 3) along their principal axes, the largest first, and the last axis."""
    _, values, axes = np.linalg.svd(np.linalg.qr(vectors, mode="r"))
    return values / math.sqrt(len(vectors)), axes[2]


def circle_axis(points: Floats, normals: Floats | None) -> Floats | None:
    """The axis (3,) that the normals give a circle, or None where the points' own plane is the better one.

    Recorded normals are often the nominal ones, which miss the tilt of a true section. So points that do lie in
    a plane keep it, unless they are clearly rounder about the normals' axis. Other points take that axis.
    """
    axis = axis_of_normals(normals, may_lean=True)
    if axis is None or normals is None:
        return None
    own, held = fit("circle", points[None]), fit("circle", points[None], direction=axis)
    if held.failed[0]:
        return None
    if own.failed[0]:
        return axis
    axis = axis * math.copysign(1.0, axis @ own.direction[0])
    radius = held.radius[0]
    own_residuals, held_residuals = residuals(own, points[None])[0], residuals(held, points[None])[0]
    difference = max(abs(own.radius[0] - radius), np.abs(own_residuals - held_residuals).max())
    if difference <= _SAME_CIRCLE * radius:
        return None
    freedom = len(points) - FEWEST_POINTS["circle"]
    if not freedom:  # any three points lie in a plane, so that says nothing
        return axis

    # With normal errors, odds of K correspond to a ratio K^(2/ν) of the sums of squares.
    ratio = max(_ROUNDER_RATIO, _ROUNDER_ODDS ** (2 / freedom))
    own_squares, held_squares = np.sum(own_residuals**2), np.sum(held_residuals**2)
    if own_squares > ratio * held_squares:
        return axis
    off_plane = np.std(points @ own.direction[0], ddof=3)
    share = off_plane / np.std(points @ axis, ddof=1)
    is_planar = share <= _PLANAR or (share <= _NEARLY_PLANAR and held_squares > ratio * own_squares)
    # Normals that a scanner estimated can scatter in angle more than the points do.
    normals_are_worse = np.std(normals @ axis, ddof=3) > off_plane / radius
    return None if is_planar or normals_are_worse else axis


def rival_angle(element: Element, points: Floats, near: Floats | None = None) -> float | None:
    """The angle to the axis of another cylinder or cone that fits the points (n, 3) as well; None if none does.

    `near` (3,) is what is known of the axis, as in `fit`.
    """
    if element.shape not in ("cylinder", "cone") or len(points) > SEARCH_POINTS:
        return None
    trials = search(element.shape, points, near=near)
    directions = trials.vectors[1, equal_fits(trials, element.shape, points, near)]
    widest = np.arccos(np.minimum(1.0, np.abs(directions @ element.direction[0]))).max(initial=0.0)
    return float(widest) if widest >= _RIVAL_ANGLE else None
