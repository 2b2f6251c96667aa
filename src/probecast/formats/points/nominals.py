"""Nominals among the measured points: the rows that hold them, and what is said of a file that has any."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise

from probecast.errors import InputError
from probecast.formats.points.report_lines import MAX_REPORT_LINES
from probecast.formats.table.cells import is_number
from probecast.formats.table.dialect import split
from probecast.formats.table.layout import sample
from probecast.formats.table.lines import Lines
from probecast.formats.table.qualifiers import Meaning, meanings_in
from probecast.messages import Message, note, warning

_LEAST_SHARE = (
    0.15  # of the rows of numbers; fewer such rows are results, which a report's reader passes over
)
_LETTERS: dict[str, Meaning] = {
    "A": "actual",
    "M": "actual",
    "N": "intended",
    "T": "intended",
    "D": "deviation",
}
_NOT_MEASURED: tuple[Meaning, ...] = ("nominal", "intended", "deviation")


def only_nominals(source: str) -> Message:
    """The warning for a file in which `source`, such as "its headings say", shows that nothing was measured."""
    return warning("points-nominal", f"{source} that its points are nominals, and it holds no measured ones")


def nominals_left_out(what: str) -> Message:
    return note("nominals-left-out", f"{what} are nominals or deviations, and are left out")


def measured_rows(lines: Lines, separator: str) -> Lines:
    """The lines without the rows that are labelled as nominals or deviations, if the file has such rows throughout."""
    seen = [_label(row) for line in sample(lines.texts) if (row := _row_of_numbers(line, separator))]
    if not _to_leave_out(seen, is_sample=True):
        return lines
    if len(lines.texts) > MAX_REPORT_LINES:
        raise InputError(f"more than the limit of {MAX_REPORT_LINES:,} lines with nominals among them")
    rows = {at: row for at, line in enumerate(lines.texts) if (row := _row_of_numbers(line, separator))}
    labels = {at: _label(row) for at, row in rows.items()}
    unwanted = _to_leave_out(list(labels.values()), is_sample=False)
    dropped = {at: label[0] for at, label in labels.items() if label and label[0] in unwanted}
    if not dropped:
        return lines
    # Each measured point has at most a few such rows. If far fewer rows remain, those are results.
    if len(rows) - len(dropped) < max(Counter(dropped.values()).values()) / 2:
        if "deviation" in dropped.values():
            cause = "no row is a measured point: all are labelled as nominals or deviations"
            raise InputError(cause, line=lines.numbers[min(rows)])
        return replace(
            lines, messages=(*lines.messages, only_nominals("its labels say").about(file=lines.path))
        )

    numbered = []
    for at, text in enumerate(lines.texts):
        own, above = labels.get(at), labels.get(at - 1)
        # A point's name often stands only in the first of its rows.
        if (
            own
            and above
            and at - 1 in dropped
            and not any(rows[at][: own[1]])
            and any(rows[at - 1][: above[1]])
        ):
            text = _joined(rows[at - 1][: above[1]] + rows[at][own[1] :], separator)
        if at not in dropped:
            numbered.append((int(lines.numbers[at]), text))
    left_out = nominals_left_out(f"{len(dropped)} of its {len(rows)} rows").about(file=lines.path)
    return replace(lines.rewritten(numbered), messages=(*lines.messages, left_out))


def _row_of_numbers(line: str, separator: str) -> list[str] | None:
    row = split(line, separator)
    return row if sum(map(is_number, row)) > 1 else None


def _label(row: list[str]) -> tuple[Meaning, int] | None:
    """What a row's words say of it, and in which cell. A row that says several things is a result."""
    found: dict[Meaning, int] = {}
    for at, cell in enumerate(row):
        if cell in _LETTERS:
            found.setdefault(_LETTERS[cell], at)
        elif re.search(r"[^\W\d]{2}", cell):
            found |= dict.fromkeys(meanings_in(cell), at)
    if len(found) > 1:  # then a lone letter is rather a feature's name, as is "Ref" beside "Actual"
        found = {
            meaning: at for meaning, at in found.items() if row[at] not in _LETTERS and meaning != "intended"
        }
    return next(iter(found.items())) if len(found) == 1 else None


def _to_leave_out(labels: list[tuple[Meaning, int] | None], *, is_sample: bool) -> set[Meaning]:
    """The meanings of the rows that are no measured points."""
    meanings = [label[0] if label else None for label in labels]
    counts = Counter(meanings)
    found: set[Meaning] = {
        each for each in _NOT_MEASURED if counts[each] >= max(2, _LEAST_SHARE * len(meanings))
    }
    # A word such as "Reference" may name a feature, unless such rows take turns with the measured ones.
    takes_turns = counts["intended"] == counts["actual"] and ("intended", "intended") not in pairwise(
        meanings
    )
    if not counts["actual"] or not (is_sample or takes_turns):
        found.discard("intended")
    if not found - {"deviation"} and not (
        counts["actual"] and (is_sample or counts["deviation"] == counts["actual"])
    ):
        found.discard("deviation")
    return found


def _joined(row: list[str], separator: str) -> str:
    return separator.join(f'"{cell}"' if separator[0] in cell else cell for cell in row)
