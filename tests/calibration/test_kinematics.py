from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag
from support.mechanisms import (
    ARM,
    ARM_ENCODERS,
    CAMERA_ENCODERS,
    CAMERAS,
    GRID,
    arm_observations,
    arm_plan,
    camera_fit,
    camera_readings,
)

from probecast.calibration.kinematics.fit import fit, whiten
from probecast.calibration.kinematics.observations import Observations
from probecast.errors import InputError


def assert_scatter(errors, covariance):
    """The errors (runs, k) have zero mean and this covariance, within four standard errors or so."""
    runs, k = errors.shape
    white = np.linalg.solve(np.linalg.cholesky(covariance), errors.T).T
    assert np.abs(white.mean(axis=0)).max() < 4 / runs**0.5
    assert np.abs(white.T @ white / runs - np.eye(k)).max() < 4 * (2 / runs) ** 0.5
    assert (white**2).mean() == pytest.approx(1, abs=4 * (2 / (runs * k)) ** 0.5)
    assert errors.std(axis=0) == pytest.approx(np.diag(covariance) ** 0.5, rel=4 / (2 * runs) ** 0.5)


@pytest.mark.parametrize(
    ("u_artefact", "degrees", "microns"),
    [(0.010, 0.004165, 15.687), (0.005, 0.003332, 12.522), (0, 0.003004, 11.271)],
)
def test_two_cameras_parameters(u_artefact, degrees, microns):
    u = np.diag(camera_fit(u_artefact).machine.covariance) ** 0.5
    assert np.degrees(u[:2]) == pytest.approx(degrees, abs=5e-7)
    assert 1e3 * u[2] == pytest.approx(microns, abs=5e-4)


def test_two_cameras_correlations():
    covariance = camera_fit().machine.covariance
    correlation = covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
    assert correlation[np.triu_indices(3, 1)] == pytest.approx([0.006, 0.476, -0.476], abs=5e-4)


SIZE_MAPS = {  # rows y = 150 to 50; columns x = 100, 125, 150
    0.010: [15.64, 15.74, 16.16, 14.85, 14.89, 15.22, np.nan, 14.68, 14.99,
            14.59, 14.89, 15.33, 14.77, 15.27, 16.13],
    0.005: [15.38, 15.43, 15.69, 14.80, 14.79, 14.98, np.nan, 14.64, 14.82,
            14.55, 14.78, 15.07, 14.65, 15.02, 15.62],
}  # fmt: skip


@pytest.mark.parametrize("u_artefact", SIZE_MAPS)
def test_size_map(u_artefact):
    u = 1e3 * camera_fit(u_artefact).machine.size_u(np.array([100.0, 100.0]), GRID).reshape(5, 5)
    np.testing.assert_allclose(u[::-1, 2:].ravel(), SIZE_MAPS[u_artefact], atol=0.0051)
    np.testing.assert_allclose(u, u[:, ::-1], rtol=1e-7)


def test_the_artefacts_scale_goes_into_the_baseline():
    plain, scaled = camera_fit().machine.covariance, camera_fit(u_scale=50e-6).machine.covariance
    assert scaled[2, 2] - plain[2, 2] == pytest.approx((200 * 50e-6) ** 2, rel=1e-6)
    assert scaled[:2, :2] == pytest.approx(plain[:2, :2], rel=1e-6)


def test_simulated_camera_calibrations_scatter_as_their_covariance_says():
    rng, truth = np.random.default_rng(1), np.array([0.004, -0.003, 200.7])
    turn = np.array([[np.cos(0.4), -np.sin(0.4)], [np.sin(0.4), np.cos(0.4)]])
    errors, poses = [], []
    for _ in range(400):
        touched = (GRID - 100 + rng.normal(0, 0.010, GRID.shape)) @ turn.T + [105, 110]
        readings = camera_readings(touched + rng.normal(0, 0.010, GRID.shape), *truth)
        seen = Observations.of(readings + rng.normal(0, CAMERA_ENCODERS, (25, 2)), GRID, None, 0.010)
        result = fit(CAMERAS, seen, CAMERA_ENCODERS, 0.010)
        pose = result.poses["1"]
        errors.append(result.machine.values - truth)
        poses.append([*(pose.centre - [105, 110]), np.arcsin(pose.rotation[1, 0]) - 0.4])
    assert_scatter(np.array(errors), result.machine.covariance)
    assert_scatter(np.array(poses), pose.covariance)


def test_simulated_arm_calibrations_scatter_as_their_covariance_says():
    rng = np.random.default_rng(2)
    plan = arm_plan(rng)
    stated = {"u_artefact": 0.02, "u_scale": 1e-5}  # large, so that the errors shared between poses matter
    design = fit(ARM, arm_observations(rng, plan, ARM.nominal, noise=0, **stated), ARM_ENCODERS, 0.005)
    free = np.diag(design.machine.covariance) > 0
    sizes = np.where([kind == "angle" for kind in ARM.parameters.values()], 5e-4, 0.3)
    truth = ARM.nominal + free * rng.normal(0, sizes)
    plan = (*plan[:4], arm_observations(rng, plan, truth, noise=0).readings)
    results = [
        fit(ARM, arm_observations(rng, plan, truth, **stated), ARM_ENCODERS, 0.005) for _ in range(150)
    ]
    errors = np.array([result.machine.values - truth for result in results])
    assert_scatter(errors[:, free], design.machine.covariance[np.ix_(free, free)])
    freedom = design.degrees_of_freedom
    assert np.mean([r.chi_square for r in results]) == pytest.approx(
        freedom, abs=4 * (2 * freedom / 150) ** 0.5
    )


