"""Quantiles of a result's error, measured minus true, also where the result is biased.

Let F be convex in the points, as a zone's width is, and x = t + e0 the measured points. The error
F(x) - F(t) depends on the unknown true shape t, and runs about x understate it, because e0 has already
broken t's ties. Two other kinds of run bound it:

- Stretched, G = F(x + s e) - F(x). The errors of x + s e are c = sqrt(1 + s²) times those of x, and the bias is
  convex in their size. So the bias is at most the mean of G / (c - 1), whichever shape is true.
- Tangent, g·e at shapes x + e' that are as plausible as x. By convexity the error is at least g·e.

Distributions are passed around as their quantiles at LEVELS. Coverage intervals come from those, or from a sample.
"""

import math
from functools import cache
from statistics import NormalDist

import numpy as np

from probecast.arrays import Floats

STRETCH = 3.0  # the factor s above
TANGENT_STEP = 0.02  # the share of e by which a tangent run moves, to take g·e as a difference quotient
LEVELS = (np.arange(2000) + 0.5) / 2000  # the middles of equally probable classes
# With fewer values than this, a sample's own tails are too rough.
ENOUGH = 200
_NORMAL_95 = 1.96  # the coverage factor of a normal distribution
_MEDIAN_SIZE = 0.6745  # of a standard normal number
_JUMP = 6  # standard deviations of g·e: so wide a gap between the runs is no chance
# A 95 % limit looks normal within this many u, which is 5 % of it, or within this many u / sqrt(n), which is
# three of its standard errors.
_NORMAL_WITHIN, _SAMPLING_ERRORS = 0.1, 8


@cache
def normal_quantiles() -> Floats:
    """The standard normal distribution's quantiles at LEVELS."""
    return np.array([NormalDist().inv_cdf(level) for level in LEVELS])


def widening(count: int) -> float:
    """The factor on a small sample's standard deviation that allows for its uncertain mean and scale."""
    return 1 + 4 / count


def quantiles(sample: Floats) -> Floats:
    """The sample's quantiles at LEVELS. A small sample gets a normal shape, which is widened."""
    count = len(sample)
    if count < ENOUGH:
        normal: Floats = sample.mean() + sample.std(ddof=1) * widening(count) * normal_quantiles()
        return normal
    return np.interp(LEVELS, np.arange(1, count + 1) / (count + 1), np.sort(sample))


def central(at_levels: Floats) -> tuple[float, float]:
    """The central 95 % of a distribution that is given by its sorted quantiles."""
    count = len(at_levels)
    low, high = np.interp([0.025 * count - 0.5, 0.975 * count - 0.5], np.arange(count), np.sort(at_levels))
    return float(low), float(high)


def looks_normal(errors: Floats, u: float) -> bool:
    """Whether the 95 % limits of `errors` are ±1.96 u, within 5 % or their own sampling error."""
    low, high = central(quantiles(errors))
    departure = max(abs(low + _NORMAL_95 * u), abs(high - _NORMAL_95 * u))
    return departure <= u * max(_NORMAL_WITHIN, _SAMPLING_ERRORS / math.sqrt(len(errors)))


def stretched_errors(stretched: Floats, tangent: Floats) -> Floats:
    """Errors whose tail bounds the true error's, from G and g·e of the same errors e.

    The bound on the bias comes from x, so it has noise of its own. Where F is linear, that cancels. Where it
    is not, the corrected value scatters up to c / (c - 1) times as much as F. Their correlation tells which.
    """
    c = math.hypot(1, STRETCH)
    mean = stretched.mean()
    scatter = stretched - mean
    sizes = float(np.linalg.norm(scatter) * np.linalg.norm(tangent))
    linearity = max(float(scatter @ tangent) / sizes, 0.0) if sizes else 1.0
    errors: Floats = (mean + scatter * (c - linearity) / STRETCH) / (c - 1)
    return errors


def tangent_errors(tangent: Floats, u: float) -> Floats:
    """Symmetric errors from g·e, no narrower than the runs' own u."""
    spread = math.sqrt(float(np.mean(tangent**2)))
    return tangent * max(1.0, u / spread) if spread > 0 else tangent


def landing_errors(changes: Floats, tangent: Floats) -> Floats:
    """Quantiles of the errors if the truth lies where the runs land, from the runs' changes and g·e.

    Beyond a jump, the truth scatters about the landing place as the value itself does. The few runs that get there
    show little of that tail, so it is added.
    """
    errors = quantiles(-changes)
    spread = float(np.median(np.abs(tangent))) / _MEDIAN_SIZE  # a tangent run can jump too
    if np.diff(np.sort(changes)).max(initial=0.0) > _JUMP * spread:
        errors += _NORMAL_95 * spread * np.sign(errors) * (np.abs(errors) > _JUMP * spread)
    return errors


def envelope(linear: Floats, upper: Floats | None, lower: Floats | None) -> Floats:
    """Quantiles whose upper half bounds `upper`, and whose lower half bounds `lower`. All are at LEVELS."""
    result = (linear - linear[::-1]) / 2  # made symmetric about zero
    if upper is not None:
        result = np.where(LEVELS > 0.5, np.maximum(result, upper), result)
    if lower is not None:
        result = np.where(LEVELS < 0.5, np.minimum(result, lower), result)
    return result


def spanning(first: Floats, second: Floats) -> Floats:
    """Quantiles that reach as far down, and as far up, as either's. All are at LEVELS."""
    return np.where(LEVELS < 0.5, np.minimum(first, second), np.maximum(first, second))


def shortest_interval(values: Floats, probability: float = 0.95) -> tuple[float, float]:
    """The shortest coverage interval: the narrowest window that holds `probability` of `values` (JCGM 101, 7.7.2)."""
    ordered = np.sort(values)
    span = min(int(probability * len(ordered) + 0.5), len(ordered) - 1)
    start = int(np.argmin(ordered[span:] - ordered[: len(ordered) - span]))
    return float(ordered[start]), float(ordered[start + span])
