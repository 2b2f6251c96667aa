"""Estimating a variogram: the semivariances of all pairs of points by FFT, and a model fitted to them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from probecast.arrays import Floats, Integers
from probecast.errors import InputError
from probecast.fields.embedding import Size, Steps
from probecast.fields.variogram import Model, Variogram, correlation

DIRECTIONS = (0, 45, 90, 135)  # degrees from x: the middles of four sectors
# Classes widen with the lag, so that the plateau does not outvote the short lags, which fix the range.
_CLASS_RATIO = 1.12
_MAX_CLOUD_CELLS = 16_000_000


@dataclass(frozen=True)
class EmpiricalVariogram:
    """Sums by class of lag (rows) and by direction (columns)."""

    counts: Floats
    lag_sums: Floats
    square_sums: Floats

    @property
    def pairs(self) -> Floats:
        return self.counts.sum(axis=1)

    @property
    def lags(self) -> Floats:
        return self.lag_sums.sum(axis=1) / self.pairs

    @property
    def semivariances(self) -> Floats:
        return self.square_sums.sum(axis=1) / (2 * self.pairs)

    def towards(self, direction: int) -> "EmpiricalVariogram":
        """The pairs within 22.5 degrees of one of DIRECTIONS."""
        column = DIRECTIONS.index(direction)
        held = self.counts[:, column] > 0
        return EmpiricalVariogram(
            *(sums[held, column : column + 1] for sums in (self.counts, self.lag_sums, self.square_sums))
        )


def grid_variogram(layers: Sequence[Floats], size: Size, steps: Steps, cells: Integers) -> EmpiricalVariogram:
    """The mean variogram of `layers` (each (n,)) at `cells`, up to a third of the diagonal."""
    longest = math.hypot((size[0] - 1) * steps[0], (size[1] - 1) * steps[1]) / 3
    # The margin keeps a lag that equals a limit on the same side of it in every unit.
    down, across = (min(n - 1, int(longest / step + 1e-6)) for n, step in zip(size, steps, strict=True))
    torus = (fft.next_fast_len(size[0] + down, real=True), fft.next_fast_len(size[1] + across, real=True))

    def transform(values: Floats | None) -> Floats:
        image = np.bincount(cells, values, size[0] * size[1]).reshape(size)
        return fft.rfft2(image.astype(float, copy=False), torus)

    def by_offset(spectrum: Floats) -> Floats:
        return fft.irfft2(spectrum, torus)[: down + 1, np.arange(-across, across + 1)]

    centred = [layer - layer.mean() for layer in layers]
    present = transform(None)
    counts = np.rint(by_offset(np.abs(present) ** 2))
    spectrum = (transform(sum(layer**2 for layer in centred)) * present.conj()).real  # type: ignore[arg-type]
    for layer in centred:
        spectrum -= np.abs(transform(layer)) ** 2
    squares = np.maximum(by_offset(spectrum), 0.0) * (2 / len(layers))

    y, x = np.arange(down + 1)[:, None] * steps[0], np.arange(-across, across + 1) * steps[1]
    lag = np.sqrt(x**2 + y**2)
    used = (counts > 0) & (lag <= longest * (1 + 1e-6)) & ((y > 0) | (x > 0))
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


def snapped(places: Floats) -> tuple[Size, Steps, Integers]:
    """A grid at half the spacing of scattered `places` (n, 2), and the nearest cell of each."""
    from scipy.spatial import KDTree

    nearest = KDTree(places).query(places[:: max(1, len(places) // 2000)], 2)[0][:, 1]
    extent = np.ptp(places, axis=0)
    coarsest = max(math.sqrt(extent.prod() / _MAX_CLOUD_CELLS), extent.max() / _MAX_CLOUD_CELLS * 4)
    step = max(float(np.median(nearest)) / 2, coarsest)
    if not step > 0:
        raise InputError("all points lie at one x and y")
    columns, rows = np.rint((places - places.min(axis=0)) / step).astype(np.int64).T
    size = (int(rows.max()) + 1, int(columns.max()) + 1)
    return size, (step, step), rows * size[1] + columns


FEWEST_CLASSES = 5
# The range is sought from this share of the shortest lag to this multiple of the longest.
_SHORTEST, _LONGEST = 0.5, 4.0


@dataclass(frozen=True)
class VariogramFit:
    variogram: Variogram
    r_squared: float


def fit_variogram(model: Model, lags: Floats, semivariances: Floats) -> VariogramFit:
    """The global optimum. Sill and nugget (not negative) are linear, so only the range is searched."""
    if len(lags) < FEWEST_CLASSES:
        raise InputError(
            f"the area is too small: {len(lags)} classes of lag, and a variogram needs {FEWEST_CLASSES}"
        )
    level, longest = float(semivariances.max()), float(lags.max())
    if not level > 0:
        raise InputError("the heights are constant, so they have no variogram")
    h, g = lags / longest, semivariances / level
    ranges = np.geomspace(_SHORTEST * h.min(), _LONGEST, 200)
    for _ in range(4):
        nuggets, sills, misfits = _best_levels(1 - correlation(model, h / ranges[:, None]), g)
        best = int(np.argmin(misfits))
        found = Variogram(
            model, level * float(sills[best]), longest * float(ranges[best]), level * float(nuggets[best])
        )
        ranges = np.geomspace(ranges[max(best - 1, 0)], ranges[min(best + 1, len(ranges) - 1)], 33)
    spread = float(np.sum((g - g.mean()) ** 2))
    return VariogramFit(found, max(0.0, 1 - float(misfits[best]) / spread) if spread > 0 else 0.0)


def _best_levels(rises: Floats, g: Floats) -> tuple[Floats, Floats, Floats]:
    """Nugget, sill and misfit of g = nugget + sill rise, for each row of `rises`."""
    centred = rises - rises.mean(axis=1, keepdims=True)
    sills = np.maximum(centred @ g, 0.0) / np.maximum(np.sum(centred**2, axis=1), 1e-18)
    nuggets = g.mean() - sills * rises.mean(axis=1)
    sills = np.where(nuggets < 0, rises @ g / np.sum(rises**2, axis=1), sills)
    nuggets = np.maximum(nuggets, 0.0)
    return nuggets, sills, np.sum((nuggets[:, None] + sills[:, None] * rises - g) ** 2, axis=1)
