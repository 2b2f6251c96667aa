import numpy as np
import pytest
from scipy import stats
from support.scans import SENSOR, STEP, microscope, plane, rows, saved
from support.shapes import rigid_motion
from support.tasks import estimate, face

import probecast
from probecast.errors import InputError
from probecast.examples.synthetic_scans import Sensor
from probecast.fields.variogram import Variogram

NOISE = Variogram("exponential", 0.04e-6, 0.006)
TYPES = ("Sa", "Sq", "Sz", "Ssk", "Sku")


def texture(feature, instrument, runs=10, types=TYPES, seed=0, **keys):
    characteristics = {name: {"type": name, "feature": "face", **keys} for name in types}
    task = probecast.make_task(
        features={"face": feature}, characteristics=characteristics, instrument=instrument
    )
    return probecast.evaluate(task, runs=runs, seed=seed, workers=1)


def values(feature, **keys):
    return [e.value for e in texture(feature, microscope(NOISE), **keys).characteristics.values()]


def test_parameters_are_taken_about_the_form_and_out_of_the_material(tmp_path):
    peaks = 1e-5 * np.random.default_rng(1).exponential(size=(36, 48))
    design = np.column_stack([rows(peaks)[:, :2], np.ones(peaks.size)])
    z = peaks.ravel() - design @ np.linalg.lstsq(design, peaks.ravel())[0]
    wanted = [np.abs(z).mean(), z.std(), np.ptp(z), stats.skew(z), stats.kurtosis(z, fisher=False)]
    assert values(plane(saved(tmp_path / "a.x3p", peaks + 0.002 * SENSOR.x + 76))) == pytest.approx(
        wanted, rel=1e-4
    )
    for sign in (1, -1):  # a ridge and a groove: peaks point up in both
        bowed = saved(tmp_path / "b.x3p", peaks + sign * np.sqrt(1 - (SENSOR.y - 0.05) ** 2))
        assert values({"shape": "cylinder", "points": bowed}) == pytest.approx(wanted, rel=0.02)


def test_the_filters_pass_half_at_their_cutoffs_and_the_band_between():
    sensor = Sensor(1200, 8, (0.001, 0.002))

    def passed(wavelength, **filters):
        wave = 1e-4 * np.cos(2 * np.pi * (sensor.x + 0.0005) / wavelength) + 0 * sensor.y
        return values(plane(rows(wave, sensor)), types=["Sq"], **filters)[0] / (1e-4 / np.sqrt(2))

    assert passed(0.02, s_filter=0.02) == pytest.approx(0.5, abs=0.01)
    assert passed(0.02, l_filter=0.02) == pytest.approx(0.5, abs=0.01)
    assert passed(0.04, s_filter="8 um", l_filter="120 um") == pytest.approx(
        0.5**0.04 * (1 - 0.5**9), abs=0.01
    )


@pytest.mark.parametrize("roughness", [0.0, 0.3e-3, 3e-3])
def test_intervals_hold_the_true_parameters(roughness):
    rng, trials, sensor = np.random.default_rng(2), 40, Sensor(24, 16, (0.002, 0.003))
    true = roughness * (rng.gamma(4, 0.5, (16, 24)) - 2)
    types = ["Sa", "Sq", "Ssk", "Sku"] if roughness else ["Sa", "Sq"]
    truth, held = values(plane(rows(true, sensor)), types=types), np.zeros(len(types))
    for seed in range(trials):
        measured = plane(rows(true + sensor.field(rng, NOISE), sensor))
        found = texture(
            measured, microscope(NOISE, "repeated-scans"), 50, types, seed
        ).characteristics.values()
        held += [
            e.interval[0] - 1e-12 <= value <= e.interval[1] for e, value in zip(found, truth, strict=True)
        ]
    assert held.min() >= stats.binom.ppf(0.001, trials, 0.95)


