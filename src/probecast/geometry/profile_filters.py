"""The Gaussian profile filter, following ISO 16610-21."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from probecast.arrays import Floats, Integers

# The standard deviation of the weighting function, in cut-offs: it halves a wave of one cut-off.
_SIGMA = math.sqrt(math.log(2) / 2) / math.pi
_STEP = _SIGMA / 2  # of the grid; the sum over it then equals the convolution integral within 1e-8
_REACH = 8  # grid steps to each side; a weight beyond is below 1e-7 of the peak


@dataclass(frozen=True)
class LowPass:
    """Fixed weights, as two sparse factors whose cost does not grow with the points per cut-off."""

    to_grid: sparse.csr_array
    from_grid: sparse.csr_array

    def __call__(self, heights: Floats) -> Floats:
        """The mean line of each row of `heights` (runs, n)."""
        return (self.from_grid @ (self.to_grid @ heights.T)).T

    @classmethod
    def joined(cls, parts: Sequence[tuple[Integers, "LowPass"]], count: int) -> "LowPass":
        """One filter for `count` points, from (indices, filter) pairs. Other points pass unchanged."""
        rest = np.setdiff1d(np.arange(count), np.concatenate([indices for indices, _ in parts]))
        same = sparse.eye_array(len(rest), format="csr")
        parts = [*parts, (rest, cls(same, same))]
        back = np.argsort(np.concatenate([indices for indices, _ in parts]))
        to_grid = sparse.block_diag([part.to_grid for _, part in parts], format="csc")[:, back]
        from_grid = sparse.block_diag([part.from_grid for _, part in parts], format="csr")[back]
        return cls(sparse.csr_array(to_grid), sparse.csr_array(from_grid))


def gaussian(positions: Floats, cutoff: float, period: float | None = None) -> LowPass:
    """The low-pass for heights at `positions`, in any order and at any spacing; closed if it has a period.

    It is the weighted straight line through the neighbours of each point. That is the plain Gaussian mean
    wherever they lie evenly on both sides, and it keeps a slope from bending the ends and the rims of gaps.
    """
    x = (positions - positions.min()) / cutoff
    step, nodes = _STEP, 0
    if period is not None:
        x, nodes = x % (period / cutoff), math.ceil(period / cutoff / _STEP)
        step = period / cutoff / nodes
    reach = math.ceil(_REACH * _STEP / step)
    near = np.rint(x / step).astype(np.int64)[:, None] + np.arange(-reach, reach + 1)
    offset = (near * step - x[:, None]) / _SIGMA
    used, column = np.unique(near % nodes if nodes else near, return_inverse=True)
    column = column.reshape(near.shape)

    # A Gaussian is the convolution of two of half its variance: one onto a grid, and one back.
    bell = np.exp(-(offset**2))
    outward = bell * _shares(x, nodes * step)[:, None]
    density = bell * np.bincount(column.ravel(), outward.ravel())[column]
    total = density.sum(axis=1, keepdims=True)
    # Between two points, the grid nodes lie about the middle, with a variance of a quarter.
    mean = 2 * (density * offset).sum(axis=1, keepdims=True) / total
    variance = 4 * (density * offset**2).sum(axis=1, keepdims=True) / total - 1 - mean**2
    # The floor is met only by a point with next to no neighbours, which has no slope to follow.
    inward = bell / total * (1 - mean * (2 * offset - mean) / np.maximum(variance, 0.02))

    where = np.repeat(np.arange(len(x)), near.shape[1]), column.ravel()
    return LowPass(
        sparse.csr_array((outward.ravel(), where[::-1]), shape=(len(used), len(x))),
        sparse.csr_array((inward.ravel(), where), shape=(len(x), len(used))),
    )


def _shares(x: Floats, period: float) -> Floats:
    """The length of profile that each point stands for, in cut-offs. A gap is not given to its rims."""
    distinct, index, repeats = np.unique(x, return_inverse=True, return_counts=True)
    if len(distinct) == 1:
        return np.ones(len(x))
    gaps = np.diff(distinct)
    seam = period - np.ptp(distinct) if period else 0.0
    gaps = np.minimum(np.r_[seam, gaps, seam], max(2 * np.median(gaps), 1 / 16))
    return ((gaps[:-1] + gaps[1:]) / (2 * repeats))[index]
