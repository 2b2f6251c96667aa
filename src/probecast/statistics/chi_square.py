"""The tails of chi-square by Wilson and Hilferty's cube root.

With ν degrees of freedom, (χ² / ν)^(1/3) is nearly normal, with the mean 1 - 2 / (9 ν) and the variance 2 / (9 ν).
"""

import math


def chi_square_excess(statistic: float, dof: int) -> float:
    """By how many standard normal deviations `statistic` is high."""
    return (math.cbrt(max(statistic, 0.0) / dof) - 1 + 2 / (9 * dof)) / math.sqrt(2 / (9 * dof))


def chi_square_ratio(excess: float, dof: float) -> float:
    """The statistic over `dof` that has this excess. Far below the mean the formula fails, so it stops at 0.001."""
    return max(1 - 2 / (9 * dof) + excess * math.sqrt(2 / (9 * dof)), 0.1) ** 3
