"""Conformity decisions, following ISO 14253-1 and JCGM 106.

The conformance probability is the probability that the true value lies within the limits. For a normal result
y with the standard uncertainty u, it is Φ((upper - y) / u) - Φ((lower - y) / u). A biased result, such as a
zone's width, brings a sample of plausible true values, and the probability is the share that lies within.

The acceptance zone holds the measured values that a rule would accept. A guard band is the distance by which
that zone stays inside a limit.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError, unknown
from probecast.tolerancing.characteristic import Limits
from probecast.tolerancing.limits import span_of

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
# The largest 2U/T of a measuring system, and of a measurement process (ISO 22514-7).
SYSTEM_RATIO, PROCESS_RATIO = 0.15, 0.30
_BISECTIONS = 60  # more than the 53 bits of a float


@dataclass(frozen=True)
class Conformity:
    """The decision on one measured value, and what it rests on."""

    decision: Decision
    rule: Rule
    probability: float  # that the true value lies within the limits, whatever the rule
    limits: Limits
    acceptance: Limits | None  # the measured values that the rule accepts; None if there are none


@dataclass(frozen=True)
class CapabilityRatio:
    """Whether a measurement is fine enough for its tolerance."""

    tolerance: float | None  # T: the width of the zone, or the span of two limits; None if it has neither
    ratio: float | None  # 2U/T
    smallest_tolerance: float  # that it could check
    from_zero: bool = False  # whether T starts at a zero that no value can fall below, as that of a zone does

    @property
    def is_too_coarse(self) -> bool:
        return bool(self.tolerance and self.smallest_tolerance > self.tolerance)


def capability_of(
    expanded: float, interval_width: float, tolerance: float | None, *, from_zero: bool
) -> CapabilityRatio:
    """2U/T, and the T at which that ratio is 30 %.

    U leaves out the bias of a zone or an extreme size, so the smallest T takes the interval's width if that is more.
    """
    return CapabilityRatio(
        tolerance=None if tolerance is None else float(f"{tolerance:.12g}"),
        ratio=2 * expanded / tolerance if tolerance else None,
        smallest_tolerance=max(2 * expanded, interval_width) / PROCESS_RATIO,
        from_zero=from_zero,
    )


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
    """The decision on a measured `value` with the standard uncertainty `u` and the coverage factor `k`.

    The true value is normal about `value`, unless `plausible` gives a sample of it, with `interval` its
    central 95 %. `least` is the smallest value that can be measured, such as zero for the width of a zone:
    an acceptance zone that lies below it accepts nothing.
    """
    if rule not in RULES:
        raise unknown("decision rule", rule, RULES)
    span = span_of(limits)
    if limits[0] is None and limits[1] is None:
        raise InputError("a decision needs at least one limit")
    if not span[0] <= span[1]:
        raise InputError(f"the lower limit {span[0]:g} is above the upper limit {span[1]:g}")
    if not (math.isfinite(value) and 0 <= u < math.inf):
        raise InputError(f"no decision is possible on the value {value:g} with u = {u:g}")
    if plausible is not None and not (len(plausible) and np.isfinite(plausible).all()):
        raise InputError("no decision is possible: the plausible values are missing or not finite")
    # No true value lies below such a limit, as in [0, T] for a zone, so it needs no guard band.
    is_natural = limits[0] is not None and limits[0] <= least and limits[1] is not None
    span = (-math.inf, span[1]) if is_natural else span

    if plausible is None:
        probability = _normal_probability(value, u, span)
    else:
        probability = float(np.mean((plausible >= span[0]) & (plausible <= span[1])))

    if rule == "iso-14253-1:2017":
        accept = probability >= REQUIRED_PROBABILITY
        reject = 1 - probability >= REQUIRED_PROBABILITY
        zone = _normal_zone(u, span) if plausible is None else _sampled_zone(plausible - value, span)
    else:
        # The guard bands: how far below and above the measured value the true one may lie.
        below = above = k * u if rule == "guard-band" else 0.0
        if rule == "guard-band" and plausible is not None:  # U alone does not cover a biased result
            below = max(below, value - interval[0])
            above = max(above, interval[1] - value)
        zone = (span[0] + below, span[1] - above)
        accept = zone[0] <= value <= zone[1]
        reject = value + above < span[0] or value - below > span[1]

    acceptance: Limits | None = None
    if zone is not None and zone[1] >= max(zone[0], least):
        acceptance = (
            limits[0] if limits[0] is None or is_natural else zone[0],
            None if limits[1] is None else zone[1],
        )
    decision: Decision = "undecided"
    if accept:
        decision = "conforms"
    elif reject:
        decision = "does-not-conform"
    return Conformity(
        decision=decision, rule=rule, probability=probability, limits=limits, acceptance=acceptance
    )


def _normal_probability(value: float, u: float, span: _Span) -> float:
    """The probability that a normal variable with the mean `value` and the deviation `u` lies within `span`."""
    if u == 0:
        return float(span[0] <= value <= span[1])
    near, far = ((limit - value) / (u * math.sqrt(2)) for limit in span)
    if far < -near:  # mirror, so that a small probability is not the difference of two large ones
        near, far = -far, -near
    return (math.erfc(near) - math.erfc(far)) / 2


def _normal_zone(u: float, span: _Span) -> _Span | None:
    """The acceptance zone of a normal result; None if even a value in the middle is not probable enough.

    The guard band g u solves Φ(T/u - g) - Φ(-g) = 0.95 for the tolerance T. In a wide tolerance g is 1.645.
    It grows as the far limit takes its share of the risk, to 1.96 at T = 3.92 u. Below that there is no zone.
    """
    if u == 0:
        return span
    width = (span[1] - span[0]) / u
    if _normal_probability(0, 1, (-width / 2, width / 2)) < REQUIRED_PROBABILITY:
        return None
    too_small = NormalDist().inv_cdf(REQUIRED_PROBABILITY)
    enough = min(width / 2, 2 * too_small)
    for _ in range(_BISECTIONS):
        middle = (too_small + enough) / 2
        if _normal_probability(middle, 1, (0, width)) >= REQUIRED_PROBABILITY:
            enough = middle
        else:
            too_small = middle
    return span[0] + enough * u, span[1] - enough * u


def _sampled_zone(offsets: Floats, span: _Span) -> _Span | None:
    """The acceptance zone of a result whose true value is the measured one plus one of `offsets`, or None.

    A measured value is accepted if it puts some window of 95 % of the sorted offsets within the limits. Each
    window gives a range of such values, and the zone reaches from the lowest to the highest.
    """
    offsets = np.sort(offsets)
    needed = math.ceil(REQUIRED_PROBABILITY * len(offsets) - 1e-9)  # rounding must not add one
    lowest = span[0] - offsets[: len(offsets) - needed + 1]
    highest = span[1] - offsets[needed - 1 :]
    fits = lowest <= highest
    return (float(lowest[fits].min()), float(highest[fits].max())) if fits.any() else None
