"""Limits as a task gives them: [low, high], or a text as on the drawing, such as "20 ±0.01" or "20 H7".

A text that could be read in two ways is refused, and so is one with a modifier, since none is applied here.
"""

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, ValidationInfo, WithJsonSchema

from probecast.errors import InputError, item, located
from probecast.schema import context_of
from probecast.tolerancing.fit_classes import limit_deviations
from probecast.units import MAX_QUANTITY_LENGTH, Dimension, factor, is_unit, quantity

Limits = tuple[float | None, float | None]

# What keyboards, word processors and CAD programs make of the drawing's signs. The order counts.
_SPELLINGS = (
    (r"\s+", " "), (r"[−‐‑‒–—]", "-"), (r"\+ ?/? ?-|%%[pP]", "±"), (r"[″”“]|['′’]{2}", '"'), (r"[′’]", "'"),
    (r"[º˚]|%%[dD]", "°"), (r"\.{2,3}|\bto\b", "…"), (r"[Øø∅Φφ]|%%[cC]|(?i:\bdia\b\.?)", "⌀"),
)  # fmt: skip

# The atomic groups keep "200/-0.1" from being read as "20 0/-0.1". An exponent needs its minus: 20e7 is a class.
_NUMBER = r"(?>(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE]-\d+)?)"
_UNIT = r"""(?>[°'"%]|[^\W\d_]+)"""
_SEXAGESIMAL = (
    rf"""(?:{_NUMBER} ?° ?(?:{_NUMBER} ?'(?: ?{_NUMBER} ?")?|{_NUMBER} ?")|{_NUMBER} ?' ?{_NUMBER} ?")"""
)
_AMOUNT = rf"(?:{_SEXAGESIMAL}|{_NUMBER}(?: ?{_UNIT})?)"
_SIGNED = rf"(?:[-+] ?)?{_AMOUNT}"
_CLASS = re.compile(rf"({_NUMBER}) ?(mm)? ?([A-Za-z]{{1,2}}\d{{1,2}}) ?({_UNIT})? ?(?:\((.+)\))?")
_CLASS_AFTER_UNIT = re.compile(rf"{_NUMBER} ?{_UNIT} ?[A-Za-z]{{1,2}}\d{{1,2}}")
_SYMMETRIC = re.compile(rf"({_SIGNED}) ?± ?({_AMOUNT})")
_TWO_DEVIATIONS = re.compile(rf"({_SIGNED})(?: |(?=[-+]))({_SIGNED})(?: ?/ ?| |(?=[-+]))({_SIGNED})")
_BOTH_LIMITS = re.compile(rf"({_SIGNED}) ?([/…]) ?({_SIGNED})")
_ONE_LIMIT = re.compile(rf"({_SIGNED}) ?(max|min)\.?", re.IGNORECASE)
_IN_BRACKETS = re.compile(rf"\((.+)\) ?({_UNIT})")

_MODIFIER = re.compile(
    r"[Ⓐ-ⓩ]|[(<\[] ?(?:[A-Z]|[LGSC][A-Z]) ?[)>\]]|(?<= )(?:[EMLF]|[LGSC][A-Z]|ACS|SCS|MMC|LMC)$"
)
# Texts that are no limits, each with the reason.
_MISTAKES = (
    (r"\d+ ?[xX×] ?[⌀R]? ?[\d.,]+\D.*", "leave the count out; these are the limits of one feature"),
    (r".*\d ?[A-Za-z]{1,2}\d+ ?/ ?[A-Za-z]{1,2}\d+", "that is a fit of two parts; give the class of this one"),
    (r"(?:±|[A-Za-z]{1,2}\d+$).*", 'the nominal value must come first, as in "20 ±0.01", "0 ±0.01" or "20 H7"'),
    (
        rf"{_SIGNED} ?[-+] ?{_AMOUNT}",
        'give both deviations, as in "20 +0.1/0" or "20 0/-0.1", or both limits, as in "19.9 to 20.1"',
    ),
    (r"(?:.*[ ±+-])?\d+/[1-9]\d*(?![\d.,]).*", "write a fraction as a decimal number"),
    (rf"{_SIGNED}", 'a nominal value needs its tolerance, as in "20 ±0.01"'),
)  # fmt: skip
_EXAMPLES = {"length": '"20 ±0.01", "20 +0.021/0" or "20 H7"', "angle": '"45° ±0.5°" or "45° +1°/0"'}
# With one of these only at its end, as in "20 ±0.01 mm", a text is in that unit throughout.
_DRAWING_UNITS = ("mm", "in")


@dataclass(frozen=True)
class _Amount:
    """A number as it was written. Decimals add without the rounding error of floats."""

    number: Decimal
    unit: str  # empty if it has none
    has_sign: bool


def span_of(limits: Limits) -> tuple[float, float]:
    """The limits, with an infinite value for an open end."""
    return -math.inf if limits[0] is None else limits[0], math.inf if limits[1] is None else limits[1]


