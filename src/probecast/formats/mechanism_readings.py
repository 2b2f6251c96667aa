"""Tables of a mechanism's readings: columns q1, q2, ..., and for a calibration x, y, z and pose."""

from dataclasses import dataclass
from itertools import count

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError, item, located
from probecast.files import File
from probecast.formats.table import Table, read_table
from probecast.messages import Message, Messages, Warned
from probecast.units import factor


@dataclass(frozen=True)
class Probings(Warned):
    """The rows of a calibration: one for each probing of a calibrated point."""

    readings: Floats  # (n, joints), in radians
    artefact: Floats  # (n, 2 or 3)
    poses: list[str] | None
    lines: list[int]  # in the file
    messages: tuple[Message, ...]


def read_probings(path: File, joints: int, dimensions: int, units: str = "mm") -> Probings:
    table = read_table(path, min_columns=2)
    readings = _readings(table, joints)
    artefact = np.stack([table.lengths(table.column(axis), units) for axis in "xyz"[:dimensions]], axis=1)
    if dimensions == 2 and (z := table.find("z")) is not None and np.ptp(table.numbers(z)):
        raise InputError(
            "this mechanism measures in a plane, but the artefact's points differ in z", file=path
        )
    column = table.find("pose", "placement", "setup", "position")
    poses = None if column is None else table.texts(column)
    if poses is not None and not all(poses):
        raise table.error(poses.index(""), "the pose is missing")
    return Probings(readings, artefact, poses, table.lines.tolist(), table.messages)


def read_postures(path: File, messages: Messages) -> Floats:
    """The readings that were logged on a part, in degrees, as an instrument's `postures` takes them."""
    table = read_table(path, min_columns=2)
    messages.extend(table.messages)
    joints = next(joint for joint in count(1) if _column(table, joint + 1) is None)
    return np.degrees(_readings(table, joints))


def _column(table: Table, joint: int) -> int | None:
    return table.find(*(f"{name}{joint}" for name in ("q", "joint", "j", "camera", "reading")))


def _readings(table: Table, joints: int) -> Floats:
    """Angles (n, joints) in radians, from degrees unless a heading names another unit."""
    if _column(table, joints + 1) is not None:
        raise InputError(f"there are more readings than the mechanism's {joints}", file=table.path)
    columns = []
    for joint in range(1, joints + 1):
        if (column := _column(table, joint)) is None:
            raise InputError(
                f"no column q{joint}; name the readings q1, q2, ... in a header", file=table.path
            )
        with located(table.path), located(item(f"column {table.label(column)}")):
            scale = factor(table.unit(column) or "deg", "angle")
        columns.append(scale * table.numbers(column))
    return np.stack(columns, axis=1)
