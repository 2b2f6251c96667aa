"""The Gaussian profile filter, following ISO 16610-21.

For the cut-off λ, the weighting function is a Gaussian of standard deviation σ = λ sqrt(ln 2 / 2) / π. A wave of
length L then keeps the share 2^(-λ²/L²) of its amplitude, which is a half at the cut-off.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from probecast.arrays import Floats, Integers, frozen
from probecast.compiled import kernel
from probecast.compiled.lanes import LANES, as_lanes, read_runs, write_runs

if TYPE_CHECKING:
    from scipy import sparse

# A sparse matrix with a row for each point: where each row starts, and its entries' nodes and weights.
_Rows = tuple[Integers, Integers, Floats]

# The standard deviation of the weighting function, in cut-offs: it halves a wave of one cut-off.
SIGMA = math.sqrt(math.log(2) / 2) / math.pi
_STEP = SIGMA / 2  # of the grid; the sum over it then equals the convolution integral within 1e-8
_REACH = 8  # grid steps to each side; a weight beyond is below 1e-7 of the peak
# Of the neighbours' positions, in σ². Only a point with next to no neighbours has less, and no slope to follow.
_LEAST_VARIANCE = 0.02
_SHORT_GAP = 1 / 16  # cut-offs: a gap up to this long always counts in full as profile


@dataclass(frozen=True)
class LowPass:
    """Fixed weights, as two sparse factors whose cost does not grow with the points per cut-off."""

    to_grid: "sparse.csr_array"  # (nodes, n)
    from_grid: "sparse.csr_array"  # (n, nodes)

    def __call__(self, heights: Floats) -> Floats:
        """The mean line of each row of `heights` (runs, n)."""
        mean_lines, nodes = np.empty(heights.shape), np.empty((self.to_grid.shape[0], 2, LANES))
        _spread_and_gather(*self._rows, frozen(heights), nodes, mean_lines)
        return mean_lines

    @cached_property
    def _rows(self) -> tuple[_Rows, _Rows]:
        outward, inward = (
            (each.indptr.astype(np.uint64), each.indices.astype(np.uint32), each.data.copy())
            for each in (self.to_grid.tocsc(), self.from_grid)
        )
        return outward, inward

    @classmethod
    def joined(cls, parts: Sequence[tuple[Integers, "LowPass"]], count: int) -> "LowPass":
        """One filter for `count` points, from (indices, filter) pairs. Other points pass unchanged."""
        from scipy import sparse

        rest = np.setdiff1d(np.arange(count), np.concatenate([indices for indices, _ in parts]))
        identity = sparse.eye_array(len(rest), format="csr")
        parts = [*parts, (rest, cls(identity, identity))]
        back = np.argsort(np.concatenate([indices for indices, _ in parts]))  # to the points' own order
        to_grid = sparse.block_diag([part.to_grid for _, part in parts], format="csc")[:, back]
        from_grid = sparse.block_diag([part.from_grid for _, part in parts], format="csr")[back]
        return cls(sparse.csr_array(to_grid), sparse.csr_array(from_grid))


@kernel
def _spread_and_gather(
    outward: _Rows, inward: _Rows, heights: Floats, space: Floats, mean_lines: Floats
) -> None:
    """Both products, for twice eight runs in one reading of the weights. `space` is work space (nodes, 2, LANES)."""
    nodes = as_lanes(space)
    for first in range(0, len(heights), 2 * LANES):
        for node in range(len(nodes)):
            nodes[node, 0] = nodes[node, 1] = 0.0
        starts, places, weights = outward
        for point in range(heights.shape[1]):
            a, b = read_runs(heights, first, point), read_runs(heights, first + LANES, point)
            for entry in range(starts[point], starts[point + 1]):
                place, weight = places[entry], weights[entry]
                nodes[place, 0] += weight * a
                nodes[place, 1] += weight * b
        starts, places, weights = inward
        for point in range(heights.shape[1]):
            a = b = 0.0
            for entry in range(starts[point], starts[point + 1]):
                place, weight = places[entry], weights[entry]
                a += weight * nodes[place, 0]
                b += weight * nodes[place, 1]
            write_runs(mean_lines, first, point, a)
            write_runs(mean_lines, first + LANES, point, b)


def gaussian(positions: Floats, cutoff: float, period: float | None = None) -> LowPass:
    """The low-pass for heights at `positions`, in any order and at any spacing; closed if it has a period.

    It is the weighted straight line through the neighbours of each point. That is the plain Gaussian mean
    wherever they lie evenly on both sides, and it keeps a slope from bending the ends and the rims of gaps.

    A neighbour at the distance t, in σ, has the weight w = l exp(-t²/2), where l is the length of profile that it
    stands for. With μ and v as the weighted mean and variance of t, the line through the heights z has the value

        Σ w z (1 - μ (t - μ) / v) / Σ w

    at the point itself. A Gaussian is the convolution of two of half its variance, so these sums are taken in two
    steps: from the points onto a regular grid of nodes, and back.
    """
    from scipy import sparse  # here, since a job without a filter need not wait for it

    x = (positions - positions.min()) / cutoff
    step = _STEP
    nodes = 0  # around a closed profile
    if period is not None:
        x = x % (period / cutoff)
        nodes = math.ceil(period / cutoff / _STEP)
        step = period / cutoff / nodes
    # These have a row for each point, and a column for each node within its reach.
    reach = math.ceil(_REACH * _STEP / step)
    near = np.rint(x / step).astype(np.int64)[:, None] + np.arange(-reach, reach + 1)
    offset = (near * step - x[:, None]) / SIGMA
    used, node = np.unique(near % nodes if nodes else near, return_inverse=True)
    node = node.reshape(near.shape)

    bell = np.exp(-(offset**2))
    outward = bell * _shares(x, nodes * step)[:, None]
    density = bell * np.bincount(node.ravel(), outward.ravel())[node]
    total = density.sum(axis=1, keepdims=True)
    # The nodes that carry weight between two points lie about t / 2, with a variance of a quarter.
    # So on average 2 offset is t, and 4 offset² - 1 is t².
    mean = 2 * (density * offset).sum(axis=1, keepdims=True) / total
    variance = 4 * (density * offset**2).sum(axis=1, keepdims=True) / total - 1 - mean**2
    inward = bell / total * (1 - mean * (2 * offset - mean) / np.maximum(variance, _LEAST_VARIANCE))

    point = np.repeat(np.arange(len(x)), near.shape[1])
    return LowPass(
        to_grid=sparse.csr_array((outward.ravel(), (node.ravel(), point)), shape=(len(used), len(x))),
        from_grid=sparse.csr_array((inward.ravel(), (point, node.ravel())), shape=(len(x), len(used))),
    )


def _shares(x: Floats, period: float) -> Floats:
    """The length of profile that each point stands for, in cut-offs; `period` is 0 for an open profile.

    A point gets half of the gap on either side, and coinciding points share that. A long gap is not given to its rims.
    """
    distinct, index, repeats = np.unique(x, return_inverse=True, return_counts=True)
    if len(distinct) == 1:
        return np.ones(len(x))
    gaps = np.diff(distinct)
    seam = period - np.ptp(distinct) if period else 0.0
    longest = max(2 * float(np.median(gaps)), _SHORT_GAP)
    gaps = np.minimum(np.r_[seam, gaps, seam], longest)
    shares: Floats = (gaps[:-1] + gaps[1:]) / (2 * repeats)
    return shares[index]
