"""Telling a matrix of heights from a table of points whose remarks happen to name a pitch or a size."""

import re
from typing import Literal

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.files import File, Peek
from probecast.formats.markers import are_markers
from probecast.formats.scans.text.header import Header
from probecast.formats.scans.text.rows import PADDING, check_header_length, is_row, read_rows, text_lines
from probecast.formats.signatures import is_text, opening
from probecast.formats.table.cells import is_missing, is_number

# "stated": the header leaves no doubt. "likely": the rows cannot be points. "possible": they can be both.
Verdict = Literal["stated", "likely", "possible", "no"]

WIDEST_POINTS = 8  # columns: a number, x, y, z, a normal and a radius
_OPENING = 2_000_000  # bytes, which hold the header even if a spreadsheet has padded its lines
_SAMPLED_ROWS = 50
_UNLIKE, _FEWEST_COMPARED = 100.0, 5  # the ratio of two columns' ranges; and the rows that show it
_UNIT_LENGTH = 0.02  # how far a normal's length may be from 1
_COMMENT = re.compile(r'[\s"]*[#%!/]')
_WORDS = re.compile(r'[^\s,;|"#]+')
_X_AND_Y = re.compile(r"(?i)(?<![^\W_])x(?![^\W_])\D*(?<![^\W_])y(?![^\W_])\D*$")


def may_be_matrix(seen: Peek) -> bool:
    """Whether the first bytes give a scale before any row of numbers, or end before such a row."""
    if not is_text(seen):
        return False
    header = Header()
    try:
        start = _read_header(text_lines(seen.head), header)
    except InputError:  # the reader of tables names the fault
        return False
    return header.gives_scale or start is None


def verdict(file: File) -> Verdict:
    data, header = opening(file, _OPENING), Header()
    try:
        lines = text_lines(data)
        start = _read_header(lines, header)
        if not header.gives_scale:
            return "no"
        if header.is_keyence or header.is_gwyddion:
            return "stated" if start is None or not _has_headings(header, lines, 0) else "no"
        if start is None or not is_row(lines[start]):
            return "no"
        whole = lines[: len(lines) - (len(data) == _OPENING)]  # the last one may be cut
        indices = [at for at in range(start, min(len(whole), start + _SAMPLED_ROWS)) if is_row(whole[at])]
        return _by_rows(header, lines, indices or [start])
    except InputError:  # the reader of tables names the fault
        return "no"


def _read_header(lines: list[str], header: Header) -> int | None:
    """Add the lines to the header, up to the first row of numbers or of a labelled point. Gives its index."""
    count = 0
    for at, line in enumerate(lines):
        if not line.strip(PADDING):
            continue
        if is_row(line) or is_labelled_row(line):
            return at
        count += 1
        check_header_length(count)
        header.add(at + 1, line)
    return None


def is_labelled_row(line: str) -> bool:
    """Whether the line is a word and then numbers, as a point with its name or a row with a mistyped start."""
    words = _WORDS.findall(line[:500])[:WIDEST_POINTS]
    if len(words) < 4 or _COMMENT.match(line) or words[0].endswith((":", "=")):
        return False
    may_be_date = len(words) == 4 and all(word.isdecimal() for word in words[1:])
    return not may_be_date and all(is_number(word) or is_missing(word) for word in words[1:])


def _by_rows(header: Header, lines: list[str], indices: list[int]) -> Verdict:
    try:
        rows = read_rows(lines, indices)
    except InputError:  # the first row alone decides which reader names the fault
        if len(indices) > 1:
            return _by_rows(header, lines, indices[:1])
        width = len(_WORDS.findall(lines[indices[0]]))
        return "likely" if width > WIDEST_POINTS and not _has_headings(header, lines, width) else "no"
    width = int(rows.filled.max())
    if _has_headings(header, lines, width):
        return "no"
    if width > WIDEST_POINTS:
        return "likely"
    complete = rows.values[np.repeat(rows.filled == width, rows.filled)].reshape(-1, max(width, 1))
    if header.has("count x") and width == next(header.extents("count", "x")).value:
        return "likely" if header.has("count y") or _are_alike(complete) else "possible"
    if width > 3 and not _are_points(complete) and _are_alike(complete):
        return "likely"
    is_plain = header.has("unit") and not header.others
    return "possible" if is_plain or (header.has("size x", "size y") and not header.has("unit")) else "no"


def _has_headings(header: Header, lines: list[str], width: int) -> bool:
    """Whether the header ends in the names of columns: x and y, or a word for each of `width` columns."""
    entries = [entry for group in (*header.entries.values(), header.others) for entry in group]
    last = max(entry.line for entry in entries)
    for entry in entries:
        if entry.has_figure() or entry.line < last - 1:  # a row of units may follow the names
            continue
        line = lines[entry.line - 1]
        cells = re.split(r"[,;\t|]", entry.text) if re.search(r"[,;\t|]", entry.text) else entry.text.split()
        has_width = len(cells) == width and not _COMMENT.match(line) and not any(map(is_number, cells))
        if has_width or _X_AND_Y.search(entry.text[:500]):
            return True
    return False


def _are_alike(rows: Floats) -> bool:
    """Whether the columns vary about as much as each other, as heights do and x, y and a deviation do not."""
    with np.errstate(all="ignore"):
        spans = np.ptp(np.where(are_markers(rows), np.nan, rows), axis=0)
    spans = spans[np.isfinite(spans)]
    return len(rows) < _FEWEST_COMPARED or not len(spans) or bool(spans.max() <= _UNLIKE * spans.min())


def _are_points(rows: Floats) -> bool:
    """Whether rows of more than three numbers are numbered points, or points with normals."""
    width = rows.shape[1]
    if width == 4:
        return bool((np.diff(rows[:, 0]) == 1).all())
    with np.errstate(all="ignore"):
        lengths = (np.linalg.norm(rows[:, first : first + 3], axis=1) for first in range(3, width - 2))
        return any((np.abs(each - 1) < _UNIT_LENGTH).all() or not each.any() for each in lengths)
