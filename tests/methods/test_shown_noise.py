"""No bias is taken off for noise that a scan does not show."""

import numpy as np
import pytest
from support import rough_scans as synthetic
from support.scans import plane
from support.tasks import estimate, one

import probecast

DIAMETER = {"type": "diameter", "feature": "wire"}


def microscope(sigma, origin="repeated-scans", **keys):
    variogram = {"model": "gaussian", "sill": 0, "range": 1, "nugget": sigma**2, "origin": origin}
    return {"kind": "microscope", "variogram": variogram, **keys}


def wire(noise, seed=0):
    points = synthetic.wire(np.random.default_rng(seed), 0.0, 0.0)
    points[:, 2] += np.random.default_rng(seed).normal(0, noise, len(points))
    return {"wire": {"shape": "cylinder", "points": points}}


@pytest.mark.parametrize(
    "instrument",
    [microscope(2e-3), microscope(2e-3, "published"), microscope(2e-4, contributors={"light": "2 um"})],
)
def test_a_quiet_wires_diameter_is_in_its_interval(instrument):
    if "contributors" in instrument:
        instrument["variogram"]["range"] = 1e-4
    result = probecast.evaluate(one(wire(2e-4), DIAMETER, instrument), runs=200, workers=1)
    found, codes = result.characteristics["it"], {message.code for message in result.messages}
    assert found.bias < -3 * found.u
    assert found.interval[0] < 2 * synthetic.WIRE_RADIUS < found.interval[1]
    assert "noise-not-shown" in codes and "biased" not in codes


def test_noise_that_shows_is_still_allowed_for():
    found = estimate(wire(2e-3), DIAMETER, microscope(2e-3))
    assert found.value < found.interval[0] < 2 * synthetic.WIRE_RADIUS < found.interval[1]


def test_one_scans_variogram_may_be_roughness_or_noise():
    found = estimate(wire(2e-3), DIAMETER, microscope(2e-3, "single-scan"))
    assert found.interval[0] < found.value < 2 * synthetic.WIRE_RADIUS < found.interval[1]


@pytest.mark.parametrize("is_shuffled", [False, True])
def test_a_smooth_wave_is_not_taken_for_noise(is_shuffled):
    heights = 1e-3 * np.sin(np.arange(60) / 3) + np.zeros((40, 1))
    points = synthetic.points_of(heights)
    points = np.random.default_rng(1).permutation(points) if is_shuffled else points
    found = estimate({"face": plane(points)}, {"type": "Sq", "feature": "face"}, microscope(6e-4))
    assert found.interval[0] < found.value < found.interval[1]
    assert "noise_corrected" not in found.details


def test_a_zone_is_lowered_by_no_more_than_its_residuals_allow():
    heights = np.zeros((40, 40))
    heights[20, 20] = 1e-2
    found = estimate(
        {"face": plane(synthetic.points_of(heights))},
        {"type": "flatness", "feature": "face"},
        microscope(2e-3),
    )
    # The noise is at most the residuals' 0.25 µm, which is an eighth of the simulated one.
    assert found.interval[0] > 0


def test_a_texture_that_hides_the_noise_at_one_scale_shows_its_absence_at_another():
    rng = np.random.default_rng(2)
    repeats = (synthetic.points_of(synthetic.line_noise(rng, (128, 128))) for _ in range(2))
    instrument = probecast.calibrate_variogram(*repeats).instrument
    face = {"face": plane(synthetic.points_of(0.5 * synthetic.blasted(rng, (64, 64))))}
    found = estimate(face, {"type": "Sq", "feature": "face"}, instrument, runs=64)
    assert found.interval[0] < found.value < found.interval[1]
