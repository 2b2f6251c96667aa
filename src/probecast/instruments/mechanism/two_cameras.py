"""The planar machine of Takamasu et al. (2008): line cameras at (0, 0) and (a, 0) triangulate a point.

A ray's angle from the y axis, towards x, is the camera's reading plus its offset b1 or b2.
"""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from probecast.arrays import Floats
from probecast.instruments.mechanism.kinematics import Kinematics
from probecast.schema import Angle, Length, Table


class TwoCameras(Table):
    a: Annotated[Length, Field(ge=1e-3)]
    b1: Angle = 0.0
    b2: Angle = 0.0

    def kinematics(self) -> Kinematics:
        return Kinematics(
            name="two line cameras",
            forward=_forward,
            parameters={"b1": "angle", "b2": "angle", "a": "length"},
            nominal=np.array([self.b1, self.b2, self.a]),
            home=np.array([math.pi / 4 - self.b1, -math.pi / 4 - self.b2]),
            exact=_derivatives,
            inverse=_inverse,
        )


def _forward(parameters: Floats, readings: Floats) -> Floats:
    """The points (n, 2) where the rays cross; NaN if that is not in front of both cameras.

    By the law of sines, rays at the angles t1 and t2 cross at a cos(t2) / sin(t1 - t2) from the first camera.
    """
    first, second = (readings + parameters[:2]).T
    ranges = parameters[2] * np.stack([np.cos(second), np.cos(first)]) / np.sin(first - second)
    in_view = (ranges > 0).all(axis=0) & (np.cos(first) > 0)
    rays = np.stack([np.sin(first), np.cos(first)], axis=1)
    points: Floats = np.where(in_view, ranges[0], np.nan)[:, None] * rays
    return points


def _inverse(parameters: Floats, points: Floats) -> Floats:
    x, y = points.T
    y = np.where(y > 1e-6 * parameters[2], y, np.nan)  # on the baseline, the rays do not cross
    angles = np.stack([np.arctan2(x, y), np.arctan2(x - parameters[2], y)], axis=1)
    readings: Floats = angles - parameters[:2]
    return readings


def _derivatives(parameters: Floats, readings: Floats) -> tuple[Floats, Floats]:
    """The points' derivatives by b1, b2 and a (n, 2, 3), and by the two readings (n, 2, 2).

    Rotating one camera slides the point along the other's ray. With the rays r1 and r2 from the cameras to the
    point, the derivatives by the angles are -r2 |r1|² / (a y) and r1 |r2|² / (a y). The baseline a scales the point.
    """
    points = _forward(parameters, readings)
    a = parameters[2]
    first, second = points, points - [a, 0.0]
    by_first = -second * ((first**2).sum(axis=1) / (a * points[:, 1]))[:, None]
    by_second = first * ((second**2).sum(axis=1) / (a * points[:, 1]))[:, None]
    return np.stack([by_first, by_second, points / a], axis=-1), np.stack([by_first, by_second], axis=-1)
