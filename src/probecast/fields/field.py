"""What a Gaussian random field at fixed points can do."""

from abc import ABC, abstractmethod

import numpy as np

from probecast.arrays import Floats


class Field(ABC):
    """A zero-mean Gaussian field at n points. It holds no state, so threads can share it."""

    method: str  # how it is drawn and how exactly, in words for a report

    @abstractmethod
    def add(self, rng: np.random.Generator, values: Floats) -> None:
        """Add an independent draw to each row of `values` (runs, n), in place; it may be a strided view."""

    @abstractmethod
    def covariance(self, weights: Floats) -> Floats:
        """The (m, m) covariance of m weighted sums of the field, from weights (m, n)."""
