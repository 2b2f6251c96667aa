"""From a text export to rows of numbers, and from those to a height map."""

import math
import re
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.errors import InputError
from probecast.files import decode
from probecast.formats.markers import are_markers
from probecast.formats.scans.scan import Scan, height_map
from probecast.formats.signatures import Test
from probecast.formats.table import cells
from probecast.formats.table.dialect import find_separator, split
from probecast.messages import Message, warning

MAX_BYTES = 1_000_000_000
MAX_LINES = 30_000_000
MAX_CELLS = 100_000_000
MAX_LINE_LENGTH = 2_000_000
MAX_HEADER_LINES = 1000
_SIGNED_WITHIN = 20  # lines
PADDING = ' \t,;|"'  # what a spreadsheet puts around a short line
_SAMPLED_LINES, _SAMPLED_LENGTH = 20, 2000  # that tell the separator
_MOST_LISTED, _LONGEST_LISTED = 20, 60  # lines in a message, and characters of each
_NO_DATA = re.compile(r"(?i)no[ \t,;]data")  # a spreadsheet may have cut it into two cells
_SHIFT_JIS_WORD = "キャリブレーション".encode(
    "cp932"
)  # "calibration", in the header of a Japanese Keyence export
_INNER_COMMA = re.compile(r",\d")  # in a line of quoted cells, it may be a decimal mark
_INNER_POINT = re.compile(r"\.\d")
_BOUNDARY = re.compile(r'[\s,;|"]+')


def text_lines(data: bytes) -> list[str]:
    if _SHIFT_JIS_WORD in data[:MAX_LINE_LENGTH]:
        data = data.decode("cp932", errors="replace").encode()
    text = decode(data).lstrip("\ufeff").rstrip("\x1a\0")
    if text.count("\n") > MAX_LINES:
        raise InputError(f"more than the limit of {MAX_LINES:,} lines")
    lines = text.split("\n")
    if max(map(len, lines)) > MAX_LINE_LENGTH:
        raise InputError(f"a line is longer than the limit of {MAX_LINE_LENGTH:,} characters")
    return lines


def signed_by(signature: re.Pattern[str]) -> Test:
    """The test for a format that has a line with this signature near its top."""
    return lambda seen: any(map(signature.match, text_lines(seen.head)[:_SIGNED_WITHIN]))


def check_header_length(count: int) -> None:
    if count > MAX_HEADER_LINES:
        raise InputError(f"more than the limit of {MAX_HEADER_LINES} lines that are no rows of numbers")


def is_row(line: str) -> bool:
    """Whether the line starts with a number or a word for no value, and then has at most a few mistyped cells."""
    start = line.lstrip(PADDING)[:_SAMPLED_LENGTH]
    words = _BOUNDARY.split(_NO_DATA.sub("nan", start).rstrip(PADDING), maxsplit=8)[:8]
    are_values = [cells.is_number(word) or cells.is_missing(word) for word in words]
    if len(words) == 1:  # a rule, such as "---", is no missing value
        return cells.is_number(words[0])
    return are_values[0] and 2 * sum(are_values) > len(words)


def _separator(rows: Sequence[str]) -> str:
    """The separator of a few lines, which are all rows of numbers."""
    pieces = []
    for row in rows:
        # A long line may start with many missing points, so it is shortened around its first number.
        start = max(0, len(row) - len(row.lstrip(PADDING)) - 1)
        piece = _NO_DATA.sub("0", row[start : start + _SAMPLED_LENGTH])
        pieces.append(piece if len(row) - start <= _SAMPLED_LENGTH else piece.rstrip('+-eE."'))
    # A spreadsheet puts a line with spaces into one cell, which it may then quote and pad.
    if find_separator([piece.strip(PADDING) for piece in pieces]) == " " and not any(
        '"' in piece.strip(PADDING) for piece in pieces
    ):
        return " "
    return find_separator(pieces)


@dataclass(frozen=True)
class Rows:
    """Rows of numbers, which may differ in length. A missing value is NaN."""

    values: Floats  # one row after the other, each without the empty cells at its end
    filled: Integers  # how many values each row has
    lengths: Integers  # how many cells, with those empty ones
    lines: Integers  # each row's line in the file, from 1

    def matrix(self, width: int) -> Floats:
        """The rows as (rows, width). Beyond that width a row may have only empty cells."""
        wrong = np.flatnonzero((self.filled > width) | ((self.lengths < width) & (self.filled > 0)))
        if wrong.size:
            at = wrong[0]
            count = self.filled[at] if self.filled[at] > width else self.lengths[at]
            cut = "; the file may be cut short" if count < width and at == len(self.lines) - 1 else ""
            raise InputError(f"expected {width} values, but the line has {count}{cut}", line=self.lines[at])
        _check_cells(len(self.lines) * width)
        matrix = np.full((len(self.lines), width), np.nan)
        matrix[np.arange(width) < self.filled[:, None]] = self.values
        return matrix


