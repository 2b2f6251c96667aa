"""Running moments of many columns, in bounded memory.

Sums of powers add, so blocks of runs can be summarised apart and then joined. Every result is (m,), one a column.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from probecast.arrays import Floats


@dataclass(frozen=True)
class Moments:
    """Sums of the powers 0 to 4 of each column. Give it deviations from a near value, to keep the digits."""

    sums: Floats  # (5, m)

    @classmethod
    def of(cls, values: Floats) -> "Moments":
        """From (runs, m). NaN is a failed run, and is not counted."""
        valid = np.isfinite(values.T)
        x = np.ascontiguousarray(np.where(valid, values.T, 0.0))
        square = x * x
        powers = (valid, x, square, square * x, square * square)
        return cls(np.array([power.sum(axis=1) for power in powers]))

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(self.sums + other.sums)

    @property
    def count(self) -> Floats:
        """The number of runs that did not fail."""
        count: Floats = self.sums[0]
        return count

    @cached_property
    def _raw(self) -> Floats:
        """The means (5, m) of the powers."""
        return self.sums / np.maximum(self.count, 1)

    @property
    def mean(self) -> Floats:
        mean: Floats = self._raw[1]
        return mean

    @cached_property
    def deviation(self) -> Floats:
        """The sample standard deviation s, with n - 1 as the divisor."""
        variance = np.maximum(self._raw[2] - self.mean**2, 0)
        deviation: Floats = np.sqrt(variance * self.count / np.maximum(self.count - 1, 1))
        return deviation

    @property
    def mean_error(self) -> Floats:
        """The standard error of `mean`, s / sqrt(n)."""
        return self.deviation / np.sqrt(np.maximum(self.count, 1))

    @cached_property
    def deviation_error(self) -> Floats:
        """The standard error of `deviation`, without assuming a normal shape.

        With the central moments μ2 and μ4, s² has the standard error sqrt((μ4 - μ2²) / n), and s has that over 2 s.
        """
        _, m1, m2, m3, m4 = self._raw
        second = m2 - m1**2
        fourth = m4 - 4 * m3 * m1 + 6 * m2 * m1**2 - 3 * m1**4
        of_variance = np.sqrt(np.maximum(fourth - second**2, 0) / np.maximum(self.count, 1))
        error: Floats = np.zeros_like(of_variance)
        np.divide(of_variance, 2 * self.deviation, out=error, where=self.deviation > 0)
        return error
