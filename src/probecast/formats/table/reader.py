"""From a file's bytes to its table."""

import re

import numpy as np

from probecast.errors import InputError, located
from probecast.files import File, decode, read_bytes
from probecast.formats.archive import ZIP_SIGNATURE
from probecast.formats.table import cells
from probecast.formats.table.columns import Table
from probecast.formats.table.dialect import SEPARATORS, find_separator, split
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
_DIGITS = frozenset("0123456789")
_BLANK = re.compile(r'[\s,;|"]*+|\s*+[-=_*~+]{4}[-=_*~+\s,;|]*+')
_COMMENT = re.compile(r'\s*"?(?:#(?!N/A|[A-Z/0]+[!?]|##+[,;\t])|//|%|!|\$\$|; ?(?=[^;]*$)(?=[^\W\d]))')
_END_COMMENT = re.compile(r"(?<=\d)[ \t]+(?:#|//) .*")
_QUOTED_LINES = re.compile(
    r'^(?:[^"\n]*+(?<![^,;\t\n])"(?:[^"]|""){0,1000}+"(?![^,;\t\n]))++.*', re.MULTILINE
)
_UNITS = re.compile(
    r"(?i)(?<!angle )(?<!angular )\b(?:units?|einheit)\b[\s:=,;\"\[(]*(?:(?:are|is|in) +(?=\w))*([^\W\d]+)"
    r"|\b(?:all|dimensions|coordinates|values|lengths|points|data|readings)(?: are)?(?: in | ?[\[(])([^\W\d]+)"
)


