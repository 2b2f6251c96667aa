"""An articulated arm of revolute joints, in the standard Denavit-Hartenberg convention.

Each joint turns by its reading plus theta about z, moves d along z and a along the new x, and twists by alpha
about that x. The probe's tip is given in the last joint's frame.
"""

from functools import partial
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.instruments.mechanism.kinematics import Kinematics
from probecast.schema import Angle, Length, Position, Table
from probecast.units import Dimension

MOST_JOINTS = 12
_LINK: dict[str, Dimension] = {"theta": "angle", "d": "length", "a": "length", "alpha": "angle"}


class Joint(Table):
    theta: Angle = 0.0
    d: Length = 0.0
    a: Length = 0.0
    alpha: Angle = 0.0
    home: Angle = 0.0  # the reading in a usual posture


class Arm(Table):
    joints: Annotated[tuple[Joint, ...], Field(min_length=3, max_length=MOST_JOINTS)]
    tip: Position = (0.0, 0.0, 0.0)

    @model_validator(mode="after")
    def _has_a_reach(self) -> Self:
        if not any(self.tip) and not any(joint.d or joint.a for joint in self.joints):
            raise InputError("the arm has no length: give its joints' d and a")
        return self

    def kinematics(self) -> Kinematics:
        names: dict[str, Dimension] = {f"tip_{axis}": "length" for axis in "xyz"}
        names |= {f"{key}{i}": kind for i in range(1, len(self.joints) + 1) for key, kind in _LINK.items()}
        nominal = np.array([*self.tip, *(getattr(joint, key) for joint in self.joints for key in _LINK)])
        home = np.array([joint.home for joint in self.joints])
        name, facing = f"articulated arm of {len(home)} joints", partial(_facing, nominal, home)
        return Kinematics(name, _forward, names, nominal, home, exact=_derivatives, facing=facing)


def _facing(parameters: Floats, home: Floats, points: Floats) -> Floats:
    """The home posture, swung about the base towards each point."""
    x, y, _ = _forward(parameters, home[None])[0]
    return home + np.outer(np.arctan2(points[:, 1], points[:, 0]) - np.arctan2(y, x), np.eye(len(home))[0])


def _frames(parameters: Floats, readings: Floats) -> Floats:
    """The origin and the x, y and z axes (joints + 1, 4, n, 3) of the base and of each link."""
    frames = np.empty((readings.shape[1] + 1, 4, len(readings), 3))
    frames[0] = np.eye(4, 3, -1)[:, None]
    for i, (theta, d, a, alpha) in enumerate(parameters[3:].reshape(-1, 4)):
        origin, x, y, z = frames[i]
        cos, sin = np.cos(readings[:, i, None] + theta), np.sin(readings[:, i, None] + theta)
        x, y = cos * x + sin * y, cos * y - sin * x
        cos, sin = np.cos(alpha), np.sin(alpha)
        frames[i + 1] = origin + d * z + a * x, x, cos * y + sin * z, cos * z - sin * y
    return frames


def _tip(parameters: Floats, frames: Floats) -> Floats:
    return frames[-1, 0] + np.tensordot(parameters[:3], frames[-1, 1:], axes=1)


def _forward(parameters: Floats, readings: Floats) -> Floats:
    return _tip(parameters, _frames(parameters, readings))


def _derivatives(parameters: Floats, readings: Floats) -> tuple[Floats, Floats]:
    frames = _frames(parameters, readings)
    levers, z, x = _tip(parameters, frames) - frames[:, 0], frames[:-1, 3], frames[1:, 1]
    turns = np.cross(z, levers[:-1])
    links = np.stack([turns, z, x, np.cross(x, levers[1:])], axis=1).reshape(-1, len(readings), 3)
    return np.concatenate([frames[-1, 1:], links]).transpose(1, 2, 0), turns.transpose(1, 2, 0)
