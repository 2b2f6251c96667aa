"""The two kinds of error of a mechanism: one draw for all points, and one draw for each."""

from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.instruments.source import Source


@dataclass(frozen=True, kw_only=True)
class Shared(Source):
    """Displacement fields (N, 3, k), each scaled by one standard normal number for all points."""

    fields: Floats

    def add(self, rng: np.random.Generator, points: Floats) -> None:
        draws = rng.standard_normal((len(points), self.fields.shape[2]))
        points += np.tensordot(draws, self.fields, axes=(1, 2))

    def covariance(self, gradients: Floats) -> Floats:
        responses = np.tensordot(gradients, self.fields, axes=2)
        return responses @ responses.T


@dataclass(frozen=True, kw_only=True)
class PerPoint(Source):
    """Independent errors. Point i has the covariance F Fᵀ, with F = factors[i] (3, k)."""

    factors: Floats

    def add(self, rng: np.random.Generator, points: Floats) -> None:
        draws = rng.standard_normal((len(points), len(self.factors), self.factors.shape[2]))
        points += (self.factors @ draws.transpose(1, 2, 0)).transpose(2, 0, 1)

    def covariance(self, gradients: Floats) -> Floats:
        responses = np.einsum("mni,nik->mnk", gradients, self.factors).reshape(len(gradients), -1)
        return responses @ responses.T
