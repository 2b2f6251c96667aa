"""The first-article workbook: a sheet for each part, with the columns of AS9102's Form 3, and U and the decision."""

import datetime
import io
import re
import textwrap
import zipfile
from collections.abc import Iterable, Mapping, Sequence

from openpyxl import Workbook
from openpyxl.drawing.image import Image
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet
from openpyxl.writer.excel import ExcelWriter

from probecast.formats.logo import logo_bytes
from probecast.report.documents.head import (
    Filed,
    address_lines,
    all_warnings,
    facts,
    lacking_as_report,
    one_line,
    serial_of,
    stamp_text,
    title_of,
)
from probecast.report.documents.signatures import WORKBOOK_MARK
from probecast.report.documents.statement import (
    NOT_BALLOONED,
    Line,
    caveats,
    grounds,
    has_balloons,
    lines_of,
    numbers_of,
    requirements_in,
    verdict_of,
)
from probecast.results.document import Document
from probecast.results.evaluation import BatchRecord, EvaluationRecord

Cell = str | tuple[float, str] | None  # a text, or a number with its format

# Each heading, with its column's width in characters.
_COLUMNS = {
    "Char. no.": 8, "Drawing zone": 10, "Characteristic": 17, "Requirement": 26, "Nominal": 11, "Lower limit": 10,
    "Upper limit": 10, "Result": 12, "U": 11, "k": 6, "95 % interval": 22, "Unit": 7, "2U/T": 9, "Decision": 12,
    "Criterion, filter and remarks": 44, "Tooling": 11, "Nonconformance no.": 18,
}  # fmt: skip
_PART_COLUMNS = {"Sheet": 14, "Serial number": 20, "File": 24, "Measured": 38, "Decision": 60}
_COLOURS = {
    "conforms": "1A7337",
    "does not conform": "B2182B",
    "undecided": "96610A",
    "not evaluated": "96610A",
}
_THIN = Side(style="thin", color="B8C0CA")
_RULE = Border(left=_THIN, right=_THIN, top=_THIN, bottom=_THIN)
_SHADE = PatternFill("solid", fgColor="E8ECF1")
_FONT_SIZE, _LINE_HEIGHT, _TALLEST_ROW = 11, 15, 400  # points
_INDENT = 1
_LOGO_PIXELS = (240, 60)
_LONGEST_SHEET_NAME, _LONGEST_TEXT, _LONGEST_FOOTER = 31, 32_000, 80
_NO_TIME = datetime.datetime(1980, 1, 1)  # the earliest that an archive can hold


def first_article(result: Filed) -> bytes:
    """The workbook. One result always gives the same bytes."""
    book = Workbook()
    sheet = book.worksheets[0]
    if isinstance(result, EvaluationRecord):
        sheet.title = "First article"
        _write_part(sheet, result, result, result.document, None)
    else:
        _write_batch(book, result)
    return _saved(book)


def _write_batch(book: Workbook, batch: BatchRecord) -> None:
    overview, numbers = book.worksheets[0], numbers_of(requirements_in(batch.parts.values()))
    overview.title = "Parts"
    _set_up(overview, _PART_COLUMNS, batch.document)
    _write_text(overview, 1, f"First-article inspection: {title_of(batch)}", size=14)
    _write_headings(overview, 3, _PART_COLUMNS)
    for row, name in enumerate(batch.in_order, 4):
        part, stamp = batch.parts[name], batch.stamps.get(name)
        serial = serial_of(batch, name)
        # The number makes the name unique, and a sheet's name cannot hold these signs.
        title = re.sub(r"[][\\/*?:']", "_", f"{row - 3} {one_line(serial)}")[:_LONGEST_SHEET_NAME].strip()
        document = part.document.model_copy(update={"serial": serial})
        _write_part(book.create_sheet(title), batch, part, document, numbers)
        _write_row(
            overview, row, [title, serial, name, stamp_text(stamp) if stamp else None, verdict_of(part)[1]]
        )
    for row, (name, reason) in enumerate(batch.failed.items(), overview.max_row + 1):
        _write_row(overview, row, [None, None, name, None, f"Not evaluated: {reason}"])
    for row, text in enumerate(all_warnings(batch), overview.max_row + 2):
        _write_text(overview, row, f"Warning: {text}")
        overview.merge_cells(start_row=row, end_row=row, start_column=1, end_column=len(_PART_COLUMNS))
        overview.cell(row, 1).alignment = Alignment(vertical="top", wrap_text=True)
        _fit_row(overview, row, _lines(text, sum(_PART_COLUMNS.values())))


