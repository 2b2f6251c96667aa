"""Finding the blocks of points in a report, between names, repeated headers, comments and results.

The lines are cut into runs of rows that hold several numbers. A run is a block of points unless its header or its
words make it a table of results. A line that could be a damaged point stays in its block, and is an error there.
"""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

from probecast.errors import InputError
from probecast.formats.points import report_lines as report
from probecast.formats.points.headings import names_axes
from probecast.formats.table.cells import resembles_number, split_heading
from probecast.formats.table.dialect import split
from probecast.formats.table.layout import MAX_COLUMNS, cut_headings, is_units, kinds_of, may_be_data
from probecast.formats.table.lines import Lines
from probecast.formats.table.qualifiers import Meaning, meanings_in

MAX_BLOCKS = 10_000
FEWEST_IN_BLOCK = 3  # rows; fewer with a shape or words of their own are results


@dataclass(frozen=True, slots=True)
class Line:
    number: int
    text: str
    is_comment: bool
    cells: list[str]  # a comment has none
    kinds: str  # a letter a cell: n(umber), t(ext) or e(mpty)

    @property
    def words(self) -> str:
        return " ".join(cell for cell, kind in zip(self.cells, self.kinds, strict=False) if kind == "t")

    @property
    def is_row(self) -> bool:
        """Whether it has several numbers in columns, as a point has and a sentence with figures has not."""
        numbers, texts = self.kinds.count("n"), self.kinds.count("t")
        if numbers < 2 or numbers > 2 * texts:
            return numbers > 1
        only_counts = numbers <= texts and not re.search(
            r"\d[.,]\d", " ".join(self.cells)
        )  # as in "Page 2 of 3"
        return not only_counts and not re.search(r"=|[^\W\d]:(?: |$)", self.words)

    @property
    def heads_results(self) -> bool:
        """Whether it heads columns such as Nominal, Actual and Deviation."""
        return "n" not in self.kinds and sum(bool(meanings_in(cell)) for cell in self.cells) > 1


@dataclass(frozen=True)
class Block:
    above: list[Line]  # the lines between the block before and this one's rows, without the header
    header: list[Line]  # its own, or else that of the block before
    has_own_header: bool
    rows: list[Line]
    kinds: str  # of most of its rows

    @cached_property
    def name(self) -> report.Name | None:
        """The nearest name above it. One that is surely a feature's goes before any other."""
        names = [name for line in self.above if not line.is_row and (name := report.name_in(line.text))]
        return next((name for name in reversed(names) if name.is_feature), names[-1] if names else None)

    @cached_property
    def title(self) -> tuple[Meaning, str] | None:
        """The nearest line above it that speaks of either nominal or actual values, and of which."""
        for line in reversed(self.above):
            said = meanings_in(line.text) & {"nominal", "actual"}
            if len(said) == 1 and not line.is_row and not report.is_result(line.text):
                return said.pop(), line.text
        return None


def find_blocks(lines: Lines, separator: str) -> tuple[list[Block], list[Line]]:
    """The blocks, and the lines after the last. There are no blocks if a line between two may be a lost point."""
    runs, trailer = _runs(_all_lines(lines, separator), separator)
    headers = [_header_in(above, rows, separator) for above, rows in runs]
    if not any(headers):
        headers = [_header_with_units(above, rows, separator) for above, rows in runs]
    has_headers = any(headers)
    blocks, passed = list[Block](), list[Line]()
    for (above, rows), header in zip(runs, headers, strict=True):
        before, kinds = blocks[-1] if blocks else None, _usual_kinds(rows)
        is_like_before = before is not None and kinds == before.kinds
        if _are_results(above, header, rows, before) or (
            not (header or is_like_before) and (has_headers or len(rows) < FEWEST_IN_BLOCK)
        ):
            passed += above + rows
            continue
        others = passed + [line for line in above if line not in header]
        inherited = before.header if before is not None and is_like_before else []
        blocks.append(Block(others, header or inherited, bool(header), rows, kinds))
        passed = []
        if len(blocks) > 1 and not _starts_properly(blocks[-1], blocks[0]):
            return [], []
        if len(blocks) > MAX_BLOCKS:
            raise InputError(f"more than the limit of {MAX_BLOCKS:,} blocks of points")
    return blocks, passed + trailer


def _all_lines(lines: Lines, separator: str) -> list[Line]:
    found = [Line(number, text, True, [], "") for number, text in lines.comments]
    for number, text in zip(lines.numbers.tolist(), lines.texts, strict=True):
        row = split(text, separator)
        if len(row) > MAX_COLUMNS:
            raise InputError(f"more than the limit of {MAX_COLUMNS} columns", line=number)
        found.append(Line(number, text, False, row, "n" * len(row) if _are_plain(row) else kinds_of(row)))
    return sorted(found, key=lambda line: line.number)


def _are_plain(cells: list[str]) -> bool:
    """Whether all cells are numbers as Python spells them. That is much quicker to tell than their kinds."""
    try:
        sum(map(float, cells))
    except ValueError:
        return False
    return True


def _usual_kinds(rows: list[Line]) -> str:
    return Counter(row.kinds for row in rows).most_common(1)[0][0]


