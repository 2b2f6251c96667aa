"""Repeated readings of calibrated parts: the physical test of a stated U, and U by substitution (ISO 15530-3).

Readings of one part share its calibration error and the instrument's systematic errors, so counting E_n
would treat one draw as many. The verdict tests their scatter and their mean apart. Whether U is
too large is for `two_sided` to tell.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc, chdtri, ndtr, ndtri

from probecast.arrays import Floats, Integers
from probecast.errors import InputError
from probecast.messages import Message, Warned, warning
from probecast.results.header import changed
from probecast.results.validation import Independent, TwoSidedTest
from probecast.studies.validation.two_sided import LEVEL, Errors, two_sided_test

# With the mean's 4.55 % (two standard uncertainties), a right U is rejected at most one time in twenty.
SCATTER_LEVEL = 0.005
_MEAN_LEVEL = 2 * float(ndtr(-2))
GROSS_ERROR = 100  # times U: readings that far off show a mistake, not an error of measurement
FAR_OFF = warning(
    "readings-far-off",
    f"the readings are over {GROSS_ERROR} times U from the reference; check their column and unit, "
    "and that they are values, not deviations",
)
READINGS_EQUAL = warning(
    "readings-equal", "all readings are equal, so their resolution hides the scatter; record more digits"
)


@dataclass(frozen=True)
class Readings:
    """Each array has one entry a reading. Expanded uncertainties have the factor that is given with them."""

    values: Floats
    reference: Floats
    reference_expanded: Floats
    expanded: Floats


@dataclass(frozen=True)
class ScatterTest:
    """Whether the readings scatter about their parts' means by no more than u allows."""

    ratio: float  # the standard deviation found, over the one allowed
    dof: int
    p: float
    passed: bool


@dataclass(frozen=True)
class MeanTest:
    """Whether the mean error of one part's readings lies within the limit that u allows."""

    reference: float
    readings: int
    error: float
    limit: float
    passed: bool
    two_sided: TwoSidedTest | None = None  # of this part alone, if several were measured repeatedly


@dataclass(frozen=True)
class Verdict(Warned):
    """The tests of a stated U."""

    en: Floats  # each reading's E_n = |error| / √(U² + U_reference²)
    scatter: ScatterTest | None  # None if no part was measured twice
    means: tuple[MeanTest, ...]
    two_sided: TwoSidedTest
    messages: tuple[Message, ...]

    @property
    def fraction(self) -> float:
        """The share of the readings whose E_n is at most one."""
        return float(np.mean(self.en <= 1 + 1e-9))

    @property
    def passed(self) -> bool:
        return _all_passed(self.scatter, self.means)


def _all_passed(scatter: ScatterTest | None, means: tuple[MeanTest, ...]) -> bool:
    return all(test.passed for test in (*means, scatter) if test)


