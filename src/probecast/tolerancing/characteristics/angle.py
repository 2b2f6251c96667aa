"""The angle between two features, and a cone's angle."""

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field, PrivateAttr

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.patch import patch_around
from probecast.geometry.vectors import dot, norm
from probecast.schema import Angle, ReadContext
from probecast.tolerancing.characteristic import Basis, Bias, OfFeature, OfPair
from probecast.tolerancing.corners import corner_is_supplement
from probecast.tolerancing.limits import is_within
from probecast.tolerancing.part import Part
from probecast.units import Dimension

_SQUARE = math.pi / 2
# Nearer than this to 90°, a faulty angle can pass for the supplement of a good one.
_NEARLY_SQUARE = math.radians(5.0)
_COAXIAL = math.radians(5.0)  # up to this tilt of a cone, its surface has one angle to the other feature
_NEAR_FOLD = math.radians(1.0)  # within this of its largest possible value, errors can only lower an angle
_SAME = 1e-9  # radians


@dataclass(frozen=True)
class Reading:
    """Which of the angles between two features is meant. The measured points decide that for all runs."""

    of_surface: bool = False  # a cone counts by its surface, and not by its axis
    # From that cone's axis to the middle of its arc (3,), unless it goes all round.
    side: Floats | None = None
    as_face: bool = False  # a surface line stands for the face on which it was probed
    supplement: bool = False
    is_corner: bool = False  # the features' places or normals have chosen between angle and supplement
    is_ambiguous: bool = False  # nothing has, and the drawing's number cannot


