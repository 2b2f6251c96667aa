"""What a zone must hold of its feature: which centre or axis, over which length, or which plane."""

from typing import Any, Literal, get_args

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.element import Criterion
from probecast.geometry.vectors import along, dot
from probecast.tolerancing.association import associate
from probecast.tolerancing.median_line import MedianLine
from probecast.tolerancing.parallel_faces import across
from probecast.tolerancing.part import Part
from probecast.tolerancing.situation import extent, probed_ends, relation

# Beside a criterion: the centres of a cylinder's sections; or the plane that touches a face, or lies between
# the two that touch a slot or tab.
Derivation = Literal[Criterion, "median line", "tangent plane", "mating median plane"]


def held_points(part: Part, name: str, derivation: Derivation, ends: Floats | None) -> Floats:
    """The points (runs, n, 3) that stand for the feature. An axis runs between the heights `ends`, if given."""
    if derivation == "median line":
        return MedianLine(part, name).points(probed_ends(part, name) if ends is None else ends)
    if derivation in ("tangent plane", "mating median plane"):
        plane, points = associate(part, name, tangent=True), part.points(name)
        return points - along(points, plane.point, across(plane))[:, :, None] * across(plane)[:, None]
    return extent(part, name, derivation, ends)


def centred_ends(part: Part, name: str, derivation: Derivation, length: float) -> Floats:
    """The heights of the ends of an axis of this length, about the middle of its probed points."""
    criterion: Any = next((each for each in get_args(Criterion) if each == derivation), "least-squares")
    ends: Floats = probed_ends(part, name, criterion).mean() + np.array([-0.5, 0.5]) * length
    return ends


def ends_at(part: Part, name: str, points: Floats) -> Floats:
    """The heights along the measured axis of two `points` (2, 3)."""
    element = part.element(name)
    ends = np.sort((points - element.point[0]) @ element.direction[0])
    if not ends[1] - ends[0] > 1e-6:
        raise InputError("both lie at the same place along the axis", key="ends")
    return ends


def projected_ends(part: Part, name: str, face: str, length: float) -> Floats:
    """The heights of a projected zone, which starts where the axis meets `face` and points away from the feature."""
    axis, plane = part.element(name), part.element(face)
    if plane.shape != "plane" or relation(axis.direction, plane.direction) == "perpendicular":
        raise InputError(
            f"a projected zone starts at a plane that its axis crosses, and {face!r} is none; "
            "name the face in `projected_from`"
        )
    start = float((dot(plane.point - axis.point, plane.direction) / dot(axis.direction, plane.direction))[0])
    probed = probed_ends(part, name)
    if abs(start - probed.mean()) < np.ptp(probed) / 4:
        raise InputError(f"feature {name!r} reaches to both sides of {face!r}, so its zone has no one side")
    return np.sort([start, start + np.sign(start - probed.mean()) * length])
