"""An exact Gaussian field at chosen nodes of a regular grid."""

import math
from collections.abc import Callable

import numpy as np
from scipy import fft

from probecast.arrays import Floats, Integers
from probecast.compiled import kernel
from probecast.fields.embedding import Size, Steps, embed, tight_torus, wrapped
from probecast.fields.field import Field
from probecast.fields.noise import Complexes
from probecast.fields.variogram import Variogram


class GridField(Field):
    """The field at `cells`, which count row by row through a grid of `size`. A cell may be named twice."""

    method = "exact, by circulant embedding"

    def __init__(self, variogram: Variogram, size: Size, steps: Steps, cells: Integers) -> None:
        self.variogram, self.size, self.steps, self.cells = variogram, size, steps, cells
        self._embedding = embed(variogram, size, steps)

    def add(self, rng: np.random.Generator, values: Floats) -> None:
        add_pairs(
            values, lambda: self._embedding.draw_pair(rng), self.cells, math.sqrt(self.variogram.variance)
        )

    def covariance(self, weights: Floats) -> Floats:
        """By convolution with the model, so it does not depend on how fields are drawn."""
        torus = tight_torus(self.size, self.steps, self.variogram.reach)
        first_cell = wrapped(self.variogram.covariance, torus, self.steps)
        return convolved_covariance(first_cell, self.size, self.cells, weights)


def convolved_covariance(first_cell: Floats, size: Size, cells: Integers, weights: Floats) -> Floats:
    """W C Wᵀ for the weights W (m, n) at `cells`, from the covariances with the first cell of a torus.

    C times a row of W is the convolution of that row with those covariances, by FFT.
    """
    (rows, columns), torus = size, first_cell.shape
    spectrum = fft.rfft2(first_cell).real.copy()
    covariance = np.zeros((len(weights), len(weights)))
    for index, weight in enumerate(weights):
        image = np.bincount(cells, weight, rows * columns).reshape(size)
        transform = fft.rfft2(image, torus)
        transform *= spectrum
        spread = fft.irfft2(transform, torus, overwrite_x=True)[:rows, :columns]
        covariance[index] = weights @ spread.reshape(-1)[cells]
    return (covariance + covariance.T) / 2


def add_pairs(values: Floats, draw_pair: Callable[[], Complexes], cells: Integers, scale: float) -> None:
    """Add `scale` times a field at `cells` to each run of `values`. One complex draw serves two runs."""
    for run in range(0, len(values), 2):
        _add_pair(values, run, draw_pair().reshape(-1), cells, scale)


@kernel
def _add_pair(values: Floats, run: int, pair: Complexes, cells: Integers, scale: float) -> None:
    """Add the real part of `pair` to one run, and its imaginary part to the next if there is one."""
    both = run + 1 < len(values)
    for point in range(len(cells)):
        draw = pair[cells[point]]
        values[run, point] += scale * draw.real
        if both:
            values[run + 1, point] += scale * draw.imag
