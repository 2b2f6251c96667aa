"""Which column of a table is x, y, z, the normal, the ball's radius, the feature and the stylus."""

import re
from collections.abc import Mapping

import numpy as np

from probecast.errors import InputError, unknown
from probecast.formats.format import Columns
from probecast.formats.points.ball_centres import may_be_radius
from probecast.formats.points.headings import (
    INDEX,
    MAY_BE_NOMINAL,
    are_near,
    are_normals,
    as_option,
    known_reading,
    measured_columns,
    two_sets,
)
from probecast.formats.points.polar import POLAR_ROLES, polar_roles, refuse_polar, refuse_unnamed_turn
from probecast.formats.table import Table
from probecast.formats.table.cells import is_number, key, length_unit
from probecast.formats.table.dialect import DECIMAL_COMMA_HINT
from probecast.formats.table.qualifiers import meaning_of
from probecast.messages import Message, listed

_NUMERIC_ROLES = ("x", "y", "z", "i", "j", "k")
ROLES = ("x", "y", *POLAR_ROLES, "z", "i", "j", "k", "probe_radius", "feature", "stylus")
_MOST_LISTED = 12  # columns in an error
FEATURE_HEADINGS = ("feature", "feature name", "feature id", "element", "element name", "merkmal")
_NAME_HEADINGS = ("name", "label", "group")
_STYLUS_HEADINGS = ("stylus", "tip", "probe", "stylus name", "stylus id", "tip name", "tip id", "taster")
# The roles of so many columns.
_ORDERS = {2: "xy", 3: "xyz", 4: "xyij", 6: "xyzijk", 7: (*"xyzijk", "probe_radius")}
_TO_COMPONENT = str.maketrans("xyz", "ijk")
# Headings of numbers that are known not to be coordinates.
_NO_COORDINATE = re.compile(
    r"time|date|temp|dev|err|resid|nom|tol|weight|quality|intensity|flag|valid|status|radius|diam|note"
)
_NUMBER_WITH_SUFFIX = re.compile(r"[-+]?\d*[.,]\d+\D{1,9}")
_FEWEST_IN_MATRIX = 8  # columns; a table of points seldom has so many without a header
_PICK = "pick the measured coordinates with `columns`, by heading or by number"


def find_roles(table: Table, columns: Columns | None, messages: list[Message]) -> dict[str, int]:
    """The column of each role that the table has. It appends to `messages`."""
    roles = {role: table.column(wanted) for role, wanted in given_roles(columns).items()}
    if not roles.keys() & {*"xyz", *POLAR_ROLES}:
        found = _by_heading(table, messages) or polar_roles(table) or _by_position(table, set(roles.values()))
        roles = found | roles
    for role, headings in (("feature", FEATURE_HEADINGS + _NAME_HEADINGS), ("stylus", _STYLUS_HEADINGS)):
        column = None if role in roles else table.find(*headings)
        if column is not None and column not in roles.values():
            roles[role] = column
    if "feature" not in roles and (column := _unheaded_names(table, set(roles.values()))) is not None:
        roles["feature"] = column
    coordinates = roles.keys() - {"feature", "stylus", "probe_radius"}
    if coordinates & set(POLAR_ROLES):
        if coordinates not in ({"angle", "radius"}, {"angle", "radius", "z"}, {"angle", "deviation"}):
            raise InputError(
                "polar `columns` are the angle with the radius and perhaps z, or with the deviation"
            )
    elif not {"x", "y"} <= roles.keys():
        raise InputError("`columns` must give both x and y")
    normal = "".join(role for role in "ijk" if role in roles)
    if normal not in ("", "ijk", "ijk" if "z" in roles else "ij"):
        raise InputError(f"the normal needs i, j and k, but has only {', '.join(normal)}; {_PICK}")
    if len(set(roles.values())) < len(roles):
        raise InputError("`columns` uses one column twice")
    return roles


def _unheaded_names(table: Table, taken: set[int]) -> int | None:
    """The column of text, without a telling heading, that groups the points: the one with the fewest names."""
    texts = [i for i, kind in enumerate(table.kinds) if kind == "t" and i not in taken]
    names = {i: set(table.sample(i)) for i in texts if INDEX.fullmatch(key(table.names[i]))}
    names = {
        i: each for i, each in names.items() if not all(length_unit(word) and word.islower() for word in each)
    }
    # A column that only says "Actual" groups nothing.
    telling = [i for i, each in names.items() if not all(map(meaning_of, each))] or list(names)
    return min(telling, key=lambda i: len(names[i]), default=None)


