"""Which headings name the measured coordinates, where nominals or deviations may stand beside them."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from probecast.errors import InputError
from probecast.formats.points.nominals import nominals_left_out, only_nominals
from probecast.formats.table import Table
from probecast.formats.table.cells import key, resembles_number, split_heading
from probecast.formats.table.qualifiers import meaning_of
from probecast.messages import Message, warning

Axes = dict[str, int]  # the column of x, y and z, or of i, j and k

# The code of an error that taking the columns in their order would not mend.
MAY_BE_NOMINAL = "may-be-nominal"
NORMAL_LENGTH_TOLERANCE = 0.02  # a normal that was rounded to two decimals is within this of unit length
_LARGEST_COMPARED = 9998.0  # beyond it, a value may be the marker of a missing one
_SAME_POINTS = 0.2  # of the points' extent: two sets that differ by less are of the same places
# Words that a heading such as "Measured X coordinate" has beside its axis.
_FILLER = re.compile(
    r"coordinates?|coords?|koordinaten?|position|pos|location|points?|punkt|hit|values?|axis|achse|wert|^pt?$|\d+$"
)
_NORMAL = re.compile(r"normals?|normale|norm|vector|vektor|vec|^n$")
# The heading of a column that numbers the points.
INDEX = re.compile(
    r"(?:point|pt|pnt|hit|row|(?:mess)?punkt|pkt|lfd)?(?:|#|n|no|nr|num|number|nummer|id|idx|index)|step|unnamed0"
)
_RAW = re.compile(r"\?(?:raw|roh|uncomp\w*|machine|mcs)")  # a set that is no rival of the plain coordinates
_TO_COMPONENT = str.maketrans("xyz", "ijk")
_MOST_BESIDE_UNKNOWN = 2  # columns of numbers
_LONGEST_NAME = 40  # characters


def readings_of(name: str) -> list[tuple[str, str]]:
    """Each way to read a heading as an axis and what is said of it, such as ("x", "nom") for "NomX".

    "Normal X" is the component i.
    """
    bare = key(name)
    if len(bare) > _LONGEST_NAME or INDEX.fullmatch(bare):
        return []
    found = []
    for letter in re.finditer("[xyzijk]", bare):
        axis, said = letter[0], _FILLER.sub("", bare[: letter.start()] + bare[letter.end() :])
        if _NORMAL.search(said):
            axis, said = axis.translate(_TO_COMPONENT), _NORMAL.sub("", said)
        found.append((axis, said))
    return found


def known_reading(name: str) -> tuple[str, str] | None:
    """The heading's axis and the meaning of its other words: "plain" if it has none, and "lettered" for Xa or MX."""
    for axis, said in readings_of(name):
        if said in ("a", "m"):
            return axis, "lettered"
        if meaning := (meaning_of(said, beside_axis=True) if said else "plain"):
            return axis, meaning
    return None


def names_axes(headings: Sequence[str]) -> bool:
    """Whether these cells are the header of a table of points."""
    if any(map(resembles_number, headings)) or {"in", "and"} & set(headings):  # as in "x and y in mm"
        return False
    sets = _sets([split_heading(heading)[0] for heading in headings])
    return any(len(axes.keys() & {*"xyz"}) > 1 for axes in sets.values())


def _sets(names: Sequence[str]) -> dict[str, dict[str, list[int]]]:
    """The columns of each axis, by their meaning. Words that are not known stand for themselves, after a "?"."""
    sets: dict[str, dict[str, list[int]]] = {}
    for column, name in enumerate(names):
        known = known_reading(name)
        for axis, meaning in [known] if known else [(axis, f"?{said}") for axis, said in readings_of(name)]:
            sets.setdefault(meaning, {}).setdefault(axis, []).append(column)
    # A lone "Index" or "Quality" holds an axis's letter by chance.
    return {
        meaning: axes
        for meaning, axes in sets.items()
        if meaning[0] != "?" or len(axes.keys() & {*"xyz"}) > 1
    }


