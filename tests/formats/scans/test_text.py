"""Height maps in text: what people do to such files, their headers, and the tables that resemble them."""

import re

import numpy as np
import pytest
from support import scan_texts as make
from support.scan_texts import EXPORTS, SQUARE_PIXELS, joined

import probecast
from probecast.errors import InputError
from probecast.formats.registry import is_scan

HEIGHTS = np.random.default_rng(5).normal(0, 1e-3, (4, 7))
HEIGHTS[0, 0] = HEIGHTS[1, 4] = HEIGHTS[2, -1] = np.nan
WHOLE = np.random.default_rng(6).normal(0, 1, (4, 7)).round(3)
MATRIX = joined(WHOLE.astype(str), " ")
SCALE = "# Pitch: 2.5 um\n# Units: um\n"


@pytest.fixture
def write(tmp_path):
    def write(content, name="map.txt"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


def pitch_of(name):
    return (0.0025, 0.0025 if name in SQUARE_PIXELS else 0.004)


def codes(scan):
    return [message.code for message in scan.messages]


def padded(rows):
    width = max(map(len, rows))
    return [[cell.strip('"') for cell in row] + [""] * (width - len(row)) for row in rows]


def with_commas(rows):
    return [[re.sub(r"(?<=\d)\.(?=\d)", ",", cell) for cell in row] for row in rows]


SAVED = {
    "semicolons": lambda rows: joined(with_commas(rows), ";").encode(),
    "tabs with decimal commas": lambda rows: joined(with_commas(rows)).encode("cp1252"),
    "quoted decimal commas": lambda rows: joined(with_commas(padded(rows)), ",", '"').encode(),
    "bom and crlf": lambda rows: joined(rows, ",").replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda rows: joined(rows).encode("utf-16"),
    "excel": lambda rows: joined(padded(rows), ",").encode("cp1252"),
    "german excel": lambda rows: joined(with_commas(padded([*rows, [], []])), ";").encode("cp1252"),
    "wide padding": lambda rows: joined(padded([*rows, [""] * 3000]), ",").encode(),
    "trailing separators": lambda rows: joined([[*row, ""] for row in rows], ";").encode(),
    "a line in one cell": lambda rows: joined(
        [[" ".join(cell or "NaN" for cell in row), ""] for row in rows], ",", '"'
    ).encode(),
    "double spacing": lambda rows: joined(rows).replace("\n", "\r\r\n").encode(),
    "no last line break": lambda rows: joined(rows).rstrip("\n").encode(),
}


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("name", EXPORTS)
def test_a_file_that_was_saved_again(write, name, saved):
    got = probecast.read_scan(write(SAVED[saved](EXPORTS[name][0](HEIGHTS, pitch_of(name))), name))
    np.testing.assert_allclose(got.surface.heights, HEIGHTS, atol=1e-9, rtol=0)
    assert got.surface.pitch == pytest.approx(pitch_of(name))
    assert got.warnings == ()


@pytest.mark.parametrize("writer", [make.keyence, make.gwyddion, make.bare, make.zygo, make.wyko])
@pytest.mark.parametrize("missing", ["", "No Data", "Bad", "NaN", "-1.#IND", "***", "-99999.9999", "3e15"])
def test_every_mark_of_a_missing_point(write, writer, missing):
    got = probecast.read_scan(write(joined(writer(HEIGHTS, (0.002, 0.002), missing), ",")))
    np.testing.assert_allclose(got.surface.heights, HEIGHTS, atol=1e-9, rtol=0)
    is_number = missing[-1:].isdigit()
    assert ["3 heights lie far outside" in text for text in got.warnings] == [True] * is_number


@pytest.mark.parametrize("row", [0, 1, 3])
def test_a_whole_row_may_be_missing(write, row):
    heights = HEIGHTS.copy()
    heights[row] = np.nan
    rows = make.keyence(heights, (0.002, 0.002))
    for text in (joined(rows, ",", '"'), joined(padded([*rows, []]), ";")):
        np.testing.assert_allclose(
            probecast.read_scan(write(text)).surface.heights, heights, atol=1e-9, rtol=0
        )


def test_long_rows_that_start_with_missing_points(write):
    heights = np.random.default_rng(0).normal(0, 1e-3, (3, 5000))
    heights[:, :3000] = np.nan
    for how in ({"separator": ",", "quote": '"'}, {"separator": ";"}):
        got = probecast.read_scan(write(joined(make.keyence(heights, (0.002, 0.002)), **how)))
        np.testing.assert_allclose(got.surface.heights, heights, atol=1e-9, rtol=0)


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp932", ["XYキャリブレーション", "出力画像データ", "横", "縦", "単位", "高さ", "μm"]),
        ("utf-8", ["XYキャリブレーション", "出力画像データ", "横", "縦", "単位", "高さ", "μm"]),
        ("cp1252", ["XY-Kalibrierung", "Ausgabe", "Horizontal", "Vertikal", "Einheit", "Höhe", "µm"]),
    ],
)
def test_keyence_in_other_languages(write, encoding, words):
    text = make.exported("keyence.csv", HEIGHTS, (0.002, 0.002)).decode()
    english = ["XY Calibration", "Output image data", "Horizontal", "Vertical", "Unit", "Height", "µm"]
    for old, new in zip(english, words, strict=True):
        text = text.replace(old, new)
    got = probecast.read_scan(write(text.encode(encoding)))
    np.testing.assert_allclose(got.surface.heights, HEIGHTS, atol=1e-9, rtol=0)
    assert (got.format, got.surface.pitch) == ("Keyence CSV", pytest.approx((0.002, 0.002)))


