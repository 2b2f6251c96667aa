"""One sheet of an xlsx workbook, as lines of tab-separated text."""

import io
import re
import warnings
from itertools import islice
from typing import Any

from probecast.errors import InputError, unknown
from probecast.formats.archive import open_archive, read_member
from probecast.formats.table.cells import is_number
from probecast.formats.table.layout import MAX_COLUMNS

MAX_UNPACKED_BYTES = 500_000_000
MAX_ROWS = 1_048_576
MAX_CELLS = 20_000_000
_UNCALCULATED = re.compile(rb"</f>(?:<v ?/>|<v></v>|</c>)")


def read_sheet(data: bytes, sheet: str | None) -> tuple[str, list[str]]:
    """The name and the lines of `sheet`, or of the only sheet that holds numbers."""
    archive = open_archive(data, "xlsx")
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError("this is a zip archive, but no xlsx workbook; save the table as xlsx or CSV")
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(f"the workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB")
    for name in archive.namelist():
        content = read_member(archive, name, MAX_UNPACKED_BYTES)
        if name.startswith("xl/worksheets/") and _UNCALCULATED.search(content):
            raise InputError("some formulas have no stored value; open the workbook and save it again")
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and other things that are not read
            sheets = _sheets(data, sheet)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(f"the workbook is damaged ({error!s:.100})") from None
    filled = [name for name, lines in sheets.items() if sum(map(_has_number, lines[:2000])) > 1]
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
        return {page.title: _lines(page) for page in book.worksheets if page.sheet_state == "visible"}
    if wanted not in book.sheetnames:
        raise unknown("sheet", wanted, book.sheetnames)
    return {wanted: _lines(book[wanted])}


def _lines(page: Any) -> list[str]:
    page.reset_dimensions()  # some writers state too few rows
    rows, count = [], 0
    for row in islice(page.iter_rows(values_only=True), MAX_ROWS + 1):
        rows.append(["" if cell is None else " ".join(str(cell).replace('"', "″").split()) for cell in row])
        count += len(row)
        if len(rows) > MAX_ROWS or count > MAX_CELLS:
            raise InputError(f"the sheet has more than the limit of {MAX_ROWS} rows or {MAX_CELLS} cells")
    width = min(max(map(len, rows), default=0), MAX_COLUMNS)
    return ["\t".join(row + [""] * (width - len(row))) if any(row) else "" for row in rows]


def _has_number(line: str) -> bool:
    return any(map(is_number, line.split("\t")))
