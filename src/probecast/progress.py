"""Telling the user of a long loop, from any layer, without passing a callback through all between."""

import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

Progress = Callable[[str, int, int], None]  # a label, how many are done, and how many are planned

_JOB: ContextVar[tuple[Progress | None, float]] = ContextVar("progress", default=(None, 0.0))  # and its start
_QUIET = 0.5  # seconds: a shorter loop is not worth a word


@contextmanager
def reporting_to(progress: Progress | None) -> Iterator[None]:
    """A context in which this thread's steps and `counted` loops call `progress`."""
    token = _JOB.set((progress, time.monotonic()))
    try:
        yield
    finally:
        _JOB.reset(token)


def announce(label: str) -> None:
    """Report that a step begins, if the job has already taken a while."""
    progress, start = _JOB.get()
    if progress is not None and time.monotonic() - start > _QUIET:
        progress(label, 0, 1)


def counted(label: str, items: Collection[T]) -> Iterator[T]:
    """The items. Once the loop over them has taken a while, each one that is done is reported."""
    progress, start = _JOB.get()[0], time.monotonic()
    for done, item in enumerate(items, 1):
        yield item
        if progress is not None and time.monotonic() - start > _QUIET:
            progress(label, done, len(items))
