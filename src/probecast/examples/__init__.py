"""The demos. Each is a package here whose docstring's first line says what it shows.

A demo has `write(folder)`, which puts its input files there, and `COMMANDS`, the command lines that are
then run in that folder; the first `evaluate` also writes a report.
It may add `conclude(folder, console) -> dict`, to print and return more.
"""

import importlib
import pkgutil
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType

from probecast.errors import unknown
from probecast.files import write_whole

DEFAULT = "housing"


def names() -> list[str]:
    return [entry.name.replace("_", "-") for entry in pkgutil.iter_modules(__path__) if entry.ispkg]


def load(name: str) -> ModuleType:
    if name not in names():
        raise unknown("demo", name, names())
    return importlib.import_module(f"{__name__}.{name.replace('-', '_')}")


def copy_files(module_file: str, folder: Path) -> None:
    """Copy the data files that lie beside a demo's module."""
    for path in sorted(Path(module_file).parent.iterdir()):
        if path.is_file() and path.suffix not in (".py", ".pyc"):
            write_whole(folder / path.name, path.read_bytes())


def write_synthetic(path: Path, what: str, header: str, rows: Iterable[str]) -> None:
    """Write a table whose first line says that it is made up."""
    write_whole(path, "\n".join([f"# Synthetic {what}", header, *rows, ""]))
