import numpy as np
import openpyxl
import pytest
from support.fuzz import fuzz, mutate, mutate_member

from probecast.errors import InputError
from probecast.formats.registry import read_points
from probecast.formats.table import workbook

POINTS = np.array([[10.125, -2.5, 0.0031], [11.5, 3.25, -0.002], [-7.75, 4.0625, 1.5], [0.5, 1200.5, 2.25]])


def body(row="{x},{y},{z}", mark=".", scale=1):
    cells = [[repr(float(v * scale)).replace(".", mark) for v in point] for point in POINTS]
    return "".join(row.format(n=n + 1, x=x, y=y, z=z) + "\n" for n, (x, y, z) in enumerate(cells))


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "p.csv").write_bytes(text.encode(encoding))
        return read_points(tmp_path / "p.csv", **options)

    return read


SAME = {
    "bare": body(),
    "header": "X,Y,Z\n" + body(),
    "reordered": "z,x,y\n" + body("{z},{x},{y}"),
    "semicolons": "x;y;z\n" + body("{x};{y};{z}", ","),
    "tabs": body("{x}\t{y}\t{z}", ","),
    "spaces": body("  {x}   {y} {z} ", ","),
    "bars": body("| {x} | {y} | {z} |"),
    "comma and space": body("{x}, {y}, {z}", ","),
    "quoted": '"x","y","z"\n' + body('"{x}","{y}","{z}"', ","),
    "trailing separator": "x;y;z;\n" + body("{x};{y};{z};"),
    "titles": "Report 12\nDate,2024-01-02\nTemperature,20.1\n\nx,y,z\n" + body(),
    "titles, no header": "Part 12 rev 3\n25.12.2024\n" + body("{x} {y} {z}"),
    "comments": "# made up\n" + body("{x},{y},{z} # good\n\n// next\n,,"),
    "commented header": "# z x y\n" + body("{z} {x} {y}"),
    "hash header": "#\tz\tx\ty\n" + body("{n}\t{z}\t{x}\t{y}"),
    "trailer": body() + "-----\nEnd of report\n4 points\n",
    "summary": "name,x,y,z\n" + body("P{n},{x},{y},{z}") + "Mean,1,2,3\nMax,1,2,3\n",
    "index": body("{n},{x},{y},{z}"),
    "index i": "i,x,y,z\n" + body("{n},{x},{y},{z}"),
    "pandas": ",x,y,z\n" + body("{n},{x},{y},{z}"),
    "names": body("Hole 1\t{x}\t{y}\t{z}"),
    "line breaks in cells": '"x\n[mm]","y\n[mm]","z\n[mm]",note\n' + body('{x},{y},{z},"two\nlines"'),
    "tagged": body("Y {y} X {x} Z {z}"),
    "numbered headings": "Z1,X1,Y1\n" + body("{z},{x},{y}"),
    "bare units": "X um Y um Z um\n" + body("{x} {y} {z}", scale=1000),
    "long lines": "".join(f"{w}{c * 19000}b\n" for w in ("a", "units", "tip radius") for c in " _-[")
    + body(),
    "count": "4\n" + body("{x}\t{y}\t{z}"),
    "nominals": "X nom,X meas,Y (actual),Z-Coordinate\n" + body("{n},{x},{y},{z}"),
    "units in brackets": "X [µm] Y [µm] Z [µm]\n" + body("{x} {y} {z}", scale=1000),
    "units as suffix": "x_m,y / m,z in m\n" + body(scale=1e-3),
    "units row": "x;y;z\ncm;cm;cm\n" + body("{x};{y};{z}", scale=0.1),
    "units remark": "Units: inches\n" + body(scale=1 / 25.4),
    "units in cells": body("{x} um;{y} um;{z} um", scale=1000),
    "thousands": body("{x};{y};{z}", ",").replace("1200", "1.200"),
    "xyzijk": "XYZIJK\n" + body("{x},{y},{z},0,0,1", scale=1 / 25.4),
    "xyzijk metric": "XYZIJK    METRIC\n" + body(),
}


@pytest.mark.parametrize("name", SAME)
@pytest.mark.parametrize(("encoding", "end"), [("utf-8-sig", "\n"), ("utf-16", "\r\n"), ("cp1252", "\r")])
def test_every_spelling_gives_the_same_points(read, name, encoding, end):
    np.testing.assert_allclose(read(SAME[name].replace("\n", end), encoding).points, POINTS, rtol=1e-14)


