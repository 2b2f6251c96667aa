"""The computer-aided test (ISO/TS 15530-4): how often the stated interval holds a known truth.

If the intervals are right, the number that hold the truth is binomial with a chance of 95 %. A characteristic
fails if so few hits are improbable. The level is divided among the characteristics (Bonferroni).
"""

from collections.abc import Mapping

import numpy as np
from scipy.special import bdtr, betaincinv

from probecast.arrays import Floats
from probecast.instruments.instrument import Instrument
from probecast.messages import Message, note, warning
from probecast.methods.task import Task
from probecast.methods.unknown_forms import without_inference
from probecast.results.validation import Coverage, Share, SimulationRecord
from probecast.simulation.executors import Executor
from probecast.simulation.sampler import MOST_FAILED
from probecast.simulation.settings import Settings, check_whole
from probecast.studies.validation.trials import FIGURES, Trials, run_trials
from probecast.units import result_unit

COVERAGE = 0.95
LEVEL = 0.01  # the chance that intervals which are all right are rejected
FEWEST_TRIALS, MOST_TRIALS, MOST_FIGURES = 10, 100_000, 20_000_000
DEFAULT_TRIALS, DEFAULT_RUNS = 400, 400
_ENOUGH_TRIALS = 200  # they give the coverage to 1.5 %
_ROUNDING = 1e-11  # a truth this close to an interval counts as held


def validate(
    task: Task, count: int, settings: Settings, executor: Executor, true_instrument: Instrument | None = None
) -> SimulationRecord:
    """The coverage of each characteristic's interval in `count` simulated measurements of known parts.

    `settings` gives the runs of each trial, the seed and the progress. The errors are drawn from
    `true_instrument`, or without one from the instrument that the task assumes.
    """
    most = min(MOST_TRIALS, MOST_FIGURES // (len(FIGURES) * len(task.characteristics)))
    check_whole("trials", count, FEWEST_TRIALS, most)
    trials = Trials.of(task, true_instrument, settings.runs or DEFAULT_RUNS, settings.seed)
    figures, failures, done = [], list[str](), 0
    for outcomes in executor.map(run_trials, trials, trials.blocks(count)):
        figures.append(outcomes.figures)
        failures += outcomes.failures[:1]
        done += len(outcomes.figures)
        if settings.progress is not None:
            settings.progress("Trials", done, count)
    model = trials.problem.model
    columns = np.concatenate(figures).swapaxes(0, 1)
    found = {
        name: tally(own, LEVEL / len(columns), type=item.type, unit=result_unit(item.dimension).symbol)
        for (name, item), own in zip(model.characteristics.items(), columns, strict=True)
    }
    said = (*trials.problem.instrument.standing(), *task.messages)
    return SimulationRecord(
        passed=all(each.passed for each in found.values()),
        task_unit=task.shown_unit,
        trials=count,
        runs=trials.runs,
        seed=settings.seed,
        characteristics=found,
        skipped={**task.skipped, **model.skipped},
        messages=(
            *(message for message in said if message.severity == "warning"),
            *_warnings(found, count, failures),
            *_notes(trials, same=true_instrument is None),
            *_note_on_inference(task),
        ),
        inputs=task.inputs,
    )


def share_of(held: int, count: int) -> Share:
    """The share of trials that held the truth, with its exact 95 % confidence limits (Clopper and Pearson)."""
    low = betaincinv(held, count - held + 1, 0.025) if held else 0.0
    high = betaincinv(held + 1, count - held, 0.975) if held < count else 1.0
    return Share(held=held, coverage=held / count if count else None, limits=(float(low), float(high)))


def tally(figures: Floats, level: float, **labels: str) -> Coverage:
    """One characteristic's coverage and its verdict at `level`, from its FIGURES (trials, 5)."""
    truth, value, expanded, low, high = figures[np.isfinite(figures).all(axis=1)].T
    count, failed = len(truth), len(figures) - len(truth)
    held = int(np.sum((low - _ROUNDING <= truth) & (truth <= high + _ROUNDING)))
    p = float(bdtr(held, count, COVERAGE)) if count else 0.0
    means = {"mean_error": value - truth, "mean_U": expanded, "mean_width": high - low} if count else {}
    return Coverage.model_validate(
        {
            **labels,
            **{key: float(sample.mean()) for key, sample in means.items()},
            "trials": count,
            "failed_trials": failed,
            "interval": share_of(held, count),
            "expanded": share_of(int(np.sum(np.abs(value - truth) <= expanded + _ROUNDING)), count),
            "p": p,
            "passed": p >= level and failed <= MOST_FAILED * len(figures),
        }
    )


def _warnings(found: Mapping[str, Coverage], count: int, failures: list[str]) -> list[Message]:
    warnings = []
    if failed := {name: each.failed_trials for name, each in found.items() if each.failed_trials}:
        listed = ", ".join(f"{name} in {number}" for name, number in failed.items())
        warnings.append(
            warning(
                "trials-failed",
                f"of {count} trials, there was no result for {listed}. The first reason: {failures[0]}",
            )
        )
    short = [
        name
        for name, each in found.items()
        if each.passed and bdtr(each.expanded.held, each.trials, COVERAGE) < LEVEL / len(found)
    ]
    if short:
        warnings.append(
            warning(
                "coverage-too-low",
                f"y ± U holds the truth less often than 95 % for {', '.join(short)}; use the interval",
            )
        )
    if count < _ENOUGH_TRIALS:
        warnings.append(
            warning(
                "few-trials",
                f"{count} trials can show only a gross fault in U; take {_ENOUGH_TRIALS} or more",
            )
        )
    return warnings


def _note_on_inference(task: Task) -> list[Message]:
    if not (inferred := without_inference(task)[1]):
        return []
    text = (
        f"the results on {', '.join(map(repr, inferred))} are validated for the probed points, "
        "since no true surface can be drawn for an unknown form"
    )
    return [note("inferred-form-not-validated", text)]


def _notes(trials: Trials, *, same: bool) -> tuple[Message, ...]:
    drawn = trials.parts.surfaces
    fixed = [name for name in trials.problem.model.probing.surfaces if name not in drawn]
    notes = []
    if drawn:
        notes.append(note("true-form-drawn", f"each trial draws a new form for {', '.join(drawn)}"))
    if fixed:
        notes.append(
            note("true-part-as-probed", f"the points of {', '.join(fixed)} are taken as the true part")
        )
    if not trials.problem.instrument.separates_noise:
        notes.append(
            note(
                "variogram-drawn-as-noise",
                "the variogram is a single scan's, and all of it is drawn as noise here. "
                "The intervals of forms and height parameters take no noise off, so expect them to fail",
            )
        )
    if same:
        notes.append(
            note(
                "true-instrument-assumed",
                "the true instrument is the assumed one, so this tests the computation, "
                "not the model of a real machine",
            )
        )
    return tuple(notes)
