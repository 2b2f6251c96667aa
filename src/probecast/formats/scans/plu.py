"""Sensofar PLU: a header of 500 bytes, then layers of float32 heights in micrometres."""

import struct

import numpy as np

from probecast.errors import InputError
from probecast.files import Peek
from probecast.formats.scans.scan import Scan, block, check_count, height_map, scan_format
from probecast.messages import warning

_HEADER = 500
_DATE_BYTES = 128  # the header's first field
_PITCH_AT, _KIND_AT, _LAYERS_AT = 404, 428, 489  # offsets in the header
_TOPOGRAPHY = 3  # the kind of measurement that is a height map
_MISSING = 1_000_001


def is_plu(head: bytes) -> bool:
    """Whether the bytes start with a date in a field padded with zeros. The format has no other signature."""
    date, _, padding = head[:_DATE_BYTES].partition(b"\0")
    return len(date) >= 8 and date.isascii() and b":" in date and len(padding) > 32 and not any(padding[-32:])


def read_plu(data: bytes) -> Scan:
    rows, columns = map(int, block(data, _HEADER, "<u4", 2))
    dx, dy = struct.unpack_from("<2f", data, _PITCH_AT)
    (kind,) = struct.unpack_from("<I", data, _KIND_AT)
    if kind != _TOPOGRAPHY:
        raise InputError(f"the measurement is of type {kind}; only topographies (type 3) are read")
    raw = block(data, _HEADER + 8, "<f4", check_count(columns, rows)).reshape(rows, columns)
    heights = raw.astype(float)
    heights[raw == _MISSING] = np.nan
    heights *= 1e-3
    layers = data[_LAYERS_AT]
    warnings = (warning("layers-ignored", f"read the first of {layers} layers"),) if layers > 1 else ()
    return Scan(height_map(heights, (dx * 1e-3, dy * 1e-3)), None, "Sensofar PLU", warnings)


def _matches(seen: Peek) -> bool:
    header = seen.head[:_DATE_BYTES]
    is_undated = seen.suffix == ".plu" and header.count(0) > _DATE_BYTES / 2  # the date may be left empty
    return is_undated or is_plu(header)


PLU = scan_format("Sensofar PLU", (".plu",), _matches, lambda data, _: read_plu(data))
