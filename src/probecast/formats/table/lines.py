"""From a file's bytes to its lines, with the comments and the blank lines set apart."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from probecast.arrays import Integers
from probecast.errors import InputError, located
from probecast.files import File, decode, is_from_table, read_bytes
from probecast.formats.archive import ZIP_SIGNATURE
from probecast.formats.signatures import OLE_SIGNATURE, is_binary
from probecast.formats.table import cells
from probecast.formats.table.dialect import split
from probecast.formats.table.workbook import read_sheet
from probecast.messages import Message

MAX_TABLE_BYTES = 1_000_000_000
MAX_TABLE_LINES = 30_000_000
MAX_SMALL_BYTES, MAX_SMALL_LINES = 50_000_000, 500_000  # of calibration tables and readings
MAX_LINE_LENGTH = 20_000
MAX_COMMENTS = 20_000  # whose words are read; any further ones are only counted
_PEEKED = 4000  # characters that tell whether a file is text
_DIGITS = frozenset("0123456789")
# A line of nothing but separators, or a rule such as "-----".
_BLANK = re.compile(r'[\s,;|"]*+|\s*+[-=_*~+]{4}[-=_*~+\s,;|]*+')
# The mark that starts a comment. A spreadsheet's #N/A, #DIV/0! and ### are cells.
_COMMENT = re.compile(r'\s*"?(?:#(?!N/A|NV\b|[A-Z/0]+[!?]|##+[,;\t])|//|%|!|\$\$|; ?(?=[^;]*$)(?=[^\W\d]))')
_END_COMMENT = re.compile(r"(?<=\d)[ \t]+(?:#|//) (.*)")
# A row with quoted cells, which may hold line breaks.
_QUOTED_LINES = re.compile(
    r'^(?:[^"\n]*+(?<![^,;\t\n])"(?:[^"]|""){0,1000}+"(?![^,;\t\n]))++.*', re.MULTILINE
)


class Comment(NamedTuple):
    line: int
    text: str


@dataclass(frozen=True)
class Lines:
    """A file's lines without the blank ones and the comments. Lines are numbered from 1."""

    path: File
    texts: list[str]
    numbers: Integers  # of those lines in the file
    blanks: Integers  # the numbers of the blank lines
    comments: tuple[Comment, ...]  # that have a line to themselves
    comment_count: int
    end_comments: tuple[str, ...] = ()  # the different comments that follow a row's numbers
    is_sheet: bool = False
    unended: int = 0  # the number of the last line, if no line break ends it
    notes: tuple[str, ...] = ()
    messages: tuple[Message, ...] = ()

    def rewritten(self, numbered: Sequence[tuple[int, str]], *notes: str) -> "Lines":
        """Other lines in place of these, each with the number of the line that it stems from."""
        numbers = np.array([number for number, _ in numbered], dtype=np.int64)
        return replace(self, texts=[text for _, text in numbered], numbers=numbers, notes=self.notes + notes)


def read_lines(path: File, *, sheet: str | None = None, large: bool = False) -> Lines:
    """The lines of a text file, or of a workbook's sheet. A `large` file, as of points, has higher limits."""
    most_bytes, most_lines = (
        (MAX_TABLE_BYTES, MAX_TABLE_LINES) if large else (MAX_SMALL_BYTES, MAX_SMALL_LINES)
    )
    data = read_bytes(path, most_bytes)
    with located(path):
        if data.startswith(ZIP_SIGNATURE):
            found = read_sheet(data, sheet)
            _check_lines(len(found.lines), most_lines)
            messages = tuple(message.about(file=path) for message in found.messages)
            return replace(_sorted(path, found.lines), is_sheet=True, notes=found.notes, messages=messages)
        if sheet is not None:
            raise InputError("`sheet` is given, but this is no xlsx workbook")
        all_lines, end_comments = _text_lines(data, most_lines)
        del data
        lines = _sorted(path, all_lines)
        if is_from_table(path):
            _check_none_skipped(all_lines, lines)
        return replace(lines, end_comments=end_comments, unended=len(all_lines))


def text_of(data: bytes, most_lines: int) -> str:
    """The text in these bytes, unless they are no plain text or have too many lines."""
    if data.startswith(OLE_SIGNATURE):
        raise InputError("this is an old or password-protected Excel file; save it as xlsx or CSV")
    text = decode(data).lstrip("\ufeff").rstrip("\x1a\0")
    if is_binary(text[:_PEEKED]):
        raise InputError("this is a binary file, not a table of numbers in text or xlsx")
    if re.match(r"\s*<[?!a-zA-Z]", text[:_PEEKED]):
        raise InputError("this is XML or HTML, not a table of numbers in text or xlsx")
    _check_lines(text.count("\n"), most_lines)
    return text


def _check_lines(count: int, most: int) -> None:
    if count > most:
        raise InputError(f"more than the limit of {most:,} lines")


def _text_lines(data: bytes, most_lines: int) -> tuple[list[str], tuple[str, ...]]:
    """The lines of a text file, with each row on one line; and the comments that were cut from their ends."""
    text, end_comments = text_of(data, most_lines), dict[str, None]()

    def cut(found: re.Match[str]) -> str:
        if len(end_comments) < MAX_COMMENTS:
            end_comments[found[1].strip()] = None
        return ""

    if "# " in text or "// " in text:
        text = _END_COMMENT.sub(cut, text)
    if '"' in text:
        text = _QUOTED_LINES.sub(_on_one_line, text)
    return text.split("\n"), tuple(end_comments)


def _on_one_line(found: re.Match[str]) -> str:
    """The row with the line breaks of its quoted cells moved to its end, so that line numbers stay true."""
    row = found[0]
    if "\n" not in row:
        return row
    quoted = row.split('"')[1::2]
    if any("\n" in cell and re.search(r"\d[,;\t] ?[-+]?\d", cell) for cell in quoted):
        return row  # stray quotes must not swallow rows of numbers
    return row.replace("\n", " ") + "\n" * row.count("\n")


def _sorted(path: File, all_lines: list[str]) -> Lines:
    """The lines, sorted into blank ones, comments and the others."""
    if max(map(len, all_lines), default=0) > MAX_LINE_LENGTH:
        raise InputError(f"a line is longer than the limit of {MAX_LINE_LENGTH} characters")
    is_blank, is_comment = np.zeros((2, len(all_lines)), dtype=bool)
    comments: list[Comment] = []
    for at, line in enumerate(all_lines):
        if line[:1] in _DIGITS:  # most lines of a large file need no closer look
            continue
        if _BLANK.fullmatch(line):
            is_blank[at] = True
        elif found := _COMMENT.match(line):
            is_comment[at] = True
            if len(comments) < MAX_COMMENTS:
                comments.append(Comment(at + 1, line[found.end() :].strip(" ")))
    keep = ~(is_blank | is_comment)
    return Lines(
        path=path,
        texts=[line for line, kept in zip(all_lines, keep.tolist(), strict=True) if kept],
        numbers=np.flatnonzero(keep) + 1,
        blanks=np.flatnonzero(is_blank) + 1,
        comments=tuple(comments),
        comment_count=int(is_comment.sum()),
    )


def _check_none_skipped(all_lines: list[str], lines: Lines) -> None:
    """A DataFrame has no blank lines and no comments, so a row that would be skipped as one is an error."""
    numbers = np.arange(1, len(all_lines))  # what follows the last line break is no row
    for number in np.setdiff1d(numbers, lines.numbers, assume_unique=True).tolist():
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
