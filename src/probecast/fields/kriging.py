"""The best linear unbiased estimate of a random function plus an unknown trend (universal kriging).

The q observations are y = Mᵀ z + X c + noise. The k amounts z of the modes M are standard normal, and the p
coefficients c of the design X are unknown. With K = MᵀM + the noise's covariance:

    ĉ = (Xᵀ K⁻¹ X)⁻¹ Xᵀ K⁻¹ y                       (generalised least squares)
    ẑ = M P y,    where P = K⁻¹ - K⁻¹ X (Xᵀ K⁻¹ X)⁻¹ Xᵀ K⁻¹

P X = 0, so the trend does not reach ẑ. If the model holds, yᵀ P y is chi-square with q - rank X degrees of freedom.
"""

from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats

# A share of the largest variance that every observation gets as noise, so that exact data can be inverted.
_JITTER = 1e-9
_UNDETERMINED = 1e-12  # of the design's largest singular value: such a combination of c is taken as zero


@dataclass(frozen=True)
class Kriging:
    """The weights of the estimate, which do not depend on y."""

    gain: Floats  # (q, k + p): y @ gain is ẑ, followed by ĉ
    precision: Floats  # (q, q): P

    @classmethod
    def of(cls, modes: Floats, design: Floats, noise: Floats) -> "Kriging":
        """From modes (k, q), a design (q, p) and the noise's covariance (q, q)."""
        covariance = modes.T @ modes + noise
        inverse = np.linalg.inv(covariance + _JITTER * covariance.diagonal().max() * np.eye(len(noise)))
        # An orthonormal design keeps the parameters' units out of the condition number.
        basis, sizes, right = np.linalg.svd(design, full_matrices=False)
        known = sizes > _UNDETERMINED * sizes[0]
        basis = basis[:, known]
        to_coefficients = right[known] / sizes[known, None]
        weighted = inverse @ basis
        trend = np.linalg.solve(basis.T @ weighted, weighted.T).T  # y @ trend is ĉ in that basis
        precision = inverse - trend @ weighted.T
        # Rounding in the inverse must not let the trend through, which can be far larger than the rest.
        free = np.eye(len(noise)) - basis @ basis.T
        precision = free @ precision @ free
        return cls(np.hstack([precision @ modes.T, trend @ to_coefficients]), precision)
