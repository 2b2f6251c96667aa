"""Whatever changes the meaning of the points is used, or named, or refused. All points are synthetic."""

import re

import numpy as np
import pytest

import probecast
from probecast import InputError

ANGLES = np.linspace(0, 2 * np.pi, 12, endpoint=False)
OUTWARD = np.column_stack([np.cos(ANGLES), np.sin(ANGLES), 0 * ANGLES])
CENTRE = np.array([30.0, 20.0, -5.0])
# A bore of 20 mm with three lobes and a roundness of 4 µm, whose nominal is 20.1 mm.
ACTUAL = CENTRE + (10 + 0.002 * np.cos(3 * ANGLES))[:, None] * OUTWARD
NOMINAL = CENTRE + 10.05 * OUTWARD
CENTRES = ACTUAL - 1.5 * OUTWARD
OTHER = ACTUAL + np.array([50, 0, 0])


def rows(pattern, *sets, separator=","):
    """A line for each point: {0}, {1} and so on are the sets' coordinates, and {n} counts from 1."""
    lines = []
    for n, points in enumerate(zip(*sets, strict=True), 1):
        cells = [separator.join(f"{value:.7f}" for value in point) for point in points]
        axes = {axis: f"{value:.5f}" for axis, value in zip("xyz", points[0], strict=True)}
        lines.append(pattern.format(*cells, n=n, **axes) + "\n")
    return "".join(lines)


@pytest.fixture
def file(tmp_path):
    def file(text):
        (tmp_path / "p.txt").write_text(text, encoding="utf-8")
        return tmp_path / "p.txt"

    return file


def warned(found):
    return [message.code for message in found.messages if message.severity == "warning"]


def decision(path, **keys):
    """The diameter of a bore of 20 ± 0.01 mm, and the decision on it."""
    task = probecast.make_task(
        features={"bore": {"shape": "circle", "points": path, "form": "none", **keys}},
        characteristics={"size": {"type": "diameter", "feature": "bore", "limits": [19.99, 20.01]}},
        instrument={"kind": "cmm", "mpe": "2 + L/300"},
    )
    result = probecast.evaluate(task, runs=100, seed=1, workers=1)
    size = result.characteristics["size"]
    return round(size.value, 3), size.conformity.decision, warned(result)


