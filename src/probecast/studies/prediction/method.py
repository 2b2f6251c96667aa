"""The uncertainty before measuring: the expected U, and the largest u of many artefacts (Kok et al. 2022).

If n artefacts and a real part come from the same population, each of the n + 1 is equally likely to have the
largest u. So the real part exceeds the prediction with a chance of 1/(n + 1).
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import get_args

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError, argument, located, unknown
from probecast.messages import merged
from probecast.methods.finding import Finding
from probecast.methods.measurand import measurand
from probecast.methods.problem import Problem
from probecast.methods.statement import build_result
from probecast.methods.surface_simulation import SurfaceSimulation
from probecast.methods.task import Task
from probecast.progress import reporting_to
from probecast.results.expected import Definition
from probecast.results.header import changed, with_messages
from probecast.results.prediction import PredictionRecord, Procedure
from probecast.simulation.executors import Executor
from probecast.simulation.settings import Settings, check_whole
from probecast.simulation.workers import open_executor
from probecast.studies.expected import expected_uncertainties
from probecast.studies.perfect_task import build_true_problem, perfect_task
from probecast.studies.prediction.artefacts import (
    PERFECT,
    ArtefactFigures,
    ArtefactGroup,
    Artefacts,
    KeptRange,
    PredictionSetup,
    run_group,
)
from probecast.studies.prediction.forecasts import (
    FEWEST_KEPT,
    as_expected,
    forecast,
    none_kept,
    warn_of_artefacts,
    warnings_on_expected,
)
from probecast.studies.prediction.inferring import stated_uncertainties
from probecast.studies.stating import hidden_form_warnings, study_fields
from probecast.units import quantity

MAX_ARTEFACTS, MAX_VALUES = 100_000, 10_000_000  # the latter is artefacts times characteristics
_FEWEST_RUNS = 200  # they give u to 5 %
# By default: artefacts times runs times points and dense samples, and the bounds of the first two.
_WORK, _ARTEFACTS, _RUNS = 10**8, (FEWEST_KEPT, 1000), (_FEWEST_RUNS, 4000)
_LESS_WORK, _FEWER_RUNS = _WORK // 2, (100, 4000)  # where U does not rest on the artefacts
_FIRST_TRIES = 4  # artefacts that must fail before the task itself counts as at fault
_BUDGET_RUNS = 2000
# Large groups share more errors. Small ones save memory, and there must be enough to keep the workers busy.
_MOST_IN_GROUP, _GROUP_POINTS, _FEWEST_GROUPS, _BUDGET_GROUPS = 25, 10**6, 8, 2
_GROUP_WORK = 3 * 10**7  # runs times points: about a second, after which progress is due


def predict(
    task: Task,
    settings: Settings,
    artefacts: int | None = None,
    keep: Sequence[float | str] | None = None,
    keep_by: str | None = None,
    procedure: Procedure = "measured",
    definition: Definition = "expected",
) -> PredictionRecord:
    """Each characteristic's expected U, and its largest u among `artefacts` parts that are drawn from the form models.

    With `keep`, only artefacts whose true value lies in that range count. `keep_by` names the one
    characteristic whose value decides this for all. `definition` says which of the two the key `U` holds.
    """
    check_whole("artefacts", artefacts, 1, MAX_ARTEFACTS)
    if procedure not in get_args(Procedure):
        with located(argument("procedure")):
            raise unknown("procedure", str(procedure), get_args(Procedure))
    with located(task.path), reporting_to(settings.progress), open_executor(settings) as executor:
        task = perfect_task(task)
        drawn = Artefacts.of(task, settings.seed)
        problem = _first_problem(task, drawn, settings.only)
        with located(argument("keep")):
            setup = PredictionSetup(
                problem, drawn, _kept_range(problem, keep, keep_by), procedure, definition
            )
        if procedure == "paper":
            problem.messages.note(
                "paper-procedure",
                "the runs are about each artefact's true points, as in Kok et al. (2022); where the form is below "
                "the instrument's errors, a real measurement can have a larger u than is predicted",
            )
        runs, artefacts = _effort(len(setup.first.points), settings.runs, artefacts, definition)
        if artefacts * len(problem.model.values) > MAX_VALUES:
            raise InputError(f"artefacts times characteristics are more than the limit of {MAX_VALUES:,}")
        runner = _Runner(setup, executor, settings)
        found = runner.run("Artefacts", [PERFECT, *range(artefacts)], runs)
        prediction = _prediction(task, runner, perfect=found[:1], found=found[1:], runs=runs)
        kept = None if keep is None else setup.keep.mask
        stated = stated_uncertainties(task, problem.model.characteristics, settings, executor)
        expected, faults = expected_uncertainties(
            task, problem, (drawn.parts, drawn.places), settings, executor, stated, kept
        )
    forecasts = prediction.characteristics
    prediction = with_messages(
        prediction,
        last=merged([*warnings_on_expected(forecasts, expected, faults), *hidden_form_warnings(expected)]),
    )
    if definition == "expected":
        forecasts = {name: as_expected(each, expected.get(name)) for name, each in forecasts.items()}
    expected = {name: expected[name] for name in forecasts if name in expected}
    return changed(prediction, expected=expected, characteristics=forecasts)


def _first_problem(task: Task, drawn: Artefacts, only: tuple[str, ...]) -> Problem:
    """The problem of the first artefact that can be evaluated. Those that cannot are counted later."""
    for number in range(_FIRST_TRIES - 1):
        with suppress(InputError):
            return build_true_problem(task, drawn.points(number), only)
    return build_true_problem(task, drawn.points(_FIRST_TRIES - 1), only)


def _effort(points: int, runs: int | None, artefacts: int | None, definition: Definition) -> tuple[int, int]:
    """The runs and the artefacts. By default they are round numbers that share the work about 4 to 1."""
    work, bounds = (_LESS_WORK, _FEWER_RUNS) if definition == "expected" else (_WORK, _RUNS)
    evaluations = work / points
    runs = runs or int(np.clip(round(2 * math.sqrt(evaluations), -2), *bounds))
    one_digit = float(f"{evaluations / runs:.1g}")
    return runs, artefacts or int(np.clip(one_digit, *_ARTEFACTS))


def _kept_range(problem: Problem, ends: Sequence[float | str] | None, by: str | None) -> KeptRange:
    """The range `ends`, read in the dimension of each characteristic."""
    characteristics = problem.model.characteristics
    low, high = np.full(len(characteristics), -np.inf), np.full(len(characteristics), np.inf)
    if ends is None:
        if by is not None:
            raise InputError(f"a characteristic to keep by ({by}) needs the range to keep")
        return KeptRange(low, high)
    if isinstance(ends, str) or len(ends) != 2:
        raise InputError("expected the lowest and the highest value")
    if by is not None and by not in characteristics:
        raise unknown("characteristic", by, characteristics)
    faults = {}
    for column, (name, each) in enumerate(characteristics.items()):
        try:
            low[column], high[column] = (quantity(end, each.dimension, problem.task.units) for end in ends)
        except InputError as error:
            faults[name] = error
    if by in faults or len(faults) == len(characteristics):
        raise faults[by or next(iter(faults))]
    if (low >= high).any():
        raise InputError("the lower end must come first, and lie below the upper")
    if faults and by is None:
        problem.messages.note(
            "keep-not-applied", f"the range to keep is not in the unit of {', '.join(faults)}, which keep all"
        )
    return KeptRange(low, high, None if by is None else problem.model.column(by))


@dataclass(frozen=True)
class _Runner:
    """Hands groups of artefacts to the workers."""

    setup: PredictionSetup
    executor: Executor
    settings: Settings

    def run(
        self,
        label: str,
        numbers: Sequence[int],
        runs: int,
        source: str | None = None,
        wanted: Mapping[int, Sequence[str]] | None = None,
    ) -> ArtefactFigures:
        """The figures of these artefacts. The groups do not depend on the workers, so neither does rounding."""
        fitting = min(_GROUP_POINTS, _GROUP_WORK // runs) // len(self.setup.first.points)
        size = max(
            1, min(_MOST_IN_GROUP, fitting, len(numbers) // (_BUDGET_GROUPS if source else _FEWEST_GROUPS))
        )
        starts = range(0, len(numbers), size)
        groups = (
            ArtefactGroup(tuple(numbers[start : start + size]), runs, source, wanted) for start in starts
        )
        found = []
        for figures in self.executor.map(run_group, self.setup, groups):
            found.append(figures)
            if self.settings.progress is not None:
                self.settings.progress(label, min(size * len(found), len(numbers)), len(numbers))
        return ArtefactFigures.joined(found)

    def budgets(self, worst: dict[int, int], u: Floats, runs: int) -> dict[int, dict[str, float]]:
        """For each column, the u that each source alone causes on its `worst` artefact."""
        if not self.settings.budget or self.setup.definition == "expected":
            return {}
        sources, numbers = [source.name for source in self.setup.first.sources], sorted(set(worst.values()))
        if len(sources) == 1:
            return {column: {sources[0]: float(u[number, column])} for column, number in worst.items()}
        budgets: dict[int, dict[str, float]] = {column: {} for column in worst}
        names = list(self.setup.problem.model.characteristics)
        wanted = {
            number: [names[column] for column in sorted(worst) if worst[column] == number]
            for number in numbers
        }
        for source in sources:
            alone = self.run(f"Budget: {source}", numbers, min(runs, _BUDGET_RUNS), source, wanted).u
            for column, number in worst.items():
                if math.isfinite(size := alone[numbers.index(number), column]):
                    budgets[column][source] = size
        return budgets


def _prediction(
    task: Task, runner: _Runner, *, perfect: ArtefactFigures, found: ArtefactFigures, runs: int
) -> PredictionRecord:
    """The result without its expected U, from the figures of the perfect part and those `found` for the artefacts."""
    setup, problem = runner.setup, runner.setup.problem
    names = list(problem.model.characteristics)
    wanted = setup.keep.mask(found.values)
    kept = wanted & np.isfinite(found.u)
    if not wanted.any() and np.isfinite(found.values).any():
        columns = range(len(names)) if setup.keep.by is None else [setup.keep.by]
        raise InputError("; ".join(none_kept(setup, found.values, column) for column in columns))
    worst = {
        column: int(np.argmax(np.where(kept[:, column], found.u[:, column], -1)))
        for column in range(len(names))
        if kept[:, column].any()
    }
    budgets, findings, skipped = runner.budgets(worst, found.u, runs), {}, {}
    if runs < _FEWEST_RUNS and runner.settings.runs:
        problem.messages.warn("few-runs", f"{runs} runs give u to only about {100 / (2 * runs) ** 0.5:.0f} %")
    for column, name in enumerate(names):
        if column not in worst and (wanted[:, column].any() or np.isnan(found.values[:, column]).all()):
            skipped[name] = "its fits fail on every artefact: the points barely determine it"
            continue
        warn_of_artefacts(setup, name, perfect, found, wanted=wanted[:, column], kept=kept[:, column])
        dense = isinstance(setup.first, SurfaceSimulation) and name in setup.first.dense.characteristics
        about, notes = measurand(problem, name, dense=dense)
        row = worst.get(column)
        findings[name] = Finding(
            u=1.0 if row is None else float(found.u[row, column]),  # with none kept, no u is reported
            u_error=None if row is None else float(found.u_error[row, column]),
            budget=budgets.get(column, {}),
            measurand=about,
            notes=notes,
        )
    result = build_result(problem, "predict", findings, skipped, runs=runs, seed=setup.artefacts.seed)
    forecasts = {
        name: forecast(problem, name, estimate, perfect, found, kept=kept[:, names.index(name)])
        for name, estimate in result.characteristics.items()
    }
    return PredictionRecord(
        **study_fields(task, result, result.sources),
        U_definition=setup.definition,
        only=result.only,
        artefacts=len(found.values),
        procedure=setup.procedure,
        characteristics=forecasts,
    )
