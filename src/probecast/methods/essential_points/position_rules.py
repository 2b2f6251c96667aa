"""The rules that combine the uncertainties of a position's distances. Each gives one weight a distance.

A position is twice the root sum of squares of the distances' deviations, which has no derivative where they
are all zero. Hence more than one rule.
"""

import numpy as np
from numpy.typing import ArrayLike

from probecast.arrays import Floats
from probecast.methods.essential_points.budget import ZERO

RULES = {
    "max": "twice the largest u of the distances",
    "mean": "twice the mean u of the distances",
    "measured": "twice the u along the measured deviation",
    "quadrature": "twice the root sum of squares of the distances' u",
}


def weights(rule: str, u: Floats, deviations: ArrayLike) -> Floats:
    """The w for which the position's variance is the sum of (w u)²."""
    count, size = len(u), float(np.linalg.norm(deviations))
    if rule == "quadrature":
        return np.full(count, 2.0)
    if rule == "mean" and any(u):
        return np.full(count, 2 * np.mean(u) / np.linalg.norm(u))
    if rule == "measured" and size > ZERO:
        return 2 * np.abs(deviations) / size
    return 2.0 * (np.arange(count) == np.argmax(u))  # also the upper bound of "measured"
