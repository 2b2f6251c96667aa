"""Running moments of many columns, in bounded memory."""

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
        return cls(np.array([power.sum(axis=1) for power in (valid, x, square, square * x, square * square)]))

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(self.sums + other.sums)

    @property
    def count(self) -> Floats:
        return self.sums[0]

    @cached_property
    def _raw(self) -> Floats:
        return self.sums / np.maximum(self.count, 1)

    @property
    def mean(self) -> Floats:
        return self._raw[1]

    @cached_property
    def deviation(self) -> Floats:
        """The sample standard deviation."""
        return np.sqrt(
            np.maximum(self._raw[2] - self.mean**2, 0) * self.count / np.maximum(self.count - 1, 1)
        )

    @property
    def mean_error(self) -> Floats:
        return self.deviation / np.sqrt(np.maximum(self.count, 1))

    @cached_property
    def deviation_error(self) -> Floats:
        """The standard error of `deviation`, from the fourth moment, so without assuming a normal shape."""
        _, m1, m2, m3, m4 = self._raw
        fourth = m4 - 4 * m3 * m1 + 6 * m2 * m1**2 - 3 * m1**4
        spread = np.sqrt(np.maximum(fourth - (m2 - m1**2) ** 2, 0) / np.maximum(self.count, 1))
        return np.divide(spread, 2 * self.deviation, out=np.zeros_like(spread), where=self.deviation > 0)
