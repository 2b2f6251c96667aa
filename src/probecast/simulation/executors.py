"""Where blocks of runs are computed. Threads are the default: the kernels release the GIL."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Protocol, TypeVar

S = TypeVar("S")
J = TypeVar("J")
R = TypeVar("R")

# The code of an InputError that says nothing of the task: the cluster or a worker failed.
EXECUTOR_FAILED = "executor-failed"


class Executor(Protocol):
    def map(self, function: Callable[[S, J], R], shared: S, jobs: Iterable[J]) -> Iterator[R]:
        """`function(shared, job)` for each job, in order, with few results held at a time."""


class Serial:
    def map(self, function: Callable[[S, J], R], shared: S, jobs: Iterable[J]) -> Iterator[R]:
        return (function(shared, job) for job in jobs)


@dataclass(frozen=True)
class Threads:
    pool: ThreadPoolExecutor
    workers: int

    def map(self, function: Callable[[S, J], R], shared: S, jobs: Iterable[J]) -> Iterator[R]:
        futures = (self.pool.submit(function, shared, job) for job in jobs)
        return (future.result() for future in running_ahead(futures, self.workers))


def running_ahead(futures: Iterable[R], workers: int) -> Iterator[R]:
    """`futures` in order, submitted far enough ahead to keep the workers busy and few results waiting."""
    pending: deque[R] = deque()
    for future in futures:
        pending.append(future)
        if len(pending) >= 4 * workers:
            yield pending.popleft()
    while pending:
        yield pending.popleft()