def given_roles(columns: Columns | None) -> Mapping[str, str | int]:
    """The heading or number that the user gives each role: by position, as in "x=2", or as a mapping."""
    if columns is None:
        return {}
    if isinstance(columns, str):
        columns = columns.split(",")
    if not isinstance(columns, Mapping):
        pairs = [re.fullmatch(r"\s*([a-z_]+)\s*=(.*)", str(entry)) for entry in columns]
        bare = [entry for entry, pair in zip(columns, pairs, strict=True) if not pair]
        if bare and len(bare) not in _ORDERS:
            raise InputError(f"`columns` takes x,y or x,y,z or x,y,z,i,j,k, not {len(bare)} entries")
        columns = dict(zip(_ORDERS.get(len(bare), ""), bare, strict=True))
        columns |= {pair[1]: pair[2] for pair in pairs if pair}
    for role in columns:
        if role not in ROLES:
            raise unknown("key of `columns`", role, ROLES)
    return columns


def _by_heading(table: Table, messages: list[Message]) -> dict[str, int] | None:
    """The columns of the coordinates and the normal; None unless the headings name at least two axes."""
    found = measured_columns(table, messages)
    if found is None:
        return None
    axes = [role for role in "xyz" if role in found]
    if "i" in found and ("j" not in found or len(found["i"]) > 1):  # i is also a name for the index
        found["i"] = [column for column in found["i"] if not is_index(table, column)]
    if all(len(found[axis]) > 1 for axis in axes):
        raise two_sets(table, *({axis: found[axis][at] for axis in axes} for at in (0, 1)))
    for role, candidates in found.items():
        if len(candidates) > 1:
            both = " and ".join(str(column + 1) for column in candidates)
            raise InputError(f"columns {both} could each be {role}; {_PICK}")
    roles = {role: candidates[0] for role, candidates in found.items() if candidates}
    if len(axes) == 3:
        return roles
    # With only two axes named, no other column of numbers may be left unexplained.
    named = {key(heading) for heading in FEATURE_HEADINGS + _NAME_HEADINGS + _STYLUS_HEADINGS}
    for column, name in enumerate(map(key, table.names)):
        is_known = name in named or INDEX.fullmatch(name) or _NO_COORDINATE.search(name)
        is_explained = column in roles.values() or is_known or known_reading(table.names[column])
        if table.numeric[column] and not is_explained and not is_index(table, column):
            if name == "height" and axes == ["x", "y"]:
                return roles | {"z": column}
            two = [roles[axis] for axis in axes]
            raise InputError(
                f"column {table.label(column)} may be a third coordinate; "
                f"give `columns` {as_option(table, [*two, column])} if it is, and {as_option(table, two)} if it is not"
            )
    if axes == ["x", "y"]:
        return roles
    # A profile in x and z, or y and z, is laid in the xy plane.
    normal = [axis.translate(_TO_COMPONENT) for axis in axes]
    return {new: roles[old] for new, old in zip("xyij", axes + normal, strict=True) if old in roles}


def _by_position(table: Table, taken: set[int]) -> dict[str, int]:
    """The columns of the coordinates and the normal, from the order of those that are not `taken`."""
    numeric = _possible_coordinates(table, taken)
    may_be_cut_at_decimals = table.separator == "," and all(_is_whole(table, i) for i in numeric)
    padded = [i for i in numeric[1:] if any(re.fullmatch(r"0\d+", cell) for cell in table.sample(i))]
    if padded and may_be_cut_at_decimals:
        raise InputError(
            f"column {padded[0] + 1} looks like the digits after a decimal comma{DECIMAL_COMMA_HINT}"
        )
    said = {meaning_of(table.names[i]): i for i in numeric}
    if "nominal" in said and "actual" in said and "vs" not in map(key, table.names):
        cause = (
            f"column {table.label(said['nominal'])} holds nominals, and no headings name the axes; {_PICK}"
        )
        raise InputError(cause, code=MAY_BE_NOMINAL)
    if len(numeric) < 2:
        raise InputError("points need two or three columns of numbers, but there is one at most")
    _refuse_side_table(table, numeric)
    if len(numeric) == 2:
        refuse_unnamed_turn(table, *numeric)
    has_normals = len(numeric) in (6, 7) and are_normals(table, numeric[3:6])
    if len(numeric) in (2, 3) or (has_normals and (len(numeric) == 6 or may_be_radius(table, numeric[6]))):
        return dict(zip(_NUMERIC_ROLES, numeric, strict=False))
    if may_be_cut_at_decimals:
        raise InputError(
            f"cannot tell the coordinates among {len(numeric)} whole numbers; {_PICK}{DECIMAL_COMMA_HINT}"
        )
    raise _too_many(table, numeric)


