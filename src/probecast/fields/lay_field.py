"""An exact field with a Gaussian correlation on a grid, for any two ranges and any direction of the lay.

A long, thin correlation at an angle to the grid would need a huge torus. But its exponent is a quadratic form, in
which the square can be completed:

    3 (a / range)² + 3 (c / across)² = A x² + 2 B x y + C y² = A (x + s y)² + (C - B² / A) y²,    s = B / A.

So the correlation is a product of one in y and one in the sheared coordinate x + s y. Each factor is a sum of waves,
and the shear is a phase in each row. x and y are exchanged if that makes |s| ≤ 1.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from probecast.arrays import Floats, Integers
from probecast.fields.embedding import Size, Steps
from probecast.fields.field import Field
from probecast.fields.grid_field import add_pairs, convolved_covariance
from probecast.fields.nested import NestedVariogram, Structure
from probecast.fields.noise import Complexes, complex_noise
from probecast.fields.variogram import EXACT

Grid = tuple[Size, Steps, Integers]  # with each point's cell

_DECAY = math.log(8 / EXACT)  # exp(-_DECAY) is where the correlation and its spectrum are cut off
_MOST_BY_MATRIX = 96  # waves; more are summed faster by an FFT
# In steps of the grid. A shorter range needs many waves for each cell, so other methods suit it better.
SHORTEST_RANGE = 0.5


@dataclass(frozen=True)
class _Waves:
    """Waves whose sum, with white amplitudes, has the correlation exp(-rate d²) at d steps, up to a largest d.

    By Poisson's formula, the waves exp(2πi j d / period) with the variances S(2π j / period) / period give that
    correlation, repeated with the period. S(k) = sqrt(π / rate) exp(-k² / (4 rate)) is its spectrum.
    """

    period: int  # in steps
    orders: Integers  # j
    amplitudes: Floats
    count: int  # of the cells at which the sum is wanted

    @classmethod
    def of(cls, rate: float, count: int, longest: float) -> "_Waves":
        period = math.ceil(max(longest + math.sqrt(_DECAY / rate), count))
        highest = math.sqrt(4 * rate * _DECAY) / (2 * math.pi)  # cycles a step
        if 2 * highest * period > _MOST_BY_MATRIX:
            period = fft.next_fast_len(period)
        last = math.ceil(highest * period)
        orders = np.arange(-last, last + 1)
        spectrum = math.sqrt(math.pi / rate) * np.exp(-((2 * math.pi * orders / period) ** 2) / (4 * rate))
        return cls(period, orders, np.sqrt(spectrum / period), count)

    def phases(self, places: Floats) -> Complexes:
        """Each wave at each place, (places, waves)."""
        waves: Complexes = np.exp(2j * math.pi / self.period * np.outer(places, self.orders))
        return waves.astype(np.complex64)

    def summation(self) -> Complexes | None:
        """The matrix (waves, cells) that sums the waves, if they are few."""
        return (
            self.phases(np.arange(float(self.count))).T.copy()
            if len(self.orders) <= _MOST_BY_MATRIX
            else None
        )

    def summed(self, weights: Complexes, summation: Complexes | None) -> Complexes:
        """Σ weight · wave at the cells, for each row of `weights` (rows, waves)."""
        if summation is not None:
            return weights @ summation
        # At the cells, waves whose orders differ by the period are the same wave.
        folded = np.zeros((len(weights), self.period), np.complex64)
        first = 0
        while first < len(self.orders):
            start = int(self.orders[first]) % self.period
            length = min(self.period - start, len(self.orders) - first)
            folded[:, start : start + length] += weights[:, first : first + length]
            first += length
        return fft.ifft(folded, norm="forward", overwrite_x=True)[:, : self.count]


class LayField(Field):
    """The field of a Gaussian `structure` without its period, at `cells` of a grid of `size`."""

    method = "exact, as a sum of waves"

    def __init__(self, structure: Structure, size: Size, steps: Steps, cells: Integers) -> None:
        assert structure.model == "gaussian" and structure.period is None
        self._structure, self._grid, self._cells = structure, (size, steps, cells), cells
        # The quadratic form, for offsets in steps. Its determinant is taken from the ranges, to keep its digits.
        along, across = structure.in_lay(np.array([steps[1], 0.0]), np.array([0.0, steps[0]]))
        along, across = along / structure.range, across / structure.across
        (a, b), (_, c) = 3 * (np.outer(along, along) + np.outer(across, across))
        determinant = (3 * steps[0] * steps[1] / (structure.range * structure.across)) ** 2
        rows, columns = size
        if c > a:
            a, rows, columns = c, columns, rows
            self._cells = cells % size[1] * size[0] + cells // size[1]
        shear = b / a
        self._down = _Waves.of(determinant / a, rows, rows)
        self._across = _Waves.of(a, columns, columns + abs(shear) * rows)
        self._summations = self._down.summation(), self._across.summation()
        self._shear = self._across.phases(shear * np.arange(rows))
        # The real and the imaginary part each get half of the variance.
        amplitudes = math.sqrt(2) * np.outer(self._across.amplitudes, self._down.amplitudes)
        self._amplitudes = amplitudes.astype(np.float32)

    def _draw_pair(self, rng: np.random.Generator) -> Complexes:
        in_rows = self._down.summed(complex_noise(rng, self._amplitudes), self._summations[0])
        return self._across.summed(in_rows.T * self._shear, self._summations[1])

    def add(self, rng: np.random.Generator, values: Floats) -> None:
        add_pairs(values, lambda: self._draw_pair(rng), self._cells, math.sqrt(self._structure.sill))

    def covariance(self, weights: Floats) -> Floats:
        return nested_covariance(NestedVariogram((self._structure,)), self._grid, weights)


def nested_covariance(variogram: NestedVariogram, grid: Grid, weights: Floats) -> Floats:
    """The covariance of weighted sums, by convolution with the model. So it does not depend on how fields are drawn."""
    size, steps, cells = grid
    torus = [fft.next_fast_len(2 * count - 1, real=True) for count in size]
    y, x = (fft.fftfreq(count, 1 / count) * step for count, step in zip(torus, steps, strict=True))
    first_cell = variogram.correlated(x, y[:, None])
    first_cell[0, 0] += variogram.nugget
    return convolved_covariance(first_cell, size, cells, weights)
