"""What each influence on a microscope adds to its height errors, from a designed experiment.

Scans are taken at several levels of each factor, such as the light or the lens. An analysis of variance of their
residual standard deviations, sigma, finds the factors that matter (Moroni, Syam and Petrò 2018).
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.errors import InputError
from probecast.formats.factor_table import MAX_ROWS
from probecast.messages import Message, Warned, warning
from probecast.results.calibration import Measure
from probecast.statistics.anova import Effect, anova

SIGNIFICANCE = 0.05
MAX_FACTORS = 16
DRIFT = "drift"
_FEW_DOF = 5  # with fewer residual degrees of freedom, the F tests have little power


@dataclass(frozen=True)
class Contributor:
    name: str  # a factor, "a:b" for an interaction, or DRIFT
    effect: Effect
    sigmas: Mapping[str, float]  # the mean residual sigma at each level
    contribution: float  # zero unless the effect is significant

    @property
    def significant(self) -> bool:
        return self.effect.p < SIGNIFICANCE


@dataclass(frozen=True)
class ContributorStudy(Warned):
    measure: Measure
    contributors: tuple[Contributor, ...]
    residual_degrees_of_freedom: int
    scatter: float  # of sigma between repeats
    drift: tuple[float, float] | None  # the slope of sigma against time, and its standard uncertainty
    sigmas: Floats
    times: Floats | None
    messages: tuple[Message, ...]

    @property
    def contributions(self) -> dict[str, float]:
        return {item.name: item.contribution for item in self.contributors if item.contribution > 0}


def calibrate_contributors(
    sigmas: Floats,
    factors: Mapping[str, Sequence[str]],
    times: Floats | None = None,
    measure: Measure = "added-variance",
) -> ContributorStudy:
    """The contribution of each factor, each pair of factors and a trend in time, from each scan's `sigmas`."""
    if len(sigmas) > MAX_ROWS or len(factors) > MAX_FACTORS:
        raise InputError(f"the limit is {MAX_ROWS} rows and {MAX_FACTORS} factors")
    warnings: list[Message] = []
    labels: dict[str, list[str]] = {}
    codes: dict[str, Integers] = {}
    for name, settings in factors.items():
        numbers = {level: number for number, level in enumerate(dict.fromkeys(settings))}
        if len(numbers) < 2:
            warnings.append(warning("factor-constant", f"{name!r} has one level only, so it is not tested"))
        elif len(numbers) == len(sigmas):
            raise InputError(f"{name!r} differs in every row; a factor needs repeated levels")
        else:
            labels[name] = list(numbers)
            codes[name] = np.array([numbers[level] for level in settings])
            if (counts := np.bincount(codes[name])).min() == 1:
                lone = labels[name][int(counts.argmin())]
                warnings.append(
                    warning(
                        "level-used-once", f"{name!r} has the level {lone!r} in one row only; is it misspelt?"
                    )
                )
    if times is not None and np.ptp(times) == 0:
        raise InputError("every row has the same time")
    if times is not None and DRIFT in codes:
        raise InputError(f"a factor cannot be named {DRIFT!r} in a table with times")
    if not codes and times is None:
        raise InputError("there is neither a factor with two levels nor a time")

    table = anova(sigmas, codes, {} if times is None else {DRIFT: times})
    found: dict[str, Contributor] = {}
    for effect in table.effects:
        name = ":".join(effect.term)
        explained = []
        if len(effect.term) == 2:
            a, b = effect.term
            levels = {
                f"{labels[a][i]}, {labels[b][j]}": sigmas[(codes[a] == i) & (codes[b] == j)].mean()
                for i, j in sorted(set(zip(codes[a], codes[b], strict=True)))
            }
            explained = [found[a].contribution, found[b].contribution]
        elif name in codes:
            levels = dict(zip(labels[name], table.means[name], strict=True))
        else:
            assert times is not None
            ends = np.array([times.min(), times.max()]) - times.mean()
            levels = dict(zip(("start", "end"), sigmas.mean() + table.slopes[DRIFT][0] * ends, strict=True))
        means = {level: max(float(mean), 0.0) for level, mean in levels.items()}
        size = _contribution(list(means.values()), explained, measure) if effect.p < SIGNIFICANCE else 0.0
        found[name] = Contributor(name, effect, means, size)

    if table.untested:
        pairs = ", ".join(":".join(pair) for pair in table.untested)
        warnings.append(
            warning(
                "interactions-untested",
                f"the table has too few rows or combinations to test the interactions {pairs}",
            )
        )
    left = table.residual_degrees_of_freedom
    if left < _FEW_DOF:
        warnings.append(
            warning(
                "few-repeats",
                f"the scatter has only {left} degrees of freedom, so the tests can miss real effects",
            )
        )
    return ContributorStudy(
        measure=measure,
        contributors=tuple(found.values()),
        residual_degrees_of_freedom=left,
        scatter=math.sqrt(table.residual_sum_of_squares / left),
        drift=table.slopes.get(DRIFT),
        sigmas=sigmas,
        times=times,
        messages=tuple(warnings),
    )


def _contribution(sigmas: list[float], explained: list[float], measure: Measure) -> float:
    """The contribution of an effect whose levels have these mean `sigmas`.

    An interaction contributes only what its two factors have not `explained`.
    """
    power = 2 if measure == "added-variance" else 1
    spread = max(sigmas) ** power - min(sigmas) ** power - sum(size**power for size in explained)
    return float(max(spread, 0.0) ** (1 / power))
