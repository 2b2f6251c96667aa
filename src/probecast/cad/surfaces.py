"""The exact, unbounded surfaces on which a model's faces lie, and the foot points of other points on them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.vectors import dot, norm, perpendiculars, reject, unit

# Exporters round, so two faces lie on one surface if they agree this well: in mm, and in radians.
SAME_PLACE, SAME_DIRECTION = 1e-4, 1e-6
_STEP = 1e-3  # mm, of the differences that give a curvature


@dataclass(frozen=True)
class Feet:
    """For each of n points, the nearest place on a surface."""

    places: Floats  # (n, 3)
    normals: Floats  # (n, 3), out of the material
    # (n,): on a mesh, how far out of the material the smooth surface is estimated to lie. None if it is exact.
    faceting: Floats | None = None

    def heights(self, points: Floats) -> Floats:
        """How far each point lies out of the material."""
        return dot(points - self.places, self.normals)


@dataclass(frozen=True, kw_only=True, eq=False)
class Surface(ABC):
    kind: ClassVar[str]

    # Whether the material lies on the side of the surface's own normal, which leaves an axis or a centre.
    is_reversed: bool = False

    @abstractmethod
    def _own_feet(self, points: Floats) -> Feet:
        """The feet with the surface's own normals."""

    def feet(self, points: Floats) -> Feet:
        own = self._own_feet(points)
        return replace(own, normals=-own.normals) if self.is_reversed else own

    def reversed(self) -> Self:
        return replace(self, is_reversed=not self.is_reversed)

    def bends(self, feet: Feet) -> Floats:
        """The matrices S (n, 3, 3) with Δn = S Δq along the surface, by central differences."""
        bends = np.zeros((len(feet.places), 3, 3))
        for tangent in perpendiculars(feet.normals):
            ahead, behind = (self.feet(feet.places + step * tangent).normals for step in (_STEP, -_STEP))
            bends += (ahead - behind)[:, :, None] / (2 * _STEP) * tangent[:, None]
        return (bends + bends.swapaxes(1, 2)) / 2

    def holds(self, other: "Surface", places: Floats) -> bool:
        """Whether `other`, on which the places lie, is this surface too, with the material on the same side."""
        if other.kind != self.kind:
            return False
        own, others = self.feet(places), other.feet(places)
        is_on_it = np.abs(own.heights(others.places)).max() <= SAME_PLACE
        return bool(is_on_it and dot(own.normals, others.normals).min() > 1 - SAME_DIRECTION)


@dataclass(frozen=True, kw_only=True, eq=False)
class Plane(Surface):
    kind: ClassVar[str] = "plane"

    origin: Floats
    axis: Floats  # its own normal

    def _own_feet(self, points: Floats) -> Feet:
        heights = (points - self.origin) @ self.axis
        return Feet(points - heights[:, None] * self.axis, np.tile(self.axis, (len(points), 1)))


@dataclass(frozen=True, kw_only=True, eq=False)
class Round(Surface):
    """A surface of revolution about the axis through `origin`."""

    origin: Floats
    axis: Floats
    radius: float

    def cylindrical(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Each point's height along the axis, its distance from it, and the unit vector away from it."""
        offsets = points - self.origin
        across = reject(offsets, self.axis)
        distances = norm(across)
        # A point on the axis is equally far from all sides.
        radial = np.where(distances[:, None] > 0, unit(across), perpendiculars(self.axis)[0])
        return offsets @ self.axis, distances, radial


@dataclass(frozen=True, kw_only=True, eq=False)
class Cylinder(Round):
    kind: ClassVar[str] = "cylinder"

    def _own_feet(self, points: Floats) -> Feet:
        _, distances, radial = self.cylindrical(points)
        return Feet(points - (distances - self.radius)[:, None] * radial, radial)


@dataclass(frozen=True, kw_only=True, eq=False)
class Cone(Round):
    """It has its `radius` at the origin, and widens along the axis."""

    kind: ClassVar[str] = "cone"

    half_angle: float

    def _own_feet(self, points: Floats) -> Feet:
        heights, distances, radial = self.cylindrical(points)
        cosine, sine = np.cos(self.half_angle), np.sin(self.half_angle)
        normals = cosine * radial - sine * self.axis
        return Feet(
            points - ((distances - self.radius) * cosine - heights * sine)[:, None] * normals, normals
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Sphere(Round):
    kind: ClassVar[str] = "sphere"

    def _own_feet(self, points: Floats) -> Feet:
        return _around(np.broadcast_to(self.origin, points.shape), self.radius, points, self.axis)


@dataclass(frozen=True, kw_only=True, eq=False)
class Torus(Round):
    """A tube around a circle of the `radius`. If that is negative, it is the inner part of a tube that cuts itself."""

    kind: ClassVar[str] = "torus"

    tube_radius: float

    def _own_feet(self, points: Floats) -> Feet:
        centres = self.origin + self.radius * self.cylindrical(points)[2]
        return _around(centres, self.tube_radius, points, self.axis)


def _around(centres: Floats, radius: float, points: Floats, otherwise: Floats) -> Feet:
    """The feet at `radius` from each point's centre. A point at its centre takes the direction `otherwise`."""
    offsets = points - centres
    normals = np.where(offsets.any(axis=1, keepdims=True), unit(offsets), otherwise)
    return Feet(centres + radius * normals, normals)
