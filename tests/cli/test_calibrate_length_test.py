import json
from pathlib import Path

import numpy as np
import pytest
from support.tasks import gauge_block, one

import probecast
from probecast.cli.main import run

LENGTHS = np.tile(np.repeat([50.0, 100, 200, 300, 500], 3), 7)
POSITIONS = np.repeat(np.arange(1, 8), 15)
LIMITS = (2 + LENGTHS / 250) / 1000
RATIOS = np.tile([0.1, -0.2, 0.4], 35)
B = (0.21 / 3) ** 0.5


@pytest.fixture
def calibrate(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(text, *flags):
        Path("test.csv").write_text(text, encoding="utf-8")
        status = run(["calibrate", "length-test", "test.csv", "--mpe", "2 + L/250", "--json", "-", *flags])
        out, err = capsys.readouterr()
        assert status in (0, 2)
        return err if status else json.loads(out)

    return call


def csv(header, *columns):
    return (
        "\n".join([header, *(",".join(f"{x:.10g}" for x in row) for row in zip(*columns, strict=True))])
        + "\n"
    )


def results(ratios=RATIOS):
    return csv("position,length,measured", POSITIONS, LENGTHS, LENGTHS + ratios * LIMITS)


@pytest.mark.parametrize(
    "text",
    [
        results(),
        csv("Length [mm],Error [µm]", LENGTHS, 1e3 * RATIOS * LIMITS),
        csv("nominal,calibrated,indicated", LENGTHS + 0.5, LENGTHS, LENGTHS + RATIOS * LIMITS),
        *(
            csv(f"nominal,{name},measured", LENGTHS + 0.001, LENGTHS, LENGTHS + RATIOS * LIMITS)
            for name in ("actual", "Certified", "calibrated value", "ref_length [mm]")
        ),
        csv("nominal,actual", LENGTHS, LENGTHS + RATIOS * LIMITS),
        csv("L [in],E1 [um],E2 [um],E3 [um]", LENGTHS[::3] / 25.4, *(1e3 * RATIOS * LIMITS).reshape(-1, 3).T),
    ],
)
def test_b_is_the_rms_of_error_over_mpe(calibrate, text):
    data = calibrate(text)
    assert data["b"] == pytest.approx(B, rel=1e-6)
    assert (data["passed"], data["measurements"], data["warnings"]) == (True, 105, [])


def test_both_methods_use_the_instrument_file(calibrate):
    calibrate(results(), "--out", "cmm.toml", "--plot", "test.svg")
    task, expected = one(*gauge_block(250), "cmm.toml"), B * 0.003
    by_formula, simulated = (
        probecast.evaluate(task, method=method).characteristics["it"].u
        for method in ("essential-points", "monte-carlo")
    )
    assert by_formula == pytest.approx(expected, rel=2e-4)
    # The simulation also allows for how little seven lines tell, yet stays below the data sheet.
    assert expected < simulated < 0.003 / 3**0.5
    assert "passed" in Path("test.svg").read_text()


@pytest.mark.parametrize(
    ("ratio", "flags", "outside"), [(-1, [], 0), (-1.001, [], 1), (0.95, ["--expanded", "0.3 um"], 1)]
)
def test_one_error_beyond_the_limit_fails_the_machine(calibrate, ratio, flags, outside):
    data = calibrate(results(np.append(RATIOS[:-1], ratio)), "--out", "cmm.toml", *flags)
    assert (data["passed"], data["outside"]) == (not outside, outside)
    assert ("FAILED" in Path("cmm.toml").read_text()) == bool(outside)


def test_a_partial_or_uneven_test_warns(calibrate):
    assert "1 of 7 positions" in calibrate("\n".join(results().splitlines()[:16]))["warnings"][0]
    assert "in position 3" in calibrate(results(RATIOS * np.where(POSITIONS == 3, 2, 0.5)))["warnings"][0]
    assert "at 500 mm" in calibrate(results(RATIOS * np.where(LENGTHS == 500, 2, 0.5)))["warnings"][0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (csv("length,error", LENGTHS, 1e3 * RATIOS * LIMITS), "error [um]"),
        (results(0 * RATIOS), "a machine without error"),
        (results(np.append(RATIOS[:-1], 250)), "measurement 105, of 500 mm, is off by 1 mm"),
        ("a,b\n1,2\n3,4\n", "found 'a', 'b'"),
        ("length,measured\n100,100.001\n0,0.001\n", "line 3: a test length must be greater"),
    ],
)
def test_bad_input(calibrate, text, message):
    assert message in calibrate(text, "--out", "cmm.toml")
    assert not Path("cmm.toml").exists()


def test_an_unused_column_of_lengths_is_named(calibrate):
    data = calibrate(csv("nominal,gauge,measured", LENGTHS, LENGTHS + 0.0005, LENGTHS + RATIOS * LIMITS))
    assert ["'gauge' is not used" in warning for warning in data["warnings"]] == [True]
