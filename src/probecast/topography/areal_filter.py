"""The areal Gaussian filter (follows ISO 16610-21 and -61), for grids with missing points.

For the cut-off λ, a point at the distance r has a weight in proportion to exp(-π (r / (α λ))²), where
α = sqrt(ln 2 / π). That is a Gaussian of standard deviation σ = α λ / sqrt(2π) along x, times one along y.

A narrow one is summed directly. A wide one is the convolution of two of half its variance, so it is summed in two
steps: onto a coarse grid of nodes, and back. The work for a point then does not grow with the cut-off.
"""

import math
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.geometry.profile_filters import SIGMA
from probecast.topography.banded import Band, convolve_rows

_REACH = 6.6  # standard deviations; a weight beyond is below 4e-10 of the peak
_NODE_STEP = 0.46  # in σ; the sum over the nodes then equals the convolution integral within 2e-10
_WIDE = 4.0  # pixels: from this σ on, two steps are quicker


def _gaussian(places: Floats, step: float, count: int, sigma: float) -> tuple[Integers, Floats]:
    """The weights at `places` of `count` values that lie `step` apart from zero on, as `Band.of` takes them."""
    width = min(math.floor(2 * _REACH * sigma / step) + 1, count)
    first = np.clip(np.ceil((places - _REACH * sigma) / step), 0, count - width).astype(np.int64)
    lags = (first[:, None] + np.arange(width)) * step - places[:, None]
    return first, np.exp(-0.5 * (lags / sigma) ** 2)


@dataclass(frozen=True)
class _Axis:
    """The filter along one axis, as the product `back` @ `to_nodes`. Each row of that sums to one."""

    to_nodes: Band | None  # None if the sum is direct
    back: Band

    @classmethod
    def of(cls, count: int, sigma: float) -> "_Axis":
        """For `count` pixels, with `sigma` in pixels."""
        pixels, to_nodes = np.arange(count, dtype=float), None
        totals: Floats = np.ones((count, 1))
        if sigma < _WIDE:
            first, weights = _gaussian(pixels, 1.0, count, sigma)
        else:
            half, step = sigma / math.sqrt(2), _NODE_STEP * sigma
            margin = _REACH * half  # the nodes reach so far beyond both ends
            nodes = np.arange(math.ceil((count + 2 * margin) / step)) * step
            to_nodes = Band.of(*_gaussian(nodes - margin, 1.0, count, half), count)
            first, weights = _gaussian(pixels + margin, step, len(nodes), half)
            totals = to_nodes @ totals
        weights /= Band.of(first, weights, len(totals)) @ totals
        return cls(to_nodes, Band.of(first, weights, len(totals)))

    def on_nodes(self, image: Floats) -> Floats:
        return image if self.to_nodes is None else self.to_nodes @ image


class ArealFilter:
    """A low-pass for heights at `cells`, which count row by row through a grid of `size` (rows, columns).

    At edges and holes the weights of the points that exist are scaled to sum to one.
    """

    def __init__(
        self, cutoff: float, size: tuple[int, int], steps: tuple[float, float], cells: Integers
    ) -> None:
        self._size = size
        sigmas = [SIGMA * cutoff / step for step in steps]
        self._down, self._across = (_Axis.of(n, sigma) for n, sigma in zip(size, sigmas, strict=True))
        self._taps: tuple[Floats, Floats] | None = None
        if max(sigmas) < _WIDE:  # every pixel of a row has the same weights, so no transposing is needed
            reach = math.floor(_REACH * sigmas[1])
            taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigmas[1]) ** 2)
            totals = np.convolve(np.ones(size[1]), taps)[reach : reach + size[1]]
            self._taps = taps, 1 / totals
        is_whole = np.array_equal(cells, np.arange(size[0] * size[1]))
        self._cells = None if is_whole else cells
        self._totals = None if is_whole else self._at_cells(np.ones(len(cells)))

    def low_pass(self, heights: Floats) -> Floats:
        """`heights` (n,) without the waves that are shorter than the cut-off."""
        if self._totals is None:
            return self._convolved(np.ascontiguousarray(heights, float).reshape(self._size)).reshape(-1)
        return self._at_cells(heights) / self._totals

    def high_pass(self, heights: Floats, out: Floats) -> None:
        """Fill `out` (n,), which is contiguous and may be `heights`, with what the low-pass takes off."""
        if self._totals is not None or self._taps is not None or np.may_share_memory(heights, out):
            np.subtract(heights, self.low_pass(heights), out=out)
            return
        image = heights.reshape(self._size)
        self._down.back.subtract(image, self._node_rows(image), out.reshape(self._size))

    def _node_rows(self, image: Floats) -> Floats:
        """The image after all steps but the last, which goes from rows of nodes back to those of pixels."""
        return (self._across.back @ self._across.on_nodes(self._down.on_nodes(image).T)).T

    def _at_cells(self, heights: Floats) -> Floats:
        """The weighted sum (n,) of the heights around each point, with missing points as zero."""
        image = np.zeros(self._size)
        image.reshape(-1)[self._cells] = heights
        return self._convolved(image).reshape(-1)[self._cells]

    def _convolved(self, image: Floats) -> Floats:
        if self._taps is None:
            return self._down.back @ self._node_rows(image)
        smooth = self._down.back @ image
        convolve_rows(smooth, *self._taps)
        return smooth
