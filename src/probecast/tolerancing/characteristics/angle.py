"""The angle between two features, and a cone's angle."""

import math
from typing import ClassVar, Literal

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.vectors import dot, norm, reject, unit
from probecast.schema import Angle
from probecast.tolerancing.characteristic import Bias, OfFeature, OfPair
from probecast.tolerancing.part import Part
from probecast.tolerancing.situation import nearness
from probecast.units import Dimension

# Nearer than this to 90°, a faulty angle can pass for the supplement of a good one.
_NEARLY_SQUARE = math.radians(5.0)


class AngleBetween(OfPair):
    """The angle between two least-squares planes or axes, or between one of each.

    Two features make an angle and its supplement. The result is the one that is nearer to `nominal`, or else
    to the middle of the limits, or else the smaller. Near 90° the drawing cannot tell the two apart, so it is
    the angle of the corner in which the features lie. The choice is made on the measured points and holds for
    all runs, so that their distribution is not folded at 90°.
    """

    dimension: ClassVar[Dimension] = "angle"

    type: Literal["angle"]
    nominal: Angle | None = None

    def values(self, part: Part) -> Floats:
        shapes = [part.require(name, "plane", "line", "cylinder", "cone", "circle") for name in self.features]
        first, second = (part.element(name).direction for name in self.features)
        angle = np.arctan2(norm(np.cross(first, second)), dot(first, second))
        if sum(shape in ("plane", "circle") for shape in shapes) == 1:
            angle = np.abs(math.pi / 2 - angle)
        ends = [end for end in self.limits or () if end is not None]
        target = self.nominal if self.nominal is not None else sum(ends) / max(len(ends), 1)
        # The target may come from the limits, which are no part of a characteristic's own key.
        key = self.own_key(("supplement", target))
        supplement = part.once(key, lambda: self._supplement(part, float(angle[0]), target))
        return math.pi - angle if supplement else angle

    def _supplement(self, part: Part, angle: float, target: float) -> bool:
        """Whether the supplement of the measured `angle` is meant."""
        if max(abs(angle - math.pi / 2), abs(target - math.pi / 2)) < _NEARLY_SQUARE:
            if (corner := self._corner(part)) is not None:
                return abs(math.pi - angle - corner) < abs(angle - corner)
            part.warn(
                "angle-ambiguous",
                f"features {self.features[0]!r} and {self.features[1]!r} form no one corner, so their angle "
                f"may as well be {math.degrees(angle):.4f}° as {180 - math.degrees(angle):.4f}°",
                subject=f"features.{self.features[0]}",
            )
        return abs(math.pi - angle - target) < abs(angle - target) - 1e-14

    def _corner(self, part: Part) -> float | None:
        """The angle between the arms that run from where two planes, or two axes, meet to their middles."""
        first, second = (part.element(name) for name in self.features)
        flat = [element.shape in ("plane", "circle") for element in (first, second)]
        if flat[0] != flat[1]:
            return None
        a, b, step = first.direction[0], second.direction[0], (second.point - first.point)[0]
        if flat[0]:
            a, b = unit(reject(b, a)), unit(reject(a, b))
        reach = np.linalg.lstsq(np.column_stack([-a, b]), step)[0]
        if np.abs(reach).min() <= nearness(part, self.features):
            return None
        return math.acos(float(dot(a, b) * np.sign(reach.prod())))

    def bias(self, part: Part) -> Bias:
        return "none"

    def describe(self, part: Part) -> str:
        return "angle, least-squares"


class ConeAngle(OfFeature):
    """The full angle at the apex."""

    dimension: ClassVar[Dimension] = "angle"

    type: Literal["cone-angle"]

    def values(self, part: Part) -> Floats:
        part.require(self.feature, "cone")
        return part.element(self.feature).angle

    def bias(self, part: Part) -> Bias:
        return "none"

    def describe(self, part: Part) -> str:
        return "full cone angle, least-squares"
