"""What a feature stands for (its situation feature, ISO 5459), and the points that a zone must hold."""

import math
from collections.abc import Iterable
from typing import Literal

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.element import Criterion, Shape
from probecast.geometry.vectors import along, norm
from probecast.tolerancing.mating import element_with_axis
from probecast.tolerancing.parallel_faces import PARALLEL
from probecast.tolerancing.part import Part, construction_of

Kind = Literal["point", "axis", "plane"]
Relation = Literal["parallel", "perpendicular", "oblique"]
KINDS: dict[Shape, Kind] = {
    "point": "point", "circle": "point", "sphere": "point",
    "line": "axis", "cylinder": "axis", "cone": "axis", "plane": "plane",
}  # fmt: skip
# Features nearer than this to each other, in mm or as a share of their size, are nominally in one place.
_NEAR, _NEAR_SHARE = 1.0, 0.02


def kind_of(part: Part, name: str) -> Kind:
    """The feature's situation feature: a point, an axis or a plane."""
    return KINDS[part.shape(name)]


def degrees_between(first: Floats, second: Floats) -> float:
    """The acute angle between two unit vectors of one run."""
    return math.degrees(math.acos(min(abs(float(np.vdot(first, second))), 1.0)))


def relation(first: Floats, second: Floats) -> Relation:
    """How two unit vectors of one run nominally lie."""
    angle = degrees_between(first, second)
    if angle <= PARALLEL:
        return "parallel"
    return "perpendicular" if angle >= 90 - PARALLEL else "oblique"


def nearness(part: Part, names: Iterable[str]) -> float:
    """The distance within which these measured features count as coincident."""
    points = np.concatenate([part.points(name)[0] for name in names])
    return min(_NEAR, _NEAR_SHARE * 2 * float(norm(points - points.mean(axis=0)).max()))


def outward_of(part: Part, name: str) -> Floats | None:
    """The direction (3,) out of the material of a plane, surface line or point, unless it is only assumed."""
    if (surface := part.surface(name)) is None:
        construction = construction_of(part, name)
        return None if construction is None else construction.outward(part)
    if not surface.oriented:
        return None
    return surface.normals[0] if surface.feature.shape == "point" else surface.outward


def probed_ends(part: Part, name: str, criterion: Criterion = "least-squares") -> Floats:
    """The two heights along a feature's axis between which its measured points lie."""

    def find() -> Floats:
        element = element_with_axis(part, name, criterion)
        heights = along(part.points(name), element.point, element.direction)
        return np.array([heights.min(), heights.max()])

    return part.once(("ends", name, criterion), find)


def extent(
    part: Part, name: str, criterion: Criterion = "least-squares", ends: Floats | None = None
) -> Floats:
    """The points (runs, n, 3) that a zone must hold: a centre, the ends of an axis, or a surface's points.

    An axis ends where its probed points do, or at the heights `ends`.
    """
    shape = part.shape(name)
    if shape in ("plane", "line"):
        return part.points(name)
    element = element_with_axis(part, name, criterion)
    if KINDS[shape] == "point":
        return element.point[:, None]
    heights = probed_ends(part, name, criterion) if ends is None else ends
    return element.point[:, None] + heights[:, None] * element.direction[:, None]
