"""The shortest coverage interval of a sample (JCGM 101, 7.7.2)."""

import numpy as np

from probecast.arrays import Floats


def shortest_interval(values: Floats, probability: float = 0.95) -> tuple[float, float]:
    """The narrowest window that holds `probability` of `values`."""
    ordered = np.sort(values)
    span = min(int(probability * len(ordered) + 0.5), len(ordered) - 1)
    start = int(np.argmin(ordered[span:] - ordered[: len(ordered) - span]))
    return float(ordered[start]), float(ordered[start + span])
