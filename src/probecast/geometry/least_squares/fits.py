"""Orthogonal least-squares fits of whole batches. Vector arguments are unit vectors, (1, 3) or (runs, 3)."""

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.element import CONVERGED, DEGENERATE, Element, Shape
from probecast.geometry.least_squares import curved, flat
from probecast.geometry.least_squares.calls import UP, blank_trials, constraint, descend, frozen, run_rows
from probecast.geometry.least_squares.search import search
from probecast.geometry.least_squares.starts import centre_starts
from probecast.geometry.vectors import norm

_NO_SIGN = frozen(np.zeros((1, 3)))
_ROUND_KINDS = {
    "circle": curved.CIRCLE,
    "sphere": curved.SPHERE,
    "cylinder": curved.CYLINDER,
    "cone": curved.CONE,
}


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
    if start is not None:
        signs = frozen(start.direction)
    elif direction is None and shape == "line":
        with np.errstate(invalid="ignore"):
            signs = frozen(points[:, -1] - points[:, 0])
    tie, guides = constraint(direction, perpendicular_to, UP if start is None else signs)
    vectors, form, status = np.empty((3, runs, 3)), np.empty(runs), np.empty(runs, np.uint8)
    normals = UP if normal is None else frozen(normal)
    flat.fit_flat(
        run_rows(points), kind, tie, guides, signs, normals, np.empty((2, 4, 3)), vectors, form, status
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
    kind = _ROUND_KINDS[shape]
    if kind == curved.CYLINDER and direction is not None:
        kind = curved.CIRCLE
    if start is not None:
        starts = np.empty((start.runs, 8))
        starts[:, :3], starts[:, 3:6] = start.point, UP if kind == curved.SPHERE else start.direction
        starts[:, 6], starts[:, 7] = start.radius, start.angle
        trials = descend(kind, points, starts, direction, perpendicular_to)
    elif kind in (curved.CIRCLE, curved.SPHERE):
        with np.errstate(all="ignore"):
            trials = descend(kind, points, centre_starts(points, direction), direction, None)
    else:
        trials = blank_trials(len(points))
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


def _of_run(vectors: Floats | None, run: int) -> Floats | None:
    return vectors if vectors is None or len(vectors) == 1 else vectors[run : run + 1]


def _largest_sign(directions: Floats) -> Floats:
    largest = np.take_along_axis(directions, np.abs(directions).argmax(axis=1)[:, None], axis=1)
    return np.where(largest < 0, -1.0, 1.0)
