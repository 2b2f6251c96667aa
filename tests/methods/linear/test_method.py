import tracemalloc

import numpy as np
import pytest
from support.parts import X, Y, Z, face
from support.scans import STEP, microscope, saved, step_features
from support.tasks import DATA_SHEET, NOISE, gauge_block, one, ring

import probecast
from probecast import InputError
from probecast.calibration.camera import calibrate_camera, camera_instrument
from probecast.cli.main import run
from probecast.examples import housing, synthetic_images
from probecast.examples.synthetic_scans import Sensor
from probecast.fields.variogram import Variogram
from probecast.methods import monte_carlo
from probecast.simulation.settings import Settings

SIGMA = 0.5e-3
SIZE = {"type": "diameter", "feature": "f"}
# With these runs, 3 % is four Monte Carlo errors of u.
RUNS = 9000


def linear(task, **options):
    return probecast.evaluate(task, method="linear", **options)


def assert_agrees(task):
    found, simulated = linear(task), monte_carlo.evaluate(task, Settings(runs=RUNS, budget=False))
    for name, estimate in found.characteristics.items():
        assert estimate.value == simulated.characteristics[name].value
        assert estimate.u == pytest.approx(simulated.characteristics[name].u, rel=0.03), name
    rows = [list(simulated.characteristics).index(name) for name in found.characteristics]
    assert found.correlation == pytest.approx(np.array(simulated.correlation)[np.ix_(rows, rows)], abs=0.05)
    return found


def test_a_circles_parameters_have_their_closed_form():
    instrument = {"probe": {"noise": SIGMA, "radius": 0.2e-3}}
    result = linear(
        one({"f": {"shape": "circle", "points": ring(16, centre=(300, 40, 7))}}, SIZE, instrument)
    )
    assert result.characteristics["it"].budget == pytest.approx(
        {"probe.noise": 2 * SIGMA / 4, "probe.radius": 0.4e-3}, rel=1e-5
    )
    block = result.details["features"]["f"]
    assert block["parameters"] == ["x", "y", "z", "i", "j", "k", "diameter"]
    assert block["values"] == pytest.approx([300, 40, 7, 0, 0, 1, 20])
    variances = [SIGMA**2 / 8] * 2 + [0] * 4 + [SIGMA**2 / 4 + 0.4e-3**2]
    assert block["covariance"] == pytest.approx(np.diag(variances), abs=1e-11)
    assert (result.runs, result.seed) == (0, None)


def test_a_gauge_block_gets_the_data_sheets_u():
    found = linear(one(*gauge_block(300, (1, 2, 2)), DATA_SHEET)).characteristics["it"]
    assert found.u == pytest.approx(2.8e-3 / np.sqrt(3), rel=1e-5)


def test_it_agrees_with_the_simulation_on_a_cmm(tmp_path):
    housing.write(tmp_path)
    task = probecast.load_task(tmp_path / "task.toml")
    result = assert_agrees(task)
    assert {"height", "bore-size", "bore-place", "bolt-circle"} <= set(result.characteristics)
    assert "zone" in result.skipped["base-flat"]


def test_it_agrees_with_the_simulation_on_a_microscope(tmp_path):
    sensor = Sensor(48, 36, (0.002, 0.003))
    heights = 0.02 * (sensor.x < 0.047) + 0.01 * sensor.y
    instrument = microscope(Variogram("exponential", 1e-8, 0.02, 1e-9), scale={"vertical": "0.1 %"})
    assert_agrees(one(step_features(saved(tmp_path / "step.x3p", heights)), STEP, instrument))


@pytest.mark.parametrize("demo", ["two-cameras", "arm"])
def test_it_agrees_with_the_simulation_on_a_mechanism(demo, tmp_path):
    assert run(["demo", demo, "--out", str(tmp_path)]) == 0
    assert_agrees(probecast.load_task(tmp_path / "task.toml"))


def test_it_agrees_with_the_simulation_on_an_optical_cmm(tmp_path):
    made, rng = synthetic_images, np.random.default_rng(0)
    grid = made.expose(made.transmission(made.dot_grid(0.125, 0.065), made.Lens()), rng)
    light = made.transmission(made.placed(made.line_scale(np.arange(-2, 3) * 0.1), 0, 1), made.Lens())
    files = [tmp_path / f"{number}.png" for number in range(3)]
    for file in files:
        file.write_bytes(made.encode(made.expose(light, rng)))
    task = probecast.make_task(
        instrument=camera_instrument(calibrate_camera([grid], 0.125, 1e-5, rng)),
        features={"scale": {"shape": "line-scale", "images": files}},
        characteristics={
            f"d{k}": {"type": "line-distance", "feature": "scale", "lines": [0, k]} for k in (1, 4)
        },
    )
    assert len(assert_agrees(task).characteristics) == 2


