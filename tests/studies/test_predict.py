import pickle
import tomllib

import numpy as np
import pytest
from scipy.optimize import linprog
from support.tasks import DATA_SHEET, NOISE, one, ring, sampling_error

import probecast
from probecast import InputError
from probecast.fields.scattered import random_waves
from probecast.simulation.executors import Serial
from probecast.studies.perfect_task import build_true_problem, perfect_task
from probecast.studies.prediction.artefacts import Artefacts, KeptRange, PredictionSetup
from probecast.tasks.build import build_task
from probecast.tasks.spec import spec_of

BALL = {"shape": "sphere", "diameter": 4, "side": "outer", "sampling": "iso-10360", "form": "100 nm"}
BORE = {"shape": "circle", "diameter": 20, "side": "inner", "sampling": 11}
LOBED = {"harmonics": {3: "2 um", 7: "1 um"}, "white": "0.2 um"}
SPHERICITY, ROUNDNESS, DIAMETER = (
    {"type": t, "feature": "f"} for t in ("sphericity", "roundness", "diameter")
)
FINE = {"probe": {"noise": "5 nm"}}


def forecast(task, **options):
    return probecast.predict(task, **{"artefacts": 20, "runs": 300, "workers": 1} | options).characteristics[
        "it"
    ]


def both(**keys):
    characteristics = {"form": SPHERICITY, "size": DIAMETER}
    return probecast.make_task(features={"f": BALL}, characteristics=characteristics, instrument=FINE, **keys)


@pytest.mark.parametrize(
    ("feature", "characteristic"),
    [
        (BALL, SPHERICITY),
        (
            BORE | {"form": "2 um"},
            DIAMETER | {"criterion": "maximum-inscribed", "terms": {"clamp": "0.3 um"}},
        ),
        (BORE | {"form": LOBED}, ROUNDNESS),
        (BORE | {"form": "2 um", "sampling": 200, "filter": {"upr": 15}}, ROUNDNESS),
        (BORE | {"form": "2 um", "sampling": 200, "filter": {"upr": 15, "outliers": 2.5}}, ROUNDNESS),
    ],
)
def test_each_artefact_gets_its_true_value_and_the_u_that_evaluate_gives_its_measurement(
    feature, characteristic
):
    task = one({"f": feature}, characteristic, DATA_SHEET)
    runs = 6000  # the machine's field is drawn anew at the measured points, which then moves u by 0.7 %
    found, drawn = forecast(task, artefacts=3, runs=runs, seed=4), Artefacts.of(perfect_task(task), 4)
    keys = {key: value for key, value in feature.items() if key not in ("diameter", "sampling")}
    keys |= {"normal": [0, 0, 1]} if feature["shape"] == "circle" else {}
    setup = PredictionSetup(
        build_true_problem(perfect_task(task), drawn.points(0)), drawn, KeptRange(np.zeros(1), np.ones(1))
    )

    def evaluated(points):
        own = one({"f": keys | {"points": points}}, characteristic, DATA_SHEET)
        return probecast.evaluate(own, runs=runs, seed=4, workers=1).characteristics["it"]

    for number in range(3):
        true = drawn.points(number)["f"]
        alone = evaluated(setup.measured(setup.simulation(number), number)[: len(true)])
        assert found.values[number] == pytest.approx(evaluated(true).value, abs=2e-7)
        # A source that is set up anew may order its modes differently, and so draw other errors.
        # Outliers are chosen on the artefact itself, so a point near the limit may differ.
        same = number == 0 and "outliers" not in feature.get("filter", {})
        assert found.uncertainties[number] == pytest.approx(alone.u, rel=0.02 if same else 0.1)
        assert found.measurand == alone.measurand
    assert found.u == max(found.uncertainties) and pytest.approx(2 * found.u) == found.U


def test_the_spheres_have_the_pv_of_an_independent_linear_programme():
    task = one({"f": BALL}, SPHERICITY, FINE)
    found = forecast(task, artefacts=1000, runs=10)
    design = np.column_stack([task.features["f"].points / 2, np.ones(25)])
    rows = np.block([[design, -np.ones((25, 1))], [-design, -np.ones((25, 1))]])
    own = [
        2 * linprog(np.eye(5)[4], rows, np.r_[e, -e], bounds=(None, None)).fun
        for e in np.random.default_rng(1).normal(0, 100, (300, 25))
    ]
    values = 1e6 * np.array(found.values)
    assert values.mean() == pytest.approx(np.mean(own), abs=4 * np.std(own) * (1 / 300 + 1 / 1000) ** 0.5)
    assert values.std() == pytest.approx(np.std(own), rel=sampling_error(230))
    assert values.min() < 200 and values.max() > 480  # published: 165 to 561 nm
    assert (found.kept, found.exceedance) == (1000, 1 / 1001)


