import numpy as np
import pytest
from scipy.optimize import least_squares
from support import shapes
from support.shapes import SHAPES, rigid_motion

from probecast.errors import InputError
from probecast.geometry.element import DEGENERATE
from probecast.geometry.fitting import fit
from probecast.geometry.residuals import residuals, surface_normals

FIELDS = ("point", "direction", "radius", "angle", "form")


@pytest.fixture
def rng():
    return np.random.default_rng(2)


def numbers(element):
    return np.column_stack([getattr(element, field) for field in FIELDS])


def distances(shape, points, values):
    """From the element (x, y, radius, tilt x, tilt y, half angle) near the z axis; a sphere's z is fourth."""
    x, y, radius, a, b, half = np.pad(values, (0, 6 - len(values)))
    if shape == "sphere":
        return np.linalg.norm(points - [x, y, a], axis=1) - radius
    axis, offsets = np.array([a, b, 1]) / np.sqrt(a * a + b * b + 1), points - [x, y, 0]
    radial = np.linalg.norm(np.cross(offsets, axis), axis=1) - radius
    return radial * np.cos(half) - offsets @ axis * np.sin(half)


def oracle(shape, points, truth):
    """SciPy's residuals, started at the truth. The length of `truth` sets what is free."""
    tight = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15}
    return least_squares(
        lambda v: distances(shape, points, v), truth, jac="3-point", method="trf", **tight
    ).fun


HARD = {
    "arc of 5 degrees": ("circle", shapes.circle, {"arc": 5}, []),
    "rough circle": ("circle", shapes.circle, {"arc": 150, "noise": 1.0}, []),
    "cap of 5 degrees": ("sphere", shapes.sphere, {"cap": 5}, [0]),
    "short cylinder": ("cylinder", shapes.cylinder, {"length": 0.5, "noise": 0.005}, [0, 0]),
    "long cylinder": ("cylinder", shapes.cylinder, {"n": 12, "length": 4000}, [0, 0]),
    "cylinder patch": ("cylinder", shapes.cylinder, {"arc": 20, "length": 7}, [0, 0]),
    "seven points": ("cylinder", shapes.cylinder, {"n": 7}, [0, 0]),
    "helix": ("cylinder", shapes.helix, {}, [0, 0]),
    "half a helix turn": ("cylinder", shapes.helix, {"turns": 0.5}, [0, 0]),
    "sampled cloud": ("cylinder", shapes.cylinder, {"n": 2000, "arc": 60}, [0, 0]),
    "flat cone": ("cone", shapes.cone, {"angle": 172, "arc": 90}, [0, 0, np.radians(86)]),
    "slender cone": ("cone", shapes.cone, {"angle": 1, "length": 300}, [0, 0, np.radians(0.5)]),
    "chamfer": ("cone", shapes.cone, {"angle": 90, "length": 1}, [0, 0, np.radians(45)]),
    "cone patch": ("cone", shapes.cone, {"n": 12, "arc": 45}, [0, 0, np.radians(20)]),
}


@pytest.mark.parametrize("case", HARD)
def test_hard_cases_reach_scipys_minimum_without_a_start(rng, case):
    shape, make, options, rest = HARD[case]
    for _ in range(5):
        points = make(rng, **{"radius": 20.0, "noise": 0.001} | options)
        expected = oracle(shape, points, [0, 0, 20.0, *rest])
        posed = rigid_motion(rng)(points)[None]
        found = fit(shape, posed)
        misfit = residuals(found, posed)[0]
        assert misfit @ misfit <= expected @ expected * (1 + 1e-8)
        np.testing.assert_allclose(misfit, expected, atol=1e-6)
        assert found.form[0] == pytest.approx(np.ptp(misfit), abs=1e-11)


