"""Settings that belong to the whole process, changed so that calls from several threads do not undo each other."""

import os
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_WARNINGS_LOCK = threading.RLock()
_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS")
_LARGEST_KEPT = 31 * 2**20  # bytes


@contextmanager
def ignored_warnings(pattern: str = "") -> Iterator[None]:
    """Silence Python's warnings whose text starts with `pattern`. One thread at a time is inside."""
    with _WARNINGS_LOCK, warnings.catch_warnings():
        warnings.filterwarnings("ignore", pattern)
        yield


def start_blas_single_threaded() -> None:
    """For a process of our own, before NumPy is imported. Its BLAS then starts no threads that would only idle."""
    os.environ.update(dict.fromkeys(_BLAS_THREADS, "1"))


@cache
def _controller() -> ThreadpoolController:
    if any(os.environ.get(name) != "1" for name in _BLAS_THREADS):
        import scipy.linalg  # noqa: F401  # SciPy has a BLAS of its own, which is found only once it is loaded

    return ThreadpoolController()


def _one_blas_thread() -> Any:
    return _controller().limit(limits=1, user_api="blas")


class _SharedLimit:
    """The limit of a BLAS whose threads serve the whole process. The first job sets it, and the last lifts it.

    threadpoolctl lets only the thread that set such a limit lift it. Jobs end in any order, so a thread of
    our own holds the limit for all of them.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._jobs = 0
        self._lifted = threading.Event()
        self._holder: threading.Thread | None = None

    def hold(self) -> None:
        with self._lock:
            if not self._jobs:
                _controller()  # a failure to load it must reach the caller
                is_set, self._lifted = threading.Event(), threading.Event()
                self._holder = threading.Thread(target=self._keep, args=(is_set, self._lifted), daemon=True)
                self._holder.start()
                is_set.wait()
            self._jobs += 1

    def release(self) -> None:
        with self._lock:
            self._jobs -= 1
            if not self._jobs and self._holder is not None:
                self._lifted.set()
                self._holder.join()

    @staticmethod
    def _keep(is_set: threading.Event, lifted: threading.Event) -> None:
        try:
            with _one_blas_thread():
                is_set.set()
                lifted.wait()
        finally:
            is_set.set()


_SHARED_LIMIT = _SharedLimit()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """A context, or a decorator, in which matrix products use one thread.

    Their rounding then depends neither on the number of cores nor on what other threads are doing.
    """
    _SHARED_LIMIT.hold()
    try:
        with _one_blas_thread():  # some libraries, such as MKL, have a limit for each calling thread instead
            yield
    finally:
        _SHARED_LIMIT.release()


def keep_freed_memory() -> None:
    """Let the C library reuse the arrays of one block of runs for the next.

    glibc gives freed memory back to the system, and fetching it again takes a third of a small block's time. It
    learns to keep up to twice the largest array that it has seen freed, if that is below 32 MB. Elsewhere this
    does nothing.
    """
    bytes(_LARGEST_KEPT)


def single_threaded_blas_in_worker_thread() -> None:
    """The same for the life of a thread that starts and ends inside `single_threaded_blas`."""
    _one_blas_thread()


def single_threaded_blas_for_good() -> None:
    """The same for the rest of the life of a worker process."""
    _SHARED_LIMIT.hold()
    _one_blas_thread()
