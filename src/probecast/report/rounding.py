"""Figures as they are stated: U to two significant digits, and the rest to the same place."""

import math
from dataclasses import dataclass

from probecast.methods.result import Estimate
from probecast.statistics.significance import last_place

SYMBOLS = {"mm": "mm", "um": "µm", "nm": "nm", "deg": "°", "": ""}
_PER_MM = {"um": 1e3, "nm": 1e6}
_NEGLIGIBLE = 1e-11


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
        return cls(SYMBOLS[unit], scale, last_place(expanded * scale) if expanded > _NEGLIGIBLE else -6)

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
    if unit == "mm" and _NEGLIGIBLE < abs(size) < 1e-5:
        scale, symbol = 1e6, "nm"
    text = (
        Style(symbol, scale, last_place(abs(size) * scale)).number(size) if abs(size) > _NEGLIGIBLE else "0"
    )
    return f"{text}{'' if unit in ('deg', '') else ' '}{symbol}"
