"""From a file's lines to its table."""

import re
from collections.abc import Iterable
from textwrap import shorten

from probecast.errors import InputError, located
from probecast.files import File, is_from_table
from probecast.formats.table import cells
from probecast.formats.table.columns import Table
from probecast.formats.table.dialect import DECIMAL_COMMA_HINT, SEPARATORS, find_separator, split
from probecast.formats.table.layout import (
    MAX_COLUMNS,
    MAX_TITLE_LINES,
    TableLayout,
    cut_headings,
    find_layout,
    is_closing,
    sample,
)
from probecast.formats.table.lines import Lines, read_lines
from probecast.formats.table.stated_units import unit_for_all
from probecast.messages import warning

MAX_TABLE_CELLS = 100_000_000
_LONGEST_REMARK = 300  # characters that are searched for units and the like
_MOST_QUOTED, _LONGEST_QUOTE = 4, 50  # lines in a note, and characters of each
# The last number is compared with those of the rows above it. A few may have the same length by chance.
_MOST_COMPARED_ROWS, _FEWEST_COMPARED_ROWS = 12, 6


def read_table(path: File, *, sheet: str | None = None, min_columns: int = 1) -> Table:
    """The table in a text file, or in a sheet of an xlsx workbook.

    `min_columns` of 2 says that a line such as 1,5 holds two numbers, not one.
    """
    lines = read_lines(path, sheet=sheet)
    with located(path):
        return table_of(lines, separator_of(lines, min_columns))


def table_of(content: Lines, separator: str) -> Table:
    """The one table that these lines hold, between their titles and their trailer."""
    path, lines, numbers = content.path, content.texts, content.numbers
    comments = [comment.text for comment in content.comments]
    layout = find_layout(lines, separator, comments[:MAX_TITLE_LINES])
    start, stop = layout.start, layout.stop
    rows, trailer = lines[start:stop], lines[stop:]
    header = _checked_header(layout, separator, first_row=numbers[start])
    width = max(len(header), len(layout.kinds))
    if width > MAX_COLUMNS or width * len(rows) > MAX_TABLE_CELLS:
        raise InputError(f"more than the limit of {MAX_COLUMNS} columns or {MAX_TABLE_CELLS:,} cells")
    counted = width > 1 and start > 0 and _states_count(lines[start - 1], numbers[start - 1], len(rows))

    notes = list(content.notes)
    if not content.is_sheet and width > 1 and not is_from_table(path):
        notes.append(f"separated by {SEPARATORS[separator]}")
    titles = layout.title - 1 if counted and not header else layout.title  # the count is no title
    own_comments = [
        text for text in comments if not header or cut_headings(text, separator, layout.kinds) != header
    ]
    for count, kind, texts in (
        (titles, "title", lines[:titles]),
        (content.comment_count, "comment", own_comments),
    ):
        if count:
            notes.append(f"skipped {count} {kind} {'lines' if count > 1 else 'line'}{_quoted(texts)}")
    if content.end_comments:
        notes.append("skipped the comments at the ends of lines")
    if trailer:
        notes.append(f"skipped the trailer from line {numbers[stop]}")

    skipped = _skipped_lines(lines, layout, separator, has_header=bool(header), counted=counted)
    messages = [
        warning("line-skipped", f"line {numbers[at]}: {text}", file=path) for at, text in skipped.items()
    ]
    if not trailer and numbers[-1] == content.unended and _last_number_is_short(rows, separator):
        text = f"line {numbers[-1]}: the last number has fewer digits; is the file cut short?"
        messages.append(warning("last-number-short", text, file=path))

    titles_and_subtitles = (*lines[: layout.title], *lines[layout.title + layout.header_lines : start])
    remarks = as_remarks((*titles_and_subtitles, *comments, *content.end_comments, *trailer))
    return Table(
        path=path,
        headings=tuple(header + [""] * (width - len(header))),
        kinds=layout.kinds.ljust(width, "e"),
        rows=rows,
        lines=numbers[start:stop],
        separator=separator,
        remarks=remarks,
        stated_unit=unit_for_all(remarks),
        counted=counted,
        notes=tuple(notes),
        messages=(*content.messages, *messages),
    )


def _quoted(lines: list[str]) -> str:
    """The start of the first lines in brackets, so that the user sees what was not read."""
    starts = [
        repr(shorten(line[:_LONGEST_REMARK].strip(",;"), _LONGEST_QUOTE, placeholder="..."))
        for line in lines[:_MOST_QUOTED]
    ]
    return f" ({', '.join(starts)}{', ...' if len(lines) > _MOST_QUOTED else ''})" if starts else ""


def as_remarks(lines: Iterable[str]) -> tuple[str, ...]:
    """The lines in the form in which they are searched: short, with single spaces, and each once."""
    return tuple(dict.fromkeys(" ".join(line.split())[:_LONGEST_REMARK] for line in lines))


def separator_of(lines: Lines, min_columns: int) -> str:
    # A sheet without tabs has all in its first column, as when a text file was pasted in.
    if lines.is_sheet and any("\t" in line for line in lines.texts):
        return "\t"
    separator = find_separator(sample(lines.texts))
    if separator == "," and min_columns == 1 and _is_one_column(lines.texts):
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
