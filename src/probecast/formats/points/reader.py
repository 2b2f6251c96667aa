"""From a table to points in millimetres."""

import re
import unicodedata

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError, item, located
from probecast.files import File, is_from_table
from probecast.formats.format import Columns, Format, ReadOptions
from probecast.formats.points.ball_centres import ball_radii
from probecast.formats.points.exports import is_filtered_profile, recognise
from probecast.formats.points.point_list import PointList
from probecast.formats.points.polar import polar_points
from probecast.formats.points.resolution import column_step
from probecast.formats.points.roles import FEATURE_HEADINGS, NORMAL_LENGTH_TOLERANCE, ROLES, find_roles
from probecast.formats.table import Table
from probecast.formats.table.lines import read_lines
from probecast.formats.table.reader import separator_of, table_of
from probecast.formats.table.cells import length_unit
from probecast.messages import Message, warning
from probecast.units import factor

_SHORTEST_NORMAL = 1e-9  # a shorter one has no direction
_ASSUMED = "assumed; the file states none"
_UNIT_HINT = re.compile(r"(?i)\bunits\b|\binch(?:es)?\b|\bin (?:[cnuµμ]?m|microns|met(?:er|re)s)\b")


def read_point_table(file: File, options: ReadOptions) -> PointList:
    """The points of a text file or a workbook."""
    lines = read_lines(file, sheet=options.sheet, large=True)
    with located(file):
        table = table_of(lines, separator_of(lines, 2)).widened()
        table, columns = recognise(table, options.columns)
        roles, role_warnings = _roles(table, columns)
        axes = [roles[role] for role in (*"xyz", "radius", "deviation") if role in roles]
        units, units_origin = _units(table, axes, options.units, options.default_units)
        points, steps = np.zeros((len(table), 3)), []
        for axis, (column, unit) in enumerate(zip(axes, units, strict=True)):
            values = table.numbers(column, holes=options.holes and axis == 2)
            points[:, axis] = values * factor(unit)
            steps.append(column_step(table.sample(column), values[np.isfinite(values)]) * factor(unit))
        if "angle" in roles:
            points[:] = polar_points(table, roles["angle"], points[:, 0], are_deviations="deviation" in roles)
            steps *= 2
        radii, warnings = ball_radii(table, units[0])
        normals = _normals(table, [roles[role] for role in "ijk" if role in roles], warnings)
        features, labels = _features(table, roles.get("feature"))
        styli = _names(table, roles["stylus"], "stylus") if "stylus" in roles else None
    if units_origin == _ASSUMED and (hint := next(filter(_UNIT_HINT.search, table.remarks), None)):
        warnings.append(
            warning(
                "units-remark-ignored", f"read in {units[0]}, though a remark says {hint!r:.60}; set `units`"
            )
        )
    if "deviation" in roles and units_origin == _ASSUMED:
        text = f"the deviations state no unit, and are read in {units[0]}; if they are in µm, set `units`"
        warnings.append(warning("units-assumed", text))
    warnings += _lookalikes(features or ()) + _lookalikes(styli or ())
    if not any(table.headings) and table.rows[0].replace(table.separator, "").strip() in ("01", "012"):
        warnings.append(
            warning(
                "first-row-ambiguous",
                f"line {table.lines[0]} is read as a point; if it numbers the columns, remove it",
            )
        )
    used = ", ".join(f"{role} = {table.label(roles[role])}" for role in ROLES if role in roles)
    return PointList(
        points=points,
        normals=normals,
        planar="z" not in roles,
        form_only="deviation" in roles,
        filtered=is_filtered_profile(table, axes),
        units_assumed=units_origin == _ASSUMED,
        features=features,
        styli=styli,
        labels=labels,
        radii=radii,
        steps=tuple(steps),
        notes=(
            *table.notes,
            f"columns: {used}",
            f"units: {', '.join(dict.fromkeys(units))} ({units_origin})",
        ),
        messages=(
            *table.messages,
            *(message.about(file=table.path) for message in (*role_warnings, *warnings)),
        ),
        source=str(table.path),
    )


def _roles(table: Table, columns: Columns | None) -> tuple[dict[str, int], list[Message]]:
    """Each role's column. A DataFrame of numbers whose headings say too little is read as an array is."""
    try:
        return find_roles(table, columns), []
    except InputError:
        is_like_array = all(table.numeric) and len(table.kinds) in (2, 3, 6)
        if columns is not None or not (is_from_table(table.path) and is_like_array):
            raise
    text = "its headings do not say which columns are the coordinates, so they are taken in their order"
    return find_roles(table, range(1, len(table.kinds) + 1)), [warning("columns-by-position", text)]


def _units(table: Table, axes: list[int], units: str | None, default: str) -> tuple[list[str], str]:
    """Each axis's unit, and where it comes from."""
    fallback = units or default
    factor(fallback)  # raises the error for an unknown unit
    stated = []
    for column in axes:
        unit = table.unit(column)
        if unit and not length_unit(unit):
            with located(item(f"column {table.label(column)}")):
                factor(unit)  # raises the error for a unit that is no length
        stated.append(unit or table.stated_unit)
    known = list(dict.fromkeys(filter(None, stated)))
    if not known:
        return [fallback] * len(axes), "as asked" if units else _ASSUMED
    agrees = factor(fallback) in map(factor, known)
    if None in stated and not units and not agrees:
        raise InputError(
            f"only some coordinates state a unit ({', '.join(known)}); "
            "put one in every heading, or give the others' with `units`"
        )
    if None not in stated and units and not agrees:
        raise InputError(
            f"the file states its unit as {', '.join(known)}, but `units` says {units}; drop `units`"
        )
    return [unit or fallback for unit in stated], "stated in the file"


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
    if names and len(set(names)) == len(names) and column != table.find(*FEATURE_HEADINGS):
        return None, names
    return names, None


def _names(table: Table, column: int, kind: str) -> tuple[str, ...] | None:
    names = tuple(table.texts(column))
    if not any(names):
        return None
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


POINT_TABLE = Format(
    name="table",
    holds="points",
    suffixes=(".csv", ".tsv", ".txt", ".xyz", ".xlsx", ".ds", ".dat"),
    matches=lambda _: False,  # it is what remains
    read=read_point_table,
    signed=False,
)
