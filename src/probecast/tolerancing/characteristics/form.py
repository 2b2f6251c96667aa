"""The five form tolerances (ISO 1101)."""

from typing import ClassVar, Literal, Self

from pydantic import model_validator

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.element import FEWEST_POINTS, Criterion, Shape
from probecast.tolerancing.characteristic import Bias, OfFeature
from probecast.tolerancing.deviations import Deviations, of_feature
from probecast.tolerancing.part import Part

FORM_SHAPES: dict[str, Shape] = {
    "straightness": "line",
    "flatness": "plane",
    "roundness": "circle",
    "cylindricity": "cylinder",
    "sphericity": "sphere",
}


class Form(OfFeature):
    """The range of the deviations from the associated element."""

    takes_tolerance: ClassVar[bool] = True
    of_one_shape: ClassVar[bool] = True
    is_form: ClassVar[bool] = True

    type: Literal["straightness", "flatness", "roundness", "cylindricity", "sphericity"]
    criterion: Criterion = "minimum-zone"

    @model_validator(mode="after")
    def _criterion_applies(self) -> Self:
        if self.type in ("straightness", "flatness") and self.criterion not in (
            "minimum-zone",
            "least-squares",
        ):
            raise InputError(f"{self.type} is by minimum-zone or least-squares, not {self.criterion}")
        return self

    def values(self, part: Part) -> Floats:
        if part.measured:
            self._check(part)
        return part.element(self.feature, self.criterion).form

    def _check(self, part: Part) -> None:
        shape = part.require(self.feature, FORM_SHAPES[self.type])
        count = part.points(self.feature).shape[1]
        if count <= FEWEST_POINTS[shape]:
            raise InputError(
                f"feature {self.feature!r} has {count} points, and any {count} lie on a perfect {shape}; "
                f"{self.type} needs more"
            )

    def describe(self, part: Part) -> str:
        return f"{self.type}, {self.criterion}"

    def picture(self, part: Part) -> Deviations:
        return of_feature(part, self.feature, self.criterion)

    def bias(self, part: Part) -> Bias:
        return "up"
