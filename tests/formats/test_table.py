import pytest

from probecast.errors import InputError
from probecast.formats.table import read_table


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return read_table(tmp_path / "t.csv")

    return read


@pytest.mark.parametrize(
    "text",
    [
        "10.002\n9.998\n10\n",
        "10,002\n9,998\n10\n",
        "Gauge block 10 mm\nreading\n10,002\n9,998\n10,0\n",
        "Reading (µm)\n10002\n9998\n10000\nEND",
        "# length [um]\n10002\n9998\n10000\n",
        "10.002 mm\n9.998 mm\n10.000 mm\n",
        "run,reading [um]\n1,10002\n2,9998\n3,10000\n",
        "when;reading\n01.02.2024 10:00;10,002\n01.02.2024 10:05;9,998\n01.02.2024 10:10;10\n",
    ],
)
def test_readings(read, text):
    table = read(text)
    assert table.lengths(len(table.names) - 1) == pytest.approx([10.002, 9.998, 10])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("10.0o2\n9.998\n10.001\n", "line 1"),
        ("10.002\n9.998\nlost\n", "line 3"),
        ("reading\nn/a\n10.002\n9.998\n", "line 2"),
        ("10.002 mm\n9.998 um\n", "line 2.*another unit"),
        ("1,20\n2,21\n3,19\n", "one number or two"),
        ("t [K]\n20.1\n", "unit of temperature"),
    ],
)
def test_bad_readings(read, text, cause):
    with pytest.raises(InputError, match=f"t.csv: .*{cause}"):
        read(text).lengths(0)


def test_named_columns(read):
    table = read("Study\n\nLens;Light level;Sigma [nm]\n10x;low;1,5\n\n20x;high;2,5\n")
    assert table.names == ("Lens", "Light level", "Sigma")
    assert table.numeric == (False, False, True)
    assert table.texts(table.column("light_level")) == ["low", "high"]
    assert (table.find("std", "sigma"), table.find("std"), table.unit(2)) == (2, None, "nm")
    assert str(table.error(1, "why")).endswith("t.csv: line 6: why")


def test_a_word_that_may_be_a_first_reading_warns(read):
    assert "line 2: 'lost' is taken as the heading" in read("reading\nlost\n10.002\n9.998\n").warnings[0]