READ_RIGHT = {
    "rows of both": "Feature,Type,X,Y,Z\n" + rows("BORE,Nominal,{0}\nBORE,Actual,{1}", NOMINAL, ACTUAL),
    "name in the first row": "Name,,X,Y,Z\n" + rows("P{n},NOM,{0}\n,ACT,{1}", NOMINAL, ACTUAL),
    "ragged rows": "HIT X Y Z\n" + rows("{n} MEAS {1}\n  THEO {0}", NOMINAL, ACTUAL, separator=" "),
    "with deviations": "T,X,Y,Z\n" + rows("Soll,{0}\nIst,{1}\nAbw,{2}", NOMINAL, ACTUAL, ACTUAL - NOMINAL),
    "letters": rows("N,{0}\nA,{1}", NOMINAL, ACTUAL),
    "only nominals labelled": "x,y,z,remark\n" + rows("{0},nominal\n{1},", NOMINAL, ACTUAL),
    "in the names": "Name,x,y,z\n" + rows("P{n}_nom,{0}\nP{n}_act,{1}", NOMINAL, ACTUAL),
    "bare and actual": "X,Y,Z,Xact,Yact,Zact\n" + rows("{0},{1}", NOMINAL, ACTUAL),
    "theoretical letter": "TX,TY,TZ,X,Y,Z\n" + rows("{0},{1}", NOMINAL, ACTUAL),
    "n and a": "Xn,Yn,Zn,Xa,Ya,Za\n" + rows("{0},{1}", NOMINAL, ACTUAL),
    "bracketed": "X (theo),Y (theo),Z (theo),X [mm] (meas),Y [mm] (meas),Z [mm] (meas)\n"
    + rows("{0},{1}", NOMINAL, ACTUAL),
    "axes above": "X,,Y,,Z,\nNom,Act,Nom,Act,Nom,Act\n" + rows("0,{x},0,{y},0,{z}", ACTUAL),
    "centred groups": ",,Soll,,,Ist,\nNr,X,Y,Z,X,Y,Z\n" + rows("{n},{0},{1}", NOMINAL, ACTUAL),
    "measured letter": "TX,TY,TZ,MX,MY,MZ\n" + rows("{0},{1}", NOMINAL, ACTUAL),
    "approach beside": "X,Y,Z,Ax,Ay,Az\n" + rows("{0},{1}", ACTUAL, OUTWARD),
    "raw beside": "X,Y,Z,Raw X,Raw Y,Raw Z,Vorgabe X,Vorgabe Y\n" + rows("{0},{1},1,2", ACTUAL, CENTRES),
    "German index": "Pkt.;Lfd. Nr.;X;Y;Z\n" + rows("{n};{n};{0}", ACTUAL, separator=";"),
    "words like units": "X,Y,Z,Operator\n" + rows("{0},CM", ACTUAL),
    "M for measured": rows("M,{0}", ACTUAL),
    "IN for inner": rows("{0},IN", ACTUAL),
    "unit further down": "X,Y,Z,Unit\n" + rows("{0},", ACTUAL[:1] * 1000) + rows("{0},um", ACTUAL[1:] * 1000),
    "unit at the side": "X,Y,Z,,Units:,inch\n" + rows("{0},,,", ACTUAL / 25.4),
    "unit of a choice": "Units (mm/inch): inch\n" + rows("{0}", ACTUAL / 25.4),
    "unit of the form": "Form unit: µm\n" + rows("{0}", ACTUAL),
    "lost µ": "X [?m],Y [my],Zum\n" + rows("{0}", ACTUAL * 1000),
    "vertical unit": "Lateral unit: mm\nVertical unit: um\n" + rows("{0}", ACTUAL * [1, 1, 1000]),
    "name once": "Feature,X,Y,Z\n" + rows("bore,{0}", ACTUAL[:1]) + rows(",{0}", ACTUAL[1:]),
    "rows in one cell": "X,Y,Z;;\n" + rows("{0};;", ACTUAL),
    "rows in quotes": rows('"{0}"', ACTUAL),
    "a row a control": "Name,Control,Nom,Meas,Test\n"
    + rows("p{n},X,0.5,{x},ok\np{n},Y,0.5,{y},ok\np{n},Z,0.5,{z},ok", ACTUAL),
    "header at the top": "Actual Nominal Deviation\n"
    + rows("Point: P{n}(ID:{n})\nCoord. X = {x} 0.5 0.1\nCoord. Y = {y} 0.5 0.1\nCoord. Z = {z} 0.5 0.1", ACTUAL),
    "targets first": "Feature,Kind,X,Y,Z\n" + rows("B1,Target,{0}", NOMINAL) + rows("B1,Measured,{0}", ACTUAL),
    "title of a nominal": "# Nominal diameter: 20 mm\n" + rows("{0}", ACTUAL, separator=" "),
    "inch marks": 'X″,Y″,Z″\nUncertainty unit: µm\n' + rows("{0}", ACTUAL / 25.4),
    "northing": "E,N,H\n" + rows("{0}", ACTUAL),
    "nominal block": "# nominal\n" + rows("{0}", NOMINAL) + "# actual\n" + rows("{0}", ACTUAL),
    "inch with a dot": "X (in.),Y (in.),Z (in.)\n" + rows("{0}", ACTUAL / 25.4),
    "unit amid words": "X_um_act,Y_um_act,Z_um_act\n" + rows("{0}", ACTUAL * 1000),
    "unit after each": rows("{x} um {y} um {z} um", ACTUAL * 1000),
    "unit in cells with commas": rows("{x}mm {y}mm {z}mm", ACTUAL).replace(".", ","),
    "unit of each row": "x,y,z,Unit\n" + rows("{0},mm", ACTUAL[:6]) + rows("{0},µm", ACTUAL[6:] * 1000),
    "unit of the deviations": "x,y,z,Dev,Unit\n" + rows("{0},{n}.5,um", ACTUAL),
    "unit of each axis": "X unit: mm\nY unit: mm\nZ unit: um\n" + rows("{0}", ACTUAL * [1, 1, 1000]),
    "g-code": rows("N{n}0 X{x}Y{y}Z{z}", ACTUAL),
    "labels in words": rows("Point {n}: x = {x}, y = {y}, z = {z}", ACTUAL),
    "both labelled": rows("NOM X 0.1 Y 0.2 Z 0.3 ACT X {x} Y {y} Z {z}", ACTUAL),
    "brackets": rows("({x}, {y}, {z})", ACTUAL),
    "angle brackets": rows("<{0}>", ACTUAL),
    "a line a coordinate": rows("Point {n}\n X = {x}\n Y = {y}\n Z = {z}", ACTUAL),
    "page break": "No X Y Z\n"
    + re.sub(r"(?m)^7 ", "Page 2 of 2\nNo X Y Z\n7 ", rows("{n} {0}", ACTUAL, separator=" ")),
    "results below": "x;y;z\n" + rows("{0}", ACTUAL, separator=";") + "Result;Nominal;Actual;Dev\nWall;2.1;2.0;-0.1\n",
}  # fmt: skip


