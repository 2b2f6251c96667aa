"""The numbers that instruments write in place of a missing value, such as -99999.9999 and 3e15."""

import numpy as np

from probecast.arrays import Floats, Mask

_HUGE = 1e9  # from here on any number may be a marker, such as 2³¹ - 1, 3e15 or the largest float32
_SMALLEST_MARKER = 999.0
_SMALLEST_ROUND = 1e5  # 1000 and 10000 are rather nominal lengths
_INTEGER_LIMITS = (32767, 32768, 65535, 1_000_001)  # of 16 bits, and Sensofar's marker
_FAR = 10.0  # times the range of the other values


def are_markers(values: Floats, extent: float = 0.0) -> Mask:
    """Which of the values, as written in the file, stand for no value. NaN and infinity are not among them.

    A marker is a huge number, a row of nines, a large power of ten or an integer's limit, and it lies outside the
    other values by more than ten times their range. `extent` is used for that range if it is larger: give
    the size of the data along their other axes, so that a second face at z = 999 is not taken for a marker.
    """
    found = np.zeros(values.shape, dtype=bool)
    finite = np.isfinite(values)
    large = finite & (np.abs(values) >= _SMALLEST_MARKER)
    if not large.any():
        return found
    found[large] = _look_like_markers(np.abs(values[large]))
    others = values[finite & ~found]
    if not others.size:
        return found & (np.abs(values) >= _HUGE)
    low, high = others.min(), others.max()
    reach = _FAR * max(high - low, extent, 1.0)
    is_far: Mask = (values < low - reach) | (values > high + reach)
    return found & is_far


def _look_like_markers(sizes: Floats) -> Mask:
    # 9999 and 9999.999 lie within 1 below a power of ten. Float32 rounds 99999.9999 up to it.
    power = 10.0 ** np.round(np.log10(np.minimum(sizes, _HUGE)))
    gap = power - sizes
    with np.errstate(divide="ignore", invalid="ignore"):
        decimals = -np.log10(gap)
        are_nines = (gap <= 1) & (np.abs(decimals - np.round(decimals)) < 0.01)
    is_round = (gap == 0) & (sizes >= _SMALLEST_ROUND)
    looks: Mask = (sizes >= _HUGE) | is_round | are_nines | np.isin(sizes, _INTEGER_LIMITS)
    return looks
