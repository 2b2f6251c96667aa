"""DMIS output and PC-DMIS hit lists. The files are synthetic, written from the formats' descriptions."""

import numpy as np
import pytest
from support.fuzz import fuzz

import probecast
from probecast import InputError
from probecast.formats.points import hits

ANGLES = np.linspace(0, 2 * np.pi, 8, endpoint=False)
OUTWARD = np.column_stack([np.cos(ANGLES), np.sin(ANGLES), 0 * ANGLES])
ACTUAL = np.array([30.0, 20.0, -5.0]) + (10 + 0.002 * np.cos(3 * ANGLES))[:, None] * OUTWARD
NOMINAL, CENTRES = ACTUAL + 0.05 * OUTWARD, ACTUAL - 1.5 * OUTWARD


def listed(pattern, *sets):
    cells = (
        [",".join(f"{value:.6f}" for value in point) for point in points]
        for points in zip(*sets, strict=True)
    )
    return "".join(pattern.format(*each, n=n) + "\n" for n, each in enumerate(cells, 1))


DMIS_HEAD = """FILNAM/'synthetic',05.2
$$ a comment
UNITS/MM,ANGDEC
S(T1)=SNSDEF/PROBE,FIXED,CART,0,0,-50,0,0,-1,$
  3.0
S(T2)=SNSDEF/PROBE,INDEX,POL,90,0,0,0,-1,60,4.0,CYLNDR,12
SNSLCT/S(T1)
F(C1)=FEAT/CIRCLE,INNER,CART,30,20,-5,0,0,1,20.1
"""
RAW = "FA(C1)=FEAT/CIRCLE,RAWDAT\n" + listed("/{0}", CENTRES) + "ENDAT\n"
FITTED = "FA(PL1)=FEAT/PLANE,CART,0,0,0,0,0,1\nCONST/POINT,F(M),MIDPT,FA(A),FA(B)\nFA(M)=FEAT/POINT,CART,1,2,3,0,0,1\n"
SINGLE = listed("FA(C2)[{n}]=FEAT/CIRCLE,PTDATA,CART,{0},{1}", ACTUAL, -OUTWARD)
POINTS = listed(
    "F(P{n})=FEAT/POINT,CART,{0},0,0,1\nFA(P{n})=FEAT/POINT,CART,{1},{2}", NOMINAL, ACTUAL, -OUTWARD
)
DMIS = DMIS_HEAD + "PRCOMP/OFF\n" + RAW + FITTED + "PRCOMP/ON\n" + SINGLE + POINTS + "ENDFIL\n"

ROUTINE_HEAD = """PART NAME  : synthetic
STARTUP    =ALIGNMENT/START,RECALL:USE_PART_SETUP,LIST=YES
            ALIGNMENT/END
            LOADPROBE/TP20
            TIP/T1A0B0, SHANKIJK=0, 0, 1, ANGLE=0
"""


def circle(name, measured=ACTUAL, mode="CARTESIAN", hit="HIT/BASIC,NORMAL,<{0}>,<{1}>,<{2}>,USE THEO=YES"):
    return (
        f"{name}  =FEAT/CIRCLE,{mode},IN,LEAST_SQR\n THEO/<30,20,-5>,<0,0,1>,20.1\n ACTL/<30,20,-5>,<0,0,1>,20\n"
        f" MEAS/CIRCLE,8,ZPLUS\n{listed('  ' + hit, NOMINAL, -OUTWARD, measured)}  MOVE/CLEARPLANE\n ENDMEAS/\n"
    )


AUTO_POINT = (
    "PNT1 =FEAT/CONTACT/VECTOR POINT/DEFAULT,CARTESIAN\n THEO/<1,2,3>,<0,0,1>\n ACTL/<1,2,3.01>,<0,0,1>\n"
)
ROUTINE = (
    ROUTINE_HEAD + circle("CIR1") + AUTO_POINT + "CIR9 =FEAT/CIRCLE,CARTESIAN,IN\n CONSTR/CIRCLE,BF,PNT1,,\n"
)


@pytest.fixture
def file(tmp_path):
    def file(text):
        (tmp_path / "out.txt").write_text(text)
        return tmp_path / "out.txt"

    return file


@pytest.mark.parametrize("feature", ["C1", "C2", "P*"])
def test_dmis_gives_the_measured_bore(file, feature):
    found = probecast.fit(file(DMIS), "circle", feature=feature, side="inner")
    assert (found.points, found.diameter, found.warnings) == (8, pytest.approx(20, abs=1e-5), ())


def test_dmis_may_number_a_point_inside_the_brackets(file):
    text = DMIS_HEAD + SINGLE.replace(")[", "[").replace("]=", "])=")
    np.testing.assert_allclose(probecast.read_points(file(text), feature="C2").points, ACTUAL, atol=1e-6)


def test_dmis_names_what_it_passes_over_and_how_it_was_tested(file):
    found = probecast.read_points(file(DMIS))
    assert "passed over the features without hits: PL1, M" in found.notes
    assert "synthetic files only" in found.notes[0]


def test_dmis_follows_the_unit_and_the_sensor(file):
    text = DMIS_HEAD.replace("UNITS/MM", "UNITS/INCH") + RAW + "SNSLCT/SA(T2)\n" + RAW
    found = probecast.read_points(file(text))
    np.testing.assert_allclose(found.select("C1").points, CENTRES * 25.4, atol=1e-4)
    assert [found.select(name).probe_radius / 25.4 for name in ("C1", "C1 (2)")] == pytest.approx([1.5, 2])
    assert set(found.styli) == {"T1", "T2"}