def judge(
    readings: Readings,
    k: float = 2.0,
    reference_k: float = 2.0,
    u_random: float | None = None,
    independent: Independent | None = None,
) -> Verdict:
    """The verdict on the stated U, from the readings' errors e against their references.

    `u_random` is the random part of u. Without it, the scatter may take any share of u. If the readings are
    `independent`, all of u is random; if the parts are, they share no errors.

    The scatter passes if Σ ((e - ē)/u_random)² is plausible as chi-square, where ē is each part's weighted
    mean. A mean passes if it lies within about twice its own standard uncertainty, which for n like readings is

        √(u² - u_random² + u_reference² + u_random²/n),

    since only the random part averages out.
    """
    errors, u = readings.values - readings.reference, readings.expanded / k
    if u_random is not None and not 0 < u_random <= u.min() * (1 + 1e-9):
        raise InputError("the random u must be above zero, and at most U / k")
    if u_random is not None and independent == "readings":
        raise InputError("with independent readings all of u is random, so leave this out")
    allowed = u if u_random is None else np.full(len(u), u_random)
    split_known = u_random is not None or independent == "readings"
    references, group = np.unique(readings.reference, return_inverse=True)
    weights = allowed**-2.0 / np.bincount(group, allowed**-2.0)[group]
    means = np.bincount(group, weights * errors)
    squares = ((errors - means[group]) / allowed) ** 2
    statistic, dof = float(squares.sum()), len(u) - len(references)
    scatter, random = None, allowed if split_known else np.zeros(len(u))
    if dof:
        p = float(chdtrc(dof, statistic))
        scatter = ScatterTest(float(np.sqrt(statistic / dof)), dof, p, p >= SCATTER_LEVEL)
        if not split_known:  # the least random share that the scatter allows leaves the most for the mean
            random = u * np.sqrt(_least_random_share(statistic, dof))
    shared, u_reference = np.sqrt(np.maximum(u**2 - random**2, 0)), readings.reference_expanded / reference_k
    systematic, calibration = np.bincount(group, weights * shared), np.bincount(group, weights * u_reference)
    u_mean = np.sqrt(systematic**2 + calibration**2 + np.bincount(group, (weights * random) ** 2))
    # Šidák's correction holds whatever the parts' errors have in common.
    factor = -ndtri((1 - (1 - _MEAN_LEVEL) ** (1 / len(references))) / 2)
    tests = tuple(
        MeanTest(float(reference), int(count), float(error), float(limit), bool(abs(error) <= limit))
        for reference, count, error, limit in zip(
            references, np.bincount(group), means, factor * u_mean, strict=True
        )
    )
    budgeted = Errors(values=errors, u=u, u_shared=shared, u_reference=u_reference, part=group)
    two_sided = two_sided_test(
        budgeted, parts_independent=independent is not None, failed=not _all_passed(scatter, tests)
    )
    if len(tests) > 1 and scatter:
        if not split_known:  # a part on its own is judged by its own scatter
            statistics = np.bincount(group, squares).astype(float)
            own = _least_random_share(statistics, np.bincount(group) - 1)[group]
            budgeted = replace(budgeted, u_shared=u * np.sqrt(1 - own))
        tests = _with_two_sided(tests, budgeted, scatter)
    en = np.abs(errors) / np.hypot(readings.expanded, readings.reference_expanded)
    far = (FAR_OFF,) if np.median(en) > GROSS_ERROR else ()
    return Verdict(en, scatter, tests, two_sided, (*far, *_warnings(readings, scatter, independent)))


def _least_random_share(statistic: Floats | float, dof: Integers | int) -> Floats:
    """The least share of u² that a scatter with this chi-square allows to be random."""
    share: Floats = np.minimum(statistic / chdtri(np.maximum(dof, 1), SCATTER_LEVEL), 1.0)
    return share


def _with_two_sided(
    tests: tuple[MeanTest, ...], errors: Errors, scatter: ScatterTest
) -> tuple[MeanTest, ...]:
    """Each part's test, with the two-sided test of its readings alone: a budget may suit only some parts."""
    by_part = np.split(np.argsort(errors.part), np.cumsum([test.readings for test in tests])[:-1])
    found = []
    for test, rows in zip(tests, by_part, strict=True):
        own = two_sided_test(errors[rows], parts_independent=True, failed=not test.passed)
        # The scatter is tested for all parts together, so its failure is laid to those whose errors are large.
        if not scatter.passed and own.ratio > 1 and own.p < LEVEL:
            own = changed(own, verdict="too small")
        found.append(replace(test, two_sided=own))
    return tuple(found)


def _warnings(
    readings: Readings, scatter: ScatterTest | None, independent: Independent | None
) -> tuple[Message, ...]:
    warnings = []
    if len(readings.values) < 20:
        warnings.append(
            warning(
                "few-readings",
                f"so few readings ({len(readings.values)}) can show only a gross fault in U; take 20 or more",
            )
        )
    if np.median(readings.reference_expanded / readings.expanded) > 0.5:
        warnings.append(
            warning(
                "reference-uncertain",
                "the reference's U is more than half of the U under test, so it can hide a U that is too small",
            )
        )
    if scatter and np.ptp(readings.values) == 0:
        warnings.append(READINGS_EQUAL)
    if (
        scatter
        and scatter.ratio < 0.5
        and len(np.unique(readings.reference)) == 1
        and independent != "readings"
    ):
        warnings.append(
            warning(
                "only-mean-tested",
                "the scatter is well within u, so the rest of u is tested by one number, the mean; "
                "measure further parts, in other places and with other styli",
            )
        )
    return tuple(warnings)
