"""Quantities with units, to millimetres, radians, kelvin and plain ratios."""

import math
import re
from dataclasses import dataclass
from typing import Literal

from probecast.errors import InputError, argument, located, unknown

Dimension = Literal["length", "area", "angle", "ratio", "expansion", "temperature", "gradient"]
ResultSymbol = Literal["mm", "deg", ""]

_LENGTHS = {
    "m": 1e3, "cm": 10.0, "mm": 1.0, "um": 1e-3, "nm": 1e-6, "micron": 1e-3, "microns": 1e-3,
    "in": 25.4, "inch": 25.4, "inches": 25.4, "mil": 0.0254, "thou": 0.0254, "uin": 25.4e-6,
}  # fmt: skip
_RATIOS = {"ppm": 1e-6, "um/m": 1e-6, "mm/m": 1e-3, "%": 1e-2}
_KELVIN = ("k", "c", "°c", "degc")
_UNITS: dict[Dimension, dict[str, float]] = {
    "length": _LENGTHS,
    "area": {f"{name}{power}": size**2 for name, size in _LENGTHS.items() for power in ("^2", "2")},
    "angle": {
        "deg": math.pi / 180, "°": math.pi / 180, "degrees": math.pi / 180, "rad": 1.0, "mrad": 1e-3,
        "urad": 1e-6, "um/m": 1e-6, "mm/m": 1e-3, "arcmin": math.pi / 10800, "arcsec": math.pi / 648000,
    },
    "ratio": _RATIOS,
    "expansion": {
        f"{name}/{k}": size for name, size in {**_RATIOS, "": 1.0, "1": 1.0}.items() for k in _KELVIN
    },
    "temperature": dict.fromkeys(_KELVIN, 1.0),
    "gradient": {f"{kelvin}/{name}": 1 / _LENGTHS[name] for kelvin in _KELVIN for name in ("m", "mm")},
}  # fmt: skip
_EXAMPLES: dict[Dimension, str] = {
    "length": "0.3 um", "area": "31 um^2", "angle": "2 arcsec", "ratio": "2 ppm",
    "expansion": "11.5 ppm/K", "temperature": "0.2 K", "gradient": "0.5 K/m",
}  # fmt: skip
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL)
MAX_QUANTITY_LENGTH = 200  # characters
# Beyond any instrument, and small enough that squares and cubes stay finite.
LARGEST = 1e12
# Less counts as zero, so that quotients stay finite and fourth powers do not vanish.
SMALLEST = 1e-60


@dataclass(frozen=True)
class ResultUnit:
    """The unit in which results state a quantity, and the factor that takes the program's own unit to it."""

    symbol: ResultSymbol
    factor: float


def result_unit(dimension: Dimension) -> ResultUnit:
    """Results are in millimetres and degrees, while all computation is in millimetres and radians."""
    if dimension == "angle":
        return ResultUnit("deg", 180 / math.pi)
    return ResultUnit("mm" if dimension == "length" else "", 1.0)


def _plain(unit: str) -> str:
    spelled = unit.replace("µ", "u").replace("μ", "u").replace("²", "^2").replace("**", "^")
    name = "".join(spelled.split()).lower()
    # As handbooks spell an expansion coefficient: µm/(m·K), K^-1.
    name = re.sub(r"^um/\(?m[·*]?(k|°c)\)?$", r"um/m/\1", name)
    return re.sub(r"^(k|°c)(\^-1|⁻¹)$", r"/\1", name)


def is_unit(unit: str, dimension: Dimension = "length") -> bool:
    return _plain(unit) in _UNITS[dimension]


def factor(unit: str, dimension: Dimension = "length") -> float:
    """What one `unit` is in millimetres, radians and so on."""
    name = _plain(unit)
    if name in _UNITS[dimension]:
        return _UNITS[dimension][name]
    for other, table in _UNITS.items():
        if name in table:
            raise InputError(
                f"{unit!r} is a unit of {other}, but this takes one of {dimension}, "
                f'as in "{_EXAMPLES[dimension]}"'
            )
    raise unknown(f"{dimension} unit", unit, _UNITS[dimension])


def quantity(value: object, dimension: Dimension = "length", units: str = "mm") -> float:
    """A number, or a string with its unit. Bare lengths are in `units`, and bare angles in degrees."""
    bare = {"length": factor(units), "area": factor(units) ** 2, "angle": math.pi / 180, "gradient": 1e-3}
    scale = bare.get(dimension, 1.0)
    if isinstance(value, str) and len(value) > MAX_QUANTITY_LENGTH:
        raise InputError(f"{value!r:.60} is longer than the limit of {MAX_QUANTITY_LENGTH} characters")
    if isinstance(value, str) and (match := _QUANTITY.fullmatch(value.replace("−", "-"))):
        if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", match[1]):
            raise InputError(
                f"the comma in {value!r:.60} may mark decimals or thousands; use a point, or none"
            )
        number = float(match[1].replace(",", "."))
        scale = factor(match[2], dimension) if match[2] else scale
    elif isinstance(value, str | bool) or not hasattr(value, "__float__") or getattr(value, "ndim", False):
        raise InputError(
            f'expected a number or a quantity such as "{_EXAMPLES[dimension]}", not {value!r:.60}'
        )
    else:
        number = math.inf if isinstance(value, int) and abs(value) > LARGEST else float(value)
    if not abs(number * scale) <= LARGEST:
        raise InputError(f"{value!r:.60} is not a finite number of a usable size")
    return number * scale if abs(number * scale) >= SMALLEST else 0.0


_LARGEST_RATIO = 0.01  # no artefact's scale is more uncertain, so more is a number that lacks its "ppm"


def uncertainty(name: str, given: float | str, dimension: Dimension = "length", units: str = "mm") -> float:
    with located(argument(name)):
        if (size := quantity(given, dimension, units)) < 0:
            raise InputError("cannot be negative")
        if dimension == "ratio" and size > _LARGEST_RATIO:
            raise InputError('this needs its unit, as in "2 ppm"')
    return size
