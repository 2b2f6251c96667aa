"""The one entry to all fits: a shape, a criterion and a batch of runs give an Element."""

from typing import TypeVar, get_args

import numpy as np
from numpy.typing import ArrayLike

from probecast.arrays import Floats, Mask
from probecast.errors import InputError, unknown
from probecast.geometry.element import FEWEST_POINTS, Criterion, Element, Shape
from probecast.geometry.least_squares.fits import fit_flat, fit_point, fit_round
from probecast.geometry.minimax.refine import refine
from probecast.geometry.side_by_side import fits as side_by_side
from probecast.geometry.vectors import unit

Rows = TypeVar("Rows", Element | None, Floats | None)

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
    thorough: bool = False,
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

    A minimax fit from a `start` is a local optimum. Without one, or if `thorough`, further starts are tried.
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
    if across is not None or not side_by_side.suits(shape, criterion, points.shape[1], fixed is not None):
        return _general_fit(shape, points, criterion, start, outward, fixed, across, near, thorough)

    if criterion == "least-squares":
        found = side_by_side.least_squares(shape, points, start, fixed)
    else:
        first = start or fit(shape, points, direction=fixed)
        found = side_by_side.minimum_zone(shape, points, first, fixed)
    if found.status.any():
        rest = found.failed
        start, fixed = _of_runs(start, rest), _of_runs(fixed, rest)
        general = _general_fit(shape, points[rest], criterion, start, None, fixed, None, near, thorough)
        found.overwrite(rest, general)
    return found


def circle_planes(points: Floats, start: Element | None) -> Floats:
    """The normals (runs, 3) of the least-squares planes, in which the circles of every criterion lie."""
    if points.shape[1] > side_by_side.MOST_POINTS:
        return fit_flat("circle", points, start, None, None).direction
    planes = side_by_side.least_squares("plane", points, start, None)
    if planes.status.any():
        rest = planes.failed
        planes.direction[rest] = fit_flat("circle", points[rest], _of_runs(start, rest), None, None).direction
    return planes.direction


def _of_runs(rows: Rows, runs: Mask) -> Rows:
    """Those of these runs, where there is one for each run."""
    count = rows.runs if isinstance(rows, Element) else 1 if rows is None else len(rows)
    return rows if rows is None or count == 1 else rows[runs]


def _general_fit(
    shape: Shape,
    points: Floats,
    criterion: Criterion,
    start: Element | None,
    outward: Floats | None,
    fixed: Floats | None,
    across: Floats | None,
    near: Floats | None,
    thorough: bool,
) -> Element:
    """`fit` for any case, with its `normal`, `direction` and `perpendicular_to` as rows of unit vectors."""
    thorough = thorough or start is None
    # A minimax fit without a start begins at the least-squares one. So does every surface line, for its normal.
    if start is None or criterion == "least-squares" or outward is not None:
        if shape in ("line", "plane"):
            start = fit_flat(shape, points, start, fixed, across, outward)
        else:
            start = fit_round(shape, points, start, fixed, across, near)
    if criterion == "least-squares":
        return start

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