@pytest.mark.parametrize(("shape", "angle", "length"), [("cylinder", 0, 0.3), ("cone", 109, 2.5)])
def test_few_points_on_a_narrow_band_converge_to_a_minimum(rng, shape, angle, length):
    """Here the Jacobian is often nearly singular at the minimum, where Gauss-Newton alone stalls."""
    runs = np.stack([shapes.cone(rng, 7, 20, length, angle, 290, 0.015) for _ in range(200)])
    found = fit(shape, runs, start=fit(shape, shapes.cone(rng, 40, 20, length, angle)[None]))
    assert not found.failed.any()
    pull = residuals(found, runs)[:, :, None] * surface_normals(found, runs)
    assert np.abs(pull.sum(axis=1)).max() < 1e-10
    assert np.abs(np.cross(runs, pull).sum(axis=1)).max() < 1e-9


@pytest.mark.parametrize("width", [60.0, 1e-2, 1e-5])
def test_a_thin_plane_is_as_accurate_as_by_svd(rng, width):
    points = rigid_motion(rng, reach=1)(shapes.plane(rng, width=width, noise=width / 1000))
    expected = np.linalg.svd(points - points.mean(axis=0))[2][2]
    assert np.linalg.norm(np.cross(fit("plane", points[None]).direction[0], expected)) < 1e-12 / width


def test_an_axis_runs_from_the_first_point_to_the_last(rng):
    points = rigid_motion(rng)(shapes.line(rng, noise=0.01))
    expected = np.linalg.svd(points - points.mean(axis=0))[2][0]
    expected *= np.sign(expected @ (points[-1] - points[0]))
    both = np.stack([points, points[::-1]])
    found = fit("line", both)
    np.testing.assert_allclose(found.direction, [expected, -expected], atol=1e-14)
    np.testing.assert_allclose(found.form, 2 * residuals(found, both).max(axis=1), atol=1e-12)
    assert found.normal is None


def test_a_surface_line_ignores_sideways_wander(rng):
    along, even = np.linspace(-50, 50, 21), np.cos(np.linspace(-np.pi, np.pi, 21))
    move = rigid_motion(rng)
    points = move(np.column_stack([along, 0.5 * even, 0.002 * even]))
    found = fit("line", points[None], normal=move.turn([0.3, 0, -2]))
    assert found.form[0] == pytest.approx(0.004, abs=1e-12)
    np.testing.assert_allclose(found.normal[0], move.turn([0, 0, -1]), atol=1e-14)
    assert fit("line", points[None], normal=move.turn([1, 0, 0])).status[0] == DEGENERATE


def test_a_point_is_the_centroid(rng):
    points = rng.normal(size=(3, 4, 3))
    np.testing.assert_allclose(fit("point", points).point, points.mean(axis=1))


@pytest.mark.parametrize(("shape", "count"), [("circle", 3), ("sphere", 4), ("cylinder", 5), ("cone", 6)])
def test_the_fewest_points_are_met_exactly(rng, shape, count):
    for _ in range(10):
        points = rigid_motion(rng)(rng.permutation(SHAPES[shape](rng))[:count])[None]
        assert np.abs(residuals(fit(shape, points), points)).max() < 1e-9


@pytest.mark.parametrize("each", [3, 4])
@pytest.mark.parametrize("noise", [0.0, 0.002])
def test_two_circles_give_the_cylinder_that_was_probed(rng, each, noise):
    for length in (10, 28, 40, 90):
        move = rigid_motion(rng)
        points = shapes.rings(rng, 2, each, length=length) + rng.normal(0, noise, (2 * each, 3))
        points = rng.permutation(points)
        assert abs(fit("cylinder", move(points)[None]).direction[0] @ move.turn([0, 0, 1])) > 0.9999


