"""What a calibration gives: an instrument table, a summary for JSON, and a map of the uncertainty of a length.

Lengths are in millimetres, and angles in degrees.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from probecast.arrays import Floats
from probecast.calibration.kinematics.fit import Fit
from probecast.calibration.kinematics.observations import Pose
from probecast.units import result_unit

_MAP_STEPS = 41  # along x and along y
_NARROWEST_MAP = 0.25  # as a share of its length, so that a row of points still gets an area


def parameters(found: Fit) -> dict[str, dict[str, Any]]:
    """The identified parameters, each with its correlations with those after it."""
    machine = found.machine
    names = list(machine.kinematics.parameters)
    u = np.sqrt(np.diag(machine.covariance))
    free = [i for i, name in enumerate(names) if name not in found.unidentified]
    table = {}
    for i in free:
        unit = result_unit(machine.kinematics.parameters[names[i]])
        correlations = np.clip(machine.covariance[i, free] / (u[i] * u[free]), -1, 1)
        table[names[i]] = {
            "value": float(unit.factor * machine.values[i]),
            "u": float(unit.factor * u[i]),
            "unit": unit.symbol,
            "correlation": {names[j]: float(r) for j, r in zip(free, correlations, strict=True) if j > i},
        }
    return table


def instrument_table(found: Fit, nominal: Mapping[str, Any]) -> dict[str, Any]:
    """The nominal mechanism's own table, with the calibration added."""
    machine = found.machine
    return {
        **{key: value for key, value in nominal.items() if key != "postures"},
        "encoders": [f"{math.degrees(size):.12g} deg" for size in machine.encoders],
        "probe": {"noise": f"{1e3 * machine.probing:.12g} um"},
        "unidentified": {name: dict(by) for name, by in machine.unidentified.items()},
        "parameters": {
            name: {key: f"{row[key]!r} {row['unit']}" for key in ("value", "u")}
            | {"correlation": row["correlation"]}
            for name, row in parameters(found).items()
        },
    }


def summary(found: Fit) -> dict[str, Any]:
    """The calibration as plain data, for JSON."""
    return {
        "format": 1,
        "parameters": parameters(found),
        "unidentified": dict(found.unidentified),
        "poses": {name: _pose(pose) for name, pose in found.poses.items()},
        "points": len(found.residuals),
        "rms_residual": float(np.sqrt((found.residuals**2).sum(axis=1).mean())),
        "chi_square": found.chi_square,
        "dof": found.degrees_of_freedom,
    }


def _pose(pose: Pose) -> dict[str, Any]:
    assert pose.covariance is not None
    scales = np.where(np.arange(len(pose.covariance)) < len(pose.centre), 1.0, result_unit("angle").factor)
    return {
        "pivot": pose.pivot.tolist(),
        "centre": pose.centre.tolist(),
        "rotation": pose.rotation.tolist(),
        "covariance": (pose.covariance * np.outer(scales, scales)).tolist(),
    }


@dataclass(frozen=True)
class SizeMap:
    """The standard uncertainty of the length from one point to every other of the working area."""

    reference: Floats  # (2,) or (3,); in three dimensions the map is the level plane through it
    x: Floats
    y: Floats
    u: Floats  # (y, x); NaN at the reference and out of reach


def size_map(found: Fit, reference: Floats | None = None) -> SizeMap:
    """The map over the area that the calibration covered, by default from the probed point nearest to its middle."""
    low, high = found.points.min(axis=0), found.points.max(axis=0)
    if reference is None:
        reference = found.points[np.linalg.norm(found.points - (low + high) / 2, axis=1).argmin()]
    low, high = np.minimum(low, reference)[:2], np.maximum(high, reference)[:2]
    pad = np.maximum(_NARROWEST_MAP * (high - low).max() - (high - low), 0) / 2
    x, y = np.linspace(low - pad, high + pad, _MAP_STEPS).T
    targets = np.tile(reference, (_MAP_STEPS**2, 1))
    targets[:, :2] = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    u = found.machine.size_u(reference, targets).reshape(_MAP_STEPS, _MAP_STEPS)
    return SizeMap(reference=reference, x=x, y=y, u=u)
