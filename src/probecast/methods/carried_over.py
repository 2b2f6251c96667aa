"""From the uncertainty of stand-in points to that of a file's own values.

A file of results holds no points, so its task has synthetic ones with the file's geometry and form. A method runs
on them as on any points. Only their errors e are kept: the true value is the file's value less e. Nothing that
the stand-ins themselves measure is shown, or decides anything.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from probecast.methods.finding import Finding
from probecast.methods.intervals import NEAR_FLOOR
from probecast.methods.measurand import measured_features
from probecast.methods.problem import Problem
from probecast.methods.task import ReportedValue, Unseen
from probecast.results.evaluation import EstimateDetails, EvaluationRecord, SourceRecord
from probecast.results.header import changed
from probecast.shown_units import length_text, value_text
from probecast.simulation.blocks import stream
from probecast.simulation.sampler import NEGLIGIBLE_U
from probecast.statistics import bounds
from probecast.tolerancing.characteristic import Characteristic
from probecast.tolerancing.model import build_model

ROUNDING = "rounding"
_ROUNDING_SOURCE = SourceRecord(
    systematic=False, description="the rounding of the values in the file", title="Rounding in the file"
)
_NOTABLE_ROUNDING = 0.05  # of u; less raises it by about a thousandth
_PAIRS = 100_000  # of an error and a rounding, from which the quantiles of their sum are taken
# At zero, the absolute value of a normal error has √(1 - 2/π) of that error's standard deviation. The factor also
# takes the 97.5 % limit of one error, 1.96 u, beyond that of a distance in three dimensions, 3.06 u.
_FOLDING = 1 / math.sqrt(1 - 2 / math.pi)
# A size, distance or angle is of other features if the geometry misses it by this share, and by these mm or radians.
# A place may be that of a ball's centre, and so be some millimetres off.
_OTHER_SHARE, _OTHER_SIZE = 0.2, {"length": 5.0, "angle": math.radians(5)}
_REMEDY = "say how the features were probed, in `sampling`"
_NOT_COVERED = (
    "all that only the points could show: a gross point, a sampling that differs from the stated one, and any "
    "fault in the evaluation that gave the file's values"
)
# These describe the points themselves, which here are made up.
_OF_THE_POINTS = frozenset({
    "axis-bent", "beside-nominal-point", "biased", "datum-frame", "datum-out-of-square", "datum-shift",
    "far-from-nominal", "form-inferred", "how-read", "map-corrected", "near-zero", "noise-overstated",
    "nominal-side-chosen",
    "opposites-interpolated", "points-unpaired", "profile-curved", "size-outside-limits", "surface-prepared",
    "temperature-corrected", "unit-suspected",
})  # fmt: skip


def carried_over(
    problem: Problem, unseen: Unseen, findings: Mapping[str, Finding]
) -> tuple[dict[str, Finding], dict[str, str]]:
    """The findings for the file's values, and the reason for each characteristic that can have none."""
    model, carried, skipped = problem.model, {}, {}
    corrections = _corrections(problem)
    for name, finding in findings.items():
        reported, own = unseen.values[name], float(model.values[model.column(name)])
        if reason := _why_not(problem, name, finding, reported, own):
            skipped[name] = reason
            continue
        runs = None if finding.runs is None else finding.runs + reported.value - own
        finding = replace(finding, runs=runs, details=EstimateDetails())
        if floor_of(model.characteristics[name], reported) is not None:
            finding = _near_zero(finding, reported.value, own + (reported.bonus or 0.0))
        finding = _uncorrected(_rounded(finding, reported.step), corrections.get(name, 0.0))
        if reported.bonus is not None:
            text = (
                f"its limit includes a bonus of {length_text(reported.bonus, '.4g')}, from the file's own size, "
                "and its U that of the bonus"
            )
            finding = replace(finding, notes=(text, *finding.notes))
        carried[name] = finding
    return carried, skipped


def floor_of(characteristic: Characteristic, reported: ReportedValue) -> float | None:
    """The least value that is possible. A file gives a zone's width before any bonus is taken off."""
    return characteristic.floor if reported.bonus is None else 0.0


def _why_not(
    problem: Problem, name: str, finding: Finding, reported: ReportedValue, own: float
) -> str | None:
    """Why the stand-ins, whose value is `own`, say nothing of the file's value; None if they do."""
    characteristic = problem.model.characteristics[name]
    floor, dimension = floor_of(characteristic, reported), characteristic.dimension
    stated = value_text(reported.value, dimension, ".6g")
    if floor is not None and reported.value < floor:
        return f"the file's value, {stated}, has a sign whose meaning is not known"
    if finding.u < NEGLIGIBLE_U and not problem.only:
        return "no error changes its value on the assumed points, so no U can be predicted"
    allowed = max(_OTHER_SHARE * abs(reported.value), _OTHER_SIZE.get(dimension, math.inf))
    if abs(own + (reported.bonus or 0.0) - reported.value) > allowed:
        return (
            f"the file's value, {stated}, does not suit the geometry of its features, which gives about "
            f"{value_text(own, dimension, '.3g')}; check their names, places and unit"
        )
    return None