def test_a_large_step_needs_no_square_matrix(tmp_path):
    sensor = Sensor(400, 300, (0.002, 0.003))
    path = saved(tmp_path / "step.x3p", 0.02 * (sensor.x < 0.399), sensor)
    regions = {"top": [0, 0.399], "low": [0.399, 1]}
    features = {name: {"shape": "plane", "points": path, "region": {"x": x}} for name, x in regions.items()}
    task = one(features, STEP, microscope(Variogram("exponential", 0, 0.02, SIGMA**2)))
    tracemalloc.start()
    found = linear(task).characteristics["it"]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # Each half's mean height, and their common slope over the distance between them.
    count, spread = 200 * 300, np.var(np.arange(200) * 0.002)
    assert found.u == pytest.approx(SIGMA * np.sqrt(2 / count + 0.4**2 / (2 * count * spread)), rel=1e-3)
    assert peak < 2000 * 2 * count


def test_zones_are_refused():
    features = {"f": {"shape": "circle", "points": ring(16), "side": "inner"}}
    zones = {"round": {"type": "roundness", "feature": "f"}, "fit": SIZE | {"criterion": "maximum-inscribed"}}
    result = linear(
        probecast.make_task(features=features, characteristics=zones | {"d": SIZE}, instrument=NOISE)
    )
    assert (list(result.characteristics), list(result.skipped)) == (["d"], ["round", "fit"])
    with pytest.raises(InputError, match="use monte-carlo"):
        linear(one(features, zones["round"]))


@pytest.mark.parametrize(("offset", "warned"), [(0, True), (1e-7, True), (2e-4, True), (0.02, False)])
def test_a_position_warns_near_zero(offset, warned):
    features = {"f": {"shape": "circle", "points": ring(8, centre=(30 + offset, 20, 0))}}
    result = linear(one(features, {"type": "position", "feature": "f", "nominal": {"x": 30, "y": 20}}))
    assert result.characteristics["it"].u == pytest.approx(2 * SIGMA * np.sqrt(2 / 8), rel=0.01)
    assert any("within 4 u of zero" in warning for warning in result.warnings) == warned


def test_datums_that_touch_give_a_warning():
    features = {"base": face((0, 0, 0), 60 * X, 40 * Y, -Z), "f": {"shape": "point", "points": [[20, 10, 9]]}}
    gap = {
        "type": "distance",
        "feature": "f",
        "datums": ["base"],
        "association": "outer-tangent",
    }
    assert any("highest points" in warning for warning in linear(one(features, gap)).warnings)


def test_a_model_that_bends_within_the_errors_gives_a_warning():
    def bends(arc):
        result = linear(one({"f": {"shape": "circle", "points": ring(6, arc=arc)}}, SIZE))
        return any("not linear" in warning for warning in result.warnings)

    assert [bends(arc) for arc in (0.06, 1.0)] == [True, False]


def test_the_bias_of_a_large_noisy_scan_gives_a_warning():
    """Noise along z biases an arc's diameter by as much however many points there are."""
    sensor, noise = Sensor(900, 150, (0.002, 0.0018)), Variogram("gaussian", 34e-6, 0.006)
    top = np.sqrt(0.155**2 - (sensor.y - 0.134) ** 2) + 0 * sensor.x
    points = sensor.scan(np.random.default_rng(1), top, noise).heights
    points = np.stack(np.broadcast_arrays(sensor.x, sensor.y, points), axis=-1).reshape(-1, 3)
    result = linear(one({"f": {"shape": "cylinder", "points": points}}, SIZE, microscope(noise)))
    low, high = result.characteristics["it"].interval
    assert not low <= 0.31 <= high
    assert any("not linear" in warning for warning in result.warnings)


def test_only_and_the_users_terms_apply():
    task = one(
        {"f": {"shape": "circle", "points": ring(16)}}, SIZE | {"terms": {"clamp": "1 um"}}, DATA_SHEET
    )
    whole = linear(task).characteristics["it"]
    assert whole.u == pytest.approx(np.hypot.reduce(list(whole.budget.values())))
    assert whole.budget["terms.clamp"] == 1e-3
    assert linear(task, only="probe.radius").characteristics["it"].u == whole.budget["probe.radius"]
