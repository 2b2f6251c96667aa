"""The law of propagation of uncertainty, with a warning wherever a first order does not describe the model.

With the gradients J of the characteristics by the points, and the covariance C of each source's displacements,
the characteristics have the covariance Σ J C Jᵀ. Each source computes its own term without forming C, and the
root of that term's diagonal is its line in the budget.
"""

import math
from dataclasses import replace

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.methods.finding import Finding
from probecast.methods.geometry import with_geometry
from probecast.methods.intervals import NEAR_FLOOR
from probecast.methods.linear.gradients import USABLE, Quantity, aside, differentiate
from probecast.methods.linear.parameters import Parameters, describe, parameters_of
from probecast.methods.measurand import measured_features
from probecast.methods.measured_result import measured_result
from probecast.methods.monte_carlo import correlation_of
from probecast.methods.problem import Problem, build_problem
from probecast.methods.task import Task
from probecast.process_state import single_threaded_blas
from probecast.results.evaluation import EstimateDetails, EvaluationRecord
from probecast.simulation.blocks import Block, Simulation
from probecast.simulation.sampler import NEGLIGIBLE_U
from probecast.simulation.settings import Settings
from probecast.units import result_unit

METHOD = "linear"
# Limits of gradients times points: the most that is held, and the most for the fitted parameters' own.
MAX_GRADIENT_POINTS, _WITH_PARAMETERS = 10**8, 4 * 10**6
# Linearity is checked on this many draws of the errors, or on fewer if they would hold too many points.
_TRIALS, _FEWEST_TRIALS, _TRIAL_POINTS = 64, 2, 10**6
_CURVED = 0.2  # the remainder, as a share of u, that gives a warning; it changes u by 2 %
_USE = "use monte-carlo"
_BIASED = f"noise biases it, as it does every zone and extreme, and a linearisation cannot show that; {_USE}"
# Why a first order may mislead, by the code of the warning.
CAVEATS = {
    "linear-near-zero": "it lies within 4 u of zero, where it folds over and noise biases it upward, "
    "so u and the interval are rough",
    "linear-contact-datums": "its datums touch their highest points, and u holds only while those stay the same, "
    "with no allowance for the bias",
    "linear-no-derivative": "it has no derivative at the measured points, so u is that of a part near by",
    "linear-curved": "it is not linear over the range of the errors, so it may be biased and u rough",
}


def evaluate(task: Task, settings: Settings) -> EvaluationRecord:
    """The measured values, with their first-order uncertainty. Zones and extremes are skipped."""
    with single_threaded_blas():
        problem = build_problem(task, settings.only)
        result = propagate(problem)
        return with_geometry(result, problem) if settings.geometry else result


def propagate(problem: Problem) -> EvaluationRecord:
    """The result for every characteristic that has usable gradients, with the fitted parameters' covariance."""
    model, part = problem.model, problem.model.measured()
    skipped = {
        name: _BIASED
        for name, c in model.characteristics.items()
        if c.rests_on(part) in ("extremes", "fitted centres")
    }
    quantities = {
        name: Quantity(frozenset(measured_features(problem, c.references)), c.values)
        for name, c in model.characteristics.items()
        if name not in skipped
    }
    if not quantities:
        return measured_result(problem, METHOD, {}, skipped, Settings())
    parameters = _parameters(problem, list(quantities.values()))
    # The characteristics' rows come first, and the parameters' follow.
    gradients, missing = differentiate(
        model, [*quantities.values(), *parameters.values()], model.probing.points
    )
    kinked = set()
    for row, (name, quantity) in enumerate(quantities.items()):
        if missing[row] > USABLE:  # perhaps the model has a kink exactly here, so try nearby
            nearby, still_missing = differentiate(model, [quantity], aside(model))
            gradients[row] = nearby[0]
            if still_missing[0] > USABLE:
                skipped[name] = f"its sensitivities to the points cannot be found; {_USE}"
            kinked.add(name)
    by_source = {source.name: source.covariance(gradients) for source in problem.all_sources}
    for source in problem.sources:
        if source.covariance_note is not None:
            problem.messages.note("covariance-estimated", f"{source.name}: {source.covariance_note}")
    covariance = sum(by_source.values(), np.zeros((len(gradients),) * 2))
    rows = {name: row for row, name in enumerate(quantities) if name not in skipped}
    findings = {}
    for name, row in rows.items():
        findings[name] = Finding(
            u=_root(covariance[row, row]),
            budget={source: _root(own[row, row]) for source, own in by_source.items()},
            details=_form_cases(problem, name, gradients[row]),
        )
    chosen = list(rows.values())
    _check(problem, findings, gradients[chosen], kinked)
    of_parameters = slice(len(quantities), None)
    return measured_result(
        problem,
        METHOD,
        findings,
        skipped,
        Settings(),
        correlation=correlation_of(problem, list(rows), covariance[np.ix_(chosen, chosen)]),
        details={"features": describe(parameters, part, covariance[of_parameters, of_parameters])},
    )


