"""The height errors of a stitched scan: each tile is raised and tilted as a whole.

A tile's error is the plane h + a x + b y about its middle. Tiles are stitched by matching them where they overlap,
and each such seam leaves a mismatch in height and in both slopes. With the incidence matrix B of the seams (+1 and -1
for a seam's two tiles), the least-squares solution for mismatches e is L⁺ Bᵀ e, where L = BᵀB. Along one row of tiles
that is a random walk. An error of slope also carries the next tile up or down, so it accumulates faster still.
"""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import fft

from probecast.arrays import Floats, Integers
from probecast.compiled import kernel
from probecast.fields.field import Field


@dataclass(frozen=True)
class Tiling:
    """Where n points lie in the tiles of a scan. All pairs are along x, and then along y."""

    counts: tuple[int, int]
    size: tuple[float, float]  # of one tile
    numbers: (
        Integers  # (n,): each point's tile, which is its place along x times counts[1], plus that along y
    )
    within: Floats  # (n, 2): from -1 to 1 across the tile


class _TilePlanes(Field):
    """A plane on each tile, whose coefficients are a linear map of standard normal numbers."""

    def __init__(self, tiling: Tiling) -> None:
        self._tiling = tiling
        self._half_sizes = np.array([1.0, tiling.size[0] / 2, tiling.size[1] / 2])[:, None, None]

    @abstractmethod
    def _draw(self, rng: np.random.Generator, runs: int) -> Floats:
        """h, a and b of each tile: (runs, 3, tiles along x, tiles along y)."""

    @abstractmethod
    def _loads(self, weights: Floats) -> Floats:
        """The loads (m, k) on the k normal numbers, of sums with `weights` on h, a and b, shaped as in `_draw`."""

    def add(self, rng: np.random.Generator, values: Floats) -> None:
        planes = (self._draw(rng, len(values)) * self._half_sizes).reshape(len(values), 3, -1)
        _add_planes(values, planes, self._tiling.numbers, self._tiling.within)

    def covariance(self, weights: Floats) -> Floats:
        tiling = self._tiling
        count, levers = tiling.counts[0] * tiling.counts[1], (1.0, *tiling.within.T)
        sums = [
            [np.bincount(tiling.numbers, weight * lever, count) for lever in levers] for weight in weights
        ]
        loads = self._loads(np.reshape(sums, (len(weights), 3, *tiling.counts)) * self._half_sizes)
        return loads @ loads.T


class TiltField(_TilePlanes):
    """Each tile is tilted about its middle, on its own, by `deviation` about x and about y."""

    method = "one draw for each tile"

    def __init__(self, deviation: float, tiling: Tiling) -> None:
        super().__init__(tiling)
        self._deviations = np.array([0.0, deviation, deviation])[:, None, None]

    def _draw(self, rng: np.random.Generator, runs: int) -> Floats:
        planes: Floats = self._deviations * rng.standard_normal((runs, 3, *self._tiling.counts))
        return planes

    def _loads(self, weights: Floats) -> Floats:
        return np.reshape(self._deviations * weights, (len(weights), -1))


class StitchingField(_TilePlanes):
    """Mismatches at each seam, of `offset` in height and of `tilt` in each slope. The tiles' mean error is zero."""

    method = "accumulated over the seams by least squares"

    def __init__(self, offset: float, tilt: float, tiling: Tiling) -> None:
        super().__init__(tiling)
        self._deviations = np.array([offset, tilt, tilt])[:, None, None]
        # L is the Laplacian of a grid, so the cosine transform makes it diagonal.
        along_x, along_y = (
            4 * np.sin(np.pi * np.arange(count) / (2 * count)) ** 2 for count in tiling.counts
        )
        self._eigenvalues = along_x[:, None] + along_y
        self._eigenvalues[0, 0] = np.inf

    def _solved(self, sums: Floats, power: float = 1.0) -> Floats:
        """L⁺ to this power, times `sums` over the last two axes."""
        transform = fft.dctn(sums, axes=(-2, -1), norm="ortho") / self._eigenvalues**power
        solved: Floats = fft.idctn(transform, axes=(-2, -1), norm="ortho")
        return solved

    def _draw(self, rng: np.random.Generator, runs: int) -> Floats:
        # L⁺ Bᵀ e has the covariance L⁺ L L⁺ = L⁺, so the root of L⁺ draws it from one number a tile.
        noise = self._deviations * rng.standard_normal((runs, 3, *self._tiling.counts))
        planes = self._solved(noise, 0.5)
        # Two tiles meet at their seam if their heights differ by their mean slope times the distance.
        pulls = np.zeros_like(planes[:, 0])
        for axis in (1, 2):
            slopes, own = np.moveaxis(planes[:, axis], axis, 0), np.moveaxis(pulls, axis, 0)
            rises = self._tiling.size[axis - 1] * (slopes[1:] + slopes[:-1]) / 2
            own[1:] += rises
            own[:-1] -= rises
        planes[:, 0] += self._solved(pulls)
        return planes

    def _loads(self, weights: Floats) -> Floats:
        """The steps of `_draw`, transposed and in reverse."""
        weights, on_pulls = weights.copy(), self._solved(weights[:, 0])
        for axis in (1, 2):
            on_rises = np.diff(np.moveaxis(on_pulls, axis, 0), axis=0) * self._tiling.size[axis - 1] / 2
            on_slopes = np.moveaxis(weights[:, axis], axis, 0)
            on_slopes[1:] += on_rises
            on_slopes[:-1] += on_rises
        return np.reshape(self._deviations * self._solved(weights, 0.5), (len(weights), -1))


@kernel
def _add_planes(values: Floats, planes: Floats, numbers: Integers, within: Floats) -> None:
    """values (runs, n) += each point's plane, from planes (runs, 3, tiles) over `within`"""
    for run in range(len(values)):
        for point in range(len(numbers)):
            tile = numbers[point]
            values[run, point] += (
                planes[run, 0, tile]
                + planes[run, 1, tile] * within[point, 0]
                + planes[run, 2, tile] * within[point, 1]
            )
