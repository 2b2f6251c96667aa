"""Errors that are independent from point to point, but whose size and direction depend on the posture."""

from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.instruments.source import Source


@dataclass(frozen=True, kw_only=True)
class PerPoint(Source):
    """Point i has the covariance F Fᵀ, with F = factors[i] (3, k)."""

    factors: Floats

    def add(self, rng: np.random.Generator, points: Floats) -> None:
        draws = rng.standard_normal((len(self.factors), len(points), self.factors.shape[2]))
        points += (draws @ self.factors.transpose(0, 2, 1)).transpose(1, 0, 2)

    def covariance(self, gradients: Floats) -> Floats:
        effects = np.einsum("mni,nik->mnk", gradients, self.factors).reshape(len(gradients), -1)
        return effects @ effects.T
