"""From a file's bytes to its table."""

import re
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Integers
from probecast.errors import InputError, located
from probecast.files import File, decode, is_from_table, read_bytes
from probecast.formats.archive import ZIP_SIGNATURE
from probecast.formats.table import cells
from probecast.formats.table.columns import Table
from probecast.formats.table.dialect import DECIMAL_COMMA_HINT, SEPARATORS, find_separator, split
from probecast.formats.table.layout import (
    MAX_COLUMNS,
    MAX_TITLE_LINES,
    TableLayout,
    find_layout,
    is_closing,
    sample,
)
from probecast.formats.table.workbook import read_sheet
from probecast.messages import warning
from probecast.units import factor

MAX_TABLE_BYTES = 1_000_000_000
MAX_TABLE_LINES = 30_000_000
MAX_TABLE_CELLS = 100_000_000
MAX_SMALL_BYTES, MAX_SMALL_LINES = 50_000_000, 500_000  # of calibration tables and readings
MAX_LINE_LENGTH = 20_000
_LONGEST_REMARK = 300  # characters that are searched for units and the like
_LONGEST_BARE_UNIT = 19  # characters of a remark that may be nothing but a unit
_OLD_EXCEL_SIGNATURE = b"\xd0\xcf\x11\xe0"
_PEEKED = 4000  # characters that tell whether a file is text
_MOST_CONTROL_CHARACTERS = 2  # among those; a text file may hold a stray one
# The last number is compared with those of the rows above it. A few may have the same length by chance.
_MOST_COMPARED_ROWS, _FEWEST_COMPARED_ROWS = 12, 6
_DIGITS = frozenset("0123456789")
# A line of nothing but separators, or a rule such as "-----".
_BLANK = re.compile(r'[\s,;|"]*+|\s*+[-=_*~+]{4}[-=_*~+\s,;|]*+')
# The mark that starts a comment. A spreadsheet's #N/A, #DIV/0! and ### are cells.
_COMMENT = re.compile(r'\s*"?(?:#(?!N/A|[A-Z/0]+[!?]|##+[,;\t])|//|%|!|\$\$|; ?(?=[^;]*$)(?=[^\W\d]))')
_END_COMMENT = re.compile(r"(?<=\d)[ \t]+(?:#|//) .*")
# A row with quoted cells, which may hold line breaks.
_QUOTED_LINES = re.compile(
    r'^(?:[^"\n]*+(?<![^,;\t\n])"(?:[^"]|""){0,1000}+"(?![^,;\t\n]))++.*', re.MULTILINE
)
# The word that may be a unit in remarks such as "Units: mm" and "All dimensions in inches".
_UNITS = re.compile(
    r"(?i)(?<!angle )(?<!angular )\b(?:units?|einheit)\b[\s:=,;\"\[(]*(?:(?:are|is|in) +(?=\w))*([^\W\d]+)"
    r"|\b(?:all|dimensions|coordinates|values|lengths|points|data|readings)(?: are)?(?: in | ?[\[(])([^\W\d]+)"
)


def read_table(path: File, *, sheet: str | None = None, min_columns: int = 1, large: bool = False) -> Table:
    """The table in a text file, or in a sheet of an xlsx workbook.

    `min_columns` of 2 says that a line such as 1,5 holds two numbers, not one. A `large` table, which is
    one of points, has higher limits of size.
    """
    most_bytes, most_lines = (
        (MAX_TABLE_BYTES, MAX_TABLE_LINES) if large else (MAX_SMALL_BYTES, MAX_SMALL_LINES)
    )
    data = read_bytes(path, most_bytes)
    with located(path):
        if data.startswith(ZIP_SIGNATURE):
            name, lines = read_sheet(data, sheet)
            _check_lines(len(lines), most_lines)
            return _table(path, lines, min_columns, name)
        if sheet is not None:
            raise InputError("`sheet` is given, but this is no xlsx workbook")
        lines = _text_lines(data, most_lines)
        del data
        return _table(path, lines, min_columns, None)


def _check_lines(count: int, most: int) -> None:
    if count > most:
        raise InputError(f"more than the limit of {most:,} lines")


def _text_lines(data: bytes, most_lines: int) -> list[str]:
    """The lines of a text file, without comments at their ends, and with each row on one line."""
    if data.startswith(_OLD_EXCEL_SIGNATURE):
        raise InputError("this is an old or password-protected Excel file; save it as xlsx or CSV")
    text = decode(data).lstrip("\ufeff").rstrip("\x1a\0")
    if len(re.findall(r"[\0-\x08\x0e-\x19]", text[:_PEEKED])) > _MOST_CONTROL_CHARACTERS:
        raise InputError("this is a binary file, not a table of numbers in text or xlsx")
    if re.match(r"\s*<[?!a-zA-Z]", text[:_PEEKED]):
        raise InputError("this is XML or HTML, not a table of numbers in text or xlsx")
    _check_lines(text.count("\n"), most_lines)
    if "# " in text or "// " in text:
        text = _END_COMMENT.sub("", text)
    if '"' in text:
        text = _QUOTED_LINES.sub(_on_one_line, text)
    return text.split("\n")