class AngleBetween(OfPair):
    """The angle between two least-squares planes or axes, or between one of each, or to a cone's surface.

    Two features make an angle and its supplement. The result is the one that is nearer to `nominal`, or else
    to the middle of the limits, or else the smaller. Near 90° the drawing cannot tell the two apart, so it is
    the angle of the corner in which the features lie. The choice is made on the measured points and holds for
    all runs, so that their distribution is not folded at 90°.
    """

    dimension: ClassVar[Dimension] = "angle"

    type: Literal["angle"]
    nominal: Angle | None = None
    cone: Literal["surface", "axis"] | None = Field(
        None, description="What counts of a cone. By default the nominal or the limits decide"
    )
    _format: int = PrivateAttr(1)

    def model_post_init(self, context: Any, /) -> None:
        if isinstance(context, ReadContext):
            self._format = context.format

    @property
    def _target(self) -> float | None:
        """The angle that the drawing gives, if it gives one."""
        ends = [end for end in self.limits or () if end is not None]
        return sum(ends) / len(ends) if self.nominal is None and ends else self.nominal

    def values(self, part: Part) -> Floats:
        return self._angle(part, self._reading(part))

    def _angle(self, part: Part, reading: Reading) -> Floats:
        if reading.of_surface:
            angle = self._surface_angle(part, reading.side)
        else:
            first, second = self._directions(part, as_face=reading.as_face)
            angle = np.arctan2(norm(np.cross(first, second)), dot(first, second))
        if self._faces(part) == 1 and not reading.as_face:
            angle = np.abs(_SQUARE - angle)
        return math.pi - angle if reading.supplement else angle

    def _faces(self, part: Part) -> int:
        """How many of the two features have a normal for their direction."""
        return sum(part.shape(name) in ("plane", "circle") for name in self.features)

    def _directions(self, part: Part, *, as_face: bool = False) -> list[Floats]:
        """The features' axes or normals, each (runs, 3)."""
        elements = [part.element(name) for name in self.features]
        return [each.normal if as_face and each.normal is not None else each.direction for each in elements]

    def _tilt(self, part: Part) -> float:
        """The acute angle between the measured directions."""
        first, second = (direction[0] for direction in self._directions(part))
        return math.atan2(float(norm(np.cross(first, second))), abs(first @ second))

    def _surface_angle(self, part: Part, side: Floats | None) -> Floats:
        """The angle (runs,) between a cone's generating line and the other's axis, normal or generating line.

        In the axial section towards `side`, a line leans from the first axis by half its cone's angle, plus the
        tilt of its own axis. All round a cone, the tilt averages to zero.
        """
        elements = [part.element(name) for name in self.features]
        leans = []
        for element in elements:
            sign = np.sign(dot(element.direction, elements[0].direction))
            tilt = 0.0 if side is None else np.arcsin(element.direction @ side)
            leans.append(sign * (element.angle / 2 + tilt))
        angle: Floats = np.abs(leans[0] - leans[1])
        return angle

    def _reading(self, part: Part) -> Reading:
        # The limits take part in the choice, but are no part of a characteristic's own key.
        return part.once(self.own_key(("reading", self.limits)), lambda: self._choose(part))

    def _choose(self, part: Part) -> Reading:
        for name in self.features:
            part.require(name, "plane", "line", "cylinder", "cone", "circle")
        reading = self._of_cone(part)
        angle, target = float(self._angle(part, reading)[0]), self._target
        nearest = replace(reading, supplement=_supplement_is_nearer(angle, target or 0.0))
        is_square = abs(angle - _SQUARE) < _NEARLY_SQUARE and (
            target is None or abs(target - _SQUARE) < _NEARLY_SQUARE
        )
        if reading.of_surface or not is_square:
            return nearest
        corner = self._of_corner(part)
        if target is None and self._format < 2:
            return self._smaller(part, nearest, corner)
        chosen = corner or replace(nearest, is_ambiguous=True)
        if chosen.is_ambiguous:
            degrees = math.degrees(self._angle(part, chosen)[0])
            part.warn(
                "angle-ambiguous",
                f"features {self.features[0]!r} and {self.features[1]!r} form no one corner, so their angle "
                f"may as well be {degrees:.4f}° as {180 - degrees:.4f}°",
                subject=f"features.{self.features[0]}",
            )
        return chosen

    def _of_corner(self, part: Part) -> Reading | None:
        """The reading that gives the corner of two nearly square features, or None if they form none."""
        # A line's lean within its face is that of the probe's path. Only its lean towards its normal is the part's.
        as_face = self._faces(part) == 1
        if as_face and all(part.element(name).normal is None for name in self.features):
            return None
        directions = [direction[0] for direction in self._directions(part, as_face=as_face)]
        of_faces = self._faces(part) > 0
        supplement, is_sure = corner_is_supplement(part, self.features, directions, of_faces=of_faces)
        reading = Reading(as_face=as_face, is_corner=is_sure, is_ambiguous=not is_sure)
        if supplement is None:
            supplement = _supplement_is_nearer(float(self._angle(part, reading)[0]), self._target or 0.0)
        return replace(reading, supplement=supplement)

    def _smaller(self, part: Part, smaller: Reading, corner: Reading | None) -> Reading:
        """Format 1 gives the smaller angle if the task names none. That gets a warning if it is not the corner."""
        if corner is not None and corner.is_corner:
            stated, own = (float(self._angle(part, each)[0]) for each in (smaller, corner))
            if abs(stated - own) > _SAME:
                part.warn(
                    "angle-not-corner",
                    f"features {self.features[0]!r} and {self.features[1]!r} form a corner of "
                    f"{math.degrees(own):.4f}°, but format 1 gives their smaller angle; add nominal = 90",
                    subject=f"features.{self.features[0]}",
                )
        return smaller

    def _of_cone(self, part: Part) -> Reading:
        """The reading that takes a cone by its surface, if that is meant, and otherwise the plain one."""
        cones = [name for name in self.features if part.shape(name) == "cone"]
        if self.cone is not None and not cones:
            raise InputError("neither feature is a cone", key="cone")
        if not cones or self.cone == "axis":
            return Reading()
        if (tilt := self._tilt(part)) > _COAXIAL:
            if self.cone is None:
                return Reading()
            raise InputError(
                f"cone {cones[0]!r} is tilted by {math.degrees(tilt):.1f}° against the other feature, so its "
                'surface has no one angle to it; take cone = "axis", and a cone-angle'
            )
        patch, side = patch_around(part.element(cones[0]), part.points(cones[0])[0]), None
        if patch.arc is not None:
            middle = sum(patch.arc) / 2
            side = math.cos(middle) * patch.axes[0] + math.sin(middle) * patch.axes[1]
        surface = Reading(of_surface=True, side=side)
        return surface if self.cone == "surface" or self._means_surface(part, surface) else Reading()

    def _means_surface(self, part: Part, surface: Reading) -> bool:
        """Whether the drawing's number is that of the cone's surface. Without one, format 2 takes it to be."""
        if (target := self._target) is None:
            return self._format >= 2
        untilted = _SQUARE if self._faces(part) else 0.0
        low, high = self.limits or (None, None)
        allowed = any((low or 0.0) <= each <= (high or math.pi) for each in (untilted, math.pi - untilted))
        # Limits that allow a cone without tilt are for its axis, unless by chance, as "at least 44°" allows 90°.
        if self.limits and allowed and _gap(untilted, target) < _COAXIAL:
            return False
        of_axis, of_surface = (float(self._angle(part, each)[0]) for each in (Reading(), surface))
        return _gap(of_surface, target) < min(_gap(of_axis, target), _gap(untilted, target))

    def doubt(self, part: Part) -> str | None:
        reading, value = self._reading(part), float(self.values(part)[0])
        limits = self.limits or (None, None)
        if reading.is_ambiguous and is_within(value, limits) != is_within(math.pi - value, limits):
            return "give the faces' normals, or probe each feature on one side of the other only"
        if reading.of_surface and reading.side is None and is_within(value, limits):
            tilt = self._tilt(part)
            if not (is_within(value - tilt, limits) and is_within(value + tilt, limits)):
                return (
                    f"the cone's tilt of {math.degrees(tilt):.3g}° takes one side of it beyond a limit, so judge "
                    "its cone-angle and the direction of its axis each by itself"
                )
        return None

    def bias(self, part: Part) -> Bias:
        reading = self._reading(part)
        if reading.of_surface or reading.as_face or self._tilt(part) > _NEAR_FOLD:
            return "none"
        # The tilt between nearly parallel directions has no sign, so errors raise it. Near a value of zero, the
        # methods see that by themselves.
        if self._faces(part) == 1:
            return "up" if reading.supplement else "down"
        return "down" if self.values(part)[0] > _SQUARE else "none"

    def rests_on(self, part: Part) -> Basis:
        return "elements"

    def describe(self, part: Part) -> str:
        reading = self._reading(part)
        if reading.of_surface:
            where = "mean all round" if reading.side is None else "in the middle of its arc"
            return f"angle of the cone's surface, {where}, least-squares"
        if any(part.shape(name) == "cone" for name in self.features):
            return "angle of the cone's axis, least-squares"
        return "angle of the corner, least-squares" if reading.is_corner else "angle, least-squares"


def _supplement_is_nearer(angle: float, target: float) -> bool:
    return abs(math.pi - angle - target) < abs(angle - target) - 1e-14


def _gap(angle: float, target: float) -> float:
    """How far the target lies from the angle or its supplement."""
    return min(abs(angle - target), abs(math.pi - angle - target))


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