@pytest.mark.parametrize("name", READ_RIGHT)
def test_the_measured_points_are_read(file, name):
    found = probecast.read_points(file(READ_RIGHT[name]))
    np.testing.assert_allclose(found.points, ACTUAL, atol=1e-5)
    assert len(set(found.features or ())) < 2
    assert set(warned(found)) <= ({"column-unused"} if name.endswith(("deviations", "raw beside")) else set())


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ("x,y,z,Run\n" + rows("{0},1", ACTUAL) + rows("{0},2", ACTUAL), "column-unused", "'Run' (1, 2)"),
        ("x,y,z,Status\n" + rows("{0},ok", ACTUAL[1:]) + "1,2,3,bad\n", "column-unused", "'Status' (ok, bad)"),
        ("x,y,z,\n" + rows("{0},", ACTUAL[1:]) + "1,2,3,burr\n", "column-unused", "4 (burr)"),
        ("x,y,z,Factor\n" + rows("{0},25.4", ACTUAL), "column-unused", "'Factor' (25.4)"),
        ("Mirrored in X\nx,y,z\n" + rows("{0}", ACTUAL), "remark-ignored", "Mirrored in X"),
        (rows("{0}", ACTUAL) + "1,2,3 # outlier\n", "remark-ignored", "outlier"),
        ("Xnom,Ynom,Xq,Yq\n" + rows("{x},{y},{x}1,{y}1", ACTUAL), "columns-guessed", "'Xq', 'Yq'"),
        ("Tip X,Tip Y,Tip Z\n" + rows("{0}", CENTRES), "columns-guessed", "'Tip X'"),
        ("Drawing units: inch\n" + rows("{0}", ACTUAL), "units-remark-ignored", "read in mm"),
        ("No,X,Y,Z\n" + rows("{n},{0}", ACTUAL) + "Circle,30,20,-5\n", "line-skipped", "line 14"),
        ("# Step: 10 mm\n# Columns: 3\n# Units: mm\n" + rows("{0}", ACTUAL), "matrix-or-points", "as points"),
        ("Scale: 25.4\n" + rows("{0}", ACTUAL), "remark-ignored", "Scale: 25.4"),
        ("Circle C1\n" + ("X,Y,Z\n" + rows("{0}", ACTUAL)) * 2, "block-unnamed", "line 16 on have no name"),
        (rows("{0}\n{1}", NOMINAL, ACTUAL), "rows-paired", "pairs"),
        (rows("{0}", ACTUAL) + "\n" + rows("{0}", OTHER), "blocks-merged", "(1, 2)"),
        ("# top\n" + rows("{0}", ACTUAL) + "# bottom\n" + rows("{0}", OTHER), "blocks-merged", "(top, bottom)"),
        (rows("C1_{n},{0}", ACTUAL) + rows("C2_{n},{0}", OTHER), "blocks-merged", "(C1, C2)"),
        (rows("P{n},{0}", ACTUAL) + "Circle,30,20,-5\n", "line-skipped", "line 13: 'Circle"),
        (rows("{0}", ACTUAL[1:]) + "1,2,-99999.9999\n", "points-missing", "-99999.9999 marks a missing value: line 12"),
        ("x,y,z,r\n" + rows("{0},1.5", CENTRES), "ball-centres-unstated", "column 'r' may give"),
    ],
)  # fmt: skip
def test_what_is_passed_over_is_named(file, text, code, words):
    found = probecast.read_points(file(text))
    assert warned(found) == [code]
    assert words in found.warnings[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("X,Y,Z,Xq,Yq,Zq\n" + rows("{0},{1}", NOMINAL, ACTUAL), "give `columns` X,Y,Z or Xq,Yq,Zq"),
        (rows("{0},{1}", NOMINAL, ACTUAL), "may be the nominals.*1,2,3 or 4,5,6"),
        (rows("{n},{x},{x}1,{y},{y}1,{z},{z}1", ACTUAL), "2,4,6 or 3,5,7"),
        ("x,y,z,kind\n" + rows("{0},Q\n{1},W", NOMINAL, ACTUAL), "marks 'Q' and 'W'"),
        ("Feature,Type,X,Y,Z\n" + rows("BORE,Plan,{0}\nBORE,Actual,{1}", NOMINAL, ACTUAL), "marks 'Plan'"),
        ("X,Y,Z,XM,YM,ZM\n" + rows("{0},{1}", ACTUAL, CENTRES), "X,Y,Z or XM,YM,ZM"),
        ("x,y,z\n" + rows("{0}", ACTUAL) + "#NV,#NV,#NV\n" + rows("{0}", ACTUAL), "line 14"),
        ("Angle,Diameter\n" + rows("{n}0,{x}", ACTUAL), "diameters in column 'Diameter' give no points"),
        ("Point spacing: 5.2 mm\nUnits: mm\n" + rows("{0},0.00{n}", ACTUAL), "cannot tell the coordinates"),
        ("Nominal,Actual\n" + rows("{x},{y}", ACTUAL), "'Nominal' holds nominals"),
        (rows("{0},1.5", CENTRES), "add probe_radius=4"),
        ("x,y,z,Comp\n" + rows("{0},on", ACTUAL) + rows("{0},off", CENTRES), "line 14.*ball centre"),
        ("x,y,z,Unit\n" + rows("{0},mm", ACTUAL) + "1,2,3,furlong\n", "line 14.*no unit of length"),
        ("x [mm],y [mm],z [mm],Unit\n" + rows("{0},in", ACTUAL), "line 2.*the unit is in here"),
        (rows("X={x} Y={y} Z={z}", ACTUAL) + "X=1.5 Y=2.5\n", "line 13.*missing"),
        (rows("X={x} Y={y} Z={z}", ACTUAL) + "X=1.5 Y=2.5 Z=3.o5\n", "line 13"),
        (rows("X,{x},{x}\nY,{y},{y}", ACTUAL), "line 1.*no header says"),
        ("C1\n" + rows("{0}", ACTUAL) + "MISSED\n" + rows("{0}", ACTUAL), "line 14"),
        ("C1\n" + rows("{0}", ACTUAL) + "C2\n1.5,abc,def\n" + rows("{0}", OTHER), "line 15"),
        ("C1\n" + rows("{0}", ACTUAL) + "1.5\nC2\n" + rows("{0}", OTHER), "line 14"),
        ("x,y,z\n" + rows("{0}", ACTUAL) + "oops\n" + rows("{0}", ACTUAL), "line 14"),
        ("\n".join(" ".join(f"{0.1 * np.sin(7 * a + b):.3f}" for a in range(5)) for b in range(9)), "# Pitch"),
    ],
)  # fmt: skip
def test_what_is_open_is_refused_by_its_cause(file, text, cause):
    with pytest.raises(InputError, match=f"p.txt: .*{cause}"):
        probecast.read_points(file(text))


