"""The angle between two features, and a cone's angle."""

import math
from typing import ClassVar, Literal

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.vectors import dot, norm
from probecast.schema import Angle
from probecast.tolerancing.characteristic import Characteristic
from probecast.tolerancing.part import Part
from probecast.units import Dimension


class AngleBetween(Characteristic):
    """Between least-squares planes and axes.

    Two features make an angle and its supplement. The one nearer to `nominal`, or else to the middle of
    the limits, is taken, or else the smaller. The choice is made once, so runs near 90° are not folded.
    """

    dimension: ClassVar[Dimension] = "angle"

    type: Literal["angle"]
    features: tuple[str, str]
    nominal: Angle | None = None

    def values(self, part: Part) -> Floats:
        shapes = [part.require(name, "plane", "line", "cylinder", "cone", "circle") for name in self.features]
        first, second = (part.element(name).direction for name in self.features)
        angle = np.arctan2(norm(np.cross(first, second)), dot(first, second))
        if sum(shape in ("plane", "circle") for shape in shapes) == 1:
            angle = np.abs(math.pi / 2 - angle)
        ends = [end for end in self.limits or () if end is not None]
        target = self.nominal if self.nominal is not None else sum(ends) / max(len(ends), 1)
        supplement = part.once(
            ("supplement", self.features, target),
            lambda: bool(abs(math.pi - angle[0] - target) < abs(angle[0] - target) - 1e-14),
        )
        return math.pi - angle if supplement else angle

    def describe(self, part: Part) -> str:
        return "angle, least-squares"


class ConeAngle(Characteristic):
    """The full angle at the apex."""

    dimension: ClassVar[Dimension] = "angle"

    type: Literal["cone-angle"]
    feature: str

    def values(self, part: Part) -> Floats:
        part.require(self.feature, "cone")
        return part.element(self.feature).angle

    def describe(self, part: Part) -> str:
        return "full cone angle, least-squares"
