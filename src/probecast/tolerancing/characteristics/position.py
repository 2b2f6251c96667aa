"""Position (ISO 1101): twice the largest distance from the theoretically exact place."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.vectors import dot, norm, perpendiculars, unit
from probecast.schema import Direction, context_of
from probecast.shown_units import length_text, wording_unit
from probecast.tolerancing.characteristic import Characteristic
from probecast.tolerancing.datums import AXES, Frame, datum_frame
from probecast.tolerancing.datums.alignment import Anchor
from probecast.tolerancing.deviations import Deviations, from_target
from probecast.tolerancing.located import Located
from probecast.tolerancing.nominal_places import Place
from probecast.tolerancing.parallel_faces import across
from probecast.tolerancing.part import Part
from probecast.tolerancing.situation import kind_of, nearness
from probecast.tolerancing.zone import Zone

# How the essential-point method combines the uncertainties of the distances.
PositionRule = Literal["max", "mean", "measured", "quadrature"]

_ZONES = {1: "two planes", 2: "cylindrical zone", 3: "spherical zone"}
# A deviation points to a wrong nominal if it is this many times both the distance at which features coincide
# and the tolerance.
_FAR_IN_NEARNESS, _FAR_IN_TOLERANCES = 2.0, 5.0


class Placed(Zone, Located):
    """What the position of one feature and that of a pattern share."""

    needs_datums: ClassVar[bool] = False

    type: Literal["position"]
    # In the frame, of an inclined axis or of an inclined plane's normal. "radial" is from z to the nominal place.
    direction: Direction | Literal["radial"] | None = None
    across: Direction | None = Field(None, description="With a model: the normal of a zone of two planes")

    @field_validator("across")
    @classmethod
    def _needs_model(cls, across: Any, info: ValidationInfo) -> Any:
        if not context_of(info).has_model:
            raise InputError("this goes with a model that gives the nominal; else give only one distance")
        return across

    def without_material(self) -> Self:
        return self.model_copy(update={"material": None, "size": None})

    def width(self, part: Part, points: Floats) -> Floats:
        deviations = self.deviations(part, points)
        width: Floats = 2 * np.sqrt(dot(deviations, deviations).max(axis=1))
        return width

    def deviations(self, part: Part, points: Floats) -> Floats:
        """(runs, n, m): each point's deviation along the directions of `target`, in the frame as the datums set it."""
        nominal, directions = self.target(part)
        return (self.frame(part).coordinates(points) - nominal) @ directions.T

    def zone_name(self, part: Part) -> str:
        return _ZONES[len(self.target(part)[1])]


