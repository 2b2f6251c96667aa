"""An articulated arm of revolute joints, in the standard Denavit-Hartenberg convention.

Each joint rotates by its reading plus theta about z, moves d along z and a along the new x, and twists by alpha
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
        """The arm's model. Its parameters are the tip's x, y and z, and then theta, d, a and alpha of each joint."""
        names: dict[str, Dimension] = {f"tip_{axis}": "length" for axis in "xyz"}
        names |= {f"{key}{i}": kind for i in range(1, len(self.joints) + 1) for key, kind in _LINK.items()}
        nominal = np.array([*self.tip, *(getattr(joint, key) for joint in self.joints for key in _LINK)])
        home = np.array([joint.home for joint in self.joints])
        return Kinematics(
            name=f"articulated arm of {len(home)} joints",
            forward=_forward,
            parameters=names,
            nominal=nominal,
            home=home,
            exact=_derivatives,
            facing=partial(_facing, nominal, home),
        )


def _facing(parameters: Floats, home: Floats, points: Floats) -> Floats:
    """For each point, the readings of the home posture with the first joint rotated towards that point."""
    x, y, _ = _forward(parameters, home[None])[0]
    readings = np.tile(home, (len(points), 1))
    readings[:, 0] += np.arctan2(points[:, 1], points[:, 0]) - np.arctan2(y, x)
    return readings


def _frames(parameters: Floats, readings: Floats) -> Floats:
    """The origin and the x, y and z axes (joints + 1, 4, n, 3) of the base and of each link."""
    frames = np.empty((readings.shape[1] + 1, 4, len(readings), 3))
    frames[0] = np.eye(4, 3, -1)[:, None]  # a row of zeros, and then the unit vectors
    for i, (theta, d, a, alpha) in enumerate(parameters[3:].reshape(-1, 4)):
        origin, x, y, z = frames[i]
        cos, sin = np.cos(readings[:, i, None] + theta), np.sin(readings[:, i, None] + theta)
        x, y = cos * x + sin * y, cos * y - sin * x
        cos, sin = np.cos(alpha), np.sin(alpha)
        frames[i + 1] = origin + d * z + a * x, x, cos * y + sin * z, cos * z - sin * y
    return frames


def _tip(parameters: Floats, frames: Floats) -> Floats:
    tip: Floats = frames[-1, 0] + np.tensordot(parameters[:3], frames[-1, 1:], axes=1)
    return tip


def _forward(parameters: Floats, readings: Floats) -> Floats:
    return _tip(parameters, _frames(parameters, readings))


def _derivatives(parameters: Floats, readings: Floats) -> tuple[Floats, Floats]:
    """The tip's derivatives by the parameters (n, 3, p), and by the readings (n, 3, joints).

    A translation along an axis moves the tip along that axis, and a rotation about it by axis × lever. Theta and
    d act on the z axis before a joint, and a and alpha on the x axis after it. A reading acts as theta does.
    """
    frames = _frames(parameters, readings)
    levers = _tip(parameters, frames) - frames[:, 0]
    z, x = frames[:-1, 3], frames[1:, 1]
    by_theta = np.cross(z, levers[:-1])
    by_alpha = np.cross(x, levers[1:])
    by_links = np.stack([by_theta, z, x, by_alpha], axis=1).reshape(-1, len(readings), 3)
    by_tip = frames[-1, 1:]
    return np.concatenate([by_tip, by_links]).transpose(1, 2, 0), by_theta.transpose(1, 2, 0)
