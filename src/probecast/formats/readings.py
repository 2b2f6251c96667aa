"""Tables of repeated readings of a calibrated part."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.files import File
from probecast.formats.table import Table, read_table
from probecast.messages import Messages, listed

_VALUE = (
    "value",
    "reading",
    "measured",
    "measured value",
    "measurement",
    "actual",
    "result",
    "y",
    "messwert",
)
REFERENCE = ("reference", "reference value", "calibrated", "ref", "y_cal", "x_cal")
PART = (
    "part", "parts", "part no", "part number", "part id", "serial", "serial no", "serial number", "workpiece",
    "piece", "part name", "teil", "teilnummer", "bauteil", "werkstück", "prüfling",
)  # fmt: skip
SAMPLE = ("sample", "sample no", "specimen", "item")  # these may also count the readings
# The headings under which each row has its own, by the argument that gives the same thing for all rows.
_OWN = {
    "reference": REFERENCE,
    "reference_expanded": ("reference_expanded", "U_cal", "U_ref", "U_reference"),
    "expanded": ("expanded", "U", "expanded uncertainty"),
}


@dataclass(frozen=True)
class ReadingsFile:
    table: Table
    values: Floats
    units: str

    def require_one_part(self) -> None:
        """Refuse a table whose columns show several parts, or several characteristics."""
        table = self.table
        for what, names in (("parts", PART + SAMPLE), ("characteristics", ("characteristic", "feature"))):
            for column in (found for name in names if (found := table.find(name)) is not None):
                labels = list(dict.fromkeys(filter(None, table.texts(column))))
                counts_rows = column == table.find(*SAMPLE) and len(labels) == len(table)
                if len(labels) > 1 and not counts_rows:
                    raise InputError(
                        f"column {table.label(column)} names {len(labels)} {what} ({listed(labels, 4)}), whose "
                        "differences would count as the measurement's scatter; the method takes repeats of one "
                        "characteristic on one calibrated workpiece, "
                        "and `probecast capability` a study of several parts",
                        file=table.path,
                    )

    def each(self, name: str, given: float | None, messages: Messages) -> Floats:
        """One entry a row: the row's own, or else the value that is given for the argument `name`."""
        table, column = self.table, self.table.find(*_OWN[name])
        if column is None and given is None:
            raise InputError(f"give `{name}`, or a column named {name!r}", file=table.path)
        if column is None:
            return np.full(len(table), given)
        if table.names[column] in ("u", "u_cal", "u_ref"):
            raise InputError(
                f"column {table.label(column)} reads as a standard uncertainty; "
                f"give the expanded one, in a column named {name!r}",
                file=table.path,
            )
        blank = np.array([not text for text in table.texts(column)]) & (given is not None)
        own = table.lengths(column, self.units, holes=bool(blank.any()))
        own[blank] = given
        bad = np.isnan(own)
        if name == "expanded":
            bad |= own <= 0
        elif name == "reference_expanded":  # a reference may be exact
            bad |= own < 0
        if bad.any():
            raise table.error(
                int(bad.argmax()), f"column {table.label(column)}: expected a number above zero"
            )
        if given is not None and not blank.any() and not np.allclose(own, given, rtol=1e-12, atol=0):
            messages.warn(
                "argument-unused",
                f"`{name}` is not used, since column {table.label(column)} gives every row its own",
            )
        return own


def read_readings(path: File, units: str, column: str | int | None) -> ReadingsFile:
    table = read_table(path)
    found = table.column(column) if column is not None else value_column(table, {table.find(*PART, *SAMPLE)})
    return ReadingsFile(table, table.lengths(found, units), units)


def value_column(table: Table, others: Collection[int | None]) -> int:
    """The column that is named as the value, or else the only one that is no count, reference or one of `others`."""
    taken = {*others, *(table.find(*names) for names in _OWN.values())}
    numeric = [i for i, is_number in enumerate(table.numeric) if is_number and i not in taken]
    if len(table.names) > 1:
        numeric = [i for i in numeric if not _is_running_number(table, i)]
    named = next((i for name in _VALUE if (i := table.find(name)) is not None and i in numeric), None)
    if named is None and len(numeric) != 1:
        raise InputError(
            'cannot tell which column holds the readings; name it "value", or give `column`', file=table.path
        )
    return numeric[0] if named is None else named


def _is_running_number(table: Table, column: int) -> bool:
    is_whole = all(text.isdecimal() for text in table.texts(column))
    return is_whole and bool((np.diff(table.numbers(column)) == 1).all())
