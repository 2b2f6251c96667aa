"""Reading and writing files so that a failure is one message and never a half-written file."""

import codecs
import csv
import hashlib
import io
import os
import sys
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path, PurePath
from typing import Any, Protocol, TypeGuard, runtime_checkable

from probecast.errors import InputError

_PEEK = 4096  # bytes
# What Windows, Office and macOS leave in folders, in lower case.
_SYSTEM_NAMES = (
    "thumbs.db", "ehthumbs.db", "desktop.ini", "$recycle.bin", "system volume information", "__macosx",
)  # fmt: skip
_SYSTEM_STARTS = (".", "~$")


@dataclass(frozen=True)
class MemoryFile:
    """The content of a file that the user has opened, or of a table that is held in Python, as CSV."""

    name: str
    data: bytes = field(repr=False)
    from_table: bool = False

    @property
    def suffix(self) -> str:
        return PurePath(self.name).suffix

    def __str__(self) -> str:
        return self.name


File = Path | MemoryFile
FileName = str | os.PathLike[str]


@runtime_checkable
class OpenFile(Protocol):
    def read(self) -> bytes | str: ...


@runtime_checkable
class DataFrame(Protocol):
    """What is used of a pandas DataFrame or Series, so that pandas need not be installed."""

    @property
    def index(self) -> Any: ...

    @property
    def to_csv(self) -> Any: ...

    @property
    def copy(self) -> Any: ...

    @property
    def equals(self) -> Any: ...


def is_file(given: object) -> TypeGuard[FileName | MemoryFile | OpenFile | DataFrame]:
    """Whether `as_file` takes it."""
    return isinstance(given, str | os.PathLike | MemoryFile | DataFrame | OpenFile)


def as_file(given: FileName | MemoryFile | OpenFile | DataFrame) -> File:
    """A path, or the content of what is no path. A DataFrame becomes CSV, so that it is read as its file would be."""
    if isinstance(given, MemoryFile):
        return given
    if isinstance(given, str | os.PathLike):
        return Path(given)
    if isinstance(given, DataFrame):
        return MemoryFile("DataFrame", _csv_of(given).encode(errors="replace"), from_table=True)
    if not isinstance(given, OpenFile):
        raise InputError(f"expected a file or its name, not {given!r:.60}")
    return _content_of(given)


def _csv_of(frame: DataFrame) -> str:
    """The frame with a row for each level of its headings, and with its index if that has a name."""
    labels = getattr(frame, "columns", [getattr(frame, "name", None)])
    levels = [label if isinstance(label, tuple) else (label,) for label in labels]
    has_names = any(name is not None for name in frame.index.names)  # then the index is data too
    text = io.StringIO()
    if any(isinstance(heading, str) for label in levels for heading in label):
        index_names = list(frame.index.names) if has_names else []
        first, *others = zip(*levels, strict=True)
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow([*index_names, *first])
        for row in others:
            # pandas reads an empty cell of such a row as "Unnamed: ...".
            cells = ("" if str(cell).startswith("Unnamed: ") else cell for cell in row)
            writer.writerow([*[""] * len(index_names), *cells])
    frame.to_csv(text, index=has_names, header=False, lineterminator="\n")
    return text.getvalue()


def is_from_table(file: File) -> bool:
    """Whether the file stands for a DataFrame or an array."""
    return isinstance(file, MemoryFile) and file.from_table


def _content_of(stream: OpenFile) -> MemoryFile:
    named = getattr(stream, "name", None)
    name = PurePath(named).name if isinstance(named, str) else "open file"
    try:
        start = stream.tell() if isinstance(stream, io.IOBase) and stream.seekable() else None
        content = stream.read()
        if start is not None and isinstance(stream, io.IOBase):
            stream.seek(start)  # so that it can be given again
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read ({error})", file=name) from None
    return MemoryFile(name, content.encode(errors="replace") if isinstance(content, str) else bytes(content))


@dataclass(frozen=True)
class Peek:
    """What a file's format is told by."""

    suffix: str  # in lower case
    head: bytes = b""
    tail: bytes = b""  # where a zip archive lists its members

    @cached_property  # every text format asks for it
    def text(self) -> str:
        return decode(self.head)


def peek(file: File) -> Peek:
    """The file's first and last bytes. One that cannot be read has none: reading it will say why."""
    suffix = file.suffix.lower()
    if isinstance(file, MemoryFile):
        return Peek(suffix, file.data[:_PEEK], file.data[-_PEEK:])
    try:
        if not file.is_file():
            return Peek(suffix)
        with file.open("rb") as stream:
            head = stream.read(_PEEK)
            stream.seek(max(0, file.stat().st_size - _PEEK))
            return Peek(suffix, head, stream.read(_PEEK))
    except (OSError, ValueError):
        return Peek(suffix)


def read_bytes(file: File, limit: int) -> bytes:
    """The whole of a regular, non-empty file of at most `limit` bytes."""
    data = file.data if isinstance(file, MemoryFile) else _read_path(file, limit)
    _check_size(file, len(data), limit)
    if not data:
        raise InputError("the file is empty", file=file)
    return data


def _check_size(file: File, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"larger than the limit of {limit / 1e6:g} MB for this kind of file", file=file)


def _read_path(path: Path, limit: int) -> bytes:
    for output in _OUTPUTS.get():
        if is_same_file(path, output):
            raise _ReadsOutput(output)
    try:
        if path.is_dir():
            raise InputError("this is a folder, not a file", file=path)
        _check_size(path, path.stat().st_size, limit)
        if not path.is_file():
            raise InputError("not a regular file", file=path)
        return path.read_bytes()
    except OSError as error:
        if is_pattern(path):
            cause = "no such file; one file is taken here, so give its name without * or ?"
        elif isinstance(error, FileNotFoundError):
            cause = "no such file"
        else:
            cause = f"cannot be read ({error.strerror})"
        raise InputError(cause, file=path) from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{str(path)!r}: not a file name ({error})") from None


