"""Whether the residuals of the measured features are as large as the probe's noise demands."""

import math

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.element import FEWEST_POINTS
from probecast.geometry.residuals import residuals
from probecast.instruments.source import micrometres
from probecast.messages import Messages
from probecast.statistics.chi_square import chi_square_ratio
from probecast.tolerancing.probing import Probing

# Residuals show that the noise is overstated if they are below its 0.1 % quantile, which is this many standard
# deviations down, and also below this share of it.
_RARELY_LOW, _CLEARLY_LOW = -3.09, 0.9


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
        if found < min(least, _CLEARLY_LOW) * assumed:
            messages.warn(
                "noise-overstated",
                f"its residuals ({micrometres(round(found, 9))} rms) are smaller than the "
                f"probe noise ({micrometres(assumed)}) allows, so its share of U and the bias is too large; "
                "set probe.noise from a repeatability test",
                feature=name,
            )
