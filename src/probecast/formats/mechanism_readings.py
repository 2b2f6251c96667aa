"""Tables of a mechanism's readings: columns q1, q2, ..., and for a calibration x, y, z and pose."""

from itertools import count
from pathlib import Path

import numpy as np

from probecast.arrays import Floats
from probecast.calibration.kinematics.observations import Observations
from probecast.errors import InputError, located
from probecast.formats.table import Table, read_table
from probecast.units import factor


def read_observations(
    path: Path, joints: int, dimensions: int, u_artefact: float, u_scale: float, units: str = "mm"
) -> tuple[Observations, tuple[str, ...]]:
    """The rows of a calibration, and the reader's warnings."""
    table = read_table(path, min_columns=2)
    readings = _readings(table, joints)
    artefact = np.stack([table.lengths(table.column(axis), units) for axis in "xyz"[:dimensions]], axis=1)
    if dimensions == 2 and (z := table.find("z")) is not None and np.ptp(table.numbers(z)):
        raise InputError(f"{path}: this mechanism measures in a plane, but the artefact's points differ in z")
    column = table.find("pose", "placement", "setup", "position")
    poses = None if column is None else table.texts(column)
    if poses is not None and not all(poses):
        raise table.error(poses.index(""), "the pose is missing")
    with located(path):
        seen = Observations.of(readings, artefact, poses, u_artefact, u_scale, table.lines.tolist())
    return seen, table.warnings


def read_postures(path: Path, warnings: list[str]) -> Floats:
    """The readings that were logged on a part, in degrees, as an instrument's `postures` takes them."""
    table = read_table(path, min_columns=2)
    warnings += table.warnings
    joints = next(joint for joint in count(1) if _column(table, joint + 1) is None)
    return np.degrees(_readings(table, joints))


def _column(table: Table, joint: int) -> int | None:
    return table.find(*(f"{name}{joint}" for name in ("q", "joint", "j", "camera", "reading")))


def _readings(table: Table, joints: int) -> Floats:
    """Angles (n, joints) in radians, from degrees unless a heading names another unit."""
    if _column(table, joints + 1) is not None:
        raise InputError(f"{table.path}: there are more readings than the mechanism's {joints}")
    columns = []
    for joint in range(1, joints + 1):
        if (column := _column(table, joint)) is None:
            raise InputError(f"{table.path}: no column q{joint}; name the readings q1, q2, ... in a header")
        with located(f"{table.path}: column {table.label(column)}"):
            scale = factor(table.unit(column) or "deg", "angle")
        columns.append(scale * table.numbers(column))
    return np.stack(columns, axis=1)
