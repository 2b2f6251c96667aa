"""The same blocks of runs on a Dask cluster. Workers need probecast, but no shared files."""

import logging
import pickle
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from functools import cached_property
from importlib.metadata import version
from typing import Any

from probecast.errors import InputError
from probecast.process_state import ignored_warnings, single_threaded_blas_for_good
from probecast.simulation.executors import EXECUTOR_FAILED, J, R, S, running_ahead

CONNECT_SECONDS = 8
WORKER_SECONDS = 30  # how long a cluster may be without any worker
SILENT_SECONDS = 30  # how long a scheduler may leave a question unanswered before it counts as lost
_FIRST_USE = threading.Lock()


class _Parcel:
    """What all jobs share. It travels as bytes, and a worker unpacks it once."""

    def __init__(self, data: bytes) -> None:
        self.data = data

    def __reduce__(self) -> tuple[type, tuple[bytes]]:
        return _Parcel, (self.data,)

    def __sizeof__(self) -> int:
        return len(self.data)

    @cached_property
    def content(self) -> Any:
        single_threaded_blas_for_good()
        return pickle.loads(self.data)


def _work(parcel: _Parcel, call: bytes) -> Any:
    with _FIRST_USE:
        shared = parcel.content
    function, job = pickle.loads(call)
    return function(shared, job)


class Cluster:
    """The executor that runs blocks on a Dask scheduler's workers. Made by `open_cluster`."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._sent: tuple[Any, Any] | None = None

    def map(self, function: Callable[[S, J], R], shared: S, jobs: Iterable[J]) -> Iterator[R]:
        parcel, workers = self._send(shared), max(self._threads(), 1)
        futures = (
            self._client.submit(_work, parcel, pickle.dumps((function, job)), pure=False) for job in jobs
        )
        return (self._result(future) for future in running_ahead(futures, workers))

    def _send(self, shared: Any) -> Any:
        """As a task rather than scattered data, so that the scheduler can replace it if its workers die."""
        if self._sent is None or self._sent[0] is not shared:
            try:
                data = pickle.dumps(shared)
            except (pickle.PicklingError, AttributeError) as error:
                raise InputError(f"the task cannot be sent to a cluster: {error}") from None
            with ignored_warnings("Sending large graph"):
                self._sent = shared, self._client.submit(_Parcel, data, pure=False)
        return self._sent[1]

    def _result(self, future: Any) -> Any:
        while True:
            try:
                return future.result(timeout=5)
            except TimeoutError:
                self.wait_for_a_worker()

    def wait_for_a_worker(self) -> None:
        deadline = time.monotonic() + WORKER_SECONDS
        while not self._threads():
            if time.monotonic() > deadline:
                raise _failure(self._address, "it has no workers; start one with `dask worker`")
            time.sleep(0.2)

    def _threads(self) -> int:
        return int(sum(_answer(self._client.nthreads, SILENT_SECONDS).values()))

    def check_versions(self) -> None:
        """Another version would give other numbers for the same seed."""
        own = version("probecast")
        versions = _answer(lambda: self._client.run(version, "probecast", on_error="return"), SILENT_SECONDS)
        for worker, found in versions.items():
            if found != own:
                has = f"probecast {found}" if isinstance(found, str) else "no probecast"
                raise _failure(self._address, f"worker {worker} has {has}; install {own} there")


def _failure(address: str, cause: str) -> InputError:
    return InputError(f"scheduler {address}: {cause}", code=EXECUTOR_FAILED)


def _answer(ask: Callable[[], R], seconds: float) -> R:
    """What `ask` returns, or a TimeoutError.

    It asks in a thread of its own, since Dask waits for ever on a connection that stays open and silent.
    """
    outcome: Future[R] = Future()

    def attempt() -> None:
        try:
            outcome.set_result(ask())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=attempt, daemon=True).start()
    return outcome.result(seconds)


def _connect(address: str) -> Any:
    """A client of the scheduler at `address`."""
    from distributed import Client

    new_client: Callable[..., Client] = Client  # its constructor has no annotations
    try:
        return _answer(
            lambda: new_client(address, timeout=CONNECT_SECONDS, set_as_default=False), CONNECT_SECONDS + 1
        )
    except Exception as error:
        cause = str(error) or "no answer"
        raise _failure(address, f"cannot be reached ({cause}); is `dask scheduler` running?") from None


@contextmanager
def open_cluster(address: str) -> Iterator[Cluster]:
    """The cluster at `address`, once it has a worker. Its failures become InputErrors that name the address."""
    try:
        from distributed import KilledWorker
    except ImportError:
        raise InputError(
            "this needs Dask: install probecast with its extra 'cluster'", argument="scheduler"
        ) from None
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # faults are reported once, below
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("the address is empty", argument="scheduler")
    client = _connect(address)
    try:
        cluster = Cluster(client, address)
        cluster.wait_for_a_worker()
        cluster.check_versions()
        yield cluster
    except KilledWorker:
        raise _failure(address, "workers keep dying on this task; do they have enough memory?") from None
    except Exception as error:
        if not isinstance(error, OSError | CancelledError) and client.status == "running":
            raise
        raise _failure(address, "the connection was lost before the result was complete") from None
    finally:
        with suppress(OSError, CancelledError):  # a scheduler that is lost takes no leave
            client.close(timeout=2)