def _runs(lines: list[Line], separator: str) -> tuple[list[tuple[list[Line], list[Line]]], list[Line]]:
    """Each run of rows, with the other lines above it; and the lines after the last run."""
    is_point = []
    for are_rows, group in groupby(lines, key=lambda line: line.is_row):
        own = list(group)
        results = _results_among(own) if are_rows else set()
        is_point += [are_rows and at not in results for at in range(len(own))]
    runs, above, rows = [], list[Line](), list[Line]()
    for line, is_row in zip(lines, is_point, strict=True):
        if is_row and not rows and above and _starts_with_coordinate(above[-1]):
            rows.append(above.pop())
        if is_row or (rows and _may_be_damaged(line, rows[-1], separator)):
            rows.append(line)
        elif rows:
            runs.append((above, rows))
            above, rows = [line], []
        else:
            above.append(line)
    return ([*runs, (above, rows)], []) if rows else (runs, above)


def _results_among(rows: list[Line]) -> set[int]:
    """Which of these consecutive rows are results, such as "13 Plane ..." after twelve rows of "Point"."""
    kinds = _usual_kinds(rows)
    if "t" not in kinds and all(row.kinds == kinds for row in rows):
        return set()
    words = [row.words for row in rows]
    result_words = set(filter(report.names_result, set(words)))
    are_few = sum(each in result_words for each in words) <= len(rows) / FEWEST_IN_BLOCK
    others_are_points = are_few and all(map(report.POINT_NAME.fullmatch, set(words) - result_words))
    found = set()
    for _, group in groupby(range(len(rows)), key=lambda at: re.sub(r"\d", "", words[at])):
        indices = list(group)
        if len(indices) >= FEWEST_IN_BLOCK:  # a feature of that name
            continue
        for at in indices:
            own = rows[at].kinds
            starts_with_word = own[0] == "t" and kinds[0] == "n" and len(own) != len(kinds)
            follows_points = others_are_points and at >= FEWEST_IN_BLOCK
            if starts_with_word or (words[at] in result_words and (own != kinds or follows_points)):
                found.add(at)
    return found if len(found) < len(rows) else set()


def _starts_with_coordinate(line: Line) -> bool:
    first = line.cells[0] if line.cells else ""
    return not line.is_row and bool(re.match(r"[-+]?\d*[.,]\d", first)) and resembles_number(first)


def _may_be_damaged(line: Line, last: Line, separator: str) -> bool:
    """Whether a line that follows the row `last` could be one more."""
    if line.is_comment or line.is_row or report.is_result(line.text) or report.numbers_page(line.text):
        return False
    if names_axes(cut_headings(line.text, separator, last.kinds)) or is_units(line.cells):
        return False
    name = report.name_in(line.text)
    if (name and name.is_feature and line.kinds[:1] != "n") or (
        "n" not in line.kinds and meanings_in(line.text)
    ):
        return False
    return "n" in last.kinds and may_be_data(line.cells, last.cells, last.kinds, separator)


def _header_in(above: list[Line], rows: list[Line], separator: str) -> list[Line]:
    """The last header of points in these lines, with its second line and its row of units."""
    for at in reversed(range(len(above))):
        if names_axes(cut_headings(above[at].text, separator, rows[-1].kinds)):
            start, stop = at - 1 if at and above[at - 1].heads_results else at, at + 1
            while stop < len(above) and (is_units(above[stop].cells) or above[stop].heads_results):
                stop += 1
            return above[start:stop]
    return []


def _header_with_units(above: list[Line], rows: list[Line], separator: str) -> list[Line]:
    """The header just above the rows, if it names no axes but gives units, as "Angle [deg], Dev [um]" does."""
    kinds = _usual_kinds(rows)
    for count in (1, 2):
        header = above[-count:]
        if len(header) < count or any("n" in line.kinds for line in header):
            break
        names = cut_headings(header[0].text, separator, kinds)
        has_units = any(split_heading(name)[1] for name in names) if count == 1 else is_units(header[1].cells)
        if has_units and len(names) >= len(kinds):
            return header
    return []


def _are_results(above: list[Line], header: list[Line], rows: list[Line], before: Block | None) -> bool:
    """Whether a run's header or its words make it a table of results."""
    is_short = len(rows) < FEWEST_IN_BLOCK
    has_result_words = is_short and all(report.names_result(row.words) for row in rows)
    if not header:
        return has_result_words or any(line.heads_results for line in above)
    is_repeated = before is not None and [line.text for line in before.header] == [
        line.text for line in header
    ]
    has_size = bool(re.search(r"(?i)\b(?:d|dia|diam|diameter|radius|form)\b", header[-1].text))
    return not is_repeated and (has_result_words or (is_short and has_size))


def _starts_properly(block: Block, first: Block) -> bool:
    """Whether the lines above a later block show that one ends or starts, and that no point is lost there."""
    lines = [line for line in block.above if not line.is_comment]
    if block.has_own_header or not lines:
        return True
    if any(report.is_failure(line.text) for line in lines):
        return False
    if block.name and block.name.is_feature:
        return True
    if any(line.is_row or report.is_result(line.text) or meanings_in(line.text) for line in lines):
        return True
    # Any other word is a name only if the first block has one in the same place.
    header_end = first.header[-1].number if first.header else 0
    return any(report.name_in(line.text) for line in first.above if line.number > header_end)
