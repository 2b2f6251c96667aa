"""From a method's figures to the stated result: the user's terms, k, the interval and the decision."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.instruments.instrument import selects
from probecast.messages import merged, warning
from probecast.methods.problem import Problem
from probecast.methods.task import Task
from probecast.results.conformity import Conformity, decide
from probecast.results.evaluation import (
    Estimate,
    EstimateDetails,
    Histogram,
    InputTable,
    InstrumentRecord,
    Result,
    SourceRecord,
)
from probecast.simulation.blocks import stream
from probecast.statistics.bounds import central, normal_quantiles, quantiles
from probecast.tolerancing.references import dependencies, nominal_of
from probecast.tolerancing.terms import Term
from probecast.units import result_unit

_FEW_DOF = 30
_SAME_VALUE = 2e-6
_TERM_DRAWS = 50


@dataclass(frozen=True, kw_only=True)
class Finding:
    """What a method found for one characteristic, in millimetres and radians, without the user's terms."""

    u: float
    budget: Mapping[str, float]
    bias: float = 0.0
    errors: Floats | None = None  # sorted quantiles of measured minus true; None if they are normal
    runs: Floats | None = None  # a sample of the simulated values
    keep_runs: bool = False  # whether the result is to hold that sample
    u_error: float | None = None
    failed_runs: int = 0
    measurand: Literal["probed-points", "surface"] = "probed-points"
    drawn_surfaces: bool = False
    tables: tuple[InputTable, ...] = ()
    notes: tuple[str, ...] = ()
    details: EstimateDetails = field(default_factory=lambda: EstimateDetails())


def build_result(
    problem: Problem, method: str, findings: Mapping[str, Finding], skipped: Mapping[str, str], **fields: Any
) -> Result:
    """The Result. `skipped` says why characteristics have no finding; `fields` are further Result fields."""
    task, instrument = problem.task, problem.instrument
    skipped = {**task.skipped, **problem.model.skipped, **skipped}
    if not findings:
        raise InputError("; ".join(f"{name}: {reason}" for name, reason in skipped.items()))
    estimates = {name: _estimate(problem, name, finding) for name, finding in findings.items()}
    sources = {
        s.name: SourceRecord(systematic=s.systematic, description=s.description) for s in problem.all_sources
    }
    missing = [
        text
        for key, text in instrument.all_influences.items()
        if not any(selects(key, name, True) for name in sources)
    ]
    if any(estimate.measurand == "probed-points" for estimate in estimates.values()):
        missing.append("the form between the probed points, where a feature has no form model")
    defaults: dict[str, Any] = {"sources": sources, "not_covered": (*missing, *instrument.never_covered)}
    return Result(
        name=task.name,
        task_file=task.path.name if task.path else None,
        method=method,
        only=problem.only,
        characteristics=estimates,
        skipped=skipped,
        messages=merged(problem.messages),
        instrument=InstrumentRecord(
            kind=instrument.kind, name=instrument.name, certificate=instrument.certificate
        ),
        inputs=dict(task.inputs),
        **(defaults | fields),
    )


def _estimate(problem: Problem, name: str, finding: Finding) -> Estimate:
    model, terms = problem.model, problem.terms[name]
    characteristic, part = model.characteristics[name], model.measured()
    value = float(model.values[model.column(name)])
    u = math.hypot(finding.u, *(term.standard for term in terms.values()))
    weight = sum((term.standard / u) ** 4 / term.dof for term in terms.values() if term.dof and u)
    dof = 1 / weight if weight > 1e-12 else None  # Welch and Satterthwaite
    k = _coverage_factor(problem, name, dof)
    errors = _with_terms(finding, terms)
    floor = -math.inf if characteristic.floor is None else characteristic.floor
    plausible = np.maximum(value - (u * normal_quantiles() if errors is None else errors)[::-1], floor)
    interval = central(plausible)
    conformity = None
    if limits := characteristic.specification(part):
        sample = None if errors is None else plausible
        conformity = decide(
            value, u, k, limits, problem.task.rule, interval=interval, plausible=sample, least=floor
        )
        low, high = limits
        if low is not None and high is not None and max(low - value, value - high) > 20 * (high - low):
            problem.messages.warn(
                "far-from-limits",
                "far from its limits; they are values, not deviations, in the task's units",
                characteristic=name,
            )
    if (
        characteristic.bias(part) == "none"
        and finding.measurand != "surface"
        and abs(finding.bias) > 0.7 * u > 0
    ):
        problem.messages.warn(
            "biased",
            f"the errors bias it by {finding.bias / u:+.1f} u, so judge it by the interval",
            characteristic=name,
        )
    _check(problem, name, value, u)
    unit = result_unit(characteristic.dimension)
    scale = unit.factor
    budget = {**finding.budget, **{key: term.standard for key, term in terms.items()}}
    reported = problem.task.reported.get(name)
    return Estimate(
        type=characteristic.type,
        description=characteristic.describe(part),
        features=characteristic.references,
        unit=unit.symbol,
        measurand=finding.measurand,
        drawn_surfaces=finding.drawn_surfaces,
        value=value * scale,
        u=u * scale,
        k=k,
        U=k * (u * scale),
        bias=finding.bias * scale,
        interval=(interval[0] * scale, interval[1] * scale),
        budget={key: size * scale for key, size in budget.items()},
        conformity=conformity and _converted(conformity, scale),
        u_error=None if finding.u_error is None else finding.u_error * scale * (finding.u / u if u else 1),
        dof=dof,
        failed_runs=finding.failed_runs,
        histogram=None if finding.runs is None else _histogram(finding.runs * scale),
        tables=finding.tables,
        reported=None if reported is None else reported * scale,
        agrees=None if reported is None else _agrees(problem, name, value, u),
        notes=finding.notes,
        terms={key: term.distribution for key, term in terms.items()},
        runs=(finding.runs * scale).tolist() if finding.runs is not None and finding.keep_runs else None,
        details=finding.details,
    )


