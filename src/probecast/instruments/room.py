"""What a task says of the part's temperature and material, and what is assumed where it says nothing."""

import math
import re
from dataclasses import dataclass
from typing import Annotated

from pydantic import PlainValidator, WithJsonSchema

from probecast.errors import InputError, unknown
from probecast.units import MAX_QUANTITY_LENGTH, quantity

# Handbook values near 20 °C, in ppm/K. Alloys of one name differ by about a tenth.
MATERIALS = {
    "steel": 11.5, "stainless-steel": 16.0, "cast-iron": 10.5, "aluminium": 23.0, "brass": 19.0,
    "bronze": 18.0, "copper": 16.5, "titanium": 8.6, "magnesium": 26.0, "zinc": 27.0, "carbide": 5.2,
    "zirconia": 10.0,
}  # fmt: skip
_SPELLINGS = {"aluminum": "aluminium", "stainless": "stainless-steel", "tungsten-carbide": "carbide"}
HANDBOOK_SHARE = 0.1 / math.sqrt(3)  # the relative u of a handbook's coefficient: ± 10 %, rectangular
LARGEST_EXPANSION = 1e-3  # no solid expands by 0.1 % a kelvin, so more is a number that lacks its "ppm/K"
COLDEST, HOTTEST = -100.0, 200.0  # °C
_PLUS_MINUS = re.compile(r"(.+?)(?:±|\+/?-)(.+)")
_FROM_TO = re.compile(r"(.*\d.*?)(?:\.\.+|…|to|–|-)(.+)")


@dataclass(frozen=True)
class TemperatureRange:
    """The part's temperature lies anywhere within `middle` ± `half_width`, in °C."""

    middle: float
    half_width: float

    @property
    def u(self) -> float:
        return self.half_width / math.sqrt(3)

    @classmethod
    def parse(cls, given: object) -> "TemperatureRange":
        """Read "20 ± 3", "20 +/- 3 °C" or "18 to 22"."""
        text = str(given)[: MAX_QUANTITY_LENGTH + 1].replace("(", "").replace(")", "")
        if match := _PLUS_MINUS.fullmatch(text):
            middle, half_width = (quantity(part, "temperature") for part in match.groups())
        elif isinstance(given, str) and (match := _FROM_TO.fullmatch(text)):
            low, high = (quantity(part, "temperature") for part in match.groups())
            middle, half_width = (low + high) / 2, (high - low) / 2
        else:
            raise InputError(
                f'give the temperature in °C with its limits, as in "20 ± 0.5", not {given!r:.60}'
            )
        if half_width < 0 or not COLDEST <= middle - half_width <= middle + half_width <= HOTTEST:
            raise InputError(
                f"{given!r:.60} is no range of temperatures between {COLDEST:g} and {HOTTEST:g} °C"
            )
        return cls(middle, half_width)


def expansion_of(material: object) -> float:
    """The expansion coefficient of a material that is named, or given as in "11.5 ppm/K"."""
    name = "-".join(str(material).lower().split())
    if name[:1].isalpha():
        name = _SPELLINGS.get(name, name)
        if name not in MATERIALS:
            raise InputError(
                f'{unknown("material", material, MATERIALS)}; or give its expansion, as in "47 ppm/K"'
            )
        return MATERIALS[name] * 1e-6
    if abs(expansion := quantity(material, "expansion")) > LARGEST_EXPANSION:
        raise InputError('an expansion coefficient needs its unit, as in "11.5 ppm/K"')
    return expansion


StatedTemperature = Annotated[
    TemperatureRange, PlainValidator(TemperatureRange.parse), WithJsonSchema({"type": "string"})
]
Material = Annotated[float, PlainValidator(expansion_of), WithJsonSchema({"type": "string"})]

ASSUMED_TEMPERATURE = TemperatureRange(20.0, 1.0)
ASSUMED_EXPANSION = MATERIALS["steel"] * 1e-6
# Away from 20 °C the coefficient itself counts. With this u, aluminium lies 2 u from steel.
U_OF_UNKNOWN_EXPANSION = (MATERIALS["aluminium"] - MATERIALS["steel"]) * 1e-6 / 2


@dataclass(frozen=True, kw_only=True)
class Room:
    """A task's own statement. It replaces the same figures in the instrument's `thermal` table."""

    temperature: TemperatureRange | None = None
    expansion: float | None = None
    compensated: bool | None = None
    cautious: bool = False  # whether what neither gives is assumed
