"""Two-point sizes (ISO 14405-1): each point is paired with the surface opposite to it."""

from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.errors import InputError
from probecast.geometry.residuals import residuals, surface_normals
from probecast.geometry.vectors import reject
from probecast.tolerancing.part import Part
from probecast.tolerancing.processes import PROCESSES

# The nearest point may be this far from the opposite place, in radii: 15° on a circle.
_REACH = 0.262
# Interpolating over more than this, in radii, is worth a warning: about 3°.
_WIDE_GAP = 0.05


@dataclass(frozen=True)
class Pairs:
    """Points that have an opposite, and how it is interpolated from two neighbours."""

    own: Integers  # (m,)
    neighbours: Integers  # (m, 2)
    weights: Floats  # (m, 2)
    gaps: Floats  # (m,), from the opposite place to the nearest point

    def opposite(self, deviations: Floats) -> Floats:
        """The deviations (runs, m) at the opposite places, from those (runs, n) of the opposite points."""
        return (
            deviations[:, self.neighbours[:, 0]] * self.weights[:, 0]
            + deviations[:, self.neighbours[:, 1]] * self.weights[:, 1]
        )


def pair(places: Floats, points: Floats, reach: float) -> Pairs:
    """The `places` that have one of `points` within `reach`, with inverse-distance weights for the nearest two."""
    from scipy.spatial import KDTree

    distances, neighbours = map(np.asarray, KDTree(points).query(places, k=2))
    own = np.flatnonzero(distances[:, 0] <= reach)
    if not len(own):
        raise InputError("a two-point size needs points on opposite sides, and no point has one")
    distances = distances[own] + 1e-12 * reach
    weights = distances[:, ::-1] / distances.sum(axis=1, keepdims=True)
    return Pairs(own, neighbours[own], weights, distances[:, 0])


def local_diameters(part: Part, name: str) -> Floats:
    """The two-point diameters (runs, m) of a circle, sphere or cylinder.

    Each is the least-squares diameter plus the radial deviations at a point and opposite to it.
    """
    return part.memo(("local diameters", name), lambda: _local_diameters(part, name))


def _local_diameters(part: Part, name: str) -> Floats:
    element, points = part.element(name), part.points(name)
    deviations = residuals(element, points)

    def choose() -> Pairs:
        radius, normals = float(element.radius[0]), surface_normals(element, points)[0]
        feet = points[0] - deviations[0, :, None] * normals
        if element.shape == "circle":
            feet = reject(feet, element.direction[0])
        pairs = pair(feet - 2 * radius * normals, feet, _REACH * radius)
        surface = part.surface(name)
        # An inferred form is evaluated at the points as well, so it holds what the interpolation misses.
        is_inferred = surface is not None and surface.feature.form_choice in PROCESSES
        if not is_inferred and (pairs.gaps.max() > _WIDE_GAP * radius or len(pairs.own) < len(feet)):
            part.warn(
                "opposites-interpolated",
                f"two-point sizes use {len(pairs.own)} of {len(feet)} points, whose opposites "
                f"are interpolated over up to {np.degrees(pairs.gaps.max() / radius):.0f}°; that error is not in u",
                feature=name,
            )
        return pairs

    pairs = part.once(("opposites", name), choose)
    return 2 * element.radius[:, None] + deviations[:, pairs.own] + pairs.opposite(deviations)
