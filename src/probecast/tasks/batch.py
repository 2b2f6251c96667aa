"""A folder of measurements of many parts, each of which stands in for the point files of one task."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

from probecast.errors import InputError, located
from probecast.files import is_pattern, is_system_file
from probecast.formats.stamps import Stamp
from probecast.methods.task import Head
from probecast.results.document import OF_EACH_PART
from probecast.tasks.build import LoadedTask, build_task, read_drawing
from probecast.tasks.spec import Conditions, TaskSpec, spec_of
from probecast.tasks.spec_file import measured_files, with_measured_files

_OTHER_FILES = (".toml", ".json", ".html", ".md", ".pdf")
_PADDED_DIGITS = 20  # more than a serial number or a timestamp has


@dataclass(frozen=True)
class Template:
    """A task whose measured data are yet to be chosen."""

    spec: TaskSpec
    instrument: Any  # in place of the task's own
    conditions: Conditions  # in place of these keys of the task
    measured: frozenset[str]  # the task's names for the files that each part replaces
    shared: tuple[Path, ...]  # the other files that it reads
    head: Head

    @classmethod
    def of(cls, spec: TaskSpec, instrument: Any, conditions: Conditions) -> "Template":
        """The template of a task. Faults that every part would share are raised here, once."""
        named = measured_files(spec.to_table())
        measured = frozenset(os.fspath(name) for name in named if isinstance(name, str | os.PathLike))
        with located(spec.file):
            drawing = read_drawing(spec, instrument, conditions, Stamp())
            if not measured:
                raise InputError("the task names no file of points that a measurement could replace")
            if not all(isinstance(name, str | os.PathLike) for name in named):
                raise InputError(
                    "the task holds a DataFrame or an open file, which every part would share; name a file"
                )
        shared = tuple(file for file in drawing.context.inputs if isinstance(file, Path))
        return cls(spec, instrument, conditions, measured, shared, drawing.head)

    def task(self, measurement: Path) -> LoadedTask:
        """The task for a file that replaces the task's one data file, or a folder with files of the same names."""
        if not measurement.is_dir() and len(self.measured) > 1:
            raise InputError(
                f"the task reads {len(self.measured)} files, so each part needs a folder that holds them"
            )
        paths = {name: str(_counterpart(measurement, name).absolute()) for name in self.measured}
        if len(set(paths.values())) < len(paths):
            raise InputError(
                "two of the task's files have the same name, so this folder needs their subfolders"
            )
        table = with_measured_files(self.spec.to_table(), lambda given: paths[os.fspath(given)])
        if "document" in table:
            table["document"] = {
                key: each for key, each in table["document"].items() if key not in OF_EACH_PART
            }
        return build_task(
            spec_of(table, self.spec.folder, self.spec.file), self.instrument, None, self.conditions
        )


def _counterpart(measurement: Path, name: str) -> Path:
    """The file of one part that stands for the task's file `name`."""
    if not measurement.is_dir():
        return measurement
    nested = measurement / name
    if nested.is_file() and nested.resolve().is_relative_to(measurement.resolve()):
        return nested
    return measurement / PureWindowsPath(name).name


def list_measurements(folder: Path, is_output: Callable[[Path], bool]) -> tuple[list[Path], list[Path]]:
    """The measurements in natural order (2 before 10), and the user's other files, such as earlier outputs."""
    if is_pattern(folder):
        raise InputError("a batch takes a whole folder, so give its name without * or ?", file=folder)
    try:
        entries = [path for path in folder.iterdir() if not is_system_file(path)]
    except OSError as error:
        raise InputError(f"cannot be read as a folder ({error.strerror})", file=folder) from None
    entries.sort(key=_natural_order)
    others = dict.fromkeys(path for path in entries if path.suffix.lower() in _OTHER_FILES or is_output(path))
    return [path for path in entries if path not in others], list(others)


def data_files(measurements: Iterable[Path]) -> Iterator[Path]:
    """Every file that may hold what was measured: each part's own, or those anywhere in its folder."""
    for measurement in measurements:
        files = sorted(measurement.rglob("*")) if measurement.is_dir() else [measurement]
        for path in files:
            if os.path.isfile(path) and not is_system_file(path) and path.suffix.lower() not in _OTHER_FILES:
                yield path


def _natural_order(path: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(_PADDED_DIGITS), path.name)
