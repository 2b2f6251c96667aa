"""Capability studies, and each result's own ratio."""

import json
import math

import numpy as np
import pandas
import pytest
from support.tasks import DATA_SHEET, ring

import probecast
from probecast import InputError
from probecast.cli.main import run
from probecast.messages import Messages
from probecast.studies.capability.experiments import gauge_study

KNOWN = {"limits": (19.99, 20.01), "u_cal": "0.2 um"}


def on_parts(rng, *, operator=0.0003, interaction=0.0, noise=0.0002, shape=(3, 10, 3)):
    """A synthetic study of operators by parts, with these standard deviations."""
    operators, parts, _ = shape
    values = 20 + rng.normal(0, 0.003, (parts, 1)) + rng.normal(0, operator, (operators, 1, 1))
    values = values + rng.normal(0, interaction, (operators, parts, 1)) + rng.normal(0, noise, shape)
    who, which, _ = np.indices(shape)
    return pandas.DataFrame(
        {"operator": who.ravel() + 1, "part": which.ravel() + 1, "reading": values.ravel()}
    )


def on_standard(bias=0.0):
    return pandas.DataFrame({"reference": 20.0, "reading": 20 + bias + np.tile([-0.0001, 0.0001], 15)})


def study(**options):
    return probecast.capability(
        on_parts(np.random.default_rng(1)), **{**KNOWN, "linearity": on_standard(), **options}
    )


def test_the_example_of_iso_22514_7(data, tmp_path):
    folder = data / "worked-examples"
    words = [
        "capability",
        folder / "iso22514-7_process.csv",
        "--linearity",
        folder / "iso22514-7_linearity.csv",
    ]
    words += ["--limits", 2, 11, "--u-cal", 0.005, "--resolution", 0.005, "--json", tmp_path / "c.json"]
    assert run([*map(str, words), "--report", str(tmp_path / "c.html")]) == 0
    found = json.loads((tmp_path / "c.json").read_text(encoding="utf-8"))
    terms = {key: f"{found['budget'][key]['u']:.6f}" for key in ("u_lin", "u_evr", "u_evo", "u_av")}
    assert terms == {"u_lin": "0.053353", "u_evr": "0.064148", "u_evo": "0.182687", "u_av": "0.086825"}
    assert (f"{found['u_ms']:.6f}", f"{found['u_mp']:.6f}") == ("0.083586", "0.209248")
    assert (f"{found['q_ms']:.3%}", f"{found['q_mp']:.3%}") == ("3.715%", "9.300%")
    assert [each["code"] for each in found["messages"]] == ["bias-not-counted"]
    assert "9.3 %" in (tmp_path / "c.html").read_text(encoding="utf-8")


def test_planted_variance_components_come_back():
    rng, trials, found = np.random.default_rng(2), 300, []
    for _ in range(trials):
        table = on_parts(rng, operator=0.001, interaction=0.0005, shape=(4, 6, 3))
        labels = (table[name].astype(str).tolist() for name in ("operator", "part"))
        gauge = gauge_study(table["reading"].to_numpy(), *labels, 0.02, Messages())
        found.append([gauge.repeatability, gauge.interaction, gauge.reproducibility, gauge.part_variation])
    variances = np.square(found)
    errors = variances.std(axis=0) / math.sqrt(trials)
    assert (np.abs(variances.mean(axis=0) - np.square([0.0002, 0.0005, 0.001, 0.003])) < 4 * errors).all()


def test_a_study_that_can_be_worked_by_hand():
    """Each cell holds its mean ± 1. The operators differ by 4 and the parts by 10, with no interaction."""
    rows = [
        (who, which, 100 + 4 * who + 10 * which + sign)
        for who in (0, 1)
        for which in (0, 1)
        for sign in (-1, 1)
    ]
    table = pandas.DataFrame(rows, columns=["Appraiser", "Part No.", "Value"])
    gauge = probecast.capability(table, limits=(70, 130)).gauge_rr
    error = 8 / 5  # pooled over 4 + 1 degrees of freedom
    grr, of_parts = math.sqrt(error + (32 - error) / 4), math.sqrt((200 - error) / 4)
    assert (gauge.grr, gauge.part_variation, gauge.of_tolerance) == pytest.approx((grr, of_parts, grr / 10))
    assert (gauge.interaction, gauge.categories) == (0, 3)


