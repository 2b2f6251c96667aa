import json
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.tasks import face, ring

import probecast
from probecast.cli.main import run

POLAR = np.radians([20, 45, 70, 90])
SHAPES = {
    "line": np.outer(np.linspace(0, 50, 9), [1, 0, 0]),
    "plane": face(0),
    "circle": ring(16),
    "cylinder": np.concatenate([ring(8, centre=(0, 0, z)) for z in (0, 15)]),
    "cone": np.concatenate([ring(8, 5 + z / 3, centre=(0, 0, z)) for z in (0, 5, 10)]),
    "sphere": np.concatenate([ring(6, 9 * np.sin(p), centre=(0, 0, 9 * np.cos(p))) for p in POLAR]),
    "point": np.ones((1, 3)),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng, turn = np.random.default_rng(1), Rotation.random(random_state=1)
    rows = [
        f"my {name}," + ",".join(f"{x:.5f}" for x in point)
        for name, points in SHAPES.items()
        for point in turn.apply(points) + rng.normal(0, 0.002, points.shape)
    ]
    Path("part.csv").write_text("\n".join(["feature,x,y,z", *rows]))


def test_the_written_task_has_the_right_shapes_and_runs(capsys):
    Path("job").mkdir()
    assert run(["init", "part.csv", "--mpe", "2 + L/300", "--out", "job/task.toml", "--json", "-"]) == 0
    assert json.loads(capsys.readouterr().out)["features"] == {f"my {name}": name for name in SHAPES}
    assert run(["evaluate", "job/task.toml", "--runs", "50", "--json", "-"]) == 0
    found = json.loads(capsys.readouterr().out)["characteristics"]
    assert found["my sphere-diameter"]["value"] == pytest.approx(18, abs=0.01)
    assert len(found) == 9
    assert "format = 2" in Path("job/task.toml").read_text(encoding="utf-8").splitlines()
    assert found["my sphere-diameter"]["measurand"] == "surface"


def test_points_in_inches_give_a_task_in_inches():
    Path("ring.csv").write_text("x [in],y [in]\n1,0\n0,1\n-1,0\n0,-1\n0.6,0.8\n", encoding="utf-8")
    assert run(["init", "ring.csv", "--shape", "circle", "--mpe", "2"]) == 0
    assert probecast.load_spec("task.toml").units == "in"


def test_no_machine_is_made_up_and_no_file_is_replaced(capsys):
    assert run(["init", "part.csv"]) == 0
    assert run(["evaluate", "task.toml"]) == 2
    assert "mpe" in capsys.readouterr().err
    assert run(["init", "part.csv"]) == 2


@pytest.mark.parametrize(
    ("points", "shape"),
    [
        (ring(72, deviation=lambda angle: 0.02 * np.cos(3 * angle)), "circle"),
        (face(0), "plane"),
        (SHAPES["line"], "line"),
    ],
)
def test_points_in_an_exact_plane_keep_their_shape(points, shape, capsys):
    np.savetxt("flat.csv", points, fmt="%.5f", delimiter=",")
    assert run(["init", "flat.csv", "--json", "-"]) == 0
    assert json.loads(capsys.readouterr().out)["features"] == {"flat": shape}
