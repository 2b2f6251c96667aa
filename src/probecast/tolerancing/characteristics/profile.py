"""Profile of a surface (ISO 1101): as the width of a zone, or as the two signed extremes."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.schema import Length, Size
from probecast.shown_units import length_text
from probecast.tolerancing.characteristic import Bias, Characteristic
from probecast.tolerancing.part import Part
from probecast.tolerancing.profiled import Profiled
from probecast.tolerancing.requirement import drawn_number


class ProfileZone(Profiled):
    """A zone whose middle is the nominal surface, or lies at a stated distance from that."""

    takes_tolerance: ClassVar[bool] = True

    offset: Length | None = None  # of the zone's middle, out of the material (ISO's UZ)
    outside: Size | None = None  # how much of the zone lies out of the material (ASME's circled U)

    @model_validator(mode="after")
    def _one_disposition(self) -> Self:
        if self.outside is not None and (self.offset is not None or self.tolerance is None):
            raise InputError("this needs the tolerance, and takes the place of `offset`", key="outside")
        if self.lower is not None and self.middle:
            raise InputError("an unequal zone cannot have a lower segment", key="lower")
        return self

    @property
    def middle(self) -> float:
        if self.outside is None or self.tolerance is None:
            return self.offset or 0.0
        return self.outside - self.tolerance / 2

    def expanded(self, name: str) -> Mapping[str, Characteristic]:
        return {name: self, **self.lower_segment(name)}

    def values(self, part: Part) -> Floats:
        width: Floats = 2 * np.abs(self.deviations(part) - self.middle).max(axis=1)
        return width

    def drawn_zone(self, part: Part, width: str) -> str:
        if self.outside is not None:
            return f"{width} (U) {drawn_number(self.outside)}"
        return (
            f"{width} UZ{'+' if self.offset > 0 else ''}{drawn_number(self.offset)}" if self.offset else width
        )

    def zone_text(self) -> str:
        count = len(self.nominal)
        moved = f", its zone's middle offset by {length_text(self.middle, '.4g')}" if self.middle else ""
        return f"of {count} {'points' if count > 1 else 'point'}{moved}"


class Profile(ProfileZone):
    """Twice the largest deviation from the middle of the zone."""

    type: Literal["profile"]

    @classmethod
    def matches(cls, table: Mapping[str, Any]) -> bool:
        return "limits" not in table and "statistic" not in table

    def describe(self, part: Part) -> str:
        return self.described(part, f"profile {self.zone_text()}")


class SignedProfile(Profiled):
    """The smallest and the largest signed deviation, for limits that may be unequal."""

    type: Literal["profile"]
    statistic: Literal["min", "max"] | None = None

    @property
    def floor(self) -> float | None:
        return None

    @classmethod
    def matches(cls, table: Mapping[str, Any]) -> bool:
        return not Profile.matches(table)

    @model_validator(mode="after")
    def _has_no_segment(self) -> Self:
        if self.lower is not None:
            raise InputError("a lower segment goes with a tolerance, not with limits", key="lower")
        return self

    @property
    def stated_width(self) -> float | None:
        low, high = self.limits or (None, None)
        return None if low is None or high is None else high - low

    @property
    def middle(self) -> float:
        low, high = self.limits or (None, None)
        return 0.0 if low is None or high is None else (low + high) / 2

    @property
    def has_sides(self) -> bool:
        return (self.limits is not None and None in self.limits) or bool(self.middle)

    def bias(self, part: Part) -> Bias:
        # A fit trades one end against the other.
        return "either" if self.moves(part) else super().bias(part)

    def expanded(self, name: str) -> Mapping[str, Characteristic]:
        if self.statistic or len(self.nominal) == 1:
            return {name: self}
        return {f"{name}.{end}": self.model_copy(update={"statistic": end}) for end in ("min", "max")}

    def values(self, part: Part) -> Floats:
        deviations = self.deviations(part)
        extreme: Floats = deviations.min(axis=1) if self.statistic == "min" else deviations.max(axis=1)
        return extreme

    def own_bias(self) -> Bias:
        if len(self.nominal) == 1:
            return "none"
        return "down" if self.statistic == "min" else "up"

    def describe(self, part: Part) -> str:
        what = "deviation from the nominal profile"
        if len(self.nominal) > 1:
            what = f"{'smallest' if self.statistic == 'min' else 'largest'} {what}"
        return self.described(part, what)