def _on_one_line(found: re.Match[str]) -> str:
    """The row with the line breaks of its quoted cells moved to its end, so that line numbers stay true."""
    row = found[0]
    if "\n" not in row:
        return row
    quoted = row.split('"')[1::2]
    if any("\n" in cell and re.search(r"\d[,;\t] ?[-+]?\d", cell) for cell in quoted):
        return row  # stray quotes must not swallow rows of numbers
    return row.replace("\n", " ") + "\n" * row.count("\n")


@dataclass(frozen=True)
class _Content:
    """A file's lines without the blank ones, and with the comments set apart."""

    lines: list[str]
    numbers: Integers  # of those lines in the file, from 1
    comments: list[str]  # the texts of the first comments
    comment_count: int


def _content(all_lines: list[str]) -> _Content:
    if max(map(len, all_lines), default=0) > MAX_LINE_LENGTH:
        raise InputError(f"a line is longer than the limit of {MAX_LINE_LENGTH} characters")
    keep, comments, comment_count = np.ones(len(all_lines), dtype=bool), list[str](), 0
    for at, line in enumerate(all_lines):
        if line[:1] in _DIGITS:  # most lines of a large file need no closer look
            continue
        if _BLANK.fullmatch(line):
            keep[at] = False
        elif found := _COMMENT.match(line):
            keep[at] = False
            comment_count += 1
            if comment_count <= MAX_TITLE_LINES:
                comments.append(line[found.end() :].strip(" "))
    lines = [line for line, kept in zip(all_lines, keep.tolist(), strict=True) if kept]
    return _Content(lines, np.flatnonzero(keep) + 1, comments, comment_count)


def _check_none_skipped(all_lines: list[str], content: _Content) -> None:
    """A DataFrame has no blank lines and no comments, so a row that would be skipped as one is an error."""
    numbers = np.arange(1, len(all_lines))  # what follows the last line break is no row
    for number in np.setdiff1d(numbers, content.numbers, assume_unique=True).tolist():
        line = all_lines[number - 1]
        if _BLANK.fullmatch(line):
            raise InputError("this row has no values; if it is no data, drop it first", line=number)
        is_heading = number == 1 and not any(map(cells.is_number, split(line, ",")))  # as in "# x,y,z"
        if not is_heading:
            raise InputError(
                f"a row that starts with {split(line, ',')[0]!r:.40} would be skipped as a comment; "
                "put another column first",
                line=number,
            )


def _table(path: File, all_lines: list[str], min_columns: int, sheet: str | None) -> Table:
    content = _content(all_lines)
    if is_from_table(path):
        _check_none_skipped(all_lines, content)
    lines, numbers = content.lines, content.numbers
    separator = _separator(lines, min_columns, from_sheet=bool(sheet))
    layout = find_layout(lines, separator, content.comments)
    start, stop = layout.start, layout.stop
    rows, trailer = lines[start:stop], lines[stop:]
    header = _checked_header(layout, separator, first_row=numbers[start])
    width = max(len(header), len(layout.kinds))
    if width > MAX_COLUMNS or width * len(rows) > MAX_TABLE_CELLS:
        raise InputError(f"more than the limit of {MAX_COLUMNS} columns or {MAX_TABLE_CELLS:,} cells")
    counted = width > 1 and start > 0 and _states_count(lines[start - 1], numbers[start - 1], len(rows))

    notes = []
    if sheet:
        notes.append(f"sheet {sheet!r}")
    elif width > 1 and not is_from_table(path):
        notes.append(f"separated by {SEPARATORS[separator]}")
    titles = layout.title - 1 if counted and not header else layout.title  # the count is no title
    for count, kind in ((titles, "title"), (content.comment_count, "comment")):
        if count:
            notes.append(f"skipped {count} {kind} {'lines' if count > 1 else 'line'}")
    if trailer:
        notes.append(f"skipped the trailer from line {numbers[stop]}")

    skipped = _skipped_lines(lines, layout, separator, has_header=bool(header), counted=counted)
    messages = [
        warning("line-skipped", f"line {numbers[at]}: {text}", file=path) for at, text in skipped.items()
    ]
    ends_without_newline = not sheet and not trailer and numbers[-1] == len(all_lines)
    if ends_without_newline and _last_number_is_short(rows, separator):
        text = f"line {numbers[-1]}: the last number has fewer digits; is the file cut short?"
        messages.append(warning("last-number-short", text, file=path))

    outside = (*lines[: layout.title], *lines[layout.title + 1 : start], *content.comments, *trailer)
    remarks = tuple(" ".join(remark.split())[:_LONGEST_REMARK] for remark in outside)
    return Table(
        path=path,
        headings=tuple(header + [""] * (width - len(header))),
        kinds=layout.kinds.ljust(width, "e"),
        rows=rows,
        lines=numbers[start:stop],
        separator=separator,
        remarks=remarks,
        stated_unit=_stated_unit(remarks),
        counted=counted,
        notes=tuple(notes),
        messages=tuple(messages),
    )