def test_the_perfect_sphere_is_biased_and_understates_u():
    found = forecast(one({"f": BALL}, SPHERICITY, FINE), runs=2000)
    assert found.bias_nominal > 4 * found.u_nominal
    assert (
        found.u_nominal
        < found.u_range[0]
        < found.u_median
        < found.u
        < 2**0.5 * 5e-6 * (1 + sampling_error(2000))
    )


def test_a_diameter_has_the_closed_form_whatever_the_artefact():
    found = forecast(one({"f": BORE | {"form": "1 um"}}, DIAMETER), runs=4000)
    noise, form = (2 * size / 11**0.5 for size in (0.0005, 0.001))
    assert found.u_nominal == pytest.approx(noise, rel=sampling_error(4000))
    assert found.u_range == pytest.approx([np.hypot(noise, form)] * 2, rel=sampling_error(4000))
    assert found.u_range[1] / found.u_range[0] < 1.001  # no artefact wins by its luck
    assert found.budget == pytest.approx({"probe.noise": noise, "form": form}, rel=sampling_error(2000))


def test_measured_points_give_the_places_and_lose_their_own_form():
    def values(feature, instrument=NOISE):
        return forecast(one({"f": feature | {"form": "1 um"}}, ROUNDNESS, instrument), runs=10).values

    centres = ring(11, 8.5, deviation=lambda angle: 0.05 * np.cos(3 * angle))
    measured = {"shape": "circle", "points": centres, "side": "inner", "probe_radius": 1.5}
    assert values(measured) == pytest.approx(values(BORE), abs=1e-7)


def test_a_nominal_part_is_not_corrected_for_temperature():
    warm = NOISE | {"thermal": {"temperature": 30, "expansion": "20 ppm/K", "compensated": False}}
    assert forecast(one({"f": BORE | {"form": 0}}, DIAMETER, warm)).value_range == pytest.approx(
        (20, 20), abs=1e-9
    )


def test_keep_selects_by_value_in_any_unit():
    task = one({"f": BALL}, SPHERICITY, FINE)
    every, some = forecast(task, artefacts=60), forecast(task, artefacts=60, keep=("250 nm", 0.00035))
    inside = [
        u for value, u in zip(every.values, every.uncertainties, strict=True) if 250e-6 <= value <= 350e-6
    ]
    assert 0 < some.kept == len(inside) < 60 and some.uncertainties == pytest.approx(inside)
    assert some.seen_range == every.value_range and some.exceedance == 1 / (len(inside) + 1)
    microns = one({"f": BALL | {"diameter": 4000}}, SPHERICITY, FINE, units="um")
    assert forecast(microns, artefacts=60, keep=(0.25, 0.35)).kept == some.kept
    with pytest.raises(InputError, match=f"no artefact is kept.*seen is {every.value_range[0]:.7g} to"):
        forecast(task, artefacts=60, keep=(1, 2))


def test_keep_with_several_characteristics():
    options = {"artefacts": 40, "runs": 50, "keep": ("250 nm", "350 nm")}
    own = probecast.predict(both(), **options)
    form, size = own.characteristics.values()
    assert (size.kept, size.u) == (0, None) and size.value_range == pytest.approx((4, 4), abs=1e-3)
    assert any(w.startswith("size: no artefact is kept") and "`keep_by`" in w for w in own.warnings)
    led = probecast.predict(both(), keep_by="form", **options).characteristics
    assert led["size"].kept == led["form"].kept == form.kept > 0


def test_angles_are_in_degrees():
    face = {"shape": "plane", "length": 100, "width": 100, "sampling": [2, 2], "form": "1 um"}
    features = {"a": face, "b": face | {"normal": [1, 0, 1]}}
    found = forecast(
        one(features, {"type": "angle", "features": ["a", "b"]}), runs=2000, keep=(44, "0.8 rad")
    )
    assert found.value_range == pytest.approx((45, 45), abs=0.01)
    assert found.u_median == pytest.approx(
        np.degrees(2**0.5 * np.hypot(0.001, 0.0005) / 100), rel=sampling_error(2000)
    )


