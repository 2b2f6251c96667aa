"""What the demos share to write their input files."""

from collections.abc import Iterable
from pathlib import Path

from probecast.files import write_whole


def copy_files(module_file: str, folder: Path) -> None:
    """Copy the data files that lie beside a demo's module."""
    for path in sorted(Path(module_file).parent.iterdir()):
        if path.is_file() and path.suffix not in (".py", ".pyc"):
            write_whole(folder / path.name, path.read_bytes())


def write_synthetic(path: Path, what: str, header: str, rows: Iterable[str]) -> None:
    """Write a table whose first line says that it is made up."""
    write_whole(path, "\n".join([f"# Synthetic {what}", header, *rows, ""]))
