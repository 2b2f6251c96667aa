"""Points of a table in polar coordinates: an angle, with the radius or with a roundness tester's deviation."""

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError, item, located
from probecast.formats.table import Table
from probecast.units import factor

POLAR_ROLES = ("angle", "radius", "deviation")
# A trace of deviations is laid on a circle of this radius in mm, or of this many times their range if that is more.
# The circle's curvature then changes the roundness by less than 1 part in 1000.
_TRACE_RADIUS, _TRACE_RANGES = 10.0, 1000.0
_FEWEST_ANGLES = 8  # fewer even steps could be those of a straight profile by chance
_EVEN = 0.05  # of the mean step: how far the steps of a turntable's angles may differ from it
_CLOSED = 0.1  # of a step: how closely the angles must make up a whole turn


def polar_hint(angle: int, value: int) -> str:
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
    is_turn = min(abs(span - 360), abs(span + step - 360)) < _CLOSED * step
    if is_turn and np.abs(np.abs(np.diff(values)) - step).max() < _EVEN * step:
        raise InputError(
            f"column {first + 1} runs evenly through 360, as an angle in degrees does; {polar_hint(first, second)}, "
            f"or a straight profile with {first + 1},{second + 1}"
        )


def polar_points(table: Table, angle: int, lengths: Floats, *, are_deviations: bool) -> Floats:
    """The points (n, 3) in z = 0, from the column of angles and the radii or deviations in millimetres."""
    with located(item(f"column {table.label(angle)}")):
        unit = factor(table.unit(angle) or "deg", "angle")
    angles = table.numbers(angle) * unit
    outward = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(len(angles))])
    if are_deviations:
        lengths = _centred(outward, lengths)
        lengths += max(_TRACE_RADIUS, _TRACE_RANGES * float(np.ptp(lengths)))
    elif lengths.min() <= 0:
        raise table.error(int(lengths.argmin()), "a radius must be above zero; is this column a deviation?")
    return lengths[:, None] * outward


def _centred(outward: Floats, deviations: Floats) -> Floats:
    """The deviations less their least-squares limaçon r + a cos θ + b sin θ.

    That is the trace of a perfect part off the spindle's axis. Left in, it would count as an ovality of
    (a² + b²) / (2 R) on a circle whose radius R is not the part's.
    """
    design = np.column_stack([np.ones(len(outward)), outward[:, :2]])
    centred: Floats = deviations - design @ np.linalg.lstsq(design, deviations)[0]
    return centred