def _root(variance: float) -> float:
    """The standard deviation, also of a variance that rounding has made slightly negative."""
    return math.sqrt(max(float(variance), 0.0))


def _parameters(problem: Problem, quantities: list[Quantity]) -> Parameters:
    """The parameters of the features that `quantities` use, or none if their gradients would be too large."""
    probing = problem.model.probing
    if len(quantities) * len(probing.points) > MAX_GRADIENT_POINTS:
        raise InputError(
            f"{len(quantities)} characteristics times {len(probing.points):,} points are more than the linear "
            f"method's limit of {MAX_GRADIENT_POINTS:,}; split the task"
        )
    used = [name for name in probing.surfaces if any(name in quantity.features for quantity in quantities)]
    parameters = parameters_of(problem.model.measured(), used)
    if len(parameters) * len(probing.points) <= _WITH_PARAMETERS:
        return parameters
    problem.messages.note(
        "parameter-covariance-omitted",
        "with so many points, the covariance of the fitted parameters is left out",
    )
    return {}


def _form_cases(problem: Problem, name: str, gradient: Floats) -> EstimateDetails:
    """The form's part of u in the three cases of Takamasu et al. (2008).

    They are: the form taken as white, a fit that is weighted by the form's covariance, and the ordinary fit of
    correlated form, which is the one in the budget.
    """
    if problem.form is None:
        return {}
    variances: dict[str, float] = {}
    for feature in measured_features(problem, problem.model.characteristics[name].references):
        if feature in problem.form.features:
            slopes = problem.form.sensitivities(feature, gradient[None])[0]
            for case, covariance in problem.form.features[feature].cases.items():
                variances[case] = variances.get(case, 0.0) + slopes @ covariance @ slopes
    scale = result_unit(problem.model.characteristics[name].dimension).factor
    return {"form": {case: float(scale) * _root(v) for case, v in variances.items()}} if variances else {}


def _check(problem: Problem, findings: dict[str, Finding], gradients: Floats, kinked: set[str]) -> None:
    """Warn of each characteristic that is not linear within the range of the errors, for the first reason found."""
    model, part = problem.model, problem.model.measured()
    values = dict(zip(model.characteristics, model.values, strict=True))
    remainders = _remainders(problem, list(findings), gradients)
    for (name, finding), remainder in zip(findings.items(), remainders, strict=True):
        characteristic = model.characteristics[name]
        if characteristic.floor is not None and values[name] - characteristic.floor < NEAR_FLOOR * finding.u:
            code = "linear-near-zero"
        elif characteristic.rests_on(part) == "contact datums":
            code = "linear-contact-datums"
        elif name in kinked:
            code = "linear-no-derivative"
        elif finding.u > NEGLIGIBLE_U and not remainder <= _CURVED * finding.u:  # NaN counts as curved
            code = "linear-curved"
        else:
            continue
        problem.messages.warn(code, f"{CAVEATS[code]}; {_USE}", characteristic=name)


def _remainders(problem: Problem, names: list[str], gradients: Floats) -> Floats:
    """For each characteristic F, the rms of F(x + e) - F(x) - g·e over a few fixed draws e of the errors."""
    model, points = problem.model, problem.model.probing.points
    if not names:
        return np.zeros(0)
    # Many points average the errors down, but not their bias, which few draws then show.
    trials = min(_TRIALS, max(_TRIAL_POINTS // len(points), _FEWEST_TRIALS))
    batch = Simulation(model, problem.all_sources, seed=0).displaced(points, Block(index=0, runs=trials))
    values = model.values[[model.column(name) for name in names]]
    chosen = replace(model, characteristics={name: model.characteristics[name] for name in names})
    changes = chosen.evaluate(batch) - values
    predicted = np.tensordot(batch - points, gradients, axes=((1, 2), (1, 2)))
    remainders: Floats = np.sqrt(np.mean((changes - predicted) ** 2, axis=0))
    return remainders