def test_the_advice_of_an_error_gives_the_right_points(file):
    both = file(rows("XQ={x} YQ={y} XW=0{x}1 YW=0{y}1", ACTUAL))
    with pytest.raises(InputError, match="`columns` XQ,YQ or XW,YW"):
        probecast.read_points(both)
    np.testing.assert_allclose(
        probecast.read_points(both, columns="XQ,YQ").points[:, :2], ACTUAL[:, :2], atol=1e-5
    )
    centres = file(rows("{0},1.5", CENTRES))
    found = probecast.fit(centres, "circle", columns="1,2,3,probe_radius=4", side="inner")
    assert (found.diameter, warned(found)) == (pytest.approx(20, abs=1e-5), [])
    assert warned(probecast.read_points(centres, columns="1,2,3")) == ["ball-centres-unstated"]


REPORT = (
    "Report 7\nOperator: 12\nCIRCLE C1 CART MM\nPtNo X Y Z DEV\n" + rows("{n} {0} 0.001", ACTUAL, separator=" ")
    + "Max error = 0.002 at Point 1\n______\nAX NOMINAL MEAS DEV\nX 30.000 30.001 0.001\nD 20.100 20.000 -0.100\n"
    + "CIRCLE C2 CART INCH\nPtNo Z Y X I J K\n" + rows("{n} {z} {y} {x} 0 0 1", OTHER / 25.4)
    + "Diameter 0.7874\n"
)  # fmt: skip