class Position(Placed):
    """The width of the zone about the nominal place that holds the feature.

    One entry of `nominal` gives a zone of two planes, two give a cylinder, and three a sphere.
    """

    nominal: Place
    rule: PositionRule = "max"  # for the essential-point method
    _is_member: bool = PrivateAttr(False)  # of a pattern

    @classmethod
    def matches(cls, table: Mapping[str, Any]) -> bool:
        return "nominals" not in table

    @model_validator(mode="before")
    @classmethod
    def _is_no_pattern(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and "features" in data and "nominal" not in data:
            raise InputError("a pattern needs a place for each of its features", key="nominals")
        return data

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        self.check_form()
        return self

    def check_form(self) -> None:
        if not self.signed and not self.datums:
            raise InputError("position needs datums; without them, give nominal as x, y and z")
        if self.direction is not None and self.nominal.keys() != set(AXES):
            raise InputError("with a direction, nominal must be a point with x, y and z")
        if self.direction == "radial" and not (self.nominal["x"] or self.nominal["y"]):
            raise InputError("a radial direction needs a nominal that lies off the z axis")

    @property
    def _direction(self) -> Floats:
        is_radial = self.direction == "radial"
        return unit(np.array([self.nominal["x"], self.nominal["y"], 0.0] if is_radial else self.direction))

    @property
    def signed(self) -> bool:
        """Whether the nominal is given as coordinates x, y and z, or else as distances from the datum planes."""
        return self.nominal.keys() <= set(AXES)

    def expanded(self, name: str) -> Mapping[str, Characteristic]:
        return {**super().expanded(name), **self.lower_segment(name)}

    def frame(self, part: Part) -> Frame:
        return datum_frame(part, self.datum_system(part)) if self._is_member else super().frame(part)

    def target(self, part: Part) -> tuple[Floats, Floats]:
        return part.once(self.own_key("target"), lambda: self._target(part))

    def is_left_free(self, part: Part) -> bool:
        if not (self.may_be_left_free or self._is_member):
            return False
        definition = self.frame(part).definition
        return self.signed and not all(map(definition.fixes, self._must_be_fixed(part)))

    def anchors(self, part: Part, frame: Frame) -> list[Anchor]:
        element = part.element(self.feature)
        axis = None if element.shape in ("point", "sphere") else frame.components(across(element))[0]
        return [Anchor(frame.coordinates(self.held(part))[0], *self.target(part), axis)]

    def width(self, part: Part, points: Floats) -> Floats:
        if part.measured:
            self.check_place(part, self.frame(part), self.frame(part))
        return super().width(part, points)

    def check_fitted(self, part: Part) -> None:
        definition = self.frame(part).definition
        slides = [axis for axis in self._axes(part) if not definition.located[axis]]
        if slides and not self._partners:
            if kind_of(part, self.feature) == "point":
                definition.require(slides)  # a centre has no orientation that could still be judged
            along = " and ".join(definition.names[axis] for axis in slides)
            part.warn(
                "place-left-free",
                f"datums {definition.label} do not fix its place along {along}, "
                "so its position judges only its orientation there",
                feature=self.feature,
            )
        self.check_place(part, self.gauge(part).frame, self.fitted_frame(part))

    def check_place(self, part: Part, frame: Frame, moved: Frame) -> None:
        """Refuse a feature that lies askew in `frame`, and warn of one that is far from its zone in `moved`."""
        definition, directions = frame.definition, self.target(part)[1]
        for normal in directions:
            plane = (
                "its nominal" if self.direction is not None else definition.plane_name(int(normal.argmax()))
            )
            self.require_parallel(part, normal, plane, frame)
        if not self.is_left_free(part):
            self.check_leverage(part, self.held(part), directions)
        far = max(
            _FAR_IN_NEARNESS * nearness(part, self.references), _FAR_IN_TOLERANCES * (self.tolerance or 0)
        )
        if not norm(self.offsets(part, moved)).max() > far > 0:
            return
        found = frame.coordinates(self.held(part))[0].mean(axis=0)
        places = {key: found[definition.axis(key)] for key in self.nominal}
        shown = ", ".join(
            f"{key} = {length_text(at if self.signed else abs(at), '.3f')}" for key, at in places.items()
        )
        advice = "check that and the datums" + (
            ", or give `axes`" if self.signed and self.datums and self._rules.axes is None else ""
        )
        part.warn(
            "far-from-nominal",
            f"feature {self.feature!r} lies at {shown}, far from its nominal; {advice}",
            subject=f"features.{self.feature}",
        )

    def zone_picture(self, part: Part) -> Deviations:
        frame = self.fitted_frame(part) if self.moves(part) else self.frame(part)
        return from_target(self.offsets(part, frame), self.tolerance)

    def _axes(self, part: Part) -> list[int]:
        """The frame's axes along which the nominal is given."""
        return [self.frame(part).definition.axis(key) for key in self.nominal]

    def _target(self, part: Part) -> tuple[Floats, Floats]:
        frame, nominal, axes = self.frame(part), np.zeros(3), self._axes(part)
        definition, is_free = frame.definition, self.is_left_free(part)
        nominal[axes] = list(self.nominal.values())
        if not is_free:
            definition.require(self._must_be_fixed(part))
        if self.direction is None:
            directions: Floats = np.eye(3)[axes]
        else:
            direction = definition.from_drawing(self._direction)
            is_plane = kind_of(part, self.feature) == "plane"
            directions = direction[None] if is_plane else np.array(perpendiculars(direction))
        if self.signed:
            inclined = self.direction is not None and np.count_nonzero(self._direction) > 1
            if definition.oriented[0] or not is_free:  # a free rotation finds the signs itself
                definition.require_signs(axis for axis in axes if nominal[axis] or inclined)
            return nominal, directions
        # A distance has no sign, so the nominal is taken on the side of each plane where the feature lies.
        found = frame.coordinates(part.element(self.feature).point[:, None])[0, 0]
        nominal = np.where(found < 0, -nominal, nominal) + 0.0
        shown = ", ".join(
            f"{definition.names[axis]} = {wording_unit().number(nominal[axis], '.6g')}"
            for axis in sorted(axes)
        )
        part.note(
            "nominal-side-chosen",
            f"in {definition.label}, its nominal is taken on the side found: {shown}",
            feature=self.feature,
        )
        return nominal, directions

    def _must_be_fixed(self, part: Part) -> list[int]:
        """The axes whose planes must be fixed, if the value is to be that of the frame as it stands.

        A round zone about the datums' own axis or centre is the same however the part rotates about that.
        """
        definition, axes = self.frame(part).definition, self._axes(part)
        nonzero = {axis for axis, value in zip(axes, self.nominal.values(), strict=True) if value}
        if self.direction is not None:
            return axes
        if len(axes) == 3 and all(definition.located) and not nonzero:
            return []
        if definition.has_axis and {0, 1} <= set(axes) and not nonzero & {0, 1}:
            return [axis for axis in axes if axis == 2]
        return axes