@pytest.mark.parametrize("header", ["", "x,y,z\n", "a,b,c\n"])
@pytest.mark.parametrize("separator", [",", ";", " ", "\t"])
@pytest.mark.parametrize("at", [0, 2, 4])
@pytest.mark.parametrize(
    "row",
    ["abc,2.5,3.5", "1.5,abc,3.5", "1.5,2.5,3.5x", "1.5,2.5", "1.5", "nan,nan,nan", "1.5,,3.5", "1,2,inf",
     "1.5,2.5,3.5,4.5", "#DIV/0!,2,3", "1.5x,2.5x,3.5x", "1_0,2,3", "1e300,2,3", "1.5,abc,def"],
)  # fmt: skip
def test_a_damaged_row_is_never_dropped(read, header, separator, at, row):
    rows = body().splitlines()
    rows.insert(at, row)
    with pytest.raises(InputError, match=f"p.csv: line {at + 1 + bool(header)}:"):
        read((header + "\n".join(rows) + "\n").replace(",", separator))


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("", {}, "empty"),
        ("x,y,z\n", {}, "no rows of numbers"),
        ("\0\1\2\3 and other bytes", {}, "binary"),
        ("1.5\n2.5\n", {}, "two or three columns"),
        ("5\n" + body(), {}, "line 1.*cut short"),
        ("x,y,z\nabc,def,ghi\n" + body(), {}, "line 2"),
        (body() + "abc,def,ghi\n", {}, "line 5"),
        (body("bore,{x},{y},{z}") + "bore", {}, "line 5"),
        (body("{n},{x},{y}"), {}, "point number or x.*2,3 or 1,2,3"),
        (body("{x},{y},{z},{x}"), {}, "`columns`"),
        (body(mark=","), {}, "semicolons"),
        ("x,y,z\n" + body(mark=","), {}, "semicolons"),
        (body("{x};{y};{z}") + "1,234;1.5;2.5\n", {}, "line 5.*ambiguous"),
        (body("{x}f,{y},{z}"), {}, "line 1.*not a number"),
        ('name,x,y\n"a,1,2\na,3,4\na",5,6\na,7,8\na,9,1\n', {}, "line 2"),
        ("10,002\n10,013\n10,101\n", {}, "decimal comma"),
        (body("A,{x},{y},{z}") + "end,1.5,abc,2\n", {}, "line 5"),
        ("x,y,z\n4,,\n" + body(), {}, "line 2.*missing"),
        ("x,y,zed\n" + body(), {}, "third coordinate"),
        ("x,y,x\n" + body(), {}, "could each be x"),
        ("angle,radius\n" + body("{x},{y}"), {}, "polar"),
        ("x,y,z [um]\n" + body(), {}, "only some"),
        ("x [mmm],y,z\n" + body(), {}, "did you mean 'mm'"),
        ("x [mm],y [mm]\n" + body("{x},{y}"), {"units": "in"}, "states its unit as mm"),
        ("x,y,z,i,j,k\n" + body("{x},{y},{z},0,0,1") + "1,2,3,0,0,0\n", {}, "line 6.*no length"),
        ("left,right\n" + body("{x},{y}"), {"columns": ["left", "rigth"]}, "did you mean 'right'"),
        (body(), {"columns": [1, 4]}, "no column 4"),
        (body(), {"columns": [1, 1]}, "twice"),
        (body(), {"columns": {"x": 1, "z": 2}}, "both x and y"),
    ],
)
def test_bad_files_name_the_cause(read, text, options, cause):
    with pytest.raises(InputError, match=f"p.csv: .*{cause}"):
        read(text, **options)


def test_units_are_stated_or_asked_or_default(read):
    assert read(body(), default_units="m").points[0, 0] == 10125
    assert read(body(), units="cm", default_units="m").points[0, 0] == 101.25
    assert read("Unit: mm\n" + body(), default_units="m").points[0, 0] == 10.125


def test_columns_by_name_and_number(read):
    text = "a,b (um),c,part\n" + body("{x},{y},{z},A")
    got = read(text, columns={"x": 3, "y": "B", "feature": "part"}, units="mm")
    np.testing.assert_allclose(got.points, POINTS[:, [2, 1, 0]] * [1, 1e-3, 0])
    assert got.planar
    assert got.features == ("A",) * 4


def test_features_keep_their_normals_styli_and_radii(read):
    head = "# ball centres\nFeature,x,y,z,nx,ny,nz,Tip,Tip diameter\n"
    both = read(head + body("bore,{x},{y},{z},0,0.6,0.8,T1,3") + body("base,{x},{y},{z},0,0,1,T2,4"))
    base = both.select("base")
    assert np.array_equal(base.points, POINTS)
    assert base.normals.tolist() == [[0, 0, 1]] * 4
    assert (base.styli, base.probe_radius) == (("T2",) * 4, 2)
    with pytest.raises(InputError, match="did you mean 'bore'"):
        both.select("boer")
    with pytest.raises(InputError, match="several sizes"):
        _ = both.probe_radius


def test_point_labels_are_no_features(read):
    got = read(body("P{n},{x},{y},{z}"))
    assert got.features is None
    assert np.array_equal(got.select("P2").points, POINTS[1:2])


@pytest.mark.parametrize(
    ("remarks", "radius", "warned"),
    [
        ("Probe radius: 1,5 mm\nCompensation: off", 1.5, False),
        ("# Ball centers, tip diameter = 500 um", 0.25, False),
        ("Probe radius: 1.5", None, True),
        ("Probe radius: 1.5\nCompensated: yes", None, False),
        ("# uncompensated", None, True),
    ],
)
def test_only_stated_ball_centres_get_a_radius(read, remarks, radius, warned):
    got = read(f"{remarks}\nx,y,z\n{body()}")
    assert (got.probe_radius, bool(got.warnings)) == (radius, warned)


