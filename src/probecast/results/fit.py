"""A fitted element, as results state it."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from probecast.geometry.element import Criterion, Element, Shape
from probecast.results.header import Record, Sparse, TracedHeader, listed
from probecast.tolerancing import deviations
from probecast.tolerancing.deviations import DeviationKind
from probecast.units import result_unit

Vector = tuple[float, float, float]


class Deviations(Record):
    """The deviations behind a value, in mm, each with its place in a picture. Many points are thinned."""

    kind: DeviationKind
    caption: str
    values: tuple[float, ...] = Field(min_length=1, repr=False)
    x: tuple[float, ...] = Field(repr=False)
    y: tuple[float, ...] = Field(default=(), repr=False)
    x_label: str = ""  # that of a length ends in "mm"
    y_label: str = ""
    tolerance: float | None = None  # the diameter of a target's zone

    @classmethod
    def of(cls, found: deviations.Deviations) -> Self:
        arrays = {"values": found.values, "x": found.x, "y": np.zeros(0) if found.y is None else found.y}
        return cls(**(vars(found) | {name: listed(array) for name, array in arrays.items()}))

    @model_validator(mode="after")
    def _one_place_each(self) -> Self:
        y_count = 0 if self.kind in ("trace", "polar") else len(self.values)
        if len(self.x) != len(self.values) or len(self.y) != y_count:
            raise ValueError("each deviation needs one place")
        return self


class FittedElement(Sparse):
    """An associated element. What its shape does not have is None, and is left out of the JSON."""

    shape: Shape
    point: Vector  # the centre, or the element's point nearest to the middle of the points
    direction: Vector | None = None  # of a line or an axis; the normal of a plane or a circle
    normal: Vector | None = None  # of a surface line, out of the material
    diameter: float | None = None  # a cone's is taken at `point`
    angle: float | None = None  # a cone's full angle
    form: float  # the range of the deviations


def element_fields(element: Element) -> dict[str, Any]:
    """The fields of a FittedElement, from the first run of `element`."""
    vectors = {"point": element.point}
    if element.shape not in ("point", "sphere"):
        vectors["direction"] = element.direction
    if element.normal is not None:
        vectors["normal"] = element.normal
    # Adding zero takes the sign off a negative zero.
    fields: dict[str, Any] = {name: (rows[0] + 0.0).tolist() for name, rows in vectors.items()}
    if element.shape in ("circle", "sphere", "cylinder", "cone"):
        fields["diameter"] = 2 * float(element.radius[0])
    if element.shape == "cone":
        fields["angle"] = float(element.angle[0]) * result_unit("angle").factor
    return fields | {"shape": element.shape, "form": float(element.form[0])}


class FitRecord(FittedElement, TracedHeader):
    command: Literal["fit"] = "fit"
    criterion: Criterion
    points: int  # how many there are
    deviations: Deviations
