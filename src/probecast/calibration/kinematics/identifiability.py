"""Which parameters the observations determine, once the artefact is free to move."""

from dataclasses import dataclass

import numpy as np

from probecast.calibration.kinematics.observations import Observations
from probecast.geometry.transform import without_rigid_motion
from probecast.instruments.mechanism.kinematics import NO_EFFECT, Kinematics

# A parameter is held when less than this share of its effect differs from what the others can do.
_DISTINCT = 1e-3


@dataclass(frozen=True)
class Unidentified:
    """Why a parameter is held at its nominal value."""

    reason: str
    hidden_by: dict[str, float]  # the changes of free parameters that hide a unit change of this one


def unidentified(kinematics: Kinematics, seen: Observations) -> dict[str, Unidentified]:
    """The parameters to hold at their nominal values. Of several that have the same effect, the first stays free.

    A parameter's effect is its column of derivatives, less what a rigid motion of each pose can do. It is held
    if that is nothing, or a combination of the columns before it. This is judged at the nominal values, where
    parallel axes are exactly parallel.
    """
    names = list(kinematics.parameters)
    points = kinematics.points(kinematics.nominal, seen.readings)
    slopes = kinematics.by_parameters(kinematics.nominal, seen.readings)
    sizes = np.linalg.norm(slopes, axis=(0, 1))
    for rows in seen.rows_by_pose:
        slopes[rows] = without_rigid_motion(points[rows], slopes[rows])
    columns = slopes.reshape(points.size, -1) / np.maximum(sizes, NO_EFFECT)
    free: list[int] = []
    held = {}
    for i, (name, column) in enumerate(zip(names, columns.T, strict=True)):
        shares = np.linalg.lstsq(columns[:, free], column)[0] if free else np.zeros(0)
        if sizes[i] < NO_EFFECT * len(points) ** 0.5:
            held[name] = Unidentified("it does not move the points", {})
        elif np.linalg.norm(column) < _DISTINCT:
            held[name] = Unidentified("it moves the points as a change of the artefact's pose does", {})
        elif np.linalg.norm(column - columns[:, free] @ shares) < _DISTINCT:
            by = {
                names[j]: float(-share * sizes[i] / sizes[j])
                for j, share in zip(free, shares, strict=True)
                if abs(share) > _DISTINCT / 10
            }
            held[name] = Unidentified(f"it cannot be told from {', '.join(by)}", by)
        else:
            free.append(i)
    return held
