"""Formulas, hidden rows and side tables of workbooks. All points are synthetic."""

import io
import re
import zipfile

import numpy as np
import openpyxl
import pytest

import probecast
from probecast import InputError

HEIGHTS = [1.5, -2.5, 3.5, 0.5]
SHEET = "xl/worksheets/sheet1.xml"


def saved(path, book, edit_sheet=lambda xml: xml, edit_book=lambda xml: xml):
    """Save the workbook with its XML changed, as other programs would write it."""
    content = io.BytesIO()
    book.save(content)
    edits = {SHEET: edit_sheet, "xl/workbook.xml": edit_book}
    with zipfile.ZipFile(content) as source, zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            target.writestr(
                name, edits[name](source.read(name).decode()) if name in edits else source.read(name)
            )
    return path


def with_formulas(headings=("x", "y", "z", "Temp")):
    book = openpyxl.Workbook()
    book.active.append(headings)
    for row, height in enumerate(HEIGHTS, 2):
        book.active.append([row + 0.5, row**2, f"=D{row}/1000", height])
    return book


def stored(value):
    """An edit that gives every formula this text after its <f> element."""
    return lambda xml: re.sub(r"</f><v ?/>|</f><v></v>", f"</f>{value}", xml)


def without_flag(xml):
    return xml.replace('fullCalcOnLoad="1"', "")


def prefixed(xml):
    return re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x=")


SPELLINGS = {
    "empty": stored("<v/>"),
    "open and closed": stored("<v></v>"),
    "absent": stored(""),
    "spaces": stored("\n  <v >\n</v >\n"),
    "comment": stored("<!-- later --><v/>"),
    "zero": stored("<v>0</v>"),
    "prefix": lambda xml: prefixed(stored("<v/>")(xml)),
    "shared": lambda xml: re.sub(r"<f>[^<]*</f><v ?/?>(</v>)?", '<f t="shared" si="0"/>', xml),
    "utf-16": lambda xml: stored("")(xml).encode("utf-16"),
    "no references": lambda xml: re.sub(r' r="\w+"', "", xml),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_a_formula_without_a_result_is_refused(tmp_path, name):
    path = saved(tmp_path / "p.xlsx", with_formulas(), SPELLINGS[name])
    for read in (probecast.read_points, probecast.read_scan, probecast.inspect):
        with pytest.raises(InputError, match="line 2: column ('z'|3): the formula has no stored value"):
            read(path)


def test_a_formula_that_is_not_needed_does_no_harm(tmp_path):
    book = with_formulas(("x", "y", "Dev", "z"))
    book.create_sheet("Notes")["A1"] = '=IF(1>2,"check","")'
    assert probecast.read_points(saved(tmp_path / "p.xlsx", book)).points[:, 2].tolist() == HEIGHTS


def test_stored_results_are_read_even_if_they_are_empty_text(tmp_path):
    book = with_formulas()
    book.active["F2"] = '=IF(1>2,"check","")'

    def edit(xml):
        xml = re.sub(r'<c r="F2">(<f>.*?</f>)<v ?/?>(</v>)?', r'<c r="F2" t="str">\1<v></v>', xml)
        return re.sub(r"(1000</f>)<v ?/?>(</v>)?", r"\1<v>0.25</v>", xml)

    found = probecast.read_points(saved(tmp_path / "p.xlsx", book, edit))
    assert (found.points[:, 2].tolist(), found.warnings) == ([0.25] * 4, ())


def test_results_that_may_be_old_draw_a_warning(tmp_path):
    zeros = probecast.read_points(
        saved(tmp_path / "p.xlsx", with_formulas(), stored("<v>0</v>"), without_flag)
    )
    assert "every formula gives 0" in zeros.warnings[0]
    book = with_formulas()
    book.calculation.calcMode = "manual"
    assert (
        "only on request"
        in probecast.read_points(saved(tmp_path / "p.xlsx", book, stored("<v>2</v>"))).warnings[0]
    )


def test_a_sheet_of_formulas_is_not_passed_over_for_another(tmp_path):
    book = openpyxl.Workbook()
    raw = book.create_sheet("Raw")
    for row in range(1, 5):
        book.active.append([f"=Raw!A{row}*25.4", f"=Raw!B{row}*25.4"])
        raw.append([row + 0.5, row**2])
    with pytest.raises(InputError, match="several sheets"):
        probecast.read_points(saved(tmp_path / "p.xlsx", book))
    with pytest.raises(InputError, match="no stored value"):
        probecast.read_points(tmp_path / "p.xlsx", sheet="Sheet")


def test_hidden_rows_are_read_and_named(tmp_path):
    book = with_formulas(("x", "y", "Dev", "z"))
    book.active.row_dimensions[3].hidden = True
    book.create_sheet("Old").sheet_state = "hidden"
    found = probecast.read_points(saved(tmp_path / "p.xlsx", book))
    assert found.points[:, 2].tolist() == HEIGHTS
    assert "hidden, and are read too: 3" in found.warnings[0]
    assert "passed over the hidden sheets 'Old'" in found.notes


@pytest.mark.parametrize("side_rows", [3, 9, 1500, 3005])
def test_a_table_at_the_side_may_be_shorter_or_longer(tmp_path, side_rows):
    book, trace = openpyxl.Workbook(), np.column_stack([np.arange(3000) / 8, np.arange(3000) % 7 / 4])
    for row in range(max(side_rows, len(trace))):
        own = trace[row].tolist() if row < len(trace) else [None, None]
        book.active.append([None, *own, *([row / 10, 99 - row] if row < side_rows else [])])
    path = saved(tmp_path / "p.xlsx", book)
    assert np.array_equal(probecast.read_points(path, columns=[2, 3]).points[:, :2], trace)
    with pytest.raises(InputError, match="`columns`"):
        probecast.read_points(path)
