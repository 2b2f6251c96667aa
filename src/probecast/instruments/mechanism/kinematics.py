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
_REACHED = 1e-6  # mm: readings reach a point if they come this close
_MOST_STEPS = 200
# The search's damping falls after a step that gets closer, and rises after one that does not. A point is given up
# when it reaches its upper limit.
_AFTER_SUCCESS, _AFTER_FAILURE = 0.5, 8.0
_LEAST_DAMPING, _MOST_DAMPING = 1e-12, 1e9
# A central difference moves the points by this share of their reach, about the cube root of the rounding error. A
# trial step finds how far that is. The trial step and the longest step are shares of the variable's size.
_MOVE, _TRIAL_STEP, _LONGEST_STEP = 1e-5, 1e-7, 1e-3
_ROUNDING = 1e-13  # of the reach


@dataclass(frozen=True)
class Kinematics:
    """How a mechanism computes a point from its readings, as a function of its parameters."""

    name: str
    forward: Forward
    parameters: Mapping[str, Dimension]  # in the order in which a calibration prefers to free them
    nominal: Floats  # (p,)
    home: Floats  # (joints,): the readings of a usual posture
    exact: Derivatives | None = None  # without it, derivatives are central differences
    inverse: Forward | None = None  # from the points to the readings; without it, they are searched for
    facing: Callable[[Floats], Floats] | None = (
        None  # for each point, a better start of that search than `home`
    )

    def points(self, parameters: Floats, readings: Floats) -> Floats:
        """The points (n, 2 or 3) at the readings (n, joints). `forward` gets copies, which it may change."""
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
        """The readings (n, joints) that reach `targets` from the posture `start`; NaN where none are found.

        Without an `inverse`, they are searched for by damped least squares. With the derivatives J by the
        readings and the miss m, a step is Jᵀ (J Jᵀ + λ I)⁻¹ m. That is the smallest change of the readings that
        serves, so a mechanism with spare joints stays near its start.
        """
        if self.inverse:
            readings = self.inverse(parameters, targets)
            reached = np.linalg.norm(self.points(parameters, readings) - targets, axis=1) <= _REACHED
            return np.where(reached[:, None], readings, np.nan)
        readings = np.array(np.broadcast_to(start, (len(targets), len(self.home))))
        misses = targets - self.points(parameters, readings)
        damping = np.ones(len(targets))
        for _ in range(_MOST_STEPS):
            gaps = np.linalg.norm(misses, axis=1)
            rows = np.flatnonzero((gaps > _REACHED) & (damping < _MOST_DAMPING))
            if not len(rows):
                break
            slopes = np.nan_to_num(self.by_readings(parameters, readings[rows]), posinf=0, neginf=0)
            gram = slopes @ slopes.transpose(0, 2, 1)
            ridge = damping[rows] * np.trace(gram, axis1=1, axis2=2) + 1e-300
            pull = np.linalg.solve(gram + ridge[:, None, None] * np.eye(gram.shape[1]), misses[rows, :, None])
            tried = readings[rows] + (slopes.transpose(0, 2, 1) @ pull)[:, :, 0]
            left = targets[rows] - self.points(parameters, tried)
            better = np.linalg.norm(left, axis=1) < gaps[rows]
            readings[rows[better]] = tried[better]
            misses[rows[better]] = left[better]
            factors = np.where(better, _AFTER_SUCCESS, _AFTER_FAILURE)
            damping[rows] = np.maximum(damping[rows] * factors, _LEAST_DAMPING)
        readings[~(np.linalg.norm(misses, axis=1) <= _REACHED)] = np.nan
        return readings


def _differences(moved: Callable[[Floats], Floats], sizes: Floats) -> Floats:
    """The derivatives (n, d, k) of the points `moved(step)` by k variables of these `sizes`, by central differences.

    The variables may be lengths or angles of any scale, so each step is chosen by how far it moves the points.
    """
    reach = max(float(np.nanmax(np.abs(moved(0 * sizes)), initial=0.0)), 1.0)
    columns = []
    for axis, size in zip(np.eye(len(sizes)), np.maximum(sizes, 1.0), strict=True):
        step = _TRIAL_STEP * size
        move = float(np.nanmax(np.abs(moved(step * axis) - moved(-step * axis)), initial=0.0)) / 2
        step = min(step * _MOVE * reach / max(move, 1e-300), _LONGEST_STEP * size)
        change = moved(step * axis) - moved(-step * axis)
        only_rounding = np.abs(change).max() < _ROUNDING * reach
        columns.append(0 * change if only_rounding else change / (2 * step))
    return np.stack(columns, axis=-1)
