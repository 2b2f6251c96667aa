"""The bits of floats, for kernels that seek extremes. A loop over floats' maxima gets no SIMD, but one over
integers' does.
"""

import numpy as np

from probecast.compiled import inner_kernel

LARGEST_KEY = (1 << 63) - 1  # also all bits of a float but its sign


@inner_kernel
def float_bits(value: float) -> int:
    """The 64 bits of a float, read as an integer. Positive floats sort as their bits do."""
    return int(np.float64(value).view(np.int64))


@inner_kernel
def sort_key(value: float) -> int:
    """An integer that sorts as the float does: its bits, with a negative one's magnitude inverted."""
    bits = float_bits(value)
    return bits ^ ((bits >> 63) & LARGEST_KEY)


@inner_kernel
def from_key(key: int) -> float:
    """The float of a `sort_key`. NaN has an extreme key, so a range that held one is NaN."""
    return float(np.int64(key ^ ((key >> 63) & LARGEST_KEY)).view(np.float64))
