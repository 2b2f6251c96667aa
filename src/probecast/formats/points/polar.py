"""Points of a table in polar coordinates: an angle, with the radius or with a roundness tester's deviation."""

import re

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError, item, located
from probecast.formats.table import Table
from probecast.formats.table.cells import key, length_unit
from probecast.formats.table.qualifiers import meaning_of, meanings_in
from probecast.messages import Message, warning
from probecast.units import factor

POLAR_ROLES = ("angle", "radius", "deviation")
# A trace of deviations is laid on a circle of this radius in mm, or of this many times their range if that is more.
# The circle's curvature then changes the roundness by less than 1 part in 1000.
_TRACE_RADIUS, _TRACE_RANGES = 10.0, 1000.0
_FEWEST_ANGLES = 8  # fewer even steps could be those of a straight profile by chance
_EVEN = 0.05  # of the mean step: how far the steps of a turntable's angles may differ from it
_CLOSED = 0.1  # of a step: how closely the angles must make up a whole turn
_RADIANS = (5.0, 2 * np.pi + 1e-3)  # angles without a unit whose span lies here are most of a turn in radians
_ANGLE = re.compile(
    r"(?:polar|c)?(?:angle|ang|winkel)(?:pos|position)?|theta|phi|pa|deg|degrees|grad|rad|°|θ|φ"
)
_RADIUS = re.compile(r"(?:polar)?(?:r|rho|radius)|pr")
_DEVIATION = re.compile(r"(?:radial|radius|form|r)?(?:dev|deviation|abweichung|abw)|d(?:elta)?r|δr|runout")
_HEIGHT = re.compile(r"z|h|height|höhe")
_GAUGE_RANGE = 1.0  # mm; a smaller radius may be a reading
_LEAST_RADIUS = 0.5  # of the largest; radii that differ more are rather deviations, or of no one feature


def polar_roles(table: Table) -> dict[str, int] | None:
    """The polar columns, if the headings leave no doubt of them."""
    angles, radii, deviations, heights = (
        _named(table, each) for each in (_ANGLE, _RADIUS, _DEVIATION, _HEIGHT)
    )
    if radii and not angles:
        angles = [column for column, name in enumerate(table.names) if key(name) == "a"]
    if len(angles) != 1 or len(heights) > 1:
        return None
    roles = {"angle": angles[0]}
    if (
        len(radii) == 1
        and _are_radii(table, radii[0])
        and (np.ptp(table.numbers(radii[0])) > 0 or not deviations)
    ):
        return roles | {"radius": radii[0]} | ({"z": heights[0]} if heights else {})
    is_one_level = not heights or np.ptp(table.numbers(heights[0])) == 0
    if len(deviations) == 1 and is_one_level and (not radii or np.ptp(table.numbers(radii[0])) == 0):
        return roles | {"deviation": deviations[0]}
    return None


def _named(table: Table, pattern: re.Pattern[str]) -> list[int]:
    """The columns of measured numbers whose heading is one of these, perhaps with a word such as "actual"."""
    found = []
    for column, name in enumerate(table.names):
        words = [word for word in re.split(r"[\s_.()]+", name) if meaning_of(word) != "actual"]
        is_nominal = meanings_in(name) & {"nominal", "intended"}
        if table.numeric[column] and not is_nominal and pattern.fullmatch(key("".join(words))):
            found.append(column)
    return found


def _are_radii(table: Table, column: int) -> bool:
    """Whether the values can be true radii. A roundness tester calls its gauge's reading a radius too."""
    values, unit = table.numbers(column), length_unit(table.unit(column) or table.stated_unit or "mm")
    if unit is None or factor(unit) <= factor("um"):
        return False
    return bool(values.min() > _LEAST_RADIUS * values.max() and values.min() * factor(unit) > _GAUGE_RANGE)


