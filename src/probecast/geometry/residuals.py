"""Distances of points from an element, the directions in which they grow, and the places under them.

Points are (runs, n, 3). Either the element or the points may have one run, which then serves for all.
"""

import math

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.element import Element
from probecast.geometry.vectors import norm, reject, unit


def residuals(element: Element, points: Floats) -> Floats:
    """Orthogonal distances (runs, n), positive along a flat element's normal or away from a centre or axis.

    A circle's are taken in its plane. Those from a point, or from a line that is an axis, have no sign.
    """
    offsets = points - element.point[:, None]
    if (normal := _flat_normal(element)) is not None:
        return _heights(offsets, normal)
    if element.shape in ("point", "sphere"):
        return norm(offsets) - element.radius[:, None]
    heights = _heights(offsets, element.direction)
    radial = norm(offsets - heights[:, :, None] * element.direction[:, None]) - element.radius[:, None]
    if element.shape != "cone":
        return radial
    half = element.angle[:, None] / 2
    return radial * np.cos(half) - heights * np.sin(half)


def surface_normals(element: Element, points: Floats) -> Floats:
    """The unit gradients (runs, n, 3) of the residuals. Zero for a point, an axis, or on the axis."""
    offsets = points - element.point[:, None]
    if (normal := _flat_normal(element)) is not None:
        return np.broadcast_to(normal[:, None], offsets.shape).copy()
    if element.shape in ("point", "line"):
        return np.zeros_like(offsets)
    axis = element.direction[:, None]
    if element.shape != "sphere":
        offsets -= _heights(offsets, element.direction)[:, :, None] * axis
    lengths = norm(offsets)[:, :, None]
    outward = offsets / np.where(lengths == 0, 1.0, lengths)
    if element.shape != "cone":
        return outward
    half = element.angle[:, None, None] / 2
    return np.where(lengths == 0, 0.0, outward * np.cos(half) - axis * np.sin(half))


def footpoints(element: Element, points: Floats) -> tuple[Floats, Floats]:
    """The first run's places nearest to points (n, 3), and its normals there (for a line, its direction)."""
    origin, direction, radius = element.point[0], element.direction[0], element.radius[0]
    offsets = points - origin
    heights = (offsets @ direction)[:, None]
    if element.shape == "line":
        return origin + heights * direction, np.broadcast_to(direction, points.shape)
    if element.shape == "plane":
        return points - heights * direction, np.broadcast_to(direction, points.shape)
    across = offsets if element.shape == "sphere" else reject(offsets, direction)
    if element.shape in ("circle", "sphere"):
        return origin + radius * unit(across), unit(across)
    cos, sin = math.cos(element.angle[0] / 2), math.sin(element.angle[0] / 2)
    normals = cos * unit(across) - sin * direction
    distances = (norm(across)[:, None] - radius) * cos - heights * sin
    return points - distances * normals, normals


def _flat_normal(element: Element) -> Floats | None:
    """The normal of a plane or a surface line; None for any other element."""
    return element.direction if element.shape == "plane" else element.normal


def _heights(offsets: Floats, direction: Floats) -> Floats:
    heights: Floats = np.matmul(offsets, direction[:, :, None])[:, :, 0]
    return heights
