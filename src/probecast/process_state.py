"""Settings that belong to the whole process, changed so that calls from several threads do not undo each other."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_WARNINGS_LOCK = threading.RLock()


@contextmanager
def ignored_warnings(pattern: str = "") -> Iterator[None]:
    """Silence Python's warnings whose text starts with `pattern`. One thread at a time is inside."""
    with _WARNINGS_LOCK, warnings.catch_warnings():
        warnings.filterwarnings("ignore", pattern)
        yield


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


class _BlasLimit:
    """The first job to start sets the limit, and the last one to end lifts it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._jobs = 0
        self._limiter: Any = None

    def hold(self) -> None:
        with self._lock:
            if not self._jobs:
                self._limiter = _controller().limit(limits=1, user_api="blas")
            self._jobs += 1

    def release(self) -> None:
        with self._lock:
            self._jobs -= 1
            if not self._jobs:
                self._limiter.restore_original_limits()


_BLAS_LIMIT = _BlasLimit()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """A context in which matrix products use one thread, so that their rounding is the same everywhere."""
    _BLAS_LIMIT.hold()
    try:
        yield
    finally:
        _BLAS_LIMIT.release()


def single_threaded_blas_for_good() -> None:
    """The same for the rest of the life of a worker process."""
    _BLAS_LIMIT.hold()
