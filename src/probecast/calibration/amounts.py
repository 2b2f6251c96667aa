"""Uncertainties that are given as arguments rather than in a file."""

from probecast.errors import InputError, located
from probecast.units import Dimension, quantity

_LARGEST_RATIO = 0.01  # no artefact's scale is in more doubt, so more is a number that lacks its "ppm"


def uncertainty(name: str, given: float | str, dimension: Dimension = "length", units: str = "mm") -> float:
    with located(name):
        if (size := quantity(given, dimension, units)) < 0:
            raise InputError("cannot be negative")
        if dimension == "ratio" and size > _LARGEST_RATIO:
            raise InputError('this needs its unit, as in "2 ppm"')
    return size
