"""The files that a function writes: the checks before the work, and writing them so that no result is lost."""

import stat
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from probecast.errors import InputError
from probecast.files import (
    File,
    FileName,
    checksum,
    is_same_file,
    never_reading,
    output_is_input,
    partial_file,
    write_whole,
    writing,
)
from probecast.formats.json_file import json_text
from probecast.report.plots.figure import plot_format
from probecast.results.header import Header
from probecast.tasks.instrument_file import write_instrument

__all__ = [
    "NotWritten",
    "Writer",
    "check_outputs",
    "never_reading",
    "plain_json",
    "write_all",
    "write_plain_json",
]

Writer = Callable[[Path], object]


def check_outputs(
    *targets: FileName | None, plot: FileName | None = None, inputs: Iterable[File] = ()
) -> None:
    """Refuse an output that cannot be written, or that would replace an input or another output."""
    if plot is not None:
        plot_format(Path(plot))
    taken = [file for file in inputs if isinstance(file, Path)]
    for path in (Path(target) for target in (*targets, plot) if target is not None):
        with writing(path):
            if any(is_same_file(path, other) for other in taken) and not path.is_char_device():
                raise output_is_input(path)
            _try_writing(path)
        taken.append(path)


def _try_writing(path: Path) -> None:
    """Do what writing the file will do, but change nothing. Permissions alone tell of no lock or full disk."""
    with suppress(FileNotFoundError):
        mode = path.stat().st_mode
        if not stat.S_ISREG(mode):  # opening a pipe would be noticed at its other end
            return
        if not mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH):
            raise InputError("cannot be written (the file is read-only)", file=path)
        path.open("r+b").close()
    with partial_file(path) as partial:
        partial.write_bytes(b"0")


def holds_input(path: FileName, checksums: Collection[str]) -> bool:
    """Whether a file has the checksum of an input, which tells it from whatever folder it is named."""
    try:
        return Path(path).is_file() and checksum(Path(path)) in checksums
    except OSError:  # writing will say what is wrong with the file
        return False


class NotWritten(InputError):
    """The work is done, and its `result` is here, but not all of its files could be written."""

    result: Header
    faults: tuple[InputError, ...]


def write_all(
    result: Header, files: Iterable[tuple[FileName | None, Writer]], earlier: Iterable[InputError] = ()
) -> None:
    """Write each of the files that has a name, also after one has failed.

    A failure, or an `earlier` one, then raises NotWritten. A fault of the program is raised as it is.
    """
    faults, unexpected = list(earlier), []
    for path, write in ((Path(name), write) for name, write in files if name is not None):
        try:
            with writing(path):
                write(path)
        except InputError as error:
            faults.append(error)
        except MemoryError:
            faults.append(InputError("cannot be written (out of memory)", file=path))
        except Exception as error:
            unexpected.append(error)
    if unexpected:
        raise unexpected[0]
    if faults:
        failure = NotWritten(faults[0].cause)
        failure.places, failure.args = faults[0].places, faults[0].args
        failure.result, failure.faults = result, tuple(faults)
        raise failure


def write_calibration(result: Header, out: FileName, instrument: Mapping[str, Any], comment: str) -> None:
    """Write the instrument file of a calibration's `result`."""
    write_all(result, [(out, lambda path: write_instrument(path, instrument, comment))])


def plain_json(data: Mapping[str, Any]) -> str:
    """The JSON of data that are no result, such as what a demo concludes."""
    return json_text(data) + "\n"


def write_plain_json(data: Mapping[str, Any], path: Path) -> None:
    write_whole(path, plain_json(data))
