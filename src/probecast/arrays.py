"""Array type names."""

from typing import Any

from numpy.typing import NDArray

# The element types are left open: NumPy's stubs lose them in ordinary arithmetic.
Floats = NDArray[Any]
Integers = NDArray[Any]
Mask = NDArray[Any]
