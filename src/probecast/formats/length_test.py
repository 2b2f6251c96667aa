"""The results of an ISO 10360-2 length test: one row for each measurement, or for each set of repeats."""

import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.files import File
from probecast.formats.table import Table, read_table
from probecast.messages import Message, Warned, warning

_CALIBRATED = re.compile(
    r"(?i)(calibrated|cal\.?|certified|certificate|reference|ref\.?|standard|true)([ _]?(length|value|size))?"
)
_NOMINAL = ("length", "test length", "nominal", "nominal length", "L")
_MEASURED = re.compile(r"(?i)(measured|indicated|indication|reading|actual)([ _]?(length|value))?[ _#-]*\d*")
_ERROR = re.compile(r"(?i)(length[ _])?(error|deviation|dev\.?|e|e_?l)[ _#-]*\d*")
_COLUMNS = 'a column "length" (the calibrated value) and one named "measured" or "error"'
_MOST_LISTED = 12  # headings in an error
_CLOSE = 0.01  # calibrated lengths lie within this share of their nominal ones


@dataclass(frozen=True)
class LengthResults(Warned):
    lengths: Floats
    errors: Floats
    positions: tuple[str, ...] | None
    directions: Floats | None  # (n, 3), unit vectors
    expanded: Floats | None  # each measurement's own expanded uncertainty
    offsets: Floats | None  # of the stylus from the ram's axis
    messages: tuple[Message, ...]


def read_length_results(path: File, units: str = "mm") -> LengthResults:
    table = read_table(path, min_columns=2)
    measured, errors = _matching(table, _MEASURED), _matching(table, _ERROR)
    calibrated = _matching(table, _CALIBRATED)
    # Beside a measured length, the "actual" one is the gauge's own.
    actual = [i for i in measured if table.names[i].strip().lower().startswith("actual")]
    if len(actual) < len(measured):
        measured, calibrated = [i for i in measured if i not in actual], calibrated + actual
    column = calibrated[0] if calibrated else table.find(*_NOMINAL)
    if column is None or not (measured or errors):
        found = ", ".join(map(repr, table.names[:_MOST_LISTED])) if any(table.names) else "no header"
        raise InputError(f"a length test needs {_COLUMNS}; found {found}", file=path)
    lengths = table.lengths(column, units)
    if not (lengths > 0).all():
        raise table.error(int((lengths > 0).argmin()), "a test length must be greater than zero")
    warnings = list(table.messages)
    # A stated error is preferred: beside it, the length may be only nominal.
    if errors:
        repeats = [table.lengths(i, units) for i in errors]
    else:
        repeats = [table.lengths(i, units) - lengths for i in measured]
        if not calibrated:
            warnings += _unused_lengths(table, column, measured)
    position = table.find("position", "pos", "direction", "orientation", "location", "line")
    names = None if position is None else tuple(name for name in table.texts(position) for _ in repeats)

    def each(values: Floats | None) -> Floats | None:
        return None if values is None else np.repeat(values, len(repeats), axis=0)

    return LengthResults(
        lengths=np.repeat(lengths, len(repeats)),
        errors=np.stack(repeats, axis=1).ravel(),
        positions=names,
        directions=each(_directions(table)),
        expanded=each(_sizes(table, units, "expanded", "expanded uncertainty", "uncertainty", "U")),
        offsets=each(_sizes(table, units, "offset", "stylus offset")),
        messages=tuple(warnings),
    )


def _directions(table: Table) -> Floats | None:
    columns = [column for name in "ijk" if (column := table.find(name)) is not None]
    if not columns:
        return None
    if len(columns) < 3:
        raise InputError("a line's direction needs all three columns i, j and k", file=table.path)
    vectors = np.column_stack([table.numbers(column) for column in columns])
    sizes = np.linalg.norm(vectors, axis=1)
    if not sizes.all():
        raise table.error(int(sizes.argmin()), "the direction i, j, k cannot be zero")
    units: Floats = vectors / sizes[:, None]
    return units


def _sizes(table: Table, units: str, *headings: str) -> Floats | None:
    """An optional column of lengths that cannot be negative."""
    if (column := table.find(*headings)) is None:
        return None
    sizes = table.lengths(column, units)
    if sizes.min() < 0:
        raise table.error(int(sizes.argmin()), f"the {headings[0]} cannot be negative")
    return sizes


def _unused_lengths(table: Table, column: int, measured: list[int]) -> list[Message]:
    """A warning for each column close to the nominal lengths, which may hold the calibrated ones."""
    found = []
    for i, name in enumerate(table.names):
        if table.numeric[i] and i != column and i not in measured:
            with suppress(InputError):
                if np.allclose(table.numbers(i), table.numbers(column), rtol=_CLOSE):
                    found.append(
                        warning(
                            "column-unused",
                            f"the errors are taken from the column {table.names[column]!r}, and {name!r} is not used; "
                            'if it holds the calibrated lengths, head it "calibrated"',
                        )
                    )
    return found


def _matching(table: Table, pattern: re.Pattern[str]) -> list[int]:
    return [i for i, name in enumerate(table.names) if pattern.fullmatch(name.strip())]
