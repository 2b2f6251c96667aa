"""A batch as a production process: its capability without the measurement's scatter, and the global risks.

The readings scatter by the process and by the measurement's random errors, so σ² = s² - u_random². With the
process's quantiles X at 0.135 %, 50 % and 99.865 %, which for a normal one are μ - 3σ, μ and μ + 3σ,

    Cp = (upper - lower) / (X_99.865 - X_0.135),
    Cpk = min((upper - X_50) / (X_99.865 - X_50), (X_50 - lower) / (X_50 - X_0.135)).
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import chdtri, ndtri
from scipy.stats import shapiro

from probecast.arrays import Floats
from probecast.messages import Messages
from probecast.results.evaluation import Estimate, EvaluationRecord
from probecast.results.process import FEWEST_PARTS, ProcessFigures, Risks
from probecast.statistics.risks import Inspection, Process, Span
from probecast.tolerancing.limits import span_of

_ENOUGH_PARTS = 25
_SIGNIFICANT, _CLEARLY_SIGNIFICANT = 0.05, 0.01
_INTERVAL_IN_U = 2 * float(ndtri(0.975))  # the width of a normal result's interval
_CONSTANT = 1e-12  # mm or degrees: a smaller range of the readings is rounding
_MOST_TESTED = 5000  # readings, up to which Shapiro and Wilk's p holds
_STEP = 1e-4  # of σ or σ², for a derivative


def process_figures(
    parts: Sequence[EvaluationRecord], risk: float, messages: Messages
) -> dict[str, ProcessFigures]:
    """The figures of each characteristic that has limits. `parts` are in the order of their measurement."""
    judged: dict[str, list[tuple[EvaluationRecord, Estimate]]] = {}
    for part in parts:
        for name, estimate in part.characteristics.items():
            if estimate.conformity is not None:
                judged.setdefault(name, []).append((part, estimate))
    if not judged or len(parts) < FEWEST_PARTS or parts[0].only:
        return {}
    if len(parts) < _ENOUGH_PARTS:
        messages.note(
            "process-few-parts", f"{len(parts)} parts show a process only roughly; go by Cpk's lower bound"
        )
    found = {}
    for name, own in judged.items():
        if (reason := _why_none([estimate for _, estimate in own])) is not None:
            messages.warn("process-left-out", f"no Cp, Cpk or risks, since {reason}", characteristic=name)
        else:
            found[name] = _figures(name, own, risk, messages)
    return found


def _why_none(estimates: Sequence[Estimate]) -> str | None:
    if len(estimates) < FEWEST_PARTS:
        return f"fewer than {FEWEST_PARTS} parts have a decision on it"
    if len({each.conformity.limits for each in estimates if each.conformity}) > 1:
        return "its limits differ between the parts"
    if np.ptp([each.value for each in estimates]) < _CONSTANT:
        return "all parts have the same value; are their files copies of one?"
    return None


def _figures(
    name: str, results: Sequence[tuple[EvaluationRecord, Estimate]], risk: float, messages: Messages
) -> ProcessFigures:
    estimates = [estimate for _, estimate in results]
    values, first = np.array([each.value for each in estimates]), estimates[0]
    assert first.conformity is not None
    limits, count = first.conformity.limits, len(values)
    # A zone's width cannot be negative, so its distribution leans away from zero, and zero is no limit.
    is_zone = first.capability is not None and first.capability.from_zero
    limits, acceptance = (None, limits[1]) if is_zone else limits, _usual_acceptance(estimates)
    if is_zone and acceptance is not None:
        acceptance = (-math.inf, acceptance[1])
    readings = Process(float(values.mean()), float(values.std(ddof=1)), is_zone and bool(values.min() > 0))
    u_random, u_shared, bias = _errors(results)
    is_separated = readings.sigma**2 * (count - 1) > u_random**2 * float(chdtri(count - 1, _SIGNIFICANT))
    process = (
        replace(readings, sigma=math.sqrt(readings.sigma**2 - u_random**2)) if is_separated else readings
    )
    _check(name, values, readings, u_random, is_separated, messages)
    inspection = Inspection(process, span_of(limits), u_random, u_shared, bias)
    cp, cpk = indices(process, inspection.tolerance, bias)
    cp_observed, cpk_observed = indices(readings, inspection.tolerance)
    return ProcessFigures(
        unit=first.unit,
        limits=limits,
        count=count,
        mean=readings.mean,
        s=readings.sigma,
        u_random=u_random,
        u_shared=u_shared,
        bias=bias,
        sigma=process.sigma,
        is_separated=is_separated,
        distribution="gamma" if process.is_skewed else "normal",
        cp=cp,
        cpk=cpk,
        cpk_lower=cpk_lower_bound(inspection, readings.sigma, count),
        cp_observed=cp_observed,
        cpk_observed=cpk_observed,
        nonconforming=inspection.nonconforming,
        risks=_risks(inspection, acceptance),
        guarded=_risks(inspection, inspection.acceptance_for(risk)),
    )


def _errors(results: Sequence[tuple[EvaluationRecord, Estimate]]) -> tuple[float, float, float]:
    """The measurement's scatter, the standard deviation of the error that all parts share, and that error's mean.

    The whole error is taken as the normal one that spans the 95 % interval, which allows for a zone's bias.
    """
    random, whole, biases = [], [], []
    for part, estimate in results:
        sources = ((part.sources.get(key), u) for key, u in estimate.budget.items())
        variance = sum(u**2 for source, u in sources if source is not None and not source.systematic)
        variance += sum(estimate.budget[key] ** 2 for key in estimate.random_terms)
        low, high = estimate.interval
        random.append(min(variance, estimate.u**2))  # a zone's budget need not add up
        whole.append(max(estimate.u, (high - low) / _INTERVAL_IN_U) ** 2)
        biases.append(estimate.value - (low + high) / 2)
    shared = max(float(np.mean(whole) - np.mean(random)), 0.0)
    return math.sqrt(np.mean(random)), math.sqrt(shared), float(np.mean(biases))


def indices(process: Process, tolerance: Span, bias: float = 0.0) -> tuple[float | None, float]:
    """Cp and Cpk of true values that lie `bias` below those of the process. With one limit there is no Cp."""
    least, median, most = (process.at(np.array([-3.0, 0.0, 3.0])) - bias).tolist()
    low, high = tolerance
    upper = (high - median) / (most - median)
    cpk = upper if math.isinf(low) else min(upper, (median - low) / (median - least))
    return (high - low) / (most - least) if math.isfinite(high - low) else None, cpk


def cpk_lower_bound(inspection: Inspection, s: float, count: int) -> float:
    """The Cpk that the process exceeds with 95 %, from `count` readings with the standard deviation `s`.

    Their mean, their variance and the shared error are propagated to first order. The variance of s² is
    s⁴ (2 / (n - 1) + κ / n), and its covariance with the mean s³ γ / n. A gamma distribution of shape a has the
    skewness γ = 2 / √a and the excess kurtosis κ = 6 / a.
    """
    process, shape = inspection.process, inspection.process.shape

    def cpk(mean: float = 0.0, variance: float = 0.0, shared: float = 0.0) -> float:
        moved = replace(process, mean=process.mean + mean, sigma=math.sqrt(process.sigma**2 + variance))
        return indices(moved, inspection.tolerance, inspection.bias + shared)[1]

    step, square = _STEP * process.sigma, _STEP * process.sigma**2
    by_mean = (cpk(mean=step) - cpk()) / step
    by_variance = (cpk(variance=square) - cpk()) / square
    by_shared = (cpk(shared=step) - cpk()) / step
    variance = (
        by_mean**2 * s**2 / count
        + by_variance**2 * s**4 * (2 / (count - 1) + 6 / shape / count)
        + 2 * by_mean * by_variance * s**3 * 2 / math.sqrt(shape) / count
        + (by_shared * inspection.u_shared) ** 2
    )
    return cpk() + float(ndtri(_SIGNIFICANT)) * math.sqrt(variance)


def _check(
    name: str, values: Floats, readings: Process, u_random: float, is_separated: bool, messages: Messages
) -> None:
    """Warn where the readings do not bear out what the figures assume."""
    count = len(values)
    if not is_separated:
        text = (
            "its readings scatter no more than the measurement alone should, so that scatter is not taken out"
        )
        messages.warn("process-not-separated", f"{text}, and the process may be better", characteristic=name)
    elif u_random**2 > readings.sigma**2 / 2:
        text = "the measurement causes most of its scatter, so Cp and Cpk rest on the instrument's modelled noise"
        messages.warn(
            "process-mostly-measurement",
            f"{text}; check that with `probecast capability`",
            characteristic=name,
        )
    # Von Neumann's ratio has the mean 1 and the variance (n - 2) / (n² - 1) if the order does not matter.
    ratio = float(np.mean(np.diff(values) ** 2)) / (2 * readings.sigma**2)
    if ratio - 1 < ndtri(_CLEARLY_SIGNIFICANT) * math.sqrt((count - 2) / (count**2 - 1)):
        text = "it drifts or jumps from part to part, so the figures describe this batch, and not later ones"
        messages.warn("process-unstable", text, characteristic=name)
    scores = np.clip(readings.scores(values[:_MOST_TESTED]), -10, 10)
    if shapiro(scores).pvalue < _CLEARLY_SIGNIFICANT:
        text = f"its readings do not follow a {'gamma' if readings.is_skewed else 'normal'} distribution"
        messages.warn("process-shape", f"{text}, so Cpk and the risks may be far off", characteristic=name)


def _usual_acceptance(estimates: Sequence[Estimate]) -> Span | None:
    """The median of the parts' acceptance limits, each of which follows from that part's own uncertainty."""
    zones = [each.conformity.acceptance for each in estimates if each.conformity]
    spans = [span_of(zone) for zone in zones if zone is not None]
    if 2 * len(spans) < len(zones):
        return None
    low, high = np.median(spans, axis=0).tolist()
    return low, high


def _risks(inspection: Inspection, acceptance: Span | None) -> Risks:
    consumer, producer = inspection.risks(acceptance)
    low, high = (end if math.isfinite(end) else None for end in acceptance or (math.nan, math.nan))
    return Risks(acceptance=None if acceptance is None else (low, high), consumer=consumer, producer=producer)
