"""Vector algebra along the last axis, for whole batches."""

import numpy as np

from probecast.arrays import Floats

_TIE = 1e-9
_NEXT, _LAST = np.array([1, 2, 0]), np.array([2, 0, 1])  # the two axes that follow each, cyclically


def dot(a: Floats, b: Floats) -> Floats:
    products: Floats = np.einsum("...i,...i->...", a, b)
    return products


def cross(a: Floats, b: Floats) -> Floats:
    """As `np.cross`, whose handling of axes takes several times as long as a small batch's products."""
    return a.take(_NEXT, -1) * b.take(_LAST, -1) - a.take(_LAST, -1) * b.take(_NEXT, -1)


def norm(a: Floats) -> Floats:
    return np.sqrt(dot(a, a))


def unit(a: Floats) -> Floats:
    """`a` at length one; NaN where it is zero."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return a / norm(a)[..., None]


def reject(a: Floats, direction: Floats) -> Floats:
    """The part of `a` at right angles to the unit vector `direction`."""
    return a - dot(a, direction)[..., None] * direction


def largest_sign(directions: Floats) -> Floats:
    """The sign (runs, 1) of each direction's largest component. Of two that tie, the first counts."""
    sizes = np.abs(directions)
    first = (sizes >= sizes.max(axis=1, keepdims=True) - _TIE).argmax(axis=1)
    largest = np.take_along_axis(directions, first[:, None], axis=1)
    return np.where(largest < 0, -1.0, 1.0)


def mean_direction(directions: Floats) -> Floats:
    """The mean (..., 3) of nearly parallel axes (n, ..., 3), each taken in the sense of the first."""
    return unit((directions * np.sign(dot(directions, directions[0]))[..., None]).sum(axis=0))


def along(points: Floats, origin: Floats, direction: Floats) -> Floats:
    """Heights (runs, n) of points (runs, n, 3) over each run's origin (runs, 3), along its direction."""
    heights: Floats = np.matmul(points, direction[:, :, None])[:, :, 0] - dot(origin, direction)[:, None]
    return heights


def perpendiculars(direction: Floats) -> tuple[Floats, Floats]:
    """Two unit vectors that make a right-handed frame (first, second, direction)."""
    first = unit(reject(np.eye(3)[np.argmin(np.abs(direction), axis=-1)], direction))
    return first, cross(direction, first)
