import pickle

import numpy as np
import pytest
from scipy.optimize import linprog
from support.tasks import NOISE, one, sampling_error

import probecast
from probecast import InputError
from probecast.simulation.executors import Serial

BORE = {"shape": "circle", "diameter": 40, "side": "inner", "sampling": 6}
THREE_LOBES = BORE | {"form": {"harmonics": {3: "2 um"}}}
ROUNDNESS, DIAMETER = ({"type": name, "feature": "f"} for name in ("roundness", "diameter"))
QUIET = {"probe": {"noise": "0.1 um"}}


def plan(task, **options):
    return probecast.plan(task, **{"runs": 500, "workers": 1} | options)


def zone_width(design, deviations):
    half = -np.ones((len(design), 1))
    rows, cost = np.block([[design, half], [-design, half]]), np.eye(design.shape[1] + 1)[-1]
    return 2 * linprog(cost, rows, np.r_[deviations, -deviations], bounds=(None, None)).fun


def lobed_errors(count, parts=400):
    """Measured less true roundness in µm, with no code of the product. Three lobes have a PV of twice their height."""
    rng, angle = np.random.default_rng(count), np.arange(count) * 2 * np.pi / count
    design = np.column_stack([np.ones(count), np.cos(angle), np.sin(angle)])
    return np.array(
        [
            zone_width(design, a * np.cos(3 * angle) + b * np.sin(3 * angle) + rng.normal(0, 0.1, count))
            - 2 * np.hypot(a, b)
            for a, b in rng.normal(0, 2, (parts, 2))
        ]
    )


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def test_a_three_lobed_bore_gets_a_count_that_an_independent_simulation_confirms():
    found = plan(one({"f": THREE_LOBES}, ROUNDNESS | {"tolerance": 0.01}, QUIET))
    outlook, count = found.characteristics["it"], found.points
    assert found.reached and outlook.target == pytest.approx(0.001) and outlook.U <= 0.001
    assert count % 3 and found.features["f"].avoided == (3, 4, 6)
    errors = lobed_errors(count)
    assert 2 * rms(errors) < 1 and np.mean(np.abs(errors) <= 1) >= 0.95
    # The plan takes no credit for the noise that offsets the missed peaks, so it may be the larger.
    assert 1 - sampling_error(400) < 1e3 * outlook.U / (2 * rms(errors)) < 1.35
    assert outlook.bias < 0
    for fewer in (6, 9, count - 1):
        assert 2 * rms(lobed_errors(fewer, 150)) > 1


def test_counts_that_alias_are_avoided_even_where_they_would_do():
    found = plan(one({"f": THREE_LOBES}, DIAMETER, QUIET), target="0.5 um")
    tried = {attempt.points: attempt for attempt in found.characteristics["it"].attempts}
    assert found.points == 5 and tried[4].aliased and tried[4].U < 0.0005
    assert pytest.approx(2 * 2 * 0.002, rel=sampling_error(500)) == tried[3].U  # all points on like flanks


def test_white_form_gives_the_closed_form_count():
    found = plan(one({"f": BORE | {"form": "1.2 um"}}, DIAMETER, NOISE, k=3), target="1.2 um", runs=2000)
    fewest = (3 * 2 * 1.3 / 1.2) ** 2
    assert fewest <= found.points <= 1.2 * fewest
    expected = 3 * 2 * 0.0013 / found.points**0.5
    assert pytest.approx(expected, rel=sampling_error(8000)) == found.characteristics["it"].U


def test_two_features_share_a_target_by_their_forms():
    features = {"a": BORE | {"form": "1 um"}, "b": BORE | {"form": "3 um", "centre": [100, 0, 0]}}
    found = plan(one(features, {"type": "distance", "features": ["a", "b"]}, QUIET), target="2 um", runs=1000)
    a, b = (each.points for each in found.features.values())
    assert a < b and 2 * (2 * 1.01 / a + 2 * 9.01 / b) ** 0.5 <= 2
    assert a + b <= 1.35 * 32  # the optimum is 8 and 24