def test_each_block_of_a_report_has_its_own_columns_and_unit(file):
    found = probecast.read_points(file(REPORT))
    first, second = found.select("C1"), found.select("C2")
    np.testing.assert_allclose(first.points, ACTUAL, atol=1e-5)
    np.testing.assert_allclose(second.points, OTHER, atol=2e-4)
    assert (first.normals, second.normals.shape, found.warnings) == (None, (12, 3), ())
    assert (
        len(found.select("C1, C2").points)
        == len(found.select("C*").points)
        == len(found.select("*").points)
        == 24
    )
    with pytest.raises(InputError, match=r"2 features \(C1, C2\); select one"):
        probecast.fit(file(REPORT), "circle")
    assert list(probecast.init(file(REPORT), out=file(REPORT).with_name("t.toml")).features) == ["C1", "C2"]


def test_a_result_row_ends_a_feature(file):
    first = (
        "Step Feature X Y Z\n"
        + rows("{n} Point {0}", ACTUAL, separator=" ")
        + "13 Plane 30 20 -5 -090:00:00 1 2 3\n"
    )
    found = probecast.fit(file(first), "circle")
    assert (found.points, found.diameter) == (12, pytest.approx(20, abs=1e-5))
    both = probecast.read_points(file(first + rows("1{n} Point {0}", OTHER, separator=" ")))
    np.testing.assert_allclose(both.select("2").points, OTHER, atol=1e-5)


def test_blocks_keep_a_header_that_gives_only_units(file):
    results = "Function,From,To,Value\n" + "".join(f"{name},0.1,0.4,0.002\n" for name in ("Ra", "Rq", "Rz"))
    trace = "Lateral um,Height nm\n" + rows("{x},{y}", ACTUAL)
    one = probecast.read_points(file(results + trace))
    np.testing.assert_allclose(one.points[:, :2], ACTUAL[:, :2] * [1e-3, 1e-6], rtol=1e-6)
    two = probecast.read_points(file(f"Line A1\n{trace}Line A2\n{trace}"))
    assert np.array_equal(two.select("A2").points, one.points)


@pytest.mark.parametrize("between", ["Page 2\nX,Y,Z\n", "Circle C1 (continued)\nX,Y,Z\n", "X,Y,Z\n"])
def test_a_page_break_does_not_cut_a_feature_short(file, between):
    text = "Circle C1\nX,Y,Z\n" + rows("{0}", ACTUAL[:8]) + between + rows("{0}", ACTUAL[8:])
    found = probecast.read_points(file(text + "Circle C2\nX,Y,Z\n" + rows("{0}", OTHER)), feature="C1")
    np.testing.assert_allclose(found.points, ACTUAL, atol=1e-5)


