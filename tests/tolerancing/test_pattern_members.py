"""A pattern whose members have directions of their own, and a lower segment that has no bonus."""

import numpy as np
import pytest
from support.planted import values_of

import probecast
from probecast.geometry.patch import axes_about


def hole(centre, direction, diameter=8.0):
    angles, heights = np.tile(np.arange(12) * np.pi / 6, 3), np.repeat([-5, 0, 5], 12)
    local = np.column_stack([diameter / 2 * np.cos(angles), diameter / 2 * np.sin(angles), heights])
    points = centre + local @ axes_about(np.array(direction) / np.linalg.norm(direction))
    return {"shape": "cylinder", "side": "inner", "points": points}


def values(holes, **position):
    square = np.array([[0, 10, 10], [0, 40, 10], [0, 10, 40], [0, 40, 40]], dtype=float)
    planes = {
        name: {
            "shape": "plane",
            "points": np.roll(square, axis, axis=1),
            "normal": (-np.eye(3)[axis]).tolist(),
        }
        for name, axis in (("A", 2), ("B", 0), ("C", 1))
    }
    table = {
        "type": "position",
        "features": list(holes),
        "datums": ["A", "B", "C"],
        "tolerance": 0.1,
        **position,
    }
    axes = {"x": [1, 0, 0], "z": [0, 0, 1]}
    return values_of(
        probecast.make_task(format=2, axes=axes, features=planes | holes, characteristics={"p": table})
    )[0]


def test_each_member_is_judged_across_its_own_axis():
    # The first is moved along its axis alone, and the second by 0.03 across its own.
    holes = {"h1": hole([20.5, 20, 20.5], [1, 0, 1]), "h2": hole([50, 20, 20.03], [0, 1, 0])}
    nominals = [{"x": 20, "y": 20, "z": 20}, {"x": 50, "y": 20, "z": 20}]
    assert values(holes, nominals=nominals, directions=[[1, 0, 1], [0, 1, 0]])["p"] == pytest.approx(0.06)


@pytest.mark.parametrize(
    ("keys", "name", "bonus"), [({}, "p.lower", 0.05), ({"material": "none", "name": "pitch"}, "pitch", 0)]
)
def test_a_lower_segment_has_the_upper_ones_bonus_unless_it_says_otherwise(keys, name, bonus):
    holes = {"h1": hole([20.1, 20, 20], [0, 0, 1], 8.05), "h2": hole([50.18, 20, 20], [0, 0, 1], 8.05)}
    lower = {"tolerance": 0.05, "datums": ["A"], **keys}
    nominals = [{"x": 20, "y": 20}, {"x": 50, "y": 20}]
    found = values(holes, nominals=nominals, material="maximum", size=[8, 8.1], lower=lower)
    assert found == pytest.approx({"p": 0.36 - 0.05, name: 0.08 - bonus}, abs=1e-5)