def test_a_face_is_judged_over_all_its_area():
    face = {
        "shape": "plane",
        "length": 100,
        "width": 60,
        "sampling": 4,
        "form": {"sigma": "1 um", "length": 60},
    }
    found = plan(
        one({"f": face}, {"type": "flatness", "feature": "f"}, {"probe": {"noise": "1 nm"}}), target="1 um"
    )
    probed = one({"f": face | found.features["f"].keys}, DIAMETER).features["f"].points[:, :2]
    dense = np.stack(np.meshgrid(np.linspace(-50, 50, 21), np.linspace(-30, 30, 13)), -1).reshape(-1, 2)
    places, n = np.vstack([probed, dense]), len(probed)
    covariance = np.exp(-3 * np.sum((places[:, None] - places) ** 2, axis=2) / 60**2)
    surfaces = np.random.default_rng(1).multivariate_normal(
        np.zeros(len(places)), covariance, 200, method="eigh"
    )
    design = np.column_stack([np.ones(len(places)), places])
    errors = [zone_width(design[:n], z[:n]) - zone_width(design[n:], z[n:]) for z in surfaces]
    outlook = found.characteristics["it"]
    assert 1e3 * outlook.bias == pytest.approx(np.mean(errors), abs=4 * np.std(errors) / 200**0.5)
    assert pytest.approx(2 * rms(errors), rel=sampling_error(200)) == 1e3 * outlook.U


def test_a_target_out_of_reach_names_the_source_and_what_it_must_be():
    def task(radius):
        return one(
            {"f": BORE | {"form": "0.2 um"}}, DIAMETER, {"probe": {"noise": "0.1 um", "radius": radius}}
        )

    found = plan(task(0.0004), target="0.8 um")
    limit = found.characteristics["it"].limit
    assert not found.reached and not found.features and "out of reach" in found.warnings[-1]
    assert limit.source == "probe.radius" and limit.u == pytest.approx(0.0008, rel=sampling_error(1000))
    assert limit.factor == pytest.approx(0.5, rel=0.12)  # U = 2 x 2 x the radius error
    assert plan(task(0.0004 * limit.factor * 0.85), target="0.8 um").reached


def test_a_term_can_be_the_limit_and_no_source_alone_may_do():
    size = DIAMETER | {"terms": {"clamp": "1 um", "dirt": "0.6 um"}}
    task = one({"f": BORE | {"form": "0.1 um"}}, size, QUIET)
    limit = plan(task, target="2 um", runs=100).characteristics["it"].limit
    assert limit.source == "terms.clamp" and limit.factor == pytest.approx(0.8, abs=0.02)
    limit = plan(task, target="1 um", runs=100).characteristics["it"].limit
    assert limit.factor is None and limit.U_without == pytest.approx(0.0012, rel=0.02)


def test_too_few_allowed_points_are_named():
    found = plan(one({"f": BORE | {"form": "2 um"}}, DIAMETER), target="1 um", max_points=20)
    assert found.characteristics["it"].limit.source == "form" and "`max_points`" in found.warnings[-1]


def test_a_filter_gets_the_points_that_it_needs():
    found = plan(
        one({"f": THREE_LOBES | {"sampling": 500, "filter": {"upr": 15}}}, ROUNDNESS, QUIET), target="1 um"
    )
    assert 0.99 * 7 * 15 <= found.points <= 7.5 * 15


def test_a_zone_with_white_form_is_left_out_and_keeps_its_points():
    characteristics = {"size": DIAMETER | {"limits": [39.9, 40.1]}, "round": ROUNDNESS | {"tolerance": 0.1}}
    task = probecast.make_task(
        features={"f": BORE | {"form": "1 um"}}, characteristics=characteristics, instrument=NOISE
    )
    found = plan(task)
    assert found.points == 6 and "peaks" in found.skipped["round"]
    assert any(warning.startswith("round has no part") for warning in found.warnings)


def test_a_microscope_is_planned_by_its_pitch():
    scan = {
        "shape": "plane",
        "length": 1,
        "width": 1,
        "sampling": {"pitch": 0.2},
        "form": {"sigma": "1 um", "length": 0.8},
    }
    instrument = {
        "kind": "microscope",
        "variogram": {"model": "exponential", "sill": "0.002 um^2", "range": "20 um"},
    }
    found = plan(
        one({"f": scan}, {"type": "flatness", "feature": "f"}, instrument), target="0.4 um", runs=200
    )
    assert found.reached and found.features["f"].keys["sampling"]["pattern"] == "raster"


