import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support.tasks import ring

import probecast
from probecast.cli.main import run
from probecast.schema import ReadContext
from probecast.simulation import processes
from probecast.simulation.blocks import Block
from probecast.studies.validation.simulation import share_of, tally
from probecast.studies.validation.trials import Trials, run_trials
from probecast.tasks.instrument_file import read_instrument

PROBE = 'probe = {{ noise = "{0} um", radius = "{0} um" }}\n'
TASK = f"""[instrument]
{PROBE.format(1)}
[features.bore]
shape = "circle"
side = "inner"
points = "bore.csv"
[characteristics.size]
type = "diameter"
feature = "bore"
[characteristics.round]
type = "roundness"
feature = "bore"
"""
SIZE = {"size": {"type": "diameter", "feature": "bore"}}
ROUND = {"round": {"type": "roundness", "feature": "bore"}}
NOISE = {"probe": {"noise": 1e-4}}


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.savetxt("bore.csv", ring(24, 10, lambda a: 1e-3 * np.cos(3 * a)), delimiter=",", fmt="%.8f")
    Path("worse.toml").write_text(PROBE.format(2))

    def call(options, task=TASK, status=0, workers=1):
        Path("task.toml").write_text(task)
        assert (
            run(f"validate simulation task.toml --workers {workers} --json v.json {options}".split())
            == status
        )
        return capsys.readouterr().err if status else json.loads(Path("v.json").read_text())

    return call


def figures(feature, characteristics, instrument=NOISE, true=None, count=10):
    task = probecast.make_task(
        features={"bore": {"shape": "circle", "side": "inner", **feature}},
        characteristics=characteristics,
        instrument=instrument,
    )
    trials = Trials.of(task, true and read_instrument(true, ReadContext()), 200, 0)
    return np.concatenate([run_trials(trials, block).figures for block in trials.blocks(count)])


def test_a_right_u_passes_and_a_biased_zone_needs_the_interval(command):
    found = command("--trials 1000 --runs 200")
    size, form = found["characteristics"].values()
    assert found["passed"] and size["passed"] and form["passed"]
    assert stats.binomtest(size["interval"]["held"], 1000, 0.95).pvalue > 0.001
    assert size["mean_U"] == pytest.approx(4e-3 * np.sqrt(1 + 1 / 24), rel=0.02)
    assert form["expanded"]["limits"][1] < 0.9 and form["mean_error"] > 1e-3
    assert "for round; use the interval" in found["warnings"][0]


@pytest.mark.parametrize("seed", range(4))
def test_a_u_too_small_by_half_fails_in_fifty_trials(command, seed):
    found = command(f"--trials 50 --runs 200 --seed {seed} --true-instrument worse.toml")
    assert not found["passed"]
    assert not any(each["passed"] for each in found["characteristics"].values())


def test_a_term_is_drawn_too(command):
    task = TASK.replace('type = "diameter"', 'type = "diameter"\nterms.clamping = "50 um"')
    size = command("--trials 300 --runs 200", task)["characteristics"]["size"]
    assert stats.binomtest(size["interval"]["held"], 300, 0.95).pvalue > 0.001


def test_processes_give_the_same_numbers(command, monkeypatch):
    alone = command("--trials 40 --runs 50")
    monkeypatch.setattr(processes, "_WORTH_STARTING", 0)
    assert command("--trials 40 --runs 50", workers=2) == alone


def test_bad_input(command):
    assert "trials: must be a whole number from 10" in command("--trials 3", status=2)
    Path("scope.toml").write_text('kind = "microscope"\nvariogram = "titanium"')
    assert "of kind 'microscope'" in command("--true-instrument scope.toml", status=2)
    Path("v.json").write_text(PROBE.format(1))
    assert "is an input" in command("--true-instrument v.json", status=2)


def test_trials_that_fail_are_counted_and_fail_the_verdict(command):
    np.savetxt("bore.csv", ring(4, 10, arc=4 / 3 * (np.pi + 1e-4)), delimiter=",", fmt="%.9f")
    task = TASK.replace('type = "diameter"', 'type = "diameter"\ncriterion = "maximum-inscribed"')
    found = command("--trials 20 --runs 50", task)
    size = found["characteristics"]["size"]
    assert size["failed_trials"] > 0 and size["failed_trials"] + size["trials"] == 20
    assert not size["passed"] and "no result for size" in found["warnings"][0]


def test_the_counts_and_their_limits():
    rows = np.array([[0, 1, 2, -1, 1]] * 17 + [[0, 1, 0.5, 0.1, 1]] * 3 + [[0, *[np.nan] * 4]], float)
    found = tally(rows, 0.01, type="diameter", unit="mm")
    assert (found.trials, found.failed_trials, found.interval.held, found.expanded.held) == (20, 1, 17, 17)
    assert found.p == pytest.approx(stats.binom.cdf(17, 20, 0.95))
    for held in (0, 17, 20):
        assert share_of(held, 20).limits == pytest.approx(stats.binomtest(held, 20).proportion_ci())


def test_with_a_form_model_the_truth_is_the_whole_surfaces():
    """An oval of amplitude a has a roundness of 2a, and the amplitude has a Rayleigh distribution."""
    feature = {"diameter": 20, "sampling": 5, "form": {"harmonics": {2: 1e-3}}}
    found = figures(feature, SIZE | ROUND, count=200)
    assert found[:, 0, 0] == pytest.approx(20, abs=1e-7)
    assert stats.kstest(found[:, 1, 0] / 2e-3, "rayleigh").pvalue > 0.001
    assert np.mean(found[:, 1, 1] / found[:, 1, 0]) < 0.95  # five points miss the peaks


def test_white_form_counts_in_a_zone_but_not_in_a_size():
    found = figures({"points": ring(12), "form": 5e-3}, SIZE | ROUND)
    assert found[:, 0, 0] == pytest.approx(20, abs=1e-9)
    assert found[:, 1, 1] == pytest.approx(found[:, 1, 0], abs=1e-3) and found[:, 1, 0].min() > 4e-3


def test_a_wrong_temperature_shows_in_the_error():
    def at(temperature):
        return {**NOISE, "thermal": {"temperature": temperature, "expansion": 1e-5, "compensated": False}}

    feature = {"points": ring(12, 102), "probe_radius": 2}
    for true, expected in ((None, 0.0), (at(30), 208 * 5e-5)):
        truth, value = figures(feature, SIZE, at(25), true)[:, 0, :2].T
        assert value - truth == pytest.approx(expected, abs=5e-4)


def test_trials_can_be_sent_to_a_worker():
    task = probecast.make_task(
        features={"bore": {"shape": "circle", "points": ring(9), "form": {"harmonics": {3: 1e-3}}}},
        characteristics=ROUND,
        instrument=NOISE,
    )
    trials = Trials.of(task, None, 20, 0)
    here, there = (run_trials(each, Block(1, 2)) for each in (trials, pickle.loads(pickle.dumps(trials))))
    assert np.array_equal(here.figures, there.figures)
