"""Which lines of a file are its title, its header, its data and its trailer.

A line at either end that could be a damaged row of data counts as data, so that it gives an error.
"""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import groupby, takewhile

from probecast.errors import InputError
from probecast.formats.table import cells
from probecast.formats.table.dialect import SEPARATORS, split
from probecast.formats.table.qualifiers import meanings_in

MAX_TITLE_LINES = 1000
MAX_COLUMNS = 1000
NO_NUMBERS = "no-numbers"  # the code of the error for a file without a row of numbers
_FEWEST_BELOW_SIDE_TABLE = 3  # rows; fewer short ones at the end are rather damaged
_MOST_STATISTICS = 10  # rows such as "Mean" that may follow the data
_STATISTIC = re.compile(
    r"(?i)(?:(?:grand |sub)?totals?|sum|summe|mean|average|avg|mittelwert|median|std\.? ?(?:dev)?|stdev"
    r"|standard deviation)\.?:?"
)
# These may as well name a point or a feature.
_EXTREME = re.compile(r"(?i)(?:min(?:imum)?|max(?:imum)?|range|count)\.?:?")
_CLOSING = re.compile(r"(?i)(?:end|eof|end of \w+|(?:number of )?points:? \d+|count:? \d+)\.?")
# One heading among others that are separated by spaces, with its unit, as in "X [mm]".
_HEADING = re.compile(
    r"[^\s\[(]++(?:\s*+(?:\[[^\]]{0,30}+\]|\([^)]{0,30}+\)|/\s*+\S+|(?:[mcnuµμ]m|inch(?:es)?)\b))?"
)
_OTHER_UNIT = re.compile(r"(?i)-?|deg(?:rees)?|°C?|[muµ]?rad|arc(?:min|sec)|min|[sh]|%")
_COUNT = re.compile(r"(?i)\W*\d+\s+(?:points?|rows?|records?|readings?|lines?|values?|punkte)\b.*")


@dataclass(frozen=True)
class TableLayout:
    start: int  # the data are lines[start:stop]
    stop: int
    kinds: str  # of the usual row, a letter a cell: n(umber), t(ext) or e(mpty)
    header: list[str] | None
    title: int  # how many lines come before the header
    dashes: bool = False  # whether the line after the header holds only dashes, and is skipped
    header_lines: int = 0  # how many lines the header takes, with its row of units


def sample(lines: list[str], count: int = 100) -> list[str]:
    """About `count` lines from all over the file, or all of a short file."""
    if len(lines) <= 2 * count:
        return lines
    odd_step = len(lines) // count | 1  # so that it meets both of two kinds of line that alternate
    return lines[::odd_step]


def find_layout(lines: list[str], separator: str, comments: list[str]) -> TableLayout:
    """The layout of `lines`, which hold no blanks and no comments. A header may be among the `comments`."""
    kinds = _usual_kinds([split(line, separator) for line in sample(lines)])
    start, stop = _rows_of_numbers(lines, separator, kinds)
    stop = _end_of_data(lines, separator, kinds, start=start, stop=stop)

    def row(at: int) -> list[str]:
        return split(lines[at], separator)

    headings = {at: cut_headings(lines[at], separator, kinds) for at in range(start)}
    naming_axes = [at for at, names in headings.items() if _names_axes(names)]
    fitting = [at for at, names in headings.items() if _is_header(names, kinds, separator)]
    fitting = [at for at in fitting if not is_units(headings[at])] or fitting
    if not naming_axes and not fitting:
        start = next((at for at in range(start) if _is_damaged(row(at), kinds, above_data=True)), start)
        header = _header_in_comments(comments, separator, kinds)
        return TableLayout(start=start, stop=stop, kinds=kinds, header=header, title=start)

    title = (naming_axes or fitting)[-1]
    names, below = headings[title], title + 1
    if title and (joined := _with_groups(split(lines[title - 1], separator), names)):
        names, title = joined, title - 1
    elif below < start and (joined := _with_groups(split(lines[title], separator), headings[below])):
        names, below = joined, below + 1
    units = cut_headings(lines[below], separator, kinds) if below + 1 < stop else []
    # A dash stands for no unit, but also for no value, so such a row may have been taken for the first.
    dashes = below == start and "-" in units and set(units) <= {"-", ""}
    if dashes or (below < start and is_units(units)):
        names = list(map(_with_unit, names, units + [""] * len(names)))
        below += 1
        start = max(start, below)
    start = next((at for at in range(below, start) if _is_more_than_subtitle(row(at), kinds)), start)
    if not naming_axes:  # numbers above an uncertain header suggest that it is a damaged row
        start = next((at for at in range(title) if kinds_of(row(at)).startswith("nn")), start)
    return TableLayout(
        start=start,
        stop=stop,
        kinds=kinds,
        header=names,
        title=title,
        dashes=dashes,
        header_lines=below - title,
    )


