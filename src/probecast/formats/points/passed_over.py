"""What a table holds beside its points, and whether that may change what they mean."""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from probecast.arrays import Floats
from probecast.formats.points.ball_remarks import is_of_other_correction, radii_in, state_in
from probecast.formats.points.headings import INDEX, known_reading
from probecast.formats.points.nominals import only_nominals
from probecast.formats.points.roles import is_index
from probecast.formats.table import Table
from probecast.formats.table.cells import key, length_unit
from probecast.formats.table.qualifiers import meanings_in
from probecast.formats.table.reader import as_remarks
from probecast.formats.table.stated_units import unit_for_all
from probecast.messages import Message, listed, warning

_MOST_WORDS = 200  # of a column that few rows fill, which are searched like remarks
# Headings of what cannot change the meaning of a point.
_HARMLESS = re.compile(
    r"time|date|datum$|zeit|temp|humid|intensity|quality|colou?r|^(?:r|g|b|rgb|red|green|blue|alpha)$|operator"
    r"|speed|force|^t$"
    r"|^(?:polar)?(?:angle|radius|theta|phi|pa|pr)$|^[uvw](?:act|nom|ist|soll)$"
)
# Words of a remark that says something about the coordinates.
_TELLING = re.compile(
    r"(?i)\b(?:[ck]ompens|uncorrected|(?:sphere|ball) cent(?:re|er)s? (?:points|of)|offset not|mirrored|gespiegelt"
    r"|scale factor|scaled|scale\W+(?!1(?:[.,]0*)?(?![\d.,]))\d++(?!:)|smr cent"
    r"|magnif|diametr[ai]l?|g20$|metric\W+(?:no|false)"
    r"|incremental|raw (?:points|hits)|(?:probe|tip|stylus|ball|radius|[xyz]) offset(?!\W*0(?![\d.,]))|polar\b"
    r"|(?:simulated|offline) (?:points|coordinates|data|values|hits))"
    r"|^\W*(?:outliers?|invalid|deleted|excluded|bad)\W*$"
)
# A title such as "Nominal points", without a figure that would make it the nominal of something else.
_NOMINAL_TITLE = re.compile(
    r"(?i)\b(?:nominal|nom\.?|theoretical|theo|soll\w*) ?(?:points|coordinates|hits|punkte)\b"
    r"|^\W*(?:nominals?|theo)\W*$"
)
_FEWEST_PAIRS, _MOST_PAIRS = 3, 100_000
_PAIRED = 0.05  # of the distance between pairs: how close the two points of a pair are


def with_column_remarks(table: Table, used: Collection[int]) -> Table:
    """The table with what its other columns say, as further remarks.

    A column of one value gives "heading: value". Cells that few rows fill are notes at the table's side.
    """
    of_columns, at_side = [], list[str]()
    for column in _others(table, used):
        words, heading = table.distinct(column), table.headings[column]
        if len(words) == 1 and heading and len(set(table.texts(column)) - {""}) == 1:
            of_columns.append(f"{heading}: {words[0]}")
        elif table.kinds[column] == "t":
            of_columns += [f"{heading} {word}" for word in words[:_MOST_WORDS]]
    if sparse := [column for column in _others(table, used) if table.kinds[column] == "e"]:
        rows = zip(
            *([table.headings[column], *table.texts(column)[:_MOST_WORDS]] for column in sparse), strict=True
        )
        at_side = [" ".join(row) for row in rows if any(row)]
    stated_unit = table.stated_unit or unit_for_all(remark for remark in as_remarks(at_side) if " " in remark)
    remarks = as_remarks((*table.remarks, *of_columns, *at_side))
    if (remarks, stated_unit) == (table.remarks, table.stated_unit):
        return table  # a copy would cut and convert all its rows again
    return replace(table, remarks=remarks, stated_unit=stated_unit)


def check_states(table: Table, used: Collection[int]) -> None:
    """Refuse a column that marks some points as compensated and others as ball centres."""
    for column in _others(table, used):
        states = {
            word: state_in([f"{table.headings[column]}: {word}"])
            for word in table.distinct(column)[:_MOST_WORDS]
        }
        if {"centres", "compensated"} <= set(states.values()):
            row = next(at for at, cell in enumerate(table.texts(column)) if states.get(cell) == "centres")
            raise table.error(
                row,
                f"column {table.label(column)} marks this point as a ball centre and others as compensated; "
                "put the two kinds in files of their own",
            )


