"""Uncertainty by simulating the measurement (ISO/TS 15530-4, JCGM 101)."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from probecast.arrays import Floats
from probecast.methods.executor import Executor, open_executor
from probecast.methods.form.measurand import measurand
from probecast.methods.form.surfaces import SurfaceSimulation, surface_simulation
from probecast.methods.problem import Problem, pose
from probecast.methods.result import Result
from probecast.methods.sampling import Sample, Sampler
from probecast.methods.settings import Settings
from probecast.methods.simulation import Simulation
from probecast.methods.statement import Finding, state
from probecast.methods.task import Task
from probecast.statistics import bounds
from probecast.tolerancing.characteristic import Bias, Characteristic

# Beyond this share of failed runs, the others no longer stand for the measurement.
MOST_FAILED = 0.025
_BOUND_RUNS, _FEWEST_BUDGET_RUNS, _MOST_BUDGET_RUNS = 2000, 2000, 20_000
# These do not depend on a feature's place, so the conditioned shapes give their exact distribution.
_OF_ONE_SHAPE = ("straightness", "flatness", "roundness", "cylindricity", "sphericity", "diameter", "radius")
DRAWN = (
    "u, the bias and the interval are of surfaces drawn from the form model through the points, and hold as "
    "far as that model does; the value is the points' own"
)


def evaluate(task: Task, settings: Settings) -> Result:
    with open_executor(settings) as executor:
        return simulate(pose(task, settings.only), settings, executor)


def simulate(problem: Problem, settings: Settings, executor: Executor) -> Result:
    simulation = surface_simulation(problem, settings.seed)
    sampler = Sampler(
        simulation or Simulation(problem.model, problem.all_sources, settings.seed),
        executor,
        settings.progress,
    )
    sample = _sample(problem, sampler, settings.runs)
    budget_runs, budget = _budget(sampler, sample) if settings.budget else (0, {})
    bound_runs = cache(lambda: sampler.bounds(sampler.affordable(min(sample.runs, _BOUND_RUNS))))
    findings, skipped, columns = {}, {}, []
    for column, name in enumerate(problem.model.characteristics):
        failed = sample.runs - int(sample.moments.count[column])
        text = f"a fit failed in {failed} of {sample.runs} runs"
        if failed > MOST_FAILED * sample.runs:
            skipped[name] = f"{text}: the points barely determine it, so no U can be given"
            continue
        if failed:
            problem.remarks.warn(f"{name}: {text}; these are left out, so U may be too small")
        own_budget = {source: float(u[column]) for source, u in budget.items()}
        findings[name] = _finding(problem, sampler, column, sample, own_budget, bound_runs)
        columns.append(column)
    return state(
        problem, "monte-carlo", findings, skipped, runs=sample.runs, budget_runs=budget_runs, seed=settings.seed,
        correlation=_correlation(problem, sample, columns),
    )  # fmt: skip


def _sample(problem: Problem, sampler: Sampler, runs: int | None) -> Sample:
    if runs is not None:
        if runs < 200:
            problem.remarks.warn(f"{runs} runs give u to only about {100 / (2 * runs) ** 0.5:.0f} %")
        return sampler.fixed(runs)
    sample, stable = sampler.adaptive()
    if not stable:
        problem.remarks.note(
            f"stopped at {sample.runs} runs, before the second digit of every u was stable; more can be asked for"
        )
    return sample


def _budget(sampler: Sampler, sample: Sample) -> tuple[int, dict[str, Floats]]:
    """The u that each source alone causes, from the same draws as in the first runs."""
    names = [source.name for source in sampler.simulation.sources]
    if len(names) <= 1:
        return sample.runs, dict.fromkeys(names, sample.moments.deviation)
    wanted = min(max(sample.runs // 4, _FEWEST_BUDGET_RUNS), _MOST_BUDGET_RUNS, sample.runs)
    runs = sampler.affordable(wanted)
    return runs, {name: sampler.fixed(runs, name).moments.deviation for name in names}


def _finding(
    problem: Problem,
    sampler: Sampler,
    column: int,
    sample: Sample,
    budget: dict[str, float],
    bound_runs: Callable[[], Floats],
) -> Finding:
    name, characteristic = list(problem.model.characteristics.items())[column]
    simulation, part = sampler.simulation, problem.model.measured()
    missed = simulation.missed if isinstance(simulation, SurfaceSimulation) else {}
    dense = name in missed
    # The runs lie about the measured value, or about that of the expected surface.
    centre = float(simulation.values[column])
    shift, u = centre - float(problem.model.values[column]), float(sample.moments.deviation[column])
    changes = sample.changes[np.isfinite(sample.changes[:, column]), column]
    bias = characteristic.bias(part)
    if bias == "none" and characteristic.floor is not None and centre - characteristic.floor < 4 * u:
        bias = "up"  # an unsigned distance folds over at zero
    errors: Floats | None = None
    details: dict[str, float] = {}
    rerun, noise_share = partial(_rerun, sampler), problem.instrument.noise_share
    if dense:
        errors = bounds.quantiles(-changes)
        exact = characteristic.type in _OF_ONE_SHAPE and part.surface(characteristic.references[0])
        if u > 0 and not exact:
            bound = _bounded(problem, name, bias, changes, u, bound_runs()[:, :, column])
            errors = np.where(bounds.LEVELS < 0.5, np.minimum(errors, bound), np.maximum(errors, bound))
        outward = np.interp(bounds.LEVELS, [0.025, 0.975], [-float(bias != "down"), float(bias != "up")])
        errors = np.sort(errors) + missed[name] * outward - shift
    elif bias != "none" and not problem.instrument.separates_noise:
        pass
    elif (own := characteristic.plausible(part, centre + changes, rerun, noise_share)) is not None:
        errors, details = bounds.quantiles(centre - own[0]), own[1]
    elif bias != "none" and u > 0:
        errors = _bounded(problem, name, bias, changes, u, bound_runs()[:, :, column])
    elif not bounds.looks_normal(changes, u):
        errors = bounds.quantiles(changes)
    about, notes = measurand(problem, name, dense=dense)
    return Finding(
        u=u,
        budget=budget,
        bias=shift + float(sample.moments.mean[column]),
        errors=errors,
        runs=centre + changes,
        u_error=float(sample.moments.deviation_error[column]),
        failed_runs=sample.runs - int(sample.moments.count[column]),
        measurand=about,
        notes=(DRAWN, *notes) if dense else notes,
        details=details,
    )


def _bounded(
    problem: Problem, name: str, bias: Bias, changes: Floats, u: float, bound_runs: Floats
) -> Floats:
    """Quantiles that bound the errors of a biased characteristic, from its stretched and tangent runs."""
    stretched, tangent = (runs[np.isfinite(runs)] for runs in bound_runs)
    if (lost := 1 - min(len(stretched), len(tangent)) / bound_runs.shape[1]) > MOST_FAILED:
        problem.remarks.warn(f"{name}: {lost:.0%} of the interval's runs failed, so it may be too narrow")
    if min(len(stretched), len(tangent)) < 2:
        stretched, tangent = changes * bounds.STRETCH, changes
    wide = bounds.quantiles(bounds.stretched_errors(stretched))
    linear = bounds.quantiles(bounds.tangent_errors(tangent, u))
    return bounds.envelope(linear, None if bias == "down" else wide, None if bias == "up" else wide)


def _rerun(sampler: Sampler, others: Sequence[Characteristic]) -> Floats:
    """(runs, k): the values of further characteristics in the first runs."""
    model = sampler.simulation.model
    values = np.array([other.values(model.measured())[0] for other in others])
    model = replace(model, characteristics={str(i): other for i, other in enumerate(others)}, values=values)
    side = replace(sampler, simulation=Simulation(model, sampler.simulation.sources, sampler.simulation.seed))
    return values + side.fixed(side.affordable(_BOUND_RUNS)).changes


def _correlation(problem: Problem, sample: Sample, columns: list[int]) -> list[list[float]] | None:
    """The user's terms count as independent."""
    changes = sample.changes[:, columns]
    changes = changes[np.isfinite(changes).all(axis=1)]
    if len(changes) < 2 or not columns:
        return None
    names = list(problem.model.characteristics)
    return correlation_of(problem, [names[column] for column in columns], np.atleast_2d(np.cov(changes.T)))


def correlation_of(problem: Problem, names: list[str], covariance: Floats) -> list[list[float]]:
    """The correlation of the named characteristics, once their own terms are added to `covariance`."""
    terms = [sum(term.standard**2 for term in problem.terms[name].values()) for name in names]
    u = np.sqrt(np.diag(covariance) + terms)
    matrix = np.divide(covariance, np.outer(u, u), out=np.zeros_like(covariance), where=np.outer(u, u) > 0)
    np.fill_diagonal(matrix, 1.0)
    return np.clip(matrix, -1, 1).round(6).tolist()
