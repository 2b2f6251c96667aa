"""The units in which people are shown lengths: those of the task. All figures, also in JSON and CSV, stay in mm.

Code that words a message or a description calls `length_text`, and never writes "mm" or "µm" itself. The unit is
that of the task at hand, which `wording_in` sets around loading it and around the work on it. A report is given
the result's `task_unit` instead, and takes its units from `LENGTH_UNITS`.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

from probecast.units import Dimension, factor, is_unit, result_unit

TaskUnit = Literal["mm", "um", "in"]
THOUSANDTH_INCH = 0.0254  # mm: from here on, a length is shown in inches and not in µin


@dataclass(frozen=True)
class Unit:
    symbol: str
    scale: float  # from a result's unit, such as mm, to this one
    more_decimals: int = 0  # than a task in mm shows, for about the same resolution

    def number(self, size: float, spec: str = ".3g") -> str:
        """`size` in this unit, without an exponent. `spec` is ".Ng" for digits, or ".Nf" for a mm task's decimals."""
        if spec.endswith("f"):
            return f"{size * self.scale:z.{max(int(spec[1:-1]) + self.more_decimals, 0)}f}"
        text = f"{size * self.scale:z{spec}}"
        # A figure that is absurdly large or small keeps its exponent, and not a line of zeros.
        return f"{Decimal(text):f}" if 1e-9 < abs(size * self.scale) < 1e9 else text

    def text(self, size: float, spec: str = ".3g") -> str:
        return f"{self.number(size, spec)} {self.symbol}"

    @property
    def squared(self) -> "Unit":
        return Unit(f"{self.symbol}²", self.scale**2, 2 * self.more_decimals)


@dataclass(frozen=True)
class LengthUnits:
    """The units that go with a task's own."""

    main: Unit  # for sizes and places
    small: Unit  # for uncertainties and deviations
    finest: Unit  # for those that would still take many leading zeros


_MICROMETRE, _NANOMETRE = Unit("µm", 1e3), Unit("nm", 1e6)
_MICROINCH = Unit("µin", 1e6 / 25.4, more_decimals=-1)
LENGTH_UNITS: Mapping[str, LengthUnits] = {
    "mm": LengthUnits(Unit("mm", 1.0), _MICROMETRE, _NANOMETRE),
    "um": LengthUnits(Unit("µm", 1e3, more_decimals=-3), _MICROMETRE, _NANOMETRE),
    "in": LengthUnits(Unit("in", 1 / 25.4, more_decimals=1), _MICROINCH, _MICROINCH),
}

_AT_HAND: ContextVar[TaskUnit] = ContextVar("task_unit", default="mm")


def task_unit(units: str | None) -> TaskUnit:
    """The unit to show for a task with these `units`. Parts of an inch give inches, and metres give mm."""
    size = factor(units) if units and is_unit(units) else 1.0
    if any(math.isclose(size, factor(name)) for name in ("in", "mil", "uin")):
        return "in"
    return "um" if size < 1 else "mm"


def is_inch(size: float) -> bool:
    """Whether a unit of this many millimetres is the inch, though a file may have rounded its factor."""
    return math.isclose(size, factor("in"), rel_tol=1e-3)


@contextmanager
def wording_in(units: str | None) -> Iterator[None]:
    """Word lengths for a task with these `units`. Other threads are not affected."""
    token = _AT_HAND.set(task_unit(units))
    try:
        yield
    finally:
        _AT_HAND.reset(token)


def wording_unit(*, small: bool = False) -> Unit:
    """The unit of `length_text`, for a text in which several numbers share one symbol."""
    units = LENGTH_UNITS[_AT_HAND.get()]
    return units.small if small else units.main


def length_text(size: float, spec: str = ".3g", *, small: bool = False) -> str:
    """A length in mm as a text in the task's unit: "12.7 mm" or "0.5 in"; if `small`, "2.54 µm" or "100 µin"."""
    if small and _AT_HAND.get() == "in" and abs(size) >= THOUSANDTH_INCH and spec.endswith("g"):
        small = False  # nobody writes 250000 µin
    return wording_unit(small=small).text(size, spec)


def point_text(coordinates: Iterable[float], spec: str = ".3f") -> str:
    """Coordinates in mm as a text in the task's unit, without its symbol: "(0.5000, 1.2500, 0.0000)"."""
    return f"({', '.join(wording_unit().number(each, spec) for each in coordinates)})"


def value_text(value: float, dimension: Dimension, spec: str) -> str:
    """A characteristic's value, in mm or radians, as a text: a length in the task's unit, an angle in degrees."""
    if dimension == "length":
        return length_text(value, spec)
    unit = result_unit(dimension)
    return f"{value * unit.factor:{spec}} {unit.symbol}".rstrip()
