"""Minimax fits as the simulation uses them: batches, warm starts, perfect shapes and failures."""

import numpy as np
import pytest
from support import shapes

from probecast.errors import InputError
from probecast.geometry.element import CONVERGED, FEWEST_POINTS, UNBOUNDED
from probecast.geometry.fitting import CRITERIA, fit
from probecast.geometry.minimax.refine import refine
from probecast.geometry.residuals import residuals

ZONE, INSCRIBED, CIRCUMSCRIBED = "minimum-zone", "maximum-inscribed", "minimum-circumscribed"
FITS = [(shape, criterion) for shape, criteria in CRITERIA.items() for criterion in criteria[1:]]
every_fit = pytest.mark.parametrize(("shape", "criterion"), FITS)


def batch(shape, criterion, n=30, runs=50, noise=1e-3, error=1e-3):
    """Runs about a measured feature, and its fit."""
    rng = np.random.default_rng(0)
    measured = shapes.rigid_motion(rng)(shapes.SHAPES[shape](rng, n, noise=noise))
    return measured + rng.normal(0, error, (runs, n, 3)), fit(shape, measured[None], criterion)


@every_fit
@pytest.mark.parametrize("n", [30, 700])
def test_the_element_touches_the_points_as_its_criterion_says(shape, criterion, n):
    points, start = batch(shape, criterion, n, error=0.01)
    element = fit(shape, points, criterion, start=start)
    deviations = residuals(element, points)
    high, low = deviations.max(axis=1), deviations.min(axis=1)
    if shape == "line":
        assert element.form == pytest.approx(2 * high, abs=1e-12)
    else:
        assert element.form == pytest.approx(high - low, abs=1e-12)
        gap = {ZONE: high + low, INSCRIBED: low, CIRCUMSCRIBED: high}[criterion]
        assert gap == pytest.approx(0, abs=1e-12)
    if shape != "sphere":
        assert (element.direction @ start.direction[0] > 0.99).all()
        offset = element.point - points.mean(axis=1)
        across = np.cross(offset, element.direction) if shape == "plane" else offset * element.direction
        assert across.sum(axis=1) == pytest.approx(0, abs=1e-11)


@every_fit
@pytest.mark.parametrize(("noise", "error"), [(0.0, 1e-3), (0.02, 1e-6), (1e-3, 0.2)])
@pytest.mark.parametrize("n", [31, 401])
def test_warm_and_cold_starts_agree(shape, criterion, noise, error, n):
    points, start = batch(shape, criterion, n, 8, noise, error)
    warm, cold = fit(shape, points, criterion, start=start), fit(shape, points, criterion)
    field = "form" if criterion == ZONE else "radius"
    assert getattr(warm, field) == pytest.approx(getattr(cold, field), abs=1e-11)
    assert warm.point == pytest.approx(cold.point, abs=1e-8)


@every_fit
@pytest.mark.parametrize("n", [30, 300])
def test_a_run_depends_on_no_other_run_nor_on_memory_layout(shape, criterion, n):
    points, start = batch(shape, criterion, n, error=0.05)
    points[7, 3, 1], points[8, 0, 0] = np.nan, np.inf
    together = fit(shape, points, criterion, start=start)
    assert np.flatnonzero(together.failed).tolist() == [7, 8]
    assert np.isnan([together.form[7], together.radius[7], *together.point[7], *together.direction[7]]).all()
    assert points.flags.writeable
    backwards = points[::-1]
    backwards.flags.writeable = False
    again = fit(shape, backwards, criterion, start=start)
    np.testing.assert_array_equal(again.form[::-1], together.form)
    np.testing.assert_array_equal(again.point[::-1], together.point)


@every_fit
@pytest.mark.parametrize("scale", [1e-6, 1e-3, 1e3])
def test_the_unit_does_not_matter(shape, criterion, scale):
    points, _ = batch(shape, criterion, runs=3)
    plain, scaled = fit(shape, points, criterion), fit(shape, points * scale, criterion)
    assert scaled.form / scale == pytest.approx(plain.form, abs=1e-10)
    assert scaled.radius / scale == pytest.approx(plain.radius, abs=1e-11)


