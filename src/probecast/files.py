"""Reading and writing files so that a failure is one message and never a half-written file."""

import codecs
import hashlib
import os
import uuid
from pathlib import Path

from probecast.errors import InputError


def read_bytes(path: Path, limit: int) -> bytes:
    """The whole of a regular, non-empty file of at most `limit` bytes."""
    try:
        if path.is_dir():
            raise InputError("this is a folder, not a file", file=path)
        if path.stat().st_size > limit:
            raise InputError(f"larger than the limit of {limit / 1e6:g} MB for this kind of file", file=path)
        if not path.is_file():
            raise InputError("not a regular file", file=path)
        data = path.read_bytes()
    except FileNotFoundError:
        raise InputError("no such file", file=path) from None
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})", file=path) from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{str(path)!r}: not a file name ({error})") from None
    if not data:
        raise InputError("the file is empty", file=path)
    return data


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


def checksum(path: Path) -> str:
    """SHA-256, in hexadecimal."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def check_writable(path: Path) -> None:
    """Refuse an output path before the work that fills it is done."""
    if path.is_dir():
        raise InputError("this is a folder; give a file name", file=path)
    if not path.parent.is_dir():
        raise InputError(f"cannot be written (the folder {path.parent} does not exist)", file=path)


def write_whole(path: Path, content: str | bytes) -> None:
    """Write a file whole or not at all, even when interrupted."""
    check_writable(path)
    data = content.encode() if isinstance(content, str) else content
    target = path.resolve()
    partial = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        if path.exists() and not path.is_file():  # a device or a pipe must not be replaced
            path.write_bytes(data)
            return
        try:
            partial.write_bytes(data)
            os.replace(partial, target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot be written ({error.strerror})", file=path) from None