@pytest.mark.parametrize(
    ("header", "pitch_um", "unit"),
    [
        (SCALE, (2.5, 2.5), 1e-3),
        ("# Units: nm\n# Pitch: 2.5 um x 3 um\n", (2.5, 3), 1e-6),
        ("#pitch = 2,5×3µm\n#units = micrometres\n", (2.5, 3), 1e-3),
        ("Pixel size X [mm];0,002\nPixel size Y [mm];0,004\nZ unit;mm\n", (2, 4), 1),
        ("Pixel size: 0.0001 in/pixel\nHeight [uin]\n", (2.54, 2.54), 25.4e-6),
        ("Size: 14 x 12 um\nUnit: um\n", (2, 3), 1e-3),
        ("Width: 7\nHeight: 4 px\nPitch 2 um\nUnit: um\n", (2, 2), 1e-3),
        (SCALE + "# Width: 15 um\n# Height: 10 um\n", (2.5, 2.5), 1e-3),
        ("# Kanal: Oben\n# Breite: 14 µm\n# Höhe: 4000 nm\n# Einheiten: Å\n", (2, 1), 1e-7),
        ("# File Format = ASCII\n# x-pixels = 7\n# y-pixels = 4\n# x-length = 7000\n# y-length = 8000\n"
         "# x-offset = 0\n# Bit2nm = 1.0\n# z-unit = nm\n# Start of Data:\n", (1, 2), 1e-6),
        ("h=4 w=7\npixel size=3e-007 m\ndata unit=rad\nheight conversion factor (-> m)=5e-008\n", (0.3, 0.3), 5e-5),
        ("".join(f"# remark {number} on the sample\n" for number in range(500)) + SCALE, (2.5, 2.5), 1e-3),
    ],
    ids=lambda item: str(item)[:25],
)  # fmt: skip
def test_any_header_that_gives_the_scale(write, header, pitch_um, unit):
    got = probecast.read_scan(write(header + MATRIX))
    np.testing.assert_allclose(got.surface.heights, WHOLE * unit)
    assert np.multiply(got.surface.pitch, 1e3) == pytest.approx(pitch_um)
    # Nothing else shows that a matrix with only a size has lost no rows.
    assert codes(got) == ["matrix-stretched"] * header.startswith(("Size", "# Kanal"))


@pytest.mark.parametrize("columns", range(4, 11))
def test_two_lines_make_a_bare_matrix_readable(write, columns):
    values = np.random.default_rng(columns).normal(0, 1, (5, columns)).round(4)
    got = probecast.read_scan(write(SCALE + joined(values.astype(str), ",")))
    np.testing.assert_allclose(got.surface.heights, values * 1e-3)


def test_three_columns_are_points_unless_the_header_counts_them(write):
    rows = joined(WHOLE[:, :3].astype(str), " ")
    points = probecast.read_points(write(SCALE + rows))
    np.testing.assert_allclose(points.points, WHOLE[:, :3] * 1e-3)
    assert "matrix-or-points" in codes(points)
    for header in (
        SCALE + "# Columns: 3\n",
        "# Channel: Top\n# Width: 7.5 µm\n# Height: 10 µm\n# Value units: µm\n",
    ):
        got = probecast.read_scan(write(header + rows))
        np.testing.assert_allclose(got.surface.heights, WHOLE[:, :3] * 1e-3)
        assert got.surface.pitch == pytest.approx((0.0025, 0.0025))


ANGLES = np.arange(6.0)
RING = np.column_stack([5 * np.cos(ANGLES), 5 * np.sin(ANGLES), ANGLES / 4]).round(5)
OUTWARD = np.column_stack([np.cos(ANGLES), np.sin(ANGLES), 0 * ANGLES]).round(5)


