"""Every source draws what its covariance says, and the simple ones match closed forms."""

import numpy as np
import pytest
from support.tasks import DATA_SHEET, estimate, face, gauge_block, one, ring, sampling_error

import probecast
from probecast import InputError
from probecast.fields.scattered import brownian_factor
from probecast.instruments.cmm.probe import lobing_modes
from probecast.methods.problem import build_problem

RUNS = 8000
CLOSE = sampling_error(RUNS)
DIAMETER = {"type": "diameter", "feature": "f"}
EVERYTHING = {
    "probe": {"noise": "0.3 um", "radius": "0.2 um", "lobing": "0.2 um", "offset": "0.4 um"},
    "styli": {"long": {"noise": ["0.2 um", "0.3 um", "0.9 um"], "tip": [0, 40, -80]}},
    "geometry": {
        "scale": "2 ppm", "squareness": "1 arcsec", "field": "0.5 um", "positioning": "1 um", "straightness": "1 um",
        "roll": "1 arcsec", "pitch": "1 arcsec", "yaw": "1 arcsec", "travel": [500, 500, 400],
    },
    "thermal": {
        "temperature": 22, "u_temperature": 0.2, "expansion": "11 ppm/K", "u_expansion": "1 ppm/K",
        "compensated": True, "gradient": "1 K/m", "drift": "0.3 um",
        "scale": {"u_temperature": 0.1, "expansion": "8 ppm/K"},
    },
    "surface": {"roughness": "0.1 um"},
}  # fmt: skip


def circle(count=36, radius=25.0, **keys):
    return {"f": {"shape": "circle", "points": ring(count, radius), **keys}}


@pytest.mark.parametrize("count", [12, 300])
def test_draws_have_the_stated_covariance(count):
    features = {
        **circle(count),
        "top": {"shape": "plane", "points": face(30, 3), "stylus": "long"},
        "loose": {"shape": "point", "points": [[70, 5, 9]]},
    }
    problem = build_problem(one(features, DIAMETER, EVERYTHING, placement={"rotation": [10, 20, 30]}))
    assert len(problem.sources) == 18
    rng, runs = np.random.default_rng(2), 3000
    gradients = rng.normal(size=(3, count + 10, 3))
    for source in problem.sources:
        errors = np.zeros((runs, count + 10, 3))
        source.add(rng, errors)
        drawn = np.einsum("rni,mni->rm", errors, gradients)
        stated = source.covariance(gradients)
        scale = np.sqrt(np.outer(np.diag(stated), np.diag(stated)))
        assert np.abs((drawn.T @ drawn / runs - stated) / scale).max() < 4.5 * np.sqrt(2 / runs), source.name


def test_noise_averages_over_the_points():
    found = estimate(circle(36), DIAMETER, {"probe": {"noise": "0.6 um"}}, RUNS)
    assert found.u == pytest.approx(2 * 0.6e-3 / 6, rel=CLOSE)


def test_noise_by_axis_turns_with_the_placement():
    instrument = {"probe": {"noise": ["0.1 um", "0.5 um", "0.9 um"]}}
    for rotation, sigma in (([0, 0, 0], 0.1e-3), ([0, 0, 90], 0.5e-3), ([0, 90, 0], 0.9e-3)):
        found = estimate(*gauge_block(50), instrument, RUNS, placement={"rotation": rotation})
        assert found.u == pytest.approx(np.sqrt(2) * sigma, rel=CLOSE)


def test_tip_radius_does_not_average_and_is_opposite_on_bores_and_shafts():
    features = {"f": circle(200, side="inner")["f"], "g": circle(200, side="outer")["f"]}
    characteristics = {name: {"type": "diameter", "feature": name} for name in features}
    task = probecast.make_task(
        features=features, characteristics=characteristics, instrument={"probe": {"radius": "0.2 um"}}
    )
    result = probecast.evaluate(task, runs=RUNS)
    assert result.characteristics["f"].u == pytest.approx(0.4e-3, rel=CLOSE)
    assert result.correlation[0][1] == pytest.approx(-1, abs=1e-6)


@pytest.mark.parametrize(
    ("lower", "upper", "factor"),
    [({}, {}, 2), ({"normal": [0, 0, 1]}, {}, 2), ({"normal": [0, 0, 1]}, {"normal": [0, 0, 1]}, 0),
     ({"normal": [0, 0, 1], "stylus": "a"}, {"normal": [0, 0, 1], "stylus": "b"}, np.sqrt(2))],
)  # fmt: skip
def test_tip_radius_on_a_width_a_step_and_two_styli(lower, upper, factor):
    features = {
        "a": {"shape": "plane", "points": face(0), **lower},
        "b": {"shape": "plane", "points": face(9), **upper},
    }
    features["far"] = {"shape": "point", "points": [[0, 0, -500]]}
    found = estimate(
        features, {"type": "distance", "features": ["a", "b"]}, {"probe": {"radius": "1 um"}}, RUNS
    )
    assert found.u == pytest.approx(factor * 1e-3, rel=CLOSE, abs=1e-12)


def test_a_stylus_can_be_chosen_by_point():
    features = circle(4, stylus=["a", "b", "a", "b"])
    instrument = {"styli": {"a": {"radius": "1 um"}, "b": {}}}
    assert estimate(features, DIAMETER, instrument, RUNS).u == pytest.approx(1e-3, rel=CLOSE)
    with pytest.raises(InputError, match="unknown stylus 'c'"):
        estimate(circle(4, stylus="c"), DIAMETER, instrument)