@pytest.mark.parametrize("shape", SHAPES)
class TestEveryShape:
    @pytest.fixture
    def points(self, rng, shape):
        return rigid_motion(rng)(SHAPES[shape](rng, noise=0.01))[None]

    @pytest.mark.parametrize("scale", [1e-6, 1e-3, 1e3])
    def test_units(self, shape, points, scale):
        scaled = numbers(fit(shape, points * scale)) / ([scale] * 3 + [1] * 3 + [scale, 1, scale])
        np.testing.assert_allclose(scaled, numbers(fit(shape, points)), atol=1e-10)

    def test_a_perfect_shape_has_no_form(self, rng, shape):
        perfect = SHAPES[shape](rng)
        assert fit(shape, np.stack([perfect, rigid_motion(rng)(perfect)])).form.max() < 1e-12

    def test_started_runs_equal_searched_ones(self, rng, shape, points):
        runs = points + rng.normal(0, 0.02, (8, *points.shape[1:])) + rng.normal(0, 0.5, (8, 1, 3))
        started = fit(shape, runs, start=fit(shape, points))
        np.testing.assert_allclose(numbers(started), numbers(fit(shape, runs)), rtol=0, atol=1e-10)

    def test_a_run_does_not_depend_on_the_others(self, rng, shape, points):
        start = fit(shape, points)
        runs = (points + rng.normal(0, 0.01, (6, *points.shape[1:])))[:, ::2]
        runs[1, 3, 1], runs[2, 0, 0], runs[3] = np.nan, np.inf, runs[3, 0]
        runs.flags.writeable = False
        for given in (start, None):
            batch = fit(shape, runs, start=given)
            assert batch.failed.tolist() == [False, True, True, True, False, False]
            assert np.isnan(numbers(batch)[1:4]).all()
            np.testing.assert_array_equal(numbers(batch)[4:5], numbers(fit(shape, runs[4:5], start=given)))

    def test_finite_differences_are_smooth(self, rng, shape, points):
        steps = np.array([1e-6, -1e-6, 1e-4, -1e-4])[:, None, None] * rng.normal(size=points.shape)
        values = numbers(fit(shape, points + steps, start=fit(shape, points)))[:, :-1]
        np.testing.assert_allclose((values[0] - values[1]) / 2e-6, (values[2] - values[3]) / 2e-4, atol=1e-6)

    def test_no_runs(self, shape, points):
        assert fit(shape, points[:0], start=fit(shape, points)).runs == 0


@pytest.mark.parametrize("shape", ["line", "plane", "circle", "cylinder"])
def test_directions_take_the_sign_of_the_start(rng, shape):
    points = rigid_motion(rng)(SHAPES[shape](rng, noise=0.01))[None]
    found = fit(shape, points)
    assert shape == "line" or found.direction.max() == np.abs(found.direction).max()
    assert (
        fit(shape, points, start=found.flipped(), direction=found.direction).direction[0] @ found.direction[0]
        < 0
    )
    np.testing.assert_allclose(
        fit(shape, points, start=found.flipped()).direction, -found.direction, atol=1e-12
    )


@pytest.mark.parametrize("shape", ["circle", "cylinder", "cone"])
def test_a_fixed_direction(rng, shape):
    points, move = SHAPES[shape](rng, noise=0.05), rigid_motion(rng)
    posed, axis = move(points)[None], move.turn([0, 0, 1])
    free = [0, 1, 2, 5] if shape == "cone" else [0, 1, 2]
    expected = least_squares(
        lambda v: distances(shape, points, v @ np.eye(6)[free]), [0, 0, 20, 0.3][: len(free)]
    )
    found = fit(shape, posed, direction=-3 * axis)
    for element in (found, fit(shape, posed, direction=-3 * axis, start=found)):
        np.testing.assert_allclose(element.direction[0], axis if shape == "cone" else -axis, atol=1e-14)
        np.testing.assert_allclose(residuals(element, posed)[0], expected.fun, atol=1e-6)


def test_a_cylinder_held_perpendicular(rng):
    points, move = shapes.cylinder(rng, noise=0.05), rigid_motion(rng)
    posed, across = move(points)[None], move.turn([0, 1, 0])
    found = fit("cylinder", posed, perpendicular_to=across)
    np.testing.assert_allclose(
        residuals(found, posed)[0], oracle("cylinder", points, [0, 0, 20, 0]), atol=1e-7
    )
    each = across + rng.normal(0, 1e-3, (3, 3))
    runs = fit("cylinder", posed.repeat(3, axis=0), perpendicular_to=each, start=found)
    assert np.abs((runs.direction * each).sum(axis=1)).max() < 1e-14
    searched = fit("cylinder", posed.repeat(3, axis=0), perpendicular_to=each)
    np.testing.assert_allclose(numbers(runs), numbers(searched), atol=1e-10)