def refuse_polar(table: Table, numeric: list[int]) -> None:
    """Refuse columns that look polar, where only the user knows radii from deviations."""
    by_name, of_radii = _named(table, _ANGLE), _named(table, _RADIUS)
    angles = [i for i in numeric if i in by_name or _ANGLE.fullmatch((table.unit(i) or "").lower())]
    radii = [i for i in numeric if i in of_radii]
    if not angles and not radii:
        return
    advice = "give Cartesian coordinates x and y"
    if diameters := _named(table, re.compile(r"d|dia|diam|diameter|durchmesser")):
        advice = (
            f"the diameters in column {table.label(diameters[0])} give no points, so export radii or x and y"
        )
    elif len(numeric) == 2:
        is_angle_first = numeric[0] in angles or numeric[1] in radii
        advice = _polar_hint(*(numeric if is_angle_first else numeric[::-1]))
    elif angles:
        advice += (
            f", or name the polar ones with `columns`: angle={angles[0] + 1}, the true radius, and z if any"
        )
    raise InputError(f"column {table.label((angles + radii)[0])} looks polar; {advice}")


def _polar_hint(angle: int, value: int) -> str:
    """How to read these two columns, counted from 0, as polar coordinates."""
    first, second = angle + 1, value + 1
    return (
        f"read a roundness trace with `columns` angle={first},deviation={second} and its `units`, "
        f"or true radii with angle={first},radius={second}"
    )


def refuse_unnamed_turn(table: Table, first: int, second: int) -> None:
    """Refuse two columns without headings if the first runs evenly through 360, as the degrees of a turn do."""
    if any(table.headings) or table.unit(first) or len(table) < _FEWEST_ANGLES:
        return
    values = table.numbers(first)
    span = abs(values[-1] - values[0])
    step = span / (len(values) - 1)
    # The last angle may repeat the first, or stop one step short of it.
    turn = next(
        (
            turn
            for turn in (360, 2 * np.pi)
            if min(abs(span - turn), abs(span + step - turn)) < _CLOSED * step
        ),
        0,
    )
    # A straight profile is seldom within a thousandth of 2π long, but often within a tenth of a step.
    is_chance = turn == 2 * np.pi and abs(step * round(turn / step) - turn) > 1e-3
    if turn and not is_chance and np.abs(np.abs(np.diff(values)) - step).max() < _EVEN * step:
        raise InputError(
            f"column {first + 1} runs evenly through {turn:.3g}, as the angles of a turn do; "
            f"{_polar_hint(first, second)}, or a straight profile with {first + 1},{second + 1}"
        )


def polar_points(
    table: Table, angle: int, lengths: Floats, messages: list[Message], *, are_deviations: bool
) -> Floats:
    """x and y (n, 2), from the column of angles and the radii or deviations in mm. It appends to `messages`."""
    angles = table.numbers(angle)
    unit = table.unit(angle) or ("rad" if key(table.names[angle]) == "rad" else None)
    if unit is None and _RADIANS[0] < np.ptp(angles) <= _RADIANS[1]:
        unit = "rad"
        text = f"the angles span {np.ptp(angles):.3g}, and are read in radians; if they are not, head them Angle [deg]"
        messages.append(warning("units-assumed", text))
    if unit and unit.lower() == "grad":  # degrees in German, and gon in English
        unit = "gon" if 361 < np.ptp(angles) <= 400 else "deg"
    with located(item(f"column {table.label(angle)}")):
        angles *= np.pi / 200 if unit == "gon" else factor(unit or "deg", "angle")
    outward = np.column_stack([np.cos(angles), np.sin(angles)])
    if are_deviations:
        lengths = _centred(outward, lengths)
        lengths += trace_radius(lengths)
    elif lengths.min() <= 0:
        raise table.error(int(lengths.argmin()), "a radius must be above zero; is this column a deviation?")
    points: Floats = lengths[:, None] * outward
    return points


def trace_radius(deviations: Floats) -> float:
    """The radius of the circle on which a trace without a size is laid."""
    return max(_TRACE_RADIUS, _TRACE_RANGES * float(np.ptp(deviations)))


def _centred(outward: Floats, deviations: Floats) -> Floats:
    """The deviations less their least-squares limaçon r + a cos θ + b sin θ.

    That is the trace of a perfect part off the spindle's axis. Left in, it would count as an ovality of
    (a² + b²) / (2 R) on a circle whose radius R is not the part's.
    """
    design = np.column_stack([np.ones(len(outward)), outward])
    centred: Floats = deviations - design @ np.linalg.lstsq(design, deviations)[0]
    return centred
