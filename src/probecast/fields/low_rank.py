"""A covariance as a few modes, by Cholesky's method with pivoting.

The modes m give C ≈ Σ m mᵀ. Each step takes as its pivot the point p with the most variance left, and adds the mode

    m = (C[:, p] - Σ m' m'[p]) / sqrt(the variance left at p),

where the sum runs over the earlier modes m'. The covariances with p are then exact.
"""

from collections.abc import Callable

import numpy as np

from probecast.arrays import Floats


def pivoted_modes(
    column: Callable[[int], Floats], variances: Floats, most: int, tolerance: float, *, ties: float = 1e-4
) -> tuple[Floats, Floats]:
    """Modes (k, n) without forming the matrix, and the variances (n,) that they leave.

    `column(p)` gives C[:, p], and `variances` is C's diagonal. It stops at `most` modes, or when no point has more
    than `tolerance` left. Of the points whose variances are within the share `ties` of the largest, the first is
    the pivot.
    """
    left = variances.copy()
    modes = np.empty((min(most, len(variances)), len(variances)))
    for row in range(len(modes)):
        if (largest := left.max()) <= tolerance:
            return modes[:row], left
        # Symmetry makes ties, which rounding must not decide: a seed's draws would depend on the machine.
        pivot = int(np.argmax(left >= (1 - ties) * largest))
        modes[row] = (column(pivot) - modes[:row, pivot] @ modes[:row]) / np.sqrt(left[pivot])
        left = np.maximum(left - modes[row] ** 2, 0.0)
    return modes, left


def pivoted_factor(matrix: Floats, tolerance: float) -> Floats:
    """F (n, rank) with F Fᵀ = `matrix`, which may be singular, as smooth models and repeated points make it."""
    from scipy.linalg import lapack  # slow to import

    lower, pivots, rank, _ = lapack.dpstrf(matrix, lower=True, tol=tolerance)
    factor: Floats = np.tril(lower)[np.argsort(pivots), :rank]  # its rows back in the matrix's order
    return factor
