"""A mechanism as its forward function, with the derivatives and the inverse that follow from it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.units import Dimension

# From the parameters (p,) and the readings (n, joints) to the points (n, 2) or (n, 3).
Forward = Callable[[Floats, Floats], Floats]
Derivatives = Callable[[Floats, Floats], tuple[Floats, Floats]]

NO_EFFECT = 1e-10  # mm for a unit change of a parameter: below this, a derivative is rounding
_REACHED = 1e-6  # mm
_MOST_STEPS = 200


@dataclass(frozen=True)
class Kinematics:
    name: str
    forward: Forward
    parameters: Mapping[str, Dimension]  # in the order in which a calibration prefers to free them
    nominal: Floats  # (p,)
    home: Floats  # (joints,): the readings of a usual posture
    exact: Derivatives | None = None  # without it, derivatives are central differences
    inverse: Forward | None = None  # from the points to the readings; without it, they are searched for
    facing: Callable[[Floats], Floats] | None = None  # for each point, a better start than `home`

    def points(self, parameters: Floats, readings: Floats) -> Floats:
        with np.errstate(all="ignore"):
            points = np.asarray(self.forward(parameters.copy(), readings.copy()), dtype=float)
        if points.shape not in ((len(readings), 2), (len(readings), 3)):
            raise InputError(
                f"the forward function must give one row of 2 or 3 coordinates for each of the "
                f"{len(readings)} rows of readings, not the shape {points.shape}"
            )
        return points

    def by_readings(self, parameters: Floats, readings: Floats) -> Floats:
        """The derivatives (n, d, joints) of the points by their own readings."""
        if self.exact:
            return self.exact(parameters, readings)[1]
        return _differences(
            lambda step: self.points(parameters, readings + step), np.abs(readings).max(axis=0)
        )

    def by_parameters(self, parameters: Floats, readings: Floats) -> Floats:
        """The derivatives (n, d, p) of the points by the parameters."""
        if self.exact:
            return self.exact(parameters, readings)[0]
        return _differences(lambda step: self.points(parameters + step, readings), np.abs(parameters))

    def readings_for(self, parameters: Floats, targets: Floats, start: Floats) -> Floats:
        """The readings that reach `targets` by the shortest way from `start`; NaN where none is found."""
        if self.inverse:
            readings = self.inverse(parameters, targets)
            reached = np.linalg.norm(self.points(parameters, readings) - targets, axis=1) <= _REACHED
            return np.where(reached[:, None], readings, np.nan)
        readings = np.array(np.broadcast_to(start, (len(targets), len(self.home))))
        misses = targets - self.points(parameters, readings)
        damping = np.ones(len(targets))
        for _ in range(_MOST_STEPS):
            gaps = np.linalg.norm(misses, axis=1)
            rows = np.flatnonzero((gaps > _REACHED) & (damping < 1e9))
            if not len(rows):
                break
            slopes = np.nan_to_num(self.by_readings(parameters, readings[rows]), posinf=0, neginf=0)
            gram = slopes @ slopes.transpose(0, 2, 1)
            ridge = damping[rows] * np.trace(gram, axis1=1, axis2=2) + 1e-300
            pull = np.linalg.solve(gram + ridge[:, None, None] * np.eye(gram.shape[1]), misses[rows, :, None])
            tried = readings[rows] + (slopes.transpose(0, 2, 1) @ pull)[:, :, 0]
            left = targets[rows] - self.points(parameters, tried)
            better = np.linalg.norm(left, axis=1) < gaps[rows]
            readings[rows[better]], misses[rows[better]] = tried[better], left[better]
            damping[rows] = np.maximum(damping[rows] * np.where(better, 0.5, 8.0), 1e-12)
        readings[~(np.linalg.norm(misses, axis=1) <= _REACHED)] = np.nan
        return readings


def _differences(moved: Callable[[Floats], Floats], sizes: Floats) -> Floats:
    """Central differences, each with the step that moves the points by 1e-5 of their reach."""
    reach = max(float(np.nanmax(np.abs(moved(0 * sizes)), initial=0.0)), 1.0)
    columns = []
    for axis, size in zip(np.eye(len(sizes)), np.maximum(sizes, 1.0), strict=True):
        step = 1e-7 * size
        move = float(np.nanmax(np.abs(moved(step * axis) - moved(-step * axis)), initial=0.0)) / 2
        step = min(step * 1e-5 * reach / max(move, 1e-300), 1e-3 * size)
        change = moved(step * axis) - moved(-step * axis)
        only_rounding = np.abs(change).max() < 1e-13 * reach
        columns.append(0 * change if only_rounding else change / (2 * step))
    return np.stack(columns, axis=-1)