def _write_part(
    sheet: Worksheet,
    filed: Filed,
    part: EvaluationRecord,
    document: Document,
    numbers: Mapping[str, str] | None,
) -> None:
    _set_up(sheet, _COLUMNS, document)
    _write_text(sheet, 1, f"First-article inspection: {title_of(part)}", size=14)
    if filed.logo is not None:
        _add_logo(sheet, filed.logo)
    head = [
        ("Report number", document.number),
        ("Laboratory", ", ".join(address_lines(document.laboratory))),
        *facts(document, [part]),
        ("Result", " ".join([f"{verdict_of(part)[1]}.", *caveats(part)])),
    ]
    row = _write_notes(sheet, 3, head) + 1
    _write_headings(sheet, row, _COLUMNS)
    sheet.print_title_rows = f"{row}:{row}"
    tooling = part.instrument.name or part.instrument.kind
    for line in lines_of(part, numbers):
        row += 1
        _write_row(sheet, row, [*_cells(line), tooling, None])
        decision = sheet.cell(row, list(_COLUMNS).index("Decision") + 1)
        decision.font = Font(name="Calibri", size=_FONT_SIZE, bold=True, color=_COLOURS.get(line.decision))
    lacking = lacking_as_report(filed)
    notes = [
        *(("Warning", text) for text in all_warnings(part)),
        *grounds(part),
        ("Numbers", None if has_balloons(part) else NOT_BALLOONED),
        ("Missing", "; ".join(lacking)),
    ]
    row = _write_notes(sheet, row + 2, notes)
    for heading, name in (("Measured by", document.measured_by), ("Approved by", document.approver)):
        blank = "_" * 30
        row = _write_notes(sheet, row + 1, [(heading, f"{name or blank}; date {blank}; signature {blank}")])


def _cells(line: Line) -> list[Cell]:
    """The cells of a line, up to its remarks. A number keeps all its digits, and shows those that U allows."""
    named: list[Cell] = [line.number, line.requirement.drawing_zone, line.name, line.requirement_text]
    remarks = "; ".join(filter(None, [line.criterion, *line.remarks]))
    if (estimate := line.estimate) is None:
        return [*named, *[None] * 9, line.decision, remarks]
    style = line.style
    rounded = f"0.{'0' * -style.place}" if style.place < 0 else "0"
    limits = estimate.conformity.limits if estimate.conformity else (None, None)
    ratio = estimate.capability.ratio if estimate.capability else None
    return [
        *named,
        *(
            None if end is None else (float(style.limit(end)), "General")
            for end in (line.requirement.nominal, *limits)
        ),
        (estimate.value * style.scale, rounded),
        (estimate.U * style.scale, rounded),
        (round(estimate.k, 2), "General"),
        style.span(*estimate.interval),
        style.unit,
        None if ratio is None else (ratio, "0.0%"),
        line.decision,
        remarks,
    ]


def _set_up(sheet: Worksheet, columns: Mapping[str, int], document: Document) -> None:
    for number, width in enumerate(columns.values(), 1):
        sheet.column_dimensions[get_column_letter(number)].width = width
    sheet.sheet_view.showGridLines = False
    sheet.page_setup.orientation, sheet.page_setup.paperSize = "landscape", sheet.PAPERSIZE_A4
    sheet.page_setup.fitToPage, sheet.page_setup.fitToHeight = True, 0
    margins = sheet.page_margins
    margins.left = margins.right = margins.top = 0.4
    margins.bottom, margins.footer = 0.6, 0.3
    assert sheet.oddFooter is not None
    # In a footer, & starts a code.
    sheet.oddFooter.left.text = one_line(document.number or "")[:_LONGEST_FOOTER].replace("&", "&&")
    sheet.oddFooter.right.text = "Page &P of &N"


