"""The gradients against central differences in every coordinate."""

import numpy as np
import pytest
from support.parts import X, Y, Z, bore, face
from support.shapes import rigid_motion
from support.tasks import one, ring

from probecast.methods.linear import gradients
from probecast.methods.linear.gradients import Quantity, differentiate
from probecast.methods.problem import build_problem

SIZE, CORNER = {"type": "diameter", "feature": "f"}, ["base", "side", "end"]
BLOCK = {
    "base": face((0, 0, 0), 60 * X, 40 * Y, -Z),
    "side": face((0, 0, 2), 60 * X, 20 * Z, -Y),
    "end": face((0, 0, 2), 40 * Y, 20 * Z, -X),
    "f": bore((30, 20, 2), (30.02, 20.01, 22)),
}
PLACE = {
    "type": "position",
    "feature": "f",
    "datums": CORNER,
    "nominal": {"secondary": 19.95, "tertiary": 29.95},
}
SPIKED = ring(120, 10, lambda a: 0.05 * (np.arange(120) == 7), arc=3)
PROFILE = np.column_stack([np.linspace(0, 30, 100), np.zeros((100, 2))])
BALL = np.random.default_rng(0).normal(size=(20, 3))
ROUGH = np.concatenate(
    [ring(8, 10, np.random.default_rng(z).normal(0, 0.5, 8), (0, 0, z), arc=2.5) for z in (0, 10, 20, 30)]
)
CASES = {
    "rough cylinder": ({"f": {"shape": "cylinder", "points": ROUGH}}, SIZE),
    "rough sphere": (
        {"f": {"shape": "sphere", "points": BALL / np.linalg.norm(BALL, axis=1)[:, None] ** 0.9}},
        SIZE,
    ),
    "arc": ({"f": {"shape": "circle", "points": ring(9, arc=1.2)}}, SIZE),
    "cylinder": ({"f": BLOCK["f"]}, SIZE),
    "sphere": ({"f": {"shape": "sphere", "points": 8 * BALL / np.linalg.norm(BALL, axis=1)[:, None]}}, SIZE),
    "cone": ({"f": bore((0, 0, 0), (0, 0, 20), slope=0.3)}, {"type": "cone-angle", "feature": "f"}),
    "width": (
        {"a": BLOCK["base"], "b": face((30, 10, 9), 50 * X, 20 * Y, Z)},
        {"type": "width", "features": ["a", "b"]},
    ),
    "datum frame": (BLOCK, PLACE),
    "filtered arc": (
        {"f": {"shape": "circle", "points": SPIKED, "filter": {"upr": 10, "outliers": 5}}},
        SIZE,
    ),
    "filtered axis": (
        {
            "a": {"shape": "line", "points": PROFILE, "filter": {"wavelength": 8}},
            "b": face((0, 0, 0), 40 * Y, 20 * Z + 10 * X),
        },
        {"type": "angle", "features": ["a", "b"]},
    ),
}


def model_of(features, characteristic):
    rng = np.random.default_rng(3)
    move, moved = rigid_motion(rng), {}
    for name, table in features.items():
        points = np.array(table["points"], dtype=float)
        if points.shape[1] == 6:
            points[:, 3:] = move(points[:, 3:]) - move(0 * points[:, 3:])
        points[:, :3] = move(points[:, :3]) + rng.normal(0, 0.002, (len(points), 3))
        moved[name] = table | {"points": points}
    return build_problem(one(moved, characteristic)).model


def found_and_expected(model, step=1e-4):
    points = model.probing.points
    quantity = Quantity(frozenset(model.probing.surfaces), model.characteristics["it"].values)
    (found,), (missing,) = differentiate(model, [quantity], points)
    steps = step * np.eye(points.size).reshape(-1, *points.shape)
    expected = (model.evaluate(points + steps) - model.evaluate(points - steps)).reshape(points.shape) / (
        2 * step
    )
    return np.linalg.norm(found - expected) / np.linalg.norm(expected), missing


@pytest.mark.parametrize("case", CASES)
def test_the_span_alone_holds_the_gradient(case, monkeypatch):
    monkeypatch.setattr(gradients, "_MOST_POINT_BY_POINT", 0)
    error, missing = found_and_expected(model_of(*CASES[case]))
    assert error < 3e-3
    assert missing < 5e-3


def test_a_gradient_outside_the_span_is_found_point_by_point_or_reported(monkeypatch):
    model = model_of(BLOCK, PLACE | {"association": "outer-tangent"})
    error, missing = found_and_expected(model, 1e-6)
    assert max(error, missing) < 3e-3
    monkeypatch.setattr(gradients, "_MOST_POINT_BY_POINT", 0)
    error, missing = found_and_expected(model, 1e-6)
    assert min(error, missing) > gradients.USABLE