def read_table(path: File, *, sheet: str | None = None, min_columns: int = 1, large: bool = False) -> Table:
    """Read a table. `min_columns` of 2 says that a line such as 1,5 holds two numbers, not one.

    Only tables of points are `large`.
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
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or password-protected Excel file; save it as xlsx or CSV")
    text = decode(data).lstrip("\ufeff").rstrip("\x1a\0")
    if len(re.findall(r"[\0-\x08\x0e-\x19]", text[:4000])) > 2:
        raise InputError("this is a binary file, not a table of numbers in text or xlsx")
    if re.match(r"\s*<[?!a-zA-Z]", text[:4000]):
        raise InputError("this is XML or HTML, not a table of numbers in text or xlsx")
    _check_lines(text.count("\n"), most_lines)
    if "# " in text or "// " in text:
        text = _END_COMMENT.sub("", text)
    if '"' in text:
        text = _QUOTED_LINES.sub(_on_one_line, text)
    return text.split("\n")


def _on_one_line(found: re.Match[str]) -> str:
    """A row whose quoted cell has line breaks; they move to its end, so that line numbers stay true."""
    row = found[0]
    # Stray quotes must not swallow rows of numbers.
    if "\n" not in row or any(
        "\n" in cell and re.search(r"\d[,;\t] ?[-+]?\d", cell) for cell in row.split('"')[1::2]
    ):
        return row
    return row.replace("\n", " ") + "\n" * row.count("\n")


def _table(path: File, every: list[str], min_columns: int, sheet: str | None) -> Table:
    if max(map(len, every), default=0) > MAX_LINE_LENGTH:
        raise InputError(f"a line is longer than the limit of {MAX_LINE_LENGTH} characters")
    keep, comments, opening = np.ones(len(every), dtype=bool), 0, list[str]()
    for at, line in enumerate(every):
        if line[:1] in _DIGITS:
            continue
        if _BLANK.fullmatch(line):
            keep[at] = False
        elif found := _COMMENT.match(line):
            keep[at], comments = False, comments + 1
            if comments <= MAX_TITLE_LINES:
                opening.append(line[found.end() :].strip(" "))
    numbers = np.flatnonzero(keep) + 1
    lines = [line for line, kept in zip(every, keep.tolist(), strict=True) if kept]

    # A sheet with all in its first column is a text file that was pasted in.
    separator = "\t" if sheet and any("\t" in line for line in lines) else find_separator(sample(lines))
    if separator == "," and min_columns == 1 and _is_one_column(lines):
        separator = "\t"
    layout = find_layout(lines, separator, opening)
    start, stop = layout.start, layout.stop
    rows, trailer = lines[start:stop], lines[stop:]
    header = list(layout.header or [])
    while header and not header[-1]:
        header.pop()
    if header and len(header) < len(layout.kinds.rstrip("te")):
        hint = "; with decimal commas, separate the columns by semicolons" if separator == "," else ""
        raise InputError(
            f"{len(layout.kinds)} columns, but the header names {len(header)}{hint}", line=numbers[start]
        )
    width = max(len(header), len(layout.kinds))
    if width > MAX_COLUMNS or width * len(rows) > MAX_TABLE_CELLS:
        raise InputError(f"more than the limit of {MAX_COLUMNS} columns or {MAX_TABLE_CELLS:,} cells")
    counted = width > 1 and start > 0 and _check_count(lines[start - 1], numbers[start - 1], len(rows))

    notes = [f"sheet {sheet!r}"] if sheet else [f"separated by {SEPARATORS[separator]}"] * (width > 1)
    if titles := layout.title - (counted and not header):
        notes.append(f"skipped {titles} title line{'s' * (titles > 1)}")
    if comments:
        notes.append(f"skipped {comments} comment line{'s' * (comments > 1)}")
    if trailer:
        notes.append(f"skipped the trailer from line {numbers[stop]}")
    messages = [
        warning("line-skipped", f"line {numbers[at]}: {text}", file=path)
        for at, text in _skipped_lines(lines, layout, separator, bool(header), counted).items()
    ]
    if not sheet and not trailer and numbers[-1] == len(every) and _ends_early(rows, separator):
        text = f"line {numbers[-1]}: the last number has fewer digits; is the file cut short?"
        messages.append(warning("last-number-short", text, file=path))
    said = (*lines[: layout.title], *lines[layout.title + 1 : start], *opening, *trailer)
    remarks = tuple(" ".join(remark.split())[:_LONGEST_REMARK] for remark in said)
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


def _skipped_lines(
    lines: list[str], layout: TableLayout, separator: str, headed: bool, counted: bool
) -> dict[int, str]:
    """Lines that are not read as data, though they could be."""
    skipped = {}
    above = layout.title - 1
    if layout.dashes:
        skipped[layout.title + 1] = "it holds only dashes, and is skipped as a row of units"
    if headed and len(layout.kinds) == 1 and above >= 0 and len(lines[above].split()) == 1:
        skipped[layout.title] = f"{lines[layout.title].strip()!r:.40} is taken as the heading"
    if (
        not headed
        and not counted
        and above >= 0
        and any(map(cells.is_number, split(lines[above], separator)))
    ):
        skipped[above] = f"{lines[above].strip()!r:.60} is skipped as a title"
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
    if start:
        return len(list(filter(None, split(lines[start - 1], ",")))) < 2
    if len(numeric) > 2 and all(line.startswith(f"{at + 1},") for at, line in enumerate(numeric)):
        raise InputError(f"{numeric[0]!r} may be one number or two; add a header line that names the columns")
    return True


def _check_count(line: str, number: int, rows: int) -> bool:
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


def _ends_early(rows: list[str], separator: str) -> bool:
    ends = [split(row, separator)[-1] for row in rows[-12:]]
    digits = [len(found[1]) if (found := re.fullmatch(r"[-+]?\d*[.,]?(\d*)", end)) else -1 for end in ends]
    return len(digits) > 5 and len(set(digits[:-1])) == 1 and 0 <= digits[-1] < digits[0]


def _stated_unit(remarks: tuple[str, ...]) -> str | None:
    words = [one or other for remark in remarks for one, other in _UNITS.findall(remark)]
    words += [remark for remark in remarks if len(remark) < 20]
    units = {factor(unit): unit for unit in map(cells.length_unit, words) if unit}
    if len(units) > 1:
        raise InputError(f"the remarks state several units ({', '.join(units.values())}); keep one")
    return next(iter(units.values()), None)