def test_cg_and_the_budget_of_one_standard():
    found = probecast.capability(on_standard(0.0003), **KNOWN, resolution="1 um", bias="-0.3 um")
    s = 0.0001 * math.sqrt(30 / 29)
    assert (found.on_standards.cg, found.on_standards.cgk) == pytest.approx(
        (0.004 / (6 * s), 0.0017 / (3 * s))
    )
    assert found.u_ms == pytest.approx(math.sqrt(0.0002**2 + 0.0003**2 / 3 + 0.001**2 / 12))
    assert found.budget["u_evr"].counts_in == ()  # the resolution is coarser, and stands for it
    assert found.smallest_tolerance == pytest.approx(0.02)  # twenty steps
    assert (found.verdict, len(found.reasons)) == ("not-shown", 1)
    assert "no parts" in found.reasons[0]


def test_neither_the_order_of_the_rows_nor_the_unit_matters():
    table = on_parts(np.random.default_rng(1), interaction=0.0004)
    inches = table.assign(reading=table["reading"] / 25.4).rename(columns={"reading": "reading [in]"})
    first = probecast.capability(table, limits=(19.99, 20.01))
    second = probecast.capability(inches.sample(frac=1, random_state=1), limits=(19.99 / 25.4, 20.01 / 25.4))
    assert (second.u_mp, second.q_mp, second.task_unit) == (
        pytest.approx(first.u_mp),
        pytest.approx(first.q_mp),
        "in",
    )


@pytest.mark.parametrize(
    ("options", "verdict"),
    [
        ({}, "capable"),
        ({"u_cal": None}, "not-shown"),
        ({"linearity": None}, "not-shown"),
        ({"linearity": None, "bias": 0}, "capable"),
        ({"linearity": on_standard(0.002)}, "not-shown"),
        ({"linearity": on_standard(0.002), "bias": 0.002}, "not-capable"),
        ({"resolution": "1.1 um"}, "not-capable"),
        ({"limits": (19.999, 20.001), "u_cal": None}, "not-capable"),
    ],
)
def test_capability_is_shown_only_by_a_whole_budget(options, verdict):
    assert study(**options).verdict == verdict


def test_a_task_adds_what_the_study_cannot_see_and_nothing_twice(tmp_path):
    task = probecast.make_task(
        format=2,
        features={"bore": {"shape": "circle", "points": ring(12), "side": "inner"}},
        characteristics={
            "size": {
                "type": "diameter", "feature": "bore", "criterion": "least-squares", "limits": "20 ±0.01",
                "terms": {"clamping": 0.0001, "cleaning": {"u": 0.0001, "systematic": False}},
            }
        },
        instrument=DATA_SHEET,
    )  # fmt: skip
    result = probecast.evaluate(task, runs=200)
    result.save(tmp_path / "r.json")
    budget = result.characteristics["size"].budget
    unseen = {key for key in budget if key.startswith(("thermal.", "geometry.", "form", "terms.clamping"))}
    alone, with_task = study(bias=0), study(bias=0, task=tmp_path / "r.json", limits=None)
    assert set(with_task.budget) - set(alone.budget) == unseen
    assert with_task.u_mp == pytest.approx(math.hypot(alone.u_mp, *(budget[key] for key in unseen)))
    assert (with_task.u_ms, with_task.limits) == (alone.u_ms, (19.99, 20.01))
    assert set(study(task=result).budget) - set(with_task.budget) == {"probe.radius", "probe.lobing"}
    with pytest.raises(InputError, match="whole budget"):
        study(task=probecast.evaluate(task, runs=200, only="random"))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (
            lambda table: table.drop(index=4),
            "unbalanced: most have 3 readings, but operator '1' on part '2' has 2",
        ),
        (lambda table: table[(table.operator < 3) | (table.part < 10)], "operator '3' on part '10' has 0"),
        (lambda table: table.iloc[::3], "nobody has measured a part twice"),
        (lambda table: table.assign(reading=20.0), "every row has the same value"),
        (
            lambda table: table.assign(other=table.reading).rename(columns={"reading": "first"}),
            "one reading a row",
        ),
        (lambda table: table.assign(operator=["A", ""] * 45), "line 3: column 'operator' is empty here"),
    ],
)
def test_a_faulty_study_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        probecast.capability(change(on_parts(np.random.default_rng(1))), **KNOWN)


