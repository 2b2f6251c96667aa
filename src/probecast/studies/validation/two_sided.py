"""The two-sided test of a budget against experiment, which also tells when U is too large (Wojtyła et al. 2023).

With each reading's error e against its reference, the ratio of the experiment to the budget is

    R = √(mean of e² / (u² + u_reference²)).

If U is right, R² has the mean 1, and ν R² is nearly chi-square. For n independent readings ν is n, as the paper's
test has it. Errors that readings share are drawn only once, and leave ν = n² / Σ ρ², where ρ runs over the
correlations of all pairs (Satterthwaite). So one part that scatters little cannot prove U too large.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtr, chdtrc, chdtri

from probecast.arrays import Floats, Integers, Mask
from probecast.results.validation import TwoSidedTest, TwoSidedVerdict

LEVEL = 0.05  # half of it in each tail
_ROUNDING = 1e-6  # of u: errors that differ by less differ only by the arithmetic's rounding


@dataclass(frozen=True)
class Errors:
    """Each reading's error, with the standard uncertainties that the budget gives it."""

    values: Floats
    u: Floats
    u_shared: Floats  # the most of u that may be common to readings
    u_reference: Floats
    part: Integers  # the readings of one part share its reference's error

    def __getitem__(self, rows: Mask | Integers) -> "Errors":
        return Errors(**{name: array[rows] for name, array in vars(self).items()})

    @property
    def expected(self) -> Floats:
        """The standard deviation of each error, if U is right."""
        return np.hypot(self.u, self.u_reference)


def two_sided_test(errors: Errors, *, parts_independent: bool, failed: bool) -> TwoSidedTest:
    """The test of `errors`. `failed` says whether the tests of their scatter and means have found U too small."""
    ratio = float(np.sqrt(np.mean((errors.values / errors.expected) ** 2)))
    dof = _dof(errors, errors.u_shared, parts_independent=parts_independent)
    dof_independent = _dof(errors, np.zeros(len(errors.u)), parts_independent=True)
    p, p_independent = _p(ratio, dof), _p(ratio, dof_independent)
    verdict: TwoSidedVerdict
    if failed:
        verdict = "too small"
    elif p_independent >= LEVEL:
        verdict = "consistent"
    elif ratio > 1:
        verdict = "possibly too small"
    else:
        verdict = "too large" if p < LEVEL and _resolved(errors) else "possibly too large"
    low, high = ratio * np.sqrt(dof / chdtri(dof, [LEVEL / 2, 1 - LEVEL / 2]))
    return TwoSidedTest(
        verdict=verdict,
        rms_error=float(np.sqrt(np.mean(errors.values**2))),
        ratio=ratio,
        limits=(low, high),
        dof=dof,
        p=p,
        p_independent=p_independent,
    )


def _resolved(errors: Errors) -> bool:
    """Whether the errors differ at all. If they do not, the readings' last digit may be what hides them."""
    return bool(np.ptp(errors.values) > _ROUNDING * errors.u.min())


def _dof(errors: Errors, u_shared: Floats, *, parts_independent: bool) -> float:
    """n² / Σ ρ², without the matrix of all pairs.

    With s and c as the shares of the standard deviation that are shared and that come from the reference, two
    readings of one part have ρ = s s' + c c'. Those of two parts have ρ = s s', unless the parts are independent.
    """
    s, c = u_shared / errors.expected, errors.u_reference / errors.expected
    part = np.unique(errors.part, return_inverse=True)[1]
    ss, sc, cc = (np.bincount(part, product) for product in (s * s, s * c, c * c))
    shared = (ss**2).sum() if parts_independent else ss.sum() ** 2
    pairs = shared + 2 * (sc**2).sum() + (cc**2).sum()
    # Those sums pair each reading with itself too, where ρ is 1.
    return float(len(s) ** 2 / (pairs + (1 - (s * s + c * c) ** 2).sum()))


def _p(ratio: float, dof: float) -> float:
    """Twice the chance of the nearer tail."""
    statistic = dof * ratio**2
    return 2 * float(min(chdtr(dof, statistic), chdtrc(dof, statistic)))
