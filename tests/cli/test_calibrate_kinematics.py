import json
import shutil

import numpy as np
import pytest
from PIL import Image

from probecast.cli.main import run
from probecast.examples import two_cameras

CALIBRATE = [
    "calibrate",
    "kinematics",
    "readings.csv",
    "--instrument",
    "nominal.toml",
    "--u-artefact",
    "5 um",
]


@pytest.fixture
def job(tmp_path, monkeypatch):
    two_cameras.write(tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_demo_gives_the_published_figures_and_says_what_it_inferred(tmp_path, capsys):
    assert run(["demo", "two-cameras", "--out", str(tmp_path), "--json", str(tmp_path / "demo.json")]) == 0
    found = json.loads((tmp_path / "demo.json").read_text())["parameters"]
    assert [found[name]["u"] for name in ("b1", "b2", "a")] == pytest.approx(
        [0.004165, 0.004165, 0.015687], abs=5e-7
    )
    assert "10 µm is inferred" in capsys.readouterr().out
    assert np.asarray(Image.open(tmp_path / "size-map.png")).std() > 10


def test_the_arm_demo_names_what_it_cannot_identify(tmp_path, capsys):
    assert run(["demo", "arm", "--out", str(tmp_path), "--json", "-"]) == 0
    data = json.loads(capsys.readouterr().out)
    assert len(data["parameters"]) == 21
    assert list(data["unidentified"]) == ["theta1", "d1", "theta6", "d6", "a6", "alpha6"]
    assert data["chi_square"] == pytest.approx(data["dof"], abs=4 * (2 * data["dof"]) ** 0.5)


@pytest.mark.parametrize("foreign", [False, True])
def test_the_stated_five_micrometres_in_any_units(job, capsys, foreign):
    if foreign:
        rows = np.loadtxt("readings.csv", delimiter=",", skiprows=2) / [25.4, 25.4, 180 / np.pi, 0.18 / np.pi]
        lines = [";".join(f"{x:.10f}".replace(".", ",") for x in row) for row in rows]
        (job / "readings.csv").write_text("\n".join(["X [in];Y [in];Q1 [rad];Q2 (mrad)", *lines]))
    assert run([*CALIBRATE, "--json", "-"]) == 0
    found = json.loads(capsys.readouterr().out)["parameters"]
    assert [found[name]["u"] for name in ("b1", "b2", "a")] == pytest.approx(
        [0.003332, 0.003332, 0.012522], abs=5e-7
    )
    assert found["a"]["value"] == pytest.approx(200, abs=1e-6)


def test_a_calibrations_warning_reaches_each_result_until_the_next_calibration(job, capsys):
    def warnings():
        assert run([*CALIBRATE, "--out", "calibrated.toml"]) == 0
        capsys.readouterr()
        assert run(["evaluate", "task.toml", "--runs", "100", "--json", "-"]) == 0
        return [
            text for text in json.loads(capsys.readouterr().out)["warnings"] if "calibration warned" in text
        ]

    right = (job / "readings.csv").read_text()
    rows = np.loadtxt("readings.csv", delimiter=",", skiprows=2)
    rows[3, 0] += 0.5
    np.savetxt("readings.csv", rows, delimiter=",", header=right.splitlines()[1], comments="")
    assert warnings()
    (job / "readings.csv").write_text(right)
    shutil.copy("calibrated.toml", "nominal.toml")
    assert not warnings()


def test_a_calibrated_file_serves_as_the_next_nominal_one(job):
    assert run([*CALIBRATE, "--out", "first.toml"]) == 0
    shutil.copy("first.toml", "nominal.toml")
    assert run([*CALIBRATE, "--out", "second.toml"]) == 0
    assert (job / "first.toml").read_text() == (job / "second.toml").read_text()


@pytest.mark.parametrize(
    ("file", "old", "new", "flags", "message"),
    [
        ("readings.csv", "q2 [deg]", "w", [], "readings.csv: no column q2"),
        ("readings.csv", "q1 [deg]", "q1 [mm]", [], "unit of length"),
        ("readings.csv", "\n75,50,", "\n75,55,", [], "at line 4"),
        ("readings.csv", "q1 [deg],q2", "q2 [deg],q1", [], "line 3: these readings give no point"),
        ("nominal.toml", "probe =", "#", [], "probe.noise is required"),
        ("nominal.toml", "", "", ["--map-from", "1,2,3"], "expected 2 coordinates"),
        ("nominal.toml", "", "", ["--map-from", "1,-2"], "cannot reach the reference"),
        ("nominal.toml", "", "", ["--u-scale", "2"], "ppm"),
        ("nominal.toml", "", "", ["--plot", "map.doc"], ".png"),
    ],
)
def test_bad_input_is_one_message_and_no_file(job, capsys, file, old, new, flags, message):
    (job / file).write_text((job / file).read_text().replace(old, new))
    assert run([*CALIBRATE, "--out", "out.toml", *flags]) == 2
    assert message in capsys.readouterr().err
    assert not (job / "out.toml").exists()
