"""Which column of a table is x, y, z, the normal, the feature and the stylus."""

import re
from collections.abc import Mapping

import numpy as np

from probecast.errors import InputError, unknown
from probecast.formats.format import Columns
from probecast.formats.points.polar import POLAR_ROLES, polar_hint, refuse_unnamed_turn
from probecast.formats.table import Table
from probecast.formats.table.cells import key
from probecast.formats.table.dialect import DECIMAL_COMMA_HINT

_NUMERIC_ROLES = ("x", "y", "z", "i", "j", "k")
ROLES = (*_NUMERIC_ROLES, *POLAR_ROLES, "feature", "stylus")
NORMAL_LENGTH_TOLERANCE = 0.02  # a normal that was rounded to two decimals is within this of unit length
_MOST_LISTED = 12  # columns in an error
FEATURE_HEADINGS = ("feature", "feature name", "feature id", "element", "element name", "merkmal")
_NAME_HEADINGS = ("name", "label", "group")
_STYLUS_HEADINGS = ("stylus", "tip", "probe", "stylus name", "stylus id", "tip name", "tip id", "taster")
_ORDERS = {2: "xy", 3: "xyz", 4: "xyij", 6: "xyzijk"}  # the roles of so many columns
# Words that a heading such as "Measured X coordinate" has beside its axis.
_FILLER = re.compile(
    r"coordinates?|coords?|koordinate|position|pos|points?|measured|meas|actual|act|values?|axis|ist|wert|^p|\d+$"
)
_NORMAL = re.compile(r"(?:n|normal|norm|vector|vec)([xyzijk])|([xyzijk])(?:n|normal|vector)")
_TO_COMPONENT = str.maketrans("xyz", "ijk")
_INDEX = re.compile(r"(?:point|pt|hit|row)?(?:|#|n|no|nr|num|number|id|idx|index)|punkt|unnamed0")
# Headings of numbers that are known not to be coordinates.
_NO_COORDINATE = re.compile(
    r"time|date|temp|dev|err|resid|nom|tol|weight|quality|intensity|flag|radius|diam|note"
)
_ANGLE = re.compile(r"angle|theta|phi|winkel|deg|degrees|rad|°|θ|φ")
_RADIUS = re.compile(r"r|rho|radius")
_NUMBER_WITH_SUFFIX = re.compile(r"[-+]?\d*[.,]\d+\D{1,9}")
_PICK = "pick the coordinates with `columns`, by heading or by number, as in"


def find_roles(table: Table, columns: Columns | None) -> dict[str, int]:
    """The column of each role that the table has."""
    roles = {} if columns is None else _chosen(table, columns)
    if not roles.keys() & {*"xyz", *POLAR_ROLES}:
        roles = (_by_heading(table) or _by_position(table, set(roles.values()))) | roles
    for role, headings in (("feature", FEATURE_HEADINGS + _NAME_HEADINGS), ("stylus", _STYLUS_HEADINGS)):
        found = None if role in roles else table.find(*headings)
        if found is not None and found not in roles.values():
            roles[role] = found
    if "feature" not in roles:
        texts = [i for i, kind in enumerate(table.kinds) if kind == "t" and i not in roles.values()]
        texts = [i for i in texts if _INDEX.fullmatch(key(table.names[i]))]
        if texts:  # the column with the fewest different names is the one that groups the points
            roles["feature"] = min(texts, key=lambda i: len(set(table.sample(i))))
    coordinates = roles.keys() - {"feature", "stylus"}
    if coordinates & set(POLAR_ROLES):
        if coordinates not in ({"angle", "radius"}, {"angle", "deviation"}):
            raise InputError("polar `columns` are the angle, and either the radius or the deviation")
    elif not {"x", "y"} <= roles.keys():
        raise InputError("`columns` must give both x and y")
    normal = "".join(role for role in "ijk" if role in roles)
    if normal not in ("", "ijk", "ijk" if "z" in roles else "ij"):
        raise InputError(f"the normal needs i, j and k, but has only {', '.join(normal)}; {_PICK} x,y,z")
    if len(set(roles.values())) < len(roles):
        raise InputError("`columns` uses one column twice")
    return roles


def _chosen(table: Table, columns: Columns) -> dict[str, int]:
    """The roles that the user gives: by position, as entries such as "x=2", or as a mapping."""
    if isinstance(columns, str):
        columns = columns.split(",")
    if not isinstance(columns, Mapping):
        pairs = [re.fullmatch(r"\s*([a-z]+)\s*=(.*)", str(entry)) for entry in columns]
        bare = [entry for entry, pair in zip(columns, pairs, strict=True) if not pair]
        if bare and len(bare) not in _ORDERS:
            raise InputError(f"`columns` takes x,y or x,y,z or x,y,z,i,j,k, not {len(bare)} entries")
        columns = dict(zip(_ORDERS.get(len(bare), ""), bare, strict=True))
        columns |= {pair[1]: pair[2] for pair in pairs if pair}
    for role in columns:
        if role not in ROLES:
            raise unknown("key of `columns`", role, ROLES)
    return {role: table.column(wanted) for role, wanted in columns.items()}


def _role(name: str) -> str | None:
    """The coordinate or the normal's component that a heading names, such as "i" for "Normal X"."""
    bare = _FILLER.sub("", key(name))
    if found := _NORMAL.fullmatch(bare):
        return (found[1] or found[2]).translate(_TO_COMPONENT)
    return bare if bare in _NUMERIC_ROLES else None


