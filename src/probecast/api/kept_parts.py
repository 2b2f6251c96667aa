"""The finished parts of a batch, kept in the user's cache folder so that an interrupted batch can go on.

A part's file is named by a digest of all that its numbers rest on. Whatever has changed, a stale part is therefore
never found.
"""

import datetime
import hashlib
import json
import os
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path, PurePath

import numpy as np

from probecast.api.results import Result, json_of, load_result
from probecast.errors import InputError
from probecast.files import is_file, write_whole
from probecast.instruments.mpe import Mpe
from probecast.report.text.console import counted
from probecast.simulation.settings import Settings
from probecast.tasks.build import LoadedTask
from probecast.tasks.entries import Entry

KEPT_DAYS = 30  # after which the parts of a batch that never went on are deleted
_PACKAGES = ("probecast", "numpy", "scipy", "numba")  # whose versions can change a number


def part_key(task: LoadedTask, method: str, settings: Settings) -> str | None:
    """The digest of all that a part's result rests on, or None if that holds the user's own code."""
    assert task.spec is not None
    # Today's date matters only through what it means for the certificate.
    standing = task.instrument.standing() if task.instrument else ()
    grounds = [
        _program(),
        task.inputs,
        task.spec.to_table(),
        task.replacement,
        task.conditions,
        [message.text for message in (*standing, *task.messages)],
        [method, settings.runs, settings.seed, settings.only],
    ]
    try:
        return hashlib.sha256(json.dumps(grounds, default=_plain).encode()).hexdigest()
    except TypeError:
        return None


def _plain(value: object) -> object:
    """What JSON can hold of a value that a task was given in Python."""
    if isinstance(value, Entry):
        return value.to_table()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mpe | PurePath | datetime.date | datetime.time):
        return repr(value)
    if is_file(value):
        return "a file"  # whose checksum is among the task's inputs
    raise TypeError(type(value).__name__)


@cache
def _program() -> list[str]:
    """The versions, and a digest of the source, since that changes between releases too."""
    source = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        source.update(path.read_bytes())
    return [source.hexdigest(), *map(version, _PACKAGES)]


def _cache_folder() -> Path:
    own = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    return Path(own, "probecast", "parts")


class KeptParts:
    """The kept parts of one batch. A cache folder that cannot be used never stops it."""

    def __init__(self) -> None:
        self.reused: list[str] = []  # the names of the parts that an earlier run had finished
        self._folder = _cache_folder()
        self._files: list[Path] = []
        self._fault: str | None = None

    def take(self, key: str | None, name: str) -> Result | None:
        """The result that was kept under `key`, unless there is none or it is damaged."""
        if key is None:
            return None
        file = self._folder / f"{key}.json"
        try:
            result = load_result(file, Result)
        except InputError:
            return None
        self.reused.append(name)
        self._files.append(file)
        return result

    def keep(self, key: str | None, result: Result) -> None:
        if key is None:
            self._fault = "the task holds objects of your own, whose changes cannot be told"
            return
        file = self._folder / f"{key}.json"
        try:
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            write_whole(file, json_of(result))
        except OSError as error:
            self._fault = f"{self._folder}: cannot be made ({error.strerror})"
        except ValueError as error:  # as an InputError is
            self._fault = str(error)
        else:
            self._files.append(file)

    @contextmanager
    def until_complete(self) -> Iterator[None]:
        """The context of a whole batch. Whatever stops it says how much is kept; its end deletes the parts."""
        try:
            yield
        except BaseException as error:
            if self._files:
                error.add_note(
                    f"Finished and kept: {counted(len(self._files), 'part')}. To go on, run it again."
                )
            if self._fault is not None:
                error.add_note(f"Finished parts could not be kept: {self._fault}.")
            raise
        self._forget()

    def _forget(self) -> None:
        """Delete this batch's parts, and those that other batches left long ago."""
        for file in self._files:
            with suppress(OSError):
                file.unlink()
        oldest = time.time() - datetime.timedelta(days=KEPT_DAYS).total_seconds()
        with suppress(OSError):
            for file in self._folder.iterdir():
                if file.stat().st_mtime < oldest:
                    file.unlink()
