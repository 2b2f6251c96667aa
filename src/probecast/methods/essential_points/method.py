"""The essential-point method: each characteristic's lengths, their budgets, and the result.

It needs nothing but the MPE formula, and its budget can be checked by hand. In return it knows nothing of the form
or of the number of points, so it warns where a few essential points represent the real measurement badly.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from probecast.errors import InputError
from probecast.instruments.cmm.machine import Cmm
from probecast.instruments.mechanism.base import AnyMechanism
from probecast.instruments.source import Source
from probecast.instruments.source_titles import title_of
from probecast.instruments.thermal import ThermalInstrument
from probecast.messages import Message, warning
from probecast.methods.essential_points import locations, sizes
from probecast.methods.essential_points.budget import (
    InputCovariance,
    Points,
    from_formula,
    from_mechanism,
    smallest,
)
from probecast.methods.essential_points.points import Decomposition, EssentialPoints, NoModel
from probecast.methods.finding import Finding
from probecast.methods.geometry import with_geometry
from probecast.methods.left_out import strain_sensitivities
from probecast.methods.measured_result import measured_result
from probecast.methods.problem import Problem, build_problem, switched
from probecast.methods.task import Task
from probecast.results.evaluation import EstimateDetails, EvaluationRecord, SourceRecord
from probecast.shown_units import length_text
from probecast.simulation.settings import Settings
from probecast.tolerancing.characteristic import Characteristic
from probecast.tolerancing.characteristics.coaxiality import Coaxiality
from probecast.tolerancing.characteristics.coordinates import Coordinate, DatumDistance
from probecast.tolerancing.characteristics.distance import Distance
from probecast.tolerancing.characteristics.position import Position
from probecast.tolerancing.characteristics.size import Diameter, LinearSize, Width
from probecast.tolerancing.references import dependencies

METHOD = "essential-points"
# Each gives one decomposition, or one for every end or corner of the toleranced feature.
DECOMPOSITIONS: dict[type, Callable[[Any, EssentialPoints], Decomposition | list[Decomposition]]] = {
    Diameter: sizes.diameter,
    Width: sizes.width,
    Distance: sizes.distance,
    DatumDistance: locations.datum_distance,
    Coordinate: locations.datum_distance,
    Position: locations.position,
    Coaxiality: locations.coaxiality,
}
_NOT_COVERED = (
    "how the features' points are sampled",
    "whatever the MPE does not bound, such as temperature, unless it is in the budget or given as a term",
)
# Any other key of a CMM changes a source that this method does not have, and gets a warning.
_KEYS_WITHOUT_LOSS: tuple[str, ...] = (
    "format", "units", "kind", "name", "certificate", "warnings", "random", "systematic", "mpe",
    "mpe_by_temperature", "b", "length_test",
)  # fmt: skip
# An essential point lies outside what was probed if it is this many times as far from the points' mean as any.
_OUTSIDE = 1.1


def evaluate(task: Task, settings: Settings) -> EvaluationRecord:
    """The measured values, with the budgets of their essential points. What has no model is skipped."""
    if task.unseen is not None:
        raise InputError(f"the method {METHOD} needs measured points; use monte-carlo or linear")
    if task.own_sources:
        raise InputError(f"the method {METHOD} has no place for `sources`; use monte-carlo or linear")
    instrument = task.instrument
    fields: dict[str, Any] = {}
    inputs: Callable[[Points], InputCovariance]
    if isinstance(instrument, AnyMechanism):
        problem = build_problem(task, settings.only, with_form=False)
        inputs = partial(from_mechanism, instrument.machine(), on=[source.name for source in problem.sources])
        problem.messages.note(
            "essential-points-as-probed",
            "each essential point counts as one probed point; the inputs keep their correlation",
        )
    else:
        if settings.only:
            raise InputError("this method has the MPE alone, and no sources to choose from", argument="only")
        problem = build_problem(task, with_sources=False)
        if task.cautious:
            problem = replace(problem, sources=_strain_sources(problem))
        inputs, fields = _by_formula(problem)
    findings, skipped = {}, {}
    for name in problem.model.characteristics:
        try:
            findings[name] = _finding(problem, name, inputs)
        except (NoModel, InputError) as reason:
            skipped[name] = str(reason)
    findings = _with_temperature(problem, findings)
    result = measured_result(problem, METHOD, findings, skipped, Settings(), **fields)
    return with_geometry(result, problem) if settings.geometry else result


def _by_formula(problem: Problem) -> tuple[Callable[[Points], InputCovariance], dict[str, Any]]:
    """The inputs' covariance from a CMM's MPE, and the fields of the Result that say so."""
    cmm = problem.instrument
    if not isinstance(cmm, Cmm) or cmm.rated_mpe is None:
        raise InputError(
            f"the method {METHOD} needs a CMM with an mpe, or a mechanism; use linear or monte-carlo"
        )
    given = (key for key in type(cmm).model_fields if key in cmm.model_fields_set)
    used = _KEYS_WITHOUT_LOSS
    if problem.sources and not (cmm.thermal.gradient or cmm.thermal.drift):
        used += ("thermal",)
    if unused := [key for key in given if key not in used]:
        problem.messages.warn(
            "instrument-keys-unused",
            f"the method {METHOD} takes U from the MPE alone, and not from the instrument's {', '.join(unused)}",
        )
    mpe, b = cmm.rated_mpe, cmm.length_factor
    text = f"each coordinate difference L has u = {b:.4g} × ({mpe}) µm, and none are correlated"
    problem.messages.note("inputs-from-mpe", text)
    fields = {
        "own_sources": {"mpe": SourceRecord(systematic=True, description=text, title=title_of("mpe"))},
        "left_out": _NOT_COVERED,
    }
    return lambda points: from_formula(lambda length: b * mpe(length)), fields


def _strain_sources(problem: Problem) -> tuple[Source, ...]:
    """The thermal sources that scale the whole part, as far as they are on."""
    cmm = problem.instrument
    if not isinstance(cmm, ThermalInstrument):
        return ()
    names = [f"thermal.{key}" for key in cmm.thermal.strains]
    sources = switched(cmm, cmm.thermal.sources(problem.model.probing, problem.messages))
    return tuple(source for source in sources if source.name in names)


def _with_temperature(problem: Problem, findings: dict[str, Finding]) -> dict[str, Finding]:
    """The findings with a further line for each thermal source that scales the whole part."""
    instrument, on = problem.instrument, {source.name for source in problem.sources}
    assert isinstance(instrument, ThermalInstrument)
    strains = {f"thermal.{key}": u for key, u in instrument.thermal.strains.items() if f"thermal.{key}" in on}
    if not strains:
        return findings
    sensitivities, widened = strain_sensitivities(problem), {}
    for name, finding in findings.items():
        lines = {key: strain * sensitivities[name] for key, strain in strains.items()}
        u = math.hypot(finding.u, *lines.values())
        widened[name] = replace(finding, u=u, budget={**finding.budget, **lines})
    return widened


def _finding(problem: Problem, name: str, inputs: Callable[[Points], InputCovariance]) -> Finding:
    """One characteristic's budget. Of the ends or corners of a feature, it is that with the largest u."""
    characteristic, part = problem.model.characteristics[name], problem.model.measured()
    if type(characteristic) not in DECOMPOSITIONS:
        raise NoModel(f"there is no essential-point model for {characteristic.type}; use monte-carlo")
    essential = EssentialPoints(part)
    found = DECOMPOSITIONS[type(characteristic)](characteristic, essential)
    decompositions = found if isinstance(found, list) else [found]
    covariance = inputs(essential.points)
    findings = [_budgeted(each, essential.points, covariance) for each in decompositions]
    for caveat in _caveats(problem, characteristic, essential):
        problem.messages.add(caveat.about(characteristic=name))
    worst = max(findings, key=lambda finding: finding.u)
    value = problem.model.values[problem.model.column(name)]
    floor = characteristic.floor
    if characteristic.bias(part) == "up" and floor is not None and value - floor < 2 * worst.u:
        problem.messages.warn(
            "near-zero",
            "it lies near zero, where noise biases it upward, so the interval's lower end may be too high",
            characteristic=name,
        )
    return worst


