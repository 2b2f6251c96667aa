"""Essential points from the extent of a feature with many points."""

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.vectors import perpendiculars

_DIRECTIONS = 180  # the outline is sampled at its extremes in this many directions


def ends(points: Floats, origin: Floats, direction: Floats) -> Floats:
    """The two points of a line between which `points` lie, the first on the side of the first point."""
    heights = (points - origin) @ direction
    span = np.array([heights.min(), heights.max()])
    return origin + np.outer(span if heights[0] <= span.mean() else span[::-1], direction)


def corners(points: Floats, origin: Floats, normal: Floats, radius: float | None = None) -> Floats:
    """The three points that span the largest triangle, on the plane or, with `radius`, on its circle."""
    axes = np.array(perpendiculars(normal))
    flat = (points - origin) @ axes.T
    if radius is not None:
        flat *= radius / np.maximum(np.linalg.norm(flat, axis=1, keepdims=True), 1e-300)
    return origin + flat[_largest_triangle(flat)] @ axes


def _largest_triangle(flat: Floats) -> Floats:
    # Areas keep their order under a linear map, and a rounder outline is sampled more evenly.
    even = np.linalg.svd(flat - flat.mean(axis=0), full_matrices=False)[0]
    turns = np.linspace(0, 2 * np.pi, _DIRECTIONS, endpoint=False)
    rows = np.unique([np.argmax(even @ [np.cos(turn), np.sin(turn)]) for turn in turns])
    x, y = even[rows].T
    wedge = np.outer(x, y) - np.outer(y, x)
    areas = np.abs(wedge[:, :, None] + wedge[None, :, :] + wedge.T[:, None, :])
    first = np.argmax(areas >= areas.max() * (1 - 1e-9))
    return rows[list(np.unravel_index(first, areas.shape))]