def measured_columns(table: Table, messages: list[Message]) -> dict[str, list[int]] | None:
    """The columns that could be each coordinate and each component of the normal. It appends to `messages`.

    It is None unless the headings name at least two axes.
    """
    sets = _sets(table.names)
    _settle_n(table, sets)
    nominal = sets.get("intended", {}) | sets.get("nominal", {})
    measured = _with_lettered(table, sets, messages) | sets.get("actual", {})
    unknown = [_first(axes) for meaning, axes in sets.items() if meaning[0] == "?"]
    normal = {axis: columns for axis, columns in measured.items() if axis in "ijk"}
    if nominal.keys() >= {*"ij"}:
        normal = {axis: columns for axis, columns in nominal.items() if axis in "ijk"} | normal
    if len(measured.keys() & {*"xyz"}) > 1:
        if "actual" not in sets:
            rivals = [
                axes for meaning, axes in sets.items() if meaning[0] == "?" and not _RAW.fullmatch(meaning)
            ]
            _refuse_rivals(table, _first(measured), [*map(_first, rivals)])
        if places := sorted(nominal[axis][0] for axis in "xyz" if axis in nominal):
            messages.append(nominals_left_out(f"the columns {', '.join(map(table.label, places))}"))
        return measured | normal
    if measured.keys() & {*"xyz"}:  # heights that were measured at nominal places
        return nominal | measured if len((nominal | measured).keys() & {*"xyz"}) > 1 else None
    if len(nominal.keys() & {*"xyz"}) > 1:
        chosen = _beside_nominals(table, _first(nominal), unknown, messages, are_certain="nominal" in sets)
    elif unknown:
        chosen = unknown[0]
        _refuse_rivals(table, chosen, unknown[1:], if_near=False)
        # Beside many other numbers, such as EXY, EYY, EZY, EAY and EBY, the letters may be no axes.
        if sum(table.numeric) > len(chosen) + len(normal) + _MOST_BESIDE_UNKNOWN:
            return None
        text = f"the columns {_labels(table, chosen)} are taken as measured points of the surface"
        messages.append(warning("columns-guessed", f"{text}, though their headings say more than that"))
    else:
        return None
    return {axis: [column] for axis, column in chosen.items()} | normal


def _with_lettered(
    table: Table, sets: dict[str, dict[str, list[int]]], messages: list[Message]
) -> dict[str, list[int]]:
    """The plain columns, or those with the letter for actual or measured.

    Beside plain ones, that letter may as well stand for a machine's axis or an approach.
    """
    plain, lettered = sets.get("plain", {}), sets.get("lettered", {})
    if not lettered.keys() >= {*"ij"}:
        lettered = {axis: columns for axis, columns in lettered.items() if axis in "xyz"}
    if len(plain.keys() & {*"xyz"}) < 2:
        return lettered | plain
    if "actual" in sets or not are_near(table, _first(plain), _first(lettered)):
        return plain
    if any(
        "m" in key(table.names[column]) for column in _first(lettered).values()
    ):  # or the ball's Mittelpunkt
        raise two_sets(table, _first(plain), _first(lettered))
    text = f"the columns {_labels(table, _first(lettered))} are taken as measured, and the plain ones as nominals"
    messages.append(warning("columns-guessed", text))
    return plain | lettered


def _first(axes: Mapping[str, list[int]]) -> Axes:
    return {axis: axes[axis][0] for axis in "xyzijk" if axis in axes}


def _settle_n(table: Table, sets: dict[str, dict[str, list[int]]]) -> None:
    """Take Xn, Yn and Zn as nominals, unless they are unit vectors or are nowhere near the other points."""
    lettered = {
        axis: [column]
        for column, name in enumerate(table.names)
        for axis in "xyz"
        if key(name) in (f"{axis}n", f"n{axis}") and table.numeric[column]
    }
    if len(lettered) < 2 or are_normals(table, [column for (column,) in lettered.values()]):
        return
    if not any(are_near(table, _first(lettered), _first(axes)) for axes in sets.values()):
        return
    for axis, (column,) in lettered.items():
        component = axis.translate(_TO_COMPONENT)
        sets["plain"][component].remove(column)
        if not sets["plain"][component]:
            del sets["plain"][component]
    sets["nominal"] = lettered | sets.get("nominal", {})


