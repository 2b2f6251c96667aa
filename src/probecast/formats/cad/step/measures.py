"""Lengths in mm and angles in radians, from measures that each have a unit of their own."""

import math
from dataclasses import dataclass
from typing import Literal

from probecast.formats.cad.step.entities import Entity, NotUnderstood

Quantity = Literal["length", "angle"]

INCH = 25.4
_SI_UNITS: dict[str, tuple[Quantity, float]] = {"metre": ("length", 1000.0), "radian": ("angle", 1.0)}
_PREFIXES = {"kilo": 1e3, "deci": 0.1, "centi": 0.01, "milli": 1e-3, "micro": 1e-6, "nano": 1e-9}
# A file gives these factors to few digits, and now and then wrongly.
_NAMED_SIZES = {"inch": INCH, "foot": 12 * INCH, "millimetre": 1.0, "degree": math.pi / 180}
_FACTOR_ROUNDING = 1e-4
_UNIT_RANGE = (1e-12, 1e12)
# Of a length in mm. A CAD system's conversions leave noise below that, as in 0.438000000001753 inch.
DECIMALS = 9


@dataclass(frozen=True)
class Scale:
    """The size of a representation's units, in mm and in radians."""

    length: float
    angle: float


def unit_size(unit: Entity, quantity: Quantity) -> float:
    """A unit may be defined by another, and that by a third, down to one of the SI."""
    size, base = 1.0, unit
    while base.is_a("CONVERSION_BASED_UNIT"):
        factor = base.one("factor")
        size *= factor.figure("value")
        base = factor.one("unit")
    found, si_size = _SI_UNITS.get("".join(base.choices("unit_name")), (None, 0.0))
    if found != quantity:
        raise NotUnderstood(unit, f"is no unit of {quantity}")
    size *= si_size * math.prod(_PREFIXES.get(prefix, 0.0) for prefix in base.choices("prefix"))
    if not _UNIT_RANGE[0] < size < _UNIT_RANGE[1]:
        raise NotUnderstood(unit, "has no usable size")
    named = _NAMED_SIZES.get(unit.term("name"), size)
    if not math.isclose(size, named, rel_tol=_FACTOR_ROUNDING):
        raise NotUnderstood(unit, f"is called {unit.term('name')}, but has another size")
    return named


def measure(entity: Entity, quantity: Quantity = "length") -> float:
    value = entity.figure("value") * unit_size(entity.one("unit"), quantity)
    return round(value, DECIMALS) if quantity == "length" else value


def scale_of(representation: Entity) -> Scale:
    context = representation.one("context")
    units = context.many("units")
    lengths = [unit_size(unit, "length") for unit in units if unit.is_a("LENGTH_UNIT")]
    angles = [unit_size(unit, "angle") for unit in units if unit.is_a("PLANE_ANGLE_UNIT")]
    if len(set(lengths)) != 1:
        raise NotUnderstood(context, "does not state one unit of length")
    return Scale(lengths[0], angles[0] if angles else 1.0)