def test_each_block_has_its_own_state_of_the_ball(file):
    first = "Circle C1\nBall centres, probe radius 1.5\n" + rows("{0}", CENTRES)
    found = probecast.read_points(file(first + "Circle C2\nSurface points\n" + rows("{0}", OTHER)))
    assert (found.select("C1").probe_radius, found.select("C2").probe_radius) == (1.5, 0)


def test_skipped_titles_are_quoted(file):
    assert (
        "skipped 1 title line ('CL data')"
        in probecast.read_points(file("CL data\n" + rows("{0}", ACTUAL))).notes
    )


def test_a_name_below_its_points_is_not_given_to_the_next(file):
    found = probecast.read_points(
        file(rows("{0}", ACTUAL) + "Circle C1\n" + rows("{0}", OTHER) + "Circle C2\n")
    )
    assert set(found.features) == {"1", "2"}


def test_a_repeated_name_is_another_measurement(file):
    found = probecast.read_points(file(("Circle C1\nx,y,z\n" + rows("{0}", ACTUAL)) * 2))
    assert list(dict.fromkeys(found.features)) == ["C1", "C1 (2)"]


def test_comments_between_the_levels_of_one_feature_do_not_part_it(file):
    path = file(
        "# level 1\n" + rows("{0}", ACTUAL) + "# level 2\n" + rows("{0}", ACTUAL + np.array([0, 0, 9]))
    )
    whole = probecast.fit(path, "cylinder")
    assert (whole.points, warned(whole)) == (24, ["blocks-merged"])
    assert warned(probecast.fit(path, "cylinder", feature="*")) == []
    assert probecast.fit(path, "circle", feature="level 2").point[2] == pytest.approx(4)


@pytest.mark.parametrize(
    "text",
    [
        "X,Y,Z\n" + rows("{0}", ACTUAL[:7]) + "# nominal depth reached\n" + rows("{0}", ACTUAL[7:]),
        "X,Y,Z\n" + rows("{0}", ACTUAL[:7]) + "# nominal\n" + rows("{0}", ACTUAL[7:]),
        "X,Y,Z,Operator\n" + rows("{0},Anna", ACTUAL[:7]) + rows("{0},Theo", ACTUAL[7:]),
        "X,Y,Z,Remark\n" + rows("{0},", ACTUAL[:7]) + rows("{0},check nominal", ACTUAL[7:]),
        "Feature,X,Y,Z\n"
        + rows("A,{0}", ACTUAL[:4])
        + rows("N,{0}", ACTUAL[4:8])
        + rows("D,{0}", ACTUAL[8:]),
        "Feature,X,Y,Z\n" + rows("Bore,{0}", ACTUAL[:6]) + rows("NOM_20,{0}", ACTUAL[6:]),
        "CIRCLE C1\nNominal size 20 H7\nX,Y,Z\n"
        + rows("{0}", ACTUAL[:6])
        + "CIRCLE C2\n"
        + rows("{0}", ACTUAL[6:]),
    ],
)
def test_no_point_is_left_out_as_a_nominal_unless_its_measured_one_is_there(file, text):
    np.testing.assert_allclose(probecast.read_points(file(text)).points, ACTUAL, atol=1e-6)


def test_a_point_that_is_called_like_a_result_can_be_selected(file):
    found = probecast.read_points(file(rows("P{n},{0}", ACTUAL) + "Ball centre,30,20,-5\n"))
    assert (len(found.points), found.select("Ball centre").points.tolist()) == (12, [[30, 20, -5]])


def test_features_may_be_called_like_axes(file):
    found = probecast.read_points(file(rows("X,{0}", ACTUAL) + rows("Y,{0}", OTHER)))
    np.testing.assert_allclose(found.select("Y").points, OTHER, atol=1e-6)


def test_a_roughness_on_the_drawing_leaves_a_contour_in_millimetres(file):
    edge = probecast.read_points(file("# Ra 0.8 um\nx,y\n0,0\n5,0.51\n10,1.03\n15,1.51\n"))
    pin = probecast.read_points(file("# Ra 0.4 um\nx,y\n" + rows("{x},{y}", OUTWARD)))
    assert (edge.points[-1, 1], pin.points[3, 1], edge.warnings, pin.warnings) == (1.51, 1, (), ())


