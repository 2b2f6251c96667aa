"""Where a stylus can probe a planned feature: inside its edges, and clear of the task's other features.

A task does not say how deep a bore runs, so every hole or boss counts all along its axis.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.patch import FINE_STEPS, Patch, patch_around
from probecast.geometry.patterns import Access, Obstacle
from probecast.geometry.vectors import norm, reject
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.part import Features
from probecast.tolerancing.surface import prepare_surface

_MARGIN, _MARGIN_SHARE = 2.0, 0.05  # in mm, and at most this share of the feature's shorter side
_PARALLEL = math.cos(math.radians(15))
_CROSSES = math.sin(math.radians(15))  # the least cosine between a face's normal and an axis that pierces it
_FILLS = 0.95  # of a face's longer side: a circle of this diameter about it is the face's own rim
_CONE_REACH = 1.5  # lengths from its middle, up to which a cone goes on towards a face
_ON_EDGE = 0.1  # of the clearance: a measured point that lies no deeper in an obstacle is on its edge
_DECIMALS = 6  # of the numbers that a task file gets


@dataclass(frozen=True)
class Neighbour:
    """Another feature of the task."""

    patch: Patch
    side: str | None
    outward: Floats | None  # of a plane, where that is known


def neighbours_of(features: Features) -> dict[str, Neighbour]:
    """The nominal shapes of all features that could stand in a stylus's way."""
    found = {}
    for name, feature in features.items():
        if isinstance(feature, Feature) and feature.shape not in ("point", "line") and not feature.unplaced:
            surface = prepare_surface(feature, on_face=True)
            if feature.shape == "circle" and feature.normals is not None and surface.side is None:
                continue  # a track on a face
            nominal = feature.nominal
            patch = patch_around(surface.element, surface.points) if nominal is None else nominal.patch
            found[name] = Neighbour(patch, surface.side, surface.outward if surface.oriented else None)
    return found


def access_to(
    feature: Feature, others: Mapping[str, Neighbour], *, is_measured: bool, by_stylus: bool
) -> tuple[Access, tuple[str, ...]]:
    """Where the nominal `feature` can be probed, and the names of the `others` that limit that.

    What its own `sampling` says is kept. Points that were measured show where it can be probed: their span
    needs no margin, and what seems to lie over one of them is not in the way.
    """
    assert feature.nominal is not None
    patch, given = feature.nominal.patch, feature.nominal.pattern.access
    if given.region is not None:  # a model knows all that is in the way
        return given, ()
    margin = given.margin
    if margin is None and by_stylus and not is_measured and patch.shape != "sphere" and not _is_ring(patch):
        margin = _default_margin(min(side for side in patch.sides if side))
    # A measured face has its edges where its points end, but the edges of its holes are still to be kept off.
    clearance = _default_margin(max(patch.sides)) if margin is None and by_stylus else margin or 0.0
    obstacles, names, everywhere = list(given.obstacles), [], patch.fine_points()
    for own, obstacle in _obstacles(feature, others):
        widened = _rounded(obstacle.widened(clearance))
        # What covers all of the feature cannot be in its way, and belongs to another side of the part.
        if not _touches(patch, widened, everywhere) or obstacle.blocks(everywhere).all():
            continue
        if is_measured and obstacle.widened(-_ON_EDGE * clearance).blocks(feature.points).any():
            continue
        names += own
        if widened not in obstacles:
            obstacles.append(widened)
    return Access(margin, tuple(obstacles)), tuple(dict.fromkeys(names))


def _touches(patch: Patch, obstacle: Obstacle, everywhere: Floats) -> bool:
    """Whether the obstacle may cover some of the patch. It can be small enough to lie between the fine points."""
    return bool(obstacle.widened(math.hypot(*patch.sides) / FINE_STEPS).blocks(everywhere).any())


def _is_ring(patch: Patch) -> bool:
    return patch.shape == "circle" and patch.closed


def _default_margin(side: float) -> float:
    return float(f"{min(_MARGIN, _MARGIN_SHARE * side):.2g}")


