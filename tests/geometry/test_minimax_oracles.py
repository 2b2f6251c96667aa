"""Minimax fits against brute force, HiGHS and a general nonlinear solver."""

import numpy as np
import pytest
from support import oracles, shapes

from probecast.geometry.fitting import fit
from probecast.geometry.vectors import perpendiculars

ZONE, INSCRIBED, CIRCUMSCRIBED = CRITERIA = ("minimum-zone", "maximum-inscribed", "minimum-circumscribed")
BRUTE = {
    ZONE: oracles.brute_annulus,
    INSCRIBED: oracles.brute_inscribed,
    CIRCUMSCRIBED: oracles.brute_circumscribed,
}
UP = np.array([0.0, 0.0, 1.0])


def value(element, criterion):
    return element.form if criterion == ZONE else element.radius


def objective(element, criterion):
    return value(element, criterion)[0] * (-1 if criterion == INSCRIBED else 1)


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("noise", [1e-3, 0.2, 2.0])
@pytest.mark.parametrize("n", [3, 4, 6, 8, 11])
def test_circles_match_brute_force(criterion, noise, n):
    rng = np.random.default_rng(n)
    for _ in range(10):
        points = shapes.circle(rng, n) + rng.normal(0, noise, (n, 3)) * [1, 1, 0]
        element = fit("circle", shapes.rigid_motion(rng)(points)[None], criterion)
        assert value(element, criterion)[0] == pytest.approx(BRUTE[criterion](points[:, :2]), abs=1e-11)


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("noise", [1e-3, 0.5])
@pytest.mark.parametrize("pattern", ["spiral", "octahedron", "cube"])
def test_spheres_match_brute_force(criterion, noise, pattern):
    rng = np.random.default_rng(1)
    nominal = {
        "spiral": shapes.sphere(rng, 8),
        "octahedron": 15.0 * np.vstack([np.eye(3), -np.eye(3)]),
        "cube": 20.0 * np.indices((2, 2, 2)).reshape(3, -1).T - 10.0,
    }[pattern]
    for _ in range(6):
        points = nominal + rng.normal(0, noise, nominal.shape)
        element = fit("sphere", shapes.rigid_motion(rng)(points)[None], criterion)
        assert value(element, criterion)[0] == pytest.approx(BRUTE[criterion](points), abs=1e-11)


@pytest.mark.parametrize(("width", "noise"), [(60.0, 1e-3), (60.0, 10.0), (1.0, 0.1)])
def test_planes_match_brute_force(width, noise):
    rng = np.random.default_rng(2)
    for _ in range(20):
        points = shapes.plane(rng, 10, width=width, noise=noise)
        element = fit("plane", shapes.rigid_motion(rng)(points)[None], ZONE)
        assert element.form[0] == pytest.approx(oracles.brute_width(points), abs=1e-11)


@pytest.mark.parametrize("arc", [20.0, 100.0, 180.0])
def test_an_arc_is_enclosed_by_the_circle_on_its_chord(arc):
    points = shapes.circle(np.random.default_rng(0), 15, arc=arc)
    element = fit("circle", points[None], CIRCUMSCRIBED)
    assert element.radius[0] == pytest.approx(20 * np.sin(np.radians(arc / 2)), abs=1e-12)
    assert element.point[0] == pytest.approx((points[0] + points[-1]) / 2, abs=1e-12)


def test_rounded_coordinates_and_duplicates_tie_exactly():
    rng = np.random.default_rng(3)
    for _ in range(20):
        ring = shapes.circle(rng, 8, noise=0.05).round(1)
        grid = np.column_stack([np.indices((3, 3)).reshape(2, -1).T, rng.integers(0, 2, 9) * 1e-3])
        for criterion in CRITERIA:
            element = fit("circle", np.repeat(ring, 3, axis=0)[None], criterion)
            assert value(element, criterion)[0] == pytest.approx(BRUTE[criterion](ring[:, :2]), abs=1e-11)
        element = fit("plane", np.repeat(grid, 2, axis=0)[None], ZONE)
        assert element.form[0] == pytest.approx(oracles.brute_width(grid), abs=1e-13)


@pytest.mark.parametrize("n", [60, 1500])  # the larger is screened
@pytest.mark.parametrize(
    ("shape", "criterion"),
    [("plane", ZONE)] + [(s, c) for s in ("circle", "sphere", "cylinder") for c in CRITERIA],
)
def test_dense_features_match_highs(shape, criterion, n):
    rng = np.random.default_rng(4)
    points = shapes.rigid_motion(rng)(shapes.SHAPES[shape](rng, n, noise=0.01))
    start = fit(shape, points[None])
    model = oracles.distance_model(shape, points, start.point[0], start.direction[0])
    expected = oracles.highs(criterion, *model)
    assert objective(fit(shape, points[None], criterion), criterion) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize(("levels", "each"), [(2, 6), (3, 4), (3, 5)])
def test_cylinders_on_rings_match_a_nonlinear_solver(criterion, levels, each):
    """Opposite points leave such fits with fewer contacts than a linear programme needs."""
    rng = np.random.default_rng(5)
    for _ in range(3):
        points = shapes.rings(rng, levels, each) + rng.normal(0, 0.1, (levels * each, 3))
        expected = oracles.slsqp(criterion, *oracles.distance_model("cylinder", points, np.zeros(3), UP), rng)
        found = objective(fit("cylinder", shapes.rigid_motion(rng)(points)[None], criterion), criterion)
        assert expected - 1e-7 < found < expected + 1e-11


