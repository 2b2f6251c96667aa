import csv
import json
from dataclasses import replace

import numpy as np
import pytest
import tomli_w
from scipy.special import ndtr
from support.optics import Optics, bars, dot

import probecast
from probecast.cli.main import run

OPTICS = Optics((200, 100), 1.5, noise=1.0)
PLACES, WIDTHS = np.array([-72.0, -24.3, 24.1, 72.4]), np.array([22.0, 23.0, 24.0, 22.5])
TASK = """
instrument = "camera.toml"
features.scale = { shape = "line-scale", images = "scale.bmp" }
characteristics.marks = { type = "line-table", feature = "scale" }
characteristics.mean = { type = "mean-pitch", feature = "scale" }
"""


@pytest.fixture
def call(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    for name, scene in (
        ("scale", bars(PLACES, WIDTHS, 300, 1)),
        ("disc", dot(1.3j, 60)),
        ("hole", dot(1.3j, 60, hole=True)),
        ("line", bars([0.4], 25, 300)),
    ):
        (tmp_path / f"{name}.bmp").write_bytes(OPTICS.photograph(scene, rng).getvalue())
    (tmp_path / "camera.toml").write_text(
        tomli_w.dumps(OPTICS.instrument(name="Vision", edge={"threshold": 0.7}))
    )
    (tmp_path / "exact.toml").write_text(tomli_w.dumps(OPTICS.instrument()))
    (tmp_path / "task.toml").write_text(TASK)

    def call(words):
        return run(words.split()), *capsys.readouterr()

    return call


def test_a_table_of_all_marks(call, tmp_path):
    outputs = "--json r.json --csv r.csv --report r.html"
    status, out, _ = call(f"evaluate task.toml --instrument exact.toml --runs 2000 {outputs}")
    assert (status, "marks.width.3" in out) == (0, True)
    found = probecast.load_result("r.json").characteristics
    expected = {
        **{f"marks.position.{k}": PLACES[k] - PLACES[0] for k in (1, 2, 3)},
        **{f"marks.pitch.{k}": PLACES[k] - PLACES[k - 1] for k in (1, 2, 3)},
        **{f"marks.width.{k}": WIDTHS[k] for k in range(4)},
        "mean": np.polyfit(range(4), PLACES, 1)[0],
    }
    assert {name: each.value * 1e3 for name, each in found.items()} == pytest.approx(expected, abs=0.02)
    assert len(
        list(csv.reader((tmp_path / "r.csv").read_text(encoding="utf-8-sig").splitlines()))
    ) == 1 + len(expected)
    linear = probecast.evaluate("task.toml", instrument="exact.toml", method="linear").characteristics
    for name, each in found.items():
        assert linear[name].u == pytest.approx(each.u, rel=4 / np.sqrt(2 * 2000)), name


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('type = "line-width", line = 4', "line: mark 4 is out of range; 4 marks were found"),
        ('type = "mean-pitch", lines = [2, 2]', "a pitch needs two marks"),
        ('type = "line-table", lines = [0, 9]', "mark 9 is out of range"),
        ('type = "line-table", limits = [0, 1]', "a table has no limits"),
    ],
)
def test_bad_marks(call, tmp_path, keys, cause):
    (tmp_path / "task.toml").write_text(f'{TASK}characteristics.bad = {{ feature = "scale", {keys} }}')
    status, _, err = call("evaluate task.toml")
    assert (status, cause in " ".join(err.split())) == (2, True)


@pytest.mark.parametrize(
    ("words", "offset"),
    [
        ("disc.bmp --diameter 60.8um", 0.4),
        ("hole.bmp --diameter 60.8um", -0.4),
        ("line.bmp --width 24um", -0.5),
    ],
)
def test_the_threshold_against_the_closed_form(call, words, offset):
    status, out, _ = call(f"calibrate threshold {words} --u-size 50nm --instrument camera.toml --json r.json")
    found, blur = probecast.load_result("r.json", probecast.ThresholdCalibration), np.sqrt(1.5**2 + 1 / 4)
    assert (status, "reads true at a threshold" in out) == (0, True)
    assert found.threshold == pytest.approx(ndtr(offset / blur), abs=0.006)
    slope = np.exp(-((offset / blur) ** 2) / 2) / np.sqrt(2 * np.pi) / blur
    assert found.budget["standard"] == pytest.approx(0.025 * slope, rel=0.04)


def test_the_calibrated_file_reads_the_standard_true(call, tmp_path):
    call(
        "calibrate threshold disc.bmp --diameter 60.8um --u-size 50nm --instrument camera.toml --out new.toml"
    )

    def measure(image, instrument):
        features = {"c": {"shape": "circle", "images": [image]}}
        asked = {"d": {"type": "diameter", "feature": "c"}}
        return probecast.evaluate(
            probecast.make_task(instrument=instrument, features=features, characteristics=asked),
            method="linear",
        )

    result = measure("disc.bmp", "new.toml")
    found = result.characteristics["d"]
    assert found.value == pytest.approx(0.0608, abs=1e-7)
    assert 5e-5 < found.budget["edge.threshold"] < 6e-5
    assert 'name = "Vision"' in (tmp_path / "new.toml").read_text(encoding="utf-8")
    assert (result.assumed, measure("disc.bmp", "camera.toml").assumed) == ((), ("edge.threshold",))
    blurred = measure(replace(OPTICS, blur=3).photograph(dot(0, 60), np.random.default_rng(0)), "new.toml")
    assert "threshold-other-focus" in {message.code for message in blurred.messages}
    # Had the offset of 0.4 px stayed as it was, the size would be 60.8 px.
    assert abs(blurred.characteristics["d"].value - 0.0608) < blurred.characteristics["d"].U


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("disc.bmp", "give the standard's --diameter or its --width"),
        ("disc.bmp --diameter 60", "no threshold from 10% to 90%"),
        ("disc.bmp --diameter 0", "--diameter: must be greater than zero"),
        ("disc.bmp --diameter 0.1um", "--u-size: expected a length"),
        ("line.bmp --diameter 60um", "error: line.bmp: no circle found"),
        ("scale.bmp --width 22um", "the region holds 4 lines"),
        ("disc.bmp --diameter 60um --columns 5 900", "columns"),
        ("disc.bmp --diameter 60um --out camera.toml", "is an input"),
        ("--diameter 60um", "at least one image"),
    ],
)
def test_bad_standards(call, tmp_path, words, cause):
    status, _, err = call(f"calibrate threshold {words} --u-size 50nm --instrument camera.toml --json r.json")
    assert (status, cause in " ".join(err.split())) == (2, True)
    assert not (tmp_path / "r.json").exists()


def test_the_json_holds_the_instrument(call):
    out = call("calibrate threshold disc.bmp --diameter 60um --u-size 0 --instrument camera.toml --json -")[1]
    assert json.loads(out)["instrument"]["edge"]["threshold"] == pytest.approx(0.5, abs=0.005)