def _obstacles(feature: Feature, others: Mapping[str, Neighbour]) -> Iterator[tuple[list[str], Obstacle]]:
    """What may pierce the feature or stand on it, each with the names of the features that make it."""
    assert feature.nominal is not None
    patch = feature.nominal.patch
    is_face = patch.shape == "plane" or (patch.shape == "line" and feature.normal is not None)
    for name, other in others.items():
        if other.patch.radius and (is_face or patch.radius):
            obstacle = _round_on_face(patch, other) if is_face else _round_on_round(patch, other.patch)
            if obstacle is not None:
                yield [name], obstacle
    if is_face:
        yield from _between_walls(patch, others)


def _round_on_face(face: Patch, other: Neighbour) -> Obstacle | None:
    """A hole in the face, a boss or ball on it, or the face's own round rim."""
    normal, own = face.axes[2], other.patch
    axis = normal if own.shape == "sphere" else own.axes[2]
    height = float((own.centre - face.centre) @ normal)
    if abs(axis @ normal) < _CROSSES or (own.shape == "sphere" and abs(height) > 2 * own.radius):
        return None
    to_face = -height / float(axis @ normal)
    reach = _CONE_REACH * own.length
    radius = own.radius + min(max(to_face, -reach), reach) * math.tan(own.angle / 2)
    centre = own.centre + to_face * axis
    obstacle = Obstacle(centre=_triple(centre), axis=_triple(axis), diameter=2 * max(radius, own.radius))
    # A bore in front of the face, or a shaft behind it, does not pierce it. The face may be its floor or its end.
    if other.side is not None and (height > 0) == (other.side == "inner") and abs(height) > own.length / 4:
        is_rim = norm(centre - face.centre) < radius and 2 * radius >= _FILLS * max(face.sides)
        return replace(obstacle, diameter=2 * radius, outside=True) if is_rim else None
    return obstacle


def _round_on_round(wall: Patch, other: Patch) -> Obstacle | None:
    """A cross hole or a pin in a larger round feature."""
    is_across = wall.shape == "sphere" or abs(wall.axes[2] @ other.axes[2]) < _PARALLEL
    if other.shape == "sphere" or not is_across or other.radius >= wall.radius:
        return None
    return Obstacle(centre=_triple(other.centre), axis=_triple(other.axes[2]), diameter=2 * other.radius)


def _between_walls(face: Patch, others: Mapping[str, Neighbour]) -> Iterator[tuple[list[str], Obstacle]]:
    """Slots in the face and ribs on it: the rectangles between two opposite walls that are square to it."""
    normal = face.axes[2]
    walls = {
        name: (other.patch.outline(), other.outward)
        for name, other in others.items()
        if other.patch.shape == "plane"
        and other.outward is not None
        and abs(other.outward @ normal) < _CROSSES
    }
    for names in combinations(walls, 2):
        (first, across), (second, opposite) = (walls[name] for name in names)
        if across @ opposite > -_PARALLEL:
            continue
        across = reject(across, normal) / norm(reject(across, normal))
        axes = np.array([np.cross(across, normal), across, normal])
        first, second = ((outline - face.centre) @ axes.T for outline in (first, second))
        start, end = max(first[:, 0].min(), second[:, 0].min()), min(first[:, 0].max(), second[:, 0].max())
        middle, gap = (first.mean(axis=0) + second.mean(axis=0)) / 2, second[:, 1].mean() - first[:, 1].mean()
        # Walls that look at each other are a slot if they lie below the face. Others are a rib if they lie above.
        if start < end and (gap > 0) == (middle[2] < 0):
            centre = face.centre + (start + end) / 2 * axes[0] + middle[1] * across
            yield (
                list(names),
                Obstacle(
                    centre=_triple(centre),
                    axis=_triple(normal),
                    direction=_triple(axes[0]),
                    length=end - start,
                    width=abs(gap),
                ),
            )


def _triple(vector: Floats) -> tuple[float, float, float]:
    x, y, z = (np.round(vector, _DECIMALS) + 0.0).tolist()  # adding zero removes the sign of -0.0
    return x, y, z


def _rounded(obstacle: Obstacle) -> Obstacle:
    diameter, length, width = (round(float(each), _DECIMALS) for each in obstacle.sizes)
    return replace(obstacle, diameter=diameter, length=length, width=width)
