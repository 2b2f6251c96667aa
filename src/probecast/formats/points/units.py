"""The unit of each coordinate of a table: from its heading, a column of units, a remark, or the user."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError, item, located
from probecast.formats.format import ReadOptions, units_conflict
from probecast.formats.table import Table
from probecast.formats.table.cells import key, length_unit
from probecast.formats.table.qualifiers import meanings_in
from probecast.formats.table.stated_units import units_by_axis, units_in_order
from probecast.messages import Message, warning
from probecast.units import factor

_UNIT_HEADING = re.compile(
    r"(?:length|linear)?(?P<before>[xyz]?)(?:units?|einheit|uom|unité)(?P<after>[xyz]?)"
)
# Without such a heading, other units may be words: IN for inner, M for measured, or someone's initials.
_CLEAR_UNITS = ("mm", "um", "µm", "μm", "nm", "inch", "inches", "micron", "microns")
_HINT = re.compile(
    r"(?i)\bunits\b|\binch(?:es)?\b|\bzoll\b|\bin (?:[cnuµμ]?m|microns|met(?:er|re)s)\b|\bcart in\b"
)
# A roughness tester's result, as in "Rz 1.00 µm".
_ROUGHNESS = re.compile(r"\b(R[aqzt])\b[\s:=,;]*(\d+(?:[.,]\d+)?)[\s,;]*([^\W\d]+)")
_STEEPEST = 1.0  # the median slope of a profile whose two columns have one unit
_ROUGHNESS_RATIO = 30.0  # a profile's range is within this factor of its Ra or Rz, and a wrong unit is not


@dataclass(frozen=True)
class Units:
    scales: list[Floats | float]  # to millimetres, for each coordinate: one factor, or one for each row
    note: str
    is_assumed: bool = False  # neither the file nor the user named a unit
    columns: frozenset[int] = frozenset()  # that hold units
    messages: tuple[Message, ...] = ()


def given_units(units: str, count: int) -> list[str]:
    """The unit of each of `count` coordinates, from one unit for all or a list such as "mm,um"."""
    names = [name.strip() for name in units.split(",")]
    for name in names:
        factor(name)  # raises the error for an unknown unit
    if len(names) not in (1, count):
        raise InputError(
            f"`units` lists {len(names)} units for {count} coordinates; give one, or one for each"
        )
    return names * (count // len(names))


def find_units(table: Table, axes: Mapping[str, int], options: ReadOptions) -> Units:
    """The units of these columns, which are given by their roles."""
    fallback = given_units(options.units or options.default_units, len(axes))
    columns = _unit_columns(table, axes)
    stated = [
        _in_rows(table, columns[role], column) if role in columns else _stated(table, axes, role)
        for role, column in axes.items()
    ]
    if not any(stated):
        return _unstated(table, axes, fallback, is_asked=bool(options.units))
    names = list(dict.fromkeys(unit for units in stated for unit in units))
    _check_agreement(stated, fallback, names, options.units)
    stated = [units or [unit] for units, unit in zip(stated, fallback, strict=True)]
    scales = [_scales(units) for units in stated]
    used = ", ".join(dict.fromkeys(unit for units in stated for unit in units))
    return Units(scales, f"units: {used} (stated in the file)", columns=frozenset(columns.values()))


def _scales(units: list[str]) -> Floats | float:
    factors = {unit: factor(unit) for unit in set(units)}
    return factors[units[0]] if len(factors) == 1 else np.array([factors[unit] for unit in units])


def _check_agreement(
    stated: list[list[str]], fallback: list[str], names: list[str], asked: str | None
) -> None:
    """Refuse a unit that contradicts the file's, and a default one beside another that the file states."""
    if asked and "," in asked:
        agrees = all(
            factor(unit) == factor(own)
            for own, units in zip(fallback, stated, strict=True)
            for unit in set(units)
        )
    else:
        agrees = factor(fallback[0]) in map(factor, names) or (bool(asked) and not all(stated))
    if not agrees and asked:
        raise units_conflict(", ".join(names), asked)
    if not agrees and not all(stated):
        raise InputError(
            f"only some coordinates state a unit ({', '.join(names)}); "
            "put one in every heading, or give the others' with `units`"
        )


def _stated(table: Table, axes: Mapping[str, int], role: str) -> list[str]:
    """The unit that the heading, the cells or a remark state for a coordinate; empty if none does."""
    column = axes[role]
    if (unit := table.unit(column)) and not length_unit(unit):
        with located(item(f"column {table.label(column)}")):
            factor(unit)  # raises the error for a unit that is no length
    by_axis, in_order = units_by_axis(table.remarks), units_in_order(table.remarks)
    if "z" not in axes and "z" in by_axis:  # the second column of a profile is its height
        by_axis["y"] = by_axis["z"]
    if in_order and len(in_order) != len(axes):
        raise InputError(
            f"a remark lists {len(in_order)} units for {len(axes)} coordinates; put them in the headings"
        )
    in_place = in_order[sorted(axes.values()).index(column)] if in_order else None
    unit = unit or by_axis.get(role) or in_place or table.stated_unit
    return [unit] if unit else []


