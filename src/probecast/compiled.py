"""The decorator for compiled kernels: cached on disk, with the GIL released."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def _compile(function: F, **options: Any) -> F:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return cast(F, numba.njit(**options)(function))


def kernel(function: F) -> F:
    """Compile `function` with strict floating point."""
    return _compile(function)


def vector_kernel(function: F) -> F:
    """Compile `function` with sums free to be reordered, so that its loops use SIMD. NaN stays NaN."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz"})
