"""Roundness of a wall and straightness of a surface's lines, against shapes whose answers are closed forms."""

import numpy as np
import pytest
from support.planted import random_pose
from support.tasks import estimate

from probecast import InputError


def wall(angles, heights, radii):
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles), heights])


def grid(around, along, length=40):
    return np.tile(np.arange(around) * 2 * np.pi / around, along), np.repeat(
        np.linspace(0, length, along), around
    )


def value(shape, points, **characteristic):
    return estimate({"f": {"shape": shape, "points": points}}, {"feature": "f", **characteristic})


@pytest.mark.parametrize(("shape", "slope"), [("cylinder", 1e-4), ("cone", 0.2)])
def test_roundness_is_that_of_the_worst_ring_whatever_the_taper_the_bend_and_the_pose(shape, slope):
    angles, heights = grid(24, 5)
    points = wall(angles, heights, 10 + slope * heights + 0.004 * (heights == 20) * np.cos(4 * angles))
    points[:, 0] += 0.01 * (heights / 20 - 1) ** 2
    found = value(shape, random_pose(np.random.default_rng(0)).to_outer(points), type="roundness")
    assert found.value == pytest.approx(0.008, abs=2e-6)
    assert "worst of 5 sections" in found.description


def test_straightness_is_that_of_the_worst_generating_line_whatever_the_roundness():
    angles, heights = grid(8, 9)
    bow = 0.006 * (angles == angles[3]) * (heights / 20 - 1) ** 2
    points = wall(angles, heights, 10 + 0.02 * np.cos(2 * angles) + 1e-3 * heights + bow)
    found = value("cylinder", points, type="straightness", along=[0, 0, 1])
    assert found.value == pytest.approx(0.006, abs=2e-6)
    assert "worst of 8 lines" in found.description


def test_a_planes_lines_count_only_in_their_own_direction():
    x, y = (each.ravel() for each in np.meshgrid(np.linspace(-30, 30, 7), np.linspace(-20, 20, 5)))
    points = np.column_stack([x, y, 0.005 * (x / 30) ** 2 + 0.02 * (y / 20) ** 2])
    assert value("plane", points, type="straightness", along=[1, 0, 0]).value == pytest.approx(
        0.005, abs=1e-7
    )
    assert value("plane", points, type="straightness", along=[0, 1, 0]).value == pytest.approx(0.02, abs=1e-7)
    with pytest.raises(InputError, match="no straight line of feature 'f' runs in this direction"):
        value("plane", points, type="straightness", along=[0, 0, 1])


def test_slices_of_scattered_points_never_reject_a_wall_whose_rings_are_round():
    rng = np.random.default_rng(1)
    angles, heights = rng.uniform(0, 2 * np.pi, 150), rng.uniform(0, 40, 150)
    points = wall(angles, heights, 10 + 0.1 * (heights / 20 - 1) ** 2)
    found = value("cylinder", points, type="roundness", tolerance=0.004)
    assert found.value > 0.008 and "slices" in found.description
    assert found.conformity.decision == "undecided"
