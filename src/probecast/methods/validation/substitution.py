"""Uncertainty from a calibrated workpiece, following ISO 15530-3:2011."""

import math
from dataclasses import dataclass

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.methods.validation.readings import FAR_OFF, GROSS_ERROR

FEWEST_READINGS = 20


@dataclass(frozen=True)
class Substitution:
    readings: int
    mean: float
    bias: float  # to be subtracted from later results; it is not in U
    u_cal: float  # of the calibration
    u_p: float  # of the procedure: one reading's standard deviation
    u_b: float  # of the bias
    u_w: float  # of the production parts' spread in material and form
    k: float
    U: float
    warnings: tuple[str, ...]


def substitute(
    values: Floats, reference: float, u_cal: float, u_b: float, u_w: float, k: float
) -> Substitution:
    if len(values) < 2:
        raise InputError(f"one reading has no scatter; the method takes {FEWEST_READINGS} or more")
    mean, u_p, warnings = float(values.mean()), float(values.std(ddof=1)), []
    if len(values) < FEWEST_READINGS:
        warnings.append(f"only {len(values)} readings; ISO 15530-3 asks for at least {FEWEST_READINGS}")
    if values.min() == values.max():
        warnings.append("all readings are equal, so their resolution hides the scatter; record more digits")
    expanded = k * math.hypot(u_cal, u_p, u_b, u_w)
    if abs(mean - reference) > GROSS_ERROR * expanded:
        warnings.append(FAR_OFF)
    return Substitution(
        len(values), mean, mean - reference, u_cal, u_p, u_b, u_w, k, expanded, tuple(warnings)
    )
