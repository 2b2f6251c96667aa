"""From a method's figures to the stated result, in the same way for every method.

A method gives a `Finding` for each characteristic. Here the user's terms are added to its u in quadrature, and
the coverage factor k, the expanded uncertainty U = k u, the 95 % interval and the conformity decision follow.
Whatever rests on a feature that was not measured gets a warning and no decision.
"""

import datetime
import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.messages import merged, warning
from probecast.methods.advice import what_would_decide, why_interval
from probecast.methods.carried_over import carried_over, floor_of, marked_predicted
from probecast.methods.doubts import doubt_on, warn_of_doubts
from probecast.methods.finding import Finding
from probecast.methods.left_out import (
    form_left_out,
    influences_left_out,
    source_records,
    unknown_in_use,
    warn_of_gaps,
)
from probecast.methods.problem import Problem
from probecast.methods.requirements import filter_text, requirements_of
from probecast.methods.spikes import spike_doubt, warn_of_spikes
from probecast.methods.task import ReportedValue, Task
from probecast.progress import counted
from probecast.results.conformity import Conformity, Rule, capability_of, decide
from probecast.results.evaluation import (
    Estimate,
    EvaluationRecord,
    Histogram,
    InstrumentRecord,
    PatternMember,
    SourceRecord,
)
from probecast.results.header import changed, with_messages
from probecast.shown_units import length_text, value_text
from probecast.simulation.blocks import stream
from probecast.simulation.sampler import NEGLIGIBLE_U
from probecast.statistics.bounds import central, normal_quantiles, quantiles
from probecast.tolerancing.characteristic import Limits
from probecast.tolerancing.references import dependencies, nominal_of
from probecast.tolerancing.terms import Term
from probecast.units import result_unit

_FEW_DOF = 30  # with fewer effective degrees of freedom, k = 2 covers noticeably less than 95 %
_TERM_DRAWS = 50  # of the user's terms, for each quantile of a method's errors
_HISTOGRAM_BINS = 40
# With a bias of 0.7 u, y ± 2u covers only 90 % of normal errors.
_LARGE_BIAS = 0.7
# A value this many tolerances outside its limits suggests that they were given as deviations.
_FAR_FROM_LIMITS = 20
# Another program's value agrees with ours within this share of u, or within this many mm if that is more.
_SAME_SHARE, _SAME_VALUE = 0.2, 2e-6
# A scale error alone moves a zone by millionths of its width. So a length's u counts as zero if it is below both
# this share of the value and this many mm.
_ZERO_SHARE, _ZERO_LENGTH = 2e-5, 1e-7
_UNMEASURED = "nothing was measured: the value is nominal, and no decision is given"


def build_result(
    problem: Problem,
    method: str,
    findings: Mapping[str, Finding],
    skipped: Mapping[str, str],
    *,
    own_sources: Mapping[str, SourceRecord] | None = None,
    left_out: tuple[str, ...] | None = None,
    **fields: Any,
) -> EvaluationRecord:
    """The Result. `skipped` says why characteristics have no finding; `fields` are further Result fields.

    A method that does not use the instrument's sources gives its `own_sources`, and what it has `left_out`.
    """
    task, instrument = problem.task, problem.instrument
    skipped = {**task.skipped, **problem.model.skipped, **skipped}
    if task.unseen is not None:
        findings, unsuited = carried_over(problem, task.unseen, findings)
        skipped |= unsuited
    if not findings:
        raise InputError("; ".join(f"{name}: {reason}" for name, reason in skipped.items()))
    warn_of_doubts(problem)
    warn_of_spikes(problem)
    warn_of_gaps(problem, findings)
    unknown = unknown_in_use(problem, findings)
    inferred = [feature for feature in unknown if feature in problem.sparse_features]
    for feature in inferred:
        problem.messages.note("form-inferred", problem.unknown_forms[feature].description, feature=feature)
    sources = {**(own_sources or {}), **source_records(problem, inferred)}
    estimates = {
        name: _estimate(problem, name, finding, sources)
        for name, finding in counted("Results", findings.items())
    }
    of_form = form_left_out(problem, findings, unknown)
    if left_out is None:
        not_covered = (*influences_left_out(problem, sources), *of_form, *instrument.never_covered)
    else:
        not_covered = (*of_form, *left_out)
    result = EvaluationRecord(
        name=task.name,
        task_file=task.path.name if task.path else None,
        task_unit=task.shown_unit,
        method=method,
        only=problem.only,
        characteristics=estimates,
        skipped=skipped,
        requirements=requirements_of(problem, estimates, skipped),
        document=task.head.document,
        logo=task.head.logo,
        evaluated=datetime.date.today(),
        messages=merged(problem.messages),
        instrument=InstrumentRecord(
            kind=instrument.kind, name=instrument.name, certificate=instrument.certificate
        ),
        inputs=dict(task.inputs),
        sources=sources,
        assumed=tuple(name for name, source in sources.items() if source.remedy),
        not_covered=not_covered,
        **fields,
    )
    return result if task.unseen is None else marked_predicted(problem, task.unseen, result)


