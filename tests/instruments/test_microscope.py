import numpy as np
import pytest
from scipy.spatial.distance import cdist
from support.scans import SENSOR, STEP, microscope, plane, rows, saved, step_features
from support.tasks import assert_draws_match_covariances, estimate, one, sampling_error

import probecast
from probecast.errors import InputError
from probecast.fields.variogram import Variogram
from probecast.methods.problem import build_problem

FIELD = Variogram("exponential", 0.04e-6, 0.03, 0.01e-6)
FLAT = {"type": "flatness", "feature": "face"}
EVERYTHING = microscope(
    FIELD,
    contributors={"light": "0.3 um"},
    scale={"vertical": "0.1 %", "lateral": "0.2 %"},
    residual_flatness="0.1 um",
    offset={"scan": "0.2 um", "tile": "0.1 um"},
    tilt={"scan": "1 mrad", "tile": "2 mrad"},
    stitching={"offset": "0.1 um", "tilt": "1 mrad"},
    tile=[0.03, 0.04],
    perturbation={
        "x": {"u": "0.1 um"}, "y": {"u": "0.1 um", "range": 0.02},
        "z": {"u": "0.1 um", "model": "gaussian", "range": 0.1},
        "rx": {"u": "1 mrad"}, "ry": {"u": "1 mrad", "model": "spherical", "range": 0.05}, "rz": {"u": "1 mrad"},
    },
)  # fmt: skip


@pytest.fixture
def step(tmp_path):
    heights = np.where(SENSOR.x < 0.047, 0.5, 0.0) + 0 * SENSOR.y
    heights[np.random.default_rng(0).random(heights.shape) < 0.05] = np.nan
    return saved(tmp_path / "step.x3p", heights)


def step_weights(points):
    """The step as a linear function of the heights: a regression on two levels and a common tilt."""
    top = points[:, 0] < 0.047
    return np.linalg.pinv(np.column_stack([top, np.ones(len(top)), points[:, :2]]))[0]


def along_z(weights):
    return np.atleast_2d(weights)[:, :, None] * [0.0, 0.0, 1.0]


@pytest.mark.parametrize(
    "variogram", [FIELD, Variogram("gaussian", 0.04e-6, 0.1), Variogram("exponential", 0.04e-6, 0.2)]
)
def test_a_steps_u_equals_that_from_the_dense_covariance(step, variogram):
    problem = build_problem(one(step_features(step), STEP, microscope(variogram)))
    points = problem.model.probing.points
    weights = step_weights(points)
    exact = np.sqrt(weights @ variogram.covariance(cdist(points[:, :2], points[:, :2])) @ weights)
    assert np.sqrt(problem.sources[0].covariance(along_z(weights))[0, 0]) == pytest.approx(exact, rel=1e-5)
    found = estimate(step_features(step), STEP, microscope(variogram), runs=3000)
    assert found.value == pytest.approx(0.5, abs=1e-12)
    assert found.u == pytest.approx(exact, rel=sampling_error(3000))


def test_every_source_draws_what_its_covariance_says(step, tmp_path):
    rng, runs = np.random.default_rng(1), 600
    features = step_features(step)
    features = {
        "top": features["top"],
        "other": plane(rng.random((30, 3)) * [0.1, 0.1, 0.001]),
        "low": features["low"],
    }
    problem = build_problem(one(features, STEP, EVERYTHING))
    points = problem.model.probing.points
    gradients = np.array([rng.normal(size=points.shape), np.sign(points - 0.04), points**2])
    assert len(problem.sources) == 17
    assert_draws_match_covariances(problem.sources, gradients, rng, runs)


def test_a_rotation_moves_each_point_by_r_cross_p(step):
    for axis, name in enumerate(("rx", "ry", "rz")):
        turning = microscope(perturbation={name: {"u": "1 mrad", "model": "gaussian", "range": 1e9}})
        problem = build_problem(one(step_features(step), STEP, turning))
        points, moved = problem.model.probing.points, np.zeros((1, *problem.model.probing.points.shape))
        problem.sources[0].add(np.random.default_rng(2), moved)
        turn = np.cross(np.eye(3)[axis], points)
        assert moved[0] == pytest.approx(turn * np.sum(moved[0] * turn) / np.sum(turn**2), abs=1e-9)


