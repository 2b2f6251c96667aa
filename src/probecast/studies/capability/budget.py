"""The uncertainty budget of ISO 22514-7:2012, which VDA 5 follows, and its verdict.

    u_MS² = u_CAL² + u_LIN² + u_BI² + max(u_EVR, u_RE)²
    u_MP² = u_CAL² + u_LIN² + u_BI² + max(u_EVR, u_EVO, u_RE)² + u_AV² + u_IA² + the task's terms²

Each capability ratio is Q = 2U/T, with U = 2u.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

from probecast.errors import InputError
from probecast.messages import UNFIT_INSTRUMENT, Messages
from probecast.results.capability import CapabilityRecord, Component, GaugeStudy, OnStandards, Verdict
from probecast.results.conformity import PROCESS_RATIO, SYSTEM_RATIO
from probecast.results.evaluation import EvaluationRecord
from probecast.shown_units import length_text
from probecast.studies.capability.experiments import Standards

Total = Literal["u_ms", "u_mp"]
_BOTH: tuple[Total, ...] = ("u_ms", "u_mp")
_IN_U = 4  # 2U, with U = 2u
_COARSEST_RESOLUTION = 0.05  # of T
_NOTICEABLE = 1.05  # the factor on u_MS from which a bias is worth a warning
_UNSEEN = "temperature, the form between the points and the machine's geometry; `task` supplies them"


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """All that is known of the measurement. What is not known is None."""

    limits: tuple[float, float]
    u_cal: float | None
    resolution: float | None
    bias: float | None  # as the user gives it
    standards: Standards | None
    gauge: GaugeStudy | None
    unseen: Mapping[str, Component] | None  # the terms from a task

    @property
    def tolerance(self) -> float:
        return self.limits[1] - self.limits[0]


def unseen_terms(
    result: EvaluationRecord, name: str, *, has_bias: bool, has_parts: bool, messages: Messages
) -> dict[str, Component]:
    """The lines of a characteristic's budget that a study cannot see, so that nothing counts twice.

    Repeats show the random sources, though roughness only on parts. A bias on a standard shows the probe's
    systematic errors. All else stays the same throughout a study.
    """
    estimate = result.characteristics[name]
    if result.only or result.method == "essential-points":
        raise InputError(
            "this needs the whole budget, source by source; evaluate it with the default settings"
        )
    terms, seen = {}, []
    for key, u in estimate.budget.items():
        source = result.sources.get(key)
        is_random = key in estimate.random_terms if source is None else not source.systematic
        is_seen = (
            (has_parts or key != "surface.roughness") if is_random else has_bias and key.startswith("probe.")
        )
        if is_seen:
            seen.append(key)
        else:
            title = (source and source.title) or "The task's own term"
            assumed = ", assumed" if key in result.assumed else ""
            terms[key] = Component(u=u, title=f"{title} (from the task{assumed})", counts_in=("u_mp",))
    if seen:
        messages.note("terms-seen", f"not taken from the task, since the study shows them: {', '.join(seen)}")
    messages.extend(each for each in result.messages if each.severity == "warning")
    return terms


def capability_record(
    evidence: Evidence, not_covered: tuple[str, ...], messages: Messages
) -> CapabilityRecord:
    """The budget with its ratios and its verdict. `not_covered` is what the task, if there is one, leaves out."""
    budget = _budget(evidence)
    u_ms, u_mp = _totals(budget)
    if not u_ms:
        raise InputError("the readings have no scatter, so the resolution hides it; give `resolution`")
    smallest = _smallest_tolerance(evidence)
    if evidence.standards is None:
        messages.note(
            "no-standard", "there are no repeats on a standard, so the scatter on the parts stands for u_EVR"
        )
    doubts = [*_gaps(evidence, messages), *_uncounted_bias(evidence, u_ms, messages)]
    reasons = _excesses(evidence, u_ms, u_mp)
    verdict: Verdict = "not-capable" if reasons else "not-shown" if doubts else "capable"
    return CapabilityRecord(
        limits=evidence.limits,
        verdict=verdict,
        reasons=tuple(reasons or doubts),
        u_ms=u_ms,
        u_mp=u_mp,
        q_ms=_IN_U * u_ms / evidence.tolerance,
        q_mp=_IN_U * u_mp / evidence.tolerance,
        smallest_tolerance=smallest,
        budget=budget,
        on_standards=_with_cg(evidence.standards, evidence) if evidence.standards else None,
        gauge_rr=evidence.gauge,
        not_covered=(*_not_covered(evidence), *not_covered),
        messages=tuple(messages),
    )


def _budget(evidence: Evidence) -> dict[str, Component]:
    standards, gauge, resolution, bias = (
        evidence.standards,
        evidence.gauge,
        evidence.resolution,
        evidence.bias,
    )
    scatters = {
        "u_re": (None if resolution is None else resolution / math.sqrt(12), "Resolution"),
        "u_evr": (standards.s if standards else None, "Repeatability on standards"),
        "u_evo": (gauge.repeatability if gauge else None, "Repeatability on parts"),
    }
    # These three describe one scatter, so only the largest counts.
    sizes = {key: u for key, (u, _) in scatters.items() if u is not None}
    of_system = {key: u for key, u in sizes.items() if key != "u_evo" or standards is None}
    largest = {"u_ms": max(of_system, key=sizes.__getitem__), "u_mp": max(sizes, key=sizes.__getitem__)}
    has_operators = gauge is not None and gauge.operators > 1
    lines: dict[str, tuple[float | None, str, tuple[Total, ...]]] = {
        "u_cal": (evidence.u_cal, "Calibration of the standard", _BOTH),
        "u_lin": (standards.u_lin if standards else None, "Linearity", _BOTH),
        "u_bi": (None if bias is None else abs(bias) / math.sqrt(3), "Bias", _BOTH),
        **{
            key: (*line, tuple(total for total in _BOTH if largest[total] == key))
            for key, line in scatters.items()
        },
        "u_av": (gauge.reproducibility if gauge and has_operators else None, "Operators", ("u_mp",)),
        "u_ia": (
            gauge.interaction if gauge and gauge.interaction else None,
            "Interaction of operators and parts",
            ("u_mp",),
        ),
    }
    own = {
        key: Component(u=u, title=title, counts_in=into)
        for key, (u, title, into) in lines.items()
        if u is not None
    }
    return own | dict(evidence.unseen or {})


def _totals(budget: Mapping[str, Component]) -> tuple[float, float]:
    u_ms, u_mp = (
        math.hypot(*(each.u for each in budget.values() if total in each.counts_in)) for total in _BOTH
    )
    return u_ms, u_mp


def _smallest_tolerance(evidence: Evidence) -> float:
    u_ms, u_mp = _totals(_budget(evidence))
    by_resolution = (evidence.resolution or 0.0) / _COARSEST_RESOLUTION
    return max(_IN_U * u_ms / SYSTEM_RATIO, _IN_U * u_mp / PROCESS_RATIO, by_resolution)


def _excesses(evidence: Evidence, u_ms: float, u_mp: float) -> list[str]:
    shares = (
        ("Q_MS", _IN_U * u_ms, SYSTEM_RATIO),
        ("Q_MP", _IN_U * u_mp, PROCESS_RATIO),
        ("the resolution's share of the tolerance", evidence.resolution or 0.0, _COARSEST_RESOLUTION),
    )
    return [
        f"{name} is above {100 * most:g} %"
        for name, size, most in shares
        if round(size / evidence.tolerance, 12) > most
    ]


def _gaps(evidence: Evidence, messages: Messages) -> list[str]:
    """What the budget lacks to show capability. It can show the opposite without these."""
    gaps = []
    if evidence.u_cal is None:
        gaps.append("the standard's calibration uncertainty is not known; give `u_cal`")
    if evidence.bias is None and (evidence.standards is None or evidence.standards.bias is None):
        gaps.append("the bias is not known; give readings of a standard with its `reference`, or `bias`")
    if evidence.resolution is None and evidence.standards is not None and not evidence.standards.s:
        gaps.append("the readings on the standard do not scatter; give `resolution`")
    if evidence.gauge is None:
        gaps.append("no parts were studied, so Q_MP lacks their scatter and that of the operators")
    if any(each.code in UNFIT_INSTRUMENT for each in messages):
        gaps.append("the test of the task's instrument failed, or does not hold")
    return gaps


def _uncounted_bias(evidence: Evidence, u_ms: float, messages: Messages) -> list[str]:
    """Warn of a bias in the readings that is larger than the given one. It is a doubt if it would turn the verdict."""
    standards = evidence.standards
    if standards is None or standards.bias is None or not standards.is_biased:
        return []
    found, given = abs(standards.bias), abs(evidence.bias or 0.0)
    counted = replace(evidence, bias=max(found, given))
    with_found = _totals(_budget(counted))[0]
    is_decisive = _smallest_tolerance(counted) > evidence.tolerance >= _smallest_tolerance(evidence)
    if with_found < _NOTICEABLE * u_ms and not is_decisive:
        return []
    q_ms = _IN_U * with_found / evidence.tolerance
    state = "exceeds the given one" if given else "is not counted"
    messages.warn(
        "bias-not-counted",
        f"the readings have a bias of {length_text(standards.bias)}, which {state}; "
        f"correct the instrument, or give it as `bias`, which makes Q_MS {100 * q_ms:.1f} %",
    )
    return ["with the bias that the readings show, it is not capable"] if is_decisive else []


def _with_cg(standards: Standards, evidence: Evidence) -> OnStandards:
    """Cgk takes the bias that was found, or the given one if that is larger."""
    biases = [abs(each) for each in (standards.bias, evidence.bias) if each is not None]
    s, tolerance = standards.s, evidence.tolerance
    return OnStandards(
        standards=standards.count,
        readings=standards.readings,
        s=s,
        bias=standards.bias,
        cg=0.2 * tolerance / (6 * s) if s else None,
        cgk=(0.1 * tolerance - max(biases)) / (3 * s) if s and biases else None,
    )


def _not_covered(evidence: Evidence) -> list[str]:
    standards, gauge = evidence.standards, evidence.gauge
    lacking = {
        "the resolution": evidence.resolution is None,
        "linearity, which takes three standards": standards is None or standards.u_lin is None,
        "the bias, which counts only through `bias`": evidence.bias is None,
        "differences between operators": gauge is None or gauge.operators < 2,
        _UNSEEN: evidence.unseen is None,
        "stability over a longer time than the study's": True,
    }
    return [text for text, is_lacking in lacking.items() if is_lacking]