def _separator(lines: list[str], min_columns: int, *, from_sheet: bool) -> str:
    # A sheet without tabs has all in its first column, as when a text file was pasted in.
    if from_sheet and any("\t" in line for line in lines):
        return "\t"
    separator = find_separator(sample(lines))
    if separator == "," and min_columns == 1 and _is_one_column(lines):
        return "\t"
    return separator


def _checked_header(layout: TableLayout, separator: str, *, first_row: int) -> list[str]:
    """The headings without empty ones at the end. If there are any, they must reach the last number."""
    header = list(layout.header or [])
    while header and not header[-1]:
        header.pop()
    if header and len(header) < len(layout.kinds.rstrip("te")):
        hint = DECIMAL_COMMA_HINT if separator == "," else ""
        raise InputError(
            f"{len(layout.kinds)} columns, but the header names {len(header)}{hint}", line=first_row
        )
    return header


def _skipped_lines(
    lines: list[str], layout: TableLayout, separator: str, *, has_header: bool, counted: bool
) -> dict[int, str]:
    """A warning's text for each line that is not read as data though it could be, by its index."""
    skipped = {}
    if layout.dashes:
        skipped[layout.title + 1] = "it holds only dashes, and is skipped as a row of units"
    if layout.title > 0:
        last_title = lines[layout.title - 1]
        if has_header and len(layout.kinds) == 1 and len(last_title.split()) == 1:
            skipped[layout.title] = f"{lines[layout.title].strip()!r:.40} is taken as the heading"
        if not has_header and not counted and any(map(cells.is_number, split(last_title, separator))):
            skipped[layout.title - 1] = f"{last_title.strip()!r:.60} is skipped as a title"
    for at in range(layout.stop, len(lines)):
        if not is_closing(split(lines[at], separator)):
            skipped[at] = f"{lines[at].strip()!r:.60} is skipped as part of a trailer"
            break
    return skipped


def _is_one_column(lines: list[str]) -> bool:
    """Whether lines such as 10,002 are single numbers with a decimal comma."""
    numeric = [line.strip() for line in lines if any(map(cells.is_number, split(line, ",")))]
    if not all(re.fullmatch(r"[-+]?\d+(?:,\d+)?", line) for line in numeric):
        return False
    start = [line.strip() for line in lines].index(numeric[0])
    if start:  # the line above is a header, which tells the number of columns
        return len(list(filter(None, split(lines[start - 1], ",")))) < 2
    if len(numeric) > 2 and all(line.startswith(f"{at + 1},") for at, line in enumerate(numeric)):
        raise InputError(f"{numeric[0]!r} may be one number or two; add a header line that names the columns")
    return True


def _states_count(line: str, number: int, rows: int) -> bool:
    """Whether the line above the data holds only the number of rows. Another lone integer is an error."""
    count = line.strip(" \t,;")
    if not count.isdecimal():
        return False
    if count.lstrip("0") != str(rows):
        raise InputError(
            f"{count:.20} stands alone, but is not the number of rows that follow ({rows}); "
            "the file is cut short or this row is damaged",
            line=number,
        )
    return True


def _last_number_is_short(rows: list[str], separator: str) -> bool:
    """Whether the last rows all end with the same number of decimals, except the very last, which has fewer."""
    if len(rows) < _FEWEST_COMPARED_ROWS:
        return False
    ends = [split(row, separator)[-1] for row in rows[-_MOST_COMPARED_ROWS:]]
    numbers = [re.fullmatch(r"[-+]?\d*[.,]?(\d*)", end) for end in ends]
    if not all(numbers):
        return False
    *earlier, last = (len(number[1]) for number in numbers if number)
    return len(set(earlier)) == 1 and last < earlier[0]


def _stated_unit(remarks: tuple[str, ...]) -> str | None:
    words = [one or other for remark in remarks for one, other in _UNITS.findall(remark)]
    words += [remark for remark in remarks if len(remark) <= _LONGEST_BARE_UNIT]
    units = {factor(unit): unit for unit in map(cells.length_unit, words) if unit}
    if len(units) > 1:
        raise InputError(f"the remarks state several units ({', '.join(units.values())}); keep one")
    return next(iter(units.values()), None)
