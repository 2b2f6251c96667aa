"""The five form tolerances (ISO 1101)."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

from pydantic import model_validator

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.element import FEWEST_POINTS, Criterion, Shape
from probecast.tolerancing.characteristic import Bias, OfFeature
from probecast.tolerancing.deviations import Deviations, of_feature
from probecast.tolerancing.limits import SizeLimits
from probecast.tolerancing.material import Material, MaterialFeature, limits_of_size
from probecast.tolerancing.median_line import MedianLine, section_count
from probecast.tolerancing.part import Part

FORM_SHAPES: dict[str, Shape] = {
    "straightness": "line",
    "flatness": "plane",
    "roundness": "circle",
    "cylindricity": "cylinder",
    "sphericity": "sphere",
}


class Form(OfFeature):
    """The range of the deviations from the associated element.

    The straightness of a cylinder is that of its median line, in a cylindrical zone.
    """

    takes_tolerance: ClassVar[bool] = True
    of_one_shape: ClassVar[bool] = True
    is_form: ClassVar[bool] = True

    type: Literal["straightness", "flatness", "roundness", "cylindricity", "sphericity"]
    criterion: Criterion = "minimum-zone"

    @classmethod
    def matches(cls, table: Mapping[str, Any]) -> bool:
        return not FormAtMaterial.matches(table)

    @model_validator(mode="after")
    def _criterion_applies(self) -> Self:
        if self.type in ("straightness", "flatness") and self.criterion not in (
            "minimum-zone",
            "least-squares",
        ):
            raise InputError(f"{self.type} is by minimum-zone or least-squares, not {self.criterion}")
        return self

    def values(self, part: Part) -> Floats:
        if self._is_of_axis(part):
            return self._of_axis(part)
        if part.measured:
            self._check(part)
        return part.element(self.feature, self.criterion).form

    def _is_of_axis(self, part: Part) -> bool:
        return self.type == "straightness" and part.shape(self.feature) == "cylinder"

    def _of_axis(self, part: Part) -> Floats:
        if section_count(part, self.feature) < 3:
            raise InputError(
                f"the straightness of an axis needs three sections or more that go round feature {self.feature!r}, "
                "since any two centres lie on a line"
            )
        centres = MedianLine(part, self.feature).points()
        return part.fitted(self.own_key("median line"), "line", centres, self.criterion).form

    def _check(self, part: Part) -> None:
        shape = part.require(self.feature, FORM_SHAPES[self.type])
        count = part.points(self.feature).shape[1]
        if count <= FEWEST_POINTS[shape]:
            raise InputError(
                f"feature {self.feature!r} has {count} points, and any {count} lie on a perfect {shape}; "
                f"{self.type} needs more"
            )

    def describe(self, part: Part) -> str:
        if self._is_of_axis(part):
            count = section_count(part, self.feature)
            return f"straightness of the median line through {count} sections, {self.criterion}"
        return f"{self.type}, {self.criterion}"

    def picture(self, part: Part) -> Deviations:
        return of_feature(part, self.feature, "least-squares" if self._is_of_axis(part) else self.criterion)

    def bias(self, part: Part) -> Bias:
        return "up"


class FormAtMaterial(OfFeature):
    """The straightness of an axis or the flatness of a median plane, under a material requirement.

    The gauge is free to move, so the value is by how much the feature's envelope is beyond its material limit.
    """

    takes_tolerance: ClassVar[bool] = True
    of_one_shape: ClassVar[bool] = True

    type: Literal["straightness", "flatness"]
    material: Material
    size: SizeLimits | None = None

    @classmethod
    def matches(cls, table: Mapping[str, Any]) -> bool:
        return "material" in table and table["type"] in ("straightness", "flatness")

    @property
    def floor(self) -> float | None:
        return None

    def values(self, part: Part) -> Floats:
        feature = MaterialFeature(part, self.feature, self.material)
        limits = limits_of_size(part, self.feature, self.size)
        boundary = feature.capped(feature.limit(limits), limits)
        part.require(self.feature, "cylinder" if self.type == "straightness" else "plane")
        return -feature.room(feature.size(feature.criterion), boundary)

    def describe(self, part: Part) -> str:
        kind = MaterialFeature(part, self.feature, self.material).kind
        return f"{self.type}, the {kind}'s surface against the {self.material}-material virtual size"

    def bias(self, part: Part) -> Bias:
        return "up"