def _with_groups(groups: list[str], names: list[str]) -> list[str] | None:
    """The headings of a header in two lines, such as "Nominal" and "Actual" above X, Y, Z, X, Y, Z.

    It is None unless `names` repeat, and one of the two lines tells nominals from actuals.
    """
    sets: list[list[int]] = []  # the columns of each group; a name that comes again starts the next
    for at, name in enumerate(names):
        if name and names.count(name) > 1:
            if not sets or name in (names[earlier] for earlier in sets[-1]):
                sets.append([])
            sets[-1].append(at)
    if not sets or not any(map(meanings_in, (*groups, *names))) or any(map(cells.is_number, groups)):
        return None
    # Spaces do not show the columns. Otherwise a group's name stands anywhere over its own, or over each of them.
    over = groups if "" not in groups and len(groups) < len(names) else groups[sets[0][0] : sets[-1][-1] + 1]
    titles = [title for title, _ in groupby(filter(None, over))]
    if len(titles) != len(sets) or len(set(titles)) < len(titles):
        return None
    joined = [name or (groups[at] if len(groups) == len(names) else "") for at, name in enumerate(names)]
    for title, columns in zip(titles, sets, strict=True):
        for at in columns:
            joined[at] = f"{title} {names[at]}"
    return joined


def _rows_of_numbers(lines: list[str], separator: str, kinds: str) -> tuple[int, int]:
    """The start and stop of the lines from the first to the last that has numbers where `kinds` has."""
    numeric = [i for i, kind in enumerate(kinds) if kind == "n"]

    def has_numbers(at: int) -> bool:
        row = split(lines[at], separator)
        found = kinds_of(row).ljust(len(kinds))
        # A scan may open with thousands of rows whose height is left empty.
        lacks_height = len(numeric) > 2 and len(row) > numeric[-1] and not row[numeric[-1]]
        return all(found[i] == "n" for i in (numeric[:-1] if lacks_height else numeric))

    indices, reach = range(len(lines)), MAX_TITLE_LINES + 1
    first = next(filter(has_numbers, indices[:reach]), None)
    last = next(filter(has_numbers, reversed(indices[-reach:])), None)
    if first is None or last is None:
        raise InputError(f"more than the limit of {MAX_TITLE_LINES} lines before or after the numbers")
    return first, last + 1


def _end_of_data(lines: list[str], separator: str, kinds: str, *, start: int, stop: int) -> int:
    """`stop`, moved up above closing rows of statistics, and down below any damaged rows of data."""
    candidates = lines[max(start + 2, stop - _MOST_STATISTICS) : stop]  # the first two rows are always data
    labels = [_label(split(line, separator)) for line in reversed(candidates)]
    closing = list(takewhile(lambda label: _STATISTIC.fullmatch(label) or _EXTREME.fullmatch(label), labels))
    if any(map(_STATISTIC.fullmatch, closing)) and len(set(closing)) == len(closing):
        stop -= len(closing)
    last = split(lines[stop - 1], separator)
    for at in range(stop, len(lines)):
        if may_be_data(split(lines[at], separator), last, kinds, separator):
            stop = at + 1
    return stop


def may_be_data(row: list[str], last: list[str], kinds: str, separator: str) -> bool:
    """Whether a line below the data, whose `last` row has these `kinds`, could be one more, damaged row."""
    return _is_damaged(row, kinds) or _is_row_of_words(row, last, kinds, separator)


def _header_in_comments(comments: list[str], separator: str, kinds: str) -> list[str] | None:
    """The last comment that has a name for each column, and names axes or units."""
    candidates = [cut_headings(comment, separator, kinds) for comment in comments]
    for names in reversed(candidates):
        has_units = any(cells.split_heading(name)[1] for name in names)
        is_remark = any(name.endswith(":") or name[:1].isdigit() for name in names)  # as in "Size: 20 mm"
        if len(names) == len(kinds) and (_names_axes(names) or (has_units and not is_remark)):
            return names
    return None


def kinds_of(row: list[str]) -> str:
    """A letter for each cell, as in `TableLayout.kinds`, without the empty cells at the end."""
    return "".join(map(_kind, row)).rstrip("e")


def _kind(cell: str) -> str:
    if cells.is_number(cell) or cells.is_missing(cell):
        return "n"
    return "t" if cell else "e"


def _usual_kinds(rows: list[list[str]]) -> str:
    """The kinds of cell that most rows have. Rows with many numbers outvote titles that hold one."""
    votes: Counter[str] = Counter()
    for row in rows:
        kinds = kinds_of(row)
        if len(kinds) > MAX_COLUMNS:
            raise InputError(f"a line has more than the limit of {MAX_COLUMNS} columns")
        if any(map(cells.is_number, row)):
            votes[kinds] += kinds.count("n") ** 2
    if not votes:
        if any(cells.UNCALCULATED in row for row in rows):
            raise InputError(cells.NO_RESULT)
        raise InputError("found no rows of numbers", code=NO_NUMBERS)
    return _without_side_table(votes.most_common(1)[0][0], rows)


def _without_side_table(kinds: str, rows: list[list[str]]) -> str:
    """`kinds`, less the last columns if they are a shorter table that stands beside the data."""
    last = [kinds_of(row) for row in rows[-_FEWEST_BELOW_SIDE_TABLE:]]
    shorter = last[-1]
    is_padded = len(rows[-1]) >= len(kinds)
    are_two_tables = (
        shorter.count("n") > 1 and kinds.startswith(shorter) and kinds[len(shorter) :].count("n") > 1
    )
    return shorter if is_padded and are_two_tables and len(set(last)) == 1 else kinds


