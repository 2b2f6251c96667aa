"""Uncertainty by simulating the measurement (ISO/TS 15530-4, JCGM 101)."""

from dataclasses import replace

import numpy as np

from probecast.arrays import Floats
from probecast.methods.between_points import correlation_matrix
from probecast.methods.finding import Finding
from probecast.methods.geometry import with_geometry
from probecast.methods.intervals import Intervals
from probecast.methods.measured_result import measured_result
from probecast.methods.problem import Problem, build_problem
from probecast.methods.surface_simulation import surface_simulation
from probecast.methods.task import Task
from probecast.progress import announce, counted
from probecast.results.evaluation import EvaluationRecord
from probecast.simulation.blocks import Simulation
from probecast.simulation.executors import Executor
from probecast.simulation.sampler import MOST_FAILED, Sample, Sampler
from probecast.simulation.settings import Settings
from probecast.simulation.workers import open_executor

# Each source of the budget gets a quarter of the runs, within these limits. They give its u to 1.6 % and 0.5 %.
_FEWEST_BUDGET_RUNS, _MOST_BUDGET_RUNS = 2000, 20_000
_FEW_RUNS = 200  # below this, the Monte Carlo error of u, 1/√(2 runs), exceeds 5 %
DRAWN = (
    "u, the bias and the interval are of surfaces drawn from the form model through the points, and hold as "
    "far as that model does; the value is the points' own"
)


def evaluate(task: Task, settings: Settings) -> EvaluationRecord:
    """The measured values, with the uncertainty that the spread of simulated measurements gives."""
    with open_executor(settings) as executor:
        problem = build_problem(task, settings.only)
        result = simulate(problem, settings, executor)
        return with_geometry(result, problem) if settings.geometry else result


def simulate(problem: Problem, settings: Settings, executor: Executor) -> EvaluationRecord:
    """Run the simulation and its budget. A characteristic whose fits fail too often is skipped, with the reason."""
    simulation = surface_simulation(problem, settings.seed)
    if settings.progress is not None:  # a study's inner simulations have none
        announce("Simulating")
    sampler = Sampler(
        simulation or Simulation(problem.model, problem.all_sources, settings.seed),
        executor,
        settings.progress,
    )
    sample = _sample(problem, sampler, settings.runs)
    budget_runs, budget = _budget(sampler, sample) if settings.budget else (0, {})
    intervals = Intervals(problem, sampler, sample)
    findings, skipped, columns = {}, {}, []
    for column, name in enumerate(counted("Intervals", problem.model.characteristics)):
        failed = sample.runs - int(sample.moments.count[column])
        text = f"a fit failed in {failed} of {sample.runs} runs"
        if failed > MOST_FAILED * sample.runs:
            skipped[name] = f"{text}: the points barely determine it, so no U can be given"
            continue
        if failed:
            problem.messages.warn(
                "runs-failed", f"{text}; these are left out, so U may be too small", characteristic=name
            )
        own_budget = {source: float(u[column]) for source, u in budget.items()}
        findings[name] = replace(_finding(intervals, column, name, own_budget), keep_runs=settings.keep_runs)
        columns.append(column)
    return measured_result(
        problem,
        "monte-carlo",
        findings,
        skipped,
        settings,
        runs=sample.runs,
        budget_runs=budget_runs,
        seed=settings.seed,
        correlation=_correlation(problem, sample, columns),
    )


def _sample(problem: Problem, sampler: Sampler, runs: int | None) -> Sample:
    """`runs` runs, or as many as it takes for the figures to be stable."""
    if runs is not None:
        if runs < _FEW_RUNS:
            problem.messages.warn(
                "few-runs", f"{runs} runs give u to only about {100 / (2 * runs) ** 0.5:.0f} %"
            )
        part = problem.model.measured()
        biased = any(item.bias(part) != "none" for item in problem.model.characteristics.values())
        if biased and problem.instrument.separates_noise:
            return sampler.with_bounds(runs)
        return sampler.fixed(runs)
    sample, stable = sampler.adaptive()
    if not stable:
        problem.messages.note(
            "runs-not-converged",
            f"stopped at {sample.runs} runs, before the second digit of every u was stable; more can be asked for",
        )
    return sample


def _budget(sampler: Sampler, sample: Sample) -> tuple[int, dict[str, Floats]]:
    """The budget's number of runs, and the u (m,) that each source alone causes, from the first runs' draws."""
    names = [source.name for source in sampler.simulation.sources]
    if len(names) <= 1:
        return sample.runs, dict.fromkeys(names, sample.moments.deviation)
    wanted = min(max(sample.runs // 4, _FEWEST_BUDGET_RUNS), _MOST_BUDGET_RUNS, sample.runs)
    runs = sampler.affordable(wanted)
    return runs, {name: sampler.fixed(runs, name).moments.deviation for name in names}


def _finding(intervals: Intervals, column: int, name: str, budget: dict[str, float]) -> Finding:
    problem, sample = intervals.problem, intervals.sample
    dense = name in intervals.dense
    # The runs lie about the measured value, or about that of the expected surface.
    centre = float(intervals.sampler.simulation.values[column])
    offset = centre - float(problem.model.values[column])
    changes = sample.changes[np.isfinite(sample.changes[:, column]), column]
    errors, details = intervals.errors(column, name, changes)
    return Finding(
        u=float(sample.moments.deviation[column]),
        budget=budget,
        bias=offset + float(sample.moments.mean[column]),
        errors=errors,
        runs=centre + changes,
        u_error=float(sample.moments.deviation_error[column]),
        failed_runs=sample.runs - int(sample.moments.count[column]),
        drawn_surfaces=dense,
        notes=(DRAWN,) if dense else (),
        details=details,
    )


def _correlation(problem: Problem, sample: Sample, columns: list[int]) -> list[list[float]] | None:
    """The correlation matrix of these characteristics, from the runs in which none of them failed."""
    changes = sample.changes[:, columns]
    changes = changes[np.isfinite(changes).all(axis=1)]
    if len(changes) < 2 or not columns:
        return None
    names = list(problem.model.characteristics)
    return correlation_of(problem, [names[column] for column in columns], np.atleast_2d(np.cov(changes.T)))


def correlation_of(problem: Problem, names: list[str], covariance: Floats) -> list[list[float]]:
    """The correlation of the named characteristics. Their own terms add to `covariance`, as independent ones."""
    terms = [sum(term.standard**2 for term in problem.terms[name].values()) for name in names]
    return correlation_matrix(covariance + np.diag(terms))
