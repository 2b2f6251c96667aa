import numpy as np
import pytest
from support.scans import rows

import probecast
from probecast.calibration.variogram import calibrate_variogram
from probecast.errors import InputError
from probecast.examples.synthetic_scans import Sensor
from probecast.fields.cloud_field import cloud_field
from probecast.fields.variogram import FORMULAS, Variogram
from probecast.topography.grids import HeightMap
from probecast.topography.regions import cut

SENSOR = Sensor(360, 280, (0.001, 0.0013))
SMALL = Sensor(150, 120, (0.001, 0.001))
TILT = 0.05 * SENSOR.x - 0.03 * SENSOR.y + 76


def calibrated(*heights, sensor=SENSOR, **options):
    return calibrate_variogram(
        [cut(f"scan {i}", HeightMap(z, sensor.pitch)) for i, z in enumerate(heights)], **options
    )


def assert_recovered(found, true):
    assert found.best.variogram.sill == pytest.approx(true.sill, rel=0.12)
    assert found.best.variogram.range == pytest.approx(true.range, rel=0.15)


@pytest.mark.parametrize("model", FORMULAS)
def test_a_known_variogram_is_recovered_through_tilt_holes_and_spikes_in_any_unit(model):
    rng, true = np.random.default_rng(1), Variogram(model, 4e-6, 0.012)
    heights = SENSOR.scan(rng, TILT, true, missing=0.05).heights
    heights[::70, ::90] += 0.05
    found = calibrated(heights)
    assert_recovered(found, true)
    assert (found.best.variogram.model, found.origin, found.warnings) == (model, "single-scan", ())
    assert found.best.variogram.nugget < 0.05 * true.sill
    for unit in (1e-3, 1e3):
        scaled = calibrated(
            heights * unit, sensor=Sensor(360, 280, (0.001 * unit, 0.0013 * unit))
        ).best.variogram
        assert (scaled.sill / unit**2, scaled.range / unit) == pytest.approx(
            (found.best.variogram.sill, found.best.variogram.range), rel=1e-5
        )


@pytest.mark.parametrize("repeats", [2, 3])
def test_repeated_scans_give_the_noise_without_the_roughness_or_the_drift(repeats):
    rng, noise = np.random.default_rng(2), Variogram("exponential", 0.25e-6, 0.008, 0.05e-6)
    surface = TILT + SENSOR.field(rng, Variogram("gaussian", 9e-6, 0.03))
    found = calibrated(
        *(SENSOR.scan(rng, surface + 0.01 * i * (1 + SENSOR.x), noise, 0.03).heights for i in range(repeats))
    )
    assert_recovered(found, noise)
    assert found.best.variogram.nugget == pytest.approx(noise.nugget, rel=0.3)
    assert (found.origin, found.warnings) == ("repeated-scans", ())


def test_a_shift_between_repeats_is_found():
    rng = np.random.default_rng(3)
    surface, noise = SMALL.field(rng, Variogram("exponential", 9e-6, 0.01)), Variogram("gaussian", 0, 1, 1e-8)
    scans = [
        SMALL.scan(rng, np.roll(surface, shift, axis=(0, 1)), noise).heights for shift in ((0, 0), (-1, 2))
    ]
    assert any("by (2, -1) pixels" in warning for warning in calibrated(*scans, sensor=SMALL).warnings)


def test_a_cylinders_residuals_are_taken_along_z():
    true = Variogram("exponential", 0.04e-6, 0.01)
    heights = SENSOR.scan(np.random.default_rng(4), np.sqrt(0.21**2 - (SENSOR.y - 0.18) ** 2), true).heights
    assert_recovered(calibrated(heights, form="cylinder"), true)


def test_a_cloud_gives_its_variogram():
    rng, true = np.random.default_rng(5), Variogram("spherical", 4e-6, 0.03)
    points = rng.random((30_000, 3)) * [0.8, 0.8, 0]
    cloud_field(true, points[:, :2]).add(rng, points[None, :, 2])
    assert_recovered(calibrate_variogram([cut("cloud", points)]), true)


def test_white_noise_is_a_pure_nugget():
    for seed in range(5):
        found = calibrated(
            np.random.default_rng(seed).normal(0, 1e-3, (120, 150)), sensor=SMALL, outliers=None
        )
        assert (found.best.variogram.sill, found.best.variogram.nugget) == (0, pytest.approx(1e-6, rel=0.05))
        assert any("below the pitch" in warning for warning in found.warnings)


def test_doubts_are_warned_of():
    rng = np.random.default_rng(6)
    stretched = Sensor(150, 120, (0.001, 0.0003)).field(rng, Variogram("exponential", 1e-6, 0.004))
    cases = {
        "beyond the scan": SMALL.field(rng, Variogram("gaussian", 1e-6, 0.5)),
        "not normal": 1e-3 * np.exp(SMALL.field(rng, Variogram("exponential", 1, 0.005))),
    }
    for text, heights in cases.items():
        assert any(text in warning for warning in calibrated(heights, sensor=SMALL).warnings), text
    forced = calibrated(stretched, sensor=SMALL, model="exponential")
    assert any("anisotropic: at short lags the variogram at 0°" in warning for warning in forced.warnings)


def test_scans_without_a_variogram_are_named():
    rough = np.random.default_rng(7).normal(0, 1e-3, (120, 150))
    cases = {
        "constant once its plane is removed": [TILT],
        "show no noise": [rough, rough + 1],
        "not repeats": [rough, rough[1:]],
        "at least 64": [rough[:5, :5]],
    }
    for message, scans in cases.items():
        with pytest.raises(InputError, match=message):
            calibrated(*scans, sensor=SMALL)
    with pytest.raises(InputError, match="one grid"):
        calibrate_variogram([cut("cloud", rows(rough, SMALL))] * 2)


def test_a_curved_sample_taken_as_flat_is_named():
    wire = np.sqrt(0.15**2 - (SMALL.x - 0.075) ** 2) + 0 * SMALL.y
    heights = SMALL.scan(np.random.default_rng(1), wire, Variogram("exponential", 1e-6, 0.006)).heights
    for form in ("plane", "cylinder"):
        warnings = calibrated(heights, sensor=SMALL, form=form).warnings
        assert any("`shape` to cylinder" in warning for warning in warnings) == (form == "plane")


@pytest.mark.parametrize(
    ("shift", "code"), [(0, None), (1, "scans-misaligned"), (3, "scans-misaligned"), (150, "scans-unrelated")]
)
def test_displaced_repeats_of_a_smooth_texture_are_found_and_correct_nothing(shift, code):
    rng = np.random.default_rng(8)
    surface = Sensor(300, 120, SMALL.pitch).field(rng, Variogram("gaussian", 1e-6, 0.01))
    scans = [
        rows(surface[:, first : first + 150] + rng.normal(0, 1e-4, (120, 150)), SMALL) for first in (0, shift)
    ]
    found = probecast.calibrate_variogram(*scans)
    assert [message.code for message in found.messages if message.code.startswith("scans-")] == [code][
        : bool(code)
    ]
    assert ("origin" in found.instrument["variogram"]) == (code != "scans-misaligned")


def test_one_row_is_no_sample():
    with pytest.raises(InputError, match="needs an area"):
        calibrated(np.random.default_rng(9).normal(0, 1e-3, (1, 150)), sensor=SMALL)
