"""Writing a task file, so that it means in its new folder what the task meant."""

import datetime
import os
from collections.abc import Callable, Mapping
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import tomli_w

from probecast.errors import InputError, located
from probecast.files import (
    MemoryFile,
    is_file,
    is_same_file,
    name_from,
    output_is_input,
    saved_beside,
    write_whole,
)
from probecast.formats.toml_file import FIRST_FORMAT, parse_toml
from probecast.instruments.mpe import Mpe
from probecast.instruments.registry import instrument_class
from probecast.schema import ReadContext
from probecast.tasks.cad.table import ModelTable, as_model_table
from probecast.tasks.document import document_with_files
from probecast.tasks.features.registry import WAYS, way_of
from probecast.tolerancing.characteristics.registry import characteristic_class

# Takes what a task gives as a file to what it is to give instead.
Renaming = Callable[[Any], Any]
_MEASURED = ("points", "images")  # the keys of a feature or a model that name what was measured


def with_files(table: Mapping[str, Any], rename: Renaming) -> dict[str, Any]:
    """A task's table with each of its files renamed. Each table declares the keys that may name one."""
    features = {
        name: renamed(own, WAYS[way_of(own)]().file_keys, rename) for name, own in table["features"].items()
    }
    characteristics = {
        name: renamed(own, characteristic_class(own).file_keys, rename)
        for name, own in table["characteristics"].items()
    }
    found = {**table, "features": features, "characteristics": characteristics}
    if "model" in table:
        found["model"] = renamed(as_model_table(table["model"]), ModelTable.file_keys, rename)
    if "document" in table:
        found["document"] = document_with_files(table["document"], rename)
    if "instrument" in table:
        found["instrument"] = instrument_with_files(table["instrument"], rename)
    return found


def with_measured_files(table: Mapping[str, Any], rename: Renaming) -> dict[str, Any]:
    """A task's table in which only the files that hold what was measured are renamed."""
    features = {name: renamed(own, _MEASURED, rename) for name, own in table["features"].items()}
    found = {**table, "features": features}
    if "model" in table:
        found["model"] = renamed(as_model_table(table["model"]), _MEASURED, rename)
    return found


def measured_files(table: Mapping[str, Any]) -> list[Any]:
    """What a task's table gives as the files that hold what was measured."""
    named: list[Any] = []
    with_measured_files(table, named.append)
    return named


def instrument_with_files(instrument: Any, rename: Renaming) -> Any:
    if isinstance(instrument, Mapping):
        return renamed(instrument, instrument_class(instrument.get("kind", "cmm")).file_keys, rename)
    return rename(instrument) if is_file(instrument) else instrument


def renamed(table: Mapping[str, Any], keys: tuple[str, ...], rename: Renaming) -> dict[str, Any]:
    """A copy of `table` with the files at `keys` renamed. A dot leads into an inner table."""
    found = dict(table)
    for key, _, inner in (key.partition(".") for key in keys):
        value = found.get(key)
        if inner:
            found |= {key: renamed(value, (inner,), rename)} if isinstance(value, Mapping) else {}
        elif is_file(value):
            found[key] = rename(value)
        elif isinstance(value, list | tuple) and all(map(is_file, value)):
            found[key] = [rename(each) for each in value]
    return found


def moving(old: Path, new: Path | None) -> Renaming:
    """The renaming of files that are named from the folder `old`: to names from `new`, or to absolute ones."""

    def rename(given: Any) -> Any:
        if not isinstance(given, str | os.PathLike):
            return given
        path = ReadContext(old).file(given)
        assert isinstance(path, Path)
        if not (path.suffix or path.exists()):  # the name of a preset
            return given
        return str(path.absolute()) if new is None else name_from(new.resolve(), path.resolve())

    return rename


def write_task_file(path: Path, table: Mapping[str, Any], folder: Path, heading: str = "") -> None:
    """Write a task whose files are named from `folder`. What is only in memory is saved beside it."""
    context, beside = ReadContext(), dict[MemoryFile, Path]()
    move = moving(folder, path.parent)

    def rename(given: Any) -> Any:
        if isinstance(given, str | os.PathLike):
            named = ReadContext(folder).file(given)
            if isinstance(named, Path) and is_same_file(path, named):
                raise output_is_input(path)
            return move(given)
        file = context.file(given)
        assert isinstance(file, MemoryFile)
        return beside.setdefault(file, saved_beside(path, file, len(beside) + 1)).name

    with located(path):
        text = heading + tomli_w.dumps(_plain({"format": FIRST_FORMAT, **with_files(table, rename)}, ""))
        parse_toml(text)  # many rows of points may be more than a task file can hold
    for file, target in beside.items():
        if target.exists() and not (target.is_file() and target.read_bytes() == file.data):
            raise InputError(
                "exists, and holds other data than the task's; give the task another name", file=target
            )
    for file, target in beside.items():
        write_whole(target, file.data)
    write_whole(path, text)


def _plain(value: Any, key: str) -> Any:
    """`value` in the types that TOML has."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        inner = {str(name): each for name, each in value.items() if each is not None}
        return {name: _plain(each, f"{key}.{name}".lstrip(".")) for name, each in inner.items()}
    if isinstance(value, list | tuple):
        if key.endswith(".limits") and len(value) == 2:  # TOML has no None, so an open end is infinite
            value = [
                open_end if end is None else end
                for end, open_end in zip(value, (-np.inf, np.inf), strict=True)
            ]
        return [_plain(each, key) for each in value]
    if isinstance(value, Mpe | PurePath):
        return str(value)
    if not isinstance(value, str | int | float | datetime.date | datetime.time):
        raise InputError(f"a task file cannot hold a {type(value).__name__}", key=key)
    return value
