"""The types of arrays. Lengths are in millimetres and angles in radians, unless a name says otherwise."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# The precision is left open: it is double, except in images and some random fields.
Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]


def frozen(array: Floats) -> Floats:
    """A contiguous, read-only view, so that the kernels are compiled for one kind of array."""
    view = np.ascontiguousarray(array, dtype=float).view()
    view.flags.writeable = False
    return view


def sampled_rows(count: int, most: int) -> Integers:
    """At most `most` of `count` rows, in order. They are random, so as to follow no pattern, but always the same."""
    return np.sort(np.random.default_rng(0).choice(count, min(count, most), replace=False))


def given_floats(given: Any) -> Floats:
    """A copy of numbers that a user gives. A masked value becomes NaN: NumPy would take what lies under the mask."""
    if isinstance(given, np.ma.MaskedArray):
        given = np.ma.filled(given.astype(float), np.nan)
    return np.array(given, dtype=float)
