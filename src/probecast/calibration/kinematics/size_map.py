"""The uncertainty of a length from one point to every other of the working area."""

from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.calibration.kinematics.fit import Fit

_STEPS = 41


@dataclass(frozen=True)
class SizeMap:
    reference: Floats  # (2,) or (3,); in three dimensions the map is the level plane through it
    x: Floats
    y: Floats
    u: Floats  # (y, x); NaN at the reference and out of reach


def size_map(found: Fit, reference: Floats | None = None) -> SizeMap:
    """Over the area that the calibration covered. By default from the probed point nearest to its middle."""
    low, high = found.points.min(axis=0), found.points.max(axis=0)
    if reference is None:
        reference = found.points[np.linalg.norm(found.points - (low + high) / 2, axis=1).argmin()]
    low, high = np.minimum(low, reference)[:2], np.maximum(high, reference)[:2]
    pad = np.maximum(0.25 * (high - low).max() - (high - low), 0) / 2  # a row of points still gets an area
    x, y = np.linspace(low - pad, high + pad, _STEPS).T
    targets = np.tile(reference, (_STEPS**2, 1))
    targets[:, :2] = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    return SizeMap(reference, x, y, found.machine.size_u(reference, targets).reshape(_STEPS, _STEPS))