def _estimate(problem: Problem, name: str, finding: Finding, sources: Mapping[str, SourceRecord]) -> Estimate:
    """One characteristic's stated result, in the units of results."""
    model, terms = problem.model, problem.terms[name]
    characteristic, part = model.characteristics[name], model.measured()
    in_file = None if problem.task.unseen is None else problem.task.unseen.values[name]
    value = float(model.values[model.column(name)]) if in_file is None else in_file.value
    least = characteristic.floor if in_file is None else floor_of(characteristic, in_file)
    u, errors = _with_terms(problem, name, finding)
    dof = _effective_dof(u, terms)
    k = _coverage_factor(problem, name, dof)
    floor = -math.inf if least is None else least
    # The true value is the measured one less the error, so its quantiles are the errors' in reverse.
    plausible = np.maximum(value - (u * normal_quantiles() if errors is None else errors)[::-1], floor)
    interval = central(plausible)
    conformity = advice = None
    if in_file is None:
        advice = doubt_on(problem, name) or spike_doubt(problem, name) or characteristic.doubt(part)
    if limits := characteristic.specification(part):
        sample = None if errors is None else plausible
        conformity = decide(
            value, u, k, limits, problem.task.rule, interval=interval, plausible=sample, least=floor
        )
        _check_limits(problem, name, value, limits)
        if in_file is not None and conformity.decision != "conforms":
            advice = in_file.may_conform
        if advice:
            conformity = replace(conformity, decision="undecided", acceptance=None)
        elif conformity.decision == "undecided":
            decides = partial(_is_firm, value, k, limits, problem.task.rule, floor)
            advice = what_would_decide(
                problem, name, partial(_stated, problem, name), finding, decides, sources
            )
    _check_bias(problem, name, finding, u)
    _check_uncertainty(problem, name, value, u)
    unit = result_unit(characteristic.dimension)
    scale = unit.factor
    budget = {**finding.budget, **{key: term.standard for key, term in terms.items()}}
    # The terms are exact, so only the method's part of u has a Monte Carlo error: du = (u_method / u) du_method.
    u_error = None if finding.u_error is None else finding.u_error * scale * (finding.u / u if u else 1)
    reported = problem.task.reported.get(name) if in_file is None else value
    agrees = None
    if name in problem.task.reported:
        agrees = _agrees(problem, name, value, (finding.as_probed or finding).u)
    members = characteristic.members(part) if in_file is None else ()
    capability = None
    if conformity is not None and not problem.only:
        tolerance = characteristic.tolerance_width
        span = (interval[1] - interval[0]) * scale
        from_zero = least == 0 and tolerance is not None and not conformity.limits[0]
        capability = capability_of(
            k * u * scale, span, None if tolerance is None else tolerance * scale, from_zero=from_zero
        )
    return Estimate(
        type=characteristic.type,
        description=characteristic.describe(part)
        if in_file is None
        else _predicted_for(problem, name, in_file),
        filter=filter_text(problem, name),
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
        capability=capability,
        advice=advice,
        why_interval=why_interval(problem, name, finding, value, k * u, interval),
        u_error=u_error,
        dof=dof,
        failed_runs=finding.failed_runs,
        histogram=None if finding.runs is None else _histogram(finding.runs * scale),
        tables=finding.tables,
        members=tuple(PatternMember(**vars(member)) for member in members),
        reported=None if reported is None else reported * scale,
        agrees=agrees,
        notes=finding.notes,
        terms={key: term.distribution for key, term in terms.items()},
        random_terms=tuple(key for key, term in terms.items() if not term.systematic),
        runs=(finding.runs * scale).tolist() if finding.runs is not None and finding.keep_runs else None,
        details=finding.details,
    )