def test_features_that_are_called_like_nominals_stay(file):
    found = probecast.read_points(file("Feature,x,y,z\n" + rows("REF,{0}", ACTUAL) + rows("MEAS,{0}", OTHER)))
    assert (len(found.select("REF").points), found.messages) == (12, ())


@pytest.mark.parametrize(
    "remark", ["PROBECOMP/OFF", "# Tip centres", "Radiuskorrektur: aus", "not corrected for tip radius"]
)
def test_ball_centres_without_a_radius_get_no_decision(file, remark):
    path = file(f"{remark}\nX,Y,Z,I,J,K\n" + rows("{0},{1}", CENTRES, -OUTWARD))
    value, decided, codes = decision(path)
    assert (value, decided) == (17, "undecided")
    assert "ball-radius-missing" in codes
    value, decided, codes = decision(path, probe_radius=1.5)
    assert (value, decided) == (20, "conforms")
    assert not {"ball-radius-missing", "points-in-doubt"} & set(codes)


@pytest.mark.parametrize("heading", ["probe_radius", "TipR", "Stylus rad [mm]", "R_tip", "Tasterradius", "r"])
def test_a_column_of_radii_is_used_if_the_file_says_so_and_else_withholds_the_decision(file, heading):
    table = f"X,Y,Z,I,J,K,{heading}\n" + rows("{0},{1},1.5", CENTRES, -OUTWARD)
    assert decision(file(table))[:2] == (17, "undecided")
    assert decision(file(table), probe_radius=0)[:2] == (17, "does-not-conform")
    assert decision(file("ball centres\n" + table))[:2] == (20, "conforms")


def test_seven_bare_columns_are_ball_centres(file):
    found = probecast.fit(file(rows("{0} {1} 1.5", CENTRES, -OUTWARD, separator=" ")), "circle")
    assert (found.diameter, warned(found)) == (pytest.approx(20, abs=1e-5), ["ball-centres-assumed"])


def test_a_temperature_compensation_is_not_that_of_the_ball(file):
    text = "Probe radius: 1.5\nTemperature compensation: {}\n" + rows("{0}", ACTUAL)
    assert probecast.read_points(file(text.format("off"))).probe_radius is None
    assert probecast.read_points(file("ball centres\n" + text.format("on"))).probe_radius == 1.5


@pytest.mark.parametrize(
    "remark",
    ["Temperature: uncompensated", "Part temp 23.1 C (not compensated)", "Bending compensation: off",
     "Uncompensated: false", "Ball centres converted to surface points", "Origin at tooling ball center",
     "Nullpunkt: Kugelmittelpunkt", "Ball centre X 10.0 Y 2.0 Z 3.0", "[ ] Ball centres"],
)  # fmt: skip
def test_a_remark_about_something_else_compensates_nothing(file, remark):
    assert (
        probecast.read_points(file(f"Probe radius: 1.5\n{remark}\nx,y,z\n" + rows("{0}", ACTUAL))).radii
        is None
    )


@pytest.mark.parametrize(
    ("remarks", "radius"),
    [
        ("unkorrigierte Punkte\nTasterradius 1,5", 1.5),
        ("No tip radius correction applied\nTip radius 2", 2),
        ("Tip comp: N\nTip diameter: 1/8 in", 25.4 / 16),
        ("Ball centres, temperature corrected\nCalibration ball diameter: 25 mm\nTip radius 2", 2),
        ("Ball centres\nReference ball radius 12.5", None),
        ("Ball centres\nUnits: inch\nprobe diameter 3", None),
        ("Ball centres\nUnits: um\nprobe radius 1.5", None),
    ],
)
def test_only_a_plausible_size_of_the_stylus_is_used(file, remarks, radius):
    found = probecast.read_points(file(f"{remarks}\nx,y,z\n" + rows("{0}", CENTRES)))
    assert found.probe_radius == pytest.approx(radius)
    assert warned(found) == ([] if radius else ["ball-radius-missing"])


