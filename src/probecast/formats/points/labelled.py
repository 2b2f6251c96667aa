"""Rows that carry their own labels, rewritten as a table with a header.

    P1 X=1.5 Y=2.5 Z=3.5        <1.5, 2.5, 3.5>        P1,X,1.5
    P2 X4.5 Y5.5 Z6.5           (4.5, 5.5, 6.5)        P1,Y,2.5

Each rewritten line keeps the number of the line that it stems from.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from probecast.errors import InputError
from probecast.formats.points.headings import known_reading
from probecast.formats.points.report_lines import MAX_REPORT_LINES, names_quantity, names_result
from probecast.formats.table import cells
from probecast.formats.table.dialect import split
from probecast.formats.table.layout import sample
from probecast.formats.table.lines import Lines
from probecast.formats.table.qualifiers import meaning_of, meanings_in
from probecast.formats.table.reader import separator_of

_NUMBER = r"[-+−]?(?:\d++(?:\.\d*+|,\d++)?|\.\d++)(?:[eE][-+]?\d++)?"
# A label, perhaps with its unit, and then a number. In G-code, the next label follows without a space.
_PAIR = re.compile(
    r"(?<![^\W\d])(?P<label>[^\W\d]{1,20}+(?:\.(?!\d)[^\W\d]{0,20}+)?(?: ?[\[(][\w.]{1,10}[\])])?)"
    rf"\"?(?:\s*+[=:])?[\s,;|\"]*+(?P<number>{_NUMBER}|(?i:nan)|\*+)(?: ?(?P<unit>[mcnuµμ]m|inch|in)\b)?"
    r"(?=[XYZIJKxyzijk][-+.\d]|[^\w.]|$)"
)
_TUPLE = re.compile(rf"[<(\[{{]\s*+({_NUMBER}(?:[\s,;]++{_NUMBER}){{1,6}})\s*+[>)\]}}]")
# A row with commas that a spreadsheet has kept in one cell.
_WRAPPED = re.compile(r'"[^";]*\.\d+,[^";]*";*|[^";]*\.\d+,[^";]*;+')
_SEVERAL_NUMBERS = re.compile(r"\d[^\d]++\d")
_PUNCTUATION = ' \t,;|:="(){}[]'
_AXIS_CELL = re.compile(r"(?i)([xyzijk])(?:[ -]?axis)?")
_AXIS_AND_NUMBER = re.compile(r"(?i)(?<![^\W\d])[xy](?![^\W\d]).*\d")
_POINT_TITLE = re.compile(r"(?i)(?:point|punkt)\b|(?:pt|pnt|p|hit)?[\W_]*\d+\W*$")
_LONGEST_ROW = 2000  # characters
_HEAD = 60  # lines in which a file with a line for each coordinate shows two points
_LEAST_SHARE = 0.8  # of the lines with decimals, that are coordinates in such a file
_REST = ""  # the heading of the words after a row's last number


@dataclass(frozen=True)
class _Row:
    names: list[str]  # the cells before the first label
    values: dict[str, str]  # by their headings


def as_table(lines: Lines) -> Lines:
    """The lines, with any labelled rows as those of a table."""
    seen = [
        line for line in sample(lines.texts) if len(line) < _LONGEST_ROW and _SEVERAL_NUMBERS.search(line)
    ]
    if seen and all(_WRAPPED.fullmatch(line) for line in seen):
        bare = [text.rstrip(";").strip('"') for text in lines.texts]
        return lines.rewritten(list(zip(lines.numbers.tolist(), bare, strict=True)))
    if sum(bool(_TUPLE.search(line)) for line in seen) > len(seen) / 2:
        _check_length(lines)
        bare = [_TUPLE.sub(r" \1 ", text).strip() for text in lines.texts]
        return lines.rewritten(list(zip(lines.numbers.tolist(), bare, strict=True)), "skipped the brackets")
    if sum(_labelled(line) is not None for line in seen) >= max(1, len(seen) / 2):
        _check_length(lines)
        return _rewritten(lines, _without_results([*map(_labelled, lines.texts)]), "each cell has its label")
    if rows := _by_coordinate(lines):
        return _rewritten(lines, rows, "each coordinate has a line of its own")
    return lines


def _check_length(lines: Lines) -> None:
    if len(lines.texts) > MAX_REPORT_LINES:
        raise InputError(
            f"more than the limit of {MAX_REPORT_LINES:,} lines of labelled cells; export a plain table"
        )


def _labelled(line: str) -> _Row | None:
    """The row in a line that labels at least two coordinates."""
    pairs = list(_PAIR.finditer(line)) if len(line) < _LONGEST_ROW else []
    is_axis = [_is_axis(pair["label"]) for pair in pairs]
    if sum(is_axis) < 2:
        return None
    pairs = pairs[is_axis.index(True) :]
    start = line[: pairs[0].start()].strip(_PUNCTUATION)
    # In "NOM X 1 Y 2 ACT X 1.1 Y 2.1", a word holds for the labels that follow it.
    said, labels = "", [pair["label"] for pair in pairs]
    if len(set(labels)) < len(labels) and (last := re.search(r"[^\W\d]+\.?$", start)) and meaning_of(last[0]):
        said, start = last[0], start[: last.start()].strip(_PUNCTUATION)
    values, end, uses = dict[str, str](), pairs[0].start(), Counter[str]()
    for pair in pairs:
        between = line[end : pair.start()].strip(_PUNCTUATION)
        if meaning_of(between):
            said = between
        elif between:
            values[f"text {len(values)}"] = " ".join(between.split())
        heading = f"{said} {pair['label']}".strip()
        uses[heading] += 1
        values[heading if uses[heading] == 1 else f"{heading} {uses[heading]}"] = pair["number"] + (
            pair["unit"] or ""
        )
        end = pair.end()
    if rest := line[end:].strip(_PUNCTUATION):
        values[_REST] = " ".join(rest.split())
    names = [name.strip(_PUNCTUATION) for name in re.split(r"[,;|\t]|\s{2,}", start)]
    return _Row(list(filter(None, names)), values)


def _without_results(rows: list[_Row | None]) -> dict[int, _Row | None]:
    """The rows by their indices, with None for a lone one such as "Centre X 1.5 Y 2.5"."""
    stems = [None, *(re.sub(r"\d", "", " ".join(row.names)) if row else None for row in rows), None]
    found: dict[int, _Row | None] = {}
    for at, (before, own, after) in enumerate(zip(stems, stems[1:], stems[2:], strict=False)):
        is_lone_result = own and own not in (before, after) and names_quantity(own)
        found[at] = None if is_lone_result else rows[at]
    return found if any(found.values()) else dict(enumerate(rows))


def _is_axis(label: str) -> bool:
    name = cells.split_heading(label)[0]
    found = known_reading(name)
    return found[0] in "xyz" if found else bool(re.fullmatch(r"[XYZ]_?\w+|\w+[a-z_][XYZ]", name))


def _rewritten(lines: Lines, rows: dict[int, _Row | None], note: str) -> Lines:
    """The lines with a header above each run of `rows`. None keeps a line as it is, and no entry drops it."""
    found = [row for row in rows.values() if row is not None]
    usual = Counter(tuple(filter(None, row.values)) for row in found).most_common(1)[0][0]
    headings = [*usual, _REST] if any(_REST in row.values for row in found) else [*usual]
    leading = _leading_headings(found)
    numbered, is_in_run = [], False
    for at, row in rows.items():
        number, text = int(lines.numbers[at]), lines.texts[at]
        if row is not None and (unusual := [heading for heading in row.values if heading not in headings]):
            has_size = any(heading.upper() in ("D", "R") for heading in unusual)
            if not has_size and not names_result(" ".join((*row.names, *unusual))):
                raise InputError(f"{text.strip()!r:.60} has other labels than the other points", line=number)
            row = None
        if row is None:
            numbered.append((number, " ".join(text.split())))
        else:
            if not is_in_run:
                numbered.append((number, "\t".join(leading + headings)))
            names = row.names + [""] * (len(leading) - len(row.names))
            numbered.append(
                (number, "\t".join(names + [row.values.get(heading, "") for heading in headings]))
            )
        is_in_run = row is not None
    return lines.rewritten(numbered, note)


def _leading_headings(rows: list[_Row]) -> list[str]:
    """A heading for each column before the first label. Words need none, and numbers that change count points."""
    headings = []
    for column in range(max(len(row.names) for row in rows)):
        own = [row.names[column] for row in rows if column < len(row.names)]
        changes = sum(one != other for one, other in pairwise(own))
        if not cells.is_number(own[len(own) // 2]):
            headings.append("")
        else:
            headings.append("No" if changes >= len(own) / 4 else f"column {column + 1}")
    return headings


def _by_coordinate(lines: Lines) -> dict[int, _Row | None] | None:
    """The rows of a file that gives each coordinate a line, by the index of each point's first line."""
    if sum(bool(_AXIS_AND_NUMBER.search(line[:_LONGEST_ROW])) for line in lines.texts[:_HEAD]) < 4:
        return None
    _check_length(lines)
    separator = separator_of(lines, 2)
    cut = [
        split(re.sub(r"(?i)\b([xyzijk]) *[=:] *", rf"\1{separator}", text), separator) for text in lines.texts
    ]
    places = [_axis_place(row) for row in cut]
    axes = [row[place][0].lower() for row, place in zip(cut, places, strict=True) if place is not None]
    with_decimals = sum(any(cells.is_number(cell) and not cell.isdigit() for cell in row) for row in cut)
    # Features that are called X and Y have their rows together.
    if list(pairwise(axes)).count(("x", "y")) < 2 or len(axes) < _LEAST_SHARE * with_decimals:
        return None
    return dict(_points(lines, cut, places))