@pytest.mark.parametrize(
    "text",
    [
        "FILNAM/'x'\n" + RAW,
        DMIS_HEAD + "PRCOMP/ON\n" + RAW,
        ROUTINE_HEAD + "PROBECOMP/OFF\n" + circle("C1", CENTRES),
    ],
)
def test_ball_centres_that_nothing_settles_are_in_doubt(file, text):
    found = probecast.fit(file(text), "circle", side="inner")
    assert found.diameter == pytest.approx(17, abs=1e-5)
    assert {"ball-radius-missing", "points-in-doubt"} <= {message.code for message in found.messages}
    settled = probecast.fit(file(text), "circle", side="inner", probe_radius=1.5)
    assert (settled.diameter, settled.warnings) == (pytest.approx(20, abs=1e-5), ())


@pytest.mark.parametrize(
    "hit",
    [
        "HIT/BASIC,NORMAL,<{0}>,<{1}>,<{2}>,USE THEO=YES",
        "HIT/BASIC,{0},{1},{2},USE THEO = YES",
        "HIT/VECTOR,<{0}>,<{1}>,$\n    <{2}>,T=-0.05",
    ],
)
def test_pc_dmis_gives_the_measured_hits(file, hit):
    found = probecast.read_points(file(ROUTINE_HEAD + circle("CIR1", hit=hit)))
    np.testing.assert_allclose(found.points, ACTUAL, atol=1e-6)
    np.testing.assert_allclose(found.normals, -OUTWARD, atol=1e-6)


def test_pc_dmis_names_what_it_passes_over(file):
    found = probecast.read_points(file(ROUTINE + circle("CIR2", mode="POLAR")), units="in")
    assert found.select("PNT1").points[0] == pytest.approx([25.4, 50.8, 76.454])
    assert set(found.features) == {"CIR1", "PNT1"}
    assert "passed over the features without hits: CIR9" in found.notes
    assert "CIR2, which are polar" in found.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        ROUTINE_HEAD + circle("C1") + "A1 =ALIGNMENT/START,RECALL:STARTUP\n ALIGNMENT/END\n" + circle("C2"),
        DMIS_HEAD + SINGLE.replace("C2", "C1") + "D(A1)=TRANS/XORIG,FA(C1)\n" + SINGLE,
    ],
)
def test_features_of_two_alignments_are_not_related(file, text):
    def task(characteristic):
        features = {name: {"shape": "circle", "points": file(text), "select": name} for name in ("C1", "C2")}
        return probecast.make_task(features=features, characteristics={"it": characteristic})

    assert task({"type": "diameter", "feature": "C2"}).characteristics.keys() == {"it"}
    with pytest.raises(InputError, match="'C1' and 'C2' in different coordinate systems"):
        task({"type": "distance", "features": ["C1", "C2"]})
    with pytest.raises(InputError, match="several coordinate systems"):
        probecast.read_points(file(text), feature="C1,C2")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "DMISMN/'x'\nMEAS/CIRCLE,F(C1),8\n" + listed("PTMEAS/CART,{0},0,0,1", NOMINAL) + "ENDMES\n",
            "is a program",
        ),
        (DMIS_HEAD + FITTED, "holds no points"),
        (DMIS_HEAD + RAW.removesuffix("ENDAT\n"), "no ENDAT"),
        (DMIS_HEAD + RAW.replace("ENDAT", "/1,2\nENDAT"), "line 18: expected x, y, z"),
        (DMIS_HEAD + RAW.replace("ENDAT", "/1,2,3o\nENDAT"), "line 18: '3o'"),
        (DMIS_HEAD + SINGLE.replace("CART", "POL"), "line 9.*polar"),
        (DMIS_HEAD.replace("/MM", "/FEET") + RAW, "line 3.*FEET"),
        (ROUTINE_HEAD + circle("C1", NOMINAL), "was not run on a part"),
        (ROUTINE_HEAD + circle("C1").replace("CIRCLE,8", "CIRCLE,9"), "announces 9 hits, but lists 8"),
        (ROUTINE_HEAD + circle("C1").replace(".", ","), "line 10.*18 values"),
        (ROUTINE_HEAD + circle("C1", mode="POLAR"), "set C1 to CARTESIAN"),
        (ROUTINE + "A/" + "1,$\n" * 20_000, "limit of 20000 characters"),
    ],
    ids=lambda item: item[-24:],
)
def test_a_file_without_sound_points_is_refused_by_its_cause(file, text, cause):
    with pytest.raises(InputError, match=f"out.txt: .*{cause}"):
        probecast.read_points(file(text))


@pytest.mark.parametrize("title", ["LOADPROBE/TP20", "C1=FEAT/CIRCLE", "FILNAM/'bore'"])
def test_a_table_under_one_such_statement_is_a_table(file, title):
    assert len(probecast.read_points(file(f"{title}\n" + listed("{0}", ACTUAL))).points) == 8


def test_the_number_of_lines_is_limited(file, monkeypatch):
    monkeypatch.setattr(hits, "MAX_PROGRAM_LINES", 20)
    with pytest.raises(InputError, match="limit of 20 lines"):
        probecast.read_points(file(DMIS))


@pytest.mark.parametrize("text", [DMIS, ROUTINE], ids=["DMIS", "PC-DMIS"])
def test_mutated_files(file, text):
    results = fuzz(probecast.read_points, file(text), 400)
    assert results
    assert all(np.isfinite(found.points).all() and np.isfinite(found.resolution) for found in results)
