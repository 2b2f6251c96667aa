"""From one table to points in millimetres."""

import re
import unicodedata
from itertools import accumulate

import numpy as np

from probecast.arrays import Floats, Integers, Mask
from probecast.errors import InputError
from probecast.files import is_from_table
from probecast.formats.format import Columns, ReadOptions
from probecast.formats.markers import are_markers
from probecast.formats.points import passed_over
from probecast.formats.points.ball_centres import find_balls
from probecast.formats.points.exports import is_filtered_profile, recognise
from probecast.formats.points.headings import MAY_BE_NOMINAL, NORMAL_LENGTH_TOLERANCE, known_reading
from probecast.formats.points.point_list import PointList
from probecast.formats.points.polar import polar_points
from probecast.formats.points.resolution import column_step
from probecast.formats.points.roles import FEATURE_HEADINGS, ROLES, find_roles
from probecast.formats.points.units import find_units
from probecast.formats.table import Table
from probecast.formats.table.dialect import split
from probecast.formats.table.qualifiers import meaning_of
from probecast.messages import Message, listed, warning
from probecast.shown_units import is_inch

_SHORTEST_NORMAL = 1e-9  # a shorter one has no direction
_BEYOND_FLOAT32, _LARGEST_FLOAT = 3.5e38, 1e308
_FEWEST_BESIDE_MARKERS = 3  # points; fewer do not show what is far outside the data


def points_of(table: Table, options: ReadOptions) -> tuple[PointList, Integers]:
    """The table's points, and the line of each."""
    table, columns = recognise(table, options.columns)
    table, warnings = table.widened(), list[Message]()
    roles = _roles(table, columns, warnings)
    axes = {role: roles[role] for role in (*"xy", "radius", "deviation", "z") if role in roles}
    table = _without_empty_end(table, list(axes.values()), warnings)
    passed_over.check_states(table, roles.values())
    table = passed_over.with_column_remarks(table, roles.values())
    table, values = _values(table, roles, axes, warnings, options)
    units = find_units(table, axes, options)
    points, steps = np.zeros((len(table), 3)), []
    for at, (role, column) in enumerate(axes.items()):
        points[:, 2 if role == "z" else at] = values[at] * units.scales[at]
        step = column_step(table.sample(column), values[at][np.isfinite(values[at])])
        steps.append(step * float(np.max(units.scales[at])))
    if "angle" in roles:
        points[:, :2] = polar_points(
            table, roles["angle"], points[:, 0], warnings, are_deviations="deviation" in roles
        )
        steps.insert(0, steps[0])
    balls = find_balls(table, roles, units.scales[0], is_by_user=columns is not None)
    normals = _normals(table, [roles[role] for role in "ijk" if role in roles], warnings)
    features, labels = _features(table, roles.get("feature"))
    styli = _names(table, roles["stylus"], "stylus") if "stylus" in roles else None

    used = {*roles.values(), *units.columns, *(() if balls.column is None else (balls.column,))}
    unused, of_unused = passed_over.unused_columns(table, used, is_by_user=columns is not None)
    # Two rows at one place are no nominal and actual if their features or their styli differ.
    if all(names[::2] == names[1::2] for names in (features, styli) if names):
        warnings += passed_over.paired_rows(table, points, used)
    warnings += [*balls.messages, *units.messages, *of_unused, *passed_over.telling_remarks(table.remarks)]
    if columns is None:
        warnings += passed_over.nominal_title(table.remarks, (*table.messages, *warnings))
    warnings += _lookalikes(features or ()) + _lookalikes(styli or ()) + _numbered_columns(table)
    named = ", ".join(f"{role} = {table.label(roles[role])}" for role in ROLES if role in roles)
    found = PointList(
        points=points,
        normals=normals,
        planar="z" not in roles,
        form_only="deviation" in roles,
        filtered=is_filtered_profile(table, axes.values()),
        in_inches=any(is_inch(float(np.max(scale))) for scale in units.scales),
        units_assumed=units.is_assumed,
        features=features,
        styli=styli,
        labels=labels,
        radii=balls.radii,
        unsettled=np.ones(len(table), dtype=bool) if balls.is_unsettled else None,
        beside_deviations=columns is None
        and _are_plain(table, roles)
        and passed_over.has_deviations(table, used),
        steps=tuple(steps),
        notes=(*table.notes, f"columns: {named}", *unused, units.note),
        messages=(*table.messages, *(message.about(file=table.path) for message in warnings)),
        source=str(table.path),
    )
    return found, table.lines


