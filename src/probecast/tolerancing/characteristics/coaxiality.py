"""Coaxiality, concentricity and symmetry (ISO 1101): positions whose nominal is the datum itself."""

from typing import Literal

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.element import Element
from probecast.geometry.vectors import dot, perpendiculars, reject
from probecast.tolerancing.constructions.mid_plane import MidPlane
from probecast.tolerancing.datums import Frame
from probecast.tolerancing.datums.leverage import leverage_warnings, plane_levers
from probecast.tolerancing.deviations import Deviations, from_target
from probecast.tolerancing.part import Part, construction_of
from probecast.tolerancing.related import ASKEW, Rank
from probecast.tolerancing.situation import degrees_between, kind_of
from probecast.tolerancing.zone import Zone

_EYE = np.eye(3)
NO_AXIS = "an axis (a cylinder, a constructed axis, or a plane and then a centre)"


class Coaxiality(Zone):
    """Twice the largest distance from the datum axis, or of a centre from the datum point."""

    type: Literal["coaxiality", "concentricity"]

    def deviations(self, part: Part, points: Floats | None = None) -> Floats:
        """(runs, n, 2 or 3): the held points' offsets from the datum."""
        frame = self.frame(part)
        points = self.held(part) if points is None else points
        if frame.definition.has_axis:
            return frame.coordinates(points)[:, :, :2]
        offsets, circle = points - frame.origin[:, None], self._circle(part)
        return offsets if circle is None else reject(offsets, part.element(circle).direction[:, None])

    def width(self, part: Part, points: Floats) -> Floats:
        if part.measured:
            self._check(part, self.frame(part), points)
        offsets = self.deviations(part, points)
        width: Floats = 2 * np.sqrt(dot(offsets, offsets).max(axis=1))
        return width

    def target(self, part: Part) -> tuple[Floats, Floats]:
        def directions() -> Floats:
            frame, circle = self.frame(part), self._circle(part)
            if frame.definition.has_axis or circle is None:
                return _EYE[:2] if frame.definition.has_axis else _EYE
            return np.array(perpendiculars(frame.components(part.element(circle).direction)[0]))

        return np.zeros(3), part.once(self.own_key("target"), directions)

    def zone_picture(self, part: Part) -> Deviations:
        offsets = (
            self.offsets(part, self.fitted_frame(part)) if self.moves(part) else self.deviations(part)[0]
        )
        return from_target(offsets, self.tolerance)

    def zone_name(self, part: Part) -> str:
        if kind_of(part, self.feature) == "axis":
            return "cylindrical zone"
        return (
            "circular zone"
            if self.frame(part).definition.has_axis or self._circle(part)
            else "spherical zone"
        )

    def _circle(self, part: Part) -> str | None:
        """The circle in whose plane the centres are compared when the datum is a point; None if there is none."""
        return next((name for name in (self.datums[0], self.feature) if part.shape(name) == "circle"), None)

    def _check(self, part: Part, frame: Frame, points: Floats) -> None:
        """Refuse datums that give no axis or centre to compare with, and warn of short ones."""
        part.require(self.feature, "cylinder", "cone", "line", "circle", "sphere", "point")
        definition, is_axis = frame.definition, kind_of(part, self.feature) == "axis"
        if not definition.has_axis and (is_axis or definition.oriented[2]):
            raise definition.refusal(NO_AXIS)
        angle = degrees_between(part.element(self.feature).direction, frame.axes[:, 2])
        if is_axis and angle > ASKEW:
            raise InputError(f"feature {self.feature!r} lies at {angle:.0f}° to the datum axis")
        self.check_leverage(part, points, _EYE[:2])
        if not definition.has_axis and (circle := self._circle(part)) == self.datums[0]:
            normal = part.element(circle).direction[0]
            levers = plane_levers(circle, part.points(circle)[0], normal)
            for text in leverage_warnings(
                levers, self.feature, points[0], reject(_EYE, normal), located=True
            ):
                part.warn("datum-leverage", text, subject=f"features.{self.feature}")


class Symmetry(Zone):
    """Twice the largest distance from the datum's median plane, which may rotate if the datum is only an axis."""

    type: Literal["symmetry"]
    to: Rank | None = None

    def width(self, part: Part, points: Floats) -> Floats:
        local, axis = self.frame(part).coordinates(points), self._axis(part)
        if axis is not None:
            self.check_leverage(part, points, _EYE[[axis]])
            width: Floats = 2 * np.abs(local[:, :, axis]).max(axis=1)
            return width
        zone = self._about_axis(part, local)
        self.check_leverage(part, points, zone.direction[:1])
        return zone.form

    def _about_axis(self, part: Part, local: Floats) -> Element:
        """The narrowest zone that is centred on z, which is that of the points together with their mirror images."""
        both = np.concatenate([local, local * [-1, -1, 1]], axis=1)
        return part.fitted(self.own_key("zone"), "plane", both, "minimum-zone", perpendicular_to=_EYE[2])

    def target(self, part: Part) -> tuple[Floats, Floats]:
        def normal() -> Floats:
            if (axis := self._axis(part)) is not None:
                return _EYE[[axis]]
            return self._about_axis(part, self.frame(part).coordinates(self.held(part))).direction[:1]

        return np.zeros(3), part.once(self.own_key("target"), normal)

    def zone_name(self, part: Part) -> str:
        axis = self._axis(part)
        return (
            f"two planes about {'the axis' if axis is None else self.frame(part).definition.plane_name(axis)}"
        )

    def _axis(self, part: Part) -> int | None:
        """The axis of the frame that is normal to the median plane; None if that plane may rotate about z."""
        return part.once(self.own_key("median plane"), lambda: self._choose(part))

    def _choose(self, part: Part) -> int | None:
        """The plane that `to` names, or else the one that is parallel to the feature. A mid-plane goes first."""
        frame, kind = self.frame(part), kind_of(part, self.feature)
        definition = frame.definition
        if self.to is not None:
            definition.require([axis := definition.axis(self.to)])
            self.require_parallel(part, _EYE[axis], definition.plane_name(axis))
            return axis
        planes = [
            axis for axis in range(3) if definition.fixes(axis) and self.askew(part, _EYE[axis]) <= ASKEW
        ]
        medians = [
            definition.planes[rank]
            for rank, name in enumerate(self.datums)
            if isinstance(construction_of(part, name), MidPlane) and definition.planes[rank] in planes
        ]
        if not medians and definition.has_axis and not definition.oriented[0]:
            angle = degrees_between(part.element(self.feature).direction, frame.axes[:, 2])
            if kind == "point" or angle < (90 - ASKEW if kind == "plane" else ASKEW):
                raise definition.refusal(f"a median plane for feature {self.feature!r}")
            return None
        planes = medians or planes
        if not planes:
            raise definition.refusal(f"a median plane that is parallel to feature {self.feature!r}")
        if len(planes) > 1:
            raise InputError('say which plane is the median: to = "primary", "secondary" or "tertiary"')
        return planes[0]