def test_workers_and_pickling_change_nothing(monkeypatch):
    task, options = one({"f": BORE | {"form": LOBED}}, ROUNDNESS, DATA_SHEET), {"artefacts": 20, "runs": 50}
    expected = probecast.predict(task, workers=2, **options)
    assert probecast.predict(task, workers=1, **options) == expected

    def shipped(self, function, shared, jobs):
        return (function(*pickle.loads(pickle.dumps((shared, job)))) for job in jobs)

    monkeypatch.setattr(Serial, "map", shipped)
    assert probecast.predict(task, workers=1, **options) == expected
    assert probecast.predict(task, workers=1, seed=1, **options) != expected


def test_datums_and_constructions(tmp_path):
    probecast.demo("housing", tmp_path)
    table = tomllib.loads((tmp_path / "task.toml").read_text())
    for feature in table["features"].values():
        feature |= {"form": "0.5 um"} if "points" in feature else {}
    task = build_task(spec_of(table, tmp_path))
    found, measured = probecast.predict(task, artefacts=5, runs=300), probecast.evaluate(task, runs=300)
    assert list(found.characteristics) == list(measured.characteristics)
    for name, each in found.characteristics.items():
        assert each.kept == 5 and 0.6 < each.u / measured.characteristics[name].u < 1.7, name


def test_a_microscope_keeps_its_raster_and_draws_short_waves():
    scan = {
        "shape": "plane",
        "length": 0.3,
        "width": 0.3,
        "normal": [0.1, 0, 1],
        "sampling": {"pitch": "5 um"},
    }
    task = probecast.make_task(
        instrument={
            "kind": "microscope",
            "variogram": {"model": "exponential", "sill": "0.01 um^2", "range": "10 um"},
        },
        features={"f": scan | {"form": {"sigma": "1 um", "length": "15 um"}}},
        characteristics={
            "Sq": {"type": "Sq", "feature": "f"},
            "smooth": {"type": "Sq", "feature": "f", "s_filter": "25 um"},
            "Ssk": {"type": "Ssk", "feature": "f"},
        },
    )
    found = probecast.predict(task, artefacts=8, runs=20).characteristics
    assert np.mean(found["Sq"].values) == pytest.approx(0.001, rel=0.05)
    # Gaussian correlation and filter: the variance falls by the ratio of the squared widths.
    field, kernel = 15**2 / 6, (0.4697 * 25) ** 2 / (2 * np.pi)
    assert np.mean(found["smooth"].values) == pytest.approx(
        0.001 * (field / (field + 2 * kernel)) ** 0.5, rel=0.06
    )
    assert found["Ssk"].u > 0 and found["Ssk"].u_nominal is None


def test_random_waves_have_a_gaussian_correlation():
    rng, places = np.random.default_rng(1), np.outer([0, 0.5, 1, 2], [2, -1, 2]) / 3
    draws = np.array([random_waves(rng, places, 1.5) for _ in range(3000)])
    expected = np.exp(-((1.5 * np.array([0, 0.5, 1, 2])) ** 2) / 2)
    assert np.cov(draws.T)[0] == pytest.approx(expected, abs=4 * (2 / 3000) ** 0.5)


