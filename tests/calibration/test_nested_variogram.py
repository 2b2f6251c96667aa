import numpy as np
import pytest
from scipy.stats import binom
from support import null_steps as real
from support import rough_scans as synthetic
from support.scans import STEP, plane
from support.tasks import one

import probecast
from probecast.calibration.null_steps import NullSteps
from probecast.fields.nested import NestedVariogram, Structure
from probecast.topography.grids import Raster


def codes(result):
    return {message.code for message in result.messages}


def test_null_steps_are_those_of_strips_taken_one_by_one():
    heights, steps = np.random.default_rng(0).normal(size=(12, 17)), (0.003, 0.002)
    found = NullSteps.of([heights.ravel()], Raster(heights.shape, steps, np.arange(heights.size)))
    model = NestedVariogram((Structure("gaussian", 2.0, 0.05, 0.006, 0.6, period=0.01),), nugget=0.3)
    y, x = (np.indices(heights.shape) * np.reshape(steps, (2, 1, 1))).reshape(2, -1)
    matrix = model.correlated(x[:, None] - x, y[:, None] - y) + model.nugget * np.eye(len(x))
    assert {size.along for size in found.sizes} == {"x", "y"}
    for size, predicted in zip(found.sizes, found.predicted(model), strict=True):
        rows, columns = heights.shape if size.along == "x" else heights.shape[::-1]
        width, spacing, values = size.width, size.width + size.width // 2, []
        for row in range(0, rows - size.length + 1, size.length // 2):
            for column in range(columns - 2 * spacing - width + 1):
                weights = np.zeros((rows, columns))
                for strip, sign in enumerate((0.5, -1, 0.5)):
                    first = column + strip * spacing
                    weights[row : row + size.length, first : first + width] = sign / (width * size.length)
                weights = (weights if size.along == "x" else weights.T).ravel()
                values.append(weights @ heights.ravel())
        assert size.mean_square == pytest.approx(np.mean(np.square(values)))
        assert predicted == pytest.approx(weights @ matrix @ weights, rel=1e-5)


@pytest.mark.parametrize("lay", [80, 30])
def test_a_lay_is_found_in_any_unit_and_its_file_gives_the_same_variogram(tmp_path, lay):
    points = synthetic.points_of(synthetic.ground(np.random.default_rng(1), (160, 200), lay))
    found = probecast.calibrate_variogram(points, out=tmp_path / "m.toml")
    # The sum of the structures is smoothest along the lay.
    model = NestedVariogram(
        tuple(Structure(**dict(each) | {"lay": np.radians(each.lay)}) for each in found.structures)
    )
    angles = np.radians(np.arange(180))
    semivariances = model.semivariance(0.04 * np.cos(angles), 0.04 * np.sin(angles))
    assert semivariances.argmin() == pytest.approx(lay, abs=2)
    assert semivariances.max() > 5 * semivariances.min()
    assert max(size.rms / size.u for size in found.null_steps if size.width < 0.01) < 1.05
    assert "variogram-nested" in codes(found) and "residuals-anisotropic" not in codes(found)
    in_microns = probecast.calibrate_variogram(1e3 * points, units="um")
    assert [size.u for size in in_microns.null_steps] == pytest.approx(
        [s.u for s in found.null_steps], rel=0.05
    )

    # An evaluation with the written file gives a null step the u that the calibration lists for its size.
    size = next(each for each in found.null_steps if each.along == "x" and each.width > 0.015)
    width = round(size.width / synthetic.PITCH)
    strip, place = np.divmod(np.rint(points[:, 0] / synthetic.PITCH), width + width // 2)
    inside = (place < width) & (points[:, 1] < size.length - synthetic.PITCH / 2)
    top, low = (points[inside & np.isin(strip, own)] * [1, 1, 0] for own in ((0, 2), (1,)))
    task = one({"top": plane(top), "low": plane(low)}, STEP, tmp_path / "m.toml")
    assert probecast.evaluate(task, method="linear").characteristics["it"].u == pytest.approx(
        size.u, rel=1e-3
    )


def test_feed_marks_give_their_period():
    found = probecast.calibrate_variogram(
        synthetic.points_of(synthetic.turned(np.random.default_rng(2), (150, 260)))
    )
    assert next(each.period for each in found.structures if each.period) == pytest.approx(
        13 * synthetic.PITCH, rel=0.05
    )


def test_a_named_model_stays_and_is_said_to_understate_steps():
    points = synthetic.points_of(synthetic.ground(np.random.default_rng(3), (160, 200), 90))
    found = probecast.calibrate_variogram(points, model="exponential")
    assert not found.structures and "nested" not in found.instrument["variogram"]
    assert {"null-steps-understated", "residuals-anisotropic"} <= codes(found)


def test_a_part_that_lies_otherwise_than_the_sample_is_warned_of(tmp_path):
    rng = np.random.default_rng(4)
    instrument = probecast.calibrate_variogram(
        synthetic.points_of(synthetic.ground(rng, (160, 200)))
    ).instrument
    for lay in (80, 170):
        path = tmp_path / f"{lay}.csv"
        np.savetxt(path, synthetic.points_of(synthetic.ground(rng, (80, 80), lay)), delimiter=",")
        result = probecast.evaluate(path, shape="plane", instrument=instrument, runs=10, workers=1)
        assert ("lay-differs" in codes(result)) == (lay == 170)


@pytest.mark.parametrize("name", real.FLATS)
def test_null_steps_on_a_real_flat_hold_zero(data, name):
    path = data / "topography" / name
    instrument, bounds = probecast.calibrate_variogram(path).instrument, real.extent(path)
    side = np.ptp(bounds, axis=1).min()  # within a square, the steps along x and along y are alike
    found = {
        along: real.null_steps(path, instrument, bounds[:, :1] + [0, side], along, 10, 1) for along in "xy"
    }
    for estimates in found.values():
        assert binom.cdf(real.held(estimates), len(estimates), 0.95) > 0.01
    if "plu" in name or "x3p-2" in name or "metropro" in name:  # grooves, or a bow, that run along y
        assert found["y"][0].U < found["x"][0].U


def test_the_growth_of_the_noise_with_the_slope_gives_a_radius_its_u():
    rng, radius = np.random.default_rng(5), {"type": "radius", "feature": "cap"}
    true_u = np.std([probecast.fit(synthetic.cap(rng), shape="sphere").diameter / 2 for _ in range(300)])
    stated = []
    for _ in range(6):
        found = probecast.calibrate_variogram(synthetic.cap(rng), synthetic.cap(rng))
        task = one({"cap": {"shape": "sphere", "points": synthetic.cap(rng)}}, radius, found.instrument)
        result = probecast.evaluate(task, method="linear")
        stated.append(result.characteristics["it"].u)
    # Four standard errors of the true u are 16 %. A variogram that covers all its null steps errs upward.
    # One level of noise for all slopes would give half of the true u.
    assert 0.84 < np.mean(stated) / true_u < 1.5
    for each in found.slope:
        assert each.sigma == pytest.approx(3e-5 * (1 + 5 * np.tan(np.radians(each.angle)) ** 2), rel=0.35)
    assert not codes(result) & {"slope-not-calibrated", "slope-extrapolated"}


def test_slopes_that_the_calibration_has_not_seen_are_said():
    rng = np.random.default_rng(6)
    features = {"cap": {"shape": "sphere", "points": synthetic.cap(rng)}}
    flats = [synthetic.points_of(rng.normal(0, 1e-4, (40, 40))) for _ in range(2)]
    tops = [synthetic.cap(rng)[synthetic.points_of(synthetic.cap_shape()[1])[:, 2] < 0.5] for _ in range(2)]
    for scans, code in ((flats, "slope-not-calibrated"), (tops, "slope-extrapolated")):
        task = one(
            features, {"type": "radius", "feature": "cap"}, probecast.calibrate_variogram(*scans).instrument
        )
        assert code in codes(probecast.evaluate(task, method="linear"))


def test_the_first_releases_commented_warnings_reach_the_result(tmp_path):
    lines = [
        "# From flat.x3p; R² = 0.9917.",
        "# one scan's variogram holds the sample's roughness as well as the instrument's noise",
        "# the range is barely resolved: the scan is only a few ranges wide",
        'kind = "microscope"',
        'variogram = { model = "exponential", sill = "1 um^2", range = "20 um", origin = "single-scan" }',
    ]
    (tmp_path / "old.toml").write_text("\n".join(lines), encoding="utf-8")
    points = synthetic.points_of(np.random.default_rng(7).normal(0, 1e-3, (10, 10)))
    for instrument in (
        tmp_path / "old.toml",
        {"kind": "microscope", "variogram": str(tmp_path / "old.toml")},
    ):
        result = probecast.evaluate(points, shape="plane", instrument=instrument, runs=10)
        said = [message.text for message in result.messages if message.code == "calibration-warning"]
        assert len(said) == 1 and "barely resolved" in said[0]


def test_the_lay_of_narrow_strips_is_checked_too(tmp_path):
    rng = np.random.default_rng(8)
    instrument = probecast.calibrate_variogram(
        synthetic.points_of(synthetic.ground(rng, (160, 200), 0))
    ).instrument
    np.savetxt(
        tmp_path / "turned.csv", synthetic.points_of(synthetic.ground(rng, (200, 20), 90)), delimiter=","
    )
    spans = {"top": [0, 0.008], "low": [0.01, 0.018]}
    features = {name: plane(tmp_path / "turned.csv", region={"x": span}) for name, span in spans.items()}
    assert "lay-differs" in codes(probecast.evaluate(one(features, STEP, instrument), method="linear"))


def test_roughness_along_the_normal_is_larger_along_z_on_a_wires_flanks():
    rng = np.random.default_rng(9)
    sample = np.vstack(
        [synthetic.wire(rng, 0.0, 3e-4) + np.array([0.16 * piece, 0, 0]) for piece in range(4)]
    )
    slope = probecast.calibrate_variogram(sample, shape="cylinder").slope
    first, last = (1 / np.cos(np.radians(slope[end].angle)) for end in (0, -1))
    assert slope[-1].factor == pytest.approx(last / first, rel=0.2)
