"""Wyko ASCII: a line of flags, the size, and named blocks, of which one holds the heights.

The first flag gives the layout: 0 for a matrix, 1 for lines of column, row and height, and 2 for lines of
x and y in mm and the height. The second is 0 for heights in waves, and 1 for nanometres. y runs fastest, so
each line of the matrix is one column of the map.
"""

import re
from dataclasses import dataclass, field

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.formats.scans.scan import Scan, check_count, scan_format
from probecast.formats.scans.text.rows import (
    MAX_BYTES,
    PADDING,
    check_header_length,
    drop_markers,
    is_row,
    listed,
    read_rows,
    signed_by,
    text_lines,
    text_scan,
)
from probecast.formats.table.cells import number_in
from probecast.messages import Message, warning

_GAP = r'[\s,;"]+'
_SIGNATURE = re.compile(rf'(?i)[\s,;"]*Wyko\W+ASCII\W+Data\W+File\W+Format(?:{_GAP}(\d){_GAP}(\d)\b)?')
_SIZE = re.compile(rf"(?i)([XY]){_GAP}Size{_GAP}(\d{{1,12}})")
_BLOCK = re.compile(rf"(?P<name>[^\W\d].{{0,40}}?){_GAP}(?P<type>\d+){_GAP}\d+(?:{_GAP}(?P<value>.*))?")
_DATA_LINE = re.compile(r'(?i)[\s,;"]*(?:[-+−.\d]|bad\b|$)')  # the usual ones, which this tells quickly
_ARRAY = "3"  # the type of a block that holds a map
_HEIGHT_BLOCKS = ("rawdata", "raw", "opd", "sampledata")
_USED = ("wavelength", "pixelsize", "aspect", "mult")
_MATRIX, _PIXELS, _MILLIMETRES = "0", "1", "2"
_WAVES, _NANOMETRES = "0", "1"
_ROUNDING, _PITCH_ROUNDING = 1e-4, 0.005  # of the coordinates in mm, and of the pixel size as a share


@dataclass
class _Blocks:
    sizes: dict[str, int] = field(default_factory=dict)
    values: dict[str, tuple[int, str]] = field(default_factory=dict)  # the line and the text of those in use
    maps: list[tuple[str, list[int]]] = field(default_factory=list)  # each one's name, and its lines' indices
    unused: list[str] = field(default_factory=list)
    strange: list[str] = field(default_factory=list)  # lines that are no blocks

    def number(self, name: str, default: float | None = None) -> float:
        if _key(name) not in self.values:
            if default is None:
                raise InputError(f"the header lacks {name}")
            return default
        line, text = self.values[_key(name)]
        value = number_in(text)
        if value is None or not value > 0:
            raise InputError(f"{name} is {text!r:.30}, but must be a number above zero", line=line)
        return value


def read_wyko_ascii(data: bytes) -> Scan:
    lines = text_lines(data)
    first, flags = next((at, found) for at, line in enumerate(lines) if (found := _SIGNATURE.match(line)))
    layout, unit = flags.groups()
    if layout not in (_MATRIX, _PIXELS, _MILLIMETRES) or unit not in (_WAVES, _NANOMETRES):
        raise InputError(
            "the flags for the layout (0, 1 or 2) and the unit (0 or 1) are not known", line=first + 1
        )
    blocks, messages = _blocks(lines, first), list[Message]()
    if blocks.sizes.keys() != {"X", "Y"}:
        raise InputError("the header lacks X Size or Y Size")
    shape = blocks.sizes["X"], blocks.sizes["Y"]
    check_count(*shape)
    pitch = blocks.number("Pixel_size"), blocks.number("Pixel_size") * blocks.number("Aspect", 1)
    indices = _height_lines(blocks, messages)
    if layout == _MATRIX:
        heights, origin = _matrix(lines, indices, shape), (0.0, 0.0)
    else:
        heights, origin = _triplets(lines, indices, shape, pitch if layout == _MILLIMETRES else None)
    messages += drop_markers(heights)
    multiplier = blocks.number("Mult", 1)
    if unit == _WAVES:
        nanometres = blocks.number("Wavelength") / multiplier
        notes = [f"units: waves, of {nanometres:.7g} nm (Wavelength over Mult)"]
    else:
        nanometres, notes = 1.0, ["units: nm (stated in the file)"]
        if multiplier != 1:
            text = f"Mult is {multiplier:g}, and is passed over, since the heights are in nm already"
            messages.append(warning("header-ignored", text))
    if blocks.unused:
        notes.append(f"passed over: {listed(blocks.unused)}")
    if blocks.strange:
        messages.append(warning("header-ignored", f"passed over, as no block: {listed(blocks.strange)}"))
    return text_scan(
        "Wyko ASCII", heights.T * (nanometres * 1e-6), pitch, origin, messages=messages, notes=notes
    )


