"""The search for outliers among deviations from a reference that the outliers themselves move."""

from collections.abc import Callable
from statistics import NormalDist

import numpy as np

from probecast.arrays import Floats, Mask

# Deviations below this are no outliers, however smooth the rest: no probe resolves them.
SMALLEST_OUTLIER = 1e-5
_ROUNDS = 50
# The scale comes from this quantile of the sizes. The median would be zero for readings that mostly fall on one
# step of the instrument's scale.
_QUANTILE = 0.8
_NORMAL_QUANTILE = NormalDist().inv_cdf(0.9)  # 80 % of normal values lie within ± this


def robust_inliers(deviations: Callable[[Mask], Floats], count: int, factor: float) -> Mask:
    """The points within `factor` robust standard deviations of a reference that is made without the others.

    `deviations(kept)` gives the kept points' deviations from the reference through them.
    """
    kept = np.ones(count, dtype=bool)
    for _ in range(_ROUNDS):
        size = np.abs(deviations(kept))
        limit = max(factor * np.quantile(size, _QUANTILE) / _NORMAL_QUANTILE, SMALLEST_OUTLIER)
        if size.max() <= limit:
            break
        # The largest go first, because they drag the reference away from sound neighbours.
        kept[np.flatnonzero(kept)[size > max(limit, size.max() / 2)]] = False
        if kept.sum() < count / 2:  # the majority cannot be outliers
            break
    return kept
