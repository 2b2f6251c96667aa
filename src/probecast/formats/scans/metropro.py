"""Zygo MetroPro: a big-endian header, intensity frames, then phases as 32-bit integers."""

import struct

import numpy as np

from probecast.errors import InputError
from probecast.formats.scans.scan import Scan, block, check_count, height_map, scan_format
from probecast.messages import warning

SIGNATURES = (b"\x88\x1b\x03\x6f", b"\x88\x1b\x03\x70", b"\x88\x1b\x03\x71")
_SHORTEST_HEADER = 834
_STEPS_PER_FRINGE = {0: 4096, 1: 32768, 2: 131072}
_MISSING_FROM = 2_147_483_640


def read_metropro(data: bytes) -> Scan:
    block(data, 0, "u1", _SHORTEST_HEADER)  # raises the error if the header is cut short
    (header_bytes,) = struct.unpack_from(">I", data, 6)
    intensity_bytes, columns, rows, phase_bytes = struct.unpack_from(">I4xHHI", data, 60)
    scale, wavelength, obliquity, pixel = struct.unpack_from(">ff4xf4xf", data, 164)
    resolution, inverted = struct.unpack_from(">h12xh", data, 218)
    count = check_count(columns, rows)
    step = scale * obliquity * wavelength * 1e3 / _STEPS_PER_FRINGE.get(resolution, np.nan)
    if header_bytes < _SHORTEST_HEADER or phase_bytes != 4 * count or not 0 < abs(step) < np.inf:
        raise InputError("the header is damaged: its sizes or its scale of heights make no sense")
    if pixel == 0:
        raise InputError(
            "the file has no pixel size; calibrate the lateral scale in MetroPro and save it again"
        )
    phases = block(data, header_bytes + intensity_bytes, ">i4", count).reshape(rows, columns)
    heights = phases * (-step if inverted else step)
    heights[phases >= _MISSING_FROM] = np.nan
    text = "the header marks the data as inverted, so the heights' sign is changed"
    warnings = (warning("heights-inverted", text),) if inverted else ()
    return Scan(height_map(heights, (pixel * 1e3, pixel * 1e3)), None, "Zygo MetroPro", warnings)


METROPRO = scan_format(
    "Zygo MetroPro", (), lambda seen: seen.head.startswith(SIGNATURES), lambda data, _: read_metropro(data)
)
