"""The units that a table's remarks state: one for all lengths, or one for each axis."""

import re
from collections.abc import Iterable

from probecast.errors import InputError
from probecast.formats.table.cells import length_unit
from probecast.units import factor

_LONGEST_BARE_UNIT = 19  # characters of a remark that may be nothing but a unit
# The word that may be a unit in "Units: mm", "All dimensions in inches" and "CIRCLE C1 CART MM".
_FOR_ALL = re.compile(
    r"(?i)(?<!angle )(?<!angular )\b(?:units?|unités?|uom|einheit(?:en)?|maßeinheit)\b"
    r"(?: ?[\[(]\w+/\w+[\])])?[\s:=,;/\"\[(]*"
    r"(?:(?:are|is|in) +(?=\w))*([^\W\d]+)"
    r"|\b(?:all|dimensions|coordinates|values|lengths|points|data|readings|maße|werte|koordinaten)(?: are)?"
    r"(?: in | ?[\[(])([^\W\d]+)"
    r"|\bcart(?:esian)?[\s,]+(mm|inch(?:es)?)\b|\b(mm|inch(?:es)?)[\s,]+cart"
)
_OF_OTHER_LENGTHS = re.compile(
    r"(?i)\b(?:form|drawing|original|cad|dev(?:iation)?|tol(?:erance)?|roughness|results?|uncertainty)[ -]units?\b"
)
# As in "Z unit: um", "x, y in mm", "height [nm]" and "Units: X mm".
_FOR_AXES = re.compile(
    r"(?i)(?:\bunits?(?: of| for)?[\s:=,;]*)?"
    r"\b(?P<axes>(?:[xyz](?:\s*(?:[,/&]|and)?\s*[xyz]){0,2}|heights?|lateral|vertical|horizontal))\b"
    r"(?:[ -]axis| values?| coordinates?)?(?:[ -]units?)?(?:\s+(?:are |is )?in\s+(?=\w)|[\s:=,;\"]*[\[(]?)"
    r"(?P<unit>[^\W\d]+)\b(?![\])]?[\s:=,;]*[-+]?\d)"
)
# As in "Units: mm, mm, um".
_IN_ORDER = re.compile(r"(?i)\bunits?\b[\s:=,;]*((?:[^\W\d]+[\s.,;/]+){1,2}[^\W\d]+)[\s.,;]*$")
_AXES = {"height": "z", "heights": "z", "vertical": "z", "lateral": "xy", "horizontal": "xy"}


def unit_for_all(remarks: Iterable[str]) -> str | None:
    """The one unit that the remarks state for all lengths, if they do."""
    words = []
    for remark in remarks:
        if units_in_order([remark]) or _OF_OTHER_LENGTHS.search(remark):
            continue
        rest = _FOR_AXES.sub(lambda found: "" if length_unit(found["unit"]) else found[0], remark)
        words += ["".join(groups) for groups in _FOR_ALL.findall(rest)]
        if len(remark) <= _LONGEST_BARE_UNIT:
            words.append(remark)
    units = {factor(unit): unit for unit in map(length_unit, words) if unit}
    if len(units) > 1:
        raise InputError(
            f"the remarks state several units ({', '.join(units.values())}); "
            "remove them, and give each column its unit in its heading, as in X [mm]"
        )
    return next(iter(units.values()), None)


def units_by_axis(remarks: Iterable[str]) -> dict[str, str]:
    """The units that the remarks state for x, y or z alone."""
    units: dict[str, str] = {}
    for remark in remarks:
        for found in _FOR_AXES.finditer(remark):
            if unit := length_unit(found["unit"]):
                named = found["axes"].lower()
                units |= dict.fromkeys(re.findall("[xyz]", _AXES.get(named, named)), unit)
    return units


def units_in_order(remarks: Iterable[str]) -> list[str]:
    """The different units that a remark lists, one for each coordinate; empty if none does."""
    for found in filter(None, map(_IN_ORDER.search, remarks)):
        words = re.findall(r"[^\W\d]+", found[1])
        units = [unit for unit in map(length_unit, words) if unit]
        is_sentence = re.fullmatch(r"(?i)units?:? in \w+\W*", found[0])  # "Units in mm" lists no inches
        if len(units) == len(words) and not is_sentence and len(set(map(factor, units))) > 1:
            return units
    return []
