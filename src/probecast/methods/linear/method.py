"""From the gradients to the result, with a warning wherever a straight line is not the model."""

from dataclasses import replace

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.methods.geometry import with_geometry
from probecast.methods.linear.gradients import USABLE, Quantity, aside, differentiate
from probecast.methods.linear.parameters import Parameters, describe, parameters_of
from probecast.methods.measurand import measurand, measured_features
from probecast.methods.monte_carlo import correlation_of
from probecast.methods.problem import Problem, build_problem
from probecast.methods.statement import Finding, build_result
from probecast.methods.task import Task
from probecast.process_state import single_threaded_blas
from probecast.results.evaluation import EstimateDetails, Result
from probecast.simulation.blocks import Block, Simulation
from probecast.simulation.settings import Settings
from probecast.units import result_unit

METHOD = "linear"
# Gradients times points: the most that is held, and up to which the parameters' gradients are added.
MAX_GRADIENT_POINTS, _WITH_PARAMETERS = 10**8, 4 * 10**6
_TRIALS, _FEWEST_TRIALS, _TRIAL_POINTS = 64, 2, 10**6
_CURVED = 0.2  # of u; a remainder of this size changes u by 2 %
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


def evaluate(task: Task, settings: Settings) -> Result:
    with single_threaded_blas():
        problem = build_problem(task, settings.only)
        result = propagate(problem)
        return with_geometry(result, problem) if settings.geometry else result


def propagate(problem: Problem) -> Result:
    model, part = problem.model, problem.model.measured()
    skipped = {name: _BIASED for name, c in model.characteristics.items() if c.rests_on(part) == "extremes"}
    quantities = {
        name: Quantity(frozenset(measured_features(problem, c.references)), c.values)
        for name, c in model.characteristics.items()
        if name not in skipped
    }
    if not quantities:
        return build_result(problem, METHOD, {}, skipped)
    parameters = _parameters(problem, list(quantities.values()))
    gradients, shares = differentiate(
        model, [*quantities.values(), *parameters.values()], model.probing.points
    )
    kinked = set()
    for row, (name, quantity) in enumerate(quantities.items()):
        if shares[row] > USABLE:
            (gradients[row],), (share,) = differentiate(model, [quantity], aside(model))
            if share > USABLE:
                skipped[name] = f"its sensitivities to the points cannot be found; {_USE}"
            kinked.add(name)
    shares_of = {source.name: source.covariance(gradients) for source in problem.all_sources}
    covariance = sum(shares_of.values(), np.zeros((len(gradients),) * 2))
    rows = {name: row for row, name in enumerate(quantities) if name not in skipped}
    findings = {}
    for name, row in rows.items():
        about, notes = measurand(problem, name)
        findings[name] = Finding(
            u=_root(covariance[row, row]),
            budget={source: _root(own[row, row]) for source, own in shares_of.items()},
            measurand=about,
            notes=notes,
            details=_form_cases(problem, name, gradients[row]),
        )
    chosen, count = list(rows.values()), len(quantities)
    _check(problem, findings, gradients[chosen], kinked)
    return build_result(
        problem, METHOD, findings, skipped,
        correlation=correlation_of(problem, list(rows), covariance[np.ix_(chosen, chosen)]),
        details={"features": describe(parameters, part, covariance[count:, count:])},
    )  # fmt: skip


def _root(variance: float) -> float:
    return max(float(variance), 0.0) ** 0.5


def _parameters(problem: Problem, quantities: list[Quantity]) -> Parameters:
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
    """The form's u if it were white, if the fit were weighted by its covariance, and as it is."""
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
    """Warn where the model bends within the errors."""
    model, part = problem.model, problem.model.measured()
    values = dict(zip(model.characteristics, model.values, strict=True))
    remainders = _remainders(problem, list(findings), gradients)
    for (name, finding), remainder in zip(findings.items(), remainders, strict=True):
        characteristic = model.characteristics[name]
        if characteristic.floor is not None and values[name] - characteristic.floor < 4 * finding.u:
            code = "linear-near-zero"
        elif characteristic.rests_on(part) == "contact datums":
            code = "linear-contact-datums"
        elif name in kinked:
            code = "linear-no-derivative"
        elif finding.u > 1e-11 and not remainder <= _CURVED * finding.u:
            code = "linear-curved"
        else:
            continue
        problem.messages.warn(code, f"{CAVEATS[code]}; {_USE}", characteristic=name)


def _remainders(problem: Problem, names: list[str], gradients: Floats) -> Floats:
    """The rms of what the gradients leave out, in a few fixed draws of the errors."""
    model, points = problem.model, problem.model.probing.points
    if not names:
        return np.zeros(0)
    # Many points average the errors down, but not their bias, which few draws then show.
    trials = min(_TRIALS, max(_TRIAL_POINTS // len(points), _FEWEST_TRIALS))
    batch = Simulation(model, problem.all_sources, 0).displaced(points, Block(0, trials))
    values = model.values[[model.column(name) for name in names]]
    changes = (
        replace(model, characteristics={n: model.characteristics[n] for n in names}).evaluate(batch) - values
    )
    return np.sqrt(
        np.mean((changes - np.tensordot(batch - points, gradients, axes=((1, 2), (1, 2)))) ** 2, axis=0)
    )
