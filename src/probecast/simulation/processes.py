"""Jobs on local processes, for work that is mostly Python and so gains nothing from threads."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from multiprocessing.connection import wait
from typing import Any

from probecast.errors import InputError
from probecast.process_state import single_threaded_blas_for_good
from probecast.simulation.executors import EXECUTOR_FAILED, J, R, S

_WORTH_STARTING = 4.0  # seconds of work; a process takes about one to start
_MOST_ON_WINDOWS = 61  # a pool there refuses more, since it cannot wait for more at once
_shared: Any = None


def _start(lifeline: Any, shared: bytes) -> None:
    """Set a worker up. What is `shared` comes as bytes, since unpickling imports the libraries, which takes long."""
    global _shared
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent reports it, and stops the pool
    threading.Thread(target=_end_with, args=(lifeline,), daemon=True).start()
    _shared = pickle.loads(shared)
    single_threaded_blas_for_good()


def _end_with(lifeline: Any) -> None:
    """End this worker when the parent closes the pipe. The system closes it too, however the parent dies."""
    try:
        wait([lifeline])
    finally:
        os._exit(0)


def _hold_back_ctrl_c() -> None:
    """The processes that this thread starts inherit that, and so print no traceback before they are set up."""
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])


def _work(function: Callable[[Any, J], R], job: J) -> R:
    return function(_shared, job)


def _packed(shared: object) -> bytes | None:
    """None if the job holds a function of the user's that has no name to be imported by, such as a lambda."""
    try:
        return pickle.dumps(shared)
    except (pickle.PicklingError, AttributeError, TypeError):
        return None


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
        if not rest or seconds * len(rest) < _WORTH_STARTING or (packed := _packed(shared)) is None:
            yield from (function(shared, job) for job in rest)
        else:
            yield from self._map_on_pool(function, packed, rest)

    def _map_on_pool(self, function: Callable[[Any, J], R], packed: bytes, jobs: list[J]) -> Iterator[R]:
        count = min(self.workers, len(jobs))
        if sys.platform == "win32":
            count = min(count, _MOST_ON_WINDOWS)
        context = multiprocessing.get_context("spawn")
        lifeline, held_end = context.Pipe(duplex=False)
        pool = ProcessPoolExecutor(count, context, _start, (lifeline, packed))
        try:
            # Submitting starts the workers. No signal interrupts another thread, so none is left half started.
            with ThreadPoolExecutor(1, initializer=_hold_back_ctrl_c) as starter:
                futures = starter.submit(lambda: [pool.submit(_work, function, job) for job in jobs]).result()
            for future in futures:
                yield future.result()
            pool.shutdown()
        except BrokenProcessPool:
            raise InputError(
                "a worker process died, perhaps for want of memory; set `workers` to 1", code=EXECUTOR_FAILED
            ) from None
        finally:
            held_end.close()  # so that no running job is waited for
            pool.shutdown()
            lifeline.close()
