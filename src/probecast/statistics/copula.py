"""Correlated inputs: a Gaussian copula with any marginals. With normal ones it is the multivariate normal."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.statistics.marginals import Marginal, Named

_ROUNDING = 1e-7  # how far below zero rounding may leave an eigenvalue of a correlation matrix


@dataclass(frozen=True)
class GaussianCopula:
    marginals: tuple[Marginal, ...]
    factor: Floats  # factor @ factor.T is the correlation matrix of the normal scores

    @classmethod
    def of(cls, marginals: Sequence[Marginal], correlation: Floats) -> "GaussianCopula":
        """`correlation` is that of the normal scores. It may be singular."""
        eigenvalues, vectors = np.linalg.eigh(correlation)
        if eigenvalues[0] < -_ROUNDING:
            raise InputError(
                f"the matrix is not positive semi-definite: as correlations, its smallest eigenvalue is "
                f"{eigenvalues[0]:.2g}; check it for typing errors and for too few digits"
            )
        # The symmetric root is unique, so a seed gives the same draws with any linear algebra library.
        return cls(tuple(marginals), vectors * np.sqrt(np.maximum(eigenvalues, 0)) @ vectors.T)

    @classmethod
    def normal(cls, mean: Floats, covariance: Floats) -> "GaussianCopula":
        u, correlation = split_covariance(covariance)
        return cls.of([Named("normal", *pair) for pair in zip(mean, u, strict=True)], correlation)

    @classmethod
    def from_draws(cls, draws: Floats, marginal: Callable[[Floats], Marginal]) -> "GaussianCopula":
        """Estimate each column's distribution with `marginal`, and the copula from the ranks."""
        ordered, scores = np.sort(draws, axis=0), np.empty(draws.shape)
        for index, column in enumerate(draws.T):  # ties share their rank
            twice = sum(np.searchsorted(ordered[:, index], column, side) for side in ("left", "right"))
            scores[:, index] = special.ndtri(twice / (2 * len(draws)))
        return cls.of([marginal(column) for column in draws.T], split_covariance(scores.T @ scores)[1])

    @property
    def mean(self) -> Floats:
        return np.array([marginal.mean for marginal in self.marginals])

    @property
    def covariance(self) -> Floats:
        """From the marginals' Hermite series (Mehler's formula); exact for normal marginals."""
        nodes, weights = np.polynomial.hermite_e.hermegauss(60)
        orders = np.arange(1, 16)
        basis = np.polynomial.hermite_e.hermevander(nodes, 15)[:, 1:] / np.sqrt(special.factorial(orders))
        series = np.array([(m.from_normal(nodes) - m.mean) * weights @ basis for m in self.marginals])
        u = np.array([marginal.u for marginal in self.marginals])
        series *= (u / np.maximum(np.linalg.norm(series, axis=1), 1e-300))[:, None]
        return np.einsum("ik,jk,ijk->ij", series, series, (self.factor @ self.factor.T)[..., None] ** orders)

    def independent(self) -> "GaussianCopula":
        return GaussianCopula(self.marginals, np.eye(len(self.marginals)))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """(count, inputs)."""
        scores = rng.standard_normal((count, len(self.marginals))) @ self.factor.T
        return np.stack([m.from_normal(z) for m, z in zip(self.marginals, scores.T, strict=True)], axis=1)


def split_covariance(covariance: Floats) -> tuple[Floats, Floats]:
    """Standard deviations and correlations. An input without variance is correlated with nothing."""
    variance = np.diag(covariance)
    if (variance < 0).any() or covariance[variance == 0].any():
        raise InputError(
            "the matrix is not positive semi-definite: a variance is negative, or zero beside a covariance"
        )
    u = np.sqrt(variance)
    divisor = np.where(u > 0, u, 1.0)
    correlation = covariance / divisor / divisor[:, None]
    if not np.abs(correlation - correlation.T).max() <= 1e-6:
        raise InputError("the matrix is not symmetric")
    np.fill_diagonal(correlation, 1.0)
    return u, (correlation + correlation.T) / 2
