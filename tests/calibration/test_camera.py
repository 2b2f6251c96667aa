from dataclasses import replace

import numpy as np
import pytest
from support.images import LENS, PITCH, PLAIN, calibration, grid_image, length_errors, photograph

from probecast.calibration.camera import calibrate_camera
from probecast.calibration.camera_fit import Sightings, fit_camera, separable_terms, with_centre
from probecast.errors import InputError
from probecast.examples.synthetic_images import (
    disc,
    dot_grid,
    expose,
    inverse,
    line_scale,
    placed,
    transmission,
    union,
)
from probecast.formats.images import read_image
from probecast.imaging.camera import Camera
from probecast.imaging.dots import circle_centres, find_dots


def calibrate(*images, pitch=PITCH):
    return calibrate_camera(images, pitch, 0.0, np.random.default_rng(0), draws=2000)


def u_scale(result):
    return np.sqrt(result.covariance[0, 0]) / result.camera.values[0]


def test_lengths_across_the_field_are_right_to_nanometres():
    result = calibration()
    assert np.abs(length_errors(result.camera)).max() < 15e-6
    assert result.unmodelled is None
    assert not result.warnings
    assert any("k1 and k2" in sentence for sentence in result.inseparable)


def test_large_distorted_dots_do_not_bias_the_scale():
    image = photograph(placed(dot_grid(0.1, 0.065), 0.01, 2), noise=0.001, bits=16)
    assert np.abs(length_errors(calibrate(image, pitch=0.1).camera)[:2]).max() < 5e-6
    # The trap is set: the same dots' outlines, taken as they are imaged, are ten times further off.
    dots = find_dots(image)
    seen = Sightings(circle_centres(dots.edges)[0], dots.indices * 0.1, np.zeros(len(dots.edges), int))
    start = Camera.ideal(LENS.pixel, LENS.size)
    naive = with_centre(fit_camera(start, separable_terms(start, seen), seen), seen)
    assert np.abs(length_errors(naive.camera)[:2]).max() > 50e-6


@pytest.mark.parametrize(("degrees", "bright"), [(-20, False), (44, True)])
def test_rotation_dust_and_missing_dots(degrees, bright):
    rng = np.random.default_rng(5)
    errors = np.where(rng.random((20, 20)) < 0.1, np.nan, 0j)
    errors[0, 0], errors[1, 2] = 0, 0.001  # one dot is misplaced
    dust = [disc(complex(*rng.uniform(-0.22, 0.22, 2)), rng.uniform(0.002, 0.012)) for _ in range(12)]
    scene = union(placed(dot_grid(PITCH, 0.025, errors), 0, degrees), disc(0.013, 0.006), *dust)
    result = calibrate(photograph(inverse(scene) if bright else scene))
    assert np.abs(length_errors(result.camera)).max() < 20e-6
    assert result.rms_residual < 20e-6
    assert len(result.left_out) >= 2


def test_the_pitch_uncertainty_scales_both_axes_together():
    covariance = calibration(PITCH * 1e-3).covariance
    assert u_scale(calibration(PITCH * 1e-3)) == pytest.approx(1e-3, rel=0.04)
    assert covariance[0, 3] / np.sqrt(covariance[0, 0] * covariance[3, 3]) < -0.999


def test_repeating_an_image_does_not_average_the_targets_errors_but_moving_it_does():
    rng = np.random.default_rng(6)
    target = dot_grid(PITCH, 0.025, rng.normal(0, 1e-4, (20, 20, 2)) @ [1, 1j])
    light = transmission(target, LENS)
    one, repeated = calibrate(expose(light, rng)), calibrate(*(expose(light, rng) for _ in range(3)))
    moved = calibrate(expose(light, rng), photograph(placed(target, 0.02 + 0.01j, 90)))
    assert (repeated.views, moved.views) == (1, 2)
    assert u_scale(repeated) == pytest.approx(u_scale(one), rel=0.1)
    assert u_scale(moved) == pytest.approx(u_scale(one) / np.sqrt(2), rel=0.2)


def test_nine_dots_cannot_give_every_term():
    result = calibrate(photograph(dot_grid(0.09, 0.03), replace(PLAIN, size=(260, 260))), pitch=0.09)
    assert result.camera.pixel_size == pytest.approx(1e-3, rel=5e-4)
    assert "to fit k2" in result.warnings[0]


@pytest.mark.parametrize(
    ("name", "pitch", "residual"), [("01", 26.9, 0.05), ("02", 62, 1.2), ("05", 15.1, 0.05)]
)
def test_real_grids(data, name, pitch, residual):
    result = calibrate(read_image(data / f"images/discorpy/dot_pattern_{name}.jpg"), pitch=1.0)
    assert 1 / result.camera.pixel_size == pytest.approx(pitch, rel=0.02)
    assert result.rms_residual / result.camera.pixel_size < residual
    assert len(result.left_out) < 0.06 * len(result.pixels)
    assert result.unmodelled


def test_bad_images():
    rows = np.sqrt(3) * 0.04j
    stretched = dot_grid(0.03, 0.012, np.array([[0, np.nan], [0, np.nan]], dtype=complex))
    hexagonal = union(
        *(
            disc(0.04 * i + rows * j + k * (0.02 + rows / 2), 0.015)
            for i in range(-3, 3)
            for j in (-1, 0, 1)
            for k in (0, 1)
        )
    )
    for scene in (disc(5, 0.1), line_scale(np.arange(-3, 4) * 0.04), stretched, hexagonal):
        with pytest.raises(InputError, match="no dot grid found"):
            calibrate(photograph(scene, PLAIN))
    with pytest.raises(InputError, match="saturated"):
        calibrate(photograph(dot_grid(PITCH, 0.025), PLAIN, level=1.4))
    with pytest.raises(InputError, match="320 x 240 pixels, but the first image has 640 x 480"):
        calibrate(grid_image(), photograph(dot_grid(PITCH, 0.025), PLAIN))
