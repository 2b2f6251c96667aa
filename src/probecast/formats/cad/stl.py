"""STL meshes, binary or as text. The normals in the file are not used, since many programs leave them zero."""

import re
from array import array

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError, located
from probecast.files import File, Peek, decode, read_bytes
from probecast.formats.format import Format
from probecast.formats.signatures import is_text, named
from probecast.units import LARGEST, factor

MOST_TRIANGLES, MOST_BYTES = 5_000_000, 600_000_000
_TITLE, _HEADER = 80, 84  # bytes; the count of triangles follows the title
_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_PEEKED = 2000  # bytes, which show whether a file is text
_START = re.compile(r"\s*solid\b[^\n]*\s*(?:facet\s+normal|endsolid)", re.IGNORECASE)
_VERTEX = r"\s+vertex\s+(\S+)\s+(\S+)\s+(\S+)"
# A facet, or the line that begins or ends a solid.
_ITEM = re.compile(
    rf"\s*(?:facet\s+normal(?:\s+\S+){{3}}\s+outer\s+loop{_VERTEX * 3}\s+end\s*loop\s+end\s*facet"
    r"|(end ?)?solid\b[^\n]*)",
    re.IGNORECASE,
)


def read_stl(file: File, units: str | None = None) -> Floats:
    """The triangles' corners (m, 3, 3) in mm. The file has no unit, so it is taken in `units`, or else in mm."""
    scale = factor(units or "mm")
    data = read_bytes(file, MOST_BYTES)
    with located(file), np.errstate(all="ignore"):
        count = int.from_bytes(data[_TITLE:_HEADER], "little")
        # A binary file may start with "solid" too, but no text has the length that its count asks for.
        is_binary = len(data) == _HEADER + count * _RECORD.itemsize or not is_text(Peek("", data[:_PEEKED]))
        corners = scale * (_of_binary(data, count) if is_binary else _of_text(decode(data)))
        if not len(corners):
            raise InputError("it has no triangles")
        is_usable = (np.abs(corners) <= LARGEST).all(axis=(1, 2))
        if not is_usable.all():
            raise InputError(f"triangle {is_usable.argmin() + 1} has a corner that is not a usable number")
    return corners


def _check_count(count: int) -> None:
    if count > MOST_TRIANGLES:
        raise InputError(
            f"it has more than the limit of {MOST_TRIANGLES:,} triangles; export it more coarsely"
        )


def _of_binary(data: bytes, count: int) -> Floats:
    if len(data) < _HEADER:
        raise InputError("it is cut short within its header")
    held = (len(data) - _HEADER) // _RECORD.itemsize
    if held < count:
        raise InputError(
            f"it is cut short, or is no STL file: it has room for {held:,} of its {count:,} triangles"
        )
    if data[_HEADER + count * _RECORD.itemsize :].strip(b"\0\x1a\r\n "):
        raise InputError(f"it has data beyond the {count:,} triangles that it says it has; export it again")
    _check_count(count)
    return np.frombuffer(data, _RECORD, count, _HEADER)["corners"].astype(float)


def _of_text(text: str) -> Floats:
    values, place, is_ended = array("d"), 0, False
    while item := _ITEM.match(text, place):
        is_ended = item[10] is not None
        if item[1] is not None:
            try:
                # A program may write the decimal comma of its user's language; nothing else has a comma here.
                values.extend([float(word.replace(",", ".")) for word in item.groups()[:9]])
            except ValueError:
                raise InputError(
                    f"the facet at line {_line(text, place)} has a vertex that is no number"
                ) from None
            _check_count(len(values) // 9)
        place = item.end()
    if rest := text[place:].strip("\0\x1a \t\n"):
        cause = (
            "is not a facet with three vertices"
            if "endsolid" in rest.lower() or not place
            else "is cut short"
        )
        raise InputError(f"what starts at line {_line(text, place)} {cause}: {rest[:40]!r}")
    if not is_ended:
        raise InputError("it is cut short: it does not end with endsolid")
    return np.array(values).reshape(-1, 3, 3)


def _line(text: str, place: int) -> int:
    """The number of the first line from `place` on that is not blank."""
    rest = text[place:]
    return text.count("\n", 0, place + len(rest) - len(rest.lstrip())) + 1


_is_named_binary = named(".stl")

STL = Format(
    name="an STL mesh",
    holds="model",
    suffixes=(".stl",),
    matches=lambda seen: bool(_START.match(seen.text)) or _is_named_binary(seen),
    read=lambda file, options: read_stl(file, options.units or options.default_units),
)