def _roles(table: Table, columns: Columns | None, warnings: list[Message]) -> dict[str, int]:
    """Each role's column. A DataFrame of numbers whose headings say too little is read as an array is."""
    try:
        return find_roles(table, columns, warnings)
    except InputError as error:
        is_like_array = all(table.numeric) and len(table.kinds) in (2, 3, 6)
        if (
            columns is not None
            or error.code == MAY_BE_NOMINAL
            or not (is_from_table(table.path) and is_like_array)
        ):
            raise
    text = "its headings do not say which columns are the coordinates, so they are taken in their order"
    warnings.append(warning("columns-by-position", text))
    return find_roles(table, range(1, len(table.kinds) + 1), warnings)


def _are_plain(table: Table, roles: dict[str, int]) -> bool:
    """Whether the coordinates are headed by nothing but their axes, and no nominals stand beside them."""
    meanings = [found[1] for name in table.names if (found := known_reading(name)) and found[0] == "x"]
    return "x" in roles and set(meanings) <= {"plain", "deviation"}


def _without_empty_end(table: Table, columns: list[int], warnings: list[Message]) -> Table:
    """The table without its last rows, if these have no coordinates and belong to a longer table at its side."""
    last = split(table.rows[-1], table.separator)
    if any(last[column] for column in columns if column < len(last)):
        return table
    is_point = np.any([[bool(cell) for cell in table.texts(column)] for column in columns], axis=0)
    count = len(table) - int(is_point[::-1].argmax())
    if len(table) - count < 2:  # one such row is rather a point that is missing
        return table
    text = f"the rows from line {table.lines[count]} on have no coordinates, and are skipped"
    warnings.append(warning("line-skipped", text))
    return table.only(np.arange(len(table)) < count)


def _values(
    table: Table, roles: dict[str, int], axes: dict[str, int], warnings: list[Message], options: ReadOptions
) -> tuple[Table, list[Floats]]:
    """The table without the rows that a marker shows as missing, and the numbers of its coordinates.

    In a scan, a row stays if only its z is missing, which is then NaN.
    """
    holes = options.holes
    values = [
        table.numbers(column, holes=holes and role == "z", markers=True) for role, column in axes.items()
    ]
    marked = [are_markers(each) & ~_are_damaged(each) for each in values]
    if np.any(marked):
        scales = [float(np.max(scale)) for scale in find_units(table, axes, options).scales]
        features = table.texts(roles["feature"]) if "feature" in roles else None
        marked = _far_outside(marked, values, scales, features)
    missing = np.any(marked, axis=0)
    if missing.any():
        markers = {
            f"{value:.10g}"
            for each, mask in zip(values, marked, strict=True)
            for value in np.unique(each[mask])
        }
        text = (
            f"left out the points in which {listed(sorted(markers), 3)} marks a missing value: "
            f"line {listed([str(line) for line in table.lines[missing]])}"
        )
        warnings.append(warning("points-missing", text))
        if holes and "z" in axes:
            values[-1][marked[-1]] = np.nan
            missing = np.any(marked[:-1], axis=0)
        table, values = table.only(~missing), [each[~missing] for each in values]
    for column, each in zip(axes.values(), values, strict=True):
        table.check_size(column, each)
    return table, values


