"""The solver for zones that move, against SciPy's optimisers."""

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial.transform import Rotation
from support.gauges import least

from probecast.geometry.transform import Transform
from probecast.geometry.zone_fit.fit import Freedoms, HeldPoints, fit_zones, starting_at, zone_layout

EYE = np.eye(3)
ALL = Freedoms.of([0, 1, 2], [0, 1, 2])


def at_rest(runs):
    return Transform(np.zeros((runs, 3)), np.broadcast_to(EYE, (runs, 3, 3)))


def fitted(zones, free):
    return fit_zones(zones, at_rest(1), zone_layout(zones, at_rest(1), free))


def moved(points, motion):
    return Rotation.from_rotvec(motion[3:] / 40).apply(points) + motion[:3]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("count", [1, 2, 3], ids=["planes", "cylinders", "balls"])
def test_zones_at_any_angle_move_in_all_six_freedoms(seed, count):
    rng = np.random.default_rng(seed)
    places = rng.uniform(-50, 50, (14, 3))
    directions = Rotation.random(14, rng).as_matrix()[:, :count]
    points, bonus = places + rng.normal(0.1, 0.05, places.shape), rng.uniform(0, 0.03, 14)
    zones = [
        HeldPoints(p[None, None], q, d, allowance=b)
        for p, q, d, b in zip(points, places, directions, bonus, strict=True)
    ]

    def widths(motion):
        offsets = np.einsum("ndj,nj->nd", directions, moved(points, motion) - places)
        if count == 1:
            return np.r_[2 * offsets[:, 0] - bonus, -2 * offsets[:, 0] - bonus]
        return 2 * np.linalg.norm(offsets, axis=1) - bonus

    fit = fitted(zones, ALL)
    assert fit.width[0] == pytest.approx(least(widths, unknowns=6), abs=1e-6)
    offsets = [
        np.einsum("...dj,...j->...d", zone.directions, fit.frame.to_inner(zone.points) - zone.place)
        for zone in zones
    ]
    reached = [
        2 * np.linalg.norm(offset) - zone.allowance for offset, zone in zip(offsets, zones, strict=True)
    ]
    assert max(reached) == pytest.approx(fit.width[0], abs=1e-9)


def test_translations_of_many_planes_are_a_linear_programme():
    rng = np.random.default_rng(1)
    normals = Rotation.random(5000, rng).as_matrix()[:, 0]
    points = rng.normal(0, 0.01, (5000, 3))
    zone = HeldPoints(points[None], np.zeros(3), normals[:, None], "behind")
    rows = np.column_stack([2 * normals, -np.ones(5000)])
    expected = linprog([0, 0, 0, 1], rows, -2 * (normals * points).sum(axis=1), bounds=(None, None)).fun
    assert fitted([zone], Freedoms.of([0, 1, 2])).width[0] == pytest.approx(expected, abs=1e-7)


def ring(centre, radius, noise, rng, runs):
    angle = np.arange(9) * 2 * np.pi / 9
    points = np.column_stack(
        [centre[0] + radius * np.cos(angle), centre[1] + radius * np.sin(angle), 0 * angle]
    )
    return points + rng.normal(0, noise, (runs, 9, 3)), np.column_stack(
        [np.arange(9), np.roll(np.arange(9), -1)]
    )


@pytest.mark.parametrize("room", [0.05, 0.002, 0.0, -0.01])
@pytest.mark.parametrize("noise", [1e-4, 3e-3])
def test_runs_from_the_measured_pose_find_what_a_fresh_search_finds(room, noise):
    def zones(runs, noise):
        rng, found = np.random.default_rng(2), []
        for place, off in zip(
            [(30, 0), (0, 30), (-30, 0)], [(0.04, 0.01), (0.03, 0.0), (0.05, -0.02)], strict=True
        ):
            points, pairs = ring(np.add(place, off), 4.02, noise, rng, runs)
            found.append(HeldPoints(points, np.r_[place, 0], EYE[:2], "outside", -8.0, pairs, 4.02, rank=1))
        points, pairs = ring((0, 0), 10 + room, noise, rng, runs)
        return [*found, HeldPoints(points, np.zeros(3), EYE[:2], "outside", -20.0, pairs, 10 + room)]

    measured, runs = zones(1, 0), zones(500, noise)
    fresh = zone_layout(measured, at_rest(1), Freedoms.of([0, 1], [2]))
    warm = starting_at(fit_zones(measured, at_rest(1), fresh), measured, at_rest(1), fresh)
    found, expected = (fit_zones(runs, at_rest(500), layout) for layout in (warm, fresh))
    # A pin that rests on probed points has local optima, which lie some nanometres apart.
    assert found.width == pytest.approx(expected.width, abs=1e-4)
    assert found.widened[0] == pytest.approx(expected.widened[0], abs=2e-5)
    assert found.widened[0].mean() >= -2 * room


def test_a_run_without_points_fails_alone():
    points = np.random.default_rng(3).normal(0, 0.01, (3, 4, 3))
    points[1, 2] = np.nan
    free = Freedoms.of([0, 1, 2])
    layout = zone_layout([HeldPoints(points[:1], np.zeros(3), EYE)], at_rest(1), free)
    fit = fit_zones([HeldPoints(points, np.zeros(3), EYE)], at_rest(3), layout)
    assert np.isnan(fit.width).tolist() == np.isnan(fit.frame.origin[:, 0]).tolist() == [False, True, False]