def test_only_repeated_scans_take_the_noise_off():
    sensor, rng = Sensor(120, 100, (0.002, 0.003)), np.random.default_rng(3)
    true = 0.3e-3 * (rng.gamma(4, 0.5, (100, 120)) - 2)
    face = plane(rows(true + sensor.field(rng, NOISE), sensor))
    repeated, unstated, single = (
        texture(face, microscope(NOISE, origin), 40) for origin in ("repeated-scans", None, "single-scan")
    )
    sq, ssk = repeated.characteristics["Sq"], repeated.characteristics["Ssk"]
    assert sq.details["noise_corrected"] == pytest.approx(true.std(), abs=4 * sq.u)
    assert ssk.details["noise_corrected"] == pytest.approx(stats.skew(true.ravel()), abs=0.1)
    assert ssk.value < 0.7 * stats.skew(true.ravel())
    assert sq.bias == pytest.approx(np.hypot(sq.value, 0.2e-3) - sq.value, rel=0.05)
    assert sq.interval[0] < true.std() < sq.interval[1] < sq.value
    low, high = unstated.characteristics["Sq"].interval
    assert low < true.std() < sq.value < high
    for found in single.characteristics.values():
        assert found.interval == pytest.approx(
            (found.value - 1.96 * found.u, found.value + 1.96 * found.u), rel=1e-3
        )
        assert not found.details
    assert any("single scan" in warning for warning in single.warnings)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"types": ["Ssk"]}, "constant once its form is removed"),
        ({"s_filter": 0.02, "l_filter": 0.01}, "must be shorter"),
        ({"s_filter": "1 um"}, "below two pixels"),
    ],
)
def test_bad_texture_tasks_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        values(plane(rows(0.1 * SENSOR.x + 0 * SENSOR.y)), **keys)


def test_filters_need_a_grid():
    with pytest.raises(InputError, match="need points on a grid"):
        values(plane(np.random.default_rng(4).random((200, 3)) * [1, 1, 0.01]), s_filter=0.1)


def test_a_step_is_the_width_between_parallel_planes_in_any_pose():
    rng = np.random.default_rng(5)
    top, low = rng.random((2, 60, 3)) * [1, 1, 0.01] + np.array([[[0, 0, 0.7]], [[1.5, 0, 0]]])
    centred = np.vstack([top - top.mean(axis=0), low - low.mean(axis=0)])
    wanted = abs(np.linalg.svd(centred)[2][2] @ (top.mean(axis=0) - low.mean(axis=0)))
    for move in (lambda points: points, rigid_motion(rng), lambda points: points + 1e5):
        features = {"top": plane(move(top)), "low": plane(move(low))}
        assert estimate(features, STEP, runs=10).value == pytest.approx(wanted, abs=1e-9)


def test_faces_that_are_not_parallel_have_no_step():
    features = {
        "top": plane(rows(0.5 * SENSOR.x + 0 * SENSOR.y)),
        "low": plane(rows(0 * SENSOR.x * SENSOR.y)),
    }
    with pytest.raises(InputError, match="from parallel"):
        estimate(features, STEP, microscope(NOISE))


def test_removed_outliers_are_holes_to_the_areal_filter(tmp_path):
    heights = 1e-5 * np.random.default_rng(1).uniform(size=(36, 48))
    heights[7, 9] = 0.01
    keys = {"types": ("Sq", "Sz"), "s_filter": 0.02}
    wanted = values({"shape": "plane", "points": rows(heights)[heights.ravel() < 0.01]}, **keys)
    for points in (rows(heights), saved(tmp_path / "a.x3p", heights)):
        found = values({"shape": "plane", "points": points, "filter": {"outliers": 5}}, **keys)
        assert found == pytest.approx(wanted, rel=1e-4)


@pytest.mark.parametrize(
    ("keys", "own", "signed"),
    [
        ({}, {}, False),
        ({"format": 2}, {}, True),
        ({}, {"signed": True}, True),
        ({"format": 2}, {"signed": False}, False),
    ],
)
@pytest.mark.parametrize("normal", [[0, 0, 1], [0, 0, -1], None])
def test_a_step_has_a_sign_from_format_2_on(keys, own, signed, normal):
    side = {"normal": normal} if normal else {}
    features = {
        "high": {"shape": "plane", "points": face(2.0), **side},
        "low": {"shape": "plane", "points": face(0.5), **side},
    }
    up = normal[2] if normal else 1
    for names, height in ((["high", "low"], 1.5 * up), (["low", "high"], -1.5 * up)):
        found = estimate(
            features, {"type": "step-height", "features": names, **own}, runs=20, assume="nothing", **keys
        )
        assert found.value == pytest.approx(height if signed else 1.5)
        assert found.interval[0] < found.value < found.interval[1]
