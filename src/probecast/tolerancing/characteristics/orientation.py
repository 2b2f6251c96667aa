"""Parallelism, perpendicularity and angularity (ISO 1101): a zone whose direction the datums fix, but not its place.

All directions here are in the datum frame. The feature's nominal axis or normal is

    d = sin(t) b + cos(t) z,

with the tilt t from z and the bearing b, a unit vector across z. The characteristic and the primary datum give
the tilt. A secondary datum gives the bearing; without one, the zone may rotate about z. The vector
s = cos(t) b - sin(t) z is the direction in which d moves as the tilt grows.
"""

import math
from dataclasses import dataclass
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.vectors import along, norm, perpendiculars, reject, unit
from probecast.schema import Angle
from probecast.tolerancing.datums import Frame
from probecast.tolerancing.deviations import Deviations, in_frame
from probecast.tolerancing.part import Part
from probecast.tolerancing.related import ASKEW, SIDEWAYS, Rank
from probecast.tolerancing.situation import degrees_between, kind_of, relation
from probecast.tolerancing.zone import Zone

_Z = np.array([0.0, 0.0, 1.0])
_ROUNDING = 1e-12  # an angle or a cosine below this is nominally zero


@dataclass(frozen=True)
class _NominalDirection:
    """How the feature's axis or normal nominally lies in the frame."""

    tilt: float  # from z, up to π
    bearing: Floats | None  # ±x or ±y, where a further datum fixes it
    upright: bool  # whether it lies along z, and so has no bearing

    @property
    def may_rotate(self) -> bool:
        """Whether the datums leave its bearing free."""
        return not self.upright and self.bearing is None


