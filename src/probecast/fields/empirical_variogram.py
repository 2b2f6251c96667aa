"""Estimating a variogram: the semivariances of all pairs of points by FFT, and a model fitted to them.

The semivariance at the lag h is g(h) = Σ (z_i - z_j)² / (2 N(h)), over the N(h) pairs of points that lie h apart.
Models are fitted to it by least squares, as in Moroni, Syam and Petrò (2018).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from probecast.arrays import Floats, Integers
from probecast.errors import InputError
from probecast.fields.embedding import Size, Steps
from probecast.fields.variogram import Model, Variogram, correlation

DIRECTIONS = (0, 45, 90, 135)  # degrees from x: the middles of four sectors
# Classes widen with the lag, so that the plateau does not outvote the short lags, which fix the range.
_CLASS_RATIO = 1.12
_TIE = 1e-6  # keeps a lag that equals a limit on the same side of it in every unit
_MAX_CLOUD_CELLS = 16_000_000  # of the grid that scattered points are snapped to
_SPACING_SAMPLE = 2000  # points whose nearest neighbours give a cloud's spacing

FEWEST_CLASSES = 5  # for a model of three parameters
# The range is sought from this share of the shortest lag to this multiple of the longest.
_SHORTEST, _LONGEST = 0.5, 4.0
# The first round tries this many ranges, and each later one this many between the best one's neighbours.
_FIRST_RANGES, _LATER_RANGES, _ROUNDS = 200, 33, 4


@dataclass(frozen=True)
class EmpiricalVariogram:
    """Sums by class of lag (rows) and by direction (columns)."""

    counts: Floats  # of the pairs
    lag_sums: Floats  # of their distances
    square_sums: Floats  # of their (z_i - z_j)²

    @property
    def pairs(self) -> Floats:
        """N(h) of each class."""
        pairs: Floats = self.counts.sum(axis=1)
        return pairs

    @property
    def lags(self) -> Floats:
        """The mean distance of each class's pairs."""
        lags: Floats = self.lag_sums.sum(axis=1) / self.pairs
        return lags

    @property
    def semivariances(self) -> Floats:
        """g(h) of each class."""
        semivariances: Floats = self.square_sums.sum(axis=1) / (2 * self.pairs)
        return semivariances

    def towards(self, direction: int) -> "EmpiricalVariogram":
        """The pairs within 22.5 degrees of one of DIRECTIONS."""
        column = DIRECTIONS.index(direction)
        held = self.counts[:, column] > 0
        return EmpiricalVariogram(
            *(sums[held, column : column + 1] for sums in (self.counts, self.lag_sums, self.square_sums))
        )


def grid_variogram(layers: Sequence[Floats], size: Size, steps: Steps, cells: Integers) -> EmpiricalVariogram:
    """The mean variogram of `layers` (each (n,)) at `cells`, up to a third of the diagonal.

    `cells` count row by row through a grid of `size`, which may have holes.
    """
    longest = math.hypot((size[0] - 1) * steps[0], (size[1] - 1) * steps[1]) / 3
    down, across = (min(n - 1, int(longest / step + _TIE)) for n, step in zip(size, steps, strict=True))
    counts, squares = sums_by_offset(layers, size, cells, down, across)

    y = np.arange(down + 1)[:, None] * steps[0]
    x = np.arange(-across, across + 1) * steps[1]
    lag = np.sqrt(x**2 + y**2)
    once = (y > 0) | (x > 0)  # an offset and its opposite are the same pairs
    used = (counts > 0) & (lag <= longest * (1 + _TIE)) & once
    if not used.any():
        raise InputError("no two points are near enough to each other for a variogram")
    classes = (np.log(lag[used] / min(steps)) / math.log(_CLASS_RATIO) + 0.5).astype(int)
    sectors = np.rint(np.arctan2(y, x)[used] / (math.pi / 4)).astype(int) % 4
    sums = [
        np.bincount(4 * classes + sectors, values[used], 4 * (classes.max() + 1)).reshape(-1, 4)
        for values in (counts, counts * lag, squares)
    ]
    held = sums[0].sum(axis=1) > 0
    return EmpiricalVariogram(*(table[held] for table in sums))