def _far_outside(
    suspects: list[Mask], values: list[Floats], scales: list[float], features: list[str] | None
) -> list[Mask]:
    """Those of the suspected markers that also lie far outside the points' extent along all axes."""
    whole = ~np.any(suspects, axis=0)
    if whole.sum() < _FEWEST_BESIDE_MARKERS:
        return [np.zeros_like(whole) for _ in values]
    rest = [each[whole & np.isfinite(each)] * scale for each, scale in zip(values, scales, strict=True)]
    extent = max(float(np.ptp(each)) for each in rest if each.size)
    marked = [
        suspect & are_markers(each, extent / scale)
        for suspect, each, scale in zip(suspects, values, scales, strict=True)
    ]
    if features is None or len(set(features)) == len(features):
        return marked
    # A feature that lies far off as a whole is another place of the part.
    is_with_others = np.isin(features, np.array(features)[whole])
    return [each & is_with_others for each in marked]


def _are_damaged(values: Floats) -> Mask:
    """Which values are too large for float32, and yet are not the largest float, so that no program means them."""
    damaged: Mask = (np.abs(values) > _BEYOND_FLOAT32) & (np.abs(values) < _LARGEST_FLOAT)
    return damaged


def _numbered_columns(table: Table) -> list[Message]:
    if any(table.headings) or table.rows[0].replace(table.separator, "").strip() not in ("01", "012"):
        return []
    text = f"line {table.lines[0]} is read as a point; if it numbers the columns, remove it"
    return [warning("first-row-ambiguous", text)]


def _normals(table: Table, columns: list[int], warnings: list[Message]) -> Floats | None:
    """The unit normals in these columns, if there are any. It appends to `warnings`."""
    if not columns:
        return None
    normals = np.zeros((len(table), 3))
    normals[:, : len(columns)] = np.transpose([table.numbers(column) for column in columns])
    lengths = np.linalg.norm(normals, axis=1)
    if not lengths.any():
        warnings.append(warning("normals-zero", "the normals are all zero, and are left out"))
        return None
    if lengths.min() < _SHORTEST_NORMAL:
        raise table.error(int(lengths.argmin()), "the normal has no length")
    worst = int(np.abs(lengths - 1).argmax())
    if abs(lengths[worst] - 1) > NORMAL_LENGTH_TOLERANCE:
        warnings.append(
            warning(
                "normals-scaled",
                f"line {table.lines[worst]}: the normal has length {lengths[worst]:.3g}; scaled to 1",
            )
        )
    scaled: Floats = normals / lengths[:, None]
    return scaled


def _features(table: Table, column: int | None) -> tuple[tuple[str, ...] | None, tuple[str, ...] | None]:
    """Each point's feature and each point's label, of which the column of names gives at most one."""
    if column is None:
        return None, None
    names = _names(table, column, "feature")
    if names and column != table.find(*FEATURE_HEADINGS):
        distinct = set(names)
        if len(distinct) == len(names) or (len(distinct) == 1 and meaning_of(names[0])):  # as in "Actual"
            return None, names
    return names, None


def _names(table: Table, column: int, kind: str) -> tuple[str, ...] | None:
    names = tuple(table.texts(column))
    if not any(names):
        return None
    if names[0] and names.count("") > len(names) / 2:  # each name stands in its first row, as in merged cells
        names = tuple(accumulate(names, lambda above, own: own or above))
    if not all(names):
        cause = f"column {table.label(column)}: the {kind}'s name is missing; repeat it on every row"
        raise table.error(names.index(""), cause)
    return names


def _lookalikes(names: tuple[str, ...]) -> list[Message]:
    """A warning if two names differ only by a typing slip, which would take a point from its feature."""
    seen: dict[str, str] = {}
    for name in dict.fromkeys(names):
        plain = re.sub(r"[\s\0\u200b]|\.$", "", unicodedata.normalize("NFKC", name).casefold())
        if seen.setdefault(plain, name) != name:
            return [
                warning(
                    "names-alike",
                    f"{seen[plain]!r} and {name!r} are taken as two names; if they are one, spell them alike",
                )
            ]
    return []