class Orientation(Zone):
    """The width of the narrowest zone at the nominal angle to the datums that holds the feature.

    An axis along the frame's z takes a cylindrical zone, and all else two planes, unless `zone` says otherwise.
    """

    only_oriented: ClassVar[bool] = True

    type: Literal["parallelism", "perpendicularity", "angularity"]
    angle: Angle | None = None
    zone: Literal["cylinder", Rank] | None = None

    @model_validator(mode="after")
    def _angle_suits(self) -> Self:
        if (self.type == "angularity") != (self.angle is not None):
            raise InputError("angularity, and it alone, takes angle: the nominal angle to the primary datum")
        if self.angle is not None and not 0 <= self.angle <= math.pi:
            raise InputError("must lie between 0° and 180°", key="angle")
        return self

    def width(self, part: Part, points: Floats) -> Floats:
        local = self.frame(part).coordinates(points)
        direction, normal = self._zone(part, local)
        if part.measured:
            judged = np.eye(3) - np.outer(direction[0], direction[0]) if normal is None else normal[:1]
            self.check_leverage(part, points, judged, located=False)
        if normal is not None:
            width: Floats = np.ptp(along(local, local[:, 0], normal), axis=1)
            return width
        if local.shape[1] == 2:  # the two ends of a straight axis
            return norm(reject(local[:, 1] - local[:, 0], direction))
        return part.fitted(self.own_key("cylinder"), "line", local, "minimum-zone", direction=direction).form

    def target(self, part: Part) -> tuple[Floats, Floats]:
        def find() -> tuple[Floats, Floats]:
            local = self.frame(part).coordinates(self.held(part))
            direction, normal = self._zone(part, local)
            across = np.array(perpendiculars(direction[0])) if normal is None else normal[:1]
            return local[0].mean(axis=0), across

        return part.once(self.own_key("target"), find)

    def deviations(self, part: Part) -> Floats:
        """(runs, n): the held points' heights across two planes, or their distances from the mean axis."""
        local = self.frame(part).coordinates(self.held(part))
        direction, normal = self._zone(part, local)
        if normal is None:
            return norm(reject(local - local.mean(axis=1, keepdims=True), direction[:, None]))
        heights = along(local, local[:, 0], normal)
        centred: Floats = heights - (heights.max(axis=1) + heights.min(axis=1))[:, None] / 2
        return centred

    def zone_picture(self, part: Part) -> Deviations:
        return in_frame(part, self.feature, self.deviations(part)[0])

    def zone_name(self, part: Part) -> str:
        normal = self._zone(part, self.frame(part).coordinates(self.held(part)))[1]
        at = "" if self.angle is None else f" at {math.degrees(self.angle):.6g}°"
        return ("cylindrical zone" if normal is None else "two planes") + at

    def _zone(self, part: Part, local: Floats) -> tuple[Floats, Floats | None]:
        """The nominal direction d (runs, 3), and the normal of the zone's two planes, or None for a cylinder.

        `local` are the points that the zone must hold, in the frame.
        """
        frame, element = self.frame(part), part.element(self.feature)
        nominal = part.once(self.own_key("nominal direction"), lambda: self._nominal_direction(part, frame))
        sine, cosine = math.sin(nominal.tilt), math.cos(nominal.tilt)
        bearing: Floats = np.zeros((part.runs, 3))
        if nominal.bearing is not None:
            bearing += nominal.bearing
        elif nominal.may_rotate:
            bearing = unit(reject(frame.components(element.direction), _Z))
            if element.shape == "plane":
                bearing = self._best_bearing(part, local, nominal.tilt, bearing)
        direction = sine * bearing + cosine * _Z
        if element.shape == "plane":
            return direction, direction
        slope = cosine * bearing - sine * _Z
        if element.normal is not None:  # a surface line
            normal = unit(reject(frame.components(element.normal), direction))
            if not nominal.may_rotate:
                return direction, normal
            if part.measured and degrees_between(normal, slope) > SIDEWAYS:
                raise InputError(
                    f"feature {self.feature!r} was probed sideways to the tilt that the datums fix; "
                    "add a secondary datum, or choose another primary"
                )
            return direction, slope
        if self.zone is None:
            return direction, None if nominal.upright else slope
        if self.zone == "cylinder":
            return direction, None
        return direction, self._named_plane(part, frame, direction)

    def _best_bearing(self, part: Part, local: Floats, tilt: float, bearing: Floats) -> Floats:
        """The bearing (runs, 3) at which the zone about a plane is narrowest, starting from `bearing`.

        As the zone rotates about z, its normal moves on a cone. Each step finds the minimum zone with a normal
        in the cone's tangent plane, which is perpendicular to s. At a tilt of 90° the cone is that plane, so
        one step is exact.
        """
        sine, cosine = math.sin(tilt), math.cos(tilt)
        for step in range(1 if abs(cosine) < _ROUNDING else 2):
            slope = cosine * bearing - sine * _Z
            key = self.own_key(("bearing", step))
            best = part.fitted(key, "plane", local, "minimum-zone", perpendicular_to=slope)
            rotated = unit(reject(best.direction, _Z))
            bearing = rotated * np.sign((rotated * bearing).sum(axis=1, keepdims=True))
        return bearing

    def _named_plane(self, part: Part, frame: Frame, direction: Floats) -> Floats:
        """The normal (runs, 3) of the datum plane that `zone` names. The axis must be parallel to that plane."""
        axis = frame.definition.axis(str(self.zone))
        if not frame.definition.oriented[axis]:
            raise frame.definition.refusal(f"the direction of {frame.definition.plane_name(axis)}")
        if part.measured and abs(direction[0, axis]) > 1e-9:
            raise InputError(
                f"feature {self.feature!r} is not nominally parallel to the {self.zone} plane", key="zone"
            )
        normal: Floats = np.zeros_like(direction) + np.eye(3)[axis]
        return normal

    def _nominal_direction(self, part: Part, frame: Frame) -> _NominalDirection:
        """The nominal direction that is nearest to the measured one. Refuses a feature that is far from it."""
        part.require(self.feature, "plane", "line", "cylinder", "cone")
        definition, element = frame.definition, part.element(self.feature)
        if not definition.oriented[2]:
            raise definition.refusal("a direction")
        if self.zone is not None and (element.shape == "plane" or element.normal is not None):
            raise InputError("zone is for an axis; a plane or surface line always takes two planes")
        angle = {"parallelism": 0.0, "perpendicularity": math.pi / 2}.get(self.type, self.angle or 0.0)
        angle = min(angle, math.pi - angle)
        # The angle between an axis and a plane is the complement of that between the axis and the normal.
        alike = kind_of(part, self.feature) == definition.primary
        tilt = angle if alike else math.pi / 2 - angle
        found = frame.components(element.direction)[0]
        if abs((found_tilt := degrees_between(found, _Z)) - math.degrees(tilt)) > ASKEW:
            raise InputError(
                f"feature {self.feature!r} lies at {found_tilt if alike else 90 - found_tilt:.1f}° to the datum, "
                f"but this {self.type} expects {math.degrees(angle):g}°"
            )
        upright = tilt < _ROUNDING
        bearing = None
        if definition.oriented[0] and not upright:  # take the nearest of ±x and ±y
            seen = unit(reject(found, _Z))
            bearing = np.where(np.abs(seen) == np.abs(seen).max(), np.sign(seen), 0.0)
            if np.count_nonzero(bearing) > 1 or relation(bearing, seen) != "parallel":
                raise InputError(
                    f"feature {self.feature!r} is also inclined to the secondary plane, at an angle that is not "
                    "given; use the primary datum alone, or a position with a direction"
                )
        return _NominalDirection(tilt if found[2] >= 0 else math.pi - tilt, bearing, upright)
