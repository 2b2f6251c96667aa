"""The decorators for compiled kernels: cached on disk, with the GIL released."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from probecast.compiled.cache import Cache

F = TypeVar("F", bound=Callable[..., Any])

_REORDERED = {"reassoc", "contract", "nsz"}


def kernel(function: F) -> F:
    """Compile `function` with strict floating point."""
    return _compile(function)


def vector_kernel(function: F) -> F:
    """Compile `function` with sums free to be reordered, so that its loops use SIMD. NaN stays NaN."""
    return _compile(function, fastmath=_REORDERED)


def loop_kernel(function: F) -> F:
    """A `vector_kernel` that allocates nothing. Slices in its loops then cost no counting of references."""
    return _compile(function, fastmath=_REORDERED, _nrt=False)


def inner_kernel(function: F) -> F:
    """Compile a kernel that only other kernels call, and that allocates nothing.

    It has no Python wrapper, counts no references, and is cached with its caller.
    """
    return _compile_inner(function, fastmath={"contract"})


def inner_vector_kernel(function: F) -> F:
    """An inner kernel whose sums are free to be reordered."""
    return _compile_inner(function, fastmath=_REORDERED)


def inlined_kernel(function: F) -> F:
    """An inner kernel that is copied into its callers, where passing its arrays would cost more than its work."""
    return _compile_inner(function, fastmath={"contract"}, forceinline=True)


def _compile_inner(function: F, **options: Any) -> F:
    options |= {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(F, numba.njit(error_model="numpy", **options)(function))


def _compile(function: F, **options: Any) -> F:
    """A dispatcher that compiles on its first call. Division by zero gives inf or NaN, as in NumPy."""
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    # Without a folder that can be written, or a source to read, the kernel is compiled in every process.
    with suppress(RuntimeError, OSError):
        dispatcher._cache = Cache(function)
    return cast(F, dispatcher)