@pytest.mark.parametrize(
    ("kind", "digits", "step"),
    [(float, ".3f", 1e-3), (float, ".7f", 1e-7), (float, ".5e", 1e-3), (np.float32, ".9f", 2**-15),
     (np.float32, "", 2**-15), (float, ".0f", 0)],
)  # fmt: skip
def test_resolution(read, kind, digits, step):
    points = np.random.default_rng(1).uniform(400, 500, (30, 3)).astype(kind).tolist()
    got = read("".join(",".join(format(v, digits) for v in point) + "\n" for point in points))
    assert got.resolution == pytest.approx(step)


def test_a_file_cut_inside_its_last_number_warns(read):
    assert "cut short" in read(("1.250,2.125\n" * 9)[:-2]).warnings[0]


def save_workbook(path, *sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    for name in sheets:
        page = book.create_sheet(name)
        for row in [["Report"], [], [None, "X [mm]", "Y [mm]", "Z [mm]"], *([None, *p] for p in POINTS)]:
            page.append(row)
    book.save(path)
    return book


def test_workbooks(tmp_path, monkeypatch):
    path = tmp_path / "p.xlsx"
    save_workbook(path, "one")
    assert np.array_equal(read_points(path).points, POINTS)
    book = save_workbook(path, "one", "two")
    with pytest.raises(InputError, match="several sheets"):
        read_points(path)
    for cell, cause in (("oops", "line 7.*'oops'"), ("=1+1", "no stored value")):
        book["two"]["C7"] = cell
        book.save(path)
        with pytest.raises(InputError, match=cause):
            read_points(path, sheet="two")
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more"):
        read_points(path)


def test_roundpak_gives_the_instruments_straightness(data):
    got = read_points(data / "cmm-exports/mitutoyo-roundpak/S3_A_opp.txt")
    x, y, _ = got.points.T
    assert (len(x), got.planar, got.warnings) == (8626, True, ())
    assert np.ptp(y - np.polyval(np.polyfit(x, y, 1), x)) == pytest.approx(1.933e-3, abs=5e-7)
    assert "filtered profile" in got.notes[0]


def test_reference_files_read_as_numpy_reads_them(data):
    files = [*data.glob("nist-fits/*/*.ds"), *data.glob("minimum-zone/*/[Cd]*.csv")]
    assert len(files) == 98
    for path in files:
        expected = np.loadtxt(path, skiprows=1, delimiter="," if path.suffix == ".csv" else None)
        assert np.array_equal(read_points(path).points[:, : expected.shape[1]], expected), path


@pytest.mark.parametrize("name", ["titles", "spaces", "quoted", "summary", "units row", "xyzijk", "count"])
def test_mutated_text(tmp_path, name):
    (tmp_path / "p.csv").write_text("# ball centres, probe radius 1.5\n" + SAME[name])
    results = fuzz(read_points, tmp_path / "p.csv", 150)
    assert results
    assert all(np.isfinite(got.points).all() and np.isfinite(got.resolution) for got in results)


@pytest.mark.parametrize("mutator", [mutate, mutate_member])
def test_mutated_workbook(tmp_path, mutator):
    save_workbook(tmp_path / "p.xlsx", "one")
    assert all(
        np.isfinite(got.points).all() for got in fuzz(read_points, tmp_path / "p.xlsx", 60, 0, mutator)
    )


def test_names_that_differ_by_a_slip_warn(read):
    assert "'bore' and 'Bore'" in read(body("bore,{x},{y},{z}") + "Bore,1,2,3\n").warnings[0]


def test_roundpak_curves_and_deleted_points(read):
    head = "Curve No.,Point No.,ZPos (mm),Extracted line (µm),Profile (µm),LSD (µm),Delete Flag\n"
    got = read(head + "1,1,2.5,9,1.5,9,0\n1,2,3.5,9,2.5,9,1\n1,3,4.5,9,3.5,9,0\n2,1,2.5,9,7.5,9,0\n")
    np.testing.assert_allclose(got.select("1").points, [[2.5, 0.0015, 0], [4.5, 0.0035, 0]])
    assert "left out 1 points" in got.warnings[0]


@pytest.mark.parametrize("name", ["end", "max", "points"])
def test_a_last_feature_may_have_any_name(read, name):
    assert len(read(body("base,{x},{y},{z}") + f"{name},1,2,3\n").select(name).points) == 1


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("abc,4.5\n" + body(), "line 1: 'abc,4.5' is skipped"),
        (body() + "oops\n", "line 5: 'oops' is skipped"),
        ("Units: furlongs\n" + body(), "read in mm, though"),
    ],
)
def test_doubtful_remarks_warn(read, text, warning):
    assert warning in read(text).warnings[0]
