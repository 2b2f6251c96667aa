"""Nominals among the measured points.

A word such as "nominal" or "Theo" may stand in a remark or a name. So rows are left out only where the file also
has their measured counterparts.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from probecast.errors import InputError
from probecast.formats.points.report_lines import MAX_REPORT_LINES
from probecast.formats.table.cells import is_number, parse
from probecast.formats.table.dialect import split
from probecast.formats.table.layout import sample
from probecast.formats.table.lines import Lines
from probecast.formats.table.qualifiers import Meaning, meaning_of, meanings_in
from probecast.messages import Message, note, warning
from probecast.units import LARGEST

# Of the rows of numbers. Fewer such rows are results, which a report's reader passes over.
_LEAST_SHARE = 0.15
_SAME_PLACE = 0.25  # of the measured points' spacing: how near a nominal lies to its measured point
_LETTERS: dict[str, Meaning] = {
    "A": "actual", "M": "actual", "N": "intended", "T": "intended", "D": "deviation",
}  # fmt: skip


class _Label(NamedTuple):
    meaning: Meaning
    cell: int


def only_nominals(source: str) -> Message:
    """The warning for a file in which `source`, such as "its headings say", shows that nothing was measured."""
    return warning("points-nominal", f"{source} that its points are nominals, and it holds no measured ones")


def nominals_left_out(what: str) -> Message:
    return note("nominals-left-out", f"{what} are nominals or deviations, and are left out")


def have_counterparts(nominal: Sequence[Sequence[str]], others: Sequence[Sequence[str]]) -> bool:
    """Whether most of these rows of cells have one among the others with nearly the same numbers."""
    from scipy.spatial import KDTree  # a file without nominals does not wait for it

    own, other = ([_numbers(row) for row in rows] for rows in (nominal, others))
    width = min(3, *map(len, own))
    other = [row[:width] for row in other if len(row) >= width]
    if width < 2 or len(other) < 2:
        return False
    tree: Any = KDTree(np.unique(other, axis=0))
    spacing = np.median(tree.query(tree.data, k=2)[0][:, 1])
    distance = np.median(tree.query([row[:width] for row in own])[0])
    return bool(distance < _SAME_PLACE * spacing < np.inf)


def _numbers(row: Sequence[str]) -> list[float]:
    """A row's numbers, without a point's number in front."""
    written = [found[0] for found in map(parse, row) if found]
    is_numbered = len(written) in (4, 5, 7, 8) and written[0].isdigit()
    return [max(-LARGEST, min(float(number), LARGEST)) for number in written[is_numbered:]]


def measured_rows(lines: Lines, separator: str, *, is_by_user: bool) -> Lines:
    """The lines without the rows of nominals and deviations. `is_by_user` says that the user picked the columns."""
    seen = [_label(row) for line in sample(lines.texts) if (row := _row_of_numbers(line, separator))]
    if not _frequent(seen) - {"actual"}:
        return lines
    if len(lines.texts) > MAX_REPORT_LINES:
        raise InputError(f"more than the limit of {MAX_REPORT_LINES:,} lines with nominals among them")
    rows = {at: row for at, line in enumerate(lines.texts) if (row := _row_of_numbers(line, separator))}
    labels = {at: _label(row) for at, row in rows.items()}
    unwanted = _unwanted(rows, labels)
    dropped = {at for at, label in labels.items() if label and label.meaning in unwanted}
    if dropped:
        left_out = nominals_left_out(f"{len(dropped)} of its {len(rows)} rows").about(file=lines.path)
        kept = _without(lines, dropped, rows, labels, separator)
        return replace(kept, messages=(*lines.messages, left_out))
    if not is_by_user and _are_only_nominals(rows, labels):
        return replace(
            lines, messages=(*lines.messages, only_nominals("its labels say").about(file=lines.path))
        )
    return lines


def _frequent(labels: Sequence[_Label | None]) -> set[Meaning]:
    counts = Counter(label.meaning for label in labels if label)
    return {meaning for meaning, count in counts.items() if count >= max(2, _LEAST_SHARE * len(labels))}


def _unwanted(rows: dict[int, list[str]], labels: dict[int, _Label | None]) -> set[Meaning]:
    """The meanings of those rows that stand beside the measured points."""
    meanings = {at: label.meaning if label else None for at, label in labels.items()}
    counts, frequent = Counter(meanings.values()), _frequent(list(labels.values()))
    measured = [rows[at] for at, meaning in meanings.items() if meaning in ("actual", None)]

    def takes_turns(meaning: Meaning) -> bool:
        return counts[meaning] == counts["actual"] and (meaning, meaning) not in pairwise(meanings.values())

    unwanted: set[Meaning] = set()
    for meaning in frequent & {"nominal", "intended"}:
        own = [rows[at] for at, each in meanings.items() if each == meaning]
        # A word such as "Reference" may name a face that lies close to another.
        is_plausible = meaning == "nominal" or counts["actual"] > 0
        if takes_turns(meaning) or (is_plausible and have_counterparts(own, measured)):
            unwanted.add(meaning)
    if "deviation" in frequent and (unwanted or takes_turns("deviation")):
        unwanted.add("deviation")
    return unwanted


def _are_only_nominals(rows: dict[int, list[str]], labels: dict[int, _Label | None]) -> bool:
    """Whether most rows have a cell that says nothing but "nominal". The few others are then results."""
    words = [rows[at][label.cell] for at, label in labels.items() if label]
    return sum(meaning_of(word) == "nominal" and word != "Theo" for word in words) > len(rows) / 3


def _without(
    lines: Lines,
    dropped: set[int],
    rows: dict[int, list[str]],
    labels: dict[int, _Label | None],
    separator: str,
) -> Lines:
    """The lines without the `dropped` ones. A point's name, which may stand only in its first row, is carried on."""
    numbered = []
    for at, text in enumerate(lines.texts):
        own, above = labels.get(at), labels.get(at - 1)
        if own and above and at - 1 in dropped and not any(rows[at][: own.cell]):
            text = _joined(rows[at - 1][: above.cell] + rows[at][own.cell :], separator)
        if at not in dropped:
            numbered.append((int(lines.numbers[at]), text))
    return lines.rewritten(numbered)


def _row_of_numbers(line: str, separator: str) -> list[str] | None:
    row = split(line, separator)
    return row if sum(map(is_number, row)) > 1 else None


def _label(row: list[str]) -> _Label | None:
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
    return _Label(*found.popitem()) if len(found) == 1 else None


def _joined(row: list[str], separator: str) -> str:
    return separator.join(f'"{cell}"' if separator[0] in cell else cell for cell in row)