def _predicted_for(problem: Problem, name: str, in_file: ReportedValue) -> str:
    """The description of a file's value, with the criterion that its U is predicted for."""
    characteristic = problem.model.characteristics[name]
    if in_file.bonus is not None:
        characteristic = characteristic.expanded(name)[f"{name}.deviation"]
    return f"the file's value, with U predicted for: {characteristic.describe(problem.model.measured())}"


def _stated(problem: Problem, name: str, finding: Finding) -> tuple[float, Floats]:
    """As `_with_terms`, with quantiles for normal errors too."""
    u, errors = _with_terms(problem, name, finding)
    return u, u * normal_quantiles() if errors is None else errors


def _is_firm(
    value: float, k: float, limits: Limits, rule: Rule, floor: float, u: float, errors: Floats
) -> bool:
    """Whether the value would be accepted or rejected, if it had this u and these errors."""
    plausible = np.maximum(value - errors[::-1], floor)
    found = decide(value, u, k, limits, rule, interval=central(plausible), plausible=plausible, least=floor)
    return found.decision != "undecided"


def _agrees(problem: Problem, name: str, value: float, u: float) -> bool:
    """Whether the value agrees with the one that another program reported; there is a warning if not.

    Both programs had the same points, so the values should differ by much less than u.
    """
    task = problem.task
    reported = task.reported[name]
    if abs(value - reported) <= task.reported_steps.get(name, 0) + max(_SAME_VALUE, _SAME_SHARE * u):
        return True
    dimension = task.characteristics[name].dimension
    ours, theirs = (value_text(size, dimension, ".6f") for size in (value, reported))
    problem.messages.warn(
        "file-value-disagrees",
        f"the value {ours} disagrees with the file's {theirs}",
        characteristic=name,
    )
    return False


def _effective_dof(u: float, terms: Mapping[str, Term]) -> float | None:
    """The Welch-Satterthwaite degrees of freedom u⁴ / Σ (uᵢ⁴ / νᵢ); None if they are infinite.

    Only the user's terms can have a finite νᵢ.
    """
    inverse = sum((term.standard / u) ** 4 / term.dof for term in terms.values() if term.dof and u)
    return 1 / inverse if inverse > 1e-12 else None


def _coverage_factor(problem: Problem, name: str, dof: float | None) -> float:
    """Student's t for the task's coverage probability if it has one, or else the task's k, or else 2."""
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


def _with_terms(problem: Problem, name: str, finding: Finding) -> tuple[float, Floats | None]:
    """u and the quantiles of the errors, with the user's terms. The quantiles are None if the sum is normal."""
    terms = problem.terms[name]
    u = math.hypot(finding.u, *(term.standard for term in terms.values()))
    plain = all(term.distribution == "normal" and term.dof is None for term in terms.values())
    if not terms or (plain and finding.errors is None):
        return u, finding.errors
    errors = np.tile(finding.quantiles, _TERM_DRAWS)
    for key, term in terms.items():
        errors = errors + term.draw(stream(0, key, 0), len(errors))
    return u, quantiles(errors)


