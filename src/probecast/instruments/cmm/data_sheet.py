"""A whole machine from the MPE formula, such that a bidirectional length has u(L) = b (A + L/K).

The square splits exactly: b²A² goes to the probe, 2b²AL/K to a field with a linear variogram, and
b²L²/K² to scale and squareness. The ram's rotations come on top, since they only act through a stylus offset.

Short waves of the guideways also use up the constant, and unlike the probe they move a whole bore. So a part of
the tip radius's share is local. Two fields with the correlation ρ(L) stand for it: a displacement, which gives a
length the variance s² (1 - ρ), and a change of the effective radius, which gives it s² (1 + ρ). Their sum is the
same at every length.
"""

import math
from dataclasses import replace

from probecast.instruments.cmm.error_sizes import GeometrySizes, ProbeSizes
from probecast.instruments.mpe import Mpe

DEFAULT_B = 1 / math.sqrt(3)  # as for errors that are spread evenly up to the MPE
FIELD_LENGTH = 100.0  # `field` is the standard uncertainty of a length of this many millimetres
# The shares of the constant's variance.
RADIUS_SHARE, LOBING_SHARE, NOISE_SHARE = 0.5, 0.4, 0.1
LOCAL_SHARE = 1 / 3  # of the constant's variance, out of the tip radius's share
LOCAL_CORRELATION = 30.0  # mm: Matérn's length, with which places 100 mm apart are nearly independent
# The variance that a bidirectional length gets from a unit variance of each error. Two independent points give 2,
# and one error on both sides 4, as the tip radius and the even lobes are.
NOISE_IN_LENGTH, BOTH_SIDES = 2.0, 4.0
# ISO 10360-2 repeats the length test with the stylus this far from the ram's axis, mostly against the same MPE.
TESTED_OFFSET = 150.0
# The ram's rotation is stated between two places this far apart, such as the reference sphere and the part.
ROTATION_DISTANCE = 300.0
ROTATION_SHARE = (
    0.5  # of the variance of a length with that offset; the errors without an offset take the rest
)


def probe_of(constant: float) -> ProbeSizes:
    """The probe that gives a short length the standard uncertainty `constant`."""
    even = constant * math.sqrt(LOBING_SHARE / BOTH_SIDES)
    return ProbeSizes(
        noise=constant * math.sqrt(NOISE_SHARE / NOISE_IN_LENGTH),
        radius=constant * math.sqrt(RADIUS_SHARE / BOTH_SIDES),
        even_lobes=even,
        odd_lobes=even / math.sqrt(2),  # one of three spherical degrees, which are all as large
    )


def with_local_radius(probe: ProbeSizes) -> ProbeSizes:
    """The probe of `probe_of`, with the local share of its tip radius set apart."""
    local = LOCAL_SHARE / RADIUS_SHARE
    return replace(
        probe, radius=probe.radius * math.sqrt(1 - local), local_radius=probe.radius * math.sqrt(local)
    )


def geometry_of(mpe: Mpe, b: float | None = None) -> GeometrySizes:
    """The geometry errors. A squareness of √2 times the scale error makes u the same in every direction.

    A length test without an offset says nothing of the rotations, so a `b` below the default leaves them alone.
    """
    b = DEFAULT_B if b is None else b
    scale, squareness = b * mpe.slope, math.sqrt(2) * b * mpe.slope
    with_offset = max(b, DEFAULT_B) * float(mpe(ROTATION_DISTANCE))
    return GeometrySizes(
        scale=(scale, scale, scale),
        squareness=(squareness, squareness, squareness),
        field=b * math.sqrt(2 * mpe.constant * mpe.slope * FIELD_LENGTH),
        local=b * mpe.constant * math.sqrt(LOCAL_SHARE / 2),
        rotation=math.sqrt(ROTATION_SHARE) * with_offset / TESTED_OFFSET,
    )
