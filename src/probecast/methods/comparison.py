"""Every method on one task: the simulation's result, with the others beside it and why they differ."""

import math
from dataclasses import replace
from typing import Any

from probecast.errors import InputError
from probecast.messages import separated
from probecast.methods import essential_points, linear, monte_carlo
from probecast.methods.linear.method import CAVEATS
from probecast.methods.statement import marked_unmeasured
from probecast.methods.task import Task
from probecast.results.evaluation import Estimate, EvaluationRecord
from probecast.results.header import changed
from probecast.simulation.sampler import NEGLIGIBLE_U
from probecast.simulation.settings import Settings

# Two methods agree if their u differ by no more than this share of u plus this many Monte Carlo errors.
_SAME_SHARE, _SAME_ERRORS = 0.02, 3
# As shares of u: sources that a method leaves out are named if together they exceed the first, which changes u
# by 2 %, and then those that exceed the second. A bias is named if it exceeds the third.
_NOTABLE_TOGETHER, _NOTABLE_SOURCE, _NOTABLE_BIAS = 0.2, 0.05, 0.5
_AGREES = "u agrees with the simulation, within its Monte Carlo error"
_IN_MPE = ("probe", "geometry", "terms")  # the groups of the budget that the MPE's method has too


def evaluate(task: Task, settings: Settings) -> EvaluationRecord:
    """The simulation's result, with the other methods' results and the reasons for differences in `details`."""
    simulated = monte_carlo.evaluate(task, settings)
    others: dict[str, Any] = {}
    reasons: dict[str, dict[str, list[str]]] = {name: {} for name in simulated.characteristics}
    for method, run, explain in (
        ("linear", linear.evaluate, _why_linear),
        ("essential-points", essential_points.evaluate, _why_essential),
    ):
        try:
            other = marked_unmeasured(task, run(task, replace(settings, geometry=False)))
        except InputError as error:
            others[method] = {"not_applicable": str(error)}
            continue
        others[method] = changed(other, logo=None).model_dump(mode="json")
        for name, estimate in simulated.characteristics.items():
            if name in other.characteristics:
                reasons[name][method] = explain(name, estimate, other)
            else:
                reasons[name][method] = [f"not evaluated: {other.skipped[name]}"]
    return changed(simulated, details={**simulated.details, "methods": others, "differences": reasons})


def _agrees(simulated: Estimate, other: Estimate) -> bool:
    allowed = _SAME_SHARE * simulated.u + _SAME_ERRORS * (simulated.u_error or 0.0) + NEGLIGIBLE_U
    return abs(other.u - simulated.u) <= allowed


def _why_linear(name: str, simulated: Estimate, result: EvaluationRecord) -> list[str]:
    """Why the linear method's `result` differs from the simulation for one characteristic, or that it agrees."""
    own = result.characteristics[name]
    causes = [
        CAVEATS[message.code]
        for message in separated(result.messages)
        if message.subject == f"characteristics.{name}" and message.code in CAVEATS
    ]
    if not causes and not _agrees(simulated, own):
        if simulated.drawn_surfaces:
            causes.append(
                "the simulation also uses what the points show of the form, and an ordinary fit does not"
            )
        else:
            causes.append(
                "the sources are the same, so the cause is the curvature that a first order leaves out"
            )
    return causes or [_AGREES]


def _why_essential(name: str, simulated: Estimate, result: EvaluationRecord) -> list[str]:
    """The same for the essential-point method."""
    own = result.characteristics[name]
    if "mpe" in result.sources:
        causes = [
            "it gives each coordinate difference of a few points the MPE's u, with no correlation, while the "
            "simulation lets shared errors cancel and averages over all the points"
        ]
        beyond = {key: u for key, u in simulated.budget.items() if key.partition(".")[0] not in _IN_MPE}
    else:
        causes = ["it has the same sources, but on a few points, so their noise is not averaged down"]
        beyond = {key: u for key, u in simulated.budget.items() if key not in result.sources or key == "form"}
    if _agrees(simulated, own):
        causes = []
    if math.hypot(*beyond.values()) > _NOTABLE_TOGETHER * simulated.u:
        notable = [key for key, u in beyond.items() if u > _NOTABLE_SOURCE * simulated.u]
        groups = dict.fromkeys(key.partition(".")[0] for key in notable)
        causes.append(f"it leaves out these sources: {', '.join(groups)}")
    if "rules" in own.details:
        causes.append("it combines the distances' u by a rule, not by the zone's geometry")
    if abs(simulated.bias) > _NOTABLE_BIAS * simulated.u > 0:
        causes.append("it shows no bias")
    return causes or [_AGREES]