def decode(data: bytes) -> str:
    """Text as editors and spreadsheets save it: UTF-8, UTF-16 or Windows-1252, with any line ends."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", errors="replace")
    elif data[:200].count(0) > len(data[:200]) // 3:
        text = data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", errors="replace")
    else:
        try:
            text = data.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def checksums(files: Iterable[File], folder: Path = Path()) -> dict[str, str]:
    """The checksum of each file that exists, by its name from `folder`."""
    found = (file for file in files if isinstance(file, MemoryFile) or file.is_file())
    return {
        file.name if isinstance(file, MemoryFile) else name_from(folder, file): checksum(file)
        for file in found
    }


def numbered(files: Sequence[File]) -> list[File]:
    """The files, with a number in the name of each that is in memory and shares its name with another."""
    names = [file.name for file in files]
    return [
        replace(file, name=f"{number}. {file.name}")
        if isinstance(file, MemoryFile) and names.count(file.name) > 1
        else file
        for number, file in enumerate(files, 1)
    ]


def saved_beside(path: Path, file: MemoryFile, number: int) -> Path:
    """Where the `number`th of the files in memory is saved, for the task file at `path` to name it."""
    return path.with_name(f"{path.stem}-data-{number}{'.csv' if file.from_table else file.suffix}")


def folder_of(file: File) -> Path:
    """Where the files lie that `file` names. For one in memory, that is the working folder."""
    return file.parent if isinstance(file, Path) else Path()


def identity(file: File) -> str:
    """A text that is the same for two names of one file."""
    return file.name if isinstance(file, MemoryFile) else str(file.resolve())


def is_same_file(one: Path, other: Path) -> bool:
    """Whether two paths lead to one file, through any links and spellings of the case. It need not exist yet."""
    return _file_key(one) == _file_key(other)


def _file_key(path: Path) -> object:
    with suppress(OSError, ValueError):
        status = os.stat(path)
        if status.st_ino:  # some network drives give every file the number 0
            return status.st_dev, status.st_ino
    try:
        name = os.path.normcase(os.path.realpath(path))
    except (OSError, ValueError):
        return path
    return name.casefold() if sys.platform == "darwin" else name


def is_system_file(path: Path) -> bool:
    """Whether the file is hidden, or is one that the system or Office has left beside the user's."""
    return path.name.startswith(_SYSTEM_STARTS) or path.name.lower() in _SYSTEM_NAMES


def is_pattern(path: Path) -> bool:
    """Whether a name has wildcards, and is no file's own. cmd and PowerShell pass them on as they are."""
    name = str(path).removeprefix("\\\\?\\")  # the start of a long path on Windows
    return ("*" in name or "?" in name) and not os.path.lexists(path)


def name_from(folder: Path, path: Path) -> str:
    """How a file in `folder` names `path`."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # on another drive
        return path.absolute().as_posix()


def checksum(file: File) -> str:
    """SHA-256, in hexadecimal."""
    if isinstance(file, MemoryFile):
        return hashlib.sha256(file.data).hexdigest()
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


class _ReadsOutput(Exception):
    """It is no InputError, so that no reader takes it for a fault of the file and goes on without it."""


_OUTPUTS: ContextVar[tuple[Path, ...]] = ContextVar("outputs", default=())


@contextmanager
def never_reading(outputs: Iterable[FileName | None]) -> Iterator[None]:
    """Refuse an output as soon as the work inside reads it. That finds the inputs which only other files name."""
    existing = (Path(output) for output in outputs if output is not None and os.path.isfile(output))
    token = _OUTPUTS.set((*_OUTPUTS.get(), *existing))
    try:
        yield
    except _ReadsOutput as found:
        raise output_is_input(found.args[0]) from None
    finally:
        _OUTPUTS.reset(token)


def output_is_input(path: Path) -> InputError:
    return InputError("this file is an input or another output; give another name", file=path)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """A context in which the system's refusal to write `path` becomes one message."""
    if "\0" in str(path):
        raise InputError(f"{str(path)!r:.60} is not a file name")
    try:
        if path.is_dir():
            raise InputError("this is a folder; give a file name", file=path)
        if not path.parent.is_dir():
            raise InputError(f"cannot be written (the folder {path.parent} does not exist)", file=path)
        yield
    except OSError as error:
        # Windows refuses a file that another program holds open just as one that is protected.
        may_be_open = isinstance(error, PermissionError) and os.path.isfile(path)
        advice = "; if it is open in another program, such as Excel, close it" if may_be_open else ""
        raise InputError(f"cannot be written ({error.strerror or error}){advice}", file=path) from None


@contextmanager
def partial_file(path: Path) -> Iterator[Path]:
    """A new name beside the file that `path` leads to, and so on its drive. Nothing is left under that name."""
    partial = path.resolve().with_name(f".{uuid.uuid4().hex[:16]}.part")
    try:
        yield partial
    finally:
        with suppress(OSError):
            partial.unlink()


def write_whole(path: Path, content: str | bytes) -> None:
    """Write a file whole or not at all, even when interrupted."""
    data = content.encode() if isinstance(content, str) else content
    with writing(path):
        if path.exists() and not path.is_file():  # a device or a pipe must not be replaced
            path.write_bytes(data)
            return
        with partial_file(path) as partial:
            partial.write_bytes(data)
            os.replace(partial, path.resolve())
