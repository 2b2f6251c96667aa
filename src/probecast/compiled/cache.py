"""The cache of compiled kernels on disk. It mends itself, and never stops a run."""

import hashlib
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

from numba.core import caching
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys


class _CheckedFiles(caching.IndexDataCacheFile):  # type: ignore[misc]  # Numba ships no types
    """One kernel's index and data files. Each data file says what it was compiled from, and has a checksum.

    Numba would run damaged machine code. It also writes the index before the data, so that after a full disk
    or an interruption a new index can point to the code of an older source.
    """

    def save(self, key: Any, data: Any) -> None:
        content = self._dump((self._version, self._source_stamp, key, data))
        super().save(key, (hashlib.sha256(content).digest(), content))

    def load(self, key: Any) -> Any:
        if (stored := super().load(key)) is None:
            return None
        digest, content = stored
        if hashlib.sha256(content).digest() != digest:
            raise ValueError("the compiled code is damaged")
        *origin, data = pickle.loads(content)
        return data if origin == [self._version, self._source_stamp, key] else None


def _ensure_cache_path(locator: Any) -> None:
    """Raise OSError unless the folder can be written.

    Numba asks `tempfile`, which on Windows tries further names without end if the folder is protected.
    """
    probe = Path(locator.get_cache_path(), f"{uuid.uuid4().hex[:16]}.tmp")
    probe.parent.mkdir(parents=True, exist_ok=True)
    probe.touch()
    probe.unlink()


class _CachePlaces(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """Numba's places for a cache, in its order, each with our test of the folder."""

    _locator_classes: ClassVar = [
        type(locator.__name__, (locator,), {"ensure_cache_path": _ensure_cache_path})
        for locator in caching.CompileResultCacheImpl._locator_classes
    ]


class Cache(caching.FunctionCache):  # type: ignore[misc]
    """A cache that never stops a run: what cannot be loaded is compiled again, and what cannot be saved is not."""

    _impl_class = _CachePlaces

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(
            self.cache_path, self._impl.filename_base, _stamp(function.__module__)
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # Numba would first import all that it needs for compiling, which takes as long as a small job.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:  # unpickling a damaged or stale file can raise any type
            self._start_anew()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception:  # the disk is full, or the index that saving reads is damaged
            self._start_anew()

    def _start_anew(self) -> None:
        with suppress(OSError):
            self.flush()


@cache
def _stamp(module: str) -> str:
    """A digest of all that goes into a module's kernels.

    Numba checks only the kernel's own file. The kernels and the numbers that it imports, and this package,
    are compiled in too, so an upgrade of any of them would leave stale code in use.
    """
    names = vars(sys.modules[module])
    callees = {item.py_func.__module__ for item in names.values() if isinstance(item, Dispatcher)} - {module}
    numbers = {name: item for name, item in names.items() if isinstance(item, int | float)}
    imported = repr([numbers, *(_stamp(callee) for callee in sorted(callees))])
    source = Path(names["__file__"]).read_bytes()
    return hashlib.sha256(source + _own_sources() + imported.encode()).hexdigest()


@cache
def _own_sources() -> bytes:
    return b"".join(file.read_bytes() for file in sorted(Path(__file__).parent.glob("*.py")))
