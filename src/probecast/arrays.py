"""The types of arrays. Lengths are in millimetres and angles in radians, unless a name says otherwise."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# The precision is left open: it is double, except in images and some random fields.
Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
