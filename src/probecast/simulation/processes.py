"""Jobs on local processes, for work that is mostly Python and so gains nothing from threads."""

import multiprocessing
import pickle
import signal
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from functools import partial
from typing import Any

from probecast.errors import InputError
from probecast.process_state import single_threaded_blas_for_good
from probecast.simulation.executors import J, R, S

_WORTH_STARTING = 4.0  # seconds of work; a process takes about one to start
_shared: Any = None


def _start(shared: Any) -> None:
    global _shared
    _shared = shared
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent reports it, and stops the pool
    single_threaded_blas_for_good()


def _work(function: Callable[[Any, J], R], job: J) -> R:
    return function(_shared, job)


def _can_be_sent(shared: object) -> bool:
    """False if the job holds a function of the user's that has no name to be imported by, such as a lambda."""
    try:
        pickle.dumps(shared)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
    return True


@dataclass(frozen=True)
class Processes:
    workers: int

    def map(self, function: Callable[[S, J], R], shared: S, jobs: Iterable[J]) -> Iterator[R]:
        """The first two jobs run here: one compiles the kernels, and one shows how long the rest will take."""
        listed, seconds = list(jobs), 0.0
        for job in listed[:2]:
            start = time.perf_counter()
            result = function(shared, job)
            seconds = time.perf_counter() - start
            yield result
        rest = listed[2:]
        if seconds * len(rest) < _WORTH_STARTING or not _can_be_sent(shared):
            yield from (function(shared, job) for job in rest)
            return
        context = multiprocessing.get_context("spawn")
        pool = ProcessPoolExecutor(min(self.workers, len(rest)), context, _start, (shared,))
        try:
            yield from pool.map(partial(_work, function), rest)
        except BrokenProcessPool:
            raise InputError(
                "a worker process died, perhaps for want of memory; set `workers` to 1"
            ) from None
        finally:
            pool.shutdown(cancel_futures=True)
