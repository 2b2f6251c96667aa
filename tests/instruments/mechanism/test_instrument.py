import numpy as np
import pytest
from support.mechanisms import (
    ARM,
    ARM_ENCODERS,
    ARM_TABLE,
    GRID,
    arm_observations,
    arm_plan,
    camera_fit,
    camera_readings,
)
from support.tasks import gauge_block, one, ring, sampling_error

import probecast
from probecast.calibration.kinematics.fit import fit
from probecast.calibration.kinematics.record import instrument_table
from probecast.schema import ReadContext
from probecast.tasks.instrument_file import read_instrument, write_instrument

CAMERAS = {"kind": "mechanism", "cameras": {"a": 200}}


@pytest.fixture(scope="module")
def arm():
    rng = np.random.default_rng(1)
    return fit(ARM, arm_observations(rng, arm_plan(rng), ARM.nominal, u_scale=5e-6), ARM_ENCODERS, 0.005)


@pytest.fixture(scope="module")
def arm_table(arm):
    return instrument_table(arm, {"kind": "mechanism", "arm": ARM_TABLE})


def u_of(task, method="essential-points", **options):
    return probecast.evaluate(task, method=method, **options).characteristics["it"].u


def test_the_file_keeps_the_calibration(arm, arm_table, tmp_path):
    write_instrument(tmp_path / "arm.toml", arm_table)
    machine = read_instrument(tmp_path / "arm.toml", ReadContext()).machine()
    assert machine.values == pytest.approx(arm.machine.values, rel=1e-14)
    assert machine.covariance == pytest.approx(arm.machine.covariance, rel=1e-12, abs=0)
    assert machine.encoders == pytest.approx(ARM_ENCODERS)
    assert machine.unidentified == arm.machine.unidentified


@pytest.mark.parametrize(
    ("method", "tolerance"),
    [("essential-points", 4e-4), ("linear", 4e-4), ("monte-carlo", sampling_error(40_000))],
)
def test_a_length_on_the_cameras_has_the_u_of_the_size_map(method, tolerance):
    task = one(*gauge_block(50 * 2**0.5, (1, 1, 0), (100, 100, 0)), instrument_table(camera_fit(), CAMERAS))
    assert u_of(task, method, runs=40_000) == pytest.approx(0.01616, rel=tolerance)


def test_sources_match_real_errors_of_the_arm(arm):
    """Draw parameters and readings, and put them through the kinematics themselves."""
    rng, machine, runs = np.random.default_rng(2), arm.machine, 3000
    points = np.array([[600.0, -200, 100], [500, 300, 400], [-300, 500, 0]])
    readings, gradients = machine.readings(points), rng.normal(size=(4, 3, 3))
    values = rng.multivariate_normal(machine.values, machine.covariance, runs, method="eigh")
    jittered = rng.normal(readings, machine.encoders, (runs, 3, 6)).reshape(-1, 6)
    real = {
        "mechanism.parameters": np.array([ARM.points(v, readings) for v in values]),
        "mechanism.encoders": ARM.points(machine.values, jittered).reshape(runs, 3, 3),
        "probe.noise": rng.normal(points, 0.005, (runs, 3, 3)),
    }
    for source in machine.sources(points):
        drawn, covariance = np.tile(points, (runs, 1, 1)), source.covariance(gradients)
        source.add(rng, drawn)
        scale = np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
        for batch in (drawn, real[source.name]):
            effects = np.tensordot(batch - points, gradients, axes=((1, 2), (1, 2)))
            assert np.abs((effects.T @ effects / runs - covariance) / scale).max() < 4 * (2 / runs) ** 0.5


def test_parameter_errors_cancel_between_near_points(arm_table):
    near, far = (
        u_of(one(*gauge_block(length, (0, 1, 0), (600, 0, 100)), arm_table), only="mechanism.parameters")
        for length in (1, 500)
    )
    assert near < far / 100


def test_the_methods_agree_on_an_arm_and_follow_the_placement(arm_table):
    direct = one(*gauge_block(400, (0, 1, 0), (600, -100, 50)), arm_table)
    placed = one(*gauge_block(400), arm_table, placement={"origin": [600, -100, 50], "rotation": [0, 0, 90]})
    assert u_of(placed) == pytest.approx(u_of(direct))
    assert u_of(placed, "linear") == pytest.approx(u_of(direct), rel=1e-4)
    assert u_of(placed, "monte-carlo", runs=40_000) == pytest.approx(u_of(direct), rel=sampling_error(40_000))


def test_logged_postures_replace_the_assumed_ones(arm, arm_table, tmp_path):
    points = np.array([[600.0, 0, 100], [600, 20, 100]])
    logged = ARM.readings_for(arm.machine.values, points, ARM.home + np.outer([1, -1], [0, 0, 1, 0, 2, 0]))
    np.savetxt(
        tmp_path / "log.csv", np.degrees(logged), delimiter=",", header="q1,q2,q3,q4,q5,q6", comments=""
    )
    assumed, real = (
        probecast.evaluate(
            one(*gauge_block(20, (0, 1, 0), points[0]), table), method="essential-points", only="systematic"
        )
        for table in (arm_table, arm_table | {"postures": str(tmp_path / "log.csv")})
    )
    slope = np.diff(ARM.by_parameters(arm.machine.values, logged)[:, 1], axis=0)[0]
    assert real.characteristics["it"].u == pytest.approx(
        (slope @ arm.machine.covariance @ slope) ** 0.5, rel=1e-5
    )
    assert real.characteristics["it"].u > 5 * assumed.characteristics["it"].u
    assert any("assumed" in warning for warning in assumed.warnings)
    assert not any("assumed" in warning for warning in real.warnings)


