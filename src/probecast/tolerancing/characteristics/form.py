"""The five form tolerances (ISO 1101)."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.element import FEWEST_POINTS, Criterion, Shape
from probecast.schema import Direction
from probecast.tolerancing.characteristic import Bias, OfFeature
from probecast.tolerancing.deviations import Deviations, of_feature
from probecast.tolerancing.limits import SizeLimits, is_within
from probecast.tolerancing.line_elements import (
    SLICES_OVERSTATE,
    are_rings,
    lines_of,
    worst_roundness,
    worst_straightness,
)
from probecast.tolerancing.material import Material, MaterialFeature, limits_of_size
from probecast.tolerancing.median_line import MedianLine, section_count, sections_of
from probecast.tolerancing.part import Part
from probecast.tolerancing.requirement import DIAMETER, material_mark

FORM_SHAPES: dict[str, Shape] = {
    "straightness": "line",
    "flatness": "plane",
    "roundness": "circle",
    "cylindricity": "cylinder",
    "sphericity": "sphere",
}


class Form(OfFeature):
    """The range of the deviations from the associated element.

    The straightness of a cylinder is that of its median line, in a cylindrical zone. The roundness of a
    cylinder or cone is that of its worst section.
    """

    takes_tolerance: ClassVar[bool] = True
    of_one_shape: ClassVar[bool] = True
    is_form: ClassVar[bool] = True

    type: Literal["straightness", "flatness", "roundness", "cylindricity", "sphericity"]
    criterion: Criterion = "minimum-zone"
    along: Direction | None = Field(
        None, description="For the straightness of a surface's lines: their direction"
    )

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
        if self.along is not None and self.type != "straightness":
            raise InputError("this goes with a straightness, or with `per`", key="along")
        return self

    def values(self, part: Part) -> Floats:
        if self.along is not None:
            return worst_straightness(part, self.feature, np.array(self.along), self.criterion)
        if self._is_of_axis(part):
            return self._of_axis(part)
        if self._is_of_sections(part):
            return worst_roundness(part, self.feature, self.criterion)
        if part.measured:
            self._check(part)
        return part.element(self.feature, self.criterion).form

    def _is_of_axis(self, part: Part) -> bool:
        return self.type == "straightness" and part.shape(self.feature) == "cylinder"

    def _is_of_sections(self, part: Part) -> bool:
        surface = part.surface(self.feature)
        is_wall = surface is not None and surface.feature.shape in ("cylinder", "cone")
        return self.type == "roundness" and is_wall

    def _is_sliced(self, part: Part) -> bool:
        if self.along is not None:
            return lines_of(part, self.feature, np.array(self.along))[1]
        return self._is_of_sections(part) and not are_rings(part, self.feature)

    def doubt(self, part: Part) -> str | None:
        limits = self.specification(part)
        if not (limits and self._is_sliced(part)):
            return None
        return None if is_within(float(self.values(part)[0]), limits) else SLICES_OVERSTATE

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
        sliced = "slices, as its points lie on no lines" if self._is_sliced(part) else None
        if self.along is not None:
            count = len(lines_of(part, self.feature, np.array(self.along))[0])
            return f"straightness of the surface, {self.criterion}, worst of {count} {sliced or 'lines'}"
        if self._is_of_axis(part):
            count = section_count(part, self.feature)
            return f"straightness of the median line through {count} sections, {self.criterion}"
        if self._is_of_sections(part):
            count = len(sections_of(part, self.feature).sections)
            return f"roundness, {self.criterion}, worst of {count} {sliced or 'sections'}"
        return f"{self.type}, {self.criterion}"

    def drawn_zone(self, part: Part, width: str) -> str:
        return f"{DIAMETER}{width}" if self.along is None and self._is_of_axis(part) else width

    def picture(self, part: Part) -> Deviations:
        is_derived = self.along is not None or self._is_of_axis(part) or self._is_of_sections(part)
        return of_feature(part, self.feature, "least-squares" if is_derived else self.criterion)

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

    def drawn_zone(self, part: Part, width: str) -> str:
        return f"{DIAMETER if self.type == 'straightness' else ''}{width}{material_mark(self.material)}"

    def describe(self, part: Part) -> str:
        kind = MaterialFeature(part, self.feature, self.material).kind
        return f"{self.type}, the {kind}'s surface against the {self.material}-material virtual size"

    def bias(self, part: Part) -> Bias:
        return "up"
