"""One sheet of an xlsx workbook, as lines of tab-separated text."""

import io
import re
from typing import Any

from probecast.errors import InputError, unknown
from probecast.formats.archive import open_archive, read_member
from probecast.formats.table.cells import is_number
from probecast.formats.table.layout import MAX_COLUMNS
from probecast.process_state import ignored_warnings

MAX_UNPACKED_BYTES = 500_000_000
MAX_RATIO = 100  # unpacked to packed; sheets reach about 20
_ANY_RATIO_BYTES = 10_000_000  # so small a workbook is harmless at any ratio
MAX_ROWS = 1_048_576  # as in Excel
MAX_CELLS = 20_000_000
_LONGEST_ROW = 1_000_000  # characters
_PEEKED_ROWS = 2000  # that tell whether a sheet holds numbers
_UNCALCULATED = re.compile(rb"</f>(?:<v ?/>|<v></v>|</c>)")


def read_sheet(data: bytes, sheet: str | None) -> tuple[str, list[str]]:
    """The name and the lines of `sheet`, or of the only sheet that holds numbers."""
    archive = open_archive(data, "xlsx")
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError("this is a zip archive, but no xlsx workbook; save the table as xlsx or CSV")
    unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > MAX_UNPACKED_BYTES:
        raise InputError(f"the workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB")
    if unpacked > max(_ANY_RATIO_BYTES, MAX_RATIO * len(data)):
        raise InputError(f"the workbook unpacks to more than the limit of {MAX_RATIO} times its size")
    for name in archive.namelist():
        content = read_member(archive, name, MAX_UNPACKED_BYTES)
        if name.startswith("xl/worksheets/") and _UNCALCULATED.search(content):
            raise InputError("some formulas have no stored value; open the workbook and save it again")
    try:
        with ignored_warnings():  # about styles and other things that are not read
            sheets = _sheets(data, sheet)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(f"the workbook is damaged ({error!s:.100})") from None
    filled = [name for name, lines in sheets.items() if sum(map(_has_number, lines[:_PEEKED_ROWS])) > 1]
    if len(filled) > 1:
        raise InputError(f"several sheets hold numbers ({', '.join(filled)}); choose one with `sheet`")
    if not sheets:
        raise InputError("the workbook has no sheets")
    name = (filled or list(sheets))[0]
    return name, sheets[name]


def _sheets(data: bytes, wanted: str | None) -> dict[str, list[str]]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    if wanted is None:
        return _lines([page for page in book.worksheets if page.sheet_state == "visible"])
    if wanted not in book.sheetnames:
        raise unknown("sheet", wanted, book.sheetnames)
    return _lines([book[wanted]])


def _lines(pages: list[Any]) -> dict[str, list[str]]:
    """The lines of each sheet, by its name.

    The limits hold for all sheets together. Text counts wherever it is used, though it is stored once.
    """
    sheets, cells, characters = {}, 0, 0
    for page in pages:
        page.reset_dimensions()  # some writers state too few rows
        rows: list[list[str]] = []
        for row in page.iter_rows(values_only=True):
            texts = ["" if cell is None else str(cell) for cell in row]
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
    return any(map(is_number, line.split("\t")))
