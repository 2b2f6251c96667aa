"""Position (ISO 1101): twice the largest distance from the theoretically exact place."""

from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import field_validator, model_validator

from probecast.arrays import Floats
from probecast.errors import InputError, unknown
from probecast.geometry.vectors import dot, perpendiculars
from probecast.schema import Direction, Length
from probecast.tolerancing.datums import AXES, RANKS
from probecast.tolerancing.deviations import Deviations, from_target
from probecast.tolerancing.part import Part
from probecast.tolerancing.situation import kind_of, nearness
from probecast.tolerancing.zone import Zone

# How the essential-point method combines the uncertainties of the distances.
PositionRule = Literal["max", "mean", "measured", "quadrature"]

_ZONES = {1: "two planes", 2: "cylindrical zone", 3: "spherical zone"}
# A deviation points to a wrong nominal if it is this many times both the distance at which features coincide
# and the tolerance.
_FAR_IN_NEARNESS, _FAR_IN_TOLERANCES = 2.0, 5.0


class Position(Zone):
    """The width of the zone about the nominal place that holds the feature.

    One entry of `nominal` gives a zone of two planes, two give a cylinder, and three a sphere.
    """

    needs_datums: ClassVar[bool] = False

    type: Literal["position"]
    nominal: dict[str, Length]
    direction: Direction | None = None  # in the frame, of an inclined axis or of an inclined plane's normal
    rule: PositionRule = "max"  # for the essential-point method

    @field_validator("nominal", mode="before")
    @classmethod
    def _known_entries(cls, value: Any) -> Any:
        for key in value if isinstance(value, dict) else ():
            if key not in AXES + RANKS:
                raise unknown("key", key, AXES + RANKS)
        return value

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if not self.nominal:
            raise InputError("give one, two or three distances", key="nominal")
        if not self.signed and not self.nominal.keys() <= set(RANKS):
            raise InputError("use x, y and z, or primary, secondary and tertiary, not both", key="nominal")
        if not self.signed and min(self.nominal.values()) < 0:
            raise InputError("distances from the planes have no sign; x, y and z have one", key="nominal")
        if not self.signed and not self.datums:
            raise InputError("position needs datums; without them, give nominal as x, y and z")
        if self.direction is not None and self.nominal.keys() != set(AXES):
            raise InputError("with a direction, nominal must be a point with x, y and z")
        return self

    @property
    def signed(self) -> bool:
        """Whether the nominal is given as coordinates x, y and z, or else as distances from the datum planes."""
        return self.nominal.keys() <= set(AXES)

    def target(self, part: Part) -> tuple[Floats, Floats]:
        """The nominal point (3,) and the directions (m, 3) in which deviations count, both in the datum frame."""
        return part.once(self.own_key("target"), lambda: self._target(part))

    def deviations(self, part: Part, points: Floats | None = None) -> Floats:
        """(runs, n, m): each held point's deviation along the directions of `target`."""
        nominal, directions = self.target(part)
        points = self.held(part) if points is None else points
        return (self.frame(part).coordinates(points) - nominal) @ directions.T

    def width(self, part: Part, points: Floats) -> Floats:
        deviations = self.deviations(part, points)
        width: Floats = 2 * np.sqrt(dot(deviations, deviations).max(axis=1))
        if part.measured:
            self.check_leverage(part, points, self.target(part)[1])
            self._check_distance(part, points, width[0] / 2)
        return width

    def _check_distance(self, part: Part, points: Floats, deviation: float) -> None:
        """Warn if the measured feature is so far from its nominal that the task is probably at fault."""
        far = max(
            _FAR_IN_NEARNESS * nearness(part, self.references), _FAR_IN_TOLERANCES * (self.tolerance or 0)
        )
        if not deviation > far > 0:
            return
        frame = self.frame(part)
        found = frame.coordinates(points)[0].mean(axis=0)
        places = {key: found[frame.definition.axis(key)] for key in self.nominal}
        shown = ", ".join(f"{key} = {at if self.signed else abs(at):.3f}" for key, at in places.items())
        part.warn(
            "far-from-nominal",
            f"feature {self.feature!r} lies at {shown}, far from its nominal; check that and the datums",
            subject=f"features.{self.feature}",
        )

    def zone_picture(self, part: Part) -> Deviations:
        return from_target(self.deviations(part)[0], self.tolerance)

    def zone_name(self, part: Part) -> str:
        return _ZONES[len(self.target(part)[1])]

    def _target(self, part: Part) -> tuple[Floats, Floats]:
        frame, nominal = self.frame(part), np.zeros(3)
        definition = frame.definition
        axes = [definition.axis(key) for key in self.nominal]
        nominal[axes] = list(self.nominal.values())
        definition.require(self._must_be_fixed(part, axes, nominal))
        if self.direction is None:
            directions, names = np.eye(3)[axes], [definition.plane_name(axis) for axis in axes]
        else:
            direction = np.array(self.direction)
            is_plane = kind_of(part, self.feature) == "plane"
            directions = direction[None] if is_plane else np.array(perpendiculars(direction))
            names = ["its nominal"] * len(directions)
        for normal, name in zip(directions, names, strict=True):
            self.require_parallel(part, normal, name)
        if self.signed:
            inclined = self.direction is not None and np.count_nonzero(self.direction) > 1
            definition.require_signs(axis for axis in axes if nominal[axis] or inclined)
            return nominal, directions
        # A distance has no sign, so the nominal is taken on the side of each plane where the feature lies.
        found = frame.coordinates(part.element(self.feature).point[:, None])[0, 0]
        nominal = np.where(found < 0, -nominal, nominal) + 0.0
        shown = ", ".join(f"{AXES[axis]} = {nominal[axis]:g}" for axis in sorted(axes))
        part.note(
            "nominal-side-chosen",
            f"in {definition.label}, its nominal is taken on the side found: {shown}",
            feature=self.feature,
        )
        return nominal, directions

    def _must_be_fixed(self, part: Part, axes: list[int], nominal: Floats) -> list[int]:
        """The axes whose planes the datums must fix.

        A round zone about the datums' own axis or centre is the same however the part rotates about that.
        """
        located = self.frame(part).definition.located
        if self.direction is not None:
            return axes
        if len(axes) == 3 and all(located) and not nominal.any():
            return []
        if self.frame(part).definition.has_axis and {0, 1} <= set(axes) and not nominal[:2].any():
            return [axis for axis in axes if axis == 2]
        return axes
