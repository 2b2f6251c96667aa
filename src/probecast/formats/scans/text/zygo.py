"""Zygo XYZ: a header of numbers, then between two lines of "#" each pixel's column, row and height in µm."""

import re

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.formats.scans.scan import Scan, check_count, scan_format
from probecast.formats.scans.text.rows import (
    MAX_BYTES,
    PADDING,
    check_header_length,
    drop_markers,
    listed,
    read_rows,
    signed_by,
    text_lines,
    text_scan,
)
from probecast.formats.table.cells import number_in
from probecast.messages import Message, warning

_SIGNATURE = re.compile(r"(?i)[\s\",;]*Zygo\W+XYZ\W+Data\W+File\W+Format\W+(\d+)")
# The header's lines are told by how many numbers they hold, since a spreadsheet drops the empty ones.
_WINDOW = 4  # the first column and row, and the numbers of columns and rows
_OPTICS, _PIXEL_SIZE = 8, 6  # that line's count, and where it has the pixel size in metres
_PROCESSING, _DATA_SIGN = 3, 7  # how many lines of numbers later the sign of the data stands, and where
_LEAST_FILL = 0.01  # of the pixels must have a line, where the closing "#" shows that the file is whole


def read_zygo_xyz(data: bytes) -> Scan:
    lines = text_lines(data)
    first, version = next(
        (at, found[1]) for at, line in enumerate(lines) if (found := _SIGNATURE.match(line))
    )
    if version != "1":
        raise InputError(
            f"only format 1 of Zygo XYZ is read, and this is format {version:.20}", line=first + 1
        )
    rules = [at for at, line in enumerate(lines) if "#" in line and at > first and line.strip(PADDING) == "#"]
    if not rules:
        raise InputError('no line "#" ends the header; the file may be cut short')
    check_header_length(rules[0])
    messages = list[Message]()
    window, pixel = _header(lines[first + 1 : rules[0]], messages)
    end = rules[1] if len(rules) > 1 else len(lines)
    indices = [at for at in range(rules[0] + 1, end) if lines[at].strip(PADDING)]
    count = window[2] * window[3]
    if len(indices) < (_LEAST_FILL if len(rules) > 1 else 1) * count:
        raise InputError(
            f"the file is cut short: the header claims {count:,} pixels, and {len(indices):,} follow"
        )
    heights = _placed(read_rows(lines, indices).matrix(3), window, indices)
    if len(indices) < count:
        text = f"{count - len(indices):,} of the header's {count:,} pixels have no line, and count as missing"
        messages.append(warning("points-missing", text))
    messages += drop_markers(heights)
    notes = ["units: µm, as always in this format"]
    if rest := [text for line in (*lines[:first], *lines[end + 1 :]) if (text := line.strip(PADDING + "#"))]:
        messages.append(warning("header-ignored", f"passed over, outside the format's lines: {listed(rest)}"))
    return text_scan("Zygo XYZ", heights * 1e-3, (pixel, pixel), messages=messages, notes=notes)


def _numbers(line: str) -> list[float | None]:
    """The line's words as numbers. Commas separate them, unless something else does."""
    line = line.strip(PADDING)
    words = re.split(r'[\s;"]+' if re.search(r'[\s;"]', line) else ",", line)
    return [number_in(word.rstrip(",")) for word in words if word.strip(",")]


def _header(lines: list[str], messages: list[Message]) -> tuple[list[int], float]:
    """The window of the camera that holds the data, and the pixel size in millimetres."""
    rows = [row for row in map(_numbers, lines) if row and row[0] is not None]
    whole = {
        at: [value for value in row if value is not None] for at, row in enumerate(rows) if None not in row
    }
    window_at = next((at for at, row in whole.items() if at and len(row) == _WINDOW), len(rows))
    optics_at = next((at for at, row in whole.items() if at > window_at and len(row) == _OPTICS), None)
    if optics_at is None or not all(value.is_integer() for value in whole[window_at]):
        raise InputError(
            "the header is damaged: it lacks the size of the map (line 4) or the optics (line 8)"
        )
    window, pixel = [int(value) for value in whole[window_at]], whole[optics_at][_PIXEL_SIZE]
    check_count(*window[2:])
    if pixel == 0:
        raise InputError("the file has no pixel size; calibrate the lateral scale and export it again")
    processing = whole.get(optics_at + _PROCESSING, [])
    if len(processing) > _DATA_SIGN and processing[_DATA_SIGN]:
        text = "the header marks the data as inverted, and the heights are read as written; check their sign"
        messages.append(warning("header-ignored", text))
    return window, pixel * 1e3


def _placed(pixels: Floats, window: list[int], indices: list[int]) -> Floats:
    """The heights (rows, columns) of the lines (column, row, height), which count from the camera's corner."""
    left, top, columns, rows = window
    places = pixels[:, :2] - np.array([left, top], dtype=float)
    is_inside = ((places >= 0) & (places < [columns, rows]) & (places % 1 == 0)).all(axis=1)
    if not is_inside.all():
        cause = f"this is no pixel of the header's {columns} x {rows} from column {left} and row {top}"
        raise InputError(cause, line=indices[is_inside.argmin()] + 1)
    nodes = (places[:, 1] * columns + places[:, 0]).astype(np.int64)
    order = np.argsort(nodes, kind="stable")
    if (repeated := order[1:][np.diff(nodes[order]) == 0]).size:
        raise InputError("this pixel has a height already", line=indices[repeated.min()] + 1)
    heights = np.full(rows * columns, np.nan)
    heights[nodes] = pixels[:, 2]
    return heights.reshape(rows, columns)


ZYGO_XYZ = scan_format(
    "Zygo XYZ", (), signed_by(_SIGNATURE), lambda data, _: read_zygo_xyz(data), most_bytes=MAX_BYTES
)