def test_artefacts_that_fail_are_counted():
    half = BORE | {"arc": [0, 185], "form": "30 um"}
    found = probecast.predict(
        one({"f": half}, DIAMETER | {"criterion": "maximum-inscribed"}), artefacts=40, runs=20
    )
    lost = 40 - found.characteristics["it"].kept
    assert lost and any(f"{lost} artefacts could not be evaluated" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"artefacts": 0}, "artefacts: must be"),
        ({"keep": (2, 1)}, "keep: the lower end"),
        ({"keep": ("1 deg", "2 deg")}, "keep: .*unit of angle"),
        ({"keep": (1,)}, "keep: expected"),
        ({"keep": (0, 1), "keep_by": "from"}, "did you mean 'form'"),
        ({"keep_by": "form"}, "needs the range"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        probecast.predict(both(), **options)


def test_a_task_without_any_form_is_refused():
    with pytest.raises(InputError, match="no feature has a form"):
        forecast(one({"f": BORE}, ROUNDNESS))


@pytest.mark.parametrize(
    "characteristic", [{"type": "position", "feature": "f", "nominal": {"x": 0, "y": 0}}, ROUNDNESS]
)
def test_a_perfect_part_gets_the_u_that_its_measurements_will_have(characteristic):
    found = forecast(one({"f": BORE | {"form": 0}}, characteristic), artefacts=100, runs=1000)
    rng, later = np.random.default_rng(1), []
    for _ in range(25):
        points = ring(11, 10, deviation=lambda angle: rng.normal(0, 0.0005, len(angle)))
        task = one({"f": {"shape": "circle", "points": points, "side": "inner"}}, characteristic)
        later.append(probecast.evaluate(task, runs=1000, workers=1).characteristics["it"].u)
    error = np.hypot(4 * np.std(later) * (1 / 25 + 1 / 100) ** 0.5, np.mean(later) * sampling_error(1000))
    assert np.mean(found.uncertainties) == pytest.approx(np.mean(later), abs=error)
    assert found.u > np.quantile(later, 0.8) > 1.15 * found.u_nominal


def test_points_that_are_kept_as_measured_get_no_second_error():
    points = ring(11, 10, deviation=lambda angle: 0.0005 * np.cos(3 * angle))
    features = {"f": {"shape": "circle", "points": points, "side": "inner"}, "g": BORE | {"form": "1 um"}}
    characteristics = {"it": ROUNDNESS, "other": DIAMETER | {"feature": "g"}}
    task = probecast.make_task(features=features, characteristics=characteristics, instrument=NOISE)
    alone = probecast.evaluate(task, runs=300, workers=1).characteristics["it"]
    assert forecast(task).u_range == pytest.approx((alone.u, alone.u), rel=1e-6)


def test_a_track_on_a_face_keeps_its_axial_run_out():
    """An oval of amplitude a has a run-out of 2a, and Rayleigh's distribution has the mean σ √(π/2)."""
    track = np.hstack([ring(48, 15), np.tile([0, 0, 1], (48, 1))])
    features = {
        "f": {"shape": "circle", "points": track, "form": {"harmonics": {2: "1 um"}}},
        "a": {"shape": "cylinder", "diameter": 20, "length": 40, "side": "outer", "sampling": 12, "form": 0},
    }
    task = one(features, {"type": "circular-runout", "feature": "f", "datums": ["a"]})
    found = forecast(task, artefacts=200, runs=10)
    assert "axial" in found.description
    error = 4 * 0.002 * np.sqrt((2 - np.pi / 2) / 200)
    assert np.mean(found.values) == pytest.approx(0.002 * np.sqrt(np.pi / 2), abs=error)
    planned = probecast.plan(task, target="5 um", runs=100, workers=1)
    assert "axial" in planned.characteristics["it"].description and list(planned.features) == ["a"]


def test_the_papers_procedure_gives_the_u_of_the_true_points():
    task = one({"f": BALL | {"form": "1 nm"}}, SPHERICITY, FINE)
    paper, default = (
        probecast.predict(task, artefacts=8, runs=2000, seed=4, workers=1, procedure=procedure)
        for procedure in ("paper", "measured")
    )
    found, drawn = paper.characteristics["it"], Artefacts.of(perfect_task(task), 4)
    for number in range(3):
        true = one(
            {"f": {"shape": "sphere", "side": "outer", "points": drawn.points(number)["f"]}}, SPHERICITY, FINE
        )
        alone = probecast.evaluate(true, runs=2000, seed=4, workers=1).characteristics["it"]
        assert found.uncertainties[number] == pytest.approx(alone.u, rel=1e-3)
    # The artefacts are the same, and with so little form the measurement raises the u of every one.
    assert found.values == default.characteristics["it"].values
    assert found.u < default.characteristics["it"].u_range[0]
    assert (paper.procedure, default.procedure) == ("paper", "measured")
    assert {m.code for m in paper.messages} - {m.code for m in default.messages} == {"paper-procedure"}


def test_an_unknown_procedure_is_refused():
    with pytest.raises(InputError, match="procedure.*'papers'"):
        forecast(one({"f": BALL}, SPHERICITY, FINE), procedure="papers")
