"""Whether a file says that its points are the centres of the stylus ball, and of what radius."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.formats.points.ball_remarks import BALL, DIAMETER, RADIUS, radii_in, state_in
from probecast.formats.table import Table
from probecast.formats.table.cells import is_number, key
from probecast.messages import Message, warning
from probecast.shown_units import length_text
from probecast.units import factor

# The codes of the warnings that a given `probe_radius` answers.
ASKING_FOR_RADIUS = ("ball-radius-missing", "ball-centres-unstated", "ball-centres-assumed")
LARGEST_BALL = 15.0  # the radius in mm; a larger number in a column without a heading is something else

_SMALLEST_BALL = (
    0.005  # mm; a remark's size without a unit that gives less is in another unit than the points
)
_SIZE_HEADING = re.compile(
    rf"(?:eff(?:ective)?)?{BALL}(?:eff(?:ective)?)?(?P<after>{RADIUS}|{DIAMETER})"
    rf"|(?P<before>{RADIUS}|{DIAMETER})(?:ofthe|of)?{BALL}"
)


@dataclass(frozen=True)
class Balls:
    radii: Floats | None = None  # None unless the points are to be compensated
    is_unsettled: bool = False  # whether they are likely ball centres, and yet stay as they are
    column: int | None = None  # that gives the size
    messages: tuple[Message, ...] = ()


def may_be_radius(table: Table, column: int) -> bool:
    """Whether a column of numbers could be a ball's radius: it is small, above zero, and seldom changes."""
    if not all(map(is_number, table.sample(column))):
        return False
    values = table.numbers(column, holes=True)
    is_small = bool(((values > 0) & (values <= LARGEST_BALL)).all())
    return is_small and len(values) > 2 and int(np.count_nonzero(np.diff(values))) <= len(values) // 3 - 1


def find_balls(table: Table, roles: Mapping[str, int], scale: Floats | float, *, is_by_user: bool) -> Balls:
    """The points' balls. `scale` takes a length without a unit to mm, and `is_by_user` says who chose the roles.

    A file that gives only the size, or only says "ball centres", draws a warning.
    """
    if "probe_radius" in roles:
        column = roles["probe_radius"]
        return Balls(_sizes(table, column, scale), column=column)
    state = state_in((*table.remarks, *(table.headings[roles[axis]] for axis in "xy" if axis in roles)))
    named = _size_column(table)
    if state == "compensated":
        return Balls(column=named)
    found = _unnamed_radius(table, roles) if named is None else named
    radii = _stated_radii(table, scale) if found is None else _sizes(table, found, scale)
    if found is not None and named is None and (stated := _stated_radii(table, scale)) is not None:
        radii, found = stated, None
    if radii is None:
        return Balls(is_unsettled=True, messages=(radius_missing(),)) if state else Balls()
    if not radii.any() or state == "centres":
        return Balls(radii if radii.any() else None, column=found)
    return _unstated(table, roles, radii, found, is_named=named is not None, is_by_user=is_by_user)


def radius_missing() -> Message:
    return warning(
        "ball-radius-missing",
        "the file says that the points are ball centres, but gives no usable radius; set `probe_radius`",
    )


def _unstated(
    table: Table,
    roles: Mapping[str, int],
    radii: Floats,
    column: int | None,
    *,
    is_named: bool,
    is_by_user: bool,
) -> Balls:
    """The balls of a file that gives a radius, and does not say whether its points are compensated."""
    follows_normal = column is not None and column == roles.get("k", -2) + 1
    if column is not None and follows_normal and not table.headings[column] and not is_by_user:
        text = (
            f"rows of x, y, z, i, j, k and r are read as centres of a ball of radius {length_text(radii[0], '.6g')}; "
            "if the points are on the surface, set `probe_radius` to 0"
        )
        return Balls(radii, column=column, messages=(warning("ball-centres-assumed", text),))
    source = (
        "the file gives"
        if column is None
        else f"column {table.label(column)} {'gives' if is_named else 'may give'}"
    )
    text = (
        f"{source} a ball radius of {length_text(radii[0], '.6g')}, "
        "but the file does not say that the points are ball centres; "
        "set `probe_radius` to that if they are, and to 0 if they are not"
    )
    # A remark often just describes the stylus, but a radius for each point is there to be used.
    is_unsettled = column is not None and (is_named or (follows_normal and len(table.names[column]) < 2))
    return Balls(is_unsettled=is_unsettled, column=column, messages=(warning("ball-centres-unstated", text),))


def _size_column(table: Table) -> int | None:
    """The column whose heading names the ball's size. A radius goes before a diameter."""
    sizes = [i for i, name in enumerate(table.names) if _SIZE_HEADING.fullmatch(key(name))]
    return min(sizes, key=lambda i: _is_diameter(table.names[i]), default=None)


def _is_diameter(heading: str) -> bool:
    found = _SIZE_HEADING.fullmatch(key(heading))
    return bool(found and re.fullmatch(DIAMETER, found["after"] or found["before"]))


def _unnamed_radius(table: Table, roles: Mapping[str, int]) -> int | None:
    """A column that is headed R, or has no heading and follows the point, and whose values could be radii."""
    if "angle" in roles:  # R is then the part's own
        return None
    last = max(column for role, column in roles.items() if role not in ("feature", "stylus"))
    for column, name in enumerate(table.names):
        is_candidate = re.fullmatch(rf"{RADIUS}|pr", key(name)) or (not name and column == last + 1)
        if (
            is_candidate
            and table.numeric[column]
            and column not in roles.values()
            and may_be_radius(table, column)
        ):
            return column
    return None


def _sizes(table: Table, column: int, scale: Floats | float) -> Floats:
    """The radii in millimetres."""
    radii = table.lengths(column) if table.unit(column) else table.numbers(column) * scale
    if radii.min() < 0:
        raise table.error(int(radii.argmin()), f"column {table.label(column)}: the ball's size is negative")
    return radii / 2 if _is_diameter(table.names[column]) else radii


def _stated_radii(table: Table, scale: Floats | float) -> Floats | None:
    """Each point's ball radius in millimetres, from the remarks."""
    stated = set()
    for value, unit in (radius for remark in table.remarks for radius in radii_in(remark)):
        size = value * (factor(unit) if unit else float(np.max(scale)))
        if unit or size == 0 or _SMALLEST_BALL <= size <= LARGEST_BALL:
            stated.add(size)
    if len(stated) > 1 and state_in(table.remarks) == "centres":
        raise InputError("the remarks give several ball sizes; put each point's in a column `probe radius`")
    return np.full(len(table), min(stated)) if stated else None