def read_rows(lines: Sequence[str], indices: Sequence[int]) -> Rows:
    """The numbers in the lines that have these indices."""
    step = len(indices) // _SAMPLED_LINES + 1
    separator = _separator([lines[at] for at in indices[::step]])
    values, filled, lengths = array("d"), array("q"), array("q")
    has_commas = False
    for at in indices:
        row, has_comma = _cells(lines[at], separator)
        if has_comma and not has_commas:
            has_commas = True
            _refuse_both_marks(lines, indices, at)
        lengths.append(len(row))
        while row and not row[-1].strip():
            row.pop()
        try:
            values.fromlist([float(cell) if cell else math.nan for cell in row])
        except ValueError:
            values.fromlist(_unusual_row(row, at + 1))
        filled.append(len(row))
        _check_cells(len(values))
    return Rows(np.asarray(values), np.asarray(filled), np.asarray(lengths), np.asarray(indices) + 1)


def _check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(f"more than the limit of {MAX_CELLS:,} cells")


def _cells(line: str, separator: str) -> tuple[list[str], bool]:
    """The line's cells with decimal points, and whether any had a comma."""
    if "N" in line or "n" in line:
        line = _NO_DATA.sub("nan", line)
    if "_" in line:  # Python would read 1_0 as ten
        line = line.replace("_", "‗")
    if separator == ", " or (separator == "," and '"' in line and _INNER_COMMA.search(line)):
        row = split(line, separator)
        return [cell.replace(",", ".") for cell in row], any("," in cell for cell in row)
    line = (line.strip(PADDING) if separator == " " else line).replace('"', "")
    has_comma = separator != "," and "," in line
    if has_comma:
        line = line.replace(",", ".")
    return line.split() if separator == " " else line.split(separator), has_comma


def _refuse_both_marks(lines: Sequence[str], indices: Sequence[int], with_comma: int) -> None:
    """Refuse points in numbers beside the commas of that line, since one of them may group thousands."""
    for at in indices:
        if "." in lines[at] and _INNER_POINT.search(lines[at]):
            raise InputError(
                f"a number has a point, and one on line {with_comma + 1} has a comma; "
                "export it again with one decimal mark, and without grouping thousands",
                line=at + 1,
            )


def _unusual_row(row: list[str], line: int) -> list[float]:
    values = []
    for column, cell in enumerate(row, 1):
        value = _value(cell.strip()) if cell else math.nan
        if value is None:
            raise InputError(f"value {column} is {cell.strip()!r:.40}, which is no plain number", line=line)
        values.append(value)
    return values


@lru_cache(maxsize=64)
def _value(cell: str) -> float | None:
    try:
        return float(cell)
    except ValueError:
        return math.nan if not cell or cells.is_missing(cell) else cells.number_in(cell)


def listed(texts: Iterable[str]) -> str:
    """Some lines of a file, for a message."""
    shown = [repr(text if len(text) <= _LONGEST_LISTED else f"{text[:_LONGEST_LISTED]}...") for text in texts]
    more = f", and {len(shown) - _MOST_LISTED} more" if len(shown) > _MOST_LISTED else ""
    return ", ".join(shown[:_MOST_LISTED]) + more


def drop_markers(values: Floats) -> list[Message]:
    """Make the numbers that stand for no value NaN, in place. The warning counts them."""
    markers = are_markers(values)
    if not markers.any():
        return []
    spelt = ", ".join(f"{value:.10g}" for value in np.unique(values[markers])[:3])
    values[markers] = np.nan
    text = f"{markers.sum():,} heights lie far outside the rest ({spelt}), and are taken as marks of missing points"
    return [warning("points-missing", text)]


def text_scan(
    name: str,
    heights: Floats,
    pitch: tuple[float, float],
    origin: tuple[float, float] = (0, 0),
    *,
    messages: Iterable[Message],
    notes: Iterable[str],
) -> Scan:
    """The scan of heights (rows, columns) in millimetres."""
    surface = height_map(np.ascontiguousarray(heights), pitch, origin)
    return Scan(surface, None, name, tuple(messages), tuple(notes))
