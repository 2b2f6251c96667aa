import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from probecast.instruments.cmm.geometry import PAIRS, rotation_effect, smooth_functions, squareness_effect


def transform(shift, turn):
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = Rotation.from_rotvec(turn).as_matrix(), shift
    return matrix


@pytest.mark.parametrize("stack", ["xyz", "xzy", "yxz", "yzx", "zxy", "zyx"])
def test_the_21_errors_match_the_product_of_homogeneous_transforms(stack):
    rng = np.random.default_rng(1)
    order = ["xyz".index(name) for name in stack]
    for _ in range(20):
        position, tip = rng.uniform(0, 600, (1, 3)), rng.uniform(-100, 100, (1, 3))
        shifts, turns, squareness = (
            rng.normal(0, 2e-3, (3, 3)),
            rng.normal(0, 5e-6, (3, 3)),
            rng.normal(0, 5e-6, 3),
        )
        guideways = np.eye(3)
        for pair, angle in zip(PAIRS, squareness, strict=True):
            carrying, carried = sorted(pair, key=order.index)
            guideways[carried, carrying] = -angle
        product = np.eye(4)
        for axis in order:
            along = guideways[axis] / np.linalg.norm(guideways[axis])
            product = product @ transform(position[0, axis] * along + shifts[axis], turns[axis])
        exact = (product @ [*tip[0], 1])[:3] - position[0] - tip[0]

        linear = shifts.sum(axis=0) + sum(
            turns[axis, about] * rotation_effect(axis, about, position, tip, stack)[0]
            for axis in range(3)
            for about in range(3)
        )
        linear += sum(
            a * squareness_effect(p, position, stack)[0] for p, a in zip(PAIRS, squareness, strict=True)
        )
        assert np.abs(exact).max() > 1e-4
        assert linear == pytest.approx(exact, abs=3e-7)  # second order: 600 mm x (2e-5)²


def test_straightness_has_rms_one_and_no_linear_trend():
    position = (np.arange(10000) + 0.5) * 0.07
    functions = smooth_functions(position, 700, lowest=2)
    assert np.mean(np.sum(functions**2, axis=0)) == pytest.approx(1, abs=1e-5)
    assert np.abs(np.polyfit(position / 700, functions.T, 1)).max() < 1e-5
