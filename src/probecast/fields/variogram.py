"""Isotropic variogram models, with the practical range (Moroni, Syam and Petrò 2018)."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from probecast.arrays import Floats

Model = Literal["exponential", "gaussian", "spherical"]

FORMULAS: dict[Model, str] = {
    "exponential": "g(h) = nugget + sill (1 - exp(-3 h/range))",
    "gaussian": "g(h) = nugget + sill (1 - exp(-3 h²/range²))",
    "spherical": "g(h) = nugget + sill (1.5 h/range - 0.5 (h/range)³) up to the range, then nugget + sill",
}
# A field is exact when no covariance differs from the model's by more than this share of the variance.
EXACT = 1e-6
_FAR = 100.0  # ranges: the correlation is nil there, and a longer lag could overflow when it is squared


def correlation(model: Model, reduced: Floats) -> Floats:
    """The correlation at lags that are given in ranges. At one range it is 0.05, or 0 for the spherical model."""
    if model == "spherical":
        inside = np.minimum(reduced, 1.0)
        spherical: Floats = (1 - inside) ** 2 * (1 + inside / 2)  # 1 - 1.5 h + 0.5 h³, and exactly 0 at 1
        return spherical
    near = np.minimum(reduced, _FAR)
    decayed: Floats = np.exp(-3 * (near if model == "exponential" else near * near))
    return decayed


@dataclass(frozen=True)
class Variogram:
    """The semivariogram g of a stationary field. Its covariance is nugget + sill - g."""

    model: Model
    sill: float  # the partial sill: the variance that is correlated
    range: float
    nugget: float = 0.0  # the variance that is independent from point to point

    @property
    def variance(self) -> float:
        return self.sill + self.nugget

    @property
    def reach(self) -> float:
        """The lag beyond which the correlation is below half of EXACT."""
        decay = math.log(2 / EXACT) / 3
        ranges = {"exponential": decay, "gaussian": math.sqrt(decay), "spherical": 1.0}[self.model]
        return ranges * self.range if self.sill > 0 else 0.0

    def correlated(self, lag: Floats) -> Floats:
        """The covariance without the nugget."""
        return self.sill * correlation(self.model, np.asarray(lag) / self.range)

    def covariance(self, lag: Floats) -> Floats:
        """The covariance, which holds the nugget at a lag of zero."""
        return self.correlated(lag) + np.where(np.asarray(lag) == 0, self.nugget, 0.0)

    def semivariance(self, lag: Floats) -> Floats:
        return self.variance - self.covariance(lag)

    def normalised(self) -> "Variogram":
        """The same at a variance of one."""
        return replace(self, sill=self.sill / self.variance, nugget=self.nugget / self.variance)
