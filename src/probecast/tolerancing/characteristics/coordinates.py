"""A feature's signed coordinate in a datum frame, and its distance from one of the frame's planes."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.element import Criterion
from probecast.geometry.vectors import dot
from probecast.tolerancing.characteristic import Bias
from probecast.tolerancing.mating import element_with_axis
from probecast.tolerancing.part import Part
from probecast.tolerancing.related import Axis, Rank, Related


class _Offset(Related):
    """The offset from a plane of the frame of a centre, or of the middle of an axis or plane."""

    criterion: Criterion = "least-squares"  # of the feature's fit

    def offset(self, part: Part, name: str) -> Floats:
        """The feature's signed coordinate (runs,) along the axis `name`, or normal to the plane of that rank."""
        frame, point = self.frame(part), element_with_axis(part, self.feature, self.criterion).point
        axis = frame.definition.axis(name)
        frame.definition.require([axis])
        self.require_parallel(part, np.eye(3)[axis], frame.definition.plane_name(axis))
        self.check_leverage(part, point[:, None], np.eye(3)[[axis]])
        return dot(point - frame.origin, frame.axes[:, axis])

    def own_bias(self) -> Bias:
        return "none" if self.criterion == "least-squares" else "either"

    def described(self, part: Part, what: str) -> str:
        return super().described(
            part, what if self.criterion == "least-squares" else f"{what}, {self.criterion}"
        )


class Coordinate(_Offset):
    needs_datums: ClassVar[bool] = False

    type: Literal["coordinate"]
    axis: Axis

    @property
    def floor(self) -> float | None:
        return None

    def values(self, part: Part) -> Floats:
        values, definition = self.offset(part, self.axis), self.frame(part).definition
        definition.require_signs([definition.axis(self.axis)])
        return values

    def describe(self, part: Part) -> str:
        return self.described(part, f"{self.axis} coordinate")


class DatumDistance(_Offset):
    type: Literal["distance"]
    to: Rank = "primary"

    @classmethod
    def matches(cls, table: Mapping[str, Any]) -> bool:
        return "datums" in table

    def values(self, part: Part) -> Floats:
        if part.measured and len(self.datums) > 1 and "to" not in self.model_fields_set:
            raise InputError('say which plane is meant: to = "primary", "secondary" or "tertiary"')
        return np.abs(self.offset(part, self.to))

    def describe(self, part: Part) -> str:
        return self.described(part, f"distance from the {self.to} plane")
