"""Least-squares fits of variogram models, in reduced units so that the unit of the data cannot matter."""

from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.statistics.variogram import Model, Variogram, correlation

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
