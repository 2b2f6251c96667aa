"""What one cell of a table means: a number, a damaged number, or a heading with its unit."""

import re

from probecast.formats.table.qualifiers import meaning_of
from probecast.units import is_unit

# The cell that stands for a formula without a result. It counts as a missing number, until it is needed.
UNCALCULATED = "#UNCALCULATED!"
NO_RESULT = "the formula has no stored value; open the workbook, press Ctrl+Alt+F9 and save it again"

_SIGNS = str.maketrans({"−": "-", "–": "-", "\u00a0": " ", "\u202f": " "})
_UNIT = r"(?:\s?(?P<unit>[mcnuµμ]?m|in|inch))?"
# As in -1.5, 1,5e-3, 1.5D+02 or 1.5 mm. A spreadsheet may put an apostrophe in front.
_PLAIN = re.compile(
    r"'?(?P<number>[-+]?(?:\d+(?:\.\d*|,\d+)?|[.,]\d+)(?:[eEdD][-+]?\d{1,4})?)" + _UNIT, re.ASCII
)
# Thousands in groups, and then a decimal mark of another kind, as in 1,234.5 or 1 234,5.
_GROUPED = re.compile(
    r"(?P<whole>[-+]?[1-9]\d{0,2}(?P<group>[.,'’ ])\d{3}(?:(?P=group)\d{3})*)(?!(?P=group))[.,](?P<part>\d+)"
    + _UNIT,
    re.ASCII,
)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}(?!\d|[.,eE]).*")
_MISSING = re.compile(
    r"(?i)[-+]?(?:nan|inf|infinity|-?1\.#\w+)|n/?a|null|none|no ?data|bad"
    r"|\*+|-{1,3}|\?+|#(?:N/A|NV|[A-Z/0]+[!?])"
)
_DATE = re.compile(r"\d{1,4}([-./])\d{1,2}\1(?:\d{4}|\d\d)\b|\d\d?:\d\d")
_BRACKETED = re.compile(r"(.*?)[\s_]*+(?:[\[<]([^\[\]<>]*)[\]>]|\(([^()]*)\))")
_SUFFIXED = re.compile(r"(.+?)(?: in |[\s_/,]++)([^\s_/,]++)")
_JOINED = re.compile(r"([XYZxyz])(mm|[nuµμ]m|[\"″])")
# A unit amid the words, as in "X [mm] actual" and "X_um_act".
_INNER_UNIT = re.compile(r"(?i)[\[(]([^\[\]()]+)[\])]|(?<=[\s_])([mcnuµμ]m|inch)(?=[\s_])")
_LONGEST_HEADING = 100
_UNIT_BY_PREFIX = {"milli": "mm", "micro": "um", "mikro": "um", "nano": "nm", "centi": "cm", "": "m"}
_OTHER_SPELLINGS = {
    "metric": "mm",
    "zoll": "in",
    "imperial": "in",
    '"': "in",
    "″": "in",
    "ins": "in",
    "pouces": "in",
}
# µ as it is spelled out, and as it comes through another code page.
_OTHER_SPELLINGS |= dict.fromkeys(("mum", "?m", "æm", "âµm", "\ufffdm"), "um")


def parse(cell: str) -> tuple[str, str | None] | None:
    """The number in a cell as Python spells it, and the length unit after it; None for anything else."""
    if not cell.isascii():
        cell = cell.translate(_SIGNS)
    if found := _PLAIN.fullmatch(cell):
        return found["number"].replace(",", ".").lower().replace("d", "e"), found["unit"]
    if found := _GROUPED.fullmatch(cell):
        return f"{found['whole'].replace(found['group'], '')}.{found['part']}", found["unit"]
    return None


def number_in(text: str) -> float | None:
    """The number that the text is, with either decimal mark and without a unit."""
    parsed = parse(text)
    return float(parsed[0]) if parsed and not parsed[1] else None


def is_number(cell: str) -> bool:
    return parse(cell) is not None


def is_missing(cell: str) -> bool:
    """Whether the cell is one of the words that programs write for no value."""
    return bool(_MISSING.fullmatch(cell))


def resembles_number(cell: str) -> bool:
    """Whether the cell is a number, a word for no value, or a mistyped number such as 1.2o3."""
    if is_number(cell) or is_missing(cell):
        return True
    if _DATE.match(cell) or not re.search(r"^[-+]?\d|[.,]\d", cell):
        return False
    return sum(map(str.isdigit, cell)) > sum(map(str.isalpha, cell))


def may_be_thousands(cell: str) -> bool:
    """Whether the mark in a cell such as 1,234 could as well group thousands."""
    return bool(_THOUSANDS.fullmatch(cell))


def length_unit(text: str) -> str | None:
    """The length unit that `text` names, such as "um" for "[micrometres]"."""
    name = text.strip("[]() ").lower().removesuffix(".")
    if spelled := re.fullmatch(r"(milli|mi[ck]ro|nano|centi|)met(?:er|re)s?", name):
        return _UNIT_BY_PREFIX[spelled[1]]
    name = _OTHER_SPELLINGS.get(name, name)
    return name if is_unit(name) else None


def split_heading(heading: str) -> tuple[str, str | None]:
    """The name and the unit in headings such as "X [mm]", "ZPos (mm)", "x_mm" and "X / mm"."""
    if len(heading) > _LONGEST_HEADING:
        return heading, None
    if (found := _BRACKETED.fullmatch(heading)) and found[1]:
        inside = (found[2] or found[3] or "").strip().removeprefix("in ")
        inside = "um" if inside in ("my", "mu") else inside  # only here, since MY is also a measured y
        # In a heading such as "X (actual)", the word is part of the name and not a unit.
        if meaning_of(inside) is None and inside.lower() != "raw":
            return found[1], length_unit(inside) or (inside if inside.strip("-") else None)
    if (found := _SUFFIXED.fullmatch(heading) or _JOINED.fullmatch(heading)) and (
        unit := length_unit(found[2])
    ):
        return found[1], unit
    for found in _INNER_UNIT.finditer(heading):
        if found.start() and (unit := length_unit(found[1] or found[2])):
            return " ".join(f"{heading[: found.start()]} {heading[found.end() :]}".split()), unit
    return heading, None


def key(name: str) -> str:
    """The name without its case, spaces and punctuation, by which names are compared."""
    return re.sub(r"[\W_]+", "", name).casefold() or name.strip()
