import json

import numpy as np
import pytest
from PIL import Image
from support import scan_files

from probecast.cli.main import run

TURNS = np.linspace(0, 2 * np.pi, 12, endpoint=False)
RING = np.column_stack([3 + 10 * np.cos(TURNS), 4 + 10 * np.sin(TURNS), np.full(12, 5)])
HEIGHTS = np.array([[1, 2, 4, 8], [0, np.nan, 3, 5], [2, 2, 2, 1]]) * 1e-3


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """The JSON of a command, after checking that it prints too; or its error message."""
    monkeypatch.chdir(tmp_path)

    def cli(line, *more):
        status = run([*line.split(), *map(str, more), "--json", "out.json"])
        out, error = capsys.readouterr()
        if status:
            assert (status, out, error.count("error:")) == (2, "", 1)
            return error
        assert out
        return json.loads((tmp_path / "out.json").read_text())

    return cli


def save(points, name="p.csv", **options):
    np.savetxt(name, points, delimiter=",", **options)


def test_fit_a_circle_in_inches(cli):
    save(RING)
    got = cli("fit p.csv --shape circle --units in")
    assert [got["points"], got["diameter"], got["form"]] == pytest.approx([12, 508, 0], abs=1e-9)
    assert got["point"] + got["direction"] == pytest.approx([76.2, 101.6, 127, 0, 0, 1])
    assert got["warnings"] == []


@pytest.mark.parametrize(("side", "diameter"), [("inner", 23), ("outer", 17)])
def test_ball_centres(cli, side, diameter):
    save(RING, header="ball centres, probe radius 1.5 mm")
    assert cli(f"fit p.csv --shape circle --side {side}")["diameter"] == pytest.approx(diameter)
    assert cli("fit p.csv --shape circle --probe-radius 0")["diameter"] == pytest.approx(20)
    assert "cannot be compensated" in cli("fit p.csv --shape circle")


@pytest.mark.parametrize("criterion", ["least-squares", "minimum-zone"])
def test_a_plane_faces_its_normal(cli, criterion):
    save(RING)
    got = cli(f"fit p.csv --shape plane --normal 0,0,-1 --probe-radius 2 --criterion {criterion}")
    assert [got["point"][2], got["direction"][2]] == pytest.approx([7, -1])


def test_a_line_is_an_axis_unless_it_has_a_normal(cli):
    save([[0, 0, 0], [10, 0.003, 0.004], [20, 0, 0]])
    line = "fit p.csv --shape line --criterion minimum-zone"
    assert cli(line)["form"] == pytest.approx(0.005)
    assert cli(line, "--normal", "0,0,1")["form"] == pytest.approx(0.004)
    assert cli(line, "--columns", "1,2")["form"] == pytest.approx(0.003)


def test_one_feature_of_many(cli, tmp_path):
    rows = [f"{part},{x * part},{y * part},{z}\n" for part in (1, 2) for x, y, z in RING]
    (tmp_path / "p.csv").write_text("part,x,y,z\n" + "".join(rows))
    line = "p.csv --columns feature=part"
    assert cli(f"inspect {line} --plot p.svg")["features"] == {"1": 12, "2": 12}
    assert cli(f"fit {line} --shape circle --feature 2")["diameter"] == pytest.approx(40)
    assert "2 features" in cli(f"fit {line} --shape circle")


def test_failed_and_doubtful_fits(cli):
    save(RING[:5])
    assert "unbounded" in cli("fit p.csv --shape circle --criterion maximum-inscribed")
    assert "no maximum-inscribed fit" in cli("fit p.csv --shape plane --criterion maximum-inscribed")
    save([[0, 0, 0], [1, 1, 1], [2, 2, 2], [3, 3, 3]])
    assert "collinear" in cli("fit p.csv --shape plane")
    save(np.column_stack([np.cos(TURNS / 40), np.sin(TURNS / 40)]))
    assert "arc of only" in cli("fit p.csv --shape circle")["warnings"][0]
    save(RING * 1.2345, fmt="%.2f")
    assert "rounded to 10 µm" in cli("fit p.csv --shape circle")["warnings"][0]


def test_reference_fits(cli, data):
    trace = cli("fit --shape line", data / "cmm-exports/mitutoyo-roundpak/S3_A_opp.txt")
    assert trace["form"] == pytest.approx(0.001933, abs=5e-7)
    ring = data / "minimum-zone/roundness-literature/dataset2.csv"
    assert cli("fit --shape circle --criterion minimum-zone", ring)["form"] == pytest.approx(0.008537464355)
    cone, expected = (
        cli("fit --shape cone", data / "nist-fits/Cone/con6.ds"),
        data / "nist-fits/Cone/con6.fit",
    )
    assert [*cone["direction"], cone["angle"]] == pytest.approx(np.loadtxt(expected)[[3, 4, 5, 7]], abs=1e-7)


@pytest.mark.parametrize("name", ["s.al3d", "s.xyz"])
def test_inspect_a_height_map(cli, tmp_path, name):
    points = scan_files.xyz_of(HEIGHTS, (0.1, 0.3))
    (tmp_path / "s.al3d").write_bytes(scan_files.al3d(HEIGHTS, (0.1, 0.3)))
    save(points, "s.xyz")
    got = cli(f"inspect {name} --plot s.png")
    assert [got["columns"], got["rows"], got["missing"], *got["pitch"]] == pytest.approx([4, 3, 1, 0.1, 0.3])
    x, y, z = points[~np.isnan(points[:, 2])].T
    plane = np.column_stack([x, y, x**0])
    levelled = z - plane @ np.linalg.lstsq(plane, z)[0]
    assert [got["rms"], got["rms_levelled"]] == pytest.approx([z.std(), levelled.std()])
    with Image.open("s.png") as picture:
        assert len(picture.getcolors(10**6)) > 100
    assert cli("fit s.al3d --shape plane")["form"] == pytest.approx(np.ptp(levelled), rel=1e-3)


def test_inspect_refuses(cli, tmp_path):
    save(np.vstack([RING * np.pi, [1, 2, np.nan]]))
    assert "line 13" in cli("inspect p.csv")
    assert "no such file" in cli("inspect none.csv")
    assert ".png" in cli("inspect p.csv --plot p.doc")
    assert not (tmp_path / "out.json").exists()


def test_inspect_other_kinds(cli, tmp_path):
    save(RING)
    (tmp_path / "cmm.toml").write_text('kind = "cmm"\nprobe = { noise = "1 um" }')
    (tmp_path / "task.txt").write_text(
        'instrument = "cmm.toml"\n[features.bore]\nshape = "circle"\npoints = "p.csv"\n'
        '[characteristics.size]\ntype = "diameter"\nfeature = "bore"'
    )
    Image.new("L", (30, 20), 7).save("i.png")
    assert cli("inspect cmm.toml")["keys"] == ["probe"]
    assert cli("inspect task.txt --plot t.png")["characteristics"] == {"size": "diameter"}
    assert [cli("inspect i.png")[key] for key in ("columns", "rows", "grey")] == [30, 20, [7, 7]]
    assert "none of them" in cli("inspect i.png --plot t.png")
    cli("evaluate", (tmp_path / "task.txt").rename("task.toml"), "--runs", 200)
    result = cli("inspect", (tmp_path / "out.json").rename("result.json"))
    assert result["characteristics"]["size"]["value"] == pytest.approx(20)


def test_inspect_qif(cli, data):
    got = cli("inspect", data / "qif/samples/QIF21_PTS_SAMPLE.QIF")
    assert (got["kind"], got["features"]["Circle"]) == ("qif", 3)
