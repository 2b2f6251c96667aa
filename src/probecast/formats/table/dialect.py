"""How the lines of a text file are cut into cells."""

import csv
import re
from collections import Counter

from probecast.errors import InputError
from probecast.formats.table.cells import is_number

# In order of precedence: a comma or a space often lies inside a cell, and the others rarely do.
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ", ": "commas", ",": "commas", " ": "spaces"}
DECIMAL_COMMA_HINT = "; with decimal commas, separate the columns by semicolons"
# A cell such as 1.5;2.5 still holds several numbers, so the line was cut at the wrong separator.
_UNCUT = re.compile(r"(?=.*\d)(?=.*[,;|\s])(?:[-+\d.eE,;|\s]|(?<=\d)(?:[mcnuµμ]m|in))+")
_WORDS = re.compile(r'"([^"]*)"|(\S+)')


def split(line: str, separator: str) -> list[str]:
    """The cells of a line, without their quotes and the spaces around them."""
    if '"' not in line:
        return line.split() if separator == " " else [cell.strip() for cell in line.split(separator)]
    if separator == " ":
        return [quoted.strip() or bare for quoted, bare in _WORDS.findall(line)]
    try:
        cells = next(csv.reader([line], delimiter=separator[0], skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"a line cannot be cut into cells ({error})") from None
    return [cell.strip() for cell in cells]


def find_separator(sample: list[str]) -> str:
    """The separator that turns most of the lines into numbers. A single column counts as cut by tabs."""
    votes: Counter[str] = Counter()
    for line in sample:
        counts = {separator: _count_numbers(line, separator) for separator in SEPARATORS}
        giving_several = [separator for separator, count in counts.items() if count > 1]
        giving_any = [separator for separator, count in counts.items() if count]
        if candidates := giving_several or giving_any:
            # The square lets rows of data outvote titles that hold a number.
            votes[candidates[0]] += counts[candidates[0]] ** 2
    return max(SEPARATORS, key=lambda separator: votes[separator])


def _count_numbers(line: str, separator: str) -> int:
    """How many numbers the separator cuts the line into; 0 if it is clearly the wrong one."""
    cells = split(line, separator)
    numbers = [cell for cell in cells if is_number(cell)]
    if any(map(_UNCUT.fullmatch, set(cells).difference(numbers))):
        return 0
    # A comma with a space is a separator of its own only between numbers with decimal commas.
    if separator == ", " and sum("," in cell for cell in numbers) < 2:
        return 0
    return len(numbers)
