"""One sheet of an xlsx workbook, as lines of tab-separated text."""

import io
from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any
from zipfile import ZipFile

from probecast.errors import InputError, unknown
from probecast.formats.archive import open_archive, read_member
from probecast.formats.table.cells import NO_RESULT, UNCALCULATED, is_number
from probecast.formats.table.layout import MAX_COLUMNS
from probecast.formats.table.sheet_marks import Cell, SheetMarks, read_marks
from probecast.messages import Message, listed, warning
from probecast.process_state import ignored_warnings

MAX_UNPACKED_BYTES = 500_000_000
MAX_RATIO = 100  # unpacked to packed; sheets reach about 20
_ANY_RATIO_BYTES = 10_000_000  # so small a workbook is harmless at any ratio
MAX_ROWS = 1_048_576  # as in Excel
MAX_CELLS = 20_000_000
_LONGEST_ROW = 1_000_000  # characters
_PEEKED_ROWS = 2000  # that tell whether a sheet holds numbers


@dataclass(frozen=True)
class Sheet:
    name: str
    lines: list[str]  # a formula without a result is the cell UNCALCULATED
    notes: tuple[str, ...]
    messages: tuple[Message, ...]


def read_sheet(data: bytes, sheet: str | None) -> Sheet:
    """The sheet of this name, or the only visible one that holds numbers."""
    archive = open_archive(data, "xlsx")
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError("this is a zip archive, but no xlsx workbook; save the table as xlsx or CSV")
    unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > MAX_UNPACKED_BYTES:
        raise InputError(f"the workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB")
    if unpacked > max(_ANY_RATIO_BYTES, MAX_RATIO * len(data)):
        raise InputError(f"the workbook unpacks to more than the limit of {MAX_RATIO} times its size")
    for name in archive.namelist():  # refuses a member that is damaged, or packed by another method
        read_member(archive, name, MAX_UNPACKED_BYTES)
    try:
        with ignored_warnings():  # about styles and other things that are not read
            return _chosen_sheet(data, archive, sheet)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(f"the workbook is damaged ({error!s:.100})") from None


def _chosen_sheet(data: bytes, archive: ZipFile, wanted: str | None) -> Sheet:
    import openpyxl

    book: Any = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    if wanted is not None and wanted not in book.sheetnames:
        raise unknown("sheet", wanted, book.sheetnames)
    visible = [page for page in book.worksheets if page.sheet_state == "visible"]
    pages = visible if wanted is None else [book[wanted]]
    if not pages:
        raise InputError("the workbook has no sheets")
    # openpyxl takes the flag as set where the file leaves it out.
    asks_to_calculate = (
        b"fullCalcOnLoad" in archive.read("xl/workbook.xml") and book.calculation.fullCalcOnLoad
    )
    marks = {page.title: read_marks(archive.read(page._worksheet_path)) for page in pages}
    uncalculated = {name: _uncalculated(each, asks_to_calculate) for name, each in marks.items()}
    try:
        lines = _lines(pages, uncalculated)
    except ValueError as error:  # openpyxl takes a stored value of mere spaces for a number
        cells = [cell for each in marks.values() for cell in each.without_result]
        if isinstance(error, InputError) or not cells:
            raise
        raise InputError(f"column {cells[0][1]}: {NO_RESULT}", line=cells[0][0]) from None
    filled = [name for name, each in lines.items() if sum(map(_has_number, each[:_PEEKED_ROWS])) > 1]
    if len(filled) > 1:
        raise InputError(f"several sheets hold numbers ({', '.join(filled)}); choose one with `sheet`")
    name = (filled or list(lines))[0]
    notes = [f"sheet {name!r}"]
    if wanted is None and (hidden := [repr(page.title) for page in book.worksheets if page not in visible]):
        notes.append(f"passed over the hidden sheets {listed(hidden)}")
    if marks[name].hidden_rows or marks[name].hidden_columns:
        notes.append("hidden rows and columns are read like the others")
    is_manual = book.calculation is not None and book.calculation.calcMode == "manual"
    messages = _warnings(marks[name], lines[name], asks_to_calculate=asks_to_calculate, is_manual=is_manual)
    return Sheet(name, lines[name], tuple(notes), tuple(messages))


def _uncalculated(marks: SheetMarks, asks_to_calculate: bool) -> list[Cell]:
    """The formulas that were never calculated.

    Some libraries store 0 for every formula, and ask the spreadsheet to calculate when it opens the file.
    """
    are_placeholders = asks_to_calculate and not marks.has_other_results
    return marks.without_result + (marks.zero if are_placeholders else [])


def _warnings(
    marks: SheetMarks, lines: list[str], *, asks_to_calculate: bool, is_manual: bool
) -> list[Message]:
    messages = []
    hidden = [str(row) for row in marks.hidden_rows if 0 < row <= len(lines) and _has_number(lines[row - 1])]
    if hidden:
        text = f"these rows are hidden, and are read too: {listed(hidden)}; delete any that should not count"
        messages.append(warning("rows-hidden", text))
    zeros_by_column = Counter(column for _, column in marks.zero)
    are_all_zero = not marks.has_other_results and max(zeros_by_column.values(), default=0) > 1
    advice = "open the workbook, press Ctrl+Alt+F9 and save it again"
    if are_all_zero and not asks_to_calculate:
        messages.append(warning("formulas-stale", f"every formula gives 0; if none was calculated, {advice}"))
    elif is_manual and marks.has_other_results:
        text = f"the formulas are calculated only on request, so their values may be old; if so, {advice}"
        messages.append(warning("formulas-stale", text))
    return messages


def _lines(pages: list[Any], uncalculated: dict[str, list[Cell]]) -> dict[str, list[str]]:
    """The lines of each sheet, by its name.

    The limits hold for all sheets together. Text counts wherever it is used, though it is stored once.
    """
    sheets, cells, characters = {}, 0, 0
    for page in pages:
        page.reset_dimensions()  # some writers state too few rows
        without_result = defaultdict(set)
        for number, column in uncalculated[page.title]:
            without_result[number].add(column)
        rows: list[list[str]] = []
        for number, row in enumerate(page.iter_rows(values_only=True), 1):
            texts = ["" if cell is None else str(cell) for cell in row]
            for column in without_result.get(number, set()).intersection(range(1, len(texts) + 1)):
                texts[column - 1] = UNCALCULATED
            length = sum(map(len, texts))
            cells += max(len(row), 1)
            characters += length
            if len(rows) >= MAX_ROWS or cells > MAX_CELLS:
                raise InputError(
                    f"the sheets have more than the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells"
                )
            if characters > MAX_UNPACKED_BYTES or length > _LONGEST_ROW:
                raise InputError(
                    f"the cells hold more than the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB of text, or 1 MB in a row"
                )
            # A cell's own quotes, tabs and line breaks would change how its line is cut.
            rows.append([" ".join(text.replace('"', "″").split()) for text in texts])
        width = min(max(map(len, rows), default=0), MAX_COLUMNS)
        sheets[page.title] = ["\t".join(row + [""] * (width - len(row))) if any(row) else "" for row in rows]
    return sheets


def _has_number(line: str) -> bool:
    return any(cell == UNCALCULATED or is_number(cell) for cell in line.split("\t"))
