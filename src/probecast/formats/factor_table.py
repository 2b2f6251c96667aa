"""A designed experiment on a microscope: one row a scan, with its settings and its residual sigma or its file."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.files import File, decode, read_bytes
from probecast.formats.table import Table, read_table
from probecast.formats.table.dialect import split
from probecast.formats.table.layout import NO_NUMBERS
from probecast.messages import Message, Messages, Warned

MAX_ROWS = 20_000
_MAX_WORDS_BYTES = 10_000_000  # of a table without numbers
_SIGMA = ("sigma", "residual sigma", "σ", "sigma residual", "std", "sd", "standard deviation")
_SCAN = ("scan", "file", "scan file", "path")
_TIME = ("time", "timestamp", "date")
# Columns that only label the rows.
_LABELS = (
    "run",
    "repeat",
    "repetition",
    "replicate",
    "rep",
    "id",
    "no",
    "nr",
    "index",
    "row",
    "comment",
    "note",
)


@dataclass(frozen=True)
class FactorTable(Warned):
    """The rows of an experiment. Either `sigmas` or `scans` is given."""

    sigmas: Floats | None
    scans: tuple[str, ...]  # the names of their files, from the table's folder
    factors: dict[str, list[str]]
    times: Floats | None
    time_unit: str
    messages: tuple[Message, ...]


def read_factor_table(path: File, units: str | None = None, chosen: Sequence[str] = ()) -> FactorTable:
    """The experiment in a table. Unless factors are `chosen`, every column of no known meaning is one."""
    table = _read(path)
    if len(table) > MAX_ROWS:
        raise InputError(f"{len(table):,} rows are over the limit of {MAX_ROWS:,}", file=path)
    sigma, scan, time = (table.find(*aliases) for aliases in (_SIGMA, _SCAN, _TIME))
    if sigma is None and scan is None:
        raise InputError(
            "expected a header with a column named sigma, or one named scan with file names", file=path
        )
    messages = Messages(table.messages)
    labels = {sigma, scan, time, *(table.find(label) for label in _LABELS)}
    others = [i for i, name in enumerate(table.names) if name and i not in labels and any(table.texts(i))]
    columns = [table.column(name) for name in chosen] or others
    if {sigma, scan} & set(columns):
        raise InputError("the column of sigmas or scans cannot be a factor", file=path)
    time = None if time in columns else time
    factors = {table.names[column]: _levels(table, column) for column in columns}
    if len(factors) < len(set(columns)):
        raise InputError("two factors have the same name", file=path)
    times, time_unit = (None, "") if time is None else _times(table, time)
    sigmas, scans = None, []
    if sigma is None:
        assert scan is not None
        scans = [name.replace("\\", "/") for name in _filled(table, scan)]
    else:
        sigmas = table.lengths(sigma, units or "mm")
        if not (units or table.unit(sigma) or table.stated_unit):
            messages.warn(
                "units-assumed",
                "sigma has no unit, so it is read as mm; head it 'sigma [um]', or give `units`",
                file=path,
            )
        if (sigmas < 0).any():
            raise table.error(int(np.argmax(sigmas < 0)), "a sigma cannot be negative")
    messages.note("how-read", f"{len(table)} rows; factors: {', '.join(factors) or 'none'}")
    return FactorTable(
        sigmas=sigmas,
        scans=tuple(scans),
        factors=factors,
        times=times,
        time_unit=time_unit,
        messages=tuple(messages),
    )


def _read(path: File) -> Table:
    """The file's table, even if it is all words. The common reader finds a table only by its numbers."""
    try:
        return read_table(path)
    except InputError as error:
        if error.code != NO_NUMBERS:
            raise
    text = decode(read_bytes(path, _MAX_WORDS_BYTES))
    lines = {
        number: line
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(" \t,;") and line[0] != "#"
    }
    numbers, texts = list(lines), list(lines.values())
    for at, header in enumerate(texts[:-1]):
        separator = max("\t;,", key=header.count)
        headings = tuple(cell.strip() for cell in split(header, separator))
        if any(heading.casefold() in _SCAN for heading in headings):
            rows, places = texts[at + 1 :], np.array(numbers[at + 1 :])
            break
    else:
        raise InputError(
            "found no sigmas, and no rows under a column named scan; "
            "a workbook of scans needs a column that numbers the runs",
            file=path,
        )
    # Marking every column as numbers makes the table refuse a row that is cut short.
    return Table(
        path=path,
        headings=headings,
        kinds="n" * len(headings),
        rows=rows,
        lines=places,
        separator=separator,
        remarks=(),
        stated_unit=None,
        counted=False,
        notes=(),
        messages=(),
    )


def _filled(table: Table, column: int) -> list[str]:
    texts = table.texts(column)
    if "" in texts:
        raise table.error(texts.index(""), f"column {table.label(column)} is empty")
    return texts


def _levels(table: Table, column: int) -> list[str]:
    """Each row's level, as it was first spelled. 5 and 5.0 are one level, and so are Ring and ring."""
    spellings: dict[str | float, str] = {}
    levels = []
    for text in _filled(table, column):
        try:
            key: str | float = float(text.replace(",", ".")) if text[-1].isdigit() else text.casefold()
        except ValueError:
            key = text.casefold()
        levels.append(spellings.setdefault(key, text))
    return levels


def _times(table: Table, column: int) -> tuple[Floats, str]:
    """Each row's time and their unit: plain numbers as they are, and clock times as hours from the first."""
    texts = _filled(table, column)
    if not any(":" in text or text.count("-") == 2 for text in texts):
        return table.numbers(column), table.unit(column) or "unit of time"
    hours = []
    for row, text in enumerate(texts):
        try:
            moment = datetime.fromisoformat(text if "-" in text else _dated(text))
        except ValueError:
            raise table.error(
                row, f"{text!r:.40} is not a time such as 90, 14:30 or 2025-03-01 14:30"
            ) from None
        since = moment.replace(tzinfo=None) - datetime(2000, 1, 1)
        hours.append((since.total_seconds() if moment.tzinfo is None else moment.timestamp()) / 3600)
    return np.array(hours) - min(hours), "h"


def _dated(time_of_day: str) -> str:
    """A time such as 9:30 in ISO form, on an arbitrary day."""
    return "2000-01-01 " + ":".join(part.zfill(2) for part in time_of_day.split(":"))
