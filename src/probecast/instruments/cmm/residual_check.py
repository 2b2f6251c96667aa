"""Whether the residuals of the measured features are as large as the probe's noise demands."""

import math

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.element import FEWEST_POINTS
from probecast.geometry.residuals import residuals
from probecast.instruments.source import error_size
from probecast.messages import Messages
from probecast.statistics.chi_square import chi_square_ratio
from probecast.tolerancing.probing import Probing
from probecast.tolerancing.surface import Surface

# Residuals show that the noise is overstated if they are below its 0.1 % quantile, which is this many standard
# deviations down, and also below this share of it.
_RARELY_LOW, _CLEARLY_LOW = -3.09, 0.9
# Coordinates in a larger unit that are read as millimetres make both the feature and its residuals too small.
_LARGER_UNITS = {"inches": ("in", 25.4), "metres": ("m", 1000.0)}
# Each reading is weighed by how usual it makes them. Both are taken to be log-normal: the residuals about the
# assumed noise, and the feature's extent about this many mm, each within a factor of 3.5.
_USUAL_EXTENT, _USUAL_FACTOR = 30.0, 3.5
_ODDS_ON_MM = 10.0  # before the points are seen
_LARGEST_PART = 5000.0  # mm
_LEAST_OF_NOISE = 0.1  # residuals that stay below this share of the noise are not explained by a unit


def check_noise(probing: Probing, noise: Floats, messages: Messages) -> None:
    """Warn of each feature whose residuals are too small for the assumed `noise` (N,).

    Residuals hold the noise and the form, so they cannot be much smaller than the noise alone.
    """
    for name, surface in probing.surfaces.items():
        dof = len(surface.points) - FEWEST_POINTS[surface.feature.shape]
        assumed = float(noise[probing.slices[name]].min())
        if dof < 3 or not assumed or surface.feature.shape == "point" or surface.feature.perfect:
            continue
        found = math.sqrt(float(np.sum(residuals(surface.element, surface.points[None]) ** 2)) / dof)
        least = math.sqrt(chi_square_ratio(_RARELY_LOW, dof))
        if found >= min(least, _CLEARLY_LOW) * assumed:
            continue
        if unit := _likely_unit(probing, surface, found / assumed):
            symbol, size = _LARGER_UNITS[unit]
            extent = _extent(surface.points)
            messages.warn(
                "unit-suspected",
                f"its coordinates are likely in {unit}, but were read in mm: it is only {extent:.3g} mm across, "
                f"and its residuals ({error_size(round(found, 9))} rms) are smaller than this machine can "
                f'measure. In {unit} it is {extent * size:.3g} mm across; if so, set `units` to "{symbol}"',
                feature=name,
            )
        else:
            messages.warn(
                "noise-overstated",
                f"its residuals ({error_size(round(found, 9))} rms) are smaller than the "
                f"probe noise ({error_size(assumed)}) allows, so its share of U and the bias is too large; "
                "set probe.noise from a repeatability test",
                feature=name,
            )


def _extent(points: Floats) -> float:
    """How far the points (n, 3) reach: twice their largest distance from their centroid."""
    return 2 * float(np.linalg.norm(points - points.mean(axis=0), axis=1).max())


def _likely_unit(probing: Probing, surface: Surface, share: float) -> str | None:
    """The unit that explains residuals of this `share` of the noise better than millimetres do, if one does."""
    if not surface.feature.assumed_mm or not share:
        return None
    extent, whole = _extent(surface.points), _extent(probing.points)

    def log_likelihood(size: float) -> float:
        squares = math.log(share * size) ** 2 + math.log(extent * size / _USUAL_EXTENT) ** 2
        return -squares / (2 * math.log(_USUAL_FACTOR) ** 2)

    likelihoods = {
        unit: log_likelihood(size)
        for unit, (_, size) in _LARGER_UNITS.items()
        if whole * size <= _LARGEST_PART and share * size >= _LEAST_OF_NOISE
    }
    best = max(likelihoods, key=likelihoods.__getitem__, default=None)
    return best if best and likelihoods[best] > log_likelihood(1.0) + math.log(_ODDS_ON_MM) else None
