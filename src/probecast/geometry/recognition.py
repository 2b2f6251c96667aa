"""Guessing which shape some points were taken from."""

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.element import FEWEST_POINTS, Shape
from probecast.geometry.fitting import fit
from probecast.geometry.residuals import residuals, surface_normals
from probecast.geometry.vectors import along, dot

# Simplest first: two rings lie on a sphere as well as on a cylinder, and a ring lies in a plane.
_ORDER: tuple[Shape, ...] = ("line", "circle", "plane", "cylinder", "cone", "sphere")
_CLOSE, _MUCH_BETTER, _MOST_POINTS = 0.02, 10.0, 2000
_EXACT = 3e-7  # of the size: rounding, and flatter than any measured face


def recognise(points: Floats, normals: Floats | None = None, *, planar: bool = False) -> Shape | None:
    """The simplest shape that fits closely and that no other fits much better; None if there is none."""
    if len(points) <= 2:
        return "point" if len(points) == 1 else "line"
    step = -(-len(points) // _MOST_POINTS)
    points, normals = points[::step], None if normals is None else normals[::step]
    size = float(np.linalg.norm(np.ptp(points, axis=0)))
    misses = {shape: _miss(shape, points, normals) for shape in (_ORDER[:2] if planar else _ORDER)}
    if normals is None and not planar and len(points) <= 4:  # the corners of a rectangle lie on a circle
        misses["circle"] = np.inf
    if misses.get("plane", np.inf) <= _EXACT * size and misses["circle"] <= _CLOSE * size:
        # CMM software projects a section into its plane, so that exact fit says nothing against a circle.
        misses = {shape: misses[shape] for shape in _ORDER[:2]}
    spare = [miss for shape, miss in misses.items() if len(points) >= FEWEST_POINTS[shape] + 4]
    best = max(min(spare, default=np.inf), 1e-5 * size)
    return next((s for s, miss in misses.items() if miss <= min(_CLOSE * size, _MUCH_BETTER * best)), None)


def _miss(shape: Shape, points: Floats, normals: Floats | None) -> float:
    """The rms distance from the fitted shape; infinite if the points or their normals rule it out."""
    if len(points) < FEWEST_POINTS[shape] or (element := fit(shape, points[None])).failed[0]:
        return np.inf
    fitted = surface_normals(element, points[None])[0]
    if normals is not None and shape != "line" and np.abs(dot(normals, fitted)).mean() < 0.8:
        return np.inf
    squares = residuals(element, points[None]) ** 2
    if shape == "circle":  # a probe wanders off a circle's plane far more than the surface leaves the circle
        squares = squares + (0.05 * along(points[None], element.point, element.direction)) ** 2
        if np.ptp(along(points[None], element.point, element.direction)) > 0.1 * element.radius[0]:
            return np.inf
    return float(np.sqrt(squares.mean()))