def test_assumed_postures_change_smoothly_all_round_the_base(arm):
    points = ring(360, 600, centre=(0, 0, 100))
    steps = np.diff(np.unwrap(arm.machine.readings(points), axis=0), axis=0)
    assert np.degrees(np.abs(steps)).max() < 1.5


@pytest.mark.parametrize(
    ("start", "direction", "message"),
    [
        ((100, -50, 0), (1, 0, 0), r"cannot reach 2 .* \(100, -50\)"),
        ((100, 100, 0), (0, 0, 1), "differ in z"),
    ],
)
def test_points_that_the_cameras_cannot_have_measured(start, direction, message):
    with pytest.raises(probecast.InputError, match=message):
        u_of(one(*gauge_block(10, direction, start), CAMERAS | {"encoders": 0.001}))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"cameras": None}, "either cameras or arm"),
        ({"arm": ARM_TABLE}, "either cameras or arm"),
        ({"cameras": {"a": 0}, "parameters": {"a": {"u": 1}}}, "cameras.a: should be greater"),
        ({"encoders": [1, 2, 3]}, "each of the 2 readings"),
        ({"encoders": "1 um"}, "unit of length"),
        ({"parameters": {"b3": {"u": 1}}}, "unknown parameter 'b3'"),
        ({"parameters": {"a": {"u": "1 deg"}}}, "a: 'deg' is a unit of angle"),
        ({"parameters": {"a": {"u": -1}}}, "negative"),
        ({"parameters": {"a": {"u": 1, "correlation": {"b1": 0.5}}}}, "unknown other parameter"),
        (
            {
                "parameters": {
                    "a": {"u": 1, "correlation": {"b1": 1, "b2": 1}},
                    "b1": {"u": 1},
                    "b2": {"u": 1},
                }
            },
            "cannot hold together",
        ),
        ({"unidentified": {"c": {}}}, "unidentified: unknown parameter"),
        ({"postures": [[1, 2, 3]]}, "3 readings a row"),
        ({"postures": [[1, 2], [3]]}, "rows of readings"),
    ],
)
def test_bad_instruments(keys, message):
    with pytest.raises(probecast.InputError, match=message):
        read_instrument(CAMERAS | keys, ReadContext())


def triangulate(readings, b1, b2, a):
    first, second = np.tan(np.radians(readings + np.array([b1, b2]))).T
    y = a / (first - second)
    return np.column_stack([y * first, y])


def calibrate(forward=triangulate, parameters=None, **keys):
    return probecast.calibrate_kinematics(
        forward, parameters or {"b1": 0, "b2": 0, "a": 199}, np.degrees(camera_readings(GRID)), GRID,
        **{"u_readings": 0.001, "u_probing": "10 um", "u_artefact": 0.01} | keys,
    )  # fmt: skip


def test_a_users_forward_function_gives_what_the_shipped_mechanism_gives():
    found = calibrate()
    assert found.values == pytest.approx({"b1": 0, "b2": 0, "a": 200}, abs=1e-7)
    assert found.u == pytest.approx({"b1": 0.004165, "b2": 0.004165, "a": 0.015687}, abs=5e-7)
    assert found.size_u([100, 100], [[150, 150]]) == pytest.approx([0.01616], abs=5e-6)
    task = one(*gauge_block(50 * 2**0.5, (1, 1, 0), (100, 100, 0)), found.instrument)
    assert u_of(task) == pytest.approx(0.01616, abs=5e-6)
    assert u_of(task, "monte-carlo", runs=20_000) == pytest.approx(0.01616, rel=sampling_error(20_000))


def test_each_kind_of_unidentifiable_parameter_is_named():
    def redundant(readings, b1, b2, a, twin, shift, unused):
        return triangulate(readings, b1, b2, a + 2 * twin) + np.array([shift, 0])

    found = calibrate(redundant, {"b1": 0, "b2": 0, "a": 199, "twin": 0, "shift": 0, "unused": 3})
    assert found.unidentified == {
        "twin": "it cannot be told from a",
        "shift": "it moves the points as a change of the artefact's pose does",
        "unused": "it does not move the points",
    }
    assert found.u == pytest.approx(calibrate().u)
    assert u_of(one(*gauge_block(50, (1, 0, 0), (100, 100, 0)), found.instrument)) == pytest.approx(
        0.01499, abs=5e-6
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"forward": lambda readings, **_: readings[0]}, "one row of 2 or 3 coordinates"),
        ({"forward": lambda readings, **_: readings}, "none of the parameters"),
        ({"u_readings": [1, 2, 3]}, "u_readings"),
        ({"u_probing": 0}, "greater than zero"),
        ({"u_scale": 2}, "ppm"),
        ({"postures": [1, 2]}, "postures"),
    ],
)
def test_bad_arguments(keys, message):
    with pytest.raises(probecast.InputError, match=message):
        calibrate(**keys)
