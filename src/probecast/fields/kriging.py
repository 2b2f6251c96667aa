"""The best linear unbiased estimate of a random function plus an unknown trend (universal kriging)."""

from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats

# A share of the largest variance that every observation gets as noise, so that exact data can be inverted.
_JITTER = 1e-9


@dataclass(frozen=True)
class Kriging:
    """For q observations y = z modes + design c + noise, with z standard normal and c unknown."""

    gain: Floats  # (q, k + p): y @ gain estimates z and c
    precision: Floats  # (q, q): y @ precision @ y is chi-square if the model holds

    @classmethod
    def of(cls, modes: Floats, design: Floats, noise: Floats) -> "Kriging":
        """From modes (k, q), a design (q, p) and the noise's covariance (q, q)."""
        covariance = modes.T @ modes + noise
        inverse = np.linalg.inv(covariance + _JITTER * covariance.diagonal().max() * np.eye(len(noise)))
        # An orthonormal design keeps the parameters' units out of the condition number.
        basis, sizes, turn = np.linalg.svd(design, full_matrices=False)
        known = sizes > 1e-12 * sizes[0]
        basis, back = basis[:, known], turn[known] / sizes[known, None]
        weighted = inverse @ basis
        trend = np.linalg.solve(basis.T @ weighted, weighted.T).T
        precision = inverse - trend @ weighted.T
        # Rounding in the inverse must not let the trend through, which can be far larger than the rest.
        free = np.eye(len(noise)) - basis @ basis.T
        precision = free @ precision @ free
        return cls(np.hstack([precision @ modes.T, trend @ back]), precision)
