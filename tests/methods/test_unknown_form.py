"""A form that nobody has given is inferred, and the result is about the surface."""

import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.tasks import DATA_SHEET, face, one, ring

import probecast
from probecast import InputError

INSTRUMENT = {"probe": {"noise": "0.3 um"}, "off": ["thermal"]}
ROUNDNESS = {"type": "roundness", "feature": "f", "tolerance": 0.005}
DIAMETER = {"type": "diameter", "feature": "f"}
ENVELOPE = {**DIAMETER, "envelope": True, "limits": [29.996, 30.017]}


def bore(count, amplitude=0.0, order=3, seed=0, **keys):
    noise = np.random.default_rng(seed).normal(0, 0.3e-3, count)
    points = ring(count, 15, lambda angle: amplitude * np.sin(order * angle) + noise)
    return {"f": {"shape": "circle", "points": points, "side": "inner", **keys}}


def result_of(features, characteristic, instrument=INSTRUMENT, method="monte-carlo", format=2, **keys):
    return probecast.evaluate(one(features, characteristic, instrument, format=format, **keys), method=method)


def found(*arguments, **keys):
    return next(iter(result_of(*arguments, **keys).characteristics.values()))


def codes(result):
    return {message.code for message in result.messages}


@pytest.mark.parametrize("method", ["monte-carlo", "essential-points"])
def test_three_lobes_that_six_points_cannot_see_are_allowed_for(method):
    size = found(bore(6, 0.004), {**ENVELOPE, "statistic": "min"}, DATA_SHEET, method)
    assert size.value == pytest.approx(30, abs=1e-3)
    assert size.interval[0] < 29.992
    assert (size.conformity.decision, size.measurand) == ("undecided", "surface")


def test_in_format_1_they_are_left_out_with_a_warning():
    result = result_of(bore(6, 0.004), ENVELOPE, DATA_SHEET, format=1)
    assert result.conforms
    assert ("form-of-probed-points" in codes(result), result.assumed) == (True, ())


@pytest.mark.parametrize("task_format", [1, 2])
@pytest.mark.parametrize("where", ["feature", "task"])
def test_form_none_asks_about_the_points(task_format, where):
    own, keys = ({"form": "none"}, {}) if where == "feature" else ({}, {"form": "none"})
    result = result_of(bore(6, **own), ROUNDNESS, format=task_format, **keys)
    assert (result.warnings, result.assumed, result.conforms) == ((), (), True)
    assert result.characteristics["it"].measurand == "probed-points"


def test_the_result_marks_the_assumption_and_says_what_is_not_covered():
    result = result_of(bore(12), ROUNDNESS)
    assert result.assumed == ("form",)
    # Twelve points on a diameter of 30 mm are 7.8 mm apart.
    width = re.search(r"narrower .*\((.+) mm on 'f'\)", "".join(result.not_covered))
    assert float(width[1]) == pytest.approx(15.7, rel=0.03)
    for words in ("Form between the probed points (form, assumed)", "reamed", "Not in U", "narrower than"):
        assert words in str(result)


@pytest.mark.parametrize(("characteristic", "points"), [(ROUNDNESS, 11), (ENVELOPE, 12)])
def test_following_the_advice_decides_a_good_bore_and_a_bad_one(characteristic, points):
    first = found(bore(6), characteristic)
    assert first.advice == f"probe {points} points on 'f', evenly spread"
    assert "form between the points" in first.why_interval
    assert found(bore(points), characteristic).conformity.decision == "conforms"
    assert found(bore(points, 0.004), characteristic).conformity.decision == "does-not-conform"


def test_a_process_narrows_the_prior_but_points_that_show_more_override_it():
    unknown, reamed, lapped = (
        found(bore(5), DIAMETER, form=name).u for name in ("unknown", "reamed", "lapped")
    )
    assert unknown > 2 * reamed > 6 * lapped
    result = result_of(bore(7, 0.02, form="lapped"), ROUNDNESS, format=1)
    assert result.characteristics["it"].interval[1] > 0.04
    assert "typical values" in result.sources["form"].description


def test_a_form_model_replaces_the_prior():
    features = bore(6, form={"harmonics": {3: "1 um"}})
    assert (
        result_of(features, ROUNDNESS).characteristics
        == result_of(features, ROUNDNESS, format=1).characteristics
    )


def test_dense_points_are_the_surface():
    cautious, plain = (found(bore(720, 0.002), ROUNDNESS, format=number) for number in (2, 1))
    assert (cautious.measurand, cautious.interval, cautious.budget) == (
        "surface",
        plain.interval,
        plain.budget,
    )


def test_dense_circles_still_hide_a_barrel():
    points = np.vstack([ring(1500, 10, centre=(0, 0, z)) for z in (0, 20)])
    points[:, :2] *= 1 + np.random.default_rng(1).normal(0, 3e-5, (3000, 1))
    size = found({"f": {"shape": "cylinder", "points": points}}, DIAMETER, method="linear")
    assert size.budget["form"] > 100 * size.budget["probe.noise"]


def test_every_method_adds_the_same_form():
    result = result_of(bore(5), DIAMETER, DATA_SHEET, "all")
    others = [each["characteristics"]["it"]["budget"]["form"] for each in result.details["methods"].values()]
    assert others == pytest.approx([result.characteristics["it"].budget["form"]] * 2, rel=1e-6)


def test_only_selects_it():
    task = one(bore(5), DIAMETER, INSTRUMENT, format=2)
    whole, form, noise = (
        probecast.evaluate(task, only=only).characteristics["it"] for only in ((), "form", "probe")
    )
    assert form.u == pytest.approx(whole.budget["form"])
    assert (list(noise.budget), noise.measurand) == (["probe.noise"], "probed-points")


