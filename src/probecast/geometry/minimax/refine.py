"""Minimum-zone, maximum-inscribed and minimum-circumscribed fits, refined from a nearby element."""

from functools import cache

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.element import Criterion, Element, Shape
from probecast.geometry.minimax.batch import fit_runs
from probecast.geometry.minimax.descent import workspace
from probecast.geometry.minimax.model import AXIS, BALL, FLAT, TUBE
from probecast.geometry.vectors import cross, dot, reject, unit

# Whether a criterion presses on the largest distance, and on the smallest.
_SIDES = {"minimum-zone": (1.0, 1.0), "minimum-circumscribed": (1.0, 0.0), "maximum-inscribed": (0.0, 1.0)}
_ROUND = ("circle", "sphere", "cylinder")
_FURTHER_STARTS = 256
_EYE = np.eye(3)


def refine(
    shape: Shape,
    points: Floats,
    criterion: Criterion,
    start: Element,
    *,
    normal: Floats | None = None,
    direction: Floats | None = None,
    perpendicular_to: Floats | None = None,
    thorough: bool,
) -> Element:
    """Fit `points` (runs, n, 3) by a minimax `criterion`, from `start` (one run, or one for each).

    `direction` fixes the element's direction, and `perpendicular_to` keeps it at right angles to a vector.
    A line with a `normal` is a surface line; without, an axis, whose zone is a cylinder.
    The result is an exact local optimum. `thorough` also searches from further starts, for the global one.
    """
    if criterion not in _SIDES or not (
        shape in _ROUND or (shape in ("line", "plane") and criterion == "minimum-zone")
    ):
        raise InputError(f"a {shape} has no {criterion} fit")
    kind, starts = _starts(shape, start, normal, direction, perpendicular_to)
    outer, inner = (1.0, 0.0) if kind == AXIS else _SIDES[criterion]
    runs, n, _ = points.shape
    if len(starts) not in (1, runs):
        raise ValueError(f"{len(starts)} starts for {runs} runs")
    batch = np.ascontiguousarray(points, dtype=float).reshape(runs, 3 * n)
    batch.flags.writeable = False  # on this view alone: all callers then share one compiled signature
    work = workspace(n)
    vectors, scalars, status = np.empty((3, runs, 3)), np.empty((2, runs)), np.empty(runs, np.uint8)
    offsets = _offsets(_FURTHER_STARTS if thorough else 0)
    fit_runs(kind, outer, inner, batch, starts, offsets, work, vectors, scalars, status)
    if start.status.any():  # keep the first cause
        status = np.where(start.failed, start.status, status)

    (point, first, third), (radius, form) = vectors, scalars
    zero = 0.0 * form
    if kind == AXIS:
        return Element(shape, point, third, zero, zero, 2.0 * radius, status)
    if shape == "line":
        sign = np.where(dot(third, np.asarray(normal)) < 0.0, -1.0, 1.0)[:, None]
        return Element(shape, point, first, zero, zero, form, status, sign * third)
    if kind == BALL:
        third = 0.0 * third
    return Element(shape, point, third, zero if kind == FLAT else radius, zero, form, status)


def _starts(
    shape: Shape,
    start: Element,
    normal: Floats | None,
    direction: Floats | None,
    perpendicular_to: Floats | None,
) -> tuple[int, Floats]:
    """The kind of model, and for each start its point, its frame's v and w, and the number of unknowns."""
    kind = {"sphere": BALL, "plane": FLAT, "line": AXIS if normal is None else FLAT}.get(shape, TUBE)
    fixed = direction is not None or shape == "circle"
    third = start.direction
    if direction is not None:
        third = np.where(dot(direction, third)[:, None] < 0.0, -direction, direction)
    elif perpendicular_to is not None:
        perpendicular_to = unit(perpendicular_to)
        third = reject(third, perpendicular_to)

    tilts: Floats | int
    if kind == BALL:
        second, third, tilts = _EYE[1], _EYE[2], 1
    elif shape == "line" and normal is not None:
        along = third
        second = unit(cross(normal, along))
        # Turning in the plane of the fit keeps a right angle only to that plane's own normal.
        tilts = 0 if fixed else 1
        if not fixed and perpendicular_to is not None:
            cosine = dot(second, perpendicular_to)[:, None]
            turns = np.abs(cosine) > np.sqrt(0.5)
            second, tilts = np.where(turns, np.sign(cosine) * perpendicular_to, second), turns[:, 0]
        third = cross(along, second)
    elif fixed or perpendicular_to is None:
        second, tilts = _EYE[np.abs(third).argmin(axis=1)], 0 if fixed else 2
    else:
        second, tilts = perpendicular_to, 1

    starts = np.empty((max(start.runs, second.size // 3, third.size // 3), 10))
    starts[:, :3], starts[:, 3:6], starts[:, 6:9] = start.point, second, third
    starts[:, 9] = tilts + (0 if kind == FLAT else 2)
    return kind, starts


@cache
def _offsets(count: int) -> Floats:
    """Fixed moves in all directions, from a tenth of the form to many times it, for weak geometries."""
    steps = np.arange(1, count + 1)[:, None] * np.sqrt([2.0, 3.0, 5.0, 7.0, 11.0, 13.0])
    return (2.0 * (steps % 1.0) - 1.0) * np.geomspace(100.0, 0.1, count)[:, None]
