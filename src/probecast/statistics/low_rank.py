"""A covariance as a few modes, without forming its matrix."""

from collections.abc import Callable

import numpy as np

from probecast.arrays import Floats


def pivoted_modes(
    column: Callable[[int], Floats], variances: Floats, most: int, tolerance: float
) -> tuple[Floats, Floats]:
    """Modes (k, n) by Cholesky's method with pivoting, and the variances (n,) that they leave.

    It stops at `most` modes, or when no point has more than `tolerance` left.
    """
    left, modes = variances.copy(), np.empty((min(most, len(variances)), len(variances)))
    for row in range(len(modes)):
        if (largest := left.max()) <= tolerance:
            return modes[:row], left
        # Symmetry makes ties, which rounding must not decide: a seed's draws would depend on the machine.
        pivot = int(np.argmax(left >= 0.9999 * largest))
        modes[row] = (column(pivot) - modes[:row, pivot] @ modes[:row]) / np.sqrt(left[pivot])
        left = np.maximum(left - modes[row] ** 2, 0.0)
    return modes, left
