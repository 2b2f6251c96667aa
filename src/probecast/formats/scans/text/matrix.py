"""A matrix of heights under a header: Keyence's CSV, Gwyddion's text export, and their like.

Each line is a row along x, and the first lies at y = 0.
"""

import math
import re

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.errors import InputError
from probecast.files import File, peek
from probecast.formats.format import ReadOptions, units_conflict
from probecast.formats.scans.scan import NO_HEIGHT, Scan, check_count, scan_format
from probecast.formats.scans.text.header import Extent, Header, millimetres
from probecast.formats.scans.text.recognition import WIDEST_POINTS, is_labelled_row, may_be_matrix, verdict
from probecast.formats.scans.text.rows import (
    MAX_BYTES,
    PADDING,
    check_header_length,
    drop_markers,
    is_row,
    listed,
    read_rows,
    text_lines,
    text_scan,
)
from probecast.formats.table.cells import number_in
from probecast.messages import Message, warning
from probecast.units import factor

_AGREEMENT = 0.005  # of two statements of one length, which may be rounded to three digits
_SQUARE = 0.002  # how closely the sides of a square pixel agree, from sizes of four digits
_HEIGHT_OUTPUTS = ("height", "höhe", "高さ")
# Names of header lines that are not understood, but may change what the numbers mean.
_MULTIPLIES = re.compile(r"scal|factor|faktor|mult|gain|bit2|^z(?:step|res|incr|cal|pitch)")
_MAY_MATTER = re.compile(
    rf"{_MULTIPLIES.pattern}|unit|offset|origin|invert|flip|mirror|rotat|transpos|skip|thin|invalid|void|aspect"
    r"|spacing|abstand|pitch|binning|decimat"
)
_UNIT_WORD = re.compile(r"(?i)(?<![^\W\d])(?:[nuµμm]m|inch(?:es)?|microns?|\w*met(?:er|re)s?)\b")


def read_matrix(data: bytes, options: ReadOptions) -> Scan:
    lines, messages = text_lines(data), list[Message]()
    header, indices = _sort_lines(lines, messages)
    _check_channel(header, messages)
    decimal_commas = any(re.search(r'[;\t" ]-?\d+,\d+[;\t" ]', lines[at][:1000]) for at in indices[:50])
    stated = {
        axis: [
            (kind, extent)
            for kind in ("count", "pitch", "size")
            for extent in header.extents(kind, axis, decimal_commas=decimal_commas)
        ]
        for axis in "xy"
    }
    columns, rows = (_agreed([each for _, each in stated[axis] if each.is_count]) for axis in "xy")
    values = _values(lines, indices, columns, rows, messages)
    (across, x_note), (down, y_note) = (
        _pitch(axis, stated[axis], count) for axis, count in zip("xy", values.shape[::-1], strict=True)
    )
    if columns is None or rows is None:
        _refuse_coordinates(values, (across, down))
    if x_note and y_note and not (columns and rows) and not math.isclose(across, down, rel_tol=_SQUARE):
        text = (
            f"the stated size gives pixels of {1e3 * across:.4g} x {1e3 * down:.4g} µm; if they should be square, "
            "rows or columns were lost, and the scale is wrong"
        )
        messages.append(warning("matrix-stretched", text))
    if marker := header.first("missing"):
        values[values == number_in(marker.value)] = np.nan
    messages += drop_markers(values)
    messages += _range_differs(header, values)
    scale, unit_note = _height_unit(header, options)
    notes = [unit_note, *filter(None, (x_note, y_note)), *_passed_over(header, messages)]
    if channel := header.first("channel"):
        notes.insert(0, f"channel: {channel.value:.60}")
    name = "Keyence CSV" if header.is_keyence else "Gwyddion text" if header.is_gwyddion else "height matrix"
    if columns is None and not header.is_gwyddion and values.shape[1] <= WIDEST_POINTS:
        notes.append("every number is a height; if the columns are coordinates, name them with `columns`")
    return text_scan(name, values * scale, (across, down), messages=messages, notes=notes)


def _sort_lines(lines: list[str], messages: list[Message]) -> tuple[Header, list[int]]:
    """The header, with any lines below the matrix, and the indices of the matrix's lines, empty rows included."""
    header, indices, texts = Header(), list[int](), list[int]()
    has_started = False
    for at, line in enumerate(lines):
        if not line.strip(PADDING):
            if line.strip(' "'):
                indices.append(at)
        elif is_row(line) or is_labelled_row(line):
            has_started = True
            indices.append(at)
        elif has_started:
            texts.append(at)
        else:
            indices.clear()  # those were the header's own empty lines
            header.add(at + 1, line)
        check_header_length(len(texts))
    if not has_started:
        raise InputError("no rows of heights follow the header; the file may be cut short")
    last = next(at for at in reversed(indices) if lines[at].strip(PADDING))
    for at in texts:
        alone = Header()
        alone.add(at + 1, lines[at])
        if at < last and alone.entries:
            messages.append(
                warning("layers-ignored", f"read the first matrix; another starts at line {at + 1}")
            )
            break
        if at < last and not lines[at].lstrip(PADDING).startswith(("#", "%", "!", "//")):
            raise InputError(f"expected a row of heights, not {lines[at].strip()!r:.50}", line=at + 1)
        header.add(at + 1, lines[at])
    else:
        at = min((at for at in texts if at > last), default=len(lines))
    return header, [index for index in indices if index < at]


