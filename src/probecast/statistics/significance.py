"""Significant digits of an uncertainty (JCGM 100, 7.2.6; JCGM 101, 7.9.2)."""

import math


def last_place(uncertainty: float, digits: int = 2) -> int:
    """The exponent of the last of `digits` significant digits: -3 for 0.0123. It must be above zero."""
    return math.floor(math.log10(float(f"{uncertainty:.{digits - 1}e}"))) - digits + 1
