"""Calling the side-by-side kernels. Vector arguments are unit vectors, (1, 3) or (runs, 3).

A run that is left undecided has the status NOT_CONVERGED, and its other fields mean nothing.
"""

from collections.abc import Callable

import numpy as np

from probecast.arrays import Floats, frozen
from probecast.compiled.lanes import LANES
from probecast.geometry.element import FEWEST_POINTS, Criterion, Element, Shape
from probecast.geometry.least_squares.calls import UP, run_rows
from probecast.geometry.least_squares.starts import centre_starts
from probecast.geometry.minimax.model import BALL, FLAT, TUBE
from probecast.geometry.side_by_side.least_squares import fit_centres, fit_planes
from probecast.geometry.side_by_side.zones import fit_zones
from probecast.geometry.vectors import largest_sign

MOST_POINTS = 128  # beyond them, the general fits' SIMD over the points does as well
_ZONE_KINDS = {"plane": FLAT, "sphere": BALL, "circle": TUBE, "cylinder": TUBE}


def suits(shape: Shape, criterion: Criterion, count: int, fixed: bool) -> bool:
    """Whether `count` points can be fitted here. `fixed` says that the direction is given."""
    if criterion not in ("least-squares", "minimum-zone") or shape not in _ZONE_KINDS or count > MOST_POINTS:
        return False
    if criterion == "minimum-zone" and count <= FEWEST_POINTS["circle" if fixed else shape]:
        return False  # such a zone has no width
    return fixed == (_ZONE_KINDS[shape] == TUBE)  # seen along a fixed axis, a cylinder is a circle


def least_squares(shape: Shape, points: Floats, start: Element | None, direction: Floats | None) -> Element:
    """The least-squares element of each run, with the signs that `geometry.fitting.fit` describes."""
    if shape == "plane":
        planes = _called(fit_planes, shape, points, UP if start is None else frozen(start.direction))
        if start is None:
            planes.direction[:] *= largest_sign(planes.direction)
        return planes
    axes = UP if direction is None else frozen(direction)
    if start is None:
        with np.errstate(all="ignore"):
            starts = centre_starts(points, direction)
        centres, radii, senses = starts[:, :3], starts[:, 6], axes
    else:
        centres, radii, senses = start.point, start.radius, frozen(start.direction)
    depth = 1.0 if shape == "sphere" else 0.0
    return _called(fit_centres, shape, points, depth, frozen(centres), frozen(radii[:, None]), axes, senses)


def minimum_zone(shape: Shape, points: Floats, start: Element, direction: Floats | None) -> Element:
    """The minimum-zone element of each run, which is the global optimum."""
    senses = frozen(start.direction)
    axes = UP if shape == "sphere" else senses if direction is None else frozen(direction)
    return _called(fit_zones, shape, points, _ZONE_KINDS[shape], frozen(start.point), axes, senses)


def _called(kernel: Callable[..., None], shape: Shape, points: Floats, *arguments: object) -> Element:
    runs, count, _ = points.shape
    point, direction, scalars = np.empty((3, runs, 3))
    kernel(run_rows(points), *arguments, np.zeros((count + 10, 6, LANES)), point, direction, scalars)
    radius, form, decided = scalars.T.copy()
    status = (decided != 1.0).view(np.uint8)  # CONVERGED is 0, and NOT_CONVERGED 1
    return Element(shape, point, direction, radius=radius, angle=np.zeros(runs), form=form, status=status)