def _budgeted(decomposition: Decomposition, points: Points, covariance: InputCovariance) -> Finding:
    """The budget of each length, and their weighted combination."""
    tables = [smallest(title, model, points, covariance) for title, model in decomposition.lengths.items()]
    u = np.array([table.u for table in tables])
    weights = decomposition.weights(u)
    budget = {
        f"{table.title}: {row.name}" if len(tables) > 1 else row.name: abs(weight * row.contribution)
        for table, weight in zip(tables, weights.tolist(), strict=True)
        for row in table.inputs
    }
    notes = [decomposition.note] if decomposition.note else []
    details = EstimateDetails(weights=weights.tolist())
    if rules := {rule: math.hypot(*(weigh(u) * u)) for rule, weigh in decomposition.rules.items()}:
        listed = ", ".join(f"{rule} {length_text(size, '.2f', small=True)}" for rule, size in rules.items())
        notes.append(f"u by each rule: {listed}")
        details["rules"] = rules
    return Finding(
        u=math.hypot(*(weights * u)), budget=budget, tables=tuple(tables), notes=tuple(notes), details=details
    )


def _caveats(
    problem: Problem, characteristic: Characteristic, essential: EssentialPoints
) -> Iterator[Message]:
    """The warnings that a few essential points represent the real measurement badly."""
    surfaces, features = problem.model.probing.surfaces, problem.task.features
    bias = characteristic.bias(essential.part)
    if bias == "either" or (bias != "none" and isinstance(characteristic, LinearSize)):
        yield warning(
            "bias-not-shown", "it rests on extreme points, so noise biases it; only monte-carlo shows that"
        )
    used = dependencies(characteristic.references, features)
    if any(surfaces[name].feature.form is not None for name in used if name in surfaces):
        yield warning("form-left-out", "this method leaves the features' form models out")
    for point in essential.points.values():
        clouds = [
            surfaces[name].points for name in dependencies([point.feature], features) if name in surfaces
        ]
        probed = essential.in_machine(np.concatenate(clouds))
        middle = probed.mean(axis=0)
        reach = np.linalg.norm(probed - middle, axis=1).max()
        if np.linalg.norm(point.position - middle) > _OUTSIDE * reach + 1e-6:  # one point has no reach
            yield warning(
                "essential-point-outside",
                f"an essential point of {point.feature!r} lies outside what was probed but counts as measured, "
                "so U may be too small; compare with monte-carlo",
            )
