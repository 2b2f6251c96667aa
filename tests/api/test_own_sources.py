"""An error source that the user writes in Python."""

import numpy as np
import pytest
from support.tasks import DATA_SHEET, one, ring, sampling_error

import probecast
from probecast import ErrorSource, InputError
from probecast.simulation import processes

BORE = {"bore": {"shape": "circle", "points": ring(25), "side": "inner"}}
SIZE = {"type": "diameter", "feature": "bore"}
# A film of one thickness, rectangular within ±1 µm, changes a diameter by twice that.
FILM = ErrorSource(
    "film",
    lambda rng, points, normals: rng.uniform(-1e-3, 1e-3) * normals,
    description="oil",
    systematic=True,
)
U_FILM, U_NOISE = 2e-3 / np.sqrt(3), 2 * 5e-4 / np.sqrt(25)
RUNS = 4000


@pytest.mark.parametrize("options", [{"runs": RUNS}, {"method": "linear"}], ids=["monte-carlo", "linear"])
def test_it_adds_its_closed_form(options):
    result = probecast.evaluate(one(BORE, SIZE), sources=[FILM], **options)
    size = result.characteristics["it"]
    assert size.u == pytest.approx(np.hypot(U_FILM, U_NOISE), rel=sampling_error(RUNS))
    assert size.budget["own.film"] == pytest.approx(U_FILM, rel=sampling_error(result.budget_runs or RUNS))
    assert (result.sources["own.film"].description, result.sources["own.film"].systematic) == ("oil", True)
    assert any(each.code == "covariance-estimated" for each in result.messages) == ("method" in options)


def test_it_is_selected_like_any_other_and_leaves_the_others_draws_alone():
    task = one(BORE, SIZE, sources=[FILM])
    without = probecast.evaluate(one(BORE, SIZE), runs=200).characteristics["it"]
    assert probecast.evaluate(task, runs=200, only="random").characteristics["it"].u == without.u
    assert list(probecast.evaluate(task, runs=200, only="own").characteristics["it"].budget) == ["own.film"]
    assert probecast.evaluate(task, runs=3000, workers=1) == probecast.evaluate(task, runs=3000, workers=2)


def test_the_studies_take_it(monkeypatch):
    task = one({"bore": {**BORE["bore"], "form": "0.01 um"}}, SIZE, sources=[FILM])
    predicted = probecast.predict(task, artefacts=2, runs=RUNS).characteristics["it"]
    assert predicted.u == pytest.approx(np.hypot(U_FILM, U_NOISE), rel=sampling_error(RUNS))
    plan = probecast.plan(task, target="1 um", runs=200, max_points=50)
    assert not plan.reached and plan.characteristics["it"].limit.source == "own.film"
    monkeypatch.setattr(processes, "_WORTH_STARTING", 0)  # a lambda cannot be sent to a process
    tested = probecast.validate_simulation(
        one(BORE, SIZE, sources=[FILM]), trials=100, runs=100, processes=True
    )
    assert tested.passed
    assert tested.characteristics["it"].mean_U == pytest.approx(
        2 * np.hypot(U_FILM, U_NOISE), rel=sampling_error(100 * 100)
    )


def test_the_method_that_would_leave_it_out_refuses():
    task = one(BORE, SIZE, DATA_SHEET, sources=[FILM])
    with pytest.raises(InputError, match="no place for `sources`"):
        probecast.evaluate(task, method="essential-points")
    assert (
        "not_applicable"
        in probecast.evaluate(task, method="all", runs=100).details["methods"]["essential-points"]
    )


@pytest.mark.parametrize(
    ("draw", "cause"),
    [
        (lambda rng, points, normals: rng.normal(0, 1e-3, len(points)), r"shape \(25,\)"),
        (lambda rng, points, normals: np.nan * normals, "not a finite number"),
        (lambda rng, points, normals: points + rng.normal(0, 1e-3, points.shape), "mean of zero"),
        (lambda rng, points, normals: rng.uniform(0, 1e-3) * normals, "mean of zero"),
        (
            lambda rng, points, normals: np.random.default_rng().normal(0, 1e-3, points.shape),
            "do not come from rng",
        ),
    ],
)
def test_a_function_that_is_no_source_is_refused(draw, cause):
    with pytest.raises(InputError, match=f"source own.bad: .*{cause}"):
        probecast.evaluate(one(BORE, SIZE), runs=100, sources=[ErrorSource("bad", draw, description="")])


def test_two_of_one_name_are_refused():
    with pytest.raises(InputError, match="same name"):
        probecast.evaluate(one(BORE, SIZE, sources=[FILM]), sources=[FILM])


def chips(chance):
    """A source that moves all points by ±20 µm, in this share of the measurements."""

    def draw(rng, points, normals):
        return (rng.choice([-0.02, 0.02]) if rng.random() < chance else 0.0) * normals

    return ErrorSource("chips", draw, description="rare")


def test_the_linear_method_keeps_its_stated_precision_for_rare_errors_or_refuses():
    task = one(BORE, SIZE)
    size = probecast.evaluate(task, sources=[chips(0.03)], method="linear").characteristics["it"]
    assert size.budget["own.chips"] == pytest.approx(2 * 0.02 * np.sqrt(0.03), rel=3 * 0.02)
    with pytest.raises(InputError, match="so rare"):
        probecast.evaluate(task, sources=[chips(0.0005)], method="linear")
