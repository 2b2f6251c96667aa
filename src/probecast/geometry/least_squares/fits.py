"""Orthogonal least-squares fits of whole batches. Vector arguments are unit vectors, (1, 3) or (runs, 3)."""

import numpy as np

from probecast.arrays import Floats, frozen
from probecast.geometry.element import CONVERGED, DEGENERATE, Element, Shape
from probecast.geometry.least_squares import curved, flat
from probecast.geometry.least_squares.calls import UP, Trials, blank_trials, constraint, descend, run_rows
from probecast.geometry.least_squares.search import search
from probecast.geometry.least_squares.starts import centre_starts
from probecast.geometry.vectors import largest_sign, norm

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
        zero = 0.0 * form  # NaN where the run has failed
    status = np.where(np.isfinite(form), CONVERGED, DEGENERATE).astype(np.uint8)
    return Element(
        "point",
        point=centroid + zero[:, None],
        direction=np.zeros(3) + zero[:, None],
        radius=zero,
        angle=zero,
        form=form + zero,
        status=status,
    )


def fit_flat(
    shape: Shape,
    points: Floats,
    start: Element | None,
    direction: Floats | None,
    perpendicular_to: Floats | None,
    normal: Floats | None = None,
) -> Element:
    """The least-squares line or plane of each run; for a circle, its plane, with no form.

    The direction takes the sign of the `start`'s. Without one, a line runs from its first point to its last, and
    a plane's normal has its largest component positive. A `normal` makes a line a surface line.
    """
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
        vectors[1] *= largest_sign(vectors[1])
    zero = 0.0 * form  # NaN where the run has failed
    return Element(
        shape,
        point=vectors[0],
        direction=vectors[1],
        radius=zero,
        angle=zero,
        form=form,
        status=status,
        normal=None if normal is None else vectors[2],
    )


def fit_round(
    shape: Shape,
    points: Floats,
    start: Element | None,
    direction: Floats | None,
    perpendicular_to: Floats | None,
    near: Floats | None = None,
) -> Element:
    """The least-squares sphere, cylinder or cone of each run, or its circle about the given `direction`."""
    kind = _ROUND_KINDS[shape]
    if kind == curved.CYLINDER and direction is not None:
        kind = curved.CIRCLE  # seen along a fixed axis, a cylinder is a circle
    if start is not None:
        starts = np.empty((start.runs, 8))
        starts[:, :3] = start.point
        starts[:, 3:6] = UP if kind == curved.SPHERE else start.direction
        starts[:, 6] = start.radius
        starts[:, 7] = start.angle
        trials = descend(kind, points, starts, direction, perpendicular_to)
    elif kind in (curved.CIRCLE, curved.SPHERE):
        with np.errstate(all="ignore"):
            trials = descend(kind, points, centre_starts(points, direction), direction, None)
    else:
        trials = _searched(shape, points, direction, perpendicular_to, near)
    vectors, scalars, status = trials.vectors, trials.scalars, trials.status
    if status.any():
        vectors[:, status != CONVERGED] = scalars[:, status != CONVERGED] = np.nan
    return Element(
        shape,
        point=vectors[0],
        direction=vectors[1],
        radius=scalars[0],
        angle=scalars[1],
        form=scalars[2],
        status=status,
    )


def _searched(
    shape: Shape,
    points: Floats,
    direction: Floats | None,
    perpendicular_to: Floats | None,
    near: Floats | None,
) -> Trials:
    """The best cylinder or cone that a search finds for each run, with its direction's sign by convention."""
    trials = blank_trials(len(points))
    for run, cloud in enumerate(points):
        found = search(shape, cloud, _of_run(direction, run), _of_run(perpendicular_to, run), near)
        trials.vectors[:, run] = found.vectors[:, 0]
        trials.scalars[:, run] = found.scalars[:, 0]
        trials.status[run] = found.status[0]
    if shape == "cone":  # its radius grows along its direction
        trials.vectors[1] *= np.where(trials.scalars[1] < 0, -1.0, 1.0)[:, None]
        trials.scalars[1] = np.abs(trials.scalars[1])
    else:
        trials.vectors[1] *= largest_sign(trials.vectors[1])
    return trials


def _of_run(vectors: Floats | None, run: int) -> Floats | None:
    return vectors if vectors is None or len(vectors) == 1 else vectors[run : run + 1]
