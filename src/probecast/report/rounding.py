"""Figures as they are stated: U to two significant digits, and the rest to the same place.

Figures come in a result's units. A `unit` here says what to show them in: a task's unit for a length, "deg", or "".
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from probecast.results.conformity import CapabilityRatio
from probecast.results.evaluation import Estimate
from probecast.shown_units import LENGTH_UNITS, THOUSANDTH_INCH, TaskUnit, Unit
from probecast.statistics.significance import last_place
from probecast.units import ResultSymbol

_SYMBOLS = {"deg": "°", "": ""}  # of all that is no length
SHOWN_BIAS = 0.2  # of u; a smaller bias changes the rms error by under 2 %, and is left out of tables
NEGLIGIBLE = 1e-11  # a u below this is rounding error
_SHOWN_SMALL = {"mm": 0.1, "um": 0.1, "in": THOUSANDTH_INCH}  # mm: lengths below this are in µm or µin
_SHOWN_IN_NANOMETRES = 1e-4  # mm: lengths below this
_INCH_DECIMALS = {"in": 7, "µin": 1}  # a limit that was given in mm has no end in inches, and is cut here
_LONE_IN_NANOMETRES = 1e-5  # mm: an uncertainty on its own stays in µm down to this
_PLACE_WITHOUT_U = -6  # six decimals, where U is zero and gives no place
_ON_STEP = 1e-6  # of the last digit: an end that is off a round figure by less is on it
_FINEST_SHARE = 0.02  # of the largest figure in a row; smaller ones get no further digits
_FINEST = 1e-9  # mm
_ZERO_SHARE = 1e-3  # of a budget's largest source; a smaller one shows as zero


def shown_in(unit: ResultSymbol, task_unit: TaskUnit) -> str:
    """What to show a characteristic in, whose figures have this `unit`."""
    return task_unit if unit == "mm" else unit


@dataclass(frozen=True)
class Style:
    """One characteristic's unit and decimal place."""

    unit: str
    scale: float  # from the result's unit to this one
    place: int  # the power of ten of the last digit

    @classmethod
    def of(cls, estimate: Estimate, task_unit: TaskUnit) -> "Style":
        return cls.suiting(estimate.value, estimate.U, shown_in(estimate.unit, task_unit))

    @classmethod
    def suiting(cls, value: float, expanded: float, unit: str = "mm") -> "Style":
        """The style for a value and its U. Lengths stay in the task's unit, unless that takes many leading zeros."""
        symbol, scale = small_unit(value if expanded < _SHOWN_IN_NANOMETRES else math.inf, unit)
        return cls.in_unit(Unit(symbol, scale), expanded)

    @classmethod
    def in_unit(cls, unit: Unit, expanded: float) -> "Style":
        """The style in this very unit for figures with this U."""
        place = last_place(expanded * unit.scale) if expanded > NEGLIGIBLE else _PLACE_WITHOUT_U
        return cls(unit.symbol, unit.scale, place)

    def number(self, value: float) -> str:
        rounded, decimals = round(value * self.scale, -self.place), max(-self.place, 0)
        return f"{rounded:z.{decimals}f}"

    def upward(self, value: float) -> str:
        step = 10.0**self.place / self.scale
        return self.number(math.ceil(value / step - _ON_STEP) * step)

    def downward(self, value: float) -> str:
        step = 10.0**self.place / self.scale
        return self.number(math.floor(value / step + _ON_STEP) * step)

    def span(self, low: float, high: float) -> str:
        """An interval, rounded outward so that it covers no less."""
        return f"{self.downward(low)} … {self.upward(high)}"

    def acceptance(self, ends: tuple[float | None, float | None]) -> str:
        """Acceptance limits, rounded inward so that they accept no more."""
        low = None if ends[0] is None else self.upward(ends[0])
        high = None if ends[1] is None else self.downward(ends[1])
        return _between(low, high)

    def limits(self, ends: tuple[float | None, float | None]) -> str:
        """A drawing's limits, with all their digits."""
        low, high = (None if end is None else self.limit(end) for end in ends)
        return _between(low, high)

    def limit(self, end: float) -> str:
        shown = end * self.scale
        if self.unit in _INCH_DECIMALS:
            shown = round(shown, max(_INCH_DECIMALS[self.unit], -self.place))
        return Unit(self.unit, 1.0).number(shown, ".10g")


