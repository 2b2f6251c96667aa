"""Whether marks are evenly spaced."""

import numpy as np

from probecast.arrays import Floats

_UNEVEN = 0.25  # of the median pitch: a larger departure may be a missed mark, or a speck taken for one


def first_uneven(pitches: Floats) -> int | None:
    """The index of the first pitch that departs much from the others, if any does."""
    if not len(pitches):
        return None
    uneven = np.abs(pitches / np.median(pitches) - 1) > _UNEVEN
    return int(uneven.argmax()) if uneven.any() else None
