"""The one entry to all fits: a shape, a criterion and a batch of runs give an Element."""

from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from probecast.arrays import Floats
from probecast.errors import InputError, unknown
from probecast.geometry.element import FEWEST_POINTS, Criterion, Element, Shape
from probecast.geometry.least_squares.fits import fit_flat, fit_point, fit_round
from probecast.geometry.vectors import unit

_ROUND: tuple[Criterion, ...] = get_args(Criterion)
CRITERIA: dict[Shape, tuple[Criterion, ...]] = {
    "point": ("least-squares",),
    "line": ("least-squares", "minimum-zone"),
    "plane": ("least-squares", "minimum-zone"),
    "circle": _ROUND,
    "sphere": _ROUND,
    "cylinder": _ROUND,
    "cone": ("least-squares",),
}

# A constraint takes over the work of some points.
_FEWEST_WITH_DIRECTION: dict[Shape, int] = {"line": 1, "plane": 1, "circle": 3, "cylinder": 3, "cone": 4}
_FEWEST_PERPENDICULAR: dict[Shape, int] = {"line": 2, "plane": 2, "cylinder": 4}


def fit(
    shape: Shape,
    points: Floats,
    criterion: Criterion = "least-squares",
    *,
    start: Element | None = None,
    normal: ArrayLike | None = None,
    direction: ArrayLike | None = None,
    perpendicular_to: ArrayLike | None = None,
    near: Floats | None = None,
) -> Element:
    """Fit `shape` to each run of `points` (runs, n, 3). A run that fails has a status and NaN fields.

    `start` is the same fit of the measured points: every run starts from it and takes its direction's
    sign. Without it, starting values are searched for; a line then runs from its first point to its last,
    a cone's radius grows along its direction, and other directions have their largest component positive.

    `direction` fixes the element's direction, and `perpendicular_to` keeps it at right angles to a vector.
    `normal` makes a line a surface line, whose deviations count along that normal only; other shapes
    ignore it. Each is (3,), (1, 3) or (runs, 3), of any length.

    `near` is a unit vector (3,) roughly along the axis of a cylinder or cone. It decides between fits that are
    equally good, and does not hold the axis.
    """
    points = np.asarray(points, dtype=float)
    if points.ndim != 3 or points.shape[2] != 3:
        raise ValueError(f"points must be (runs, n, 3), not {points.shape}")
    _check(shape, criterion, points.shape[1], direction is not None, perpendicular_to is not None)
    runs = len(points)
    if start is not None and start.runs not in (1, runs):
        raise ValueError(f"a start of {start.runs} runs does not suit {runs} runs")
    if shape == "point":
        return fit_point(points)
    outward = _unit_rows(normal, runs) if shape == "line" else None
    fixed, across = _unit_rows(direction, runs), _unit_rows(perpendicular_to, runs)
    if shape == "circle":
        points = np.ascontiguousarray(points)  # once, for the plane and the circle
        if fixed is None:
            fixed = circle_planes(points, start)

    thorough = start is None
    # A minimax fit without a start begins at the least-squares one. So does every surface line, for its normal.
    if start is None or criterion == "least-squares" or outward is not None:
        if shape in ("line", "plane"):
            start = fit_flat(shape, points, start, fixed, across, outward)
        else:
            start = fit_round(shape, points, start, fixed, across, near)
    if criterion == "least-squares":
        return start

    from probecast.geometry.minimax.refine import refine

    outward = None if outward is None else start.normal
    return refine(
        shape,
        points,
        criterion,
        start,
        normal=outward,
        direction=fixed,
        perpendicular_to=across,
        thorough=thorough,
    )


def circle_planes(points: Floats, start: Element | None) -> Floats:
    """The normals (runs, 3) of the least-squares planes, in which the circles of every criterion lie."""
    return fit_flat("circle", points, start, None, None).direction


def _check(shape: Shape, criterion: Criterion, count: int, fixed: bool, perpendicular: bool) -> None:
    """Raise an InputError unless this fit exists, and `count` points are enough for it."""
    if shape not in CRITERIA:
        raise unknown("shape", shape, CRITERIA)
    if criterion not in CRITERIA[shape]:
        if criterion not in _ROUND:
            raise unknown("criterion", criterion, _ROUND)
        raise InputError(f"a {shape} has no {criterion} fit; use {' or '.join(CRITERIA[shape])}")
    if fixed and perpendicular:
        raise InputError("a fit takes a fixed direction or a perpendicular one, not both")
    if fixed and shape not in _FEWEST_WITH_DIRECTION:
        raise InputError(f"a {shape} has no direction to fix")
    if perpendicular and shape not in _FEWEST_PERPENDICULAR:
        raise InputError(f"a {shape} cannot be held perpendicular to a direction")
    if fixed:
        fewest = _FEWEST_WITH_DIRECTION[shape]
    elif perpendicular:
        fewest = _FEWEST_PERPENDICULAR[shape]
    else:
        fewest = FEWEST_POINTS[shape]
    if count < fewest:
        noun = "points" if fewest > 1 else "point"
        raise InputError(f"a {shape} needs at least {fewest} {noun}, not {count}")


def _unit_rows(vectors: ArrayLike | None, runs: int) -> Floats | None:
    """The vectors at length one, as (1, 3) or (runs, 3)."""
    if vectors is None:
        return None
    rows = np.atleast_2d(np.asarray(vectors, dtype=float))
    if rows.shape not in ((1, 3), (runs, 3)):
        raise ValueError(f"a vector must be (3,), (1, 3) or ({runs}, 3), not {rows.shape}")
    return unit(rows)