@pytest.mark.parametrize(
    "remarks",
    [
        "# Pitch: 1.5 mm\n# Units: mm\n",
        "Thread M10\nPitch: 1.5 mm\nWidth: 30 mm\nHeight: 40 mm\nUnits: mm\n",
        "# Step: 3\n# Height: top\n",
        "# Exported from a Keyence, after XY Calibration; see also the Zygo XYZ Data File\n",
    ],
)
@pytest.mark.parametrize(
    "table",
    [
        joined(RING.astype(str), " "),
        joined(np.hstack([RING, OUTWARD]).astype(str), ","),
        joined([[str(number), *row] for number, row in enumerate(RING.astype(str), 1)], ";"),
        joined([[f"P{number}", *row] for number, row in enumerate(RING.astype(str), 1)], " "),
        "x,y,z,force,speed\n" + joined(np.hstack([RING, WHOLE.T[:6, :2]]).astype(str), ","),
    ],
    ids=["xyz", "normals", "numbered", "labelled", "headings"],
)
def test_a_point_table_with_such_remarks_stays_one(write, remarks, table):
    path = write(remarks + table)
    assert not is_scan(path)
    np.testing.assert_allclose(probecast.read_points(path).points, RING)


@pytest.mark.parametrize("remarks", ["", SCALE])
@pytest.mark.parametrize("first", ["Step", "Pitch", "Channel", "Size"])
def test_a_heading_is_no_entry_of_a_header(write, remarks, first):
    rows = np.hstack([WHOLE.T[:6, :1], RING, WHOLE.T[:6, 1:2]])
    assert not is_scan(write(f"{remarks}{first},X,Y,Z,Force\n" + joined(rows.astype(str), ",")))


def test_named_columns_make_it_a_table(write):
    path = write(
        "# Pitch: 1.5 mm\n# Units: mm\n" + joined(np.hstack([WHOLE.T[:6, :2], RING]).astype(str), " ")
    )
    assert "name them with `columns`" in probecast.read_scan(path).notes[-1]
    np.testing.assert_allclose(probecast.read_points(path, columns="3,4,5").points, RING)
    assert probecast.fit(path, shape="cylinder", columns="3,4,5").points == 6
    with pytest.raises(InputError, match="are for tables"):
        probecast.read_points(write(make.exported("keyence.csv", HEIGHTS, (1, 1))), columns="1,2,3")


def test_lines_that_are_not_used_are_named(write):
    got = probecast.read_scan(
        write(f"# Operator: A\n# Flip Y: yes\n# all in nm\n{SCALE}{MATRIX}End of data\n")
    )
    assert "passed over: 'Operator: A', 'End of data'" in got.notes
    assert got.warnings[0].endswith("what the numbers mean: 'Flip Y: yes', 'all in nm'")


def test_a_stated_marker_and_a_given_unit(write):
    path = write(f"# Pitch: 2 um\n# NoData value: {WHOLE[1, 2]}\n{MATRIX}")
    got = probecast.read_scan(path, units="nm").surface.heights
    np.testing.assert_allclose(got, np.where(WHOLE[1, 2] == WHOLE, np.nan, WHOLE * 1e-6))
    with pytest.raises(InputError, match="states its unit as um, but `units` says nm"):
        probecast.read_scan(write(SCALE + MATRIX), units="nm")


def test_a_second_channel_and_a_gap_are_reported(write):
    first = make.exported("gwyddion.txt", HEIGHTS, (0.002, 0.002))
    got = probecast.read_scan(write(first + b"\n" + make.exported("gwyddion.txt", 2 * HEIGHTS, (1, 1))))
    np.testing.assert_allclose(got.surface.heights, HEIGHTS, rtol=1e-7)
    assert codes(got) == ["layers-ignored"]
    assert codes(probecast.read_scan(write(f"{SCALE}{MATRIX}\n{MATRIX}"))) == ["matrix-interrupted"]
    assert codes(probecast.read_scan(write(first.replace(b"Topography", b"Amplitude")))) == [
        "channel-doubtful"
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("# Pitch: 2.5 um\n" + MATRIX, 'no unit for the heights; add a line such as "# Units: um"'),
        ("# Pitch: 2.5\n# Units: um\n" + MATRIX, "line 1: 'Pitch: 2.5': give its unit"),
        ("# Pitch: 1,250 um\n# Units: um\n" + MATRIX, "line 1: .*group thousands"),
        ("# Pitch X: 2 um\n# Units: um\n" + MATRIX, "no pitch along y"),
        (SCALE + "# Pixel size: 3 um\n" + MATRIX, "line 3: .*line 1 says otherwise"),
        (SCALE + MATRIX + "# Units: nm\n", "line 7: .*line 2 says otherwise"),
        (SCALE + "# Size: 70 x 40 um\n" + MATRIX, "line 3: .*7 points at the pitch of line 1 span 0.0175 mm"),
        (SCALE + "# Z scale: 0.01\n" + MATRIX, "line 3: .*must be multiplied"),
        ("# Pitch: 2.5 um\n# Value units: V\n" + MATRIX, "line 2: .*no unit of length"),
        (
            SCALE + MATRIX + "1 2 3\n",
            "line 7: expected 7 values, but the line has 3; the file may be cut short",
        ),
        (SCALE + MATRIX + "1 2 3 4 5 6 7 8\n" + MATRIX, "line 7: expected 7 values, but the line has 8"),
        (SCALE + MATRIX + "1 2 3 4 5o 6 7\n", "line 7: value 5 is '5o'"),
        (SCALE + MATRIX + "1o 2 3 4 5 6 7\n", "line 7: .*'1o"),
        (
            SCALE + MATRIX + "1,234 2 3 4 5 6 7\n",
            "line 3: a number has a point, and one on line 7 has a comma",
        ),
        (SCALE + MATRIX + "Intensity\n" + MATRIX, "line 7: expected a row of heights"),
        (SCALE + "0 2.5 5 7.5 10 12.5 15\n" + MATRIX, "first row steps evenly"),
        (
            SCALE + joined([[str(n), *row] for n, row in enumerate(WHOLE.astype(str))], " "),
            "first column steps",
        ),
    ],
    ids=lambda item: item[-30:],
)
def test_a_faulty_matrix(write, text, cause):
    with pytest.raises(InputError, match=f"map.txt: .*{cause}"):
        probecast.read_scan(write(text))


