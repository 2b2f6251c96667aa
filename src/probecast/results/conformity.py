"""Conformity decisions, following ISO 14253-1 and JCGM 106."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError, unknown
from probecast.tolerancing.characteristic import Limits

Rule = Literal["iso-14253-1:2017", "guard-band", "simple-acceptance"]
Decision = Literal["conforms", "does-not-conform", "undecided"]
_Span = tuple[float, float]  # an open end is infinite

DEFAULT_RULE: Rule = "iso-14253-1:2017"
RULES: dict[Rule, str] = {
    "iso-14253-1:2017": "conformity, or nonconformity, needs a probability of at least 95 %",
    "guard-band": "the value must lie at least U inside, or outside, the limits",
    "simple-acceptance": "the value is compared with the limits, with no guard band",
}
REQUIRED_PROBABILITY = 0.95


@dataclass(frozen=True)
class Conformity:
    decision: Decision
    rule: Rule
    probability: float  # that the true value lies within the limits, whatever the rule
    limits: Limits
    acceptance: Limits | None  # the measured values that the rule accepts; None if there are none


def decide(
    value: float,
    u: float,
    k: float,
    limits: Limits,
    rule: Rule = DEFAULT_RULE,
    *,
    interval: tuple[float, float],
    plausible: Floats | None = None,
    least: float = -math.inf,
) -> Conformity:
    """Judge a measured value against its limits.

    The true value is normal about `value`, unless `plausible` gives a sample of it, with `interval` its
    central 95 %. `least` is the smallest value that can be measured: zero for the width of a zone.
    """
    if rule not in RULES:
        raise unknown("decision rule", rule, RULES)
    span = (-math.inf if limits[0] is None else limits[0], math.inf if limits[1] is None else limits[1])
    if limits[0] is None and limits[1] is None:
        raise InputError("a decision needs at least one limit")
    if not span[0] <= span[1]:
        raise InputError(f"the lower limit {span[0]:g} is above the upper limit {span[1]:g}")
    if not (math.isfinite(value) and 0 <= u < math.inf):
        raise InputError(f"no decision is possible on the value {value:g} with u = {u:g}")
    if plausible is not None and not (len(plausible) and np.isfinite(plausible).all()):
        raise InputError("no decision is possible: the plausible values are missing or not finite")

    if plausible is None:
        probability = _normal_probability(value, u, span)
    else:
        probability = float(np.mean((plausible >= span[0]) & (plausible <= span[1])))

    if rule == "iso-14253-1:2017":
        accept, reject = probability >= REQUIRED_PROBABILITY, 1 - probability >= REQUIRED_PROBABILITY
        zone = _normal_zone(u, span) if plausible is None else _sampled_zone(plausible - value, span)
    else:
        below = above = k * u if rule == "guard-band" else 0.0
        if rule == "guard-band" and plausible is not None:  # U alone does not cover a biased result
            below, above = max(below, value - interval[0]), max(above, interval[1] - value)
        zone = (span[0] + below, span[1] - above)
        accept = zone[0] <= value <= zone[1]
        reject = value + above < span[0] or value - below > span[1]

    acceptance: Limits | None = None
    if zone is not None and zone[1] >= max(zone[0], least):
        acceptance = (None if limits[0] is None else zone[0], None if limits[1] is None else zone[1])
    decision: Decision = "conforms" if accept else "does-not-conform" if reject else "undecided"
    return Conformity(decision, rule, probability, limits, acceptance)


def _normal_probability(value: float, u: float, span: _Span) -> float:
    if u == 0:
        return float(span[0] <= value <= span[1])
    near, far = ((limit - value) / (u * math.sqrt(2)) for limit in span)
    if far < -near:  # mirror, so that a small probability is not the difference of two large ones
        near, far = -far, -near
    return (math.erfc(near) - math.erfc(far)) / 2


def _normal_zone(u: float, span: _Span) -> _Span | None:
    """The guard band is 1.645 u in a wide tolerance, and grows once the far limit takes its share."""
    if u == 0:
        return span
    width = (span[1] - span[0]) / u
    if _normal_probability(0, 1, (-width / 2, width / 2)) < REQUIRED_PROBABILITY:
        return None
    short = NormalDist().inv_cdf(REQUIRED_PROBABILITY)
    enough = min(width / 2, 2 * short)
    for _ in range(60):
        middle = (short + enough) / 2
        if _normal_probability(middle, 1, (0, width)) >= REQUIRED_PROBABILITY:
            enough = middle
        else:
            short = middle
    return span[0] + enough * u, span[1] - enough * u


def _sampled_zone(offsets: Floats, span: _Span) -> _Span | None:
    """The values at which enough of the sample, moved with the value, lies within the limits."""
    offsets = np.sort(offsets)
    needed = math.ceil(REQUIRED_PROBABILITY * len(offsets) - 1e-9)
    lowest, highest = span[0] - offsets[: len(offsets) - needed + 1], span[1] - offsets[needed - 1 :]
    fits = lowest <= highest
    return (float(lowest[fits].min()), float(highest[fits].max())) if fits.any() else None