def _check_limits(problem: Problem, name: str, value: float, limits: Limits) -> None:
    low, high = limits
    if low is None or high is None:
        return
    if max(low - value, value - high) > _FAR_FROM_LIMITS * (high - low):
        problem.messages.warn(
            "far-from-limits",
            "far from its limits; they are values, not deviations, in the task's units",
            characteristic=name,
        )


def _check_bias(problem: Problem, name: str, finding: Finding, u: float) -> None:
    """Warn of a large bias in a characteristic of which the user would expect none."""
    expected = problem.model.characteristics[name].bias(problem.model.measured())
    # The bias is that of the simulated errors. Where the points show less noise, the interval hardly moves.
    is_large = min(abs(finding.bias), abs(sum(central(finding.quantiles)))) > _LARGE_BIAS * u > 0
    if expected == "none" and finding.measurand != "surface" and is_large:
        problem.messages.warn(
            "biased",
            f"the errors bias it by {finding.bias / u:+.1f} u, so judge it by the interval",
            characteristic=name,
        )


def _check_uncertainty(problem: Problem, name: str, value: float, u: float) -> None:
    """Warn if u is zero, or if the rounding of the coordinates, which is not in u, is comparable with it."""
    characteristic = problem.model.characteristics[name]
    if problem.only:
        return
    zero = NEGLIGIBLE_U
    if characteristic.dimension == "length":
        zero = max(zero, min(_ZERO_LENGTH, _ZERO_SHARE * abs(value)))
    if u < zero:
        problem.messages.warn(
            "zero-uncertainty",
            "no source that is on affects it, so its U of zero is not to be trusted",
            characteristic=name,
        )
    elif characteristic.dimension == "length":
        for feature in dependencies(characteristic.references, problem.task.features):
            surface = problem.model.probing.surfaces.get(feature)
            # Rounding to a step has the standard deviation step / √12.
            if surface is not None and (step := surface.feature.resolution) / math.sqrt(12) > u / 2:
                problem.messages.warn(
                    "coordinates-rounded",
                    f"its coordinates come in steps of {length_text(step, small=True)}, which rivals "
                    "the uncertainty and is not in it; export more digits",
                    feature=feature,
                )


def _converted(conformity: Conformity, scale: float) -> Conformity:
    """The decision with its limits in the units of results, without the rounding error of the conversion."""

    def scaled(ends: Limits) -> Limits:
        low, high = (None if end is None else float(f"{end * scale:.15g}") for end in ends)
        return low, high

    acceptance = None if conformity.acceptance is None else scaled(conformity.acceptance)
    return replace(conformity, limits=scaled(conformity.limits), acceptance=acceptance)


def _histogram(runs: Floats) -> Histogram:
    low, high = float(runs.min()), float(runs.max())
    index = np.minimum((runs - low) / ((high - low) or 1.0) * _HISTOGRAM_BINS, _HISTOGRAM_BINS - 1)
    counts = np.bincount(index.astype(int), minlength=_HISTOGRAM_BINS)
    return Histogram(low=low, high=high, counts=tuple(counts.tolist()))


def marked_unmeasured(task: Task, result: EvaluationRecord) -> EvaluationRecord:
    """`result` with a warning, and with no decision on anything that rests on a nominal feature."""
    nominal = [name for name, feature in task.features.items() if nominal_of(feature)]
    if not nominal:
        return result
    estimates = dict(result.characteristics)
    used = set()
    for name, estimate in estimates.items():
        if own := set(dependencies(estimate.features, task.features)).intersection(nominal):
            estimates[name] = estimate.model_copy(
                update={"conformity": None, "capability": None, "notes": (_UNMEASURED, *estimate.notes)}
            )
            used |= own
    if not used:
        return result
    text = (
        f"NOTHING WAS MEASURED on {', '.join(repr(name) for name in nominal if name in used)}: the points are "
        "those of the perfect nominal shape. The values say nothing of a part, no decision is given, and a "
        "form's U is too small. Use predict for the U to expect"
    )
    result = changed(result, characteristics=estimates)
    return with_messages(result, first=[warning("nothing-measured", text)])
