"""The points of a text file or a workbook: one table, or a report with blocks of them."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from probecast.arrays import Integers
from probecast.errors import InputError, located
from probecast.files import File, is_from_table
from probecast.formats.format import Format, ReadOptions
from probecast.formats.points.blocks import FEWEST_IN_BLOCK, find_blocks
from probecast.formats.points.headings import names_axes
from probecast.formats.points.labelled import as_table
from probecast.formats.points.nominals import measured_rows
from probecast.formats.points.point_list import PointList
from probecast.formats.points.report_lines import MAX_REPORT_LINES, POINT_NAME, name_in, names_result
from probecast.formats.points.reports import as_one_feature, may_start_feature, points_of_report
from probecast.formats.points.roles import given_roles
from probecast.formats.points.table_points import points_of
from probecast.formats.table import Table
from probecast.formats.table.dialect import split
from probecast.formats.table.layout import kinds_of
from probecast.formats.table.lines import Lines, read_lines
from probecast.formats.table.reader import separator_of, table_of
from probecast.messages import listed, warning

_MOST_QUICK_ROWS = 100_000  # in a longer table, comments that say nothing only number its blocks


def read_point_table(file: File, options: ReadOptions) -> PointList:
    lines = read_lines(file, sheet=options.sheet, large=True)
    with located(file):
        # The number of a coordinate's column is counted in the file as it stands.
        if not str(given_roles(options.columns).get("x", "")).strip().isdecimal():
            lines = as_table(lines)
        separator = separator_of(lines, 2)
        lines = measured_rows(lines, separator, is_by_user=options.columns is not None)
        try:
            table = table_of(lines, separator)
            if not _may_be_report(lines, table):
                return _one_table(lines, table, options)
        except InputError:
            if found := _report(lines, separator, options):
                return found
            raise
        found = _report(lines, separator, options, table)
        if found is None:
            return _one_table(lines, table, options)
        if _has_result_rows(table):
            with suppress(InputError):
                return replace(found, with_results=_one_table(lines, table, options))
        return found


def _report(
    lines: Lines, separator: str, options: ReadOptions, table: Table | None = None
) -> PointList | None:
    """The points of the file's blocks; None if it is no more than one table, such as the `table` that it gave."""
    if len(lines.texts) > MAX_REPORT_LINES or is_from_table(lines.path):
        return None
    blocks, trailer = find_blocks(lines, separator)
    if (
        table is not None
        and len(blocks) == 1
        and [row.number for row in blocks[0].rows] == table.lines.tolist()
    ):
        return None
    others = [*(line for block in blocks for line in block.above), *trailer]
    has_results = any(line.kinds.count("n") > 1 for line in others)
    are_single_rows = all(len(block.rows) < FEWEST_IN_BLOCK for block in blocks)
    are_comments = all(line.is_comment for block in blocks[1:] for line in block.above)
    if not blocks or not (len(blocks) > 1 or has_results) or (are_single_rows and are_comments):
        return None
    return points_of_report(lines, separator, blocks, trailer, options)


def _may_be_report(lines: Lines, table: Table) -> bool:
    """Whether the table has comments or results among its rows, or other points above or below it."""
    comments = [comment.text for comment in lines.comments if table.lines[0] < comment.line < table.lines[-1]]
    if comments and (len(table) <= _MOST_QUICK_ROWS or any(map(may_start_feature, comments))):
        return True
    if len(_skipped_rows(lines, table)) >= FEWEST_IN_BLOCK:
        return True
    return _has_result_rows(table)


def _has_result_rows(table: Table) -> bool:
    """Whether rows such as "Centre" or "Circle" stand among numbered points."""
    if len(table) > MAX_REPORT_LINES:
        return False
    if table.kinds[0] == "n" and any(row[0].isalpha() and names_result(row) for row in table.rows):
        return True
    for column in (at for at, kind in enumerate(table.kinds) if kind == "t"):
        words = table.distinct(column)
        others = [word for word in words if not POINT_NAME.fullmatch(word)]
        if 0 < len(others) < len(words) and all(map(names_result, others)):
            return True
    return False


def _skipped_rows(lines: Lines, table: Table) -> list[int]:
    """The numbers of the titles and of the trailer's lines that are nothing but numbers, but for one name."""
    outside = np.flatnonzero((lines.numbers < table.lines[0]) | (lines.numbers > table.lines[-1])).tolist()
    kinds = {at: kinds_of(split(lines.texts[at], table.separator)) for at in outside}
    return [int(lines.numbers[at]) for at in outside if kinds[at].count("n") > 1 >= kinds[at].count("t")]


def _one_table(lines: Lines, table: Table, options: ReadOptions) -> PointList:
    found, numbers = points_of(table, options)
    if len(skipped := _skipped_rows(lines, table)) >= FEWEST_IN_BLOCK:
        text = f"these lines hold numbers, and are skipped as titles or a trailer: {listed([*map(str, skipped)])}"
        found = replace(found, messages=(*found.messages, warning("line-skipped", text, file=lines.path)))
    if found.features and len(set(found.features)) > 1:
        return found
    if blocks := _by_labels(found) or _by_gaps(found, numbers, lines):
        return as_one_feature(found, blocks)
    # The only block of a report can be selected by its name, as each of several can.
    titles = lines.texts[: np.searchsorted(lines.numbers, numbers[0])]
    titles += [comment.text for comment in lines.comments if comment.line < numbers[0]]
    titles = [title for title in titles if not names_axes(split(title, table.separator))]
    names = [name.text for name in map(name_in, titles) if name and name.is_feature]
    return replace(found, blocks=(names[-1],) * len(numbers)) if names else found


def _by_labels(found: PointList) -> list[str] | None:
    """The groups that labels such as C1_1, C1_2, ..., C2_1 show."""
    if found.labels is None:
        return None
    stems = [
        re.sub(r"(?i)[\W_]*(?:(?<=[\W_\d])(?:p|pt|hit)[\W_]*)?\d+\W*$", "", label) for label in found.labels
    ]
    return stems if all(stems) and len(set(stems)) <= len(stems) / FEWEST_IN_BLOCK else None


def _by_gaps(found: PointList, numbers: Integers, lines: Lines) -> list[str] | None:
    """The groups that blank lines or comments part, unless each is one line of a scan's grid."""
    gaps = np.union1d(lines.blanks, [comment.line for comment in lines.comments])
    starts = np.flatnonzero(np.diff(np.searchsorted(gaps, numbers), prepend=-1))
    sizes = np.diff(starts, append=len(numbers))
    if len(starts) < 2 or sizes.min() < FEWEST_IN_BLOCK:
        return None
    lateral = found.points[:, :2]
    is_straight = np.maximum.reduceat(lateral, starts) == np.minimum.reduceat(lateral, starts)
    if not found.planar and is_straight.all(axis=0).any():
        return None
    return [str(block) for block, size in enumerate(sizes, 1) for _ in range(size)]


POINT_TABLE = Format(
    name="table",
    holds="points",
    suffixes=(".csv", ".tsv", ".txt", ".xyz", ".xlsx", ".ds", ".dat"),
    matches=lambda _: False,  # it is what remains
    read=read_point_table,
    signed=False,
)
