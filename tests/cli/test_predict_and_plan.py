import json
from pathlib import Path

import numpy as np
import pytest
from support.tasks import ring

import probecast
from probecast.cli.main import run
from probecast.examples import sphere_prediction
from probecast.formats.registry import read_points
from probecast.report.text.console import console

MEASURED = """
units = "in"
instrument = "cmm.toml"
[features.bore]
shape = "cylinder"
points = "bore.csv"
units = "mm"
side = "inner"
form = "1 um"
[characteristics.size]
type = "diameter"
feature = "bore"
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_predict_gives_the_agreed_keys(capsys):
    probecast.demo("sphere-prediction", Path())
    words = ["predict", "task.toml", "--artefacts", "50", "--runs", "200", "--seed", "3"]
    assert run([*words, "--keep", "0.00025", "350nm", "--plot", "u.svg", "--json", "-"]) == 0
    form = json.loads(capsys.readouterr().out)["characteristics"]["form"]
    assert form["u_nominal"] < form["u"] == form["u_range"][1] and 0 < form["kept"] < 50
    assert 0.00025 <= form["value_range"][0] < form["value_range"][1] <= 0.00035
    assert "perfect shape" in Path("u.svg").read_text()
    assert run([*words, "--keep", "-1", "0", "--json", "none.json"]) == 2
    assert "the range that was seen is" in capsys.readouterr().err and not Path("none.json").exists()


def test_the_sphere_demo_shows_the_findings(capsys):
    demo = sphere_prediction
    demo.write(Path())
    assert (
        run(["predict", "task.toml", "--artefacts", "30", "--runs", "300", "--json", "prediction.json"]) == 0
    )
    shapes = demo.conclude(Path(), console())["shapes"]
    assert "STAND-IN" in capsys.readouterr().out
    perfect = shapes.pop("perfect")["all"]
    assert perfect["mean"] > 4 * perfect["u"] and perfect["u"] < 0.8 * shapes["random"]["all"]["u"]
    sizes = [own["all"]["u"] for own in shapes.values()]
    assert max(sizes) > 1.2 * min(sizes)
    for own in shapes.values():
        assert own["all"]["value"] == pytest.approx(310e-6, rel=1e-3)
        assert own["all"]["u"] == pytest.approx(np.hypot(own["random"]["u"], own["systematic"]["u"]), rel=0.1)


def test_plan_writes_a_task_that_reads_back_from_another_folder():
    points = np.concatenate([ring(6, centre=(5, 0, z)) for z in (10, 40)])
    np.savetxt("bore.csv", points, delimiter=",")
    Path("cmm.toml").write_text("probe = { noise = 0.0005 }\n")
    Path("task.toml").write_text(MEASURED)
    Path("out").mkdir()
    words = [
        "plan",
        "task.toml",
        "--target",
        "1um",
        "--runs",
        "200",
        "--out",
        "out/planned.toml",
        "--json",
        "plan.json",
    ]
    assert run([*words, "--csv", "points.csv", "--plot", "plan.png"]) == 0
    found, task = json.loads(Path("plan.json").read_text()), probecast.load_task("out/planned.toml")
    planned = task.features["bore"].points
    assert len(planned) == found["points"] >= 20
    assert np.hypot(planned[:, 0] - 5, planned[:, 1]) == pytest.approx(10)
    assert (planned[:, 2].min(), planned[:, 2].max()) == pytest.approx((10, 40))
    assert probecast.predict(task, artefacts=3, runs=2000).characteristics["size"].U < 0.001
    listed = read_points(Path("points.csv"))
    assert listed.points == pytest.approx(planned, abs=1e-6)
    assert listed.normals[:, 0] == pytest.approx((5 - planned[:, 0]) / 10, abs=1e-5)
    assert run([*words, "--mpe", "0.2 + L/1000"]) == 0
    instrument = probecast.load_task("out/planned.toml").instrument
    assert instrument.probe.noise == 0.0005 and instrument.mpe.constant == pytest.approx(0.0002)


def test_plan_writes_no_task_for_a_target_out_of_reach(capsys):
    probecast.demo("lobed-bore", Path())
    words = ["plan", "task.toml", "--target", "0.7um", "--runs", "100", "--max-points", "60"]
    assert run([*words, "--out", "planned.toml", "--plot", "plan.png"]) == 0
    shown = capsys.readouterr()
    assert "limited by probe.radius" in shown.out and "planned.toml is not written" in shown.err
    assert Path("plan.png").exists() and not Path("planned.toml").exists()
    assert run([*words, "--out", "task.toml"]) == 2
