"""The tables of a capability study: readings, each with its standard's value, or with its operator and its part."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.files import File
from probecast.formats.readings import PART, REFERENCE, SAMPLE, value_column
from probecast.formats.table import Table, read_table
from probecast.messages import Messages, listed

_OPERATOR = (
    "operator",
    "operator name",
    "appraiser",
    "technician",
    "inspector",
    "user",
    "tester",
    "prüfer",
    "pruefer",
    "bediener",
)
_COUNTS = (
    "repeat",
    "repetition",
    "replicate",
    "trial",
    "run",
    "run order",
    "order",
    "no",
    "nr",
    "number",
    "wiederholung",
)
_RECORDS = ("date", "time", "comment", "remark", "note")
_FINEST_STEP, _LEAST_STEPS = 1e-8, 100  # mm: seven decimals of an inch are whole in it; and a nanometre
_FEWEST_READINGS, _FEWEST_VALUES = 10, 3


@dataclass(frozen=True)
class StudyTable:
    file: File
    values: Floats
    unit: str | None  # that the file states
    references: Floats | None
    operators: list[str] | None
    parts: list[str] | None

    @property
    def step(self) -> float | None:
        """The coarsest step that all readings keep; None if they are too few to show it."""
        steps = np.unique(np.round((self.values - self.values.min()) / _FINEST_STEP))
        if len(self.values) < _FEWEST_READINGS or len(steps) < _FEWEST_VALUES or steps[-1] > 2**53:
            return None
        found = int(np.gcd.reduce(steps.astype(np.int64)))
        return found * _FINEST_STEP if found >= _LEAST_STEPS else None

    @property
    def is_on_parts(self) -> bool:
        """Whether it has several operators, or several parts that are not calibrated."""
        several_parts = self.references is None and len(set(self.parts or ())) > 1
        return several_parts or len(set(self.operators or ())) > 1


def read_study(file: File, units: str, column: str | int | None, messages: Messages) -> StudyTable:
    """A table with one reading a row. `column` is that of the readings, if its heading does not show it."""
    table = read_table(file)
    operator, part, reference = table.find(*_OPERATOR), table.find(*PART), table.find(*REFERENCE)
    sample = table.find(*SAMPLE)
    if part is None and sample is not None and _groups_rows(table, sample):
        part = sample
    known = {operator, part, reference, sample, *(table.find(name) for name in (*_COUNTS, *_RECORDS))}
    try:
        readings = value_column(table, known) if column is None else table.column(column)
    except InputError:
        if column is not None:
            raise
        raise InputError(
            "cannot tell which column holds the readings; a study has one reading a row, under headings such as "
            "operator, part and reading, or reference and reading",
            file=file,
        ) from None
    messages.extend(table.messages)
    unknown = [
        at for at in range(len(table.kinds)) if at not in (*known, readings) and _groups_rows(table, at)
    ]
    for at in unknown:
        # Equally many rows for each label are a factor of the study, and passing it over would falsify the budget.
        if len(set(Counter(table.texts(at)).values())) == 1:
            raise InputError(
                f"column {table.label(at)} parts the readings into groups; if those are operators, parts, standards "
                "or repeats, name it operator, part, reference or repeat, and else take it out",
                file=file,
            )
    if unknown:
        messages.warn(
            "column-unused",
            f"passed over {listed([table.label(at) for at in unknown])}; if that tells operators, parts or "
            "standards apart, name it operator, part or reference",
            file=file,
        )
    unit = table.unit(readings) or table.stated_unit
    return StudyTable(
        file=file,
        values=table.lengths(readings, units),
        unit=unit,
        references=None if reference is None else table.lengths(reference, unit or units),
        operators=_labels(table, operator),
        parts=_labels(table, part),
    )


def _groups_rows(table: Table, column: int) -> bool:
    return 1 < len(set(table.texts(column))) < len(table)


def _labels(table: Table, column: int | None) -> list[str] | None:
    if column is None:
        return None
    labels = table.texts(column)
    if not all(labels):
        row = int(np.argmin([bool(label) for label in labels]))
        raise table.error(row, f"column {table.label(column)} is empty here; fill it in on every row")
    return labels