def sums_by_offset(
    layers: Sequence[Floats], size: Size, cells: Integers, down: int, across: int
) -> tuple[Floats, Floats]:
    """The number of pairs, and their Σ (z_i - z_j)² as a mean over the layers, for each offset on the grid.

    The offsets are 0 to `down` rows, and -`across` to `across` columns. Let m be the number of points in each
    cell, and ⋆ the cross-correlation. Then N = m ⋆ m, and Σ (z_i - z_j)² = z² ⋆ m + m ⋆ z² - 2 z ⋆ z. Each
    correlation is a product of spectra, on a torus so large that no pair wraps round.
    """
    torus = (fft.next_fast_len(size[0] + down, real=True), fft.next_fast_len(size[1] + across, real=True))

    def transform(values: Floats | None) -> NDArray[np.complex128]:
        image = np.bincount(cells, values, size[0] * size[1]).reshape(size)
        return fft.rfft2(image.astype(np.float64, copy=False), torus)

    def by_offset(spectrum: Floats) -> Floats:
        return fft.irfft2(spectrum, torus)[: down + 1, np.arange(-across, across + 1)]

    centred = [layer - layer.mean() for layer in layers]  # keeps the digits
    present = transform(None)
    counts = np.rint(by_offset(np.abs(present) ** 2))
    spectrum = (transform(np.asarray(sum(layer**2 for layer in centred))) * present.conj()).real
    for layer in centred:
        spectrum -= np.abs(transform(layer)) ** 2
    return counts, np.maximum(by_offset(spectrum), 0.0) * (2 / len(layers))


def snapped(places: Floats) -> tuple[Size, Steps, Integers]:
    """A grid at half the spacing of scattered `places` (n, 2), and the nearest cell of each."""
    from scipy.spatial import KDTree

    sample = places[:: max(1, len(places) // _SPACING_SAMPLE)]
    nearest, _ = KDTree(places).query(sample, [2])  # the first is the point itself
    extent = np.ptp(places, axis=0)
    # The second limit is for a cloud that lies nearly on one line, and so has next to no area.
    finest = max(math.sqrt(extent.prod() / _MAX_CLOUD_CELLS), extent.max() / _MAX_CLOUD_CELLS * 4)
    step = max(float(np.median(nearest)) / 2, finest)
    if not step > 0:
        raise InputError("all points lie at one x and y")
    columns, rows = np.rint((places - places.min(axis=0)) / step).astype(np.int64).T
    size = (int(rows.max()) + 1, int(columns.max()) + 1)
    return size, (step, step), rows * size[1] + columns


@dataclass(frozen=True)
class VariogramFit:
    variogram: Variogram
    r_squared: float  # the share of the semivariances' variance that the model explains


def fit_variogram(model: Model, lags: Floats, semivariances: Floats) -> VariogramFit:
    """The variogram of this `model` that fits best by least squares, with a nugget and a sill of at least zero.

    Those two enter linearly, so only the range is searched: over all that are plausible, and then ever more finely.
    Lags and semivariances are divided by their largest, so that the unit of the data cannot matter.
    """
    if len(lags) < FEWEST_CLASSES:
        raise InputError(
            f"the area is too small: {len(lags)} classes of lag, and a variogram needs {FEWEST_CLASSES}"
        )
    level, longest = float(semivariances.max()), float(lags.max())
    if not level > 0:
        raise InputError("the heights are constant, so they have no variogram")
    h, g = lags / longest, semivariances / level
    ranges = np.geomspace(_SHORTEST * h.min(), _LONGEST, _FIRST_RANGES)
    for _ in range(_ROUNDS):
        nuggets, sills, misfits = _best_levels(1 - correlation(model, h / ranges[:, None]), g)
        best = int(np.argmin(misfits))
        found = Variogram(
            model,
            sill=level * float(sills[best]),
            range=longest * float(ranges[best]),
            nugget=level * float(nuggets[best]),
        )
        ranges = np.geomspace(ranges[max(best - 1, 0)], ranges[min(best + 1, len(ranges) - 1)], _LATER_RANGES)
    spread = float(np.sum((g - g.mean()) ** 2))
    r_squared = max(0.0, 1 - float(misfits[best]) / spread) if spread > 0 else 0.0
    return VariogramFit(found, r_squared)


def _best_levels(rises: Floats, g: Floats) -> tuple[Floats, Floats, Floats]:
    """The nugget, the sill and the sum of squares of the line g = nugget + sill rise, for each row of `rises`.

    Where the regression would give a negative nugget, the line goes through the origin instead.
    """
    centred = rises - rises.mean(axis=1, keepdims=True)
    sills = np.maximum(centred @ g, 0.0) / np.maximum(np.sum(centred**2, axis=1), 1e-18)
    nuggets = g.mean() - sills * rises.mean(axis=1)
    sills = np.where(nuggets < 0, rises @ g / np.sum(rises**2, axis=1), sills)
    nuggets = np.maximum(nuggets, 0.0)
    return nuggets, sills, np.sum((nuggets[:, None] + sills[:, None] * rises - g) ** 2, axis=1)