def test_scale_is_drawn_for_each_axis():
    instrument = {"geometry": {"scale": "2 ppm"}}
    assert estimate(*gauge_block(300), instrument, RUNS).u == pytest.approx(6e-4, rel=CLOSE)
    assert estimate(circle(), DIAMETER, instrument, RUNS).u == pytest.approx(1e-4 / np.sqrt(2), rel=CLOSE)


def test_temperature_and_its_correction():
    thermal = {"temperature": 23, "u_temperature": 0.2, "expansion": "11.5 ppm/K", "u_expansion": "1 ppm/K"}
    expected = 200 * np.sqrt((11.5e-6 * 0.2) ** 2 + (3 * 1e-6) ** 2 + (0.2 * 1e-6) ** 2)
    for compensated, value in ((True, 200), (False, 200 / (1 + 3 * 11.5e-6))):
        found = estimate(*gauge_block(200), {"thermal": {**thermal, "compensated": compensated}}, RUNS)
        assert found.value == pytest.approx(value, abs=1e-10)
        assert found.u == pytest.approx(expected, rel=CLOSE)


def test_a_scale_as_warm_as_the_part_cancels():
    body = {"temperature": 25, "expansion": "11.5 ppm/K", "u_temperature": 0.1, "compensated": False}
    assert estimate(*gauge_block(200), {"thermal": {**body, "scale": body}}).value == pytest.approx(
        200, abs=1e-10
    )


def test_a_gradient_bows_a_plate_by_its_sagitta():
    instrument = {"thermal": {"expansion": "10 ppm/K", "gradient": "2 K/m"}}
    features = {"f": {"shape": "plane", "points": face(0, 5, 400)}}
    found = estimate(features, {"type": "flatness", "feature": "f"}, instrument, RUNS)
    sagitta = 10e-6 * 2e-3 * (200**2 + 200**2) / 2
    assert found.bias == pytest.approx(sagitta * np.sqrt(2 / np.pi), rel=CLOSE * 1.1)


@pytest.mark.parametrize("direction", [(1, 0, 0), (0, 0, 1), (1, -1, 0), (1, 1, 1), (0.3, -0.5, 0.8)])
@pytest.mark.parametrize("length", [10, 100, 600])
def test_a_data_sheet_machine_gives_b_times_the_mpe(length, direction):
    found = estimate(*gauge_block(length, direction, (40, -20, 7)), DATA_SHEET, RUNS)
    assert found.u == pytest.approx((1.8 + length / 300) * 1e-3 / np.sqrt(3), rel=CLOSE)


def test_the_data_sheet_holds_among_many_points_and_without_normals():
    features, distance = gauge_block(400, (1, 1, 1))
    expected = 0.4 * (1.8 + 400 / 300) * 1e-3
    for crowd in ({}, circle(400, 150.0)):
        bare = {
            name: {"shape": "point", "points": [table["points"][0][:3]]} for name, table in features.items()
        }
        found = estimate(bare | crowd, distance, {**DATA_SHEET, "b": 0.4}, 3000)
        assert found.u == pytest.approx(expected, rel=sampling_error(3000))


@pytest.mark.parametrize("diameter", [10, 600])
def test_a_thousand_points_do_not_average_the_machine_away(diameter):
    found = estimate(circle(1000, diameter / 2), DIAMETER, DATA_SHEET, 1000)
    assert 0.5 < found.u / ((1.8 + diameter / 300) * 1e-3 / np.sqrt(3)) < 1


def test_given_sources_replace_the_derived_ones_and_the_split_is_shown():
    task = one(*gauge_block(50), {**DATA_SHEET, "probe": {"noise": "2 um", "lobing": 0}})
    result = probecast.evaluate(task, runs=RUNS)
    budget = result.characteristics["it"].budget
    assert "probe.lobing" not in budget
    assert budget["probe.noise"] == pytest.approx(np.sqrt(8) * 1e-3, rel=sampling_error(result.budget_runs))
    assert any("50% tip radius" in note for note in result.notes)


def test_noise_beyond_the_residuals_is_pointed_out():
    rng = np.random.default_rng(3)
    for sigma, expected in ((0.1e-3, True), (0.5e-3, False)):
        features = {"f": {"shape": "circle", "points": ring(60, 10, rng.normal(0, sigma, 60))}}
        warnings = probecast.evaluate(one(features, DIAMETER), runs=200).warnings
        assert any("smaller than the probe noise" in text for text in warnings) == expected


def test_lobing_has_the_same_variance_in_every_direction():
    directions = np.random.default_rng(4).normal(size=(50, 3))
    modes = lobing_modes(directions / np.linalg.norm(directions, axis=1, keepdims=True))
    assert np.sum(modes**2, axis=0) == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize(("count", "error"), [(100, 1e-9), (2000, 0.1)])
def test_the_field_has_a_linear_variogram(count, error):
    points = np.random.default_rng(5).uniform(0, 200, (count, 3)) * [1, 1, 0.2]
    modes, left = brownian_factor(points)
    distance = np.linalg.norm(points[1:] - points[:-1], axis=1)
    variogram = np.sum(np.diff(modes) ** 2, axis=0) + left[1:] + left[:-1]
    assert variogram[distance > 30] == pytest.approx(distance[distance > 30], rel=error)