def _refuse_side_table(table: Table, numeric: list[int]) -> None:
    """Refuse numbers that only some rows have, since without headings they may be the coordinates."""
    for column in (i for i, kind in enumerate(table.kinds) if kind == "e" and i > numeric[-1]):
        row = next((at for at, cell in enumerate(table.texts(column)) if is_number(cell)), None)
        if row is not None:
            raise table.error(row, f"column {table.label(column)} has a number that most rows lack; {_PICK}")


def _too_many(table: Table, numeric: list[int]) -> InputError:
    """The error for more columns than a point has, with what they most likely are."""
    points = [i for i in numeric[:1] if not is_index(table, i)] + numeric[1:]
    for size in (3, 2):
        side_by_side = (points[:size], points[size : 2 * size])
        interleaved = (points[: 2 * size : 2], points[1 : 2 * size : 2])
        for both in (side_by_side, interleaved) if 2 * size <= len(points) < _FEWEST_IN_MATRIX + 2 else ():
            one, other = (dict(zip("xyz", columns, strict=False)) for columns in both)
            if are_near(table, one, other) and not _is_matrix(table, points):
                return two_sets(table, one, other)
    if len(points) >= _FEWEST_IN_MATRIX or _is_matrix(table, points):
        return InputError(
            f"it has {len(numeric)} columns of numbers. If it is a matrix of heights, state its pitch and unit in "
            f"two lines above it in a text file, as in '# Pitch: 2.5 um' and '# Units: um'. If it lists points, {_PICK}"
        )
    labels = listed([table.label(i) for i in numeric], _MOST_LISTED)
    advice = _PICK
    if may_be_radius(table, numeric[-1]):
        advice += (
            f"; if column {numeric[-1] + 1} is the radius of ball centres, add probe_radius={numeric[-1] + 1}"
        )
    return InputError(f"cannot tell the coordinates among the columns {labels}; {advice}")


def _is_matrix(table: Table, columns: list[int]) -> bool:
    """Whether all columns hold the same quantity: each is about as close to the next as its rows are to theirs."""
    values = np.transpose([table.numbers(column, holes=True) for column in columns[:_MOST_LISTED]])
    across, down = (np.abs(np.diff(values, axis=axis)) for axis in (1, 0))
    if len(values) < 2 or not np.isfinite(values).all():
        return False
    return bool(
        np.median(across, axis=0).max() <= 3 * np.median(down)
        and np.median(across, axis=0).min() >= np.median(down) / 10
    )


def _possible_coordinates(table: Table, taken: set[int]) -> list[int]:
    """The columns of numbers that are neither `taken`, nor names, nor the points' running number."""
    excluded = {*taken, table.find(*FEATURE_HEADINGS), table.find(*_STYLUS_HEADINGS)}
    numeric = [i for i, is_numeric in enumerate(table.numeric) if is_numeric and i not in excluded]
    numeric = [i for i in numeric if not _is_headed_as_index(table, i)]
    for column, kind in enumerate(table.kinds):
        if kind == "t" and all(map(_NUMBER_WITH_SUFFIX.fullmatch, table.sample(column))):
            table.numbers(column)  # raises the error: these are damaged coordinates, not names
    refuse_polar(table, numeric)
    if len(numeric) > 2 and not table.counted and is_index(table, numeric[0]):
        if len(numeric) in (4, 7, 8):  # a running number, and then a point, perhaps with normal and radius
            return numeric[1:]
        if len(numeric) == 3 and len(table) > 2 and not any(_is_whole(table, i) for i in numeric[1:]):
            x, y, z = (i + 1 for i in numeric)
            raise InputError(f"column {x} may be a point number or x; give `columns` {y},{z} or {x},{y},{z}")
    return numeric


def _is_headed_as_index(table: Table, column: int) -> bool:
    name = key(table.names[column])
    is_northing = name == "n" and not _is_whole(table, column)
    return bool(name and INDEX.fullmatch(name)) and not is_northing


def _is_whole(table: Table, column: int) -> bool:
    return all(cell.lstrip("+-").isdigit() for cell in table.sample(column))


def is_index(table: Table, column: int) -> bool:
    """Whether the column is a running number: at least two thirds of its steps count up by one.

    It may skip numbers, or start again for each feature.
    """
    if not _is_whole(table, column):
        return False
    values = table.numbers(column)
    return bool(values.min() >= 0 and 3 * np.sum(np.diff(values) == 1) >= 2 * (len(values) - 1))