def unused_columns(
    table: Table, used: Collection[int], *, is_by_user: bool
) -> tuple[list[str], list[Message]]:
    """A note that lists the columns that are not `used`, and a warning of those that are not understood.

    A user who picks the columns has seen the others, and is warned only of words that differ between the rows.
    """
    others = [i for i in _others(table, used) if table.distinct(i) and not _counts_rows(table, i)]
    if not others:
        return [], []
    notes = [f"passed over the {_columns(others)} {listed([table.label(i) for i in others])}"]
    unknown = [i for i in others if _may_matter(table, i) and not (is_by_user and table.kinds[i] != "t")]
    if not unknown:
        return notes, []
    described = [
        f"{table.label(i)} ({listed([f'{word:.20}' for word in table.distinct(i)], 3)})" for i in unknown
    ]
    text = f"passed over the {_columns(unknown)} {listed(described)}, which may change what the points mean"
    if grouping := [
        i for i in unknown if 1 < len(table.distinct(i)) <= len(table) // 3 and all(table.sample(i))
    ]:
        text += f"; if it tells features or parts apart, give `columns` feature={grouping[0] + 1}"
    return notes, [warning("column-unused", text)]


def has_deviations(table: Table, used: Collection[int]) -> bool:
    """Whether a column that is not used holds deviations other than zero."""
    for column in _others(table, used):
        name = table.names[column]
        is_named = "deviation" in meanings_in(name) or (known_reading(name) or "")[1:] == ("deviation",)
        if (
            is_named
            and "tol" not in key(name)
            and table.numeric[column]
            and re.search("[1-9]", "".join(table.sample(column)))
        ):
            return True
    return False


def _columns(some: list[int]) -> str:
    return "columns" if len(some) > 1 else "column"


def _others(table: Table, used: Collection[int]) -> list[int]:
    return [column for column in range(len(table.kinds)) if column not in used]


def _counts_rows(table: Table, column: int) -> bool:
    name = table.names[column]
    if name and INDEX.fullmatch(key(name)):
        return True
    return key(name) in ("", "position", "pos") and table.numeric[column] and is_index(table, column)


def _may_matter(table: Table, column: int) -> bool:
    name, words = table.names[column], table.distinct(column)
    if known_reading(name) or meanings_in(name) - {"actual"} or _HARMLESS.search(key(name)):
        return False
    if len(words) == 1 and re.search(r"part|serial|teil|lot|run|sample", key(name)):
        return False
    if not name and len(words) == 1 and length_unit(words[0]) and words[0].islower():
        return True
    if table.kinds[column] == "t":  # one word for all is a remark, and one for each row a label
        return 1 < len(words) < len(table) or "" in table.sample(column)
    return not (len(words) == 1 and (state_in([f"{name}: {words[0]}"]) or re.fullmatch(r"[-0.,]+", words[0])))


def telling_remarks(remarks: Iterable[str]) -> list[Message]:
    """A warning of the remarks that speak of the coordinates, and are not understood."""
    found = [
        f"{remark!r:.70}"
        for remark in remarks
        if _TELLING.search(remark)
        and not (state_in([remark]) or radii_in(remark) or is_of_other_correction(remark))
    ]
    text = f"the points are read as they stand, though a remark says {listed(found, 3)}"
    return [warning("remark-ignored", text)] if found else []


def nominal_title(remarks: Iterable[str], said: Iterable[Message]) -> list[Message]:
    """A warning if a remark calls the points nominals, and nothing that is `said` has told them from others."""
    if any(each.code in ("nominals-left-out", "points-nominal") for each in said):
        return []
    found = next(
        (each for each in remarks if _NOMINAL_TITLE.search(each) and "actual" not in meanings_in(each)), None
    )
    return [] if found is None else [only_nominals(f"the remark {found!r:.50} says")]


def paired_rows(table: Table, points: Floats, used: Collection[int]) -> list[Message]:
    """A warning if the rows come in pairs at one place, as nominals and actuals do; an error if they are labelled."""
    if not _FEWEST_PAIRS <= len(points) // 2 <= _MOST_PAIRS or len(points) % 2 or np.isnan(points).any():
        return []
    within = np.linalg.norm(points[1::2] - points[::2], axis=1)
    between = np.linalg.norm(points[2::2] - points[1:-1:2], axis=1)
    if not 0 < within.max() < _PAIRED * np.median(between):
        return []
    for column in _others(table, used):
        words = table.texts(column)
        if len(set(words[::2])) == len(set(words[1::2])) == 1 and words[0] != words[1]:
            raise table.error(
                0,
                f"the rows come in pairs at one place, which column {table.label(column)} marks {words[0]!r:.20} "
                f"and {words[1]!r:.20}. If one is the nominal, call them Nominal and Actual; "
                f"if both are measured, give `columns` feature={column + 1} and select one, or * for both",
            )
    text = (
        "the rows come in pairs at one place, and all are read; "
        "remove every other row if those are nominals, and select * if both are measured"
    )
    return [warning("rows-paired", text)]