def _add_logo(sheet: Worksheet, logo: str) -> None:
    picture = Image(io.BytesIO(logo_bytes(logo)))
    shrink = min(_LOGO_PIXELS[0] / picture.width, _LOGO_PIXELS[1] / picture.height)
    picture.width, picture.height = round(picture.width * shrink), round(picture.height * shrink)
    sheet.row_dimensions[1].height = 0.75 * _LOGO_PIXELS[1]  # points
    sheet.add_image(picture, f"{get_column_letter(len(_COLUMNS) - 2)}1")


def _write_text(sheet: Worksheet, row: int, text: str, column: int = 1, *, size: int | None = None) -> None:
    """Write text that stays text, also if it starts with = or is edited. With a `size` it is bold."""
    cell = sheet.cell(row, column, one_line(text)[:_LONGEST_TEXT])
    cell.data_type, cell.number_format = (
        "s",
        "@" if len(text) < 256 else "General",
    )  # Excel hides longer ones in "@"
    cell.quotePrefix = text.lstrip().startswith(("=", "+", "-", "@"))
    cell.font = Font(name="Calibri", size=size or _FONT_SIZE, bold=size is not None)


def _write_row(sheet: Worksheet, row: int, cells: Sequence[Cell]) -> None:
    lines = 1
    for column, content in enumerate(cells, 1):
        cell = sheet.cell(row, column)
        if isinstance(content, tuple):
            cell.value, cell.number_format = content
            cell.font = Font(name="Calibri", size=_FONT_SIZE)
        elif content:
            _write_text(sheet, row, content, column)
            lines = max(lines, _lines(content, sheet.column_dimensions[get_column_letter(column)].width))
        side = "right" if isinstance(content, tuple) else "left"
        cell.border, cell.alignment = _RULE, Alignment(side, "top", wrap_text=True, indent=_INDENT)
    _fit_row(sheet, row, lines)


def _lines(text: str, width: float) -> int:
    return len(textwrap.wrap(text[:_LONGEST_TEXT], int(width) - _INDENT))


def _fit_row(sheet: Worksheet, row: int, lines: int) -> None:
    """Not every spreadsheet fits a row to its text, and none does for a merged cell."""
    sheet.row_dimensions[row].height = min(_LINE_HEIGHT * lines, _TALLEST_ROW)


def _write_headings(sheet: Worksheet, row: int, headings: Iterable[str]) -> None:
    _write_row(sheet, row, list(headings))
    for cell in sheet[row]:
        cell.font, cell.fill = Font(name="Calibri", size=_FONT_SIZE, bold=True), _SHADE


def _write_notes(sheet: Worksheet, row: int, notes: Iterable[tuple[str, str | None]]) -> int:
    """Write each note that has a text across the sheet, and return the next free row."""
    width = sum(list(_COLUMNS.values())[2:])
    for heading, text in notes:
        if text:
            _write_text(sheet, row, heading, size=_FONT_SIZE)
            _write_text(sheet, row, text, 3)
            sheet.cell(row, 1).alignment = Alignment(vertical="top")
            sheet.cell(row, 3).alignment = Alignment(vertical="top", wrap_text=True)
            sheet.merge_cells(start_row=row, end_row=row, start_column=3, end_column=len(_COLUMNS))
            _fit_row(sheet, row, _lines(text, width))
            row += 1
    return row


def _saved(book: Workbook) -> bytes:
    """The workbook's file without the time of its writing, and with the mark by which a batch knows it."""
    book.properties.creator = "probecast"
    book.properties.created = book.properties.modified = _NO_TIME
    written, fixed = io.BytesIO(), io.BytesIO()
    ExcelWriter(book, zipfile.ZipFile(written, "w")).save()
    with zipfile.ZipFile(written) as source, zipfile.ZipFile(fixed, "w") as target:
        for name in source.namelist():
            target.writestr(zipfile.ZipInfo(name), source.read(name), zipfile.ZIP_DEFLATED)
        target.comment = WORKBOOK_MARK
    return fixed.getvalue()
