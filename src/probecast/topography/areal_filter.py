"""The areal Gaussian filter (follows ISO 16610-21 and -61), for grids with missing points.

For the cut-off λ, a point at the distance r has a weight in proportion to exp(-π (r / (α λ))²), where
α = sqrt(ln 2 / π). That is a product of weights along x and along y, and the convolution is done by FFT.
"""

import math

import numpy as np
from scipy import fft

from probecast.arrays import Floats, Integers

_ALPHA = math.sqrt(math.log(2) / math.pi)  # a wave as long as the cut-off keeps half its amplitude


class ArealFilter:
    """A low-pass for heights at `cells`, which count row by row through a grid of `size` (rows, columns).

    At edges and holes the weights of the points that exist are scaled to sum to one.
    """

    def __init__(
        self, cutoff: float, size: tuple[int, int], steps: tuple[float, float], cells: Integers
    ) -> None:
        self._size, self._cells = size, cells
        # Padding keeps the convolution from wrapping round. Two cut-offs away the weight is below 1e-24.
        rows, columns = (
            fft.next_fast_len(n + math.ceil(min(n, 2 * cutoff / step)), real=True)
            for n, step in zip(size, steps, strict=True)
        )
        self._torus = (rows, columns)
        self._down = fft.fft(_weights(rows, steps[0], cutoff)).real[:, None]
        self._across = fft.rfft(_weights(columns, steps[1], cutoff)).real
        self._totals = self._convolved(np.ones(len(cells)))

    def low_pass(self, heights: Floats) -> Floats:
        """`heights` (n,) without the waves that are shorter than the cut-off."""
        return self._convolved(heights) / self._totals

    def _convolved(self, heights: Floats) -> Floats:
        """The weighted sum (n,) of the heights around each point, with missing points as zero."""
        rows, columns = self._size
        image = np.zeros(rows * columns)
        image[self._cells] = heights
        spectrum = fft.rfft2(image.reshape(self._size), self._torus)
        spectrum *= self._down
        spectrum *= self._across
        return fft.irfft2(spectrum, self._torus, overwrite_x=True)[:rows, :columns].reshape(-1)[self._cells]


def _weights(length: int, step: float, cutoff: float) -> Floats:
    """The weighting function about the first cell of a ring of `length` cells, with a sum of one."""
    lags = np.minimum(np.arange(length), length - np.arange(length)) * step
    weights: Floats = np.exp(-math.pi * (lags / (_ALPHA * cutoff)) ** 2)
    weights /= weights.sum()
    return weights