def _by_heading(table: Table) -> dict[str, int] | None:
    """The columns of the coordinates and the normal; None unless the headings name at least two axes."""
    found: dict[str, list[int]] = {}
    for column, name in enumerate(table.names):
        if role := _role(name):
            found.setdefault(role, []).append(column)
    axes = [role for role in "xyz" if role in found]
    if len(axes) < 2:
        return None
    if "i" in found and ("j" not in found or len(found["i"]) > 1):  # i is also a name for the index
        found["i"] = [column for column in found["i"] if not _is_index(table, column)]
    for role, candidates in found.items():
        if len(candidates) > 1:
            both = " and ".join(str(column + 1) for column in candidates)
            raise InputError(f"columns {both} could each be {role}; {_PICK} 1,2,3")
    roles = {role: candidates[0] for role, candidates in found.items() if candidates}
    if len(axes) == 3:
        return roles
    # With only two axes named, no other column of numbers may be left unexplained.
    named = {key(heading) for heading in FEATURE_HEADINGS + _NAME_HEADINGS + _STYLUS_HEADINGS}
    for column, name in enumerate(map(key, table.names)):
        known = (
            column in roles.values() or name in named or _INDEX.fullmatch(name) or _NO_COORDINATE.search(name)
        )
        if table.numeric[column] and not known and not _is_index(table, column):
            if name == "height" and axes == ["x", "y"]:
                return roles | {"z": column}
            raise InputError(f"column {table.label(column)} may be a third coordinate; {_PICK} 1,2 or 1,2,3")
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
    tagged = {table.sample(i - 1)[0].strip("=:").lower(): i for i in numeric if i}  # rows such as X 1.5 Y 2.5
    if tagged.keys() >= {"x", "y"}:
        return {role: column for role, column in tagged.items() if role in _NUMERIC_ROLES}
    if len(numeric) < 2:
        raise InputError("points need two or three columns of numbers, but there is one at most")
    if len(numeric) == 2:
        refuse_unnamed_turn(table, *numeric)
    if len(numeric) in (2, 3) or (len(numeric) == 6 and _are_normals(table, numeric[3:])):
        return dict(zip(_NUMERIC_ROLES, numeric, strict=False))
    listed = ", ".join(map(table.label, numeric[:_MOST_LISTED]))
    hint = DECIMAL_COMMA_HINT if may_be_cut_at_decimals else ""
    raise InputError(f"cannot tell the coordinates among the columns {listed}; {_PICK} 1,2,3{hint}")


def _possible_coordinates(table: Table, taken: set[int]) -> list[int]:
    """The columns of numbers that are neither `taken`, nor names, nor the points' running number."""
    excluded = {*taken, table.find(*FEATURE_HEADINGS), table.find(*_STYLUS_HEADINGS)}
    numeric = [i for i, is_numeric in enumerate(table.numeric) if is_numeric and i not in excluded]
    numeric = [i for i in numeric if not (table.names[i] and _INDEX.fullmatch(key(table.names[i])))]
    for column, kind in enumerate(table.kinds):
        if kind == "t" and all(map(_NUMBER_WITH_SUFFIX.fullmatch, table.sample(column))):
            table.numbers(column)  # raises the error: these are damaged coordinates, not names
    _refuse_polar(table, numeric)
    if len(numeric) > 2 and not table.counted and _is_index(table, numeric[0]):
        if len(numeric) in (4, 7):  # a running number, and then a point with or without its normal
            return numeric[1:]
        if len(numeric) == 3 and len(table) > 2 and not any(_is_whole(table, i) for i in numeric[1:]):
            x, y, z = (i + 1 for i in numeric)
            raise InputError(f"column {x} may be a point number or x; {_PICK} {y},{z} or {x},{y},{z}")
    return numeric


def _refuse_polar(table: Table, numeric: list[int]) -> None:
    """Refuse columns whose headings or units are polar, since only the user knows radii from deviations."""
    angles = [
        i for i in numeric if _ANGLE.fullmatch(key(table.names[i])) or _ANGLE.fullmatch(table.unit(i) or "")
    ]
    radii = [i for i in numeric if _RADIUS.fullmatch(key(table.names[i]))]
    if not angles and not radii:
        return
    advice = "give Cartesian coordinates x and y"
    if len(numeric) == 2:
        is_angle_first = numeric[0] in angles or numeric[1] in radii
        advice = polar_hint(*(numeric if is_angle_first else numeric[::-1]))
    elif angles:
        advice += ", or name the polar ones with `columns`, as in angle=1,radius=2"
    raise InputError(f"column {table.label((angles + radii)[0])} looks polar; {advice}")


def _is_whole(table: Table, column: int) -> bool:
    return all(cell.lstrip("+-").isdigit() for cell in table.sample(column))


def _is_index(table: Table, column: int) -> bool:
    """Whether the column is a running number: at least two thirds of its steps count up by one.

    It may skip numbers, or start again for each feature.
    """
    if not _is_whole(table, column):
        return False
    values = table.numbers(column)
    return bool(values.min() >= 0 and 3 * np.sum(np.diff(values) == 1) >= 2 * (len(values) - 1))


def _are_normals(table: Table, columns: list[int]) -> bool:
    lengths = np.linalg.norm([table.numbers(column) for column in columns], axis=0)
    return bool(abs(np.median(lengths) - 1) < NORMAL_LENGTH_TOLERANCE)
