"""Which lines of a file are its title, its header, its data and its trailer.

A line at either end that could be a damaged row of data counts as data, so that it gives an error.
"""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import takewhile

from probecast.errors import InputError
from probecast.formats.table import cells
from probecast.formats.table.dialect import SEPARATORS, split

MAX_TITLE_LINES = 1000
NO_NUMBERS = "no-numbers"  # the code of the error for a file without a row of numbers
MAX_COLUMNS = 1000
_STATISTIC = re.compile(
    r"(?i)(?:(?:grand |sub)?totals?|sum|summe|mean|average|avg|mittelwert|median|std\.? ?(?:dev)?|stdev"
    r"|standard deviation)\.?:?"
)
# These may as well name a point or a feature.
_EXTREME = re.compile(r"(?i)(?:min(?:imum)?|max(?:imum)?|range|count)\.?:?")
_CLOSING = re.compile(r"(?i)(?:end|eof|end of \w+|(?:number of )?points:? \d+|count:? \d+)\.?")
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


def sample(lines: list[str], count: int = 100) -> list[str]:
    """Lines from all over the file."""
    return lines if len(lines) <= 2 * count else lines[:: len(lines) // count | 1]


def find_layout(lines: list[str], separator: str, comments: list[str]) -> TableLayout:
    kinds = _usual_kinds([split(line, separator) for line in sample(lines)])
    numeric = [i for i, kind in enumerate(kinds) if kind == "n"]

    def row(at: int) -> list[str]:
        return split(lines[at], separator)

    def sound(at: int) -> bool:
        found = _kinds(row(at)).ljust(len(kinds))
        # A scan may open with thousands of rows whose height is left empty.
        hole = len(numeric) > 2 and row(at)[numeric[-1] : numeric[-1] + 1] == [""]
        return all(found[i] == "n" for i in (numeric[:-1] if hole else numeric))

    start = next((at for at in range(min(len(lines), MAX_TITLE_LINES + 1)) if sound(at)), None)
    stop = next((at + 1 for at in range(len(lines))[: -MAX_TITLE_LINES - 2 : -1] if sound(at)), None)
    if start is None or stop is None:
        raise InputError(f"more than the limit of {MAX_TITLE_LINES} lines before or after the numbers")
    labels = [_label(row(at)) for at in range(max(start + 2, stop - 10), stop)][::-1]
    closing = list(takewhile(lambda label: _STATISTIC.fullmatch(label) or _EXTREME.fullmatch(label), labels))
    if any(map(_STATISTIC.fullmatch, closing)) and len(set(closing)) == len(closing):
        stop -= len(closing)
    last = row(stop - 1)
    for at in range(stop, len(lines)):
        if _is_damaged(row(at), kinds) or _is_row_of_words(row(at), last, kinds, separator):
            stop = at + 1

    headings = {at: _headings(lines[at], separator, kinds) for at in range(start)}
    named = [at for at, names in headings.items() if _names_axes(names)]
    fitting = [at for at, names in headings.items() if _is_header(names, kinds, separator)]
    fitting = [at for at in fitting if not _is_units(headings[at])] or fitting
    if named or fitting:
        title = (named or fitting)[-1]
        header, first = headings[title], title + 1
        units = _headings(lines[first], separator, kinds) if first + 1 < stop else []
        # A dash stands for no unit, but also for no value, so such a row may have been taken for the first.
        dashes = first == start and "-" in units and set(units) <= {"-", ""}
        if dashes or (first < start and _is_units(units)):
            header = list(map(_with_unit, header, units + [""] * len(header)))
            first, start = first + 1, max(start, first + 1)
        # Single words under the header are subtitles; anything more is data.
        start = next((at for at in range(first, start) if _is_filled(row(at), kinds)), start)
        if not named:
            start = next((at for at in range(title) if _kinds(row(at))[:2] == "nn"), start)
        return TableLayout(start, stop, kinds, header, title, dashes)
    start = next((at for at in range(start) if _is_damaged(row(at), kinds, first=True)), start)
    remarked = [_headings(comment, separator, kinds) for comment in comments]
    fits = [names for names in remarked if len(names) == len(kinds)]
    chosen = [names for names in fits if _names_axes(names) or any(cells.split_heading(n)[1] for n in names)]
    return TableLayout(start, stop, kinds, chosen[-1] if chosen else None, start)


def _kinds(row: list[str]) -> str:
    letters = ("n" if cells.is_number(c) or cells.is_missing(c) else "t" if c else "e" for c in row)
    return "".join(letters).rstrip("e")


def _usual_kinds(rows: list[list[str]]) -> str:
    votes: Counter[str] = Counter()
    for row in rows:
        if len(_kinds(row)) > MAX_COLUMNS:
            raise InputError(f"a line has more than the limit of {MAX_COLUMNS} columns")
        if any(map(cells.is_number, row)):
            votes[_kinds(row)] += _kinds(row).count("n") ** 2
    if not votes:
        raise InputError("found no rows of numbers", code=NO_NUMBERS)
    return votes.most_common(1)[0][0]


def _label(row: list[str]) -> str:
    return next(filter(None, row), "")


def is_closing(row: list[str]) -> bool:
    """Whether a line only marks the end, or counts the rows."""
    words = " ".join(filter(None, row))
    return bool(_CLOSING.fullmatch(words) or _COUNT.fullmatch(words))


def _is_summary(row: list[str]) -> bool:
    return bool(_STATISTIC.fullmatch(_label(row)) or _EXTREME.fullmatch(_label(row)) or is_closing(row))


def _is_filled(row: list[str], kinds: str) -> bool:
    filled = list(filter(None, row))
    if len(filled) == 1 and len(kinds) > 1:
        return cells.resembles_number(filled[0]) and not (len(row) == 1 and filled[0].isdigit())
    return not _is_summary(row)


def _is_damaged(row: list[str], kinds: str, first: bool = False) -> bool:
    filled = list(filter(None, row))
    if not filled or _is_summary(row) or any(cell.endswith((":", "=")) for cell in filled):
        return False
    if first and len(filled) == 1 < len(kinds) and filled[0].isdigit():  # the count of the rows
        return False
    numbers = sum(map(cells.resembles_number, row))
    wanted, width, at = kinds.count("n"), len(_kinds(row)), kinds.index("n")
    opens = at < len(row) and cells.resembles_number(row[at])
    if opens and (2 * numbers >= len(filled) or width == len(kinds)):
        return True
    return 2 * numbers >= wanted if width == len(kinds) else numbers >= wanted


def _is_row_of_words(row: list[str], last: list[str], kinds: str, separator: str) -> bool:
    """Whether a last line without numbers still has the shape of a row, or the name of the row before."""
    if _is_summary(row):
        return False
    if len(kinds) == 1:
        return len(" ".join(row).split()) == 1
    same_shape = separator != " " and len(_kinds(row)) == len(kinds) and "e" not in _kinds(row).lstrip("e")
    return same_shape or _label(row) == _label(last)


def _headings(line: str, separator: str, kinds: str) -> list[str]:
    """A header may be cut otherwise than the numbers, and its names may hold spaces."""
    own = split(line, separator)
    if separator != " " and len(own) >= len(kinds):
        return own
    others = [split(line, other) for other in SEPARATORS if other != " "]
    words = _HEADING.findall(line)
    options = [own, *others, re.split(r"\s{2,}", line.strip()), words]
    whole = [names for names in options if len(names) == len(kinds)]
    if separator != " ":
        whole = [names for names in whole if _names_axes(names)]
    return whole[0] if whole else words if separator == " " else own


def _names_axes(names: list[str]) -> bool:
    keys = {cells.key(cells.split_heading(name)[0]) for name in names}
    return len(keys & {"x", "y", "z"}) >= 2 and not any(map(cells.resembles_number, names))


def _is_header(names: list[str], kinds: str, separator: str) -> bool:
    if len(names) < len(kinds) or (separator == " " and len(names) > len(kinds)):
        return False
    if any(cells.resembles_number(name) and name.strip("-") for name in names):
        return False
    return all(names[i] for i, kind in enumerate(kinds) if kind == "n" and i) and not any(
        name.endswith(":") for name in names
    )


def _is_units(names: list[str]) -> bool:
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
