"""Guessing which shape some points were taken from."""

import math

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.axis_choice import axis_of_normals, circle_axis
from probecast.geometry.element import FEWEST_POINTS, Shape
from probecast.geometry.fitting import fit
from probecast.geometry.least_squares.search import in_two_circles
from probecast.geometry.residuals import residuals, surface_normals
from probecast.geometry.vectors import along, dot

# Simplest first: two rings lie on a sphere as well as on a cylinder, and a ring lies in a plane.
_ORDER: tuple[Shape, ...] = ("line", "circle", "plane", "cylinder", "cone", "sphere")
_PLANAR = _ORDER[:2]
_MOST_POINTS = 2000  # a larger cloud is thinned
_CLOSE = 0.02  # of the size: the largest RMS distance of a shape that fits
_MUCH_BETTER = 10.0  # the ratio of RMS distances at which one shape rules out a simpler one
_SPARE_POINTS = 4  # that a shape needs, beyond its fewest, before its good fit rules out another
_BEST_CREDIBLE = 1e-5  # of the size: a closer fit counts as no better than this
_EXACT = 3e-7  # of the size: rounding, and flatter than any measured face
_LEAST_COSINE = 0.8  # on average, between the given normals and the shape's
# A probe wanders off a circle's plane far more than the surface leaves the circle. So heights count only by this
# weight, unless they range over this share of the radius.
_HEIGHT_WEIGHT, _THICKEST_CIRCLE = 0.05, 0.1
# Where the normals give the plane, up to this many single hits may range over this share of the radius, as one
# turn of a thread does.
_MOST_HITS, _THICKEST_TURN = 36, 0.4
_SAME_BEARING = math.cos(math.radians(1))  # two hits within this angle about the axis lie above each other


def recognise(points: Floats, normals: Floats | None = None, *, planar: bool = False) -> Shape | None:
    """The simplest shape that fits closely and that no other fits much better; None if there is none.

    `points` and `normals` are (n, 3). `planar` allows only a line or a circle.
    """
    if len(points) <= 2:
        return "point" if len(points) == 1 else "line"
    step = math.ceil(len(points) / _MOST_POINTS)
    points = points[::step]
    normals = None if normals is None else normals[::step]
    size = float(np.linalg.norm(np.ptp(points, axis=0)))
    misfits = {shape: _misfit(shape, points, normals) for shape in (_PLANAR if planar else _ORDER)}
    if normals is None and not planar and len(points) <= 4:  # the corners of a rectangle lie on a circle
        misfits["circle"] = np.inf
    if misfits.get("plane", np.inf) <= _EXACT * size and misfits["circle"] <= _CLOSE * size:
        # CMM software projects a section into its plane, so that exact fit says nothing against a circle.
        misfits = {shape: misfits[shape] for shape in _PLANAR}
    telling = [misfits[shape] for shape in misfits if len(points) >= FEWEST_POINTS[shape] + _SPARE_POINTS]
    best = max(min(telling, default=np.inf), _BEST_CREDIBLE * size)
    limit = min(_CLOSE * size, _MUCH_BETTER * best)
    return next((shape for shape, misfit in misfits.items() if misfit <= limit), None)


def _is_one_turn(points: Floats, outward: Floats, axis: Floats) -> bool:
    """Whether the points, with radial unit vectors `outward`, are the hits of one pass, not of several levels."""
    if len(points) > _MOST_HITS or in_two_circles(points, axis):
        return False
    return bool(np.triu(outward @ outward.T, 1).max() < _SAME_BEARING)


def _misfit(shape: Shape, points: Floats, normals: Floats | None) -> float:
    """The RMS distance from the fitted shape; infinite if the points or their normals rule it out."""
    if len(points) < FEWEST_POINTS[shape]:
        return np.inf
    axis = circle_axis(points, normals) if shape == "circle" else None
    near = axis_of_normals(normals, may_lean=shape == "cone") if shape in ("cylinder", "cone") else None
    element = fit(shape, points[None], direction=axis, near=near)
    if element.failed[0]:
        return np.inf
    fitted = surface_normals(element, points[None])[0]
    if normals is not None and shape != "line" and np.abs(dot(normals, fitted)).mean() < _LEAST_COSINE:
        return np.inf
    squares = residuals(element, points[None]) ** 2
    if shape == "circle":
        heights = along(points[None], element.point, element.direction)
        is_turn = axis is not None and _is_one_turn(points, fitted, axis)
        if np.ptp(heights) > (_THICKEST_TURN if is_turn else _THICKEST_CIRCLE) * element.radius[0]:
            return np.inf
        if not is_turn:
            squares = squares + (_HEIGHT_WEIGHT * heights) ** 2
    return float(np.sqrt(squares.mean()))