def test_workers_and_pickling_change_nothing(monkeypatch):
    bore = THREE_LOBES | {"shape": "cylinder", "length": 20, "sampling": [7, 2]}
    task, options = (
        one({"f": bore}, {"type": "cylindricity", "feature": "f"}),
        {"target": "3 um", "runs": 100},
    )
    expected = plan(task, **options, workers=2)
    assert expected.reached and plan(task, **options) == expected

    def shipped(self, function, shared, jobs):
        return (function(*pickle.loads(pickle.dumps((shared, job)))) for job in jobs)

    monkeypatch.setattr(Serial, "map", shipped)
    assert plan(task, **options) == expected


@pytest.mark.parametrize(
    ("feature", "characteristic", "options", "message"),
    [
        (THREE_LOBES, DIAMETER, {}, "give a `target`"),
        (THREE_LOBES, DIAMETER, {"target": 0}, "target: must be greater"),
        (THREE_LOBES, DIAMETER, {"target": "1 deg"}, "target: .*unit of angle"),
        (THREE_LOBES, DIAMETER, {"ratio": 10}, "ratio is U over"),
        (THREE_LOBES, DIAMETER, {"ratio": float("nan")}, "ratio is U over"),
        (THREE_LOBES, DIAMETER, {"target": 1, "max_points": 10**7}, "max_points"),
        (THREE_LOBES, {"type": "flatness", "feature": "f"}, {"target": 1}, "is a circle"),
        (BORE, DIAMETER, {"target": 1}, "no feature has a form"),
        (BORE | {"form": "1 um"}, ROUNDNESS, {"target": 1}, "peaks"),
    ],
)
def test_bad_input(feature, characteristic, options, message):
    with pytest.raises(InputError, match=message):
        plan(one({"f": feature}, characteristic), **options)


def test_a_plan_that_could_pass_a_bad_part_says_so():
    def warnings(size):
        feature = BORE | {"form": {"harmonics": {3: size}}}
        return " ".join(plan(one({"f": feature}, ROUNDNESS | {"tolerance": 0.01}, QUIET)).warnings)

    assert "near its tolerance" in warnings("0.1 um") and not warnings("3 um")


def test_what_is_left_out_can_still_be_evaluated():
    """White form gives the run-out no true value, but it needs its rings."""
    shaft = {
        "shape": "cylinder",
        "diameter": 20,
        "length": 40,
        "side": "outer",
        "sampling": [5, 2],
        "form": "1 um",
    }
    features = {"f": shaft, "a": shaft | {"centre": [0, 0, 50]}}
    characteristics = {
        "size": DIAMETER,
        "runout": {"type": "circular-runout", "feature": "f", "datums": ["a"]},
    }
    task = probecast.make_task(features=features, characteristics=characteristics, instrument=NOISE)
    found = plan(task, target="0.9 um", runs=200)
    assert "runout" in found.skipped and found.features["f"].keys["sampling"]["pattern"] == "grid"


def test_a_form_that_is_left_out_keeps_its_points_and_more_than_two_rings():
    bore = {"shape": "cylinder", "diameter": 20, "length": 12, "side": "inner", "sampling": [8, 3]}
    task = probecast.make_task(
        instrument={"mpe": "1.8 + L/300"},
        features={"f": bore | {"form": "1 um"}},
        characteristics={
            "form": {"type": "cylindricity", "feature": "f", "tolerance": 0.02},
            "where": {"type": "position", "feature": "f", "nominal": {"x": 0, "y": 0}, "tolerance": 0.1},
        },
    )
    found = probecast.plan(task, runs=250, workers=1)
    sampling = found.features["f"].keys["sampling"]
    assert found.points == 24 and (sampling["pattern"] != "grid" or min(sampling["points"]) >= 3)
    assert any("layout is not judged" in warning for warning in found.warnings)