def _axis_place(row: list[str]) -> int | None:
    """Where a row has its one cell that names an axis, with a number after it."""
    found = [at for at, cell in enumerate(row) if _AXIS_CELL.fullmatch(cell)]
    return found[0] if len(found) == 1 and any(map(cells.is_number, row[found[0] + 1 :])) else None


def _points(
    lines: Lines, cut: list[list[str]], places: list[int | None]
) -> Iterator[tuple[int, _Row | None]]:
    """Each point's row, and None for each line that is neither a coordinate, nor a header, nor a point's name."""
    header, current, seen = list[str](), _Row([], {}), set[str]()
    for at, (row, place) in enumerate(zip(cut, places, strict=True)):
        filled = list(filter(None, row))
        if place is None:
            seen.clear()
            has_axis = any(cells.key(cell) in ("ax", "axis", "achse") for cell in filled)
            is_header = has_axis or (len(filled) > 2 and sum(bool(meanings_in(cell)) for cell in filled) > 1)
            if is_header and not any(map(cells.is_number, row)):
                header = filled
            elif not _POINT_TITLE.match(lines.texts[at].strip()):
                yield at, None
            continue
        axis, values = row[place][0].upper(), row[place + 1 :]
        while not values[-1] and len(values) > max(len(header) - place - 1, 1):  # a sheet pads its rows
            values.pop()
        if not seen or axis in seen:
            current, seen = _Row([cell for cell in row[:place] if cells.key(cell) != "coord"], {}), set()
            yield at, current
        seen.add(axis)
        if len(header) >= len(values):
            names = header[-len(values) :]
        elif sum(map(cells.is_number, values)) == 1 and len(values) < 3:
            names = ["", "unit"]
        else:
            cause = f"{axis} has several values, and no header says which of them is the measured one"
            raise InputError(cause, line=lines.numbers[at])
        current.values.update(
            {f"{axis} {name}".strip(): value for name, value in zip(names, values, strict=False)}
        )
