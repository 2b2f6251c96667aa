"""Analysis of variance with two-factor interactions, by linear regression.

A term's sum of squares is of type II: the fall in the residual sum of squares when it joins all the terms that do
not contain it. That does not depend on the terms' order, so it suits unbalanced tables too. Its degrees of freedom
are the rise in the design's rank, and

    F = (the term's sum of squares / its degrees of freedom) / (the residual's sum of squares / its own).
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import fdtrc

from probecast.arrays import Floats, Integers
from probecast.errors import InputError

Term = tuple[str, ...]

MAX_DESIGN_COLUMNS = 400
_CONSTANT = 1e-12  # of the values' size: a smaller range is rounding
_DEPENDENT = 1e-10  # of the design's largest singular value: a smaller one does not count towards its rank
# As shares of the total sum of squares: an effect that is only rounding, and a residual that keeps F finite.
_NO_EFFECT, _LEAST_RESIDUAL = 1e-13, 1e-20


@dataclass(frozen=True)
class Effect:
    term: Term  # one factor, or the two of an interaction
    degrees_of_freedom: int
    sum_of_squares: float
    f: float
    p: float  # the probability of so large an F if the term had no effect


@dataclass(frozen=True)
class Anova:
    effects: tuple[Effect, ...]
    residual_degrees_of_freedom: int
    residual_sum_of_squares: float
    untested: tuple[Term, ...]  # interactions for which the table has too few rows or combinations
    means: Mapping[str, Floats]  # of each factor by level, with all else held at its mean
    slopes: Mapping[str, tuple[float, float]]  # of each trend, with its standard uncertainty


@dataclass(frozen=True)
class _Fit:
    residual: float  # the sum of squares
    rank: int
    coefficients: Floats  # of the terms' columns, without the constant


@dataclass(frozen=True)
class _Regression:
    """Least-squares fits of a centred response to a constant and any choice of terms."""

    y: Floats  # (rows,)
    columns: Mapping[Term, Floats]  # each (rows, the term's degrees of freedom in a full table)

    def design(self, terms: list[Term]) -> Floats:
        return np.hstack([np.ones((len(self.y), 1)), *(self.columns[term] for term in terms)])

    def fit(self, terms: list[Term]) -> _Fit:
        design = self.design(terms)
        coefficients, _, rank, _ = np.linalg.lstsq(design, self.y, rcond=_DEPENDENT)
        return _Fit(float(np.sum((self.y - design @ coefficients) ** 2)), int(rank), coefficients[1:])

    def gain(self, term: Term, terms: list[Term]) -> tuple[float, int]:
        """The type II sum of squares of one of `terms`, and its degrees of freedom."""
        others = [other for other in terms if not set(term) <= set(other)]
        without, with_term = self.fit(others), self.fit([*others, term])
        return max(without.residual - with_term.residual, 0.0), with_term.rank - without.rank

    def degrees_of_freedom(self, term: Term, terms: list[Term]) -> int:
        return self.gain(term, terms)[1]


def anova(response: Floats, factors: Mapping[str, Integers], trends: Mapping[str, Floats]) -> Anova:
    """The effects on `response` (rows,) of the factors, of their pairs, and of the trends.

    `factors` hold each row's level, numbered from 0. `trends` are continuous, and enter as straight lines.
    """
    levels = {name: int(codes.max()) + 1 for name, codes in factors.items()}
    main: list[Term] = [(name,) for name in {**factors, **trends}]
    pairs: list[Term] = list(combinations(factors, 2))
    width = sum(levels.values()) + sum((levels[a] - 1) * (levels[b] - 1) for a, b in pairs)
    if width > MAX_DESIGN_COLUMNS:
        raise InputError(
            f"the factors and their interactions have {width} levels, over the limit of {MAX_DESIGN_COLUMNS}"
        )
    if np.ptp(response) <= _CONSTANT * np.abs(response).max():
        raise InputError("every row has the same value, so there is nothing to analyse")
    y = response - response.mean()
    regression = _Regression(y, _columns(factors, trends))
    terms = _testable_terms(regression, main, pairs)

    total = float(y @ y)
    full = regression.fit(terms)
    residual_freedom = len(y) - full.rank
    variance = max(full.residual, _LEAST_RESIDUAL * total) / residual_freedom
    effects = []
    for term in terms:
        squares, freedom = regression.gain(term, terms)
        if not freedom:  # an interaction, which `untested` then lists
            continue
        if squares > _NO_EFFECT * total:
            f = squares / freedom / variance
            effects.append(Effect(term, freedom, squares, f=f, p=float(fdtrc(freedom, residual_freedom, f))))
        else:
            effects.append(Effect(term, freedom, sum_of_squares=0.0, f=0.0, p=1.0))
    tested = {effect.term for effect in effects}
    return Anova(
        effects=tuple(effects),
        residual_degrees_of_freedom=residual_freedom,
        residual_sum_of_squares=full.residual,
        untested=tuple(pair for pair in pairs if pair not in tested),
        means=_level_means(regression, main, factors, float(response.mean())),
        slopes={name: _slope(regression, terms, name, x, variance) for name, x in trends.items()},
    )


def _columns(factors: Mapping[str, Integers], trends: Mapping[str, Floats]) -> dict[Term, Floats]:
    """Each term's centred columns of the design.

    A factor has an indicator for each level but its first, and an interaction the products of its factors' columns.
    """
    columns: dict[Term, Floats] = {}
    for name, codes in factors.items():
        indicators = np.eye(int(codes.max()) + 1)[codes]
        columns[name,] = (indicators - indicators.mean(axis=0))[:, 1:]
    for name, x in trends.items():
        columns[name,] = ((x - x.mean()) / x.std())[:, None]
    for a, b in combinations(factors, 2):
        first, second = columns[a,], columns[b,]
        products = (first[:, :, None] * second[:, None, :]).reshape(len(first), -1)
        columns[a, b] = products - products.mean(axis=0)
    return columns


def _testable_terms(regression: _Regression, main: list[Term], pairs: list[Term]) -> list[Term]:
    """The main effects, and the interactions if the table can bear them. A main effect must be testable."""
    rows = len(regression.y)
    if regression.fit(main).rank >= rows:
        raise InputError("no rows are left to estimate the scatter; repeat the measurement at each setting")
    for term in main:
        if regression.degrees_of_freedom(term, main) < regression.columns[term].shape[1]:
            raise InputError(
                f"{term[0]!r} changes together with other columns, so its effect cannot be told apart"
            )
    terms = main + pairs
    if regression.fit(terms).rank >= rows:
        return main
    # In a fraction of a design, interactions may be aliased with factors or with each other.
    if any(regression.degrees_of_freedom(term, terms) == 0 for term in main):
        return main
    return terms


def _level_means(
    regression: _Regression, main: list[Term], factors: Mapping[str, Integers], mean: float
) -> dict[str, Floats]:
    """The response at each level of each factor, in the model without interactions."""
    ends = np.cumsum([regression.columns[term].shape[1] for term in main])
    coefficients = dict(zip(main, np.split(regression.fit(main).coefficients, ends[:-1]), strict=True))
    means = {}
    for name, codes in factors.items():
        over_first = np.concatenate([[0.0], coefficients[name,]])
        means[name] = mean + over_first - over_first[codes].mean()
    return means


def _slope(
    regression: _Regression, terms: list[Term], name: str, x: Floats, variance: float
) -> tuple[float, float]:
    """A trend's slope in the full model, and its standard uncertainty.

    With r as the part of x that the other terms do not explain, they are r · y / |r|² and sqrt(variance) / |r|.
    """
    others = regression.design([term for term in terms if term != (name,)])
    own = x - others @ np.linalg.lstsq(others, x, rcond=_DEPENDENT)[0]
    return float(own @ regression.y / (own @ own)), float(np.sqrt(variance / (own @ own)))
