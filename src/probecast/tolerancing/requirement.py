"""A requirement as a drawing writes it: a dimension with its limits, or a feature control frame."""

import math
from dataclasses import dataclass

from probecast.shown_units import wording_unit
from probecast.tolerancing.limits import Limits
from probecast.units import Dimension, result_unit

DIAMETER, SPHERICAL_DIAMETER = "Ø", "SØ"
_INCH_DECIMALS = (3, 7)  # a drawing in inches writes .010; a value that was given in mm has no end in inches


@dataclass(frozen=True)
class ControlFrame:
    """The compartments of a feature control frame, after its symbol."""

    zone: str  # as in "Ø0.2 (M)"
    datums: tuple[str, ...] = ()  # as in "B(M)"
    is_lower: bool = False  # the lower segment of a composite frame, whose datums only orient it


def drawn_number(value: float, dimension: Dimension = "length") -> str:
    """A length in the task's unit, or an angle with its sign of degrees, with all the digits that it has."""
    if dimension != "length":
        unit = result_unit(dimension)
        return f"{value * unit.factor:z.9g}{'°' if dimension == 'angle' else ''}"
    shown = wording_unit()
    if shown.symbol != "in" or not value:
        return shown.number(round(value, 9), ".10g")
    fewest, most = _INCH_DECIMALS
    whole, decimals = f"{value * shown.scale:z.{most}f}".split(".")
    return f"{whole}.{decimals.rstrip('0').ljust(fewest, '0')}"


def limits_text(limits: Limits, nominal: float | None, dimension: Dimension) -> str:
    """Limits as in "20 ±0.01", "20 +0.021/0", "19.9 to 20.1" or "20 max"."""
    low, high = limits
    if low is None or high is None:
        end, word = (high, "max") if low is None else (low, "min")
        return f"{drawn_number(end or 0.0, dimension)} {word}"
    if nominal is None:
        return f"{drawn_number(low, dimension)} to {drawn_number(high, dimension)}"
    above, below = round(high - nominal, 12), round(low - nominal, 12)
    if math.isclose(above, -below):
        return f"{drawn_number(nominal, dimension)} ±{drawn_number(above, dimension)}"
    deviations = (f"{'+' if each > 0 else ''}{drawn_number(each, dimension)}" for each in (above, below))
    return f"{drawn_number(nominal, dimension)} {'/'.join(deviations)}"


def material_mark(material: str | None) -> str:
    """What follows a tolerance at maximum or least material: " (M)" or " (L)"."""
    return "" if material is None else f" ({material[0].upper()})"