def _check_channel(header: Header, messages: list[Message]) -> None:
    output, channel = header.first("output"), header.first("channel")
    if output and not output.value.casefold().startswith(_HEIGHT_OUTPUTS):
        raise output.error("these are no heights; export the height data")
    if channel and NO_HEIGHT.search(channel.value):
        messages.append(warning("channel-doubtful", f"the channel {channel.value!r:.60} may hold no heights"))


def _agreed(extents: list[Extent]) -> Extent | None:
    """The first of several statements of one figure, which must agree."""
    for other in extents[1:]:
        if not math.isclose(other.value, extents[0].value, rel_tol=0 if other.is_count else _AGREEMENT):
            raise other.entry.error(f"line {extents[0].entry.line} says otherwise")
    return extents[0] if extents else None


def _values(
    lines: list[str], indices: list[int], columns: Extent | None, rows: Extent | None, messages: list[Message]
) -> Floats:
    """The numbers (rows, columns) as they are written, checked against the stated counts."""
    if columns and rows:
        check_count(int(columns.value), int(rows.value))
    read = read_rows(lines, indices)
    # A spreadsheet pads every line to the longest, so the cells that are empty in all rows do not count.
    longest = int(read.filled.max())
    usual = int(np.median(read.lengths[read.filled > 0]))
    if columns and not min(longest, usual) <= columns.value <= usual:
        raise columns.entry.error(f"the rows have {min(longest, usual)} values")
    values = read.matrix(int(columns.value) if columns else min(longest, usual))
    filled = np.flatnonzero(read.filled)
    if rows and len(filled) == rows.value:
        return values[filled]
    if rows:
        # Of the empty rows at the ends, those that the count does not need are blank lines.
        end = max(filled[-1] + 1, int(rows.value))
        if not filled[-1] - filled[0] < rows.value <= len(values):
            count = len(values) if len(values) < rows.value else filled[-1] - filled[0] + 1
            cut = "; the file may be cut short" if count < rows.value else ""
            raise rows.entry.error(f"{count} rows follow{cut}")
        return values[end - int(rows.value) : end]
    return _without_blank_lines(values, read.lines, filled, messages)


def _without_blank_lines(
    values: Floats, lines: Integers, filled: Integers, messages: list[Message]
) -> Floats:
    """The rows of a matrix that does not say how many it has. Its empty rows count only if it has other holes."""
    gaps = np.diff(lines[filled])
    if not gaps.size or gaps.min() == gaps.max():
        return values[filled]
    line = lines[filled[gaps.argmax()]] + 1
    has_empty_rows = filled[-1] - filled[0] >= len(filled)
    if has_empty_rows and np.isnan(values[filled]).any():
        text = f"empty lines, such as line {line}, are read as rows of missing points"
        values = values[filled[0] : filled[-1] + 1]
    else:
        text = f"the rows above and below line {line} are read as neighbours in one matrix"
        values = values[filled]
    messages.append(
        warning("matrix-interrupted", f'{text}; a line such as "# Rows: {len(values)}" confirms it')
    )
    return values


def _pitch(axis: str, stated: list[tuple[str, Extent]], count: int) -> tuple[float, str]:
    """The pitch along one axis in millimetres, and a note if it comes from the size."""
    pitch, size = (
        _agreed([each for kind, each in stated if kind == wanted and not each.is_count])
        for wanted in ("pitch", "size")
    )
    if pitch is None and size is None:
        raise InputError(f'the header gives no pitch along {axis}; add a line such as "# Pitch: 2.5 um"')
    if pitch is None:
        assert size is not None
        return size.value / count, f"pitch {axis}: the stated {size.value:.6g} mm over {count} points"
    # A size may span the pixels' edges or their middles.
    spans = (count * pitch.value, (count - 1) * pitch.value)
    if size and not any(math.isclose(size.value, span, rel_tol=_AGREEMENT) for span in spans):
        raise size.entry.error(
            f"{count} points at the pitch of line {pitch.entry.line} span {spans[0]:.6g} mm"
        )
    return pitch.value, ""


