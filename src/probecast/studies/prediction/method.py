"""Evaluate many artefacts, and state the largest u."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from probecast.arrays import Floats, Mask
from probecast.errors import InputError, argument, located, unknown
from probecast.methods.measurand import measurand
from probecast.methods.problem import Problem
from probecast.methods.statement import Finding, build_result
from probecast.methods.surface_simulation import SurfaceSimulation
from probecast.methods.task import Task
from probecast.results.evaluation import Estimate, Result
from probecast.results.prediction import Forecast, Prediction, StudyHeader
from probecast.simulation.executors import Executor
from probecast.simulation.settings import Settings, check_whole
from probecast.simulation.workers import open_executor
from probecast.studies.prediction.artefacts import Artefacts
from probecast.studies.prediction.perfect import build_true_problem, perfect_task
from probecast.studies.prediction.runs import PERFECT, Group, Keep, Outcome, Study, run_group
from probecast.units import quantity, result_unit

MAX_ARTEFACTS, MAX_VALUES = 100_000, 10_000_000  # the latter is artefacts times characteristics
FEWEST_KEPT = 19  # the largest of fewer is exceeded by more than 5 % of parts
# By default: artefacts times runs times points, and the bounds of the first two.
_WORK, _ARTEFACTS, _RUNS = 10**8, (FEWEST_KEPT, 1000), (200, 4000)
_FIRST_TRIES = 4
_BUDGET_RUNS, _MOST_IN_GROUP, _GROUP_POINTS = 2000, 25, 10**6


def predict(
    task: Task,
    settings: Settings,
    artefacts: int | None = None,
    keep: Sequence[float | str] | None = None,
    keep_by: str | None = None,
) -> Prediction:
    check_whole("artefacts", artefacts, 1, MAX_ARTEFACTS)
    with located(task.path), open_executor(settings) as executor:
        task = perfect_task(task)
        drawn = Artefacts.of(task, settings.seed)
        problem = _first_problem(task, drawn, settings.only)
        with located(argument("keep")):
            study = Study(problem, drawn, _keep(problem, keep, keep_by))
        runs, artefacts = _effort(len(study.first.points), settings.runs, artefacts)
        if artefacts * len(problem.model.values) > MAX_VALUES:
            raise InputError(f"artefacts times characteristics are more than the limit of {MAX_VALUES:,}")
        runner = _Runner(study, executor, settings)
        return _prediction(runner, runner.run("Artefacts", [PERFECT, *range(artefacts)], runs), runs)


def _first_problem(task: Task, drawn: Artefacts, only: tuple[str, ...]) -> Problem:
    """That of the first artefact that can be evaluated. One that cannot is counted later, like any other."""
    for number in range(_FIRST_TRIES - 1):
        with suppress(InputError):
            return build_true_problem(task, drawn.points(number), only)
    return build_true_problem(task, drawn.points(_FIRST_TRIES - 1), only)


def _effort(points: int, runs: int | None, artefacts: int | None) -> tuple[int, int]:
    share = _WORK / points
    runs = runs or int(np.clip(round(2 * math.sqrt(share), -2), *_RUNS))
    return runs, artefacts or int(np.clip(float(f"{share / runs:.1g}"), *_ARTEFACTS))


def _keep(problem: Problem, ends: Sequence[float | str] | None, by: str | None) -> Keep:
    characteristics = problem.model.characteristics
    low, high = np.full(len(characteristics), -np.inf), np.full(len(characteristics), np.inf)
    if ends is None:
        if by is not None:
            raise InputError(f"a characteristic to keep by ({by}) needs the range to keep")
        return Keep(low, high)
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
            "keep-range-unit", f"the range to keep is not in the unit of {', '.join(faults)}, which keep all"
        )
    return Keep(low, high, None if by is None else list(characteristics).index(by))


@dataclass(frozen=True)
class _Runner:
    study: Study
    executor: Executor
    settings: Settings

    def run(self, label: str, numbers: Sequence[int], runs: int, source: str | None = None) -> Outcome:
        """The groups do not depend on the workers, so neither does the rounding."""
        size = max(1, min(_MOST_IN_GROUP, _GROUP_POINTS // len(self.study.first.points), len(numbers) // 8))
        groups = (Group(tuple(numbers[i : i + size]), runs, source) for i in range(0, len(numbers), size))
        outcomes = []
        for outcome in self.executor.map(run_group, self.study, groups):
            outcomes.append(astuple(outcome))
            if self.settings.progress is not None:
                self.settings.progress(label, min(size * len(outcomes), len(numbers)), len(numbers))
        return Outcome(*map(np.concatenate, zip(*outcomes, strict=True)))

    def budgets(self, worst: dict[int, int], u: Floats, runs: int) -> dict[int, dict[str, float]]:
        """For each column, the u that each source alone causes on its `worst` artefact."""
        sources, numbers = [source.name for source in self.study.first.sources], sorted(set(worst.values()))
        if len(sources) == 1 or not self.settings.budget:
            alone = sources if self.settings.budget else []
            return {column: dict.fromkeys(alone, float(u[row, column])) for column, row in worst.items()}
        each = {s: self.run(f"Budget: {s}", numbers, min(runs, _BUDGET_RUNS), s).u for s in sources}
        return {
            column: {s: size for s in sources if math.isfinite(size := each[s][numbers.index(row), column])}
            for column, row in worst.items()
        }


def _prediction(runner: _Runner, found: Outcome, runs: int) -> Prediction:
    study, problem = runner.study, runner.study.problem
    values, u, names = found.values[1:], found.u[1:], list(problem.model.characteristics)
    wanted = study.keep.mask(values)
    kept = wanted & np.isfinite(u)
    if not wanted.any() and np.isfinite(values).any():
        columns = range(len(names)) if study.keep.by is None else [study.keep.by]
        raise InputError("; ".join(_none_kept(study, values, column) for column in columns))
    worst = {
        c: int(np.argmax(np.where(kept[:, c], u[:, c], -1))) for c in range(len(names)) if kept[:, c].any()
    }
    budgets, findings, skipped = runner.budgets(worst, u, runs), {}, {}
    if runs < 200:
        problem.messages.warn("few-runs", f"{runs} runs give u to only about {100 / (2 * runs) ** 0.5:.0f} %")
    for column, name in enumerate(names):
        if column not in worst and (wanted[:, column].any() or np.isnan(values[:, column]).all()):
            skipped[name] = "its fits fail on every artefact: the points barely determine it"
            continue
        _warn(study, found, column, wanted[:, column], kept[:, column])
        dense = isinstance(study.first, SurfaceSimulation) and name in study.first.dense.characteristics
        about, notes = measurand(problem, name, dense=dense)
        row = worst.get(column)
        findings[name] = Finding(
            u=1.0 if row is None else float(u[row, column]), budget=budgets.get(column, {}), measurand=about,
            u_error=None if row is None else float(found.u_error[1 + row, column]), notes=notes,
        )  # fmt: skip
    result = build_result(problem, "predict", findings, skipped, runs=runs, seed=study.artefacts.seed)
    forecasts = {
        name: _forecast(problem, name, estimate, found, kept[:, names.index(name)])
        for name, estimate in result.characteristics.items()
    }
    return Prediction(
        **shared_fields(result), only=result.only, artefacts=len(values), characteristics=forecasts
    )


def shared_fields(result: Result) -> dict[str, Any]:
    return {key: getattr(result, key) for key in StudyHeader.model_fields if key != "command"}


def _none_kept(study: Study, values: Floats, column: int) -> str:
    name, characteristic = list(study.problem.model.characteristics.items())[column]
    scale = result_unit(characteristic.dimension).factor
    unit = {"length": " mm", "angle": "°"}.get(characteristic.dimension, "")
    seen = values[np.isfinite(values[:, column]), column] * scale
    if not len(seen):
        return f"{name}: no artefact could be evaluated"
    low, high = study.keep.low[column] * scale, study.keep.high[column] * scale
    return (
        f"{name}: no artefact is kept, since none of {len(values)} has a value from {low:.7g} to {high:.7g}{unit}; "
        f"the range that was seen is {seen.min():.7g} to {seen.max():.7g}{unit}"
    )


def _warn(study: Study, found: Outcome, column: int, wanted: Mask, kept: Mask) -> None:
    messages, name = study.problem.messages, list(study.problem.model.characteristics)[column]
    values, count = found.values[1:], int(kept.sum())
    if lost := int(np.isnan(values[:, column]).sum() + (wanted & ~kept).sum()):
        messages.warn(
            "artefacts-failed",
            f"{lost} artefacts could not be evaluated and are left out, so u may be too small",
            characteristic=name,
        )
    if failed := int(found.failed_runs[1:][kept, column].sum()):
        messages.warn(
            "runs-failed",
            f"a fit failed in {failed} runs; these are left out, so u may be too small",
            characteristic=name,
        )
    largest, error = (each[1:][kept, column].max(initial=0) for each in (found.u, found.u_error))
    if count and found.u[0, column] > 1.05 * largest + 3 * error + 1e-11:
        messages.warn(
            "perfect-shape-worse",
            "the perfect shape has the larger u, so a part with less form may exceed the prediction",
            characteristic=name,
        )
    if not count:
        messages.warn(
            "none-kept",
            f"{_none_kept(study, values, column)}. Name the characteristic to keep by with `keep_by`",
            subject=f"characteristics.{name}",
        )
    elif count < FEWEST_KEPT:
        messages.warn(
            "few-kept",
            f"with {count} artefact{'s' * (count > 1)} kept, a part exceeds the prediction with a chance "
            f"of 1 in {count + 1}; draw more",
            characteristic=name,
        )


def _forecast(problem: Problem, name: str, estimate: Estimate, found: Outcome, kept: Mask) -> Forecast:
    column = problem.model.column(name)
    scale = result_unit(problem.model.characteristics[name].dimension).factor
    terms = math.hypot(*(term.standard for term in problem.terms[name].values()))
    values, u = scale * found.values[1:, column], scale * np.hypot(found.u[:, column], terms)
    seen = float(np.nanmin(values)), float(np.nanmax(values))
    fields: dict[str, Any] = {
        **estimate.model_dump(include={"type", "description", "unit", "measurand", "k", "notes"}),
        "u_nominal": float(u[0]) if np.isfinite(u[0]) else None,
        "bias_nominal": scale * float(found.bias[0, column]) if np.isfinite(u[0]) else None,
        "seen_range": seen,
        "kept": int(kept.sum()),
    }
    if not kept.any():
        return Forecast(**fields, value_range=seen)
    values, u, bias = values[kept], u[1:][kept], scale * found.bias[1:][kept, column]
    return Forecast(
        **fields, u=estimate.u, U=estimate.U, u_error=estimate.u_error, u_median=float(np.median(u)),
        u_range=(min(float(u.min()), estimate.u), estimate.u), value_range=(values.min(), values.max()),
        bias=bias[np.argmax(np.abs(bias))],
        exceedance=1 / (len(u) + 1), budget=estimate.budget, values=values.tolist(), uncertainties=u.tolist(),
    )  # fmt: skip
