"""Uncertainty from a calibrated workpiece, following ISO 15530-3:2011."""

import math

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.instruments.thermal import ThermalBody
from probecast.messages import Messages
from probecast.results.validation import SubstitutionRecord
from probecast.studies.validation.readings import FAR_OFF, GROSS_ERROR, READINGS_EQUAL

FEWEST_READINGS = 20


def bias_uncertainty(length: float, workpiece: ThermalBody, further: float) -> float:
    """u_b: the calibrated workpiece's expansion coefficient is uncertain, which costs (T - 20 °C) u_α L."""
    return math.hypot(workpiece.from_expansion * length, further)


def substitute(
    values: Floats, reference: float, *, u_cal: float, u_b: float, u_w: float, k: float
) -> SubstitutionRecord:
    """U = k √(u_cal² + u_p² + u_b² + u_w²), where u_p is the standard deviation of the readings `values`."""
    if len(values) < 2:
        raise InputError(f"one reading has no scatter; the method takes {FEWEST_READINGS} or more")
    mean, u_p = float(values.mean()), float(values.std(ddof=1))
    expanded = k * math.hypot(u_cal, u_p, u_b, u_w)
    messages = Messages()
    if len(values) < FEWEST_READINGS:
        messages.warn(
            "few-readings", f"only {len(values)} readings; ISO 15530-3 asks for at least {FEWEST_READINGS}"
        )
    if values.min() == values.max():
        messages.add(READINGS_EQUAL)
    if abs(mean - reference) > GROSS_ERROR * expanded:
        messages.add(FAR_OFF)
    return SubstitutionRecord(
        readings=len(values),
        mean=mean,
        bias=mean - reference,
        u_cal=u_cal,
        u_p=u_p,
        u_b=u_b,
        u_w=u_w,
        k=k,
        U=expanded,
        messages=tuple(messages),
    )
