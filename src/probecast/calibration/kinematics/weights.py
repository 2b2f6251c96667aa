"""The inverse square root of the observations' covariance, in time and memory linear in the rows."""

import numpy as np

from probecast.arrays import Floats, Integers


def whiten(columns: Floats, own: Floats, shared: Floats, group: Integers) -> Floats:
    """Transform columns (n, d, k) so that the errors of their rows become independent, with variance one.

    Row i has the covariance own[i] (d, d), plus the error shared[i] @ e, with one standard normal e (d,) for
    all the rows of its group: an artefact's point has the same error in every pose.
    """
    inverse = np.linalg.inv(np.linalg.cholesky(own))
    columns, shared = inverse @ columns, inverse @ shared
    across = shared.transpose(0, 2, 1)
    # With W a group's stacked `shared`, (I + W Wᵀ)^(-1/2) = I - W M Wᵀ, and M is only d x d.
    sizes, axes = np.linalg.eigh(_sums(across @ shared, group))
    roots = np.sqrt(1 + np.maximum(sizes, 0.0))
    middle = (axes / (roots * (roots + 1))[:, None, :]) @ axes.transpose(0, 2, 1)
    return columns - shared @ (middle @ _sums(across @ columns, group))[group]


def _sums(values: Floats, group: Integers) -> Floats:
    order = np.argsort(group, kind="stable")
    return np.add.reduceat(values[order], np.searchsorted(group[order], np.arange(group.max() + 1)))
