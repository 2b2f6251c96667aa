"""The sub-tables of a microscope's instrument file."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from probecast.errors import InputError
from probecast.fields.variogram import Model, Variogram
from probecast.schema import Angle, Area, Length, NotNegative, Positive, Ratio, Size, Table

# Far below any pitch; keeps lags in ranges finite.
_SHORTEST_RANGE = 1e-12


class VariogramTable(Table):
    model: Model
    sill: Annotated[Area, NotNegative]
    nugget: Annotated[Area, NotNegative] = 0.0
    range: Annotated[Length, Positive]
    # Only "repeated-scans" is the instrument's noise alone. A published variogram is a single scan's.
    origin: Literal["single-scan", "repeated-scans", "published"] | None = None

    @property
    def variogram(self) -> Variogram:
        return Variogram(self.model, self.sill, max(self.range, _SHORTEST_RANGE), self.nugget)


class Scale(Table):
    vertical: Annotated[Ratio, NotNegative] = 0.0
    lateral: Annotated[Ratio, NotNegative] = 0.0  # drawn for x and for y on its own


class Offset(Table):
    scan: Size = 0.0
    tile: Size = 0.0


class Translation(Table):
    """A standard deviation at each point. Without a range, the points are independent."""

    u: Size
    model: Model = "exponential"
    range: Annotated[Length, Positive] | None = None

    @model_validator(mode="after")
    def _model_has_range(self) -> Self:
        if self.range is None and "model" in self.model_fields_set:
            raise InputError("a model needs a range")
        return self

    @property
    def variogram(self) -> Variogram:
        if self.range is None:
            return Variogram(self.model, 0.0, 1.0, self.u**2)
        return Variogram(self.model, self.u**2, max(self.range, _SHORTEST_RANGE))


class Rotation(Translation):
    u: Annotated[Angle, NotNegative]


class Perturbation(Table):
    """A small rigid motion of each point, p' = p + t + r x p, about the origin of the coordinates."""

    x: Translation | None = None
    y: Translation | None = None
    z: Translation | None = None
    rx: Rotation | None = None
    ry: Rotation | None = None
    rz: Rotation | None = None
