"""Parallelism, perpendicularity and angularity (ISO 1101): a zone that may shift, but not tilt."""

import math
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.vectors import along, norm, reject, unit
from probecast.schema import Angle
from probecast.tolerancing.datums import Frame
from probecast.tolerancing.deviations import Deviations, in_frame
from probecast.tolerancing.part import Part
from probecast.tolerancing.related import ASKEW, Rank
from probecast.tolerancing.situation import degrees_between, kind_of, relation
from probecast.tolerancing.zone import Zone

_Z = np.array([0.0, 0.0, 1.0])


@dataclass(frozen=True)
class _Lie:
    """How the feature's axis or normal nominally lies in the frame."""

    tilt: float  # from z, up to π
    bearing: Floats | None  # its direction seen along z, where a further datum fixes that
    upright: bool


class Orientation(Zone):
    """An axis along z takes a cylindrical zone, and all else two planes, unless `zone` says otherwise."""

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
            ways = np.eye(3) - np.outer(direction[0], direction[0]) if normal is None else normal[:1]
            self.check_leverage(part, points, ways, located=False)
        if normal is not None:
            return np.ptp(along(local, local[:, 0], normal), axis=1)
        if local.shape[1] == 2:
            return norm(reject(local[:, 1] - local[:, 0], direction))
        return part.fitted(self._key("tube"), "line", local, "minimum-zone", direction=direction).form

    def deviations(self, part: Part) -> Floats:
        """(runs, n): the held points' heights across two planes, or their distances from the mean axis."""
        local = self.frame(part).coordinates(self.held(part))
        direction, normal = self._zone(part, local)
        if normal is None:
            return norm(reject(local - local.mean(axis=1, keepdims=True), direction[:, None]))
        heights = along(local, local[:, 0], normal)
        return heights - (heights.max(axis=1) + heights.min(axis=1))[:, None] / 2

    def zone_picture(self, part: Part) -> Deviations:
        return in_frame(part, self.feature, self.deviations(part)[0])

    def zone_name(self, part: Part) -> str:
        normal = self._zone(part, self.frame(part).coordinates(self.held(part)))[1]
        at = "" if self.angle is None else f" at {math.degrees(self.angle):.6g}°"
        return ("cylindrical zone" if normal is None else "two planes") + at

    def _key(self, use: str) -> tuple[object, ...]:
        fields = (self.feature, self.datums, self.association, self.criterion, self.material, self.length)
        return (use, self.type, self.angle, self.zone, *fields)

    def _zone(self, part: Part, local: Floats) -> tuple[Floats, Floats | None]:
        """In the frame: the feature's nominal direction, and the zone's normal, or None for a cylinder."""
        frame, element = self.frame(part), part.element(self.feature)
        lie = part.once(self._key("lie"), lambda: self._lie(part, frame))
        sine, cosine = math.sin(lie.tilt), math.cos(lie.tilt)
        bearing = np.zeros((part.runs, 3))
        if lie.bearing is not None:
            bearing += lie.bearing
        elif not lie.upright:
            bearing = unit(reject(frame.components(element.direction), _Z))
        if element.shape == "plane":
            # A zone that may turn about z does so on a cone, which is followed along its tangent plane.
            for step in range(
                0 if lie.upright or lie.bearing is not None else 1 if abs(cosine) < 1e-12 else 2
            ):
                slope = cosine * bearing - sine * _Z
                best = part.fitted(
                    self._key(f"turn {step}"), "plane", local, "minimum-zone", perpendicular_to=slope
                )
                turned = unit(reject(best.direction, _Z))
                bearing = turned * np.sign((turned * bearing).sum(axis=1, keepdims=True))
            return (sine * bearing + cosine * _Z,) * 2
        direction, slope = sine * bearing + cosine * _Z, cosine * bearing - sine * _Z
        if element.normal is not None:
            normal = unit(reject(frame.components(element.normal), direction))
            if lie.upright or lie.bearing is not None:
                return direction, normal
            if part.measured and degrees_between(normal, slope) > 60:
                raise InputError(
                    f"feature {self.feature!r} was probed sideways to the tilt that the datums fix; "
                    "add a secondary datum, or choose another primary"
                )
            return direction, slope
        if self.zone is None or self.zone == "cylinder":
            return direction, None if lie.upright or self.zone else slope
        return direction, self._named_plane(part, frame, direction)

    def _named_plane(self, part: Part, frame: Frame, direction: Floats) -> Floats:
        axis = frame.definition.axis(str(self.zone))
        if not frame.definition.oriented[axis]:
            raise frame.definition.refusal(f"the direction of {frame.definition.plane_name(axis)}")
        if part.measured and abs(direction[0, axis]) > 1e-9:
            raise InputError(
                f"feature {self.feature!r} is not nominally parallel to the {self.zone} plane", key="zone"
            )
        return np.zeros_like(direction) + np.eye(3)[axis]

    def _lie(self, part: Part, frame: Frame) -> _Lie:
        part.require(self.feature, "plane", "line", "cylinder", "cone")
        definition, element = frame.definition, part.element(self.feature)
        if not definition.oriented[2]:
            raise definition.refusal("a direction")
        if self.zone is not None and (element.shape == "plane" or element.normal is not None):
            raise InputError("zone is for an axis; a plane or surface line always takes two planes")
        angle = {"parallelism": 0.0, "perpendicularity": math.pi / 2}.get(self.type, self.angle or 0.0)
        angle = min(angle, math.pi - angle)
        alike = kind_of(part, self.feature) == definition.primary
        tilt, found = angle if alike else math.pi / 2 - angle, frame.components(element.direction)[0]
        if abs((found_tilt := degrees_between(found, _Z)) - math.degrees(tilt)) > ASKEW:
            raise InputError(
                f"feature {self.feature!r} lies at {found_tilt if alike else 90 - found_tilt:.1f}° to the datum, "
                f"but this {self.type} expects {math.degrees(angle):g}°"
            )
        upright, bearing = tilt < 1e-12, None
        if definition.oriented[0] and not upright:
            seen = unit(reject(found, _Z))
            bearing = np.where(np.abs(seen) == np.abs(seen).max(), np.sign(seen), 0.0)
            if np.count_nonzero(bearing) > 1 or relation(bearing, seen) != "parallel":
                raise InputError(
                    f"feature {self.feature!r} is also inclined to the secondary plane, at an angle that is not "
                    "given; use the primary datum alone, or a position with a direction"
                )
        return _Lie(tilt if found[2] >= 0 else math.pi - tilt, bearing, upright)