@pytest.mark.parametrize(("heading", "cells"), [("dX,dY,dZ", "{1}"), ("Abweichung", "0.025")])
def test_perfect_points_beside_deviations_get_no_decision(file, heading, cells):
    def table(points):
        return file(f"X,Y,Z,{heading}\n" + rows("{0}," + cells, points, 0.025 * OUTWARD))

    assert decision(table(CENTRE + 10 * OUTWARD))[:2] == (20, "undecided")
    assert decision(table(CENTRE + 10 * OUTWARD), columns=["X", "Y", "Z"])[:2] == (20, "conforms")
    assert decision(table(ACTUAL))[:2] == (20, "conforms")


@pytest.mark.parametrize("head", ["Xnom,Ynom,Znom\n", "Nominal points\nx,y,z\n"])
def test_nominals_alone_get_no_decision(file, head):
    _, decided, codes = decision(file(head + rows("{0}", CENTRE + 10 * OUTWARD)))
    assert decided == "undecided"
    assert "points-nominal" in codes


def test_a_profile_takes_a_file_of_nominals_and_refuses_one_of_both(file, tmp_path):
    def profile(nominal):
        return probecast.make_task(
            features={"rim": {"shape": "circle", "points": ACTUAL}},
            characteristics={"p": {"type": "profile", "feature": "rim", "nominal": nominal, "tolerance": 1}},
        )

    task = profile(file("Xnom,Ynom,Znom,Inom,Jnom,Knom\n" + rows("{0},{1}", NOMINAL, OUTWARD)))
    assert warned(task) == []
    with pytest.raises(InputError, match="a file of their own"):
        profile(file("Xnom,Ynom,Znom,X,Y,Z,I,J,K\n" + rows("{0},{1},{2}", NOMINAL, ACTUAL, OUTWARD)))


TRACE = np.column_stack([0.05 * np.arange(1, 41), 0.5 * np.cos(np.pi / 2 * np.arange(40))])


def test_each_coordinate_may_have_its_unit(file):
    path = file("".join(f"{x:.2f},{y:.2f}\n" for x, y in TRACE))
    for points in (path, TRACE, TRACE.tolist()):
        found = probecast.fit(points, "line", criterion="minimum-zone", units="mm,um")
        assert found.form == pytest.approx(0.001, rel=1e-6)
    with pytest.raises(InputError, match="3 units for 2 coordinates"):
        probecast.read_points(path, units="mm,mm,um")
    with pytest.raises(InputError, match="states its unit as mm"):
        probecast.read_points(file("x [mm],y [mm]\n1.5,2.5\n3.5,4.5\n"), units="mm,um")


@pytest.mark.parametrize(("scale", "codes"), [(1, ["units-assumed"]), (1e-3, [])])
def test_a_stated_roughness_tells_the_unit_of_a_profile(file, scale, codes):
    found = probecast.read_points(
        file("Rz 1.00 µm\n" + "".join(f"{x:.2f}\t{y * scale:.6f}\n" for x, y in TRACE))
    )
    assert (np.ptp(found.points[:, 1]), warned(found)) == (pytest.approx(0.001), codes)


@pytest.mark.parametrize("missing", ["NaN", "", "-99999.9999", "3e15"])
def test_a_grid_with_holes_is_evaluated_as_it_is_inspected(file, missing):
    cells = [f"{x},{y},{0.001 * ((x + y) % 3):.3f}" for x in range(5) for y in range(4)]
    cells[6] = f"1,2,{missing}"
    path = file("x,y,z\n" + "\n".join(cells) + "\n")
    assert (probecast.inspect(path).points, probecast.inspect(path).missing) == (19, 1)
    result = probecast.evaluate(path, shape="plane", mpe="2 + L/300", runs=100, workers=1)
    assert result.characteristics["flatness"].value == pytest.approx(0.002)
    assert "points-missing" in warned(result)


def test_a_far_feature_is_no_marker(file):
    found = probecast.read_points(
        file("Feature,x,y,z\n" + rows("A,{0}", ACTUAL) + rows("B,9999,{y},{z}", ACTUAL))
    )
    assert (len(found.points), found.warnings) == (24, ())
