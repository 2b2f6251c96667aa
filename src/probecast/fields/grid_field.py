"""An exact Gaussian field at chosen nodes of a regular grid."""

import math

import numpy as np
from scipy import fft

from probecast.arrays import Floats, Integers
from probecast.compiled import kernel
from probecast.fields.complex_noise import Complexes
from probecast.fields.embedding import Size, Steps, embed, tight_torus, wrapped
from probecast.fields.field import Field
from probecast.fields.variogram import Variogram


class GridField(Field):
    """The field at `cells`, which count row by row through a grid of `size`. A cell may be named twice."""

    method = "exact, by circulant embedding"

    def __init__(self, variogram: Variogram, size: Size, steps: Steps, cells: Integers) -> None:
        self.variogram, self.size, self.steps, self.cells = variogram, size, steps, cells
        self._embedding = embed(variogram, size, steps)

    def add(self, rng: np.random.Generator, values: Floats) -> None:
        deviation = math.sqrt(self.variogram.variance)
        for run in range(0, len(values), 2):
            pair = self._embedding.draw_pair(rng).reshape(-1)
            _add_pair(values, run, pair, self.cells, deviation)

    def covariance(self, weights: Floats) -> Floats:
        """W C Wᵀ for the weights W (m, n) and the field's covariance matrix C.

        C times a row of W is its convolution with the model, by FFT. So this does not depend on how fields are drawn.
        """
        rows, columns = self.size
        torus = tight_torus(self.size, self.steps, self.variogram.reach)
        spectrum = fft.rfft2(wrapped(self.variogram.covariance, torus, self.steps)).real.copy()
        covariance = np.zeros((len(weights), len(weights)))
        for index, weight in enumerate(weights):
            image = np.bincount(self.cells, weight, rows * columns).reshape(self.size)
            transform = fft.rfft2(image, torus)
            transform *= spectrum
            spread = fft.irfft2(transform, torus, overwrite_x=True)[:rows, :columns]
            covariance[index] = weights @ spread.reshape(-1)[self.cells]
        return (covariance + covariance.T) / 2


@kernel
def _add_pair(values: Floats, run: int, pair: Complexes, cells: Integers, scale: float) -> None:
    """Add the real part of `pair` to one run, and its imaginary part to the next if there is one."""
    both = run + 1 < len(values)
    for point in range(len(cells)):
        draw = pair[cells[point]]
        values[run, point] += scale * draw.real
        if both:
            values[run + 1, point] += scale * draw.imag
