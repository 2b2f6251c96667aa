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
            "two line cameras",
            _forward,
            {"b1": "angle", "b2": "angle", "a": "length"},
            nominal=np.array([self.b1, self.b2, self.a]),
            home=np.array([math.pi / 4 - self.b1, -math.pi / 4 - self.b2]),
            exact=_derivatives,
            inverse=_inverse,
        )


def _forward(parameters: Floats, readings: Floats) -> Floats:
    first, second = (readings + parameters[:2]).T
    ranges = parameters[2] * np.stack([np.cos(second), np.cos(first)]) / np.sin(first - second)
    in_view = (ranges > 0).all(axis=0) & (np.cos(first) > 0)
    return np.where(in_view, ranges[0], np.nan)[:, None] * np.stack([np.sin(first), np.cos(first)], axis=1)


def _inverse(parameters: Floats, points: Floats) -> Floats:
    x, y = points.T
    y = np.where(y > 1e-6 * parameters[2], y, np.nan)  # on the baseline, the rays do not cross
    return np.stack([np.arctan2(x, y), np.arctan2(x - parameters[2], y)], axis=1) - parameters[:2]


def _derivatives(parameters: Floats, readings: Floats) -> tuple[Floats, Floats]:
    points, a = _forward(parameters, readings), parameters[2]
    rays = points, points - [a, 0.0]
    # Turning one camera slides the point along the other's ray.
    slides = [
        sign * other * ((own**2).sum(axis=1) / (a * points[:, 1]))[:, None]
        for sign, own, other in ((-1, *rays), (1, *rays[::-1]))
    ]
    return np.stack([*slides, points / a], axis=-1), np.stack(slides, axis=-1)