def _agrees(problem: Problem, name: str, value: float, u: float) -> bool:
    """Both programs had the same points, so the values should differ by much less than u."""
    task = problem.task
    reported = task.reported[name]
    if abs(value - reported) <= task.reported_steps.get(name, 0) + max(_SAME_VALUE, u / 5):
        return True
    unit = result_unit(task.characteristics[name].dimension)
    ours, theirs = (f"{size * unit.factor:.6f} {unit.symbol}" for size in (value, reported))
    problem.messages.warn(
        "file-value-disagrees",
        f"the value {ours} disagrees with the file's {theirs}",
        characteristic=name,
    )
    return False


def _coverage_factor(problem: Problem, name: str, dof: float | None) -> float:
    task = problem.task
    if task.coverage is not None:
        from scipy.special import stdtrit

        return float(stdtrit(dof or 1e9, (1 + task.coverage) / 2))
    if task.k is None and dof is not None and dof < _FEW_DOF:
        problem.messages.warn(
            "few-degrees-of-freedom",
            f"with {dof:.1f} effective degrees of freedom, k = 2 covers less than 95 %; "
            "use the interval, or set coverage = 0.95",
            characteristic=name,
        )
    return task.k or 2.0


def _with_terms(finding: Finding, terms: Mapping[str, Term]) -> Floats | None:
    plain = all(term.distribution == "normal" and term.dof is None for term in terms.values())
    if not terms or (plain and finding.errors is None):
        return finding.errors
    errors = np.tile(
        finding.u * normal_quantiles() if finding.errors is None else finding.errors, _TERM_DRAWS
    )
    for key, term in terms.items():
        errors = errors + term.draw(stream(0, key, 0), len(errors))
    return quantiles(errors)


def _check(problem: Problem, name: str, value: float, u: float) -> None:
    characteristic = problem.model.characteristics[name]
    if problem.only:
        return
    # A scale error alone moves a zone by millionths of its width.
    if u < max(1e-11, min(1e-7, 2e-5 * abs(value)) * (characteristic.dimension == "length")):
        problem.messages.warn(
            "zero-uncertainty",
            "no source that is on affects it, so its U of zero is not to be trusted",
            characteristic=name,
        )
    elif characteristic.dimension == "length":
        for feature in dependencies(characteristic.references, problem.task.features):
            surface = problem.model.probing.surfaces.get(feature)
            if surface is not None and (step := surface.feature.resolution) / math.sqrt(12) > u / 2:
                problem.messages.warn(
                    "coordinates-rounded",
                    f"its coordinates come in steps of {step * 1e3:.3g} µm, which rivals "
                    "the uncertainty and is not in it; export more digits",
                    feature=feature,
                )


def _converted(conformity: Conformity, scale: float) -> Conformity:
    def scaled(ends: Any) -> Any:
        return ends and tuple(None if end is None else float(f"{end * scale:.15g}") for end in ends)

    return replace(conformity, limits=scaled(conformity.limits), acceptance=scaled(conformity.acceptance))


def _histogram(runs: Floats) -> Histogram:
    low, high, bins = float(runs.min()), float(runs.max()), 40
    index = np.minimum((runs - low) / ((high - low) or 1.0) * bins, bins - 1).astype(int)
    return Histogram(low=low, high=high, counts=tuple(np.bincount(index, minlength=bins).tolist()))


_NOTE = "nothing was measured: the value is nominal, and no decision is given"


def marked_unmeasured(task: Task, result: Result) -> Result:
    """`result` with a warning, and with no decision on anything that rests on a nominal feature."""
    nominal = [name for name, feature in task.features.items() if nominal_of(feature)]
    estimates, used = dict(result.characteristics), set()
    for name, estimate in estimates.items() if nominal else ():
        if own := set(dependencies(estimate.features, task.features)).intersection(nominal):
            estimates[name] = estimate.model_copy(
                update={"conformity": None, "notes": (_NOTE, *estimate.notes)}
            )
            used |= own
    if not used:
        return result
    text = (
        f"NOTHING WAS MEASURED on {', '.join(repr(name) for name in nominal if name in used)}: the points are "
        "those of the perfect nominal shape. The values say nothing of a part, no decision is given, and a "
        "form's U is too small. Use predict for the U to expect"
    )
    return result.changed(characteristics=estimates).with_messages(first=[warning("nothing-measured", text)])