def _near_zero(finding: Finding, value: float, own: float) -> Finding:
    """The finding for an unsigned `value`, widened if only one of it and the stand-ins' `own` lies at zero.

    Errors fold over at zero. That narrows u, and moves the interval up. Neither may be carried to a value
    that lies elsewhere.
    """
    if abs(value - own) <= finding.u or min(value, own) >= NEAR_FLOOR * finding.u:
        return finding
    errors = bounds.spanning(finding.quantiles, _FOLDING * finding.u * bounds.normal_quantiles())
    factor = _FOLDING if value > own else 1.0
    return replace(
        finding,
        u=factor * finding.u,
        budget={key: factor * u for key, u in finding.budget.items()},
        errors=errors,
        runs=None,
        notes=(
            "the geometry does not give the file's value, so the interval allows for both",
            *finding.notes,
        ),
    )


def _rounded(finding: Finding, step: float) -> Finding:
    """The finding with the rounding of the file's value, which is rectangular over one `step`."""
    if (own := step / math.sqrt(12)) <= _NOTABLE_ROUNDING * finding.u:
        return finding
    rounding = stream(0, ROUNDING, 0).uniform(-step / 2, step / 2, _PAIRS)
    return replace(
        finding,
        u=math.hypot(finding.u, own),
        budget={**finding.budget, ROUNDING: own},
        errors=bounds.quantiles(np.resize(finding.quantiles, _PAIRS) + rounding),
    )


def _corrections(problem: Problem) -> dict[str, float]:
    """What the instrument's correction of the points, as for temperature, would add to each value."""
    task, model = problem.task, problem.model
    correction = problem.instrument.correction(task.placement)
    if correction.scale == 1 and correction.errors is None:
        return {}
    problem.messages.warn(
        "values-not-corrected",
        "the file's values stand as they are, without the correction for temperature or by the error map; "
        "the bias, the interval and the decision allow for it, but the value ± U does not",
    )
    plain = build_model(task.features, model.characteristics, task.placement, lenient=True, warns=False)
    return {
        name: float(model.values[model.column(name)] - value)
        for name, value in zip(plain.characteristics, plain.values, strict=True)
    }


def _uncorrected(finding: Finding, correction: float) -> Finding:
    """The finding for a value that lacks this known `correction`."""
    if not correction:
        return finding
    return replace(finding, bias=finding.bias - correction, errors=finding.quantiles - correction)


def assumed_features(problem: Problem, unseen: Unseen, name: str, fact: str | None = None) -> list[str]:
    """The features of a characteristic of which this `fact` is assumed; by default, of which any is."""
    features = measured_features(problem, problem.model.characteristics[name].references)
    assumed = {feature: unseen.sampling[feature].assumed for feature in features}
    return [feature for feature, facts in assumed.items() if (fact in facts if fact else facts)]


def marked_predicted(problem: Problem, unseen: Unseen, result: EvaluationRecord) -> EvaluationRecord:
    """`result` with what its prediction rests on, and with nothing that describes the stand-ins' own points."""
    estimates = result.characteristics
    references = tuple(feature for estimate in estimates.values() for feature in estimate.features)
    used = set(measured_features(problem, references))
    sources = _with_assumed(
        result.sources,
        (
            key
            for name in estimates
            if assumed_features(problem, unseen, name)
            for key in estimates[name].budget
        ),
    )
    if any(ROUNDING in estimate.budget for estimate in estimates.values()):
        sources[ROUNDING] = _ROUNDING_SOURCE
    return changed(
        result,
        predicted=True,
        sampling={name: each for name, each in unseen.sampling.items() if name in used},
        messages=tuple(each for each in result.messages if each.code not in _OF_THE_POINTS),
        sources=sources,
        assumed=tuple(key for key, source in sources.items() if source.remedy),
        not_covered=(_NOT_COVERED, *result.not_covered),
        correlation=None,
        details={},
    )


def _with_assumed(sources: Mapping[str, SourceRecord], keys: Iterable[str]) -> dict[str, SourceRecord]:
    """The sources, of which these `keys` act through an assumed sampling."""
    resting, found = set(keys), dict(sources)
    for key, source in sources.items():
        if key in resting:
            found[key] = changed(source, remedy="; ".join(filter(None, (source.remedy, _REMEDY))))
    return found
