"""The edge threshold at which a standard of known size reads true.

With the threshold θ, every edge lies z σ from the middle of its step towards the bright side, where z = Φ⁻¹(θ) and σ is
the blur. So a size reads S(θ) = S(½) ± 2 z σ, with the upper sign for a dark standard, and the true size gives z.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from probecast.errors import InputError
from probecast.instruments.optical.instrument import THRESHOLDS
from probecast.instruments.optical.sources import threshold_slope

_MOST_U = 0.5  # of the step


@dataclass(frozen=True)
class Threshold:
    threshold: float
    u: float
    budget: dict[str, float]  # the threshold's u from each cause


def solve_threshold(
    measured: float, size: float, *, blur: float, is_dark: bool, budget: dict[str, float]
) -> Threshold:
    """`measured` is S(½), and `budget` the u of its difference from `size` by cause. All are in mm, as is `blur`."""
    threshold = float(special.ndtr((size - measured) / (2 * blur) * (1 if is_dark else -1)))
    if not THRESHOLDS[0] <= threshold <= THRESHOLDS[1]:
        raise InputError(
            f"the standard reads {measured:.6g} mm, and no threshold from {THRESHOLDS[0]:.0%} to {THRESHOLDS[1]:.0%} "
            f"makes that {size:.6g} mm; check the size, its unit, the region and the camera's magnification"
        )
    parts = {name: u / (2 * blur * threshold_slope(threshold)) for name, u in budget.items()}
    if (u := float(np.linalg.norm(list(parts.values())))) > _MOST_U:
        largest = max(parts, key=parts.__getitem__)
        raise InputError(
            f"this leaves the threshold uncertain by {u:.0%} of the step, mostly through {largest}; "
            "use a standard that is smaller, or better known"
        )
    return Threshold(threshold, u, parts)
