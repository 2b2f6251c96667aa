"""Correlated inputs: a Gaussian copula with any marginals. With normal ones it is the multivariate normal.

A draw starts from standard normal scores z with a given correlation matrix. Input i is then F_i⁻¹(Φ(z_i)), where
F_i is its own distribution function and Φ the normal one. So each input keeps its distribution exactly, and the
inputs' correlation is near that of the scores.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.statistics.marginals import Marginal, Named

_ROUNDING = 1e-7  # how far below zero rounding may leave an eigenvalue of a correlation matrix
_ASYMMETRY = 1e-6  # how far two mirrored correlations may differ
_HERMITE_NODES, _HERMITE_ORDERS = 60, 15  # of the quadrature, and of the series, for a covariance


@dataclass(frozen=True)
class GaussianCopula:
    marginals: tuple[Marginal, ...]
    factor: Floats  # factor @ factor.T is the correlation matrix of the normal scores

    @classmethod
    def of(cls, marginals: Sequence[Marginal], correlation: Floats) -> "GaussianCopula":
        """The copula whose normal scores have this `correlation` matrix, which may be singular."""
        eigenvalues, vectors = np.linalg.eigh(correlation)
        if eigenvalues[0] < -_ROUNDING:
            raise InputError(
                f"the matrix is not positive semi-definite: as correlations, its smallest eigenvalue is "
                f"{eigenvalues[0]:.2g}; check it for typing errors and for too few digits"
            )
        # The symmetric root is unique, so a seed gives the same draws with any linear algebra library.
        root = (vectors * np.sqrt(np.maximum(eigenvalues, 0))) @ vectors.T
        return cls(tuple(marginals), root)

    @classmethod
    def normal(cls, mean: Floats, covariance: Floats) -> "GaussianCopula":
        """The multivariate normal distribution."""
        u, correlation = split_covariance(covariance)
        return cls.of([Named("normal", *pair) for pair in zip(mean, u, strict=True)], correlation)

    @classmethod
    def from_draws(cls, draws: Floats, marginal: Callable[[Floats], Marginal]) -> "GaussianCopula":
        """The copula of `draws` (n, inputs). `marginal` estimates each column's distribution.

        The draw of rank r has the normal score Φ⁻¹((r - 1/2) / n). Ties share their mean rank.
        """
        ordered = np.sort(draws, axis=0)
        scores = np.empty(draws.shape)
        for index, column in enumerate(draws.T):
            below = np.searchsorted(ordered[:, index], column, "left")
            up_to = np.searchsorted(ordered[:, index], column, "right")
            scores[:, index] = special.ndtri((below + up_to) / (2 * len(draws)))
        _, correlation = split_covariance(scores.T @ scores)
        return cls.of([marginal(column) for column in draws.T], correlation)

    @property
    def mean(self) -> Floats:
        return np.array([marginal.mean for marginal in self.marginals])

    @property
    def covariance(self) -> Floats:
        """The covariance matrix of the inputs; exact for normal marginals.

        Each input less its mean is a series Σ a_k He_k(z) / sqrt(k!) in the Hermite polynomials of its score z. By
        Mehler's formula, two inputs whose scores have the correlation ρ have the covariance Σ a_k b_k ρ^k.
        """
        nodes, weights = np.polynomial.hermite_e.hermegauss(_HERMITE_NODES)
        orders = np.arange(1, _HERMITE_ORDERS + 1)
        polynomials = np.polynomial.hermite_e.hermevander(nodes, _HERMITE_ORDERS)[:, 1:]
        basis = polynomials / np.sqrt(special.factorial(orders))
        series = np.array([(m.from_normal(nodes) - m.mean) * weights @ basis for m in self.marginals])
        # Scaling to Σ a_k² = u² normalises the weights, and keeps the variances exact although the series is cut off.
        u = np.array([marginal.u for marginal in self.marginals])
        series *= (u / np.maximum(np.linalg.norm(series, axis=1), 1e-300))[:, None]
        powers = (self.factor @ self.factor.T)[..., None] ** orders
        covariance: Floats = np.einsum("ik,jk,ijk->ij", series, series, powers)
        return covariance

    def independent(self) -> "GaussianCopula":
        """The same marginals without their correlation."""
        return GaussianCopula(self.marginals, np.eye(len(self.marginals)))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Random values (count, inputs)."""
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
    if not np.abs(correlation - correlation.T).max() <= _ASYMMETRY:
        raise InputError("the matrix is not symmetric")
    np.fill_diagonal(correlation, 1.0)
    return u, (correlation + correlation.T) / 2
