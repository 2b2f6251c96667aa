import json

import pytest
from support.images import grid_image

from probecast.cli.main import run
from probecast.examples.synthetic_images import encode


@pytest.fixture
def calibrate(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "grid.tif").write_bytes(encode(grid_image(), "TIFF"))

    def call(*words):
        return run(["calibrate", "camera", *words]), *capsys.readouterr()

    return call


def test_the_json_and_the_warning_without_u_pitch(calibrate):
    status, out, err = calibrate("grid.tif", "--pitch", "50 µm", "--json", "-")
    found = json.loads(out)
    assert status == 0
    assert found["pixel_size"] == pytest.approx(0.98e-3 * 0.995**0.5, rel=1e-4)
    assert found["dots"] > 90
    assert 0 < found["rms_residual"] < 2e-5
    assert found["parameters"]["k1"]["value"] == pytest.approx(8e-8, abs=4 * found["parameters"]["k1"]["u"])
    assert "--u-pitch is not given" in err
    assert any("u_pitch" in warning for warning in found["instrument"]["warnings"])


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("grid.tif --pitch 0", "--pitch: expected a length"),
        ("grid.tif --pitch 0.05 --u-pitch 10", "--u-pitch: expected a length"),
        ("grid.tif --pitch 0.05 --plot a.doc", "a plot's name"),
        ("grid.tif --pitch 0.05 --out grid.tif", "is an input"),
        ("none.png --pitch 0.05 --out a.toml", "none.png: no such file"),
        ("--pitch 0.05", "at least one image"),
    ],
)
def test_bad_input(calibrate, tmp_path, words, cause):
    status, _, err = calibrate(*words.split())
    assert (status, cause in err) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["grid.tif"]


def test_the_demo_runs_the_whole_chain(tmp_path, capsys):
    assert run(["demo", "line-scale", "--out", str(tmp_path), "--json", "-"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert len(found["truth"]) == 4
    for name, truth in found["truth"].items():
        estimate, hypotheses = found["characteristics"][name], found["details"]["hypotheses"][name]
        assert estimate["value"] == pytest.approx(truth, abs=3 * estimate["u"])
        assert hypotheses["refits"]["u"] == pytest.approx(estimate["u"], rel=0.04)
        assert hypotheses["uncorrelated"]["u"] > 2 * hypotheses["kernel-density"]["u"]
    assert not found["details"]["hypotheses"]["d1"]["normal_adequate"]  # 19 dots barely fix the centre
    assert "Residuals" in (tmp_path / "camera.svg").read_text()
