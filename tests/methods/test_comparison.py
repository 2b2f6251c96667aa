import json

import pytest
from support.tasks import DATA_SHEET, NOISE, ring

import probecast
from probecast.cli.main import run
from probecast.report.text.comparison import comparison_reasons, comparison_rows
from probecast.results.header import changed

WARM = DATA_SHEET | {"thermal": {"u_temperature": 3, "expansion": "23 ppm/K"}}


def task(instrument):
    return probecast.make_task(
        features={"f": {"shape": "circle", "points": ring(60), "side": "inner"}},
        characteristics={
            "size": {"type": "diameter", "feature": "f"},
            "round": {"type": "roundness", "feature": "f"},
        },
        instrument=instrument,
    )


def test_the_simulation_leads_and_the_others_are_its_details():
    result = probecast.evaluate(task(WARM), method="all", runs=2000, seed=3)
    assert result.model_copy(update={"details": {}}) == probecast.evaluate(task(WARM), runs=2000, seed=3)
    for method, found in result.details["methods"].items():
        alone = probecast.evaluate(task(WARM), method=method)
        bare = {name: changed(each, deviations=None) for name, each in alone.characteristics.items()}
        # The geometry is held only once.
        assert probecast.Result(**found) == changed(alone, characteristics=bare, features={})
    reasons = result.details["differences"]
    assert "agrees" in reasons["size"]["linear"][0]
    assert "it leaves out these sources: thermal" in reasons["size"]["essential-points"]
    assert all(reason.startswith("not evaluated") for (reason,) in reasons["round"].values())
    methods = ["monte-carlo", "linear", "essential-points", "monte-carlo"]
    assert [row[1] for row in comparison_rows(result)] == methods


def test_a_method_that_does_not_apply_says_why():
    result = probecast.evaluate(task(NOISE), method="all", runs=200)
    assert "needs a CMM with an mpe" in comparison_reasons(result)[0]
    plain = probecast.evaluate(task(NOISE), runs=200)
    assert comparison_rows(plain) == comparison_reasons(plain) == []


# The diameter's u in µm for 3 to 20 points, from an independent implementation of the paper's three formulas.
TABLE = {
    ("all_round", "white"): "3.58 3.10 2.77 2.53 2.34 2.19 2.07 1.96 1.87 1.79 1.72 1.66 1.60 1.55 1.50 1.46 1.42 1.39",
    ("all_round", "ordinary"): "2.68 3.92 1.64 2.43 1.05 2.19 0.92 1.39 0.84 0.80 0.77 0.74 0.72 0.69 "
    "0.67 0.65 0.64 0.62",
    ("quarter", "white"): "21.17 20.28 19.60 18.92 18.26 17.64 17.06 16.52 16.03 15.57 15.14 14.75 14.38 14.04 13.72 "
    "13.42 13.13 12.87",
    ("quarter", "generalised"): "22.82 22.43 21.29 21.21 20.88 20.76 20.71 20.68 20.65 20.64 20.62 20.60 20.58 20.55 "
    "20.53 20.51 20.48 20.46",
    ("quarter", "ordinary"): "22.82 22.43 21.30 21.51 21.83 22.15 22.43 22.67 22.88 23.06 23.22 23.37 23.49 23.61 "
    "23.71 23.80 23.88 23.96",
}  # fmt: skip


def test_the_hole_sampling_demo_gives_the_three_cases(tmp_path, capsys):
    assert run(["demo", "hole-sampling", "--out", str(tmp_path), "--json", str(tmp_path / "all.json")]) == 0
    curves = json.loads((tmp_path / "all.json").read_text())["sampling"]
    for (layout, case), row in TABLE.items():
        assert [1e3 * u for u in curves[layout][case]] == pytest.approx(
            list(map(float, row.split())), abs=0.0051
        )
    assert curves["all_round"]["generalised"] == pytest.approx(curves["all_round"]["ordinary"])
    assert (tmp_path / "hole-sampling.png").read_bytes().startswith(b"\x89PNG")
    assert "The methods side by side" in capsys.readouterr().out
