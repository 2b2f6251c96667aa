"""The sub-tables of a microscope's instrument file."""

import math
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.fields.nested import NestedVariogram, Structure
from probecast.fields.variogram import Model, Variogram
from probecast.schema import Angle, Area, Length, NotNegative, Positive, Ratio, Size, Table

MAX_STRUCTURES = 20
# Far below any pitch; keeps lags in ranges finite.
_SHORTEST_RANGE = 1e-12
_STEEPEST = math.radians(80)  # the noise is not extrapolated beyond this slope


class StructureTable(Table):
    """One term of a variogram. With `across`, the `range` is that along the lay."""

    model: Model
    sill: Annotated[Area, NotNegative]
    range: Annotated[Length, Positive]
    across: Annotated[Length, Positive] | None = None
    lay: Angle | None = Field(None, description="From x towards y")
    period: Annotated[Length, Positive] | None = Field(None, description="Of feed marks, across the lay")

    @model_validator(mode="after")
    def _lay_is_given(self) -> Self:
        if (self.across or self.period) and self.lay is None:
            raise InputError('across and period need the direction of the lay, as in lay = "90 deg"')
        if self.lay is not None and not (self.across or self.period):
            raise InputError("a lay needs `across`, the range across it")
        return self

    @property
    def structure(self) -> Structure:
        along, across = (max(length, _SHORTEST_RANGE) for length in (self.range, self.across or self.range))
        period = self.period and max(self.period, _SHORTEST_RANGE)
        return Structure(self.model, self.sill, along, across, self.lay or 0.0, period)


def slopes_of(normals: Floats) -> Floats:
    """The angles from the level of surfaces with these normals (n, 3). A point with no normal counts as level."""
    return np.arctan2(np.hypot(normals[:, 0], normals[:, 1]), np.abs(normals[:, 2]))


class SlopeTable(Table):
    """The factor on the noise's standard deviation at each slope of the surface."""

    angles: list[Angle] = Field(min_length=2, max_length=90)
    factors: list[Annotated[float, Field(gt=0, le=1e4)]] = Field(min_length=2, max_length=90)

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        if len(self.angles) != len(self.factors):
            raise InputError("each angle needs one factor")
        if not all(0 <= low < high <= math.pi / 2 for low, high in pairwise(self.angles)):
            raise InputError("the angles must rise, from 0 to at most 90°")
        return self

    def written(self) -> dict[str, list[float]]:
        """The table as a file holds it."""
        return {"angles": [round(math.degrees(angle), 2) for angle in self.angles], "factors": self.factors}

    def at(self, slopes: Floats) -> Floats:
        """The factors at these slopes. Their logarithm is linear between the angles, and goes on rising after them."""
        logarithms = np.log(self.factors)
        # Taken over the upper third, so that one uneven class does not steer the extrapolation.
        first = min(2 * len(self.angles) // 3, len(self.angles) - 2)
        rise = max(logarithms[-1] - logarithms[first], 0.0) / (self.angles[-1] - self.angles[first])
        beyond = np.maximum(np.minimum(slopes, _STEEPEST) - self.angles[-1], 0.0)
        factors: Floats = np.exp(np.interp(slopes, self.angles, logarithms) + np.minimum(rise * beyond, 10.0))
        return factors


class VariogramTable(StructureTable):
    """Its own keys are the first structure."""

    nugget: Annotated[Area, NotNegative] = 0.0
    nested: list[StructureTable] = Field(default_factory=list, max_length=MAX_STRUCTURES)
    slope: SlopeTable | None = None
    # Only "repeated-scans" is the instrument's noise alone. A published variogram is a single scan's.
    origin: Literal["single-scan", "repeated-scans", "published"] | None = None

    @property
    def variogram(self) -> NestedVariogram:
        return NestedVariogram(tuple(each.structure for each in (self, *self.nested)), self.nugget)


class Scale(Table):
    vertical: Annotated[Ratio, NotNegative] = 0.0
    lateral: Annotated[Ratio, NotNegative] = 0.0  # drawn for x and for y on its own


class Offset(Table):
    scan: Size = 0.0
    tile: Size = 0.0


class Tilt(Table):
    scan: Annotated[Angle, NotNegative] = 0.0
    tile: Annotated[Angle, NotNegative] = 0.0


class Stitching(Table):
    """The mismatch that one seam between two tiles leaves."""

    offset: Size = 0.0
    tilt: Annotated[Angle, NotNegative] = 0.0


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