@pytest.mark.parametrize(("shape", "row"), [("line", 0), ("plane", 1)])
@pytest.mark.parametrize("count", [2, 20])
def test_flat_elements_held_perpendicular_fit_the_projected_points(rng, shape, row, count):
    points, move = rng.normal(size=(count, 3)) * [30, 0.1, 20], rigid_motion(rng)
    expected = np.linalg.svd((points - points.mean(axis=0))[:, :2])[2][row]
    found = fit(shape, move(points)[None], perpendicular_to=move.turn([0, 0, 1]))
    assert np.linalg.norm(np.cross(found.direction[0], move.turn([*expected, 0]))) < 1e-13


def test_a_plane_of_fixed_direction(rng):
    points = shapes.plane(rng, noise=0.1)
    assert fit("plane", points[None], direction=[0, 0, -1]).form[0] == pytest.approx(np.ptp(points[:, 2]))
    np.testing.assert_allclose(fit("plane", points[None, :1], direction=[0, 0, 1]).point, points[:1])


@pytest.mark.parametrize("scale", [1e-3, 1.0])
@pytest.mark.parametrize(
    ("shape", "layout"),
    [(shape, "line") for shape in ("plane", "circle", "sphere", "cylinder", "cone")]
    + [(shape, layout) for shape in ("sphere", "cylinder", "cone") for layout in ("circle", "plane")]
    + [("line", "circle")],
)
def test_points_that_do_not_determine_the_element(rng, shape, layout, scale):
    points = SHAPES[layout](rng)
    found = fit(shape, np.stack([points, *(rigid_motion(rng)(points) for _ in range(4))]) * scale)
    assert (found.status == DEGENERATE).all()
    assert np.isnan(numbers(found)).all()


@pytest.mark.parametrize("shape", ["line", "plane", "circle", "cylinder", "cone"])
def test_a_failed_direction_fails_its_run(rng, shape):
    points, directions = SHAPES[shape](rng)[None].repeat(3, axis=0), [[0, 0, 1], [np.nan] * 3, [0, 0, 0]]
    for start in (None, fit(shape, points[:1])):
        assert fit(shape, points, direction=directions, start=start).failed.tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("shape", "count", "options", "message"),
    [
        ("cylinder", 4, {}, "a cylinder needs at least 5 points, not 4"),
        ("point", 0, {}, "needs at least 1 point, not 0"),
        ("cone", 9, {"criterion": "minimum-zone"}, "a cone has no minimum-zone fit"),
        ("plane", 9, {"criterion": "maximum-inscribed"}, "use least-squares or minimum-zone"),
        ("plane", 9, {"criterion": "minimum zone"}, "did you mean 'minimum-zone'"),
        ("cilinder", 9, {}, "did you mean 'cylinder'"),
        ("sphere", 9, {"direction": [0, 0, 1]}, "no direction to fix"),
        ("cone", 9, {"perpendicular_to": [0, 0, 1]}, "cannot be held perpendicular"),
    ],
)
def test_what_cannot_be_fitted_is_refused(rng, shape, count, options, message):
    with pytest.raises(InputError, match=message):
        fit(shape, rng.normal(size=(1, count, 3)), **options)


@pytest.mark.parametrize("shape", ["plane", "sphere", "cylinder"])
def test_a_large_cloud_is_fitted_in_full(rng, shape):
    points = rigid_motion(rng)(SHAPES[shape](rng, 200_000, noise=0.5))[None]
    found = fit(shape, points)
    pull = residuals(found, points)[:, :, None] * surface_normals(found, points)
    assert np.abs(pull.mean(axis=1)).max() < 1e-10
    assert np.abs(np.cross(points, pull).mean(axis=1)).max() < 1e-8
    assert residuals(found, points).std() == pytest.approx(0.5, rel=4 / np.sqrt(2 * 200_000))
