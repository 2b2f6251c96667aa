"""Large arrays that a thread uses again for each block of runs.

The system clears fresh memory page by page, which for a scan takes longer than filling it.
"""

import math
import threading

import numpy as np

from probecast.arrays import Floats

_OWN = threading.local()
_LARGEST = 2**24  # numbers: a larger array would take up too much memory between the steps of a job


def scratch(name: str, shape: tuple[int, ...]) -> Floats:
    """An array with any content. It is the caller's until this thread asks for `name` again."""
    arrays, size = vars(_OWN), math.prod(shape)
    if size > _LARGEST:
        return np.empty(shape)
    if name not in arrays or arrays[name].size < size:
        arrays[name] = np.empty(size)
    array: Floats = arrays[name][:size].reshape(shape)
    return array


def release_scratch() -> None:
    """Free this thread's arrays. Those of a worker end with it."""
    vars(_OWN).clear()
