"""A row of units under a table's header."""

import pytest

from probecast.errors import InputError
from probecast.formats.table import read_table


def table_of(tmp_path, text):
    (tmp_path / "table.csv").write_text(text)
    return read_table(tmp_path / "table.csv")


@pytest.mark.parametrize(
    ("opening", "units"),
    [
        ("a,b\nmm,um", ["mm", "um"]),
        ("a,b\n-,um", [None, "um"]),
        ("a,b\nrad,deg", ["rad", "deg"]),
        ("a,b\nmin,-", ["min", None]),
        ("a [um],b [deg]\nmicrometres,[deg]", ["um", "deg"]),
        ("a [um],b\n-,-", ["um", None]),
    ],
)
def test_it_is_read(tmp_path, opening, units):
    table = table_of(tmp_path, f"{opening}\n1.5,2.5\n3.5,4.5\n")
    assert table.names == ("a", "b")
    assert [table.unit(0), table.unit(1)] == units
    assert table.numbers(1).tolist() == [2.5, 4.5]


def test_dashes_alone_may_be_a_missing_reading_so_they_are_reported(tmp_path):
    table = table_of(tmp_path, "value\n-\n1.5\n2.5\n")
    assert table.numbers(0).tolist() == [1.5, 2.5]
    assert "line 2: it holds only dashes" in table.warnings[0]


def test_a_dash_beside_a_number_is_a_missing_value(tmp_path):
    with pytest.raises(InputError, match="line 2: column 'b': '-' is not a number"):
        table_of(tmp_path, "a,b\n0.5,-\n1.5,2.5\n3.5,4.5\n").numbers(1)


def test_it_may_not_contradict_the_header(tmp_path):
    with pytest.raises(InputError, match="says 'mm' under the heading 'a .um.'"):
        table_of(tmp_path, "a [um],b\nmm,mm\n1.5,2.5\n3.5,4.5\n")
