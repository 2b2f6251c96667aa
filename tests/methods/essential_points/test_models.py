"""The models against Wojtyła et al. (2023), closed forms and finite differences."""

from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from probecast.errors import InputError
from probecast.methods.essential_points import models
from probecast.methods.essential_points.budget import differences, from_formula, smallest, weights
from probecast.methods.essential_points.points import corners, ends
from probecast.results.evaluation import EssentialPoint

KNUCKLE = {"A": (50, -32, 0), "B": (-50, -32, 0), "C": (0, 61, 0), "D": (0, 0, -15), "E": (0, -72, 19)}
MODELS = [
    models.point_point("A", "B"),
    models.point_line("S", "A", "B"),
    models.point_plane("S", "A", "B", "C"),
    models.line_line("A", "B", "C", "S"),
    models.diameter("A", "B", "C"),
]


def labelled(positions):
    return {label: EssentialPoint(label, label, tuple(map(float, xyz))) for label, xyz in positions.items()}


def budget(model, positions, constant=3.0, slope=1 / 250, b=0.577):
    """With u in µm, as the paper prints it."""
    return smallest("", model, labelled(positions), from_formula(lambda x: b * (constant + slope * x)))


@pytest.mark.parametrize(
    ("model", "s", "variants"),
    [
        (models.point_point("D", "E"), (0, 0, 0), [1.8815]),
        (models.point_point("A", "S"), (0, 89, 63), [1.9669]),
        (models.point_line("S", "D", "E"), (45, -26, -15), [1.9002, 2.2046]),
        (models.line_line("A", "B", "C", "S"), (0, 89, 63), [2.3210, 2.3210, 3.5421, 3.5421]),
        (
            models.point_plane("S", "A", "B", "C"),
            (0, 89, 63),
            [2.9430, 3.5439, 2.7487, 3.5439, 2.9430, 2.7487, 1.9648, 1.9648, 1.9122],
        ),
    ],
)
def test_every_variant_on_the_knuckles_points(model, s, variants):
    table = budget(model, KNUCKLE | {"S": s})
    assert list(table.variants.values()) == pytest.approx(variants, abs=5e-5)
    assert table.u == pytest.approx(min(variants), abs=5e-5)


def test_the_three_point_diameter_includes_the_published_value():
    turns = np.radians([0, 120, 240])
    points = dict(zip("ABC", 40 * np.stack([np.cos(turns), np.sin(turns), 0 * turns], axis=1), strict=True))
    table = budget(models.diameter("A", "B", "C"), points, 4, 6e-3, 3**-0.5)
    assert table.value == pytest.approx(80)
    assert [2 * u for u in table.variants.values()] == pytest.approx([7.4856, 7.306, 7.306], abs=5e-4)
    assert len(table.inputs) == 9


@pytest.mark.parametrize(("datum", "beyond"), [(50, 50), (20, 100), (100, 20)])
def test_a_point_exactly_on_the_line(datum, beyond):
    points = {"A": (0, 0, 0), "B": (0, 0, datum), "S": (0, 0, datum + beyond)}
    table = budget(models.point_line("S", "A", "B"), points, 4, 6e-3)
    assert table.value == 0
    assert table.u == pytest.approx(0.577 * 4 * np.hypot(1, beyond / datum), rel=1e-12)


def test_zero_distances_are_the_limit_of_small_ones_in_the_worst_direction():
    points = {"A": (0, 0, 0), "B": (300, 20, 0), "S": (600, 40, 0)}
    model, across = models.point_line("S", "A", "B"), np.array([[-20, 300, 0], [0, 0, 300.7]]) / 300.7
    near = [
        budget(model, points | {"S": points["S"] + 1e-6 * np.array([np.cos(t), np.sin(t)]) @ across}).u
        for t in np.linspace(0, np.pi, 13)
    ]
    assert budget(model, points).u == pytest.approx(max(near), rel=1e-6)
    assert budget(MODELS[0], {"A": (1, 2, 3), "B": (1, 2, 3)}).u == pytest.approx(0.577 * 3)


@pytest.mark.parametrize("seed", range(4))
def test_values_and_sensitivities_on_any_geometry(seed):
    a, b, c, s = np.random.default_rng(seed).uniform(-200, 200, (4, 3))
    positions = {"A": a, "B": b, "C": c, "S": s}

    def miss(columns, target):
        columns = np.transpose(columns)
        return np.linalg.norm(columns @ np.linalg.lstsq(columns, target)[0] - target)

    sides = np.array([b - a, c - a])
    circle = 2 * np.linalg.norm(np.linalg.lstsq(sides, (sides**2).sum(axis=1) / 2)[0])
    values = [
        np.linalg.norm(b - a),
        miss([b - a], s - a),
        miss(sides, s - a),
        miss([b - a, s - c], c - a),
        circle,
    ]
    for model, value in zip(MODELS, values, strict=True):
        for variant in model:
            table = budget((variant,), positions)
            inputs = differences(labelled(positions), variant.pairs)
            steps = 1e-4 * np.eye(inputs.size).reshape(-1, *inputs.shape)
            up, down = (
                np.linalg.norm(
                    variant.of(dict(zip(variant.pairs, moved.swapaxes(0, 1), strict=True))), axis=1
                )
                for moved in (inputs + steps, inputs - steps)
            )
            assert table.value == pytest.approx(value)
            assert [row.sensitivity for row in table.inputs] == pytest.approx((up - down) / 2e-4, abs=1e-7)


def test_turning_the_part_changes_u_only_a_little():
    points = KNUCKLE | {"S": (0, 89, 63)}
    for turn in Rotation.random(20, random_state=1):
        turned = {label: turn.apply(xyz) + 500 for label, xyz in points.items()}
        assert budget(MODELS[2], turned).u == pytest.approx(1.9122, rel=0.06)


def test_points_on_one_line_are_refused():
    with pytest.raises(InputError, match="lie on one line"):
        budget(MODELS[2], {"A": (0, 0, 0), "B": (1, 1, 1), "C": (2, 2, 2), "S": (0, 5, 0)})


@pytest.mark.parametrize(
    ("rule", "deviations", "expected"),
    [
        ("max", (0, 0), 4.3834),
        ("mean", (0, 0), 4.1039),
        ("quadrature", (0, 0), 5.8172),
        ("measured", (0.003, -0.004), 2 * np.hypot(0.6 * 1.9122, 0.8 * 2.1917)),
        ("measured", (0, 0), 4.3834),
    ],
)
def test_position_rules(rule, deviations, expected):
    u = [1.9122, 2.1917]
    assert np.linalg.norm(weights(rule, u, deviations) * u) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("width", [1, 100])
def test_the_corners_span_the_largest_triangle(width):
    points = np.random.default_rng(1).uniform(0, [100, width, 0], (30, 3))

    def area(three):
        return np.linalg.norm(np.cross(three[1] - three[0], three[2] - three[0]))

    chosen = corners(points, np.zeros(3), np.array([0.0, 0, 1]))
    assert area(chosen) == pytest.approx(max(map(area, combinations(points, 3))))


def test_an_arc_gives_its_ends_and_middle_and_an_axis_its_ends():
    turns = np.linspace(0, 1, 41)
    arc = np.stack([10 * np.cos(turns), 10 * np.sin(turns), turns], axis=1)
    origin, z = np.zeros(3), np.array([0.0, 0, 1])
    assert corners(arc, origin, z, 10.0) == pytest.approx(arc[[0, 20, 40]] * [1, 1, 0])
    assert ends(arc, origin, -z) == pytest.approx(np.array([origin, z]))