def _unit_columns(table: Table, axes: Mapping[str, int]) -> dict[str, int]:
    """The column that holds the unit of each coordinate that has one."""
    found = [i for i, is_numeric in enumerate(table.numeric) if not is_numeric and _holds_units(table, i)]
    if len(found) < 2:
        found = [i for i in found if _is_clear(table, i)]
    columns: dict[str, int] = {}
    for column in found:
        heading = _UNIT_HEADING.fullmatch(key(table.names[column]))
        named = heading and (heading["before"] or heading["after"])
        if named or len(found) > 1:
            columns |= {
                role: column for role, own in axes.items() if (role == named if named else own == column - 1)
            }
        elif not _is_of_deviations(table, column):
            columns = dict.fromkeys(axes, column)
    return columns


def _holds_units(table: Table, column: int) -> bool:
    words = table.distinct(column)
    units = [word for word in words if length_unit(word)]
    if _UNIT_HEADING.fullmatch(key(table.names[column])):
        return bool(units)
    return table.kinds[column] == "t" and units == words


def _is_clear(table: Table, column: int) -> bool:
    is_headed = _UNIT_HEADING.fullmatch(key(table.names[column]))
    return bool(is_headed) or any(word.lower() in _CLEAR_UNITS for word in table.distinct(column))


def _is_of_deviations(table: Table, column: int) -> bool:
    """Whether a column of small units follows one of deviations, and so is theirs."""
    are_small = all(factor(length_unit(word) or "mm") < 1 for word in table.distinct(column))
    return column > 0 and "deviation" in meanings_in(table.names[column - 1]) and are_small


def _in_rows(table: Table, units_column: int, column: int) -> list[str]:
    """Each row's unit. An empty cell repeats the one above it, or at the top the first one."""
    own, units = table.unit(column), list[str]()
    spelled = {word: length_unit(word) for word in table.distinct(units_column)}
    for row, cell in enumerate(table.texts(units_column)):
        unit = spelled[cell] if cell else units[-1] if units else next(iter(spelled.values()))
        if unit is None:
            raise table.error(row, f"column {table.label(units_column)}: {cell!r:.40} is no unit of length")
        if own and own != unit and factor(own) != factor(unit):
            raise table.error(row, f"the unit is {cell} here, but {own} in column {table.label(column)}")
        units.append(unit)
    return units


def _unstated(table: Table, axes: Mapping[str, int], units: list[str], *, is_asked: bool) -> Units:
    """The units of a file that states none."""
    messages = []
    if not is_asked and (by_roughness := _by_roughness(table, axes)):
        units, remark = [units[0], by_roughness[0]], by_roughness[1]
        text = f"the heights state no unit, and are read in {units[1]}, as {remark!r} suggests; if not, set `units`"
        messages.append(warning("units-assumed", text))
    elif not is_asked and (hint := next(filter(_HINT.search, (*table.remarks, *table.headings)), None)):
        text = f"read in {units[0]}, though a remark says {hint!r:.60}; set `units`"
        messages.append(warning("units-remark-ignored", text))
    if "deviation" in axes and not is_asked:
        text = f"the deviations state no unit, and are read in {units[0]}; if they are in µm, set `units`"
        messages.append(warning("units-assumed", text))
    origin = "as asked" if is_asked else "assumed; the file states none"
    note = f"units: {', '.join(dict.fromkeys(units))} ({origin})"
    return Units([factor(unit) for unit in units], note, not is_asked, messages=tuple(messages))


def _by_roughness(table: Table, axes: Mapping[str, int]) -> tuple[str, str] | None:
    """The unit of a profile's heights and the remark that shows it, if the file gives a roughness that fits them."""
    if list(axes) != ["x", "y"]:
        return None
    results = [found for found in map(_ROUGHNESS.match, table.remarks) if found]
    if not results or len(table) < 3:
        return None
    x, heights = (table.numbers(column, markers=True) for column in axes.values())
    steps = np.diff(x)
    # In the unit of x, such heights would be steeper than any stylus can follow. A contour's are not.
    if steps.min() <= 0 or np.median(np.abs(np.diff(heights)) / steps) < _STEEPEST:
        return None
    for found in results:
        value, unit = float(found[2].replace(",", ".")), length_unit(found[3])
        if unit and factor(unit) < 1 and value / 2 < np.ptp(heights) < value * _ROUGHNESS_RATIO:
            return unit, found[0]
    return None