def _between(low: str | None, high: str | None) -> str:
    if low is None:
        return f"≤ {high}"
    return f"≥ {low}" if high is None else f"{low} … {high}"


def with_unit(size: float, unit: str = "mm") -> str:
    """An uncertainty on its own, to two digits: "0.31 µm"."""
    if (units := LENGTH_UNITS.get(unit)) is None:
        shown = Unit(_SYMBOLS[unit], 1.0)
    else:
        shown = units.finest if NEGLIGIBLE < abs(size) < _LONE_IN_NANOMETRES else units.small
    text = "0"
    if abs(size) > NEGLIGIBLE:
        text = Style(shown.symbol, shown.scale, last_place(abs(size) * shown.scale)).number(size)
    return f"{text}{'' if units is None else ' '}{shown.symbol}"


def ratio_text(capability: CapabilityRatio) -> str:
    """2U/T, with a star if the tolerance is below the smallest that can be checked. Without a T it is empty."""
    if capability.ratio is None:
        return ""
    percent = 100 * capability.ratio
    return f"{percent:.{1 if percent < 10 else 0}f} %{'*' if capability.is_too_coarse else ''}"


def smallest_text(capability: CapabilityRatio, style: Style) -> str:
    """The smallest tolerance that can be checked, in the style's unit and rounded up to two digits."""
    smallest = capability.smallest_tolerance
    return Style.in_unit(Unit(style.unit, style.scale), smallest).upward(smallest)


def small_unit(size: float, unit: str = "mm") -> tuple[str, float]:
    """The symbol and the factor that suit figures up to `size`."""
    if (units := LENGTH_UNITS.get(unit)) is None:
        return _SYMBOLS[unit], 1.0
    if abs(size) >= _SHOWN_SMALL[unit]:
        return units.main.symbol, units.main.scale
    shown = units.finest if abs(size) < _SHOWN_IN_NANOMETRES else units.small
    return shown.symbol, shown.scale


def deviation_unit(largest: float, task_unit: TaskUnit) -> Unit:
    """The unit of a picture's deviations: µm; or for a task in inches, µin up to a thousandth of an inch."""
    units = LENGTH_UNITS[task_unit]
    return units.main if task_unit == "in" and largest >= THOUSANDTH_INCH else units.small


def in_one_unit(sizes: Sequence[float | None], unit: str, *, digits: int = 2) -> list[str]:
    """Uncertainties side by side, each to two digits, or for lengths to more."""
    if (units := LENGTH_UNITS.get(unit)) is None:
        return ["-" if size is None else with_unit(size, unit) for size in sizes]
    largest = max((abs(size or 0) for size in sizes), default=0)
    shown = units.finest if largest < _SHOWN_IN_NANOMETRES else units.small
    symbol, scale = shown.symbol, shown.scale
    least = max(_FINEST_SHARE * largest, _FINEST)
    styles = (
        Style(symbol, scale, last_place(max(abs(size or 0), least) * scale) + 2 - digits) for size in sizes
    )
    return [
        "-" if size is None else f"{style.number(size)} {symbol}"
        for style, size in zip(styles, sizes, strict=True)
    ]


def ranked_budget(estimate: Estimate) -> list[tuple[str, float, float]]:
    """Each source, largest first, with its u and its share of the largest."""
    largest = max(estimate.budget.values(), default=0.0) or 1.0
    ranked = sorted(estimate.budget.items(), key=lambda item: -item[1])
    return [(source, u if u > _ZERO_SHARE * largest else 0.0, u / largest) for source, u in ranked]
