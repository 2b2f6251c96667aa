"""Choosing where a job runs: in this thread, on threads, on processes or on a cluster."""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from probecast.process_state import (
    keep_freed_memory,
    single_threaded_blas,
    single_threaded_blas_in_worker_thread,
)
from probecast.simulation.executors import Executor, Serial, Threads
from probecast.simulation.processes import Processes
from probecast.simulation.scratch import release_scratch
from probecast.simulation.settings import Settings


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def open_executor(settings: Settings) -> Iterator[Executor]:
    workers = settings.workers or available_cores()
    keep_freed_memory()
    with single_threaded_blas():
        if settings.scheduler is not None:
            from probecast.simulation.cluster import open_cluster

            with open_cluster(settings.scheduler) as cluster:
                yield cluster
        elif workers == 1:
            try:
                yield Serial()
            finally:
                release_scratch()
        else:
            pool = ThreadPoolExecutor(workers, initializer=single_threaded_blas_in_worker_thread)
            try:
                yield Threads(pool, workers)
            finally:
                pool.shutdown(cancel_futures=True)


@contextmanager
def open_processes(settings: Settings) -> Iterator[Executor]:
    """As `open_executor`, with processes in place of threads. The main module must be safe to import."""
    workers = settings.workers or available_cores()
    with open_executor(settings) as executor:
        yield Processes(workers) if workers > 1 and settings.scheduler is None else executor