def is_within(value: float, limits: Limits, margin: float = 0.0) -> bool:
    """Whether the value keeps this margin from both limits. An open end holds any value."""
    low, high = limits
    return (low is None or low <= value - margin) and (high is None or value + margin <= high)


def read_limits(given: Any, dimension: Dimension, units: str, *, of_radius: bool = False) -> Limits:
    """The lower and the upper limit in mm or radians, with None for an open end. Bare lengths are in `units`."""
    if isinstance(given, str):
        if len(given) > MAX_QUANTITY_LENGTH:
            raise InputError(f"{given!r:.60} is longer than the limit of {MAX_QUANTITY_LENGTH} characters")
        with located(item(f"{given!r:.60}")):
            return _Reader(dimension, units, of_radius).limits(given)
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise InputError(
            'expected [low, high], with -inf or inf for an open end, or a text such as "20 ±0.01"'
        )
    low, high = (
        None if end is None or end == open_end else quantity(end, dimension, units)
        for end, open_end in zip(given, (-math.inf, math.inf), strict=True)
    )
    if low is not None and high is not None and low >= high:
        raise InputError("the lower limit must come first, and lie below the upper")
    return low, high


def nominal_in(text: str, dimension: Dimension, units: str, *, of_radius: bool = False) -> float | None:
    """The nominal value of limits that `read_limits` takes: the 20 of "20 ±0.01" or "20 H7". Two limits have none."""
    reader = _Reader(dimension, units, of_radius)
    reader.limits(text)
    return reader.nominal


def _read_size(given: Any, info: ValidationInfo) -> tuple[float, float]:
    low, high = read_limits(given, "length", context_of(info).units)
    if low is None or high is None:
        raise InputError("a size needs both its limits")
    if low <= 0:
        raise InputError("the limits of a size must be greater than zero")
    return low, high


def limits_schema() -> dict[str, Any]:
    """The JSON Schema of what `read_limits` takes."""
    pair = {"type": "array", "items": {"type": ["number", "string"]}, "minItems": 2, "maxItems": 2}
    return {"anyOf": [pair, {"type": "string"}]}


# A feature's limits of size in mm: both are positive, and the lower comes first.
SizeLimits = Annotated[tuple[float, float], BeforeValidator(_read_size), WithJsonSchema(limits_schema())]