def _beside_nominals(
    table: Table, nominal: Axes, unknown: list[Axes], messages: list[Message], *, are_certain: bool
) -> Axes:
    """The measured columns, where only the nominal ones are known by their headings."""
    near = [axes for axes in unknown if are_near(table, nominal, axes)]
    if near:
        _refuse_rivals(table, near[0], near[1:])
        text = (
            f"the columns {_labels(table, near[0])} are taken as measured, since they lie near the nominals"
        )
        messages += [
            warning("columns-guessed", text),
            nominals_left_out(f"the columns {_labels(table, nominal)}"),
        ]
        return near[0]
    if are_certain:
        messages.append(only_nominals("its headings say"))
        return nominal
    _refuse_rivals(table, nominal, unknown, if_near=False)
    return nominal


def _refuse_rivals(table: Table, chosen: Axes, others: list[Axes], *, if_near: bool = True) -> None:
    for other in others:
        if not if_near or are_near(table, chosen, other):
            raise two_sets(table, chosen, other)


def two_sets(table: Table, one: Axes, other: Axes) -> InputError:
    """The error for two sets of coordinates, of which either may be the measured one."""
    first, second = (
        as_option(table, [axes[axis] for axis in "xyz" if axis in axes]) for axes in (one, other)
    )
    return InputError(
        f"the columns {_labels(table, one)} and the columns {_labels(table, other)} could each be the points, "
        f"and one set may be the nominals; find out which was measured, and give `columns` {first} or {second}",
        code=MAY_BE_NOMINAL,
    )


def as_option(table: Table, columns: list[int]) -> str:
    """The value of `columns` that picks these: their headings if those are plain and unique, else their numbers."""
    names, keys = [table.names[column] for column in columns], [key(name) for name in table.names]
    if all(re.fullmatch(r"[^\W\d][\w .]*", name) and keys.count(key(name)) == 1 for name in names):
        return ",".join(name.replace(" ", "") for name in names)
    return ",".join(str(column + 1) for column in columns)


def _labels(table: Table, axes: Axes) -> str:
    return ", ".join(table.label(axes[axis]) for axis in "xyz" if axis in axes)


def are_near(table: Table, one: Axes, other: Axes) -> bool:
    """Whether two sets of columns hold nearly the same points, as nominals and actuals do."""
    shared = [axis for axis in "xyz" if axis in one and axis in other]
    if len(shared) < 2 or not all(table.numeric[axes[axis]] for axes in (one, other) for axis in shared):
        return False
    first, second = (
        np.transpose([table.numbers(axes[axis], holes=True, markers=True) for axis in shared])
        for axes in (one, other)
    )
    whole = (np.abs(np.hstack([first, second])) < _LARGEST_COMPARED).all(axis=1)
    if not whole.any():
        whole = np.isfinite(first).all(axis=1) & np.isfinite(second).all(axis=1)
    if not whole.any():
        return False
    first, second = first[whole], second[whole]
    # A single point has no extent, so its distance from the origin stands in.
    extent = np.linalg.norm(np.ptp(first, axis=0)) or np.linalg.norm(first[0])
    return bool(np.median(np.linalg.norm(first - second, axis=1)) <= _SAME_POINTS * extent)


def are_normals(table: Table, columns: list[int]) -> bool:
    components = [table.numbers(column, markers=True) for column in columns]
    lengths = np.linalg.norm(np.clip(components, -2, 2), axis=0)
    return bool(abs(np.median(lengths) - 1) < NORMAL_LENGTH_TOLERANCE)
