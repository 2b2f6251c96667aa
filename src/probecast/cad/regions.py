"""Where a stylus can touch some faces of a model: inside their outlines, clear of edges, and with room for its ball."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from probecast.arrays import Floats, Integers, Mask
from probecast.cad.solid import Solid
from probecast.cad.surfaces import Cone, Cylinder, Plane, Sphere
from probecast.geometry.element import Element
from probecast.geometry.patch import Patch, patch_around
from probecast.geometry.patterns import Obstacle
from probecast.geometry.vectors import dot, norm, perpendiculars, reject

_MARGIN, _MARGIN_SHARE = 2.0, 0.2  # in mm, and at most this share of the faces' width
_ROUNDED_MARGIN = 0.99  # a pattern that is laid exactly on the margin must not be lost to rounding
_MESH_ERROR = 2  # deflections, by which a place on a surface may lie off its mesh
_CANDIDATES, _CANDIDATES_A_FACE, _CANDIDATES_A_POINT = 4000, 100, 8
_FEWEST_ORDERED, _TRIED_RADII = 64, 40
_WIDEST_GAP = 0.3  # radians: a mesh's vertices lie closer than this where its surface goes on


@dataclass(frozen=True, kw_only=True, eq=False)
class Touchable:
    """The region of some faces in which points may be planned. It does not know of the stylus's shaft, or of clamps."""

    solid: Solid
    faces: tuple[str, ...]
    ball_radius: float
    stated_margin: float | None = None
    obstacles: tuple[Obstacle, ...] = ()  # further areas that are left out
    _orders: dict[int, Floats] = field(default_factory=dict)

    @cached_property
    def own(self) -> Solid:
        return self.solid.only(self.faces)

    @cached_property
    def margin(self) -> float:
        """The distance that is kept from the edges. By default it suits the narrowest of the joined faces."""
        if self.stated_margin is not None:
            return self.stated_margin
        numbers, places = self._scattered(_CANDIDATES)
        distances = self.own.edge_distances(places, _MARGIN / _MARGIN_SHARE)
        wholes = np.array([self.faces.index(self.own.wholes[name][0]) for name in self.faces])[numbers]
        half_width = min(distances[wholes == each].max() for each in np.unique(wholes))
        return float(f"{min(_MARGIN, 2 * _MARGIN_SHARE * half_width):.2g}")

    def allows(self, points: Floats) -> Mask:
        """Which of these points (n, 3) of the faces' unbounded surfaces can be touched."""
        slack = _MESH_ERROR * self.solid.deflection
        numbers, distances = self.own.nearest(points)
        allowed = distances <= max(min(slack, self.margin / 2), slack / 10)
        allowed &= np.isinf(self.own.edge_distances(points, _ROUNDED_MARGIN * self.margin))
        for obstacle in self.obstacles:
            allowed &= ~obstacle.blocks(points)
        centres = points + self.ball_radius * self.own.feet(points, numbers).normals
        has_room = self.solid.nearest(centres, max(self.ball_radius - slack, self.ball_radius / 2))[0] < 0
        touchable: Mask = allowed & has_room
        return touchable

    def spread(self, count: int) -> Floats:
        """Up to `count` points (n, 3), each as far as possible from those before it, and some on every face."""
        # Counts within a factor of two share their candidates, so that a search over counts is quick.
        most = max(_FEWEST_ORDERED, 2 ** (count - 1).bit_length())
        if most not in self._orders:
            numbers, places = self._scattered(max(_CANDIDATES, _CANDIDATES_A_POINT * most))
            allowed = self.allows(places)
            self._orders[most] = _farthest_first(places[allowed], numbers[allowed], most)
        points = self._orders[most][:count]
        if not len(points):
            return points
        # The machine takes them from one end of the faces to the other.
        ordered: Floats = points[np.argsort(points[:, np.ptp(points, axis=0).argmax()], kind="stable")]
        return ordered

    def rings(self, about: Floats, counts: tuple[int, ...]) -> Floats:
        """Circles about the foot of a place, at radii that are spread over those which go furthest round."""
        (around, count), places = counts, self.spread(_FEWEST_ORDERED)
        if not len(places):
            return places
        feet = self.own.numbered[0].surface.feet(about[None])
        angles = 2 * np.pi * np.arange(around) / around
        ring = np.column_stack([np.cos(angles), np.sin(angles)]) @ np.array(perpendiculars(feet.normals[0]))
        distances = norm(places - feet.places)
        radii = np.linspace(distances.min(), distances.max(), max(_TRIED_RADII, count))
        points = feet.places + radii[:, None, None] * ring
        allowed = self.allows(points.reshape(-1, 3)).reshape(len(radii), around)
        usable = np.flatnonzero(allowed.sum(axis=1) >= max(allowed.sum(axis=1).max() / 2, 3))
        if not len(usable):
            return places[:0]
        chosen = usable[np.unique(np.linspace(0, len(usable) - 1, count).round().astype(int))]
        in_rings: Floats = points[chosen][allowed[chosen]]
        return in_rings

    def _scattered(self, count: int) -> tuple[Integers, Floats]:
        """About `count` places on the faces, always the same ones, and the numbers of their faces."""
        rng, numbers, places = np.random.default_rng(0), [], []
        for number, face in enumerate(self.own.numbered):
            share = max(_CANDIDATES_A_FACE, round(count * face.areas.sum() / self.own.area))
            places.append(self.solid.only([face.name]).scattered(share, rng)[1].places)
            numbers.append(np.full(share, number))
        for area in (each for each in self.obstacles if each.outside):
            # So small an area may get none of those.
            across = rng.uniform(-0.5, 0.5, (count, 2)) @ np.array(perpendiculars(np.array(area.axis)))
            near = area.centre + across * np.hypot(max(area.sizes), area.width)
            numbers.append(self.own.nearest(near)[0])
            places.append(self.own.feet(near, numbers[-1]).places)
        return np.concatenate(numbers), np.concatenate(places)

    @cached_property
    def patch(self) -> Patch | None:
        """The least piece of a plane, cylinder, cone or sphere that holds the faces; None for any other surface."""
        element = element_of(self.own)
        if element is None:
            return None
        places = np.vstack([face.vertices for face in self.own.numbered])
        if any(each.outside for each in self.obstacles) and len(inside := self.spread(_CANDIDATES_A_FACE)):
            places = inside
        patch = patch_around(element, places)
        if patch.arc is not None and patch.arc[1] - patch.arc[0] > 2 * np.pi - _WIDEST_GAP:
            return replace(patch, arc=None)
        return patch