@every_fit
@pytest.mark.parametrize("n", [24, 2400])
def test_perfect_shapes_have_no_form(shape, criterion, n):
    rng = np.random.default_rng(1)
    points = shapes.rings(rng, 3, n // 3) if shape == "cylinder" else shapes.SHAPES[shape](rng, n)
    for posed in (points, shapes.rigid_motion(rng)(points)):
        element = fit(shape, posed[None], criterion)
        assert 0 <= element.form[0] < 1e-12
        assert element.radius[0] == pytest.approx(fit(shape, posed[None]).radius[0], abs=1e-12)


@pytest.mark.parametrize("shape", ["line", "plane", "circle", "sphere", "cylinder"])
def test_the_fewest_points_have_no_zone(shape):
    points, start = batch(shape, ZONE, FEWEST_POINTS[shape])
    assert fit(shape, points, ZONE, start=start).form == pytest.approx(0, abs=1e-11)


@pytest.mark.parametrize("criterion", [ZONE, INSCRIBED, CIRCUMSCRIBED])
@pytest.mark.parametrize(("levels", "each", "length"), [(2, 4, 50), (2, 6, 50), (3, 4, 50), (2, 8, 6)])
def test_symmetric_cylinders_never_fail(criterion, levels, each, length):
    rng = np.random.default_rng(2)
    nominal = shapes.rings(rng, levels, each, length=length)
    errors = np.geomspace(1e-13, 0.2, 4000)[:, None, None] * rng.normal(size=(4000, *nominal.shape))
    start = fit("cylinder", nominal[None], direction=[0, 0, 1])
    assert not fit("cylinder", nominal + errors, criterion, start=start).failed.any()


def test_a_fit_leaves_a_saddle():
    """A rhombus's centre is stationary, but a larger circle fits towards either far corner."""
    points = np.array([[[10.0, 0, 0], [-10, 0, 0], [0, 10.01, 0], [0, -10.01, 0]]])
    element = fit("circle", points, INSCRIBED, start=fit("circle", points))
    assert element.radius[0] == pytest.approx((10**2 + 10.01**2) / (2 * 10.01), abs=1e-13)


@pytest.mark.parametrize("noise", [0.0, 1e-3])
@pytest.mark.parametrize(("arc", "status"), [(60, UNBOUNDED), (180, UNBOUNDED), (190, CONVERGED)])
@pytest.mark.parametrize("shape", ["circle", "cylinder"])
@pytest.mark.parametrize("each", [9, 300])
def test_an_inscribed_element_needs_more_than_half_a_turn(shape, arc, status, noise, each):
    rng = np.random.default_rng(3)
    levels = 1 if shape == "circle" else 3
    points = np.array([shapes.rings(rng, levels, each, arc=arc, noise=noise) for _ in range(20)])
    element = fit(shape, shapes.rigid_motion(rng)(points), INSCRIBED)
    assert (element.status == status).all()
    assert (np.isnan(element.radius) == (status == UNBOUNDED)).all()


def test_an_inscribed_sphere_needs_more_than_a_hemisphere():
    rng = np.random.default_rng(4)
    dome = np.vstack([shapes.sphere(rng, 17, cap=80), shapes.circle(rng, 8, radius=15.0)])
    points = dome * (1 + rng.normal(0, 1e-4, (50, 25, 1)))
    assert (fit("sphere", points, INSCRIBED).status == UNBOUNDED).all()
    assert not fit("sphere", shapes.sphere(rng, 25, cap=120, noise=1e-3)[None], INSCRIBED).failed.any()


def test_screening_misses_no_point():
    """The spike that decides the zone is not extreme until the plane has turned."""
    x, y = np.indices((400, 400)).reshape(2, -1) / 4.0
    points = np.column_stack([x, y, np.zeros(x.size)])[None]
    start = fit("plane", points + np.outer(0.01 * y, [0, 0, 1]))
    points[0, 200 * 400 + 200, 2] = 1e-3
    assert fit("plane", points, ZONE, start=start).form[0] == pytest.approx(1e-3, abs=1e-13)


def test_only_round_shapes_are_inscribed():
    points, start = batch("plane", ZONE)
    with pytest.raises(InputError, match="a plane has no maximum-inscribed fit"):
        refine("plane", points, INSCRIBED, start, thorough=False)


@pytest.mark.parametrize("criterion", [ZONE, INSCRIBED, CIRCUMSCRIBED])
def test_an_axis_in_a_shallow_valley_can_be_differenced(criterion):
    """A datum's sensitivities need the axis itself to converge, not only the value that it optimises."""
    rng = np.random.default_rng(5)
    for _ in range(30):
        measured = shapes.rings(rng, 2, 6) + rng.normal(0, 3e-3, (12, 3))
        start = fit("cylinder", measured[None], criterion)
        nudged = measured + 1e-6 * rng.normal(size=(1, 12, 3))
        warm, cold = fit("cylinder", nudged, criterion, start=start), fit("cylinder", nudged, criterion)
        assert warm.point == pytest.approx(cold.point, abs=1e-8)
