"""Variograms of surfaces with a lay: sums of structures, each with one range along the lay and another across it.

With the offset (a, c) along and across the lay, a structure has the covariance

    sill ρ(h) cos(2π c / period),    where h² = (a / range)² + (c / across)²

and ρ is the correlation of its model. The cosine is there only for a periodic texture, such as feed marks.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from probecast.arrays import Floats
from probecast.fields.variogram import Model, Variogram, correlation

NESTED_FORMULA = (
    "g = nugget + the sum of sill (1 - exp(-3 (a²/range² + c²/across²)) cos(360° c/period)), "
    "for an offset a along the lay and c across it"
)


@dataclass(frozen=True)
class Structure:
    model: Model
    sill: float
    range: float  # along the lay
    across: float  # the range across it
    lay: float = 0.0  # its angle from x towards y, in radians
    period: float | None = None  # across the lay

    @classmethod
    def of(cls, variogram: Variogram) -> "Structure":
        """The correlated part of an isotropic variogram."""
        return cls(variogram.model, variogram.sill, variogram.range, variogram.range)

    @property
    def is_isotropic(self) -> bool:
        return self.range == self.across and self.period is None

    def in_lay(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Places or offsets along the lay and across it."""
        cosine, sine = math.cos(self.lay), math.sin(self.lay)
        return x * cosine + y * sine, y * cosine - x * sine

    def covariance(self, x: Floats, y: Floats) -> Floats:
        """At the offsets x and y, which are broadcast together."""
        along, across = self.in_lay(x, y)
        lag = np.sqrt((along / self.range) ** 2 + (across / self.across) ** 2)
        covariance = self.sill * correlation(self.model, lag)
        if self.period is not None:
            covariance *= np.cos(2 * math.pi / self.period * across)
        return covariance


@dataclass(frozen=True)
class NestedVariogram:
    """Independent structures, and a nugget."""

    structures: tuple[Structure, ...]
    nugget: float = 0.0

    @classmethod
    def of(cls, variogram: Variogram) -> "NestedVariogram":
        return cls((Structure.of(variogram),), variogram.nugget)

    @property
    def sill(self) -> float:
        return sum(structure.sill for structure in self.structures)

    @property
    def variance(self) -> float:
        return self.sill + self.nugget

    @property
    def isotropic(self) -> Variogram | None:
        """The same as one plain model, if it is one."""
        first = self.structures[0]
        if len(self.structures) > 1 or not first.is_isotropic:
            return None
        return Variogram(first.model, first.sill, first.range, self.nugget)

    def correlated(self, x: Floats, y: Floats) -> Floats:
        """The covariance at the offsets x and y, without the nugget."""
        return np.asarray(sum(structure.covariance(x, y) for structure in self.structures))

    def semivariance(self, x: Floats, y: Floats) -> Floats:
        """At offsets other than zero."""
        return self.variance - self.correlated(x, y)

    def with_sill(self, sill: float) -> "NestedVariogram":
        """The same correlation at another sill, without the nugget."""
        total, count = self.sill, len(self.structures)
        shares = [each.sill / total if total else 1 / count for each in self.structures]
        return NestedVariogram(
            tuple(
                replace(each, sill=sill * share) for each, share in zip(self.structures, shares, strict=True)
            )
        )
