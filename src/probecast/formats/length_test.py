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
    return LengthResults(
        np.repeat(lengths, len(repeats)), np.stack(repeats, axis=1).ravel(), names, tuple(warnings)
    )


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
