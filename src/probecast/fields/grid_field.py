"""An exact Gaussian field at chosen nodes of a regular grid."""

import math

import numpy as np
from scipy import fft

from probecast.arrays import Floats, Integers
from probecast.compiled import kernel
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
        """By convolution with the model, so that it does not depend on how the field is drawn."""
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
def _add_pair(values: Floats, run: int, pair: Floats, cells: Integers, scale: float) -> None:
    both = run + 1 < len(values)
    for point in range(len(cells)):
        draw = pair[cells[point]]
        values[run, point] += scale * draw.real
        if both:
            values[run + 1, point] += scale * draw.imag
