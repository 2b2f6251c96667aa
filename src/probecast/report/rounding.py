"""Figures as they are stated: U to two significant digits, and the rest to the same place."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from probecast.results.evaluation import Estimate
from probecast.statistics.significance import last_place

SYMBOLS = {"mm": "mm", "um": "µm", "nm": "nm", "deg": "°", "": ""}
_PER_MM = {"um": 1e3, "nm": 1e6}
SHOWN_BIAS = 0.2  # of u; a smaller bias changes the rms error by under 2 %, and is left out of tables
NEGLIGIBLE = 1e-11  # a u below this is rounding error


@dataclass(frozen=True)
class Style:
    """One characteristic's unit and decimal place."""

    unit: str
    scale: float
    place: int

    @classmethod
    def of(cls, estimate: Estimate) -> "Style":
        return cls.suiting(estimate.value, estimate.U, estimate.unit)

    @classmethod
    def suiting(cls, value: float, expanded: float, unit: str = "mm") -> "Style":
        """Lengths stay in millimetres, as on the drawing, unless that takes many leading zeros."""
        if unit == "mm" and abs(value) < 0.1 and expanded < 1e-4:
            unit = "nm" if abs(value) < 1e-4 else "um"
        scale = _PER_MM.get(unit, 1.0)
        return cls(SYMBOLS[unit], scale, last_place(expanded * scale) if expanded > NEGLIGIBLE else -6)

    def number(self, value: float) -> str:
        return f"{round(value * self.scale, -self.place) + 0.0:.{max(-self.place, 0)}f}"

    def span(self, low: float, high: float) -> str:
        """Rounded outward, so that it covers no less."""
        step = 10.0**self.place / self.scale
        ends = math.floor(low / step + 1e-6), math.ceil(high / step - 1e-6)
        return " … ".join(self.number(end * step) for end in ends)

    def acceptance(self, ends: tuple[float | None, float | None]) -> str:
        """Rounded inward, so that it accepts no more."""
        step = 10.0**self.place / self.scale
        low = None if ends[0] is None else self.number(math.ceil(ends[0] / step - 1e-6) * step)
        high = None if ends[1] is None else self.number(math.floor(ends[1] / step + 1e-6) * step)
        return _between(low, high)

    def limits(self, ends: tuple[float | None, float | None]) -> str:
        """A drawing's limits keep all their digits."""
        low, high = (None if end is None else f"{end * self.scale:.10g}" for end in ends)
        return _between(low, high)


def _between(low: str | None, high: str | None) -> str:
    return f"≤ {high}" if low is None else f"≥ {low}" if high is None else f"{low} … {high}"


def with_unit(size: float, unit: str = "mm") -> str:
    """An uncertainty on its own, to two digits: "0.31 µm"."""
    scale, symbol = (1e3, "µm") if unit == "mm" else (1.0, SYMBOLS[unit])
    if unit == "mm" and NEGLIGIBLE < abs(size) < 1e-5:
        scale, symbol = 1e6, "nm"
    text = Style(symbol, scale, last_place(abs(size) * scale)).number(size) if abs(size) > NEGLIGIBLE else "0"
    return f"{text}{'' if unit in ('deg', '') else ' '}{symbol}"


def small_unit(size: float, unit: str = "mm") -> tuple[str, float]:
    """The symbol and the factor that suit figures up to `size`."""
    if unit != "mm" or abs(size) >= 0.1:
        return SYMBOLS[unit], 1.0
    return ("nm", 1e6) if abs(size) < 1e-4 else ("µm", 1e3)


def in_one_unit(sizes: Sequence[float | None], unit: str) -> list[str]:
    """Uncertainties side by side, each to two digits."""
    if unit != "mm":
        return ["-" if size is None else with_unit(size, unit) for size in sizes]
    largest = max((abs(size or 0) for size in sizes), default=0)
    symbol, scale = ("nm", 1e6) if largest < 1e-4 else ("µm", 1e3)
    least = max(0.02 * largest, 1e-9)
    styles = (Style(symbol, scale, last_place(max(abs(size or 0), least) * scale)) for size in sizes)
    return [
        "-" if size is None else f"{style.number(size)} {symbol}"
        for style, size in zip(styles, sizes, strict=True)
    ]


def ranked_budget(estimate: Estimate) -> list[tuple[str, float, float]]:
    """Each source, largest first, with its u and its share of the largest. A thousandth of that shows as zero."""
    largest = max(estimate.budget.values(), default=0.0) or 1.0
    ranked = sorted(estimate.budget.items(), key=lambda item: -item[1])
    return [(source, u if u > 1e-3 * largest else 0.0, u / largest) for source, u in ranked]
