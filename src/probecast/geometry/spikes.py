"""Spikes in a scan: a few points that stand far out of the heights of all others."""

import numpy as np

from probecast.arrays import Floats, Integers

_FEWEST_POINTS = 50
_LARGEST_SHARE, _ALWAYS_ALLOWED = 0.001, 2  # of the points on each side, that may be spikes
_BEYOND = 0.5  # of the range of the other points
_SIGMAS = 6.0  # so that the tail of a small normal sample is no spike
_SIGMA_PER_DEVIATION = 1.4826  # for the median absolute deviation of normal values


def find_spikes(deviations: Floats, floor: float = 0.0) -> Integers:
    """The rows that lie beyond the bulk of `deviations` (n,) by more than half of its range, the farthest first.

    A row that lies no more than `floor` beyond the bulk is no spike.
    """
    count = len(deviations)
    if count < _FEWEST_POINTS:
        return np.zeros(0, int)
    trimmed = max(int(_LARGEST_SHARE * count), _ALWAYS_ALLOWED)
    places = [trimmed, count // 2, count - 1 - trimmed]
    low, middle, high = np.partition(deviations, places)[places]
    margin = max(_BEYOND * (high - low), floor)
    rows = np.flatnonzero((deviations < low - margin) | (deviations > high + margin))
    if not len(rows):
        return rows
    sizes = np.abs(deviations[rows] - middle)
    sigma = _SIGMA_PER_DEVIATION * np.median(np.abs(deviations - middle))
    order = np.argsort(-sizes, kind="stable")
    spikes: Integers = rows[order[sizes[order] > _SIGMAS * sigma]]
    return spikes