@pytest.mark.parametrize("ball_bar", [False, True])
def test_an_arm_with_errors_in_every_parameter_measures_true_lengths_afterwards(ball_bar):
    rng = np.random.default_rng(3)
    balls = {"balls": np.array([[0.0, 0, 0], [500, 0, 0]])} if ball_bar else {}
    sizes = np.where([kind == "angle" for kind in ARM.parameters.values()], 2e-4, 0.1)
    truth = ARM.nominal + rng.normal(0, sizes)
    seen = arm_observations(rng, arm_plan(rng, poses=12, **balls), truth, noise=0, **balls)
    result = fit(ARM, seen, ARM_ENCODERS, 0.005)
    assert {"theta1", "d1", "theta6", "d6", "a6", "alpha6"} == set(result.unidentified)
    assert "pose" in result.unidentified["d1"]
    assert "tip_x" in result.unidentified["a6"]
    readings = ARM.home + rng.uniform(-1, 1, (50, 6))
    true, before, after = (
        np.linalg.norm(np.diff(ARM.points(values, readings), axis=0), axis=1)
        for values in (truth, ARM.nominal, result.machine.values)
    )
    assert np.abs(before - true).max() > 0.1
    assert np.abs(after - true).max() < 1e-5
    assert not result.machine.blind_to(readings)


def test_a_joint_that_never_moved_is_named_and_tasks_that_need_it_are_refused():
    rng = np.random.default_rng(4)
    readings = ARM.home + rng.uniform(-1, 1, (60, 6))
    readings[:, 2] = 0.7
    points = ARM.points(ARM.nominal, readings)
    result = fit(ARM, Observations.of(readings, points, None, 0.002), ARM_ENCODERS, 0.005)
    assert len(result.unidentified) == 10  # the usual six, and the four that place the third axis
    with pytest.raises(InputError, match="could not identify"):
        result.machine.sources(points)
    assert replace(result.machine, postures=readings).sources(points)


def test_whitening_matches_the_dense_covariance():
    rng = np.random.default_rng(5)
    roots, shared, columns = rng.normal(size=(3, 7, 3, 3))
    own, group = roots @ roots.transpose(0, 2, 1), np.array([1, 0, 2, 1, 1, 0, 3])
    links = np.einsum("aik,bjk,ab->aibj", shared, shared, group[:, None] == group).reshape(21, 21)
    flat, white = columns.reshape(21, 3), whiten(columns, own, shared, group).reshape(21, 3)
    assert white.T @ white == pytest.approx(flat.T @ np.linalg.solve(block_diag(*own) + links, flat))


def test_the_result_does_not_depend_on_the_artefacts_frame_or_the_row_order():
    rng = np.random.default_rng(6)
    readings = camera_readings(GRID + rng.normal(0, 0.01, GRID.shape))
    order, moved = rng.permutation(25), GRID @ [[-0.6, 0.8], [-0.8, -0.6]] + 1000
    first, second = (
        fit(CAMERAS, Observations.of(q, points, None, 0.01), CAMERA_ENCODERS, 0.01).machine
        for q, points in ((readings, GRID), (readings[order], moved[order]))
    )
    assert second.values == pytest.approx(first.values, abs=1e-8)
    assert second.covariance == pytest.approx(first.covariance, rel=1e-6)


def test_residuals_beyond_the_stated_noise_widen_the_result_or_refuse_it():
    noise = np.random.default_rng(7).normal(0, 1, GRID.shape)

    def calibrated(size):
        return fit(
            CAMERAS,
            Observations.of(camera_readings(GRID + size * noise), GRID, None, 0.01),
            CAMERA_ENCODERS,
            0.01,
        )

    widened = calibrated(0.05)
    ratio = (widened.chi_square / 44) ** 0.5
    assert "widened" in widened.warnings[0]
    assert widened.machine.covariance[2, 2] ** 0.5 == pytest.approx(0.015687 * ratio, rel=0.01)
    assert widened.machine.probing == pytest.approx(0.01 * ratio)
    with pytest.raises(InputError, match="times as large .* at row"):
        calibrated(1.0)


@pytest.mark.parametrize(
    ("readings", "artefact", "poses", "message"),
    [
        (camera_readings(GRID)[:, ::-1], GRID, None, "row 1: these readings give no point"),
        (camera_readings(GRID), GRID * [-1, 1], None, "check the nominal geometry"),
        (camera_readings(GRID), GRID, range(25), "nothing gives the scale"),
        (camera_readings(GRID), GRID[:5], None, "one row for each probing"),
        (camera_readings(GRID), GRID * np.nan, None, "row 1: not a finite number"),
    ],
)
def test_bad_observations(readings, artefact, poses, message):
    with pytest.raises(InputError, match=message):
        fit(CAMERAS, Observations.of(readings, artefact, poses, 0.01), CAMERA_ENCODERS, 0.01)