@pytest.mark.parametrize("size", [0.02, 0.07])  # a dense factor, and a grid
def test_overlapping_regions_share_their_errors_and_other_scans_do_not(tmp_path, size):
    first, second = (saved(tmp_path / name, 0.0) for name in ("a.x3p", "b.x3p"))
    region = {"x": [0, size]}
    features = {
        "face": plane(first, region=region),
        "far": plane(second, region=region),
        "again": plane(first, region=region),
    }
    problem = build_problem(one(features, FLAT, microscope(FIELD)))
    moved = np.zeros((2, *problem.model.probing.points.shape))
    problem.sources[0].add(np.random.default_rng(3), moved)
    face, far, again = (moved[:, span, 2] for span in problem.model.probing.slices.values())
    assert np.array_equal(face, again)
    assert np.std(face - far) > 0.5 * np.sqrt(FIELD.variance)


def test_scale_and_offsets_have_their_closed_forms(step, tmp_path):
    runs, tolerance = 1500, sampling_error(1500)
    copy = tmp_path / "copy.x3p"
    copy.write_bytes(step.read_bytes())
    instrument = microscope(
        scale={"vertical": "0.1 %", "lateral": "1 %"},
        offset={"scan": "0.2 um", "tile": "0.3 um"},
        tile=[0.0471, 1],
    )
    budget = estimate(step_features(step), STEP, instrument, runs).budget
    assert budget["scale.vertical"] == pytest.approx(0.5e-3, rel=tolerance)
    assert budget["offset.tile"] == pytest.approx(0.3e-3 * np.sqrt(2), rel=tolerance)
    assert budget["offset.scan"] + budget["scale.lateral"] < 1e-12
    apart = estimate(step_features(step, copy), STEP, microscope(offset={"scan": "0.2 um"}), runs)
    assert apart.u == pytest.approx(0.2e-3 * np.sqrt(2), rel=tolerance)


def test_residual_flatness_has_its_rms_and_no_tilt():
    x, y = np.meshgrid(*[np.linspace(0, 1, 301)] * 2)
    points = np.column_stack([x.ravel(), y.ravel(), 0 * x.ravel()])
    source = build_problem(
        one({"face": plane(points)}, FLAT, microscope(residual_flatness="0.1 um"))
    ).sources[0]
    tilts = source.covariance(along_z([np.ones(len(points)), points[:, 0] - 0.5]) / len(points))
    assert np.sqrt(np.diag(tilts)).max() < 0.01e-4
    field = source.moves[0].field
    drawn = np.zeros((60, len(points)))
    field.add(np.random.default_rng(5), drawn)
    assert np.sqrt(np.mean(drawn**2)) == pytest.approx(
        1e-4, rel=sampling_error(60 * 5)
    )  # five effective modes


def test_contributors_add_by_either_rule(step):
    def sill(**keys):
        instrument = microscope(
            Variogram("exponential", 31e-6, 0.1), contributors={"a": "2 um", "b": "3 um"}, **keys
        )
        problem = build_problem(one(step_features(step), STEP, instrument))
        first = along_z(np.eye(1, len(problem.model.probing.points)))
        return 1e6 * sum(source.covariance(first)[0, 0] for source in problem.sources)

    assert sill() == pytest.approx(31 + 4 + 9)
    assert sill(combination="moroni-2018") == pytest.approx(np.sqrt(31**2 + 4 + 9))


def test_arrays_on_a_grid_are_exact_in_any_order_and_a_large_cloud_says_that_it_is_not():
    rng = np.random.default_rng(6)
    grid = rng.permutation(rows(rng.normal(0, 1e-4, (36, 48))))
    assert (
        "circulant"
        in build_problem(one({"face": plane(grid)}, FLAT, microscope(FIELD))).sources[0].description
    )
    cloud = rng.random((3500, 3)) * [0.2, 0.2, 1e-4]
    result = probecast.evaluate(one({"face": plane(cloud)}, FLAT, microscope(FIELD)), runs=10)
    assert any("approximate" in note and "% of the variance" in note for note in result.notes)


def test_one_seed_gives_one_result_on_any_number_of_threads(step):
    task = one(step_features(step), STEP, microscope(FIELD, residual_flatness="0.1 um"))
    assert probecast.evaluate(task, runs=401, workers=1) == probecast.evaluate(task, runs=401, workers=2)


def test_presets_are_marked_and_a_users_own_file_serves_as_one(step, tmp_path):
    result = probecast.evaluate(
        one(step_features(step), STEP, microscope() | {"variogram": "titanium"}), runs=10
    )
    assert "gaussian" in result.sources["field.variogram"].description
    assert "sill 3.9 µm²" in result.sources["field.variogram"].description
    assert any("one focus-variation instrument" in warning for warning in result.warnings)
    own = tmp_path / "own.toml"
    own.write_text(
        'units = "um"\nvariogram = { model = "spherical", sill = 4, range = 20 }\ncontributors = { lens = 2 }'
    )
    task = one(step_features(step), STEP, microscope() | {"variogram": str(own), "contributors": str(own)})
    assert task.instrument.variogram.variogram.sill == pytest.approx(4e-6)
    assert task.instrument.contributors == {"lens": 0.002}
    assert len(task.inputs) == 2


