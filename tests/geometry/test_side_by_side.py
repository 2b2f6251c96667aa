"""The fits of eight runs at a time, against solvers that share nothing with them."""

import numpy as np
import pytest
from scipy.optimize import least_squares, minimize
from support import shapes

from probecast.geometry.fitting import circle_planes, fit
from probecast.geometry.residuals import residuals
from probecast.geometry.side_by_side import fits

ZONE = "minimum-zone"
every_shape = pytest.mark.parametrize("shape", ["plane", "circle", "sphere"])


def runs_of(shape, runs=21, n=14, seed=0):
    """Synthetic runs, their start, and the planes of circles. 21 runs leave the last lanes empty."""
    rng = np.random.default_rng(seed)
    measured = shapes.rigid_motion(rng)(shapes.SHAPES[shape](rng, n, noise=1e-3))
    points, start = measured + rng.normal(0, 1e-3, (runs, n, 3)), fit(shape, measured[None])
    return points, start, circle_planes(points, start) if shape == "circle" else None


def deviations(shape, points, unknowns, normal):
    """Distances from a centre, or heights along a vector."""
    if shape == "plane":
        return (points - points.mean(axis=0)) @ unknowns / np.linalg.norm(unknowns)
    offsets = points - unknowns
    if shape == "circle":
        offsets -= np.outer(offsets @ normal, normal)
    return np.linalg.norm(offsets, axis=1)


@every_shape
def test_least_squares_equal_scipys(shape):
    points, start, planes = runs_of(shape)
    found = fits.least_squares(shape, points, start, planes)
    assert not found.failed.any()
    for run, own in enumerate(points):

        def about_mean(unknowns, own=own, run=run):
            each = deviations(shape, own, unknowns, None if planes is None else planes[run])
            return each - each.mean()

        first = start.direction[0] if shape == "plane" else start.point[0]
        wanted = least_squares(about_mean, first, jac="3-point", xtol=1e-15, ftol=1e-15, gtol=1e-15).fun
        assert residuals(found, points)[run] == pytest.approx(wanted, abs=1e-8)
        assert found.form[run] == pytest.approx(np.ptp(wanted), abs=1e-8)


@every_shape
def test_a_decided_zone_holds_the_points_and_no_search_finds_a_narrower(shape):
    points, start, planes = runs_of(shape)
    found, rng = fits.minimum_zone(shape, points, start, planes), np.random.default_rng(1)
    decided = np.flatnonzero(~found.failed)
    assert len(decided) > 15
    own = residuals(found, points)[decided]
    assert own.max(axis=1) == pytest.approx(found.form[decided] / 2, abs=1e-12)
    assert own.min(axis=1) == pytest.approx(-found.form[decided] / 2, abs=1e-12)
    for run in decided[:4]:

        def width(unknowns, run=run):
            return np.ptp(deviations(shape, points[run], unknowns, None if planes is None else planes[run]))

        best = (found.direction if shape == "plane" else found.point)[run]
        for size in (1e-4, 1e-2, 1.0):
            searched = minimize(width, best + rng.normal(0, size, 3), method="Nelder-Mead", tol=1e-12)
            assert searched.fun >= found.form[run] - 1e-12


@every_shape
@pytest.mark.parametrize("criterion", ["least-squares", ZONE])
def test_a_run_does_not_depend_on_its_neighbours(shape, criterion):
    points, start, _ = runs_of(shape)
    points[3] = np.nan
    points[5] += np.random.default_rng(2).normal(0, 2.0, points[5].shape)  # no plain case
    together = fit(shape, points, criterion, start=start)
    assert together.failed.tolist() == [run == 3 for run in range(len(points))]
    for run in range(len(points)):
        alone = fit(shape, points[run : run + 1], criterion, start=start)
        for name in ("point", "direction", "radius", "form"):
            np.testing.assert_array_equal(getattr(alone, name)[0], getattr(together, name)[run])


@pytest.mark.parametrize("side", [3, 4, 7, 15])
def test_rounding_does_not_decide_the_sign_of_a_face_at_45_degrees(side):
    face = np.array([[0.3 * i, 0.7 * j, 0.7 * j] for i in range(side) for j in range(side)])
    places = np.random.default_rng(3).normal(0, 100, (20, 1, 3))
    assert fit("plane", face + places).direction == pytest.approx(np.tile([0, 1, -1], (20, 1)) / np.sqrt(2))


def test_a_short_arc_and_a_thin_strip_are_left_to_the_general_fit():
    angles = np.linspace(0, 0.2, 9)
    arc = 50 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])[None]
    assert fits.least_squares("circle", arc, None, np.array([[0.0, 0, 1]])).failed.all()
    assert fits.least_squares("plane", arc, None, None).failed.all()
    assert fit("circle", arc).radius == pytest.approx(50, abs=1e-9)