def element_of(faces: Solid) -> Element | None:
    """The plane, cylinder, cone or sphere on which all these faces lie, if there is one."""
    surface = faces.numbered[0].surface
    if len(faces.by_surface(list(faces.faces))) > 1:
        return None
    middle = faces.corners.reshape(-1, 3).mean(axis=0)
    if isinstance(surface, Plane):
        feet = surface.feet(middle[None])
        return Element.of("plane", feet.places, feet.normals)
    if isinstance(surface, Sphere):
        return Element.of("sphere", surface.origin, surface.axis, surface.radius)
    if not isinstance(surface, Cylinder | Cone):
        return None
    centre = middle - reject(middle - surface.origin, surface.axis)
    if isinstance(surface, Cylinder):
        return Element.of("cylinder", centre, surface.axis, surface.radius)
    radius = surface.radius + dot(centre - surface.origin, surface.axis) * np.tan(surface.half_angle)
    return replace(Element.of("cone", centre, surface.axis, radius), angle=np.array([2 * surface.half_angle]))


def _farthest_first(places: Floats, numbers: Integers, count: int) -> Floats:
    """Up to `count` of the places, in the order of farthest-point sampling. Each face gets one before any gets two."""
    if not len(places):
        return places
    distances, chosen = norm(places - places.mean(axis=0)), list[int]()
    is_waiting = np.ones(len(places), dtype=bool)
    for _ in range(min(count, len(places))):
        row = int((distances * is_waiting if is_waiting.any() else distances).argmax())
        own = norm(places - places[row])
        distances = np.minimum(distances, own) if chosen else own
        is_waiting &= numbers != numbers[row]
        chosen.append(row)
    return places[chosen]
