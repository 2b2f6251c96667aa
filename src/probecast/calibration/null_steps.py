"""Null steps on a sample: a direct test of what a variogram predicts for means over areas.

A null step is the mean height of a strip, less that of two like strips on either side of it, where the sample has
no step. No plane changes it. A variogram that follows the semivariances within a few percent can still miss its
variance many times over, since that is a small difference of large sums.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from probecast.arrays import Floats
from probecast.fields.nested import NestedVariogram, Structure
from probecast.fields.variogram import Variogram, correlation
from probecast.topography.grids import Raster

Axis = Literal["x", "y"]

_LENGTH_SHARES = (1 / 16, 1 / 4, 1.0)  # of the scan, for a strip's length
_WIDTH_RATIO = 1.5  # from one width of the strips to the next
_LEAST_FILLED = 0.8  # the share of a step's pixels that must have a height
_BAND_CELLS = 2**20  # offsets at a time, to bound memory


@dataclass(frozen=True)
class NullStep:
    """All null steps of one size."""

    along: Axis  # the direction in which the three strips follow one another
    width: int  # of a strip, in pixels; half of it lies between two strips
    length: int
    mean_square: float
    independent: float  # about how many fit into the sample side by side

    @cached_property
    def across_weights(self) -> Floats:
        """Σ wᵢ wⱼ over the pairs of columns that lie 0, 1, 2, ... apart, for the weights w of the three strips."""
        side, gap = np.full(self.width, 0.5), np.zeros(self.width // 2)
        return _by_distance(np.concatenate([side, gap, -2 * side, gap, side]) / self.width)

    @cached_property
    def length_weights(self) -> Floats:
        """The same for the mean along a strip."""
        return _by_distance(np.full(self.length, 1 / self.length))


def _by_distance(weights: Floats) -> Floats:
    sums = np.correlate(weights, weights, "full")[len(weights) - 1 :]
    sums[1:] *= 2  # each pair counts in both orders
    return sums


@dataclass(frozen=True)
class NullSteps:
    """The null steps of every size on one sample, and the variances that models give them."""

    sizes: tuple[NullStep, ...]
    steps: tuple[float, float]  # of the grid: between rows, between columns

    @classmethod
    def of(cls, layers: Sequence[Floats], raster: Raster) -> "NullSteps":
        """Of the residuals `layers`, each (n,). A sample with many holes has none."""
        present = np.zeros(math.prod(raster.size), bool)
        present[raster.cells] = True
        found = []
        axes: tuple[Axis, ...] = ("x", "y")
        for along in axes:
            by_layer = []
            for layer in layers:
                image = np.zeros(len(present))
                image[raster.cells] = layer
                heights, mask = (each.reshape(raster.size) for each in (image, present))
                by_layer.append(
                    list(_along(along, *((heights, mask) if along == "x" else (heights.T, mask.T))))
                )
            for alike in zip(*by_layer, strict=True):
                first, mean_square = alike[0], float(np.mean([each.mean_square for each in alike]))
                if mean_square > 0:
                    found.append(NullStep(along, first.width, first.length, mean_square, first.independent))
        return cls(tuple(found), raster.steps)

    @property
    def mean_squares(self) -> Floats:
        return np.array([size.mean_square for size in self.sizes])

    def predicted(self, variogram: NestedVariogram) -> Floats:
        """The variance of each size of step."""
        correlated = sum(self.of_structure(each) for each in variogram.structures if each.sill)
        return variogram.nugget * self.of_nugget() + correlated

    def of_nugget(self) -> Floats:
        """The variances for a nugget of one."""
        return np.array([size.across_weights[0] * size.length_weights[0] for size in self.sizes])

    def of_structure(self, structure: Structure) -> Floats:
        """Σ wᵢ wⱼ C(pᵢ - pⱼ). The weights are a product of ones along x and along y, which are even."""
        if not self.sizes:
            return np.zeros(0)
        in_x, in_y = self._weights
        cosine, sine = math.cos(structure.lay), math.sin(structure.lay)
        reach = Variogram(structure.model, 1.0, 1.0).reach
        reach_x = reach * math.hypot(structure.range * cosine, structure.across * sine)
        reach_y = reach * math.hypot(structure.range * sine, structure.across * cosine)
        x = np.arange(min(in_x.shape[1], 1 + reach_x // self.steps[1])) * self.steps[1]
        y = np.arange(min(in_y.shape[1], 1 + reach_y // self.steps[0])) * self.steps[0]
        variances, band = np.zeros(len(self.sizes)), max(1, _BAND_CELLS // len(x))
        for first in range(0, len(y), band):
            some = y[first : first + band, None]
            covariances = structure.covariance(x, some)
            if not structure.is_isotropic:  # the mean over an offset and its mirror image
                covariances = (covariances + structure.covariance(-x, some)) / 2
            variances += np.sum(in_y[:, first : first + len(some)] @ covariances * in_x[:, : len(x)], axis=1)
        return variances

    def of_aligned(self, ranges: Floats) -> Floats:
        """The variances (k, k, sizes) for Gaussian structures of sill one, with each of the k `ranges` in x and in y.

        Such a correlation is a product of one in x and one in y, and so is the sum.
        """
        in_x, in_y = (
            correlation("gaussian", np.arange(weights.shape[1]) * step / ranges[:, None]) @ weights.T
            for weights, step in zip(self._weights, self.steps[::-1], strict=True)
        )
        variances: Floats = in_x[:, None] * in_y
        return variances

    @cached_property
    def _weights(self) -> tuple[Floats, Floats]:
        """Each size's weights by the distance in x, and by that in y, padded with zeros."""

        def padded(axis: Axis) -> Floats:
            rows = [size.across_weights if size.along == axis else size.length_weights for size in self.sizes]
            longest = max(map(len, rows))
            return np.array([np.pad(row, (0, longest - len(row))) for row in rows])

        return padded("x"), padded("y")


def _along(along: Axis, heights: Floats, present: Floats) -> Iterator[NullStep]:
    """The steps whose strips are columns of `heights`, which is overwritten."""
    rows, columns = heights.shape
    # A hole that is merely left out would move its strip's middle, and let the local slope in.
    for column in np.flatnonzero(present.any(axis=0) & ~present.all(axis=0)):
        known = np.flatnonzero(present[:, column])
        heights[:, column] = np.interp(np.arange(rows), known, heights[known, column])
    for length in sorted({int(share * rows) for share in _LENGTH_SHARES} - {0, 1}):
        starts = range(0, rows - length + 1, max(1, length // 2))
        # Running sums across the strips, so that the sum over any width is one difference.
        sums, counts = (
            np.pad(
                np.cumsum([each[start : start + length].mean(axis=0) for start in starts], axis=1),
                ((0, 0), (1, 0)),
            )
            for each in (heights, present)
        )
        width = 2
        while (spacing := width + width // 2) * 2 + width <= columns:
            means, filled = ((each[:, width:] - each[:, :-width]) / width for each in (sums, counts))
            parts = (slice(None, -2 * spacing), slice(spacing, -spacing), slice(2 * spacing, None))
            left, middle, right = (means[:, part] for part in parts)
            usable = np.min([filled[:, part] for part in parts], axis=0) >= _LEAST_FILLED
            if usable.any():
                mean_square = float(np.mean(((left + right) / 2 - middle)[usable] ** 2))
                independent = float(usable.mean()) * rows / length * columns / (2 * spacing + width)
                yield NullStep(along, width, length, mean_square, independent)
            width = math.ceil(_WIDTH_RATIO * width)