def test_results_that_share_a_form_are_correlated():
    characteristics = {"diameter": DIAMETER, "radius": {"type": "radius", "feature": "f"}}
    task = probecast.make_task(
        features=bore(5), characteristics=characteristics, instrument=INSTRUMENT, format=2
    )
    assert probecast.evaluate(task).correlation[0][1] == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("shape", ["circle", "plane"])
def test_pose_order_and_units_change_nothing_beyond_the_monte_carlo_error(shape):
    rng = np.random.default_rng(3)
    points = bore(9, 0.002)["f"]["points"] if shape == "circle" else face(0, 3, 40, rng.normal(0, 1e-3, 9))
    form = {"type": "roundness" if shape == "circle" else "flatness", "feature": "f"}
    moved = (Rotation.random(rng=rng).apply(points) + 100)[rng.permutation(len(points))] / 25.4
    first = found({"f": {"shape": shape, "points": points}}, form)
    second = found({"f": {"shape": shape, "points": moved}}, form, units="in")
    assert second.u == pytest.approx(first.u, abs=4 * np.hypot(first.u_error, second.u_error))


def test_a_datum_touches_the_whole_surface():
    """A plane on three points is perfect as probed, but its high spots lift an outer tangent."""
    features = {
        "base": {"shape": "plane", "points": [[0, 0, 0], [80, 0, 0], [0, 80, 0]], "normal": [0, 0, 1]},
        "f": {"shape": "point", "points": [[25, 25, 10, 0, 0, 1]]},
    }
    height = {"type": "distance", "feature": "f", "datums": ["base"], "association": "outer-tangent"}
    low, high = found(features, height).interval
    assert 10 - low > 5 * (high - 10)


@pytest.mark.parametrize("taper", [0.0, 0.001, 0.006])
def test_a_taper_that_shows_does_not_rule_out_a_barrel(taper):
    points = np.vstack([ring(12, 10 + taper * z / 20, centre=(0, 0, z)) for z in (0, 20)])
    features = {"f": {"shape": "cylinder", "points": points, "normal": [0, 0, 1]}}
    form = found(features, {"type": "cylindricity", "feature": "f", "tolerance": 0.012})
    assert form.conformity.decision == "undecided"
    assert form.interval[1] > taper + 0.015


def test_three_lobes_that_show_do_not_rule_out_four():
    assert found(bore(8, 0.002), {**ROUNDNESS, "tolerance": 0.009}).conformity.decision == "undecided"


def test_a_track_on_a_face_has_its_form_along_the_axis():
    shaft = np.vstack([ring(24, 5, centre=(0, 0, z)) for z in (-10, -20, -30)])
    track = np.hstack([ring(4, 20), np.tile([0, 0, 1], (4, 1))])
    features = {
        "A": {"shape": "cylinder", "points": shaft, "form": "none"},
        "f": {"shape": "circle", "points": track},
    }
    runout = found(features, {"type": "circular-runout", "feature": "f", "datums": ["A"], "tolerance": 0.01})
    assert (runout.conformity.decision, runout.measurand) == ("undecided", "surface")


@pytest.mark.parametrize("length", [4, 6, 12, 40])
def test_lobes_between_the_points_count_in_the_run_out_of_a_seat_of_any_length(length):
    shaft = np.vstack([ring(24, 5, centre=(0, 0, z)) for z in (-10, -20, -30)])
    seat = np.vstack([ring(4, 26, lambda angle: 0.008 * np.sin(4 * angle), (0, 0, z)) for z in (0, length)])
    features = {
        "A": {"shape": "cylinder", "points": shaft, "form": "none"},
        "f": {"shape": "cylinder", "points": seat, "normal": [0, 0, 1]},
    }
    runout = found(features, {"type": "circular-runout", "feature": "f", "datums": ["A"], "tolerance": 0.01})
    assert (runout.conformity.decision, runout.measurand) == ("undecided", "surface")
    assert runout.interval[1] > 0.016


@pytest.mark.parametrize(
    ("keys", "limits", "advice"),
    [
        ({"format": 2}, 0.008, "^measure the temperature"),
        ({"format": 1}, 0.002, "^reduce the instrument's part of U by \\d+%.*calibrate length-test$"),
        (
            {"format": 1, "temperature": "20 ± 8", "material": "steel"},
            0.008,
            "^measure the part's temperature",
        ),
        ({"format": 1}, 0.00001, "too near its limit"),
    ],
)
def test_the_advice_names_what_stands_in_the_way(keys, limits, advice):
    ends = {"a": [[0, 0, 0, -1, 0, 0]], "b": [[900, 0, 0, 1, 0, 0]]}
    features = {name: {"shape": "point", "points": points} for name, points in ends.items()}
    length = {"type": "distance", "features": ["a", "b"], "limits": [899, 900 + limits]}
    stated = found(features, length, DATA_SHEET, **keys)
    assert re.search(advice, stated.advice)
    assert stated.why_interval is None
    if keys["format"] == 2:
        assert (
            found(features, length, DATA_SHEET, temperature="20 ± 0.2", **keys).conformity.decision
            == "conforms"
        )


def test_a_validation_says_that_it_tests_the_probed_points():
    result = probecast.validate_simulation(one(bore(5), DIAMETER, INSTRUMENT, format=2), trials=10, runs=50)
    assert "inferred-form-not-validated" in codes(result)
    assert result.characteristics["it"].mean_U < 1e-3


@pytest.mark.parametrize(
    ("form", "message"),
    [("reemed", "did you mean 'reamed'"), ({"process": "ground", "white": 1}, "leave white out")],
)
def test_bad_input(form, message):
    with pytest.raises(InputError, match=message):
        result_of(bore(5, form=form), DIAMETER)
