"""A table of one axis's errors along its travel, as a laser or a ball plate gives it.

The headings follow ISO 230-1. For the X axis, EXX is its positioning error and EYX and EZX its straightness in
Y and Z; EAX, EBX and ECX are its rotations about X, Y and Z. VDI/VDE 2617's names, such as xTy and xRz, also do.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError, item, located
from probecast.files import File
from probecast.formats.table import Table, read_table
from probecast.messages import Message, warning
from probecast.units import factor

FEWEST_POSITIONS, MOST_POSITIONS = 3, 10_000
# An axis that is wrong by more than this many millimetres or radians has its errors in another unit.
_LARGEST_TRANSLATION, _LARGEST_ROTATION = 0.5, 2e-3


@dataclass(frozen=True)
class AxisErrors:
    """The errors by their number: 0 to 2 are translations along x, y and z, and 3 to 5 rotations about them."""

    positions: Floats  # ascending
    curves: Mapping[int, Floats]  # in millimetres and radians
    scatter: Mapping[int, float]  # the standard deviation of the runs at one position; 0 for a single run
    messages: tuple[Message, ...]


def error_name(number: int, axis: int) -> str:
    return f"E{'XYZABC'[number]}{'XYZ'[axis]}"


def read_axis_errors(path: File, axis: int) -> AxisErrors:
    """The errors of the axis x, y or z (0, 1 or 2). Those of repeated runs at one position are averaged."""
    table = read_table(path, min_columns=2)
    position = table.find("position", "pos", "target", "xyz"[axis])
    columns = {number: table.find(*_headings(number, axis)) for number in range(6)}
    found = {number: column for number, column in columns.items() if column is not None}
    if position is None or not found:
        names = ", ".join(error_name(number, axis) for number in range(6))
        raise InputError(f'a table of this axis needs a column "position", and some of {names}', file=path)
    positions, rows = np.unique(table.lengths(position), return_inverse=True)
    if not FEWEST_POSITIONS <= len(positions) <= MOST_POSITIONS:
        raise InputError(
            f"{len(positions)} positions; an axis takes from {FEWEST_POSITIONS} to {MOST_POSITIONS:,}",
            file=path,
        )
    curves, scatter = {}, {}
    for number, column in found.items():
        errors = _errors(table, column, is_rotation=number >= 3)
        curves[number] = np.bincount(rows, errors) / np.bincount(rows)
        squares = np.sum((errors - curves[number][rows]) ** 2)
        scatter[number] = math.sqrt(squares / max(len(rows) - len(positions), 1))
    unused = [
        warning("column-unused", f"the column {table.label(column)} is not used", file=path.name)
        for column in range(len(table.names))
        if table.numeric[column] and column != position and column not in found.values()
    ]
    return AxisErrors(positions, curves, scatter, (*table.messages, *unused))


def _headings(number: int, axis: int) -> list[str]:
    by_vdi = f"{'xyz'[axis]}{'TR'[number // 3]}{'xyz'[number % 3]}"
    words = {axis: ["positioning", "error", "deviation"], 3 + axis: ["roll"]}
    return [error_name(number, axis), by_vdi, *words.get(number, [])]


def _errors(table: Table, column: int, *, is_rotation: bool) -> Floats:
    """One column in millimetres or radians. Errors are seldom in the positions' unit, so they must state theirs."""
    with located(table.path), located(item(f"column {table.label(column)}")):
        example = f"{table.names[column]} [{'urad' if is_rotation else 'um'}]"
        if (unit := table.unit(column)) is None:
            raise InputError(f'its heading needs the unit, as in "{example}"')
        scale = factor(unit, "angle" if is_rotation else "length")
    errors: Floats = table.numbers(column) * scale
    worst = int(np.abs(errors).argmax())
    if abs(errors[worst]) > (_LARGEST_ROTATION if is_rotation else _LARGEST_TRANSLATION):
        raise table.error(worst, f"{table.names[column]} is too large for a CMM's error; is its unit {unit}?")
    return errors
