"""The decorators for compiled kernels: cached on disk, with the GIL released."""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.dispatcher import Dispatcher

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile `function` with strict floating point."""
    return _compile(function)


def vector_kernel(function: F) -> F:
    """Compile `function` with sums free to be reordered, so that its loops use SIMD. NaN stays NaN."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz"})


def inner_kernel(function: F) -> F:
    """Compile a kernel that only other kernels call, and that allocates nothing.

    It has no Python wrapper, counts no references, and is cached with its caller.
    """
    options: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(F, numba.njit(error_model="numpy", fastmath={"contract"}, **options)(function))


def _compile(function: F, **options: Any) -> F:
    """A dispatcher that compiles on its first call. Division by zero gives inf or NaN, as in NumPy."""
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        dispatcher: Any = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return cast(F, numba.njit(**options)(function))
    # Numba checks only the kernel's own file, so an upgrade of a callee would leave stale code in use.
    with suppress(AttributeError, OSError):
        dispatcher._cache._cache_file._source_stamp = _stamp(function.__module__)
    return cast(F, dispatcher)


@cache
def _stamp(module: str) -> str:
    """A digest of the module's source, and of the modules whose kernels it imports."""
    names = vars(sys.modules[module])
    callees = {item.py_func.__module__ for item in names.values() if isinstance(item, Dispatcher)} - {module}
    stamps = "".join(_stamp(callee) for callee in sorted(callees))
    return hashlib.sha256(Path(names["__file__"]).read_bytes() + stamps.encode()).hexdigest()
