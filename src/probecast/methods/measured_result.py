"""The result for a measured part: a method's findings, with the form between the points where that is inferred."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from probecast.methods.between_points import between_points, with_between, with_shared_forms
from probecast.methods.finding import Finding
from probecast.methods.problem import Problem
from probecast.methods.statement import build_result
from probecast.progress import counted
from probecast.results.evaluation import EvaluationRecord
from probecast.simulation.settings import Settings


def measured_result(
    problem: Problem,
    method: str,
    findings: Mapping[str, Finding],
    skipped: Mapping[str, str],
    settings: Settings,
    *,
    correlation: list[list[float]] | None = None,
    **fields: Any,
) -> EvaluationRecord:
    """As `build_result`. `correlation` is that of the findings with their terms, and `settings` seed the form."""
    between = between_points(problem, list(findings), settings.seed, settings.runs)
    if between and correlation is not None:
        before = [
            math.hypot(finding.u, *(term.standard for term in problem.terms[name].values()))
            for name, finding in findings.items()
        ]
        correlation = with_shared_forms(
            correlation, np.array(before), [between.get(name) for name in findings]
        )
    whole = {
        name: with_between(problem, name, each, between.get(name))
        for name, each in counted("Whole surfaces", findings.items())
    }
    return build_result(problem, method, whole, skipped, correlation=correlation, **fields)