def edited(name, old, new):
    text = make.exported(name, HEIGHTS, pitch_of(name)).decode()
    assert old in text
    return text.replace(old, new, 1)


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("keyence.csv", '"Horizontal","7"', '"Horizontal","8"', "line 9: .*the rows have 7 values"),
        ("keyence.csv", '"Horizontal","7"', '"Horizontal","6"', "line 9: .*the rows have 7 values"),
        (
            "keyence.csv",
            '"Vertical","4"',
            '"Vertical","5"',
            "line 10: .*4 rows follow; the file may be cut short",
        ),
        ("keyence.csv", '"Vertical","4"', '"Vertical","3"', "line 10: .*4 rows follow"),
        ("keyence.csv", 'data","Height"', 'data","Laser intensity"', "line 8: .*no heights"),
        ("zygo.xyz", "2.500000e-06", "0", "no pixel size"),
        ("zygo.xyz", "10 20 7 4", "10 20 6 4", "line 21: this is no pixel of the header's 6 x 4"),
        ("zygo.xyz", "\n11 20 ", "\n12 20 ", "line 17: this pixel has a height already"),
        ("zygo.xyz", "Format 1", "Format 2", "only format 1"),
        ("waves.asc", "Format 0\t0", "Format 3\t0", "line 1: the flags"),
        ("waves.asc", "Wavelength", "Other", "lacks Wavelength"),
        ("waves.asc", "X Size\t7", "X Size\t8", "cut short: X Size and Y Size need 8 lines"),
        ("waves.asc", "Y Size\t4", "Y Size\t5", "expected 5 values, but the line has 4"),
        ("waves.asc", "RAW_DATA", "SecArr_0", "holds only 'Intensity', 'SecArr_0'"),
        ("real.asc", "4\t0.002500", "4\t0.003500", "do not follow the grid"),
        ("pixels.asc", "X Size,7\nY Size,4", "X Size,4\nY Size,7", "do not follow the grid"),
    ],
)
def test_a_header_that_does_not_fit_its_data(write, name, old, new, cause):
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        probecast.read_scan(write(edited(name, old, new), name))


@pytest.mark.parametrize(
    ("name", "old", "new", "code"),
    [
        ("keyence.csv", '"Maximum value","', '"Maximum value","-', "header-disagrees"),
        ("zygo.xyz", "10 20 No Data\n", "", "points-missing"),
        ("zygo.xyz", "1 1 100 0 0 0 0 0 0", "1 1 100 0 0 0 0 1 0", "header-ignored"),
        ("real.asc", "Mult\t7\t4\t1", "Mult\t7\t4\t4", "header-ignored"),
    ],
)
def test_a_header_that_leaves_a_doubt(write, name, old, new, code):
    got = probecast.read_scan(write(edited(name, old, new), name))
    np.testing.assert_allclose(got.surface.heights, HEIGHTS, atol=1e-9, rtol=0)
    assert codes(got) == [code]


def test_wyko_pixels_finer_than_the_coordinates_digits(write):
    got = probecast.read_scan(write(make.exported("real.asc", HEIGHTS, (8e-5, 8e-5))))
    np.testing.assert_allclose(got.surface.heights, HEIGHTS, atol=1e-9, rtol=0)
    assert got.surface.pitch == pytest.approx((8e-5, 8e-5))