def _refuse_coordinates(values: Floats, pitch: tuple[float, float]) -> None:
    """Refuse a first row or column that counts the others, or steps by the pitch, while its neighbour does not."""
    for name, lines, step in (("row", values, pitch[0]), ("column", values.T, pitch[1])):
        if len(lines) < 2 or lines.shape[1] < 4:
            continue
        first, second = np.abs(np.diff(lines[:2, 1:]))  # the corner may hold anything
        steps = (1.0, step, step * 1e3, step * 1e6, step * 1e-3)
        is_axis = any(np.allclose(first, each, rtol=0.05, atol=0) for each in steps)
        if is_axis and not np.allclose(second, second.mean(), rtol=0.1, atol=1e-9 * first[0]):
            raise InputError(
                f"the first {name} steps evenly, as coordinates do; delete it, or if it holds heights, "
                f'add the lines "# Columns: {values.shape[1]}" and "# Rows: {values.shape[0]}" above the matrix'
            )
        if is_axis and not second.any():
            raise InputError(f"the first {name} steps evenly, as coordinates do; delete it")


def _range_differs(header: Header, values: Floats) -> list[Message]:
    """A warning if the heights leave the range that the header states, as after a lost decimal mark."""
    ends = [number_in(entry.value) for role in ("lowest", "highest") if (entry := header.first(role))]
    finite = values[np.isfinite(values)]
    if len(ends) < 2 or ends[0] is None or ends[1] is None or not finite.size:
        return []
    slack = 0.01 * abs(ends[1] - ends[0])
    if ends[0] - slack <= finite.min() and finite.max() <= ends[1] + slack:
        return []
    text = (
        f"the heights run from {finite.min():g} to {finite.max():g}, but the header says {ends[0]:g} to "
        f"{ends[1]:g}; the file was changed after its export"
    )
    return [warning("header-disagrees", text)]


def _height_unit(header: Header, options: ReadOptions) -> tuple[float, str]:
    """What one of the file's numbers is in millimetres, and a note that says why."""
    sizes = []
    if conversion := header.first("to metres"):
        sizes.append((Extent(1e3 * conversion.number(), False, conversion), f"{conversion.value} m"))
    for entry in header.entries.get("unit", ()):
        unit = entry.value or entry.unit
        if size := millimetres(unit):
            sizes.append((Extent(size, False, entry), unit))
        elif not conversion:
            raise entry.error("the values are in no unit of length; export the heights")
    stated = _agreed([size for size, _ in sizes])
    if stated is None and options.units is None:
        raise InputError(
            'the header gives no unit for the heights; add a line such as "# Units: um", '
            "or if the numbers are the coordinates of points, name their `columns`"
        )
    if stated is None:
        return factor(str(options.units)), f"units: {options.units} (as asked)"
    if options.units and not math.isclose(factor(options.units), stated.value):
        raise units_conflict(sizes[0][1], options.units)
    return stated.value, f"units: {sizes[0][1]} (stated in the file)"


def _passed_over(header: Header, messages: list[Message]) -> list[str]:
    """The note on the lines that are not used. Those that may matter get a warning, or are refused."""
    doubtful, harmless = [], []
    for entry in header.others:
        number = number_in(entry.value.split(maxsplit=1)[0]) if entry.value else None
        if _MULTIPLIES.search(entry.name) and number not in (None, 1):
            raise entry.error(
                "it is not known whether the numbers must be multiplied by this; export plain heights"
            )
        is_neutral = number == (1 if _MULTIPLIES.search(entry.name) else 0) or not entry.value
        names_unit = _UNIT_WORD.search(entry.text) and not re.search(r"\d", entry.text)
        if names_unit or (_MAY_MATTER.search(entry.name) and not is_neutral):
            doubtful.append(entry.text)
        else:
            harmless.append(entry.text)
    if doubtful:
        text = f"passed over, though it may change what the numbers mean: {listed(doubtful)}"
        messages.append(warning("header-ignored", text))
    return [f"passed over: {listed(harmless)}"] if harmless else []


def matrix_doubt(file: File) -> list[Message]:
    """The warning for a table of points that may as well be a matrix of heights."""
    if not may_be_matrix(peek(file)) or verdict(file) != "possible":
        return []
    text = (
        "read as points, though its header gives a pitch or a size; if every number is a height, "
        'add lines that count its columns and its rows, such as "# Columns: 3" and "# Rows: 40"'
    )
    return [warning("matrix-or-points", text, file=file)]


def _confirms(file: File, as_table: bool) -> bool:
    return verdict(file) in (("stated",) if as_table else ("stated", "likely"))


HEIGHT_MATRIX = scan_format(
    "a matrix of heights",
    (),
    may_be_matrix,
    read_matrix,
    has_unit=False,
    most_bytes=MAX_BYTES,
    confirms=_confirms,
    signed=False,
)
