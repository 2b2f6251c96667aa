"""Ways to tell a format from a file's first bytes, or from a closer look."""

import io
import re
from collections.abc import Callable
from typing import IO

from probecast.files import File, MemoryFile, Peek

Test = Callable[[Peek], bool]

OLE_SIGNATURE = b"\xd0\xcf\x11\xe0"  # the container of older Office files, among others
TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_CONTROL = re.compile(r"[\0-\x08\x0e-\x19]")
_MOST_CONTROL_CHARACTERS = 2  # a text file may hold a stray one


def is_text(seen: Peek) -> bool:
    """Whether the first bytes are text. Binary data with many zeros would pass for UTF-16 in another script."""
    text = seen.text.rstrip("\x1a\0")
    if 0 in seen.head[:200] and 2 * len(text.encode("ascii", errors="ignore")) <= len(text):
        return False
    return not is_binary(text)


def is_binary(text: str) -> bool:
    """Whether decoded bytes have more control characters than a text does."""
    return len(_CONTROL.findall(text)) > _MOST_CONTROL_CHARACTERS


def starts(*signatures: bytes) -> Test:
    return lambda seen: seen.head.startswith(signatures)


def binary(*signatures: bytes) -> Test:
    """For signatures that could also start the title of a table."""
    return lambda seen: seen.head.startswith(signatures) and not is_text(seen)


def named(suffixes: str, *signatures: bytes) -> Test:
    """For a binary format whose signature others share, or that has none. A table of that name stays a table."""
    known = suffixes.split()
    return lambda seen: seen.suffix in known and seen.head.startswith(signatures or b"") and not is_text(seen)


def open_binary(file: File) -> IO[bytes]:
    return io.BytesIO(file.data) if isinstance(file, MemoryFile) else file.open("rb")


def opening(file: File, size: int) -> bytes:
    """Up to `size` of the file's first bytes. One that cannot be read has none: reading it will say why."""
    try:
        with open_binary(file) as stream:
            return stream.read(size)
    except OSError:
        return b""
