"""Minimum-zone, maximum-inscribed and minimum-circumscribed fits, refined from a nearby element."""

from functools import cache

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.errors import InputError
from probecast.geometry.element import Criterion, Element, Shape
from probecast.geometry.minimax.batch import fit_runs
from probecast.geometry.minimax.descent import workspace
from probecast.geometry.minimax.model import AXIS, BALL, FLAT, TUBE
from probecast.geometry.vectors import cross, dot, reject, unit

# Whether a criterion presses on the largest distance, and on the smallest.
_SIDES = {"minimum-zone": (1.0, 1.0), "minimum-circumscribed": (1.0, 0.0), "maximum-inscribed": (0.0, 1.0)}
_ROUND = ("circle", "sphere", "cylinder")
_FURTHER_STARTS = 256  # of a thorough search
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
    flat_zone = shape in ("line", "plane") and criterion == "minimum-zone"
    if criterion not in _SIDES or not (shape in _ROUND or flat_zone):
        raise InputError(f"a {shape} has no {criterion} fit")
    kind, starts = _starts(shape, start, normal, direction, perpendicular_to)
    # The zone of an axis is the smallest cylinder around its points.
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

    point, u, w = vectors
    radius, form = scalars
    zero = 0.0 * form  # NaN where the run has failed
    if kind == AXIS:
        return Element(shape, point, w, radius=zero, angle=zero, form=2.0 * radius, status=status)
    if shape == "line":  # a surface line runs along u, and its normal is w
        sign = np.where(dot(w, np.asarray(normal)) < 0.0, -1.0, 1.0)[:, None]
        return Element(shape, point, u, radius=zero, angle=zero, form=form, status=status, normal=sign * w)
    if kind == FLAT:
        radius = zero
    elif kind == BALL:
        w = 0.0 * w
    return Element(shape, point, w, radius=radius, angle=zero, form=form, status=status)


def _starts(
    shape: Shape,
    start: Element,
    normal: Floats | None,
    direction: Floats | None,
    perpendicular_to: Floats | None,
) -> tuple[int, Floats]:
    """The kind of model, and for each start its point, its frame's v and w, and the number of unknowns.

    The last unknown is the tilt towards v. So with v along `perpendicular_to`, leaving it out keeps that angle.
    """
    kind = {"sphere": BALL, "plane": FLAT, "line": AXIS if normal is None else FLAT}.get(shape, TUBE)
    fixed = direction is not None or shape == "circle"
    w = start.direction
    if direction is not None:
        w = np.where(dot(direction, w)[:, None] < 0.0, -direction, direction)
    elif perpendicular_to is not None:
        perpendicular_to = unit(perpendicular_to)
        w = reject(w, perpendicular_to)

    translations = {FLAT: 0, BALL: 3, TUBE: 2, AXIS: 2}[kind]
    tilts: Integers | int
    if kind == BALL:
        v, w = _EYE[1], _EYE[2]
        tilts = 0
    elif shape == "line" and normal is not None:
        along = w
        v = unit(cross(normal, along))
        tilts = 0 if fixed else 1
        if not fixed and perpendicular_to is not None:
            # The line rotates about v, which keeps a right angle only to v itself. A constraint that lies
            # within 45° of v takes its place, and any other leaves the line no rotation.
            cosine = dot(v, perpendicular_to)[:, None]
            rotates = np.abs(cosine) > np.sqrt(0.5)
            v = np.where(rotates, np.sign(cosine) * perpendicular_to, v)
            tilts = rotates[:, 0].astype(int)
        w = cross(along, v)
    elif fixed or perpendicular_to is None:
        v = _EYE[np.abs(w).argmin(axis=1)]
        tilts = 0 if fixed else 2
    else:
        v = perpendicular_to
        tilts = 1

    starts = np.empty((max(start.runs, v.size // 3, w.size // 3), 10))
    starts[:, :3], starts[:, 3:6], starts[:, 6:9] = start.point, v, w
    starts[:, 9] = translations + tilts
    return kind, starts


@cache
def _offsets(count: int) -> Floats:
    """Fixed steps (count, 6) in all directions, from a hundred times the form down to a tenth of it.

    The multiples of the roots of primes, modulo 1, fill a cube evenly without random numbers.
    """
    steps = np.arange(1, count + 1)[:, None] * np.sqrt([2.0, 3.0, 5.0, 7.0, 11.0, 13.0])
    return (2.0 * (steps % 1.0) - 1.0) * np.geomspace(100.0, 0.1, count)[:, None]
