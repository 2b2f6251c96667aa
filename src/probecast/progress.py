"""Telling the user of a long loop, from any layer, without passing a callback through all between."""

import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

Progress = Callable[[str, int, int], None]  # a label, how many are done, and how many are planned

_CALLBACK: ContextVar[Progress | None] = ContextVar("progress", default=None)
_QUIET = 0.5  # seconds: a shorter loop is not worth a word


@contextmanager
def reporting_to(progress: Progress | None) -> Iterator[None]:
    """A context in which this thread's `counted` loops call `progress`."""
    token = _CALLBACK.set(progress)
    try:
        yield
    finally:
        _CALLBACK.reset(token)


def counted(label: str, items: Collection[T]) -> Iterator[T]:
    """The items. Once the loop over them has taken a while, each one that is done is reported."""
    progress, start = _CALLBACK.get(), time.monotonic()
    for done, item in enumerate(items, 1):
        yield item
        if progress is not None and time.monotonic() - start > _QUIET:
            progress(label, done, len(items))