def _key(name: str) -> str:
    return re.sub(r"[\W_]+", "", name).lower()


def _blocks(lines: list[str], first: int) -> _Blocks:
    blocks, count = _Blocks(), 0
    current: list[int] | None = None  # the lines of the map that is being read
    for at, line in enumerate(lines):
        if current is not None and (_DATA_LINE.match(line) or is_row(line)):
            if line.strip(' "'):
                current.append(at)
            continue
        text = line.strip(PADDING)[:500]
        if not text or at == first or _key(text) == "blocknametypelengthvalue":
            continue
        count += 1
        check_header_length(count)
        if size := _SIZE.fullmatch(text):
            blocks.sizes[size[1].upper()] = int(size[2])
        elif not (block := _BLOCK.fullmatch(text)):
            blocks.strange.append(text)
        elif block["type"] == _ARRAY:
            current = []
            blocks.maps.append((block["name"], current))
        elif _key(block["name"]) in _USED:
            value = block["value"] or ""
            if blocks.values.setdefault(_key(block["name"]), (at + 1, value))[1] != value:
                raise InputError(f"{block['name']} is given twice, with different values", line=at + 1)
        else:
            blocks.unused.append(block["name"])
    return blocks


def _height_lines(blocks: _Blocks, messages: list[Message]) -> list[int]:
    names = [name for name, _ in blocks.maps]
    heights = [(name, indices) for name, indices in blocks.maps if _key(name) in _HEIGHT_BLOCKS]
    if not heights:
        cause = f"it holds only {listed(names)}" if names else "the file may be cut short"
        raise InputError(f"no block of heights, such as RAW_DATA; {cause}")
    if len(heights) > 1:
        messages.append(
            warning("layers-ignored", f"read {heights[0][0]}, the first of {len(heights)} maps of heights")
        )
    blocks.unused[:0] = [name for name in names if _key(name) not in _HEIGHT_BLOCKS]
    return heights[0][1]


def _counted(lines: list[str], indices: list[int], count: int) -> list[int]:
    """The `count` lines of the map. Lines of empty cells are missing points only if the count needs them."""
    if len(indices) > count:
        filled = [at for at in indices if lines[at].strip(PADDING)]
        is_padded_below = not any(lines[at].strip(PADDING) for at in indices[count:])
        indices = indices[:count] if is_padded_below and len(filled) != count else filled
    if len(indices) != count:
        cut = "the file is cut short: " if len(indices) < count else ""
        raise InputError(
            f"{cut}X Size and Y Size need {count:,} lines of heights, and {len(indices):,} follow"
        )
    return indices


def _matrix(lines: list[str], indices: list[int], shape: tuple[int, int]) -> Floats:
    return read_rows(lines, _counted(lines, indices, shape[0])).matrix(shape[1])


def _triplets(
    lines: list[str], indices: list[int], shape: tuple[int, int], pitch: tuple[float, float] | None
) -> tuple[Floats, tuple[float, float]]:
    """The heights (columns, rows) and the origin. With a `pitch`, the lines give millimetres, and else pixels.

    The coordinates are rounded too coarsely to place a point, so its line does, and they only check that.
    """
    indices = _counted(lines, indices, shape[0] * shape[1])
    rows = read_rows(lines, indices).matrix(3)
    moved = rows[:, :2] - rows[0, :2]
    is_y_fastest = not np.abs(moved[: shape[1], 0]).max() > np.abs(moved[: shape[1], 1]).max()
    order = "C" if is_y_fastest else "F"
    nodes = np.column_stack([each.ravel(order) for each in np.indices(shape)])  # type: ignore[arg-type]
    expected = nodes * (pitch or (1, 1))
    slack = _ROUNDING + _PITCH_ROUNDING * expected if pitch else 0
    is_placed = (np.abs(moved - expected) <= slack).all(axis=1)
    if not is_placed.all():
        raise InputError(
            "x and y do not follow the grid of X Size, Y Size and Pixel_size",
            line=indices[is_placed.argmin()] + 1,
        )
    heights = np.empty(shape)
    heights[nodes[:, 0], nodes[:, 1]] = rows[:, 2]
    return heights, (rows[0, 0], rows[0, 1]) if pitch else (0.0, 0.0)


WYKO_ASCII = scan_format(
    "Wyko ASCII", (), signed_by(_SIGNATURE), lambda data, _: read_wyko_ascii(data), most_bytes=MAX_BYTES
)
