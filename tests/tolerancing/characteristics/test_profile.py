import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation
from support.parts import CORNER, Z, block, model_of, table, value, warnings_of

import probecast
from probecast import InputError


def saddle():
    x, y = (steps.ravel() for steps in np.meshgrid(np.linspace(-30, 30, 6), np.linspace(-20, 20, 5)))
    normals = np.column_stack([-x / 50 - x * x / 3000, y / 30, 1 + 0 * x])
    places = np.column_stack([50 + x, 30 + y, 20 + x * x / 100 + x**3 / 9000 - y * y / 60])
    return np.hstack([places, normals / np.linalg.norm(normals, axis=1, keepdims=True)])


NOMINAL = saddle()
KEYS = {"type": "profile", "feature": "f", "datums": CORNER, "nominal": NOMINAL}


def part(deviations):
    return {
        **block(),
        "f": table("point", NOMINAL[:, :3] + deviations[:, None] * NOMINAL[:, 3:], NOMINAL[:, 3:]),
    }


def test_the_zone_is_twice_the_largest_deviation_and_limits_take_signed_ones():
    features = part(np.linspace(-0.03, 0.01, 30))
    assert value(features, **KEYS) == pytest.approx(0.06)
    assert value(features, **KEYS, limits=[-0.05, 0.02]) == pytest.approx([-0.03, 0.01])
    assert not warnings_of(features, **KEYS)


def test_one_point_has_one_signed_deviation():
    features = {"f": table("point", [[1, 2, 2.98]], Z)}
    model = model_of(features, type="profile", feature="f", nominal=[1, 2, 3, 0, 0, 2], limits=[-0.1, 0.1])
    assert list(model.characteristics) == ["it"]
    assert model.values[0] == pytest.approx(-0.02)


def test_a_best_fit_against_a_general_solver():
    features = part(np.random.default_rng(1).normal(0.02, 0.005, 30))
    points = features["f"]["points"][:, :3]

    def deviations(motion):
        moved = Rotation.from_rotvec(motion[:3]).apply(points) + motion[3:]
        return ((moved - NOMINAL[:, :3]) * NOMINAL[:, 3:]).sum(axis=1)

    best = least_squares(deviations, np.zeros(6), xtol=1e-15, ftol=1e-15, gtol=1e-15).fun
    model = model_of(features, **KEYS | {"datums": [], "best_fit": True})
    assert model.values[0] == pytest.approx(2 * np.abs(best).max(), abs=2e-6)
    assert value(features, **KEYS | {"datums": [], "best_fit": True}) == model.values[0]


def test_datums_need_fix_only_what_the_normals_feel():
    flat = np.array([[x, y, 20, 0, 0, 1.0] for x in (10, 90) for y in (10, 50)])
    features = {**block(), "f": table("point", flat[:, :3] + 0.01 * Z)}
    assert value(features, **KEYS | {"datums": ["base"], "nominal": flat}) == pytest.approx(0.02)
    with pytest.raises(InputError, match="can still slide along y"):
        model_of(part(np.zeros(30)), **KEYS | {"datums": ["base", "side"]})


def test_points_must_match_their_nominals():
    with pytest.raises(InputError, match="30 points, but nominal has 29"):
        model_of(part(np.zeros(30)), **KEYS | {"nominal": NOMINAL[1:]})
    assert "check the order" in warnings_of(part(np.zeros(30)), **KEYS | {"nominal": NOMINAL[::-1]})[0]
    with pytest.raises(InputError, match="normals"):
        model_of(part(np.zeros(30)), **KEYS | {"nominal": NOMINAL[:, :3]})


def test_nominal_points_from_a_file_in_the_tasks_units(tmp_path):
    (tmp_path / "cad.csv").write_text("x,y,z,i,j,k\n1,2,3,0,0,1\n2,2,3,0,0,1\n")
    (tmp_path / "task.toml").write_text(
        'format = 1\nunits = "in"\ninstrument = { kind = "cmm", mpe = "2" }\n'
        'features.f = { shape = "point", points = [[1, 2, 3.001, 0, 0, 1], [2, 2, 3, 0, 0, 1]] }\n'
        'characteristics.it = { type = "profile", feature = "f", nominal = "cad.csv" }\n'
    )
    result = probecast.evaluate(probecast.load_task(tmp_path / "task.toml"), runs=200)
    assert result.characteristics["it"].value == pytest.approx(0.0508)
    assert "cad.csv" in result.inputs