@pytest.mark.parametrize("n", [4, 7, 30])
def test_axes_match_a_nonlinear_solver(n):
    rng = np.random.default_rng(6)
    for _ in range(4):
        points = shapes.line(rng, n, noise=0.05)
        model = oracles.distance_model("line", points, np.zeros(3), UP)
        expected = 2 * oracles.slsqp(CIRCUMSCRIBED, *model, rng, starts=2)
        found = fit("line", shapes.rigid_motion(rng)(points)[None], ZONE).form[0]
        assert expected - 1e-7 < found < expected + 1e-11


def test_lines_in_a_plane_match_brute_force_both_ways():
    rng = np.random.default_rng(7)
    for n in (3, 4, 9, 25):
        points, motion = shapes.line(rng, n, noise=0.3) * [1, 0, 1], shapes.rigid_motion(rng)
        for normal in (None, motion.turn([1, 0, 0])):
            element = fit("line", motion(points)[None], ZONE, normal=normal)
            assert element.form[0] == pytest.approx(oracles.brute_width(points[:, ::2]), abs=1e-11)


def test_a_fixed_direction_leaves_the_projected_problem():
    rng = np.random.default_rng(8)
    motion, direction = shapes.rigid_motion(rng), np.array([0.003, -0.004, 1.0]) / np.sqrt(1.000025)
    across = np.array(perpendiculars(direction)).T

    def fitted(shape, points, criterion):
        element = fit(shape, motion(points)[None], criterion, direction=motion.turn(direction))
        assert element.direction[0] == pytest.approx(motion.turn(direction), abs=1e-15)
        return value(element, criterion)[0]

    tube, axis, flat = shapes.rings(rng, 2, 5, noise=0.1), shapes.line(rng, 9, noise=0.1), shapes.plane(rng)
    for criterion in CRITERIA:
        assert fitted("cylinder", tube, criterion) == pytest.approx(
            BRUTE[criterion](tube @ across), abs=1e-11
        )
    assert fitted("line", axis, ZONE) == pytest.approx(2 * BRUTE[CIRCUMSCRIBED](axis @ across), abs=1e-11)
    assert fitted("plane", flat, ZONE) == pytest.approx(np.ptp(flat @ direction), abs=1e-11)


@pytest.mark.parametrize(
    ("shape", "criterion"), [("plane", ZONE), ("line", ZONE)] + [("cylinder", c) for c in CRITERIA]
)
def test_a_perpendicular_fit_is_the_best_fixed_direction(shape, criterion):
    rng = np.random.default_rng(9)
    motion = shapes.rigid_motion(rng)
    points = motion(shapes.SHAPES[shape](rng, 30, noise=0.05))[None]
    primary, sideways = motion.turn([np.cos(0.002), 0, np.sin(0.002)]), motion.turn([0, 1, 0])
    element = fit(shape, points, criterion, perpendicular_to=primary)
    assert element.direction[0] @ primary == pytest.approx(0, abs=1e-15)

    turns = np.concatenate([[0], np.geomspace(1e-7, 0.02, 40), -np.geomspace(1e-7, 0.02, 40)])
    directions = element.direction + turns[:, None] * sideways
    fixed = fit(shape, np.repeat(points, len(turns), axis=0), criterion, direction=directions)
    excess = (value(fixed, criterion) - value(element, criterion)) * (-1 if criterion == INSCRIBED else 1)
    assert abs(excess[0]) < 1e-11
    assert excess.min() > -1e-11


def test_a_surface_line_on_a_primary_datum_turns_in_that_plane():
    rng = np.random.default_rng(10)
    points, motion = shapes.line(rng, 12, noise=0.1), shapes.rigid_motion(rng)
    points[:, 1] += 0.05 * points[:, 2]  # the probe climbs, which must not count
    normal, primary = motion.turn([1, 0, 0]), motion.turn([0, 1, 0])
    element = fit("line", motion(points)[None], ZONE, normal=normal, perpendicular_to=primary)
    assert element.form[0] == pytest.approx(oracles.brute_width(points[:, ::2]), abs=1e-11)
    assert element.direction[0] @ primary == pytest.approx(0, abs=1e-15)
    assert element.normal[0] @ normal > 0.99
    assert element.direction[0] @ motion.turn(UP) > 0.99


def test_a_surface_line_with_a_fixed_direction_only_shifts():
    rng = np.random.default_rng(11)
    points, motion = shapes.line(rng, 12, noise=0.1), shapes.rigid_motion(rng)
    normal, direction = motion.turn([-1, 0, 0]), motion.turn(UP)
    element = fit("line", motion(points)[None], ZONE, normal=normal, direction=direction)
    assert element.form[0] == pytest.approx(np.ptp(points[:, 0]), abs=1e-12)
    assert np.vstack([element.normal, element.direction]) == pytest.approx(np.array([normal, direction]))


@pytest.mark.parametrize(("arc", "noise"), [(30.0, 0.02), (5.0, 1e-3), (1.0, 3e-5)])
def test_the_zone_of_a_short_arc_matches_brute_force(arc, noise):
    rng = np.random.default_rng(12)
    for _ in range(20):
        points = shapes.circle(rng, 9, arc=arc, noise=noise)
        element = fit("circle", shapes.rigid_motion(rng)(points)[None], ZONE)
        assert element.form[0] == pytest.approx(oracles.brute_annulus(points[:, :2]), abs=1e-11)