@dataclass
class _Reader:
    dimension: Dimension
    units: str
    of_radius: bool
    nominal: float | None = None  # of the text that was read, if it has one

    def limits(self, text: str) -> Limits:
        for pattern, sign in _SPELLINGS:
            text = re.sub(pattern, sign, text)
        text = self._without_symbol(text.strip())
        if modifier := _MODIFIER.search(text):
            raise InputError(
                f"the modifier {modifier[0]} is not applied from here; leave it out, and say what it means "
                "with the characteristic's own keys, such as `criterion` or `material`"
            )
        if re.search(r"\d \d{3}", text):
            raise InputError("write each number without spaces, and each deviation with its sign")
        if found := _ONE_LIMIT.fullmatch(text):
            return self._one_limit(self._amount(found[1]), found[2].lower())
        if (found := _CLASS.fullmatch(text)) or _CLASS_AFTER_UNIT.fullmatch(text):
            return self._of_class(found)
        low, high = sorted(self._two_limits(text))
        if low == high:
            raise InputError("both limits are the same")
        return low, high

    def _without_symbol(self, text: str) -> str:
        """The text without its ⌀ or R, which must suit the characteristic."""
        found = re.fullmatch(r"S?([⌀R]) ?(.*)", text)
        symbol, rest = found.groups() if found else ("⌀" if text.endswith("⌀") else "", text.rstrip("⌀ "))
        if symbol and (self.dimension != "length" or (symbol == "R") != self.of_radius):
            raise InputError(
                f"{symbol} marks a {'radius' if symbol == 'R' else 'diameter'}, and this is none"
            )
        return rest

    def _two_limits(self, text: str) -> list[float]:
        shared = ""
        if found := _IN_BRACKETS.fullmatch(text):  # as in "(20 ±0.01) mm"
            text, shared = found[1].strip(), self._amount(f"1{found[2]}").unit
        if found := _SYMMETRIC.fullmatch(text):
            nominal, half = map(self._amount, found.groups())
            return self._about(nominal, [_Amount(-half.number, half.unit, True), half], shared)
        if found := _TWO_DEVIATIONS.fullmatch(text):
            nominal, *deviations = map(self._amount, found.groups())
            if all(each.has_sign or not each.number for each in deviations):
                return self._about(nominal, deviations, shared)
            if re.search(r"\d/\d", text) is None or "." in text or "," in text:
                raise InputError('a deviation other than 0 needs its sign, as in "20 +0.041/+0.020"')
        if found := _BOTH_LIMITS.fullmatch(text):
            first, second = self._amount(found[1]), self._amount(found[3])
            unit = second.unit or first.unit or shared
            ends = [self._value(each.number, each.unit or unit) for each in (first, second)]
            # Around a slash there may as well be two deviations, a value and its tolerance, or a fraction.
            are_decimals = all(re.search("[.,]", found[group]) for group in (1, 3))
            are_alike = not (first.has_sign or second.has_sign) and max(ends) < 2 * min(ends)
            if found[2] == "…" or (are_decimals and are_alike):
                return ends
        reason = next((why for pattern, why in _MISTAKES if re.fullmatch(pattern, text)), None)
        examples = _EXAMPLES.get(self.dimension, '"3 ±0.5"')
        raise InputError(
            reason or f"cannot be read as limits; write them as in {examples}, or as [low, high]"
        )

    def _about(self, nominal: _Amount, deviations: list[_Amount], shared: str) -> list[float]:
        """The nominal value plus each deviation. A number without a unit takes that of its neighbour."""
        of_deviations = deviations[1].unit or deviations[0].unit or shared
        of_nominal = nominal.unit or shared or self._unit_of_bare_nominal(of_deviations)
        if not of_deviations and of_nominal in ("arcmin", "arcsec"):
            raise InputError("give the deviation its unit: °, ' or \"")
        ends, self.nominal = [], self._value(nominal.number, of_nominal)
        for deviation in deviations:
            unit = deviation.unit or of_deviations or of_nominal
            if self._value(Decimal(1), unit) == self._value(Decimal(1), of_nominal):
                ends.append(self._value(nominal.number + deviation.number, unit))
            else:
                ends.append(self.nominal + self._value(deviation.number, unit))
        return ends

    def _unit_of_bare_nominal(self, of_deviations: str) -> str:
        """The unit of the 20 in "20 ±10 um", which may be the task's as well as the deviation's."""
        if not of_deviations or of_deviations in ("arcmin", "arcsec"):
            return ""
        size = self._value(Decimal(1), of_deviations)
        is_drawing_unit = self.dimension == "length" and size in map(factor, _DRAWING_UNITS)
        if is_drawing_unit or size == self._value(Decimal(1), ""):
            return of_deviations
        raise InputError(
            f"{of_deviations} may be the unit of the deviation alone, or of the nominal value too; "
            "give each its unit"
        )

    def _one_limit(self, limit: _Amount, word: str) -> Limits:
        if self.dimension == "angle" and word == "min" and not limit.unit:
            raise InputError('min may mean minutes; for a least angle, write it as in "30° min"')
        value = self._value(limit.number, limit.unit)
        return (None, value) if word == "max" else (value, None)

    def _of_class(self, found: re.Match[str] | None) -> Limits:
        """The limits of a size with its tolerance class. `found` is None if the size's unit is not mm."""
        if self.dimension != "length" or self.of_radius:
            raise InputError("a tolerance class is for a diameter or a width")
        # A size that was converted to inches and rounded may fall into the next range: .7087 in is 18.001 mm.
        if found is None or factor(found[4] or found[2] or self.units) != 1:
            raise InputError('a tolerance class goes with a size in millimetres; say so, as in "20 mm H7"')
        size = self._amount(found[1]).number
        self.nominal = self._value(size, "mm")
        low, high = (self._value(size + each, "mm") for each in limit_deviations(size, found[3]))
        if found[5] is not None:  # as in "20 H7 (+0.021/0)"
            in_brackets = found[5].strip()
            own = in_brackets if re.match(r"[-+±]|0[ /]", in_brackets) is None else f"{size} {in_brackets}"
            if sorted(_Reader("length", "mm", False)._two_limits(own)) != [low, high]:
                raise InputError(f"the class gives {low:.10g} to {high:.10g} mm, but the brackets do not")
        return low, high

    def _amount(self, text: str) -> _Amount:
        parts = [
            (self._number(number), self._unit(unit))
            for number, unit in re.findall(rf"({_NUMBER}) ?({_UNIT})?", text)
        ]
        number, unit = parts[0]
        if len(parts) > 1:  # degrees, minutes and seconds
            if self.dimension != "angle" or any(number >= 60 for number, _ in parts[1:]):
                raise InputError(
                    f"cannot read {text}; minutes and seconds belong to an angle, and are below 60"
                )
            seconds = {"°": 3600, "arcmin": 60, "arcsec": 1}
            number, unit = Decimal(sum(number * seconds[unit] for number, unit in parts)), "arcsec"
        return _Amount(-number if text.startswith("-") else number, unit, text.startswith(("+", "-")))

    def _number(self, text: str) -> Decimal:
        # This refuses a comma that may mark thousands, and takes a number that is too small for zero.
        return Decimal(text.replace(",", ".")) if quantity(text, "ratio") else Decimal(0)

    def _unit(self, text: str) -> str:
        marks = {"'": "arcmin", '"': "arcsec"} if self.dimension == "angle" else {'"': "in"}
        unit = marks.get(text, text)
        if unit and not any(is_unit(unit, each) for each in ("length", "angle", "ratio")):
            raise InputError(f"{text} is no unit, and no other word is understood here")
        return unit

    def _value(self, number: Decimal, unit: str) -> float:
        return quantity(f"{number:e} {unit}", self.dimension, self.units)