def test_the_papers_contributors_are_a_preset_that_is_warned_of(step):
    instrument = microscope(FIELD, contributors="moroni-2018-specular")
    result = probecast.evaluate(one(step_features(step), STEP, instrument), method="linear")
    added = sum(size**2 for size in (2.2, 1, 3, 0.3, 0.2, 0.9, 1.3, 3, 2))  # the paper's Table 7, in µm
    assert f"raise the sill by {added:.3g} µm²" in result.sources["field.contributors"].description
    assert "contributors-preset" in {message.code for message in result.messages}


def test_a_bore_gets_its_errors_along_the_normals():
    rng = np.random.default_rng(7)
    angle, radius = rng.uniform(0, 2 * np.pi, 400), 5 + rng.normal(0, 5e-3, 400)
    bore = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), rng.uniform(0, 10, 400)])
    task = probecast.make_task(
        instrument=microscope(Variogram("gaussian", 0, 1, 25e-6), "repeated-scans"),
        features={"bore": {"shape": "cylinder", "points": bore, "side": "inner"}},
        characteristics={
            "form": {"type": "cylindricity", "feature": "bore", "tolerance": 0.02},
            "size": {"type": "diameter", "feature": "bore"},
        },
    )
    result = probecast.evaluate(task, runs=400, workers=1)
    form, size = result.characteristics.values()
    assert size.u == pytest.approx(2 * 5e-3 / np.sqrt(400), rel=sampling_error(400))
    assert form.value > 0.02 and form.interval[0] == 0 and form.conformity.decision == "undecided"
    assert "feature-steep" in {message.code for message in result.messages}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"variogram": {"model": "gaussian", "sill": "31 um", "range": 1}},
            "variogram.sill: 'um' is a unit of length",
        ),
        ({"variogram": {"model": "gaussian", "sill": 1, "range": 0}}, "variogram.range: must be greater"),
        ({"variogram": {"model": "gaussian", "sill": -1, "range": 1}}, "variogram.sill: cannot be negative"),
        ({"variogram": "aluminum"}, "did you mean 'aluminium'"),
        ({"variogram": "absent.toml"}, "absent.toml: no such file"),
        ({"contributors": {"drift": "2 um"}}, "need a variogram"),
        ({"stitching": {"tilt": "1 urad"}}, "stitching needs the tiles' size"),
        ({"variogram": vars(FIELD) | {"across": 1}}, "need the direction of the lay"),
        ({"variogram": vars(FIELD) | {"lay": 30}}, "needs `across`"),
        ({"variogram": vars(FIELD) | {"nested": [{"model": "gaussian", "sill": 1}]}}, r"nested\[0\].range"),
        ({"variogram": vars(FIELD) | {"slope": {"angles": [30, 10], "factors": [1, 2]}}}, "must rise"),
        ({"variogram": vars(FIELD) | {"slope": {"angles": [0, 9, 20], "factors": [1, 2]}}}, "one factor"),
        ({"variogram": "titanium", "contributors": "moroni-2018"}, "moroni-2018-diffuse"),
        ({"offset": {"tile": "1 um"}}, "needs the tiles' size"),
        ({"offset": {"tile": "1 um"}, "tile": ["1 nm", "1 nm"]}, "check its unit"),
        ({"perturbation": {"rx": {"u": "1 um"}}}, "perturbation.rx.u"),
        ({}, "give at least a variogram"),
    ],
)
def test_bad_instruments_are_named(step, keys, message):
    with pytest.raises(InputError, match=message):
        build_problem(one(step_features(step), STEP, {"kind": "microscope", **keys}))


def test_a_tile_in_the_wrong_unit_is_warned_of(step):
    for tile, is_warned in (([50, 30], True), ([0.05, 0.03], False)):
        task = one(step_features(step), STEP, microscope(FIELD, tile=tile, stitching={"offset": "0.1 um"}))
        codes = {message.code for message in probecast.evaluate(task, method="linear").messages}
        assert ("tile-too-large" in codes) == is_warned


def test_one_row_of_pixels_is_no_plane(step):
    with pytest.raises(InputError, match="region: its pixels lie in one row or column"):
        one({"face": plane(step, region={"y": [0.03, 0.03]})}, FLAT, microscope(FIELD))
