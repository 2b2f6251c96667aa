import json
import tomllib
from pathlib import Path

import numpy as np
import pytest
from support.scans import SENSOR, saved

import probecast
from probecast.cli.main import run
from probecast.report.plots.pictures import height_figure

MEASURED = {
    "surfacetopography/al3d-1.al3d": "plane",
    "surfacetopography/x3p-2.x3p": "plane",
    "surfacetopography/metropro-1.dat": "plane",
    "surfacetopography/plu-1.plu": "plane",
    "opengps/KautschukInfiniteFocus.x3p": "plane",
    "x3ptools/sample-land.x3p": "cylinder",
}


@pytest.fixture
def call(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def command(*words):
        status = run([*map(str, words), "--json", "-"])
        out, err = capsys.readouterr()
        assert status in (0, 2)
        return err if status else json.loads(out)

    return command


@pytest.fixture
def contributors(call):
    def command(lines, *flags):
        Path("table.csv").write_text("\n".join(lines), encoding="utf-8")
        return call("calibrate", "contributors", "table.csv", *flags)

    return command


def experiment(sigma, header="run,light,lens,sigma [um]"):
    """Two levels of two factors, with a scatter of ±0.01 µm that averages out."""
    cells = [(a, b, e) for e in (-0.01, 0, 0.01) for a in (0, 1) for b in (0, 1)]
    return [
        header,
        *(f"{i},{('ring', 'axial')[a]},{(5, 10)[b]},{sigma(a, b) + e}" for i, (a, b, e) in enumerate(cells)),
    ]


@pytest.mark.parametrize("name", MEASURED)
def test_measured_scans_run_from_calibration_to_a_u(call, data, name):
    path, shape = data / "topography" / name, MEASURED[name]
    span = [0.3, 2.0] if shape == "cylinder" else [-1e3, 1e3]  # the land, without its shoulders
    fitted = call("calibrate", "variogram", path, "--shape", shape, "--x", *span, "--out", "own.toml")
    assert fitted["r_squared"] > 0.9
    assert fitted["sill"] + fitted["nugget"] == pytest.approx(fitted["sigma"] ** 2, rel=0.35)
    kind = "flatness" if shape == "plane" else "diameter"
    task = probecast.make_task(
        instrument="own.toml",
        features={"face": {"shape": shape, "points": path, "region": {"x": span}}},
        characteristics={"it": {"type": kind, "feature": "face"}},
    )
    result = probecast.evaluate(task, runs=10, workers=1)
    found = result.characteristics["it"]
    assert 0 < found.U < found.value
    assert found.interval[0] < found.value < found.interval[1]
    assert any("single scan" in warning for warning in result.warnings)
    if shape == "cylinder":
        assert 8.5 < found.value < 9.5  # single rows fit radii of 4.4 to 4.5 mm


def test_the_instrument_file_records_its_origin_and_a_region_and_a_plot_work(call):
    rng = np.random.default_rng(1)
    for name in "ab":
        saved(Path(f"{name}.x3p"), rng.normal(0, 1e-3, (36, 48)))
    fitted = call(
        "calibrate",
        "variogram",
        "a.x3p",
        "b.x3p",
        "--x",
        -1,
        "50 um",
        "--keep-outliers",
        "--out",
        "m.toml",
        "--plot",
        "v.svg",
    )
    assert fitted["points"] == 26 * 36
    assert tomllib.loads(Path("m.toml").read_text("utf-8"))["variogram"]["origin"] == "repeated-scans"
    assert "<svg" in Path("v.svg").read_text("utf-8")
    assert "named twice" in call("calibrate", "variogram", "a.x3p", "a.x3p")
    assert "the region is empty" in call("calibrate", "variogram", "a.x3p", "--y", 5, 6)
    assert "constant" in call("calibrate", "variogram", saved(Path("c.x3p"), 1.0), "--out", "c.toml")
    assert not Path("c.toml").exists()


def test_a_contribution_is_the_added_variance_or_the_papers_range(contributors):
    table = experiment(lambda a, b: 2.8 + 0.9 * a)
    found = contributors(table, "--variogram", "titanium", "--out", "m.toml", "--plot", "c.png")
    assert found["contributors"] == {"light": pytest.approx(5.85**0.5 * 1e-3)}
    assert list(found["effects"]) == ["light", "lens", "light:lens"]
    written = tomllib.loads(Path("m.toml").read_text("utf-8"))
    assert (written["contributors"], written["variogram"]["origin"]) == ({"light": "2.41868 um"}, "published")
    assert contributors(table, "--measure", "range")["contributors"] == {"light": pytest.approx(0.9e-3)}


def test_a_misspelt_level_is_warned_of(contributors):
    table = experiment(lambda a, b: 3 + a)
    table[1] = table[1].replace("ring", "rnig")
    assert any("'rnig' in one row only" in warning for warning in contributors(table)["warnings"])


def test_an_interaction_contributes_what_its_factors_do_not(contributors):
    crossed = contributors(experiment(lambda a, b: 3 + (a == b)))
    assert crossed["contributors"] == {"light:lens": pytest.approx(7**0.5 * 1e-3)}
    both = contributors(experiment(lambda a, b: 3 + a * b))["contributors"]
    assert sum(size**2 for size in both.values()) == pytest.approx(7e-6)


@pytest.mark.parametrize("clock", ["{}", "{}:30", "2025-03-01 {:02}:00"])
def test_drift_is_a_trend_in_time(contributors, clock):
    wobble = [0.01, -0.01, -0.01, 0.01] * 3
    lines = [
        "time;sigma_um",
        *(f"{clock.format(t)};{3 + t / 11 + wobble[t]:.9f}".replace(".", ",") for t in range(12)),
    ]
    found = contributors(lines)
    assert found["drift"]["slope"] == pytest.approx(1e-3 / 11)
    assert found["contributors"] == {"drift": pytest.approx(7**0.5 * 1e-3)}


def test_sigmas_come_from_scans(contributors):
    rng, lines = np.random.default_rng(2), ["Lights, March", "scan,light"]
    for number in range(8):
        saved(Path(f"{number}.x3p"), rng.normal(0, (3e-3, 5e-3)[number % 2], (36, 48)) + 0.01 * SENSOR.x)
        lines.append(f"{number}.x3p,{('Ring', 'axial', 'ring', 'axial')[number % 4]}")
    assert contributors(lines)["contributors"] == {"light": pytest.approx(4e-3, rel=0.06)}


def test_the_sigma_about_an_edge_is_the_rms_distance_from_its_line(contributors):
    rng, lines = np.random.default_rng(3), ["scan,edge"]
    for number in range(8):
        along = np.outer(np.linspace(0, 1, 3000), [0.6, 0.8, 0])
        points = along + rng.normal(0, (1e-3, 2e-3)[number % 2], along.shape)
        np.savetxt(f"{number}.csv", points, delimiter=",", header="x,y,z", comments="")
        lines.append(f"{number}.csv,{('peak', 'valley')[number % 2]}")
    sigmas = contributors(lines, "--shape", "line", "--keep-outliers")["effects"]["edge"]["sigmas"]
    assert sigmas == pytest.approx({"peak": np.sqrt(2) * 1e-3, "valley": np.sqrt(8) * 1e-3}, rel=0.02)


def test_a_drift_of_position_is_found_among_scans_with_the_same_settings(contributors):
    rng, lines, rises = np.random.default_rng(4), ["scan,lens,time"], 1e-3 * np.array([0, 1, 3, 2, -1])
    for number in range(10):
        lens, rise = number % 2, rises[number // 2]
        saved(Path(f"{number}.x3p"), rng.normal(0, 1e-6, (36, 48)) + 0.5 * lens + rise)
        lines.append(f"{number}.x3p,{lens},{number}")
    found = contributors(lines, "--variogram", "titanium", "--out", "m.toml", "--plot", "c.png")["positions"]
    assert found["distances"] == pytest.approx(np.repeat(rises, 2), abs=2e-7)
    assert (found["range"], found["u"], found["dof"]) == pytest.approx((4e-3, rises.std(ddof=1), 8), rel=1e-3)
    assert tomllib.loads(Path("m.toml").read_text("utf-8"))["offset"]["scan"].startswith("1.58")


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["a,b", "1,2", "2,3"], "column named sigma"),
        (["light,sigma [um]", "a,1", "a,-2", "b,1"], "line 3: a sigma cannot be negative"),
        (["light,sigma [um]", "a,1", "b,2", "c,3"], "needs repeated levels"),
        (["light,sigma [um]", "a,1", ",2", "b,3", "b,4"], "line 3"),
        (["light,sigma [um^2]", "a,1", "a,2", "b,3", "b,4"], "unit of area"),
    ],
)
def test_bad_tables_are_named(contributors, lines, message):
    assert message in contributors(lines)


def test_the_slot_demo_shows_white_noise_to_be_far_too_small_and_has_height_maps(call):
    found = call("demo", "slot", "--out", "slot")
    assert found["white_noise_ratio"] > 10
    low, high = found["characteristics"]["depth"]["interval"]
    assert low < 0.6987 < high
    maps = probecast.load_result("slot/result.json").height_maps
    figures = [(heights.caption, height_figure(heights)) for heights in maps]
    assert [caption.split(":")[0] for caption, _ in figures] == ["top", "floor"]
    assert figures[1][1].axes[0].images[0].get_array().std() == pytest.approx(2.8**0.5, rel=0.2)
