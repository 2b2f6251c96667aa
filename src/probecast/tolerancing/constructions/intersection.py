"""The edge of two planes, and the point in which planes and axes meet."""

from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.element import Element, Shape
from probecast.geometry.vectors import along, dot, norm, reject, unit
from probecast.shown_units import length_text
from probecast.tolerancing.association import associate
from probecast.tolerancing.part import Construction, Part
from probecast.tolerancing.situation import KINDS, Kind, Relation, kind_of, nearness, relation

_GIVES: dict[tuple[Kind, ...], Shape] = {
    ("plane", "plane"): "line",
    ("axis", "plane"): "point",
    ("axis", "axis"): "point",
    ("plane", "plane", "plane"): "point",
}


@dataclass(frozen=True)
class Intersection(Construction):
    """The line or point that the references have in common.

    An edge ends where the points of its two faces do. Skew axes are taken to meet halfway along their common
    perpendicular.
    """

    def shape(self, part: Part) -> Shape:
        kinds = tuple(sorted(kind_of(part, name) for name in self.references))
        if kinds not in _GIVES:
            raise InputError(
                "an intersection takes two or three planes, a plane and an axis, or two axes, not "
                + " and ".join(f"a {part.shape(name)}" for name in self.references)
            )
        return _GIVES[kinds]

    def derived(self, part: Part, name: str, tangent: bool) -> Floats:
        elements = [associate(part, member, tangent) for member in self.references]
        first, second, *third = sorted(elements, key=lambda element: KINDS[element.shape])
        if second.shape != "plane":
            return self._crossing(part, name, first, second)[:, None]
        if first.shape != "plane":
            return self._pierce(part, first.point, first.direction, second)[:, None]
        self._require_angle(part, first.direction, second.direction, "parallel")
        direction = unit(np.cross(first.direction, second.direction))
        point = self._pierce(part, first.point, np.cross(direction, first.direction), second)
        if third:
            return self._pierce(part, point, direction, third[0])[:, None]
        ends = part.once(("edge", name, tangent), lambda: self._ends(part, point, direction))
        return point[:, None] + ends[:, None] * direction[:, None]

    def _ends(self, part: Part, point: Floats, direction: Floats) -> Floats:
        """Where the edge begins and ends: the stretch that both faces cover, or else all that either does."""
        spans = [along(part.points(name), point, direction)[0] for name in self.references]
        low, high = max(span.min() for span in spans), min(span.max() for span in spans)
        shared = high - low > nearness(part, self.references)
        return np.array([low, high] if shared else [min(map(np.min, spans)), max(map(np.max, spans))])

    def _pierce(self, part: Part, point: Floats, direction: Floats, plane: Element) -> Floats:
        """The point (runs, 3) at which the line through `point` along `direction` meets the plane."""
        self._require_angle(part, direction, plane.direction, "perpendicular")
        run = dot(plane.point - point, plane.direction) / dot(direction, plane.direction)
        return point + run[:, None] * direction

    def _crossing(self, part: Part, name: str, first: Element, second: Element) -> Floats:
        """The middle (runs, 3) of the common perpendicular of two axes."""
        self._require_angle(part, first.direction, second.direction, "parallel")
        feet = []
        for own, other in ((first, second), (second, first)):
            normal = reject(own.direction, other.direction)
            run = dot(other.point - own.point, normal) / dot(own.direction, normal)
            feet.append(own.point + run[:, None] * own.direction)
        if part.measured and (gap := norm(feet[0] - feet[1])[0]) > nearness(part, self.references):
            part.warn(
                "axes-skew",
                f"its axes miss each other by {length_text(gap)}, and it lies halfway",
                feature=name,
            )
        return (feet[0] + feet[1]) / 2

    def _require_angle(self, part: Part, first: Floats, second: Floats, forbidden: Relation) -> None:
        if part.measured and relation(first, second) == forbidden:
            names = " and ".join(map(repr, self.references))
            raise InputError(f"{names} are too nearly parallel to have one intersection")
