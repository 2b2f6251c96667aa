"""The two experiments of a capability study: repeats on calibrated standards, and operators by parts."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import stdtrit

from probecast.arrays import Floats, Integers
from probecast.errors import InputError
from probecast.messages import Messages, listed
from probecast.results.capability import GaugeStudy
from probecast.shown_units import length_text
from probecast.statistics.anova import anova

_SIGNIFICANT = 0.05
_ENOUGH_READINGS = 30
_FEWEST_FOR_LINEARITY = 3  # standards, since a line goes through any two
_GROSS, _FEWEST_FOR_OUTLIER = 8, 9  # in the other readings' standard deviations, and their degrees of freedom
_ROUNDING = 1e-12  # mm: a smaller standard deviation is zero


@dataclass(frozen=True)
class Standards:
    """What the repeats on one or several standards show."""

    count: int
    readings: int
    s: float  # u_EVR, pooled over the standards
    u_lin: float | None
    bias: float | None  # the largest, with its sign
    is_biased: bool  # whether the scatter cannot explain that


def on_standards(values: Floats, references: Floats | None, messages: Messages) -> Standards:
    """The scatter about each standard's own mean, and how those means lie.

    u_LIN² is the lack-of-fit mean square of a straight line through the readings: Σ nᵢ (ȳᵢ - lineᵢ)² / (m - 2)
    for m standards with nᵢ readings.
    """
    levels, groups = np.unique(
        np.zeros(len(values)) if references is None else references, return_inverse=True
    )
    counts, dof = np.bincount(groups), len(values) - len(levels)
    if dof < 1:
        raise InputError("no standard is measured twice, so there is no scatter; repeat each measurement")
    if len(values) < _ENOUGH_READINGS:
        text = f"only {len(values)} readings on standards; ISO 22514-7 asks for at least {_ENOUGH_READINGS}"
        messages.warn("few-readings", text)
    _warn_of_outlier(values, groups, messages)
    means = np.bincount(groups, values) / counts
    s = math.sqrt(float(np.sum((values - means[groups]) ** 2)) / dof)
    s = s if s > _ROUNDING else 0.0
    if references is None:
        return Standards(1, len(values), s, u_lin=None, bias=None, is_biased=False)
    biases, u_lin = means - levels, None
    if len(levels) >= _FEWEST_FOR_LINEARITY:
        line = np.polynomial.Polynomial.fit(levels, biases, 1, w=np.sqrt(counts))
        u_lin = math.sqrt(float(counts @ (biases - line(levels)) ** 2) / (len(levels) - 2))
    # Each standard is tested at its share of the 5 %.
    by_chance = float(stdtrit(dof, 1 - _SIGNIFICANT / 2 / len(levels))) * s / np.sqrt(counts)
    return Standards(
        count=len(levels),
        readings=len(values),
        s=s,
        u_lin=u_lin,
        bias=float(biases[np.abs(biases).argmax()]),
        is_biased=bool((np.abs(biases) > by_chance + _ROUNDING).any()),
    )


def gauge_study(
    values: Floats, operators: Sequence[str], parts: Sequence[str], tolerance: float, messages: Messages
) -> GaugeStudy:
    """The variance components of a balanced study, in which o operators measure p parts r times each.

    From the mean squares: repeatability² = MS_error, interaction² = (MS_interaction - MS_error) / r,
    reproducibility² = (MS_operators - MS_interaction) / (p r), and the parts' variance likewise. An interaction
    that is not significant at 5 % is pooled with the error, which then stands in its place.
    """
    repeats = _repeats(operators, parts)
    if len(values) < _ENOUGH_READINGS:
        text = f"only {len(values)} readings on parts; ISO 22514-7 asks for at least {_ENOUGH_READINGS}"
        messages.warn("few-readings", text)
    codes = {
        "operator": np.unique(operators, return_inverse=True)[1],
        "part": np.unique(parts, return_inverse=True)[1],
    }
    _warn_of_outlier(values, codes["operator"] * len(set(parts)) + codes["part"], messages)
    levels = {name: int(each.max()) + 1 for name, each in codes.items()}
    table = anova(values, {name: each for name, each in codes.items() if levels[name] > 1}, {})
    effects = {each.term: each for each in table.effects}
    squares = {term: each.sum_of_squares / each.degrees_of_freedom for term, each in effects.items()}
    crossed = effects.get(("operator", "part"))
    if crossed is not None and crossed.p < _SIGNIFICANT:
        error = table.residual_sum_of_squares / table.residual_degrees_of_freedom
        below = squares[crossed.term]
    else:
        pooled = table.residual_sum_of_squares + (crossed.sum_of_squares if crossed else 0.0)
        error = below = pooled / (
            table.residual_degrees_of_freedom + (crossed.degrees_of_freedom if crossed else 0)
        )

    def deviation(variance: float) -> float:
        return math.sqrt(variance) if variance > _ROUNDING**2 else 0.0

    def of_factor(name: str) -> float:
        return deviation((squares.get((name,), 0.0) - below) * levels[name] / len(values))

    repeatability, interaction = deviation(error), deviation((below - error) / repeats)
    grr = math.hypot(repeatability, of_factor("operator"), interaction)
    of_parts = of_factor("part") if levels["part"] > 1 else None
    return GaugeStudy(
        operators=levels["operator"],
        parts=levels["part"],
        repeats=repeats,
        repeatability=repeatability,
        reproducibility=of_factor("operator"),
        interaction=interaction,
        p_interaction=crossed.p if crossed else None,
        grr=grr,
        part_variation=of_parts,
        of_tolerance=6 * grr / tolerance,
        of_total=grr / math.hypot(grr, of_parts) if of_parts is not None and grr else None,
        categories=int(math.sqrt(2) * of_parts / grr) if of_parts is not None and grr else None,
    )


def _warn_of_outlier(values: Floats, groups: Integers, messages: Messages) -> None:
    """Name the reading that is furthest from its repeats, if the scatter of all the others cannot explain it."""
    counts = np.bincount(groups)
    residuals = values - (np.bincount(groups, values) / counts)[groups]
    own = np.flatnonzero(groups == groups[np.abs(residuals).argmax()])
    # Of two repeats either may be wrong, and the one that is further from all other readings is the likelier.
    worst = int(own[np.abs(values[own] - np.median(values if len(own) == 2 else values[own])).argmax()])
    dof = len(values) - len(counts) - 1
    if len(own) < 2 or dof < _FEWEST_FOR_OUTLIER:
        return
    share = residuals[worst] ** 2 * len(own) / (len(own) - 1)  # of the sum of squares
    others = (float(residuals @ residuals) - share) / dof
    if others > _ROUNDING**2 and share > _GROSS**2 * others:
        text = f"reading {worst + 1}, {length_text(values[worst], '.8g')}, lies far from its repeats"
        messages.warn("reading-gross", f"{text}, and dominates the scatter; it is counted, so check it")


def _repeats(operators: Sequence[str], parts: Sequence[str]) -> int:
    """How often each operator has measured each part. The formulas hold only if that is the same for all."""
    counts = Counter(zip(operators, parts, strict=True))
    usual = Counter(counts.values()).most_common(1)[0][0]
    cells = product(dict.fromkeys(operators), dict.fromkeys(parts))
    # The search ends early, since a table of other things may have millions of empty cells.
    odd = [cell for _, cell in zip(range(2 * len(parts)), cells, strict=False) if counts[cell] != usual]
    if odd:
        texts = [f"{_cell_name(*cell)} has {counts[cell]}" for cell in odd]
        raise InputError(
            f"the study is unbalanced: most have {usual} {'readings' if usual > 1 else 'reading'}, but "
            f"{listed(texts, 4)}; every operator must measure every part equally often"
        )
    if usual < 2:
        raise InputError("nobody has measured a part twice, so there is no scatter; repeat each measurement")
    return usual


def _cell_name(operator: str, part: str) -> str:
    return " on ".join(
        f"{kind} {name!r:.40}" for kind, name in (("operator", operator), ("part", part)) if name
    )
