"""A whole machine from the MPE formula, such that a bidirectional length has u(L) = b (A + L/K).

The square splits exactly: b²A² goes to the probe, 2b²AL/K to a field with a linear variogram, and
b²L²/K² to scale and squareness.
"""

import math

from probecast.instruments.cmm.geometry import FIELD_LENGTH, Geometry
from probecast.instruments.cmm.probe import LOBING_IN_LENGTH, NOISE_IN_LENGTH, RADIUS_IN_LENGTH, Probe
from probecast.instruments.mpe import Mpe
from probecast.instruments.source import micrometres

LOBING_SHARE, NOISE_SHARE = 0.4, 0.1
# The expected range of 25 and of 1000 standard normal values: a probing test, and a scanning test.
_RANGE_OF_25, _RANGE_OF_1000 = 3.931, 6.483


def derive_probe(
    mpe: Mpe | None, b: float, probing: float | None, scanning: float | None
) -> tuple[Probe, str]:
    """The probe, and in words the split that was assumed. A form test's MPE replaces the guessed shares."""
    total = (b * mpe.constant) ** 2 if mpe else 0.0
    noise, lobing = NOISE_SHARE / NOISE_IN_LENGTH, LOBING_SHARE / LOBING_IN_LENGTH
    size = total if probing is None else (b * probing / _RANGE_OF_25) ** 2 / (noise + lobing)
    noise, lobing = noise * size, lobing * size
    if scanning is not None:
        noise = (b * scanning / _RANGE_OF_1000) ** 2
    radius = max(0.0, total - NOISE_IN_LENGTH * noise - LOBING_IN_LENGTH * lobing) / RADIUS_IN_LENGTH
    shares = {
        "tip radius": (radius, RADIUS_IN_LENGTH),
        "lobing": (lobing, LOBING_IN_LENGTH),
        "noise": (noise, NOISE_IN_LENGTH),
    }
    whole = sum(variance * weight for variance, weight in shares.values()) or 1.0
    split = ", ".join(
        f"{variance * weight / whole:.0%} {name} ({micrometres(math.sqrt(variance))})"
        for name, (variance, weight) in shares.items()
    )
    probe = Probe(noise=math.sqrt(noise), radius=math.sqrt(radius), lobing=math.sqrt(lobing))
    return probe, split


def derive_geometry(mpe: Mpe, b: float, given: Geometry) -> Geometry:
    """`given`, completed. A squareness of √2 times the scale error makes u the same in every direction."""
    scale = b * mpe.slope
    derived = {
        "scale": (scale,) * 3,
        "squareness": (math.sqrt(2) * scale,) * 3,
        "field": b * math.sqrt(2 * mpe.constant * mpe.slope * FIELD_LENGTH),
    }
    return given.model_copy(
        update={key: value for key, value in derived.items() if getattr(given, key) is None}
    )
