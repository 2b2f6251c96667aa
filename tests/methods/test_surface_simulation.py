import pickle

import numpy as np
import pytest
from scipy import stats
from support.formed_parts import circles, coverage, cylinders, planes
from support.parts import CORNER, X, Y, Z, bore, face
from support.shapes import rigid_motion
from support.tasks import DATA_SHEET, NOISE, estimate, one, ring, sampling_error

import probecast
from probecast.methods.monte_carlo import DRAWN
from probecast.methods.problem import build_problem
from probecast.methods.surface_simulation import surface_simulation
from probecast.simulation.blocks import Block, run_block

SIZE, ROUND = {"type": "diameter", "feature": "f"}, {"type": "roundness", "feature": "f"}
LOBES = {"harmonics": {2: "2 um", 3: "2 um", 5: "1 um", 8: "0.5 um"}}


def hole(count, form=LOBES, amplitude=0.003, **keys):
    points = ring(count, 10, lambda a: amplitude * np.cos(3 * a + 0.4), **keys)
    return {"f": {"shape": "circle", "points": points, "side": "inner", "form": form}}


FAMILIES = {
    "8 points": (lambda: circles(8), 200),
    "noisy, with white form": (lambda: circles(48, noise=1.2e-3, white=0.8e-3), 100),
    "plane": (planes, 120),
    "cylinder": (cylinders, 50),
}


@pytest.mark.parametrize("name", FAMILIES)
def test_the_intervals_hold_the_whole_surfaces_values_neither_less_nor_more_often(name):
    family, parts = FAMILIES[name]
    for characteristic, (_, held, _) in coverage(family(), parts).items():
        assert stats.binomtest(held, parts, 0.95).pvalue > 0.005, (characteristic, held)


def test_the_drawn_shapes_have_the_conditional_distribution():
    """Against the textbook Gaussian formulas, with a vague prior in place of the unknown element."""
    instrument = {"probe": {"noise": "0.7 um", "lobing": "0.6 um", "radius": "1 um"}}
    problem = build_problem(one(hole(7, LOBES | {"white": "0.4 um"}), ROUND, instrument))
    simulation, runs = surface_simulation(problem, 0), 4000
    shapes = simulation.displaced(simulation.points, Block(0, runs))[:, 7::16]
    drawn = 1e3 * (np.hypot(shapes[..., 0], shapes[..., 1]) - 10)
    points = problem.model.probing.points
    probed, between = (np.arctan2(p[:, 1], p[:, 0]) for p in (points, simulation.points[7::16]))

    def form(a, b):
        return sum(
            v * np.cos(k * (a[:, None] - b)) for k, v in {0: 1e6, 1: 1e6, 2: 4, 3: 4, 5: 1, 8: 0.25}.items()
        )

    lobing = np.polynomial.legendre.legval(np.cos(probed[:, None] - probed), [0, 0, 1, 1, 1]) / 3
    total = form(probed, probed) + (0.7**2 + 0.4**2) * np.eye(7) + 0.6**2 * lobing + 1
    gain = np.linalg.solve(total, form(probed, between))
    deviation = np.sqrt(np.diag(form(between, between) - form(between, probed) @ gain))
    mean = 1e3 * (np.hypot(points[:, 0], points[:, 1]) - 10) @ gain
    assert drawn.mean(axis=0) == pytest.approx(mean, abs=4 * deviation.max() / np.sqrt(runs))
    assert drawn.std(axis=0) == pytest.approx(deviation, rel=sampling_error(runs))


def test_few_points_give_an_interval_above_their_own_roundness():
    found = estimate(hole(8), ROUND, runs=1000)
    assert found.value == estimate(hole(8, None), ROUND).value
    assert found.value < found.interval[0] < found.value + found.bias < found.interval[1]
    assert found.measurand == "surface"
    assert estimate(hole(8), ROUND, runs=1000, only="form").u == found.budget["form"] > 0.8 * found.u
    assert "form" not in estimate(hole(8), ROUND, only="random").budget


@pytest.mark.parametrize("count", [120, 2000])
def test_many_points_give_the_roundness_without_the_noise(count):
    features = hole(count)
    features["f"]["points"] *= 1 + np.random.default_rng(2).normal(0, 0.5e-4, (count, 1))
    found = estimate(features, ROUND, runs=1000)
    assert found.value > 0.007
    assert found.value + found.bias == pytest.approx(0.006, abs=4 * found.u)
    assert found.u < 3 * 0.5e-3 / np.sqrt(count) * 2


def test_white_form_widens_sizes_but_leaves_zones_to_the_probed_points():
    characteristics = {"size": SIZE, "round": ROUND}
    plain, white = (
        probecast.evaluate(
            probecast.make_task(features=hole(16, form), characteristics=characteristics, instrument=NOISE),
            runs=2000,
        )
        for form in (None, "3 um")
    )
    size, zone = white.characteristics.values()
    assert (size.measurand, zone.measurand) == ("surface", "probed-points")
    assert size.budget["form"] == pytest.approx(2 * 0.003 / 4, rel=sampling_error(2000))
    assert zone.interval == pytest.approx(plain.characteristics["round"].interval, rel=0.01)
    assert any("white form has no peak-to-valley" in warning for warning in white.warnings)
    assert "form" in white.sources


