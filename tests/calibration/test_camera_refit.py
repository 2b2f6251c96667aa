"""The calibration's refits, against solvers that keep every dot. The dots are synthetic."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import least_squares
from support.images import LENS, PITCH, calibration, grid_image
from support.tasks import sampling_error

import probecast
from probecast.calibration import camera_refit
from probecast.calibration.camera import calibrate_camera
from probecast.calibration.camera_fit import (
    Sightings,
    fit_camera,
    parameter_columns,
    separable_terms,
    with_centre,
)
from probecast.calibration.camera_refit import ReducedFit
from probecast.calibration.camera_uncertainty import draw_parameters
from probecast.errors import InputError
from probecast.imaging.camera import Camera
from probecast.imaging.camera_nodes import node_weights, nodes_to_world
from probecast.statistics.marginals import Named, describes, fit_named

MIDDLE = (np.array(LENS.size) - 1) / 2
ACROSS = np.array([[64.0, 240.0], [576.0, 240.0]])


def planar(z):
    return np.column_stack([z.real, z.imag])


def sightings(rng, u_dot, counts=(12, 9), views=1, lens=LENS):
    """Dots at known pixels, whose places on the target are off by `u_dot`. Each view is turned by 1 rad more."""
    lines = ((np.arange(count) + 0.5) / count * side for count, side in zip(counts, lens.size, strict=True))
    grid = np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, 2)
    view = np.repeat(np.arange(views), len(grid))
    pixels = np.tile(grid, (views, 1)) + 7.0 * view[:, None]
    nominal = planar(lens.sees(*pixels.T) * np.exp(-1j * view))
    return Sightings(pixels, nominal + rng.normal(0, u_dot, pixels.shape), view)


def fitted(dots):
    start = Camera.ideal(LENS.pixel, LENS.size)
    return with_centre(fit_camera(start, separable_terms(start, dots), dots), dots)


def across(values):
    return np.linalg.norm(np.diff(Camera(values, LENS.size).to_world(ACROSS), axis=0))


def test_the_nodes_give_any_camera_at_any_pixel():
    pixels = np.random.default_rng(0).uniform(-0.1, 1.1, (50, 2)) * LENS.size
    cameras = calibration().draws[:5]
    exact = [Camera(values, LENS.size).to_world(pixels) for values in cameras]
    assert node_weights(pixels, LENS.size) @ nodes_to_world(cameras, LENS.size) == pytest.approx(
        np.array(exact), abs=1e-13
    )


@pytest.mark.parametrize(
    ("u_dot", "counts", "views", "lens"),
    [
        (5e-6, (12, 9), 1, LENS),
        (5e-5, (5, 4), 2, LENS),
        (5e-5, (6, 5), 1, replace(LENS, radial=(0, 0))),
        (5e-5, (3, 3), 1, LENS),
    ],
)
def test_a_refit_is_the_solution_of_a_general_solver_on_all_dots(u_dot, counts, views, lens):
    rng = np.random.default_rng(1)
    dots = sightings(rng, u_dot, counts, views, lens)
    fit = fitted(dots)
    reduced, free = ReducedFit.of(fit, dots), parameter_columns(fit.free)
    errors, centres = rng.normal(0, u_dot, (4, dots.pixels.size)), rng.normal(MIDDLE, 13, (4, 2))
    refits, converged = reduced.refit(errors @ reduced.basis, centres, np.full(4, fit.prior_weight))
    u = np.sqrt(fit.variance) * np.linalg.norm(fit.estimator, axis=1)

    def residuals(x, error, centre):
        values = fit.camera.values.copy()
        values[free] += u * x[: len(free)]
        angle, shift_x, shift_y = u_dot * x[len(free) :].reshape(views, 3)[dots.view].T
        placed = (dots.nominal @ [1, 1j]) * np.exp(1j * (dots.view + angle)) + shift_x + 1j * shift_y
        apart = Camera(values, LENS.size).to_world(dots.pixels) - planar(placed)
        return np.append(apart.ravel() + error, fit.prior_weight * (values[5:7] - centre)) / u_dot

    assert converged.all()
    for refit, error, centre in zip(refits, errors, centres, strict=True):
        start = np.zeros(len(free) + 3 * views)
        solved = least_squares(
            residuals, start, args=(error, centre), jac="3-point", ftol=1e-13, x_scale="jac"
        )
        assert (refit - fit.camera.values)[free] / u == pytest.approx(solved.x[: len(free)], abs=0.02)


def test_the_reduced_errors_have_the_covariance_of_the_dots_errors():
    rng = np.random.default_rng(2)
    dots = sightings(rng, 5e-6)
    reduced, sigma = ReducedFit.of(fitted(dots), dots), np.linspace(0.1, 3, dots.pixels.size)
    drawn, direct = (
        reduced.draw_errors(sigma, rng, 20_000),
        (sigma * rng.normal(size=(20_000, len(sigma)))) @ reduced.basis,
    )
    # The difference of two sample covariances has a standard error of at most 2 σ² / √n.
    assert np.cov(drawn.T) == pytest.approx(
        np.cov(direct.T), abs=5 * 2 * direct.var(axis=0).max() / 20_000**0.5
    )


def test_the_refits_scatter_as_repeated_calibrations_do_and_their_covariance_does_not():
    rng, u_dot = np.random.default_rng(3), 2e-5
    repeats = np.std([across(fitted(sightings(rng, u_dot)).camera.values) for _ in range(150)])
    dots = sightings(rng, u_dot)
    fit = fitted(dots)
    refits = draw_parameters(fit, dots, np.zeros(len(dots.pixels)), 0.0, rng, 3000)
    scale = u_dot / np.sqrt(
        fit.variance
    )  # this calibration's own estimate of the dots' error is a little off
    assert scale * np.std([across(values) for values in refits]) == pytest.approx(
        repeats, rel=sampling_error(140)
    )
    linear = (refits - fit.camera.values) @ np.diff(fit.camera.sensitivities(ACROSS)[:, 0], axis=0)[0]
    assert scale * linear.std() > (1 + sampling_error(140)) * repeats


def test_the_table_of_parameters():
    found = calibration()
    for (name, own), draws in zip(found.parameters.items(), found.draws.T, strict=True):
        low, high = own.interval
        assert np.mean((low <= draws) & (draws <= high)) == pytest.approx(0.95, abs=1e-3), name
        assert high - low <= 1.001 * np.ptp(np.quantile(draws, [0.025, 0.975])), name
        assert own.u == pytest.approx(stats.tstd(draws)), name
    # The matrix makes up for the square of the centre's move, which no symmetric distribution describes.
    assert stats.skewtest(found.draws[:, 1]).pvalue < 1e-9
    assert (found.parameters["s1"].marginal, found.parameters["s1"].marginal_fits) == ("normal", True)


def test_a_skewed_sample_has_no_named_likeness():
    rng = np.random.default_rng(0)
    skewed, heavy = rng.chisquare(4, 5000), rng.standard_t(5, 5000)
    assert not describes(fit_named(skewed), skewed)
    assert describes(fit_named(heavy), heavy) and not describes(Named("normal", 0, heavy.std()), heavy)


def test_the_printed_table_and_the_json_agree(tmp_path):
    result = probecast.calibrate_camera(grid_image().pixels, pitch=PITCH, u_pitch=0)
    result.save(tmp_path / "camera.json")
    stored = probecast.load_result(tmp_path / "camera.json")
    rows = {line.split()[0]: line.split() for line in str(result).splitlines() if " … " in line}
    assert stored.refits == 10_000 and rows.keys() == stored.parameters.keys()
    for name, own in stored.parameters.items():
        _, value, u, low, _, high, unit, marginal, *_ = rows[name]
        assert [float(text) for text in (value, u, low, high)] == pytest.approx(
            [own.value, own.u, *own.interval], abs=0.1 * own.u
        )
        assert unit == own.unit and marginal.startswith(own.marginal)
        assert stored.instrument["camera"]["parameters"][name]["distribution"] == own.marginal


def test_refits_that_do_not_converge_are_counted(monkeypatch):
    def stopped_after(steps):
        monkeypatch.setattr(camera_refit, "_MOST_STEPS", steps)
        return calibrate_camera([grid_image()], PITCH, 0.0, np.random.default_rng(0), draws=3000)

    found = stopped_after(5)
    assert f"{3000 - len(found.draws)} of 3000 refits did not converge" in found.warnings[0]
    with pytest.raises(InputError, match="3000 of 3000 refits did not converge"):
        stopped_after(1)
