"""A folder of measurements of many parts, each of which stands in for the point files of one task."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

from probecast.errors import InputError, located
from probecast.formats.toml_file import check_header, read_toml
from probecast.methods.task import Task
from probecast.schema import ReadContext, parse
from probecast.tasks.build import TaskTable, build_task, read_characteristic
from probecast.tasks.instrument_file import read_instrument

_OTHER_FILES = (".toml", ".json", ".html", ".md", ".pdf")


@dataclass(frozen=True)
class Template:
    """A task file whose measured data are yet to be chosen."""

    path: Path
    table: Mapping[str, Any]
    instrument: Any  # in place of the task's own

    @classmethod
    def read(cls, path: Path, instrument: Any = None) -> "Template":
        """Faults that every part would share are raised here, once."""
        table = read_toml(path)
        with located(path):
            context = ReadContext(path.parent, check_header(table) or "mm")
            checked = parse(TaskTable, table, context)
            for name, characteristic in checked.characteristics.items():
                place = f"characteristics.{name}"
                read_characteristic(characteristic, context, place)
            if instrument is None and checked.instrument is not None:
                read_instrument(checked.instrument, context)
            elif instrument is not None:
                read_instrument(instrument, ReadContext())
            template = cls(path, table, instrument)
            if not template.files:
                raise InputError("it names no file of points that a measurement could replace")
        return template

    @property
    def files(self) -> set[str]:
        return {name for feature in self.table["features"].values() for name in _data_files(feature)}

    def task(self, measurement: Path) -> Task:
        """The task for a file that replaces the task's one data file, or a folder with files of the same names."""
        if not measurement.is_dir() and len(self.files) > 1:
            raise InputError(
                f"the task reads {len(self.files)} files, so each part needs a folder that holds them"
            )

        def replaced(name: str) -> str:
            if not measurement.is_dir():
                return str(measurement.absolute())
            nested = measurement / name
            inside = nested.is_file() and nested.resolve().is_relative_to(measurement.resolve())
            return str((nested if inside else measurement / PureWindowsPath(name).name).absolute())

        paths = {name: replaced(name) for name in self.files}
        if len(set(paths.values())) < len(paths):
            raise InputError(
                "two of the task's files have the same name, so this folder needs their subfolders"
            )
        features = {name: _with_files(feature, paths) for name, feature in self.table["features"].items()}
        table = {**self.table, "features": features}
        return build_task(table, ReadContext(self.path.parent, inputs=[self.path]), self.instrument)


def list_measurements(folder: Path, outputs: Iterable[Path]) -> tuple[list[Path], list[Path]]:
    """The measurements in natural order (2 before 10), and the other files."""
    try:
        entries = [path for path in folder.iterdir() if not path.name.startswith(".")]
    except OSError as error:
        raise InputError(f"cannot be read as a folder ({error.strerror})", file=folder) from None
    entries.sort(key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(20), path.name))
    written = {path.resolve() for path in outputs}
    others = [path for path in entries if path.suffix.lower() in _OTHER_FILES or path.resolve() in written]
    if len(others) == len(entries):
        raise InputError("it holds no measurements", file=folder)
    return [path for path in entries if path not in others], others


def _data_files(feature: Any) -> Iterator[str]:
    for key in ("points", "images") if isinstance(feature, Mapping) else ():
        value = feature.get(key)
        yield from (name for name in (value if isinstance(value, list) else [value]) if isinstance(name, str))


def _with_files(feature: Any, paths: Mapping[str, str]) -> Any:
    def swapped(value: Any) -> Any:
        if isinstance(value, list):
            return [paths.get(item, item) if isinstance(item, str) else item for item in value]
        return paths[value] if isinstance(value, str) else value

    if not isinstance(feature, Mapping):
        return feature
    return {key: swapped(value) if key in ("points", "images") else value for key, value in feature.items()}