def test_points_that_contradict_the_model_are_not_trusted_to_it():
    result = probecast.evaluate(one(hole(24, {"harmonics": {2: "1 um"}}, amplitude=0.01), ROUND), runs=400)
    found = result.characteristics["it"]
    assert any("times as rough as its form model" in warning for warning in result.warnings)
    assert found.measurand == "probed-points"
    assert found.interval == pytest.approx(
        estimate(hole(24, None, 0.01), ROUND, runs=400, seed=0).interval, rel=1e-3
    )


def test_any_thread_count_and_a_pickled_copy_give_the_same_numbers():
    task = one(hole(8), ROUND, DATA_SHEET)
    assert probecast.evaluate(task, runs=2100, workers=1) == probecast.evaluate(task, runs=2100, workers=3)
    simulation, block = surface_simulation(build_problem(task), 0), Block(1, 20)
    assert (
        run_block(pickle.loads(pickle.dumps(simulation)), block)[0] == run_block(simulation, block)[0]
    ).all()


def test_a_rigid_motion_changes_nothing():
    features = hole(7, arc=3)
    moved = {"f": features["f"] | {"points": rigid_motion(np.random.default_rng(1))(features["f"]["points"])}}
    first, second = (estimate(each, ROUND, runs=4000) for each in (features, moved))
    assert second.u == pytest.approx(first.u, rel=sampling_error(2000))
    assert second.bias == pytest.approx(first.bias, abs=6 * first.u / np.sqrt(4000))


def test_a_dense_circle_follows_the_errors_out_of_its_plane():
    """Its height has nothing to do with its form, so a form model must not change that u."""
    place = {"type": "position", "feature": "f", "nominal": {"z": 1}, "criterion": "minimum-zone"}
    instrument = {"probe": {"noise": ["1 um"] * 3}}
    found = estimate(hole(8), place, instrument, runs=2000)
    assert DRAWN in found.notes
    assert found.u == pytest.approx(2e-3 / np.sqrt(8), rel=sampling_error(2000))


def test_surfaces_are_drawn_in_a_datum_frame():
    waves = {"form": {"sigma": "2 um", "length": 60}}
    features = {
        "base": face((0, 0, 0), 60 * X, 40 * Y, -Z, 3) | waves,
        "side": face((0, 0, 2), 60 * X, 20 * Z, -Y, 3),
        "end": face((0, 0, 2), 40 * Y, 20 * Z, -X, 3),
        "top": face((0, 0, 24), 60 * X, 40 * Y, Z, 2) | waves,
        "f": bore((30, 20, 2), (30, 20, 22), each=5) | {"form": LOBES | {"length": 40}},
    }
    characteristics = {
        "parallel": {"type": "parallelism", "feature": "top", "datums": ["base"]},
        "square": {"type": "perpendicularity", "feature": "side", "datums": ["base"]},
        "place": {
            "type": "position",
            "feature": "f",
            "datums": CORNER,
            "nominal": {"secondary": 20, "tertiary": 30},
        },
        "height": {"type": "distance", "features": ["base", "top"]},
    }
    task = probecast.make_task(features=features, characteristics=characteristics, instrument=NOISE)
    parallel, square, place, height = probecast.evaluate(task, runs=1000).characteristics.values()
    assert [each.measurand for each in (parallel, square, place)] == ["surface", "probed-points", "surface"]
    assert parallel.value < 1e-9 and parallel.interval[1] > 0.005  # four corners show none of the form
    assert place.interval[0] == 0  # the perfect place stays possible
    assert any("'side', 'end' is not included" in note for note in place.notes)
    by_gradient = probecast.evaluate(task, method="linear").characteristics["height"]
    assert height.budget["form"] == pytest.approx(by_gradient.budget["form"], rel=sampling_error(1000))


def test_form_without_a_normal_is_reported_as_unused():
    features = {
        name: {"shape": "point", "points": [[x, 0, 0]], "form": "1 um"} for name, x in (("a", 0), ("b", 9))
    }
    features["a"]["normal"] = [-1, 0, 0]
    result = probecast.evaluate(one(features, {"type": "distance", "features": ["a", "b"]}), method="linear")
    assert result.characteristics["it"].budget["form"] == pytest.approx(1e-3)
    assert result.characteristics["it"].measurand == "probed-points"
    assert any("'b': its form is not used" in warning for warning in result.warnings)


@pytest.mark.parametrize("phase", [0, 0.01, 0.02, 0.4])
def test_a_narrow_interval_allows_for_peaks_between_the_dense_samples(phase):
    points = ring(20, 10, lambda a: 0.02 * np.cos(2 * (a + phase)))
    features = {"f": {"shape": "circle", "points": points, "form": {"harmonics": {2: "20 um"}}}}
    low, high = estimate(features, ROUND, {"probe": {"noise": "1 nm"}}, runs=400).interval
    assert 0.0399 < low < 0.04 < high < 0.0401
