"""Analysis of variance with two-factor interactions. Type II sums of squares suit unbalanced tables too."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.special import fdtrc

from probecast.arrays import Floats, Integers
from probecast.errors import InputError

MAX_DESIGN_COLUMNS = 400
Term = tuple[str, ...]


@dataclass(frozen=True)
class Effect:
    term: Term  # one factor, or the two of an interaction
    degrees_of_freedom: int
    sum_of_squares: float
    f: float
    p: float


@dataclass(frozen=True)
class Anova:
    effects: tuple[Effect, ...]
    residual_degrees_of_freedom: int
    residual_sum_of_squares: float
    untested: tuple[Term, ...]  # interactions for which the table has too few rows or combinations
    means: Mapping[str, Floats]  # of each factor by level, with all else held at its mean
    slopes: Mapping[str, tuple[float, float]]  # of each trend, with its standard uncertainty


def anova(response: Floats, factors: Mapping[str, Integers], trends: Mapping[str, Floats]) -> Anova:
    """`factors` hold level numbers from 0; `trends` are continuous, and enter as straight lines."""
    levels = {name: int(codes.max()) + 1 for name, codes in factors.items()}
    pairs: list[Term] = list(combinations(factors, 2))
    if (
        width := sum(levels.values()) + sum((levels[a] - 1) * (levels[b] - 1) for a, b in pairs)
    ) > MAX_DESIGN_COLUMNS:
        raise InputError(
            f"the factors and their interactions have {width} levels, over the limit of {MAX_DESIGN_COLUMNS}"
        )
    if np.ptp(response) <= 1e-12 * np.abs(response).max():
        raise InputError("every row has the same value, so there is nothing to analyse")
    indicators = {name: np.eye(levels[name])[codes] for name, codes in factors.items()}
    columns: dict[Term, Floats] = {(name,): (x - x.mean(axis=0))[:, 1:] for name, x in indicators.items()}
    columns |= {(name,): ((x - x.mean()) / x.std())[:, None] for name, x in trends.items()}
    main = list(columns)
    for a, b in pairs:
        products = (columns[a,][:, :, None] * columns[b,][:, None, :]).reshape(len(response), -1)
        columns[a, b] = products - products.mean(axis=0)
    y = response - response.mean()

    def regress(terms: list[Term]) -> tuple[float, int, Floats]:
        design = np.hstack([np.ones((len(y), 1)), *(columns[term] for term in terms)])
        coefficients, _, rank, _ = np.linalg.lstsq(design, y, rcond=1e-10)
        return float(np.sum((y - design @ coefficients) ** 2)), int(rank), coefficients[1:]

    def gain(term: Term, terms: list[Term]) -> tuple[float, int]:
        others = [other for other in terms if not set(term) <= set(other)]
        without, with_term = regress(others), regress([*others, term])
        return max(without[0] - with_term[0], 0.0), with_term[1] - without[1]

    if regress(main)[1] >= len(y):
        raise InputError("no rows are left to estimate the scatter; repeat the measurement at each setting")
    for term in main:
        if gain(term, main)[1] < columns[term].shape[1]:
            raise InputError(
                f"{term[0]!r} changes together with other columns, so its effect cannot be told apart"
            )
    terms = main + pairs if regress(main + pairs)[1] < len(y) else main
    # In a fraction of a design, interactions may be aliased with factors or with each other.
    if any(gain(term, terms)[1] == 0 for term in main):
        terms = main
    gains = {term: gain(term, terms) for term in terms}
    residual, rank, _ = regress(terms)
    left = len(y) - rank
    scatter = max(residual, 1e-20 * float(y @ y)) / left
    effects = tuple(
        Effect(term, freedom, squares, f := squares / freedom / scatter, float(fdtrc(freedom, left, f)))
        if squares > 1e-13 * float(y @ y)
        else Effect(term, freedom, 0.0, 0.0, 1.0)
        for term, (squares, freedom) in gains.items()
        if freedom
    )
    ends = np.cumsum([columns[term].shape[1] for term in main])
    additive = dict(zip(main, np.split(regress(main)[2], ends[:-1]), strict=True))
    means = {}
    for name, codes in factors.items():
        shifts = np.concatenate([[0.0], additive[name,]])
        means[name] = response.mean() + shifts - shifts[codes].mean()
    slopes = {}
    for name, x in trends.items():
        others = np.hstack([np.ones((len(y), 1)), *(columns[term] for term in terms if term != (name,))])
        own = x - others @ np.linalg.lstsq(others, x, rcond=1e-10)[0]
        slopes[name] = (float(own @ y / (own @ own)), float(np.sqrt(scatter / (own @ own))))
    untested = tuple(pair for pair in pairs if not gains.get(pair, (0, 0))[1])
    return Anova(effects, left, residual, untested, means, slopes)