def test_a_column_that_may_name_the_operators_is_not_passed_over():
    table = on_parts(np.random.default_rng(1))
    with pytest.raises(InputError, match="column 'who' parts the readings into groups"):
        probecast.capability(table.rename(columns={"operator": "who"}), **KNOWN)
    renamed = table.rename(columns={"operator": "Technician", "part": "Sample"})
    assert probecast.capability(renamed, **KNOWN).gauge_rr == probecast.capability(table, **KNOWN).gauge_rr


@pytest.mark.parametrize("resolution", [None, "0.1 um"])
def test_coarse_readings_show_their_resolution(resolution):
    table = on_parts(np.random.default_rng(1))
    coarse = table.assign(reading=(table["reading"] / 0.002).round() * 0.002)
    found = probecast.capability(coarse, **KNOWN, bias=0, resolution=resolution)
    assert (found.budget["u_re"].u, found.verdict) == (pytest.approx(0.002 / math.sqrt(12)), "not-capable")


@pytest.mark.parametrize("repeats", [2, 3])
def test_a_typing_error_is_named(repeats):
    table = on_parts(np.random.default_rng(1), shape=(3, 10, repeats))
    assert probecast.capability(table, **KNOWN).warnings == ()
    table.loc[7, "reading"] = 20.1
    assert probecast.capability(table, **KNOWN).warnings[0].startswith("reading 8, 20.1 mm, lies far")


def test_readings_in_another_unit_than_the_limits_are_refused():
    with pytest.raises(InputError, match="far from the limits"):
        study(limits=(0.787, 0.788))


def test_the_report_has_a_head(tmp_path):
    study(document={"number": "MSA-7", "laboratory": "Example Laboratory"}).save(tmp_path / "c.html")
    assert all(
        words in (tmp_path / "c.html").read_text(encoding="utf-8")
        for words in ("MSA-7", "Example Laboratory")
    )


def test_samples_that_only_count_the_readings_are_no_parts():
    table = pandas.DataFrame({"sample": np.arange(1, 21), "reading": np.linspace(20, 20.001, 20)})
    assert probecast.substitute(table, reference=20, reference_expanded="0.3 um").readings == 20


@pytest.mark.parametrize("heading", ["part", "Sample", "Serial No.", "characteristic"])
def test_substitution_refuses_several_parts(heading):
    table = pandas.DataFrame({heading: np.arange(20) // 5 + 1, "reading": np.linspace(20, 20.001, 20)})
    known = {"reference": 20, "reference_expanded": "0.3 um"}
    with pytest.raises(InputError, match="names 4"):
        probecast.substitute(table, **known)
    assert probecast.substitute(table.assign(**{heading: 7}), **known).readings == 20


def test_each_result_with_limits_has_its_ratio():
    kinds = {
        "size": {"type": "diameter", "limits": [19.99, 20.01]},
        "round": {"type": "roundness", "tolerance": 0.004},
        "least": {"type": "diameter", "limits": "19.99 min"},
        "free": {"type": "diameter"},
    }
    task = probecast.make_task(
        features={"bore": {"shape": "circle", "points": ring(200)}},
        characteristics={name: {"feature": "bore", **table} for name, table in kinds.items()},
        instrument={"probe": {"noise": "0.5 um"}},
    )
    size, zone, least, free = probecast.evaluate(task, runs=400).characteristics.values()
    assert size.capability.ratio == pytest.approx(2 * size.U / 0.02)
    assert size.capability.smallest_tolerance == pytest.approx(2 * size.U / 0.3, rel=0.03)
    assert zone.capability.ratio == pytest.approx(2 * zone.U / 0.004)
    assert zone.capability.smallest_tolerance >= 2 * zone.U / 0.3
    assert (least.capability.ratio, free.capability) == (None, None)