def _label(row: list[str]) -> str:
    return next(filter(None, row), "")


def is_closing(row: list[str]) -> bool:
    """Whether a line only marks the end, or counts the rows."""
    words = " ".join(filter(None, row))
    return bool(_CLOSING.fullmatch(words) or _COUNT.fullmatch(words))


def _is_summary(row: list[str]) -> bool:
    return bool(_STATISTIC.fullmatch(_label(row)) or _EXTREME.fullmatch(_label(row)) or is_closing(row))


def _is_more_than_subtitle(row: list[str], kinds: str) -> bool:
    """Whether a line below the header counts as data. A lone word, a count or a summary does not."""
    filled = list(filter(None, row))
    if len(filled) == 1 and len(kinds) > 1:
        return cells.resembles_number(filled[0]) and not (len(row) == 1 and filled[0].isdigit())
    return not _is_summary(row)


def _is_damaged(row: list[str], kinds: str, *, above_data: bool = False) -> bool:
    """Whether a line outside the data has enough numbers to be a damaged row, and not a remark."""
    filled = list(filter(None, row))
    if not filled or _is_summary(row) or any(cell.endswith((":", "=")) for cell in filled):
        return False
    if above_data and len(filled) == 1 < len(kinds) and filled[0].isdigit():  # the count of the rows
        return False
    numbers, usual_numbers = sum(map(cells.resembles_number, row)), kinds.count("n")
    has_usual_width = len(kinds_of(row)) == len(kinds)
    first = kinds.index("n")
    starts_as_usual = first < len(row) and cells.resembles_number(row[first])
    if starts_as_usual and (numbers >= len(filled) / 2 or has_usual_width):
        return True
    return numbers >= (usual_numbers / 2 if has_usual_width else usual_numbers)


def _is_row_of_words(row: list[str], last: list[str], kinds: str, separator: str) -> bool:
    """Whether a last line without numbers still has the shape of a row, or the name of the row before."""
    if _is_summary(row):
        return False
    if len(kinds) == 1:
        return len(" ".join(row).split()) == 1
    same_shape = (
        separator != " " and len(kinds_of(row)) == len(kinds) and "e" not in kinds_of(row).lstrip("e")
    )
    return same_shape or _label(row) == _label(last)


def cut_headings(line: str, separator: str, kinds: str) -> list[str]:
    """The line cut into headings. A header may have another separator than the data, and spaces in its names."""
    own = split(line, separator)
    if separator != " " and len(own) >= len(kinds):
        return own
    others = [split(line, other) for other in SEPARATORS if other != " "]
    words = _HEADING.findall(line)
    options = [own, *others, re.split(r"\s{2,}", line.strip()), words]
    fitting = [names for names in options if len(names) == len(kinds)]
    if separator == " ":
        return next(iter(fitting), None) or _over_numbers(words, kinds)
    return next(filter(_names_axes, fitting), own)


def _over_numbers(names: list[str], kinds: str) -> list[str]:
    """The headings with empty ones for the columns of text, if they name the axes and only the numbers."""
    if len(names) != kinds.count("n") or not _names_axes(names):
        return names
    remaining = iter(names)
    return [next(remaining) if kind == "n" else "" for kind in kinds]


def _names_axes(names: list[str]) -> bool:
    keys = {cells.key(cells.split_heading(name)[0]) for name in names}
    is_sentence = bool(keys & {"in", "and"})  # as in "x and y in mm"
    return (
        len(keys & {"x", "y", "z"}) >= 2 and not is_sentence and not any(map(cells.resembles_number, names))
    )


def _is_header(names: list[str], kinds: str, separator: str) -> bool:
    """Whether the names could head the columns: every column of numbers has one, and none is a number."""
    if len(names) < len(kinds) or (separator == " " and len(names) > len(kinds)):
        return False
    if any(cells.resembles_number(name) and name.strip("-") for name in names):
        return False
    if any(name.endswith(":") for name in names):
        return False
    # The first column may be an index, which often has no heading.
    return all(names[i] for i, kind in enumerate(kinds) if kind == "n" and i > 0)


def is_units(names: list[str]) -> bool:
    """Whether the cells are a row of units, such as "[mm]" or "deg"."""
    bracketed = [name for name in names if name[:1] in ("[", "(")]
    known = any(map(cells.length_unit, names)) or (any(names) and all(map(_OTHER_UNIT.fullmatch, names)))
    return not any(map(cells.is_number, names)) and bool(bracketed or known)


def _with_unit(heading: str, cell: str) -> str:
    """A heading with its entry in a row of units."""
    unit, own = cell.strip("[]()"), cells.split_heading(heading)[1]
    if not unit.strip("-") or (own and own == cells.split_heading(f"x [{unit}]")[1]):
        return heading
    if own:
        raise InputError(f"the row of units says {unit!r:.20} under the heading {heading!r}; keep one unit")
    return f"{heading} [{unit}]"
