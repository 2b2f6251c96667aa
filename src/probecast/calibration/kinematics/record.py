"""A calibration as an instrument file and as JSON, in millimetres and degrees."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from probecast.arrays import Floats
from probecast.calibration.kinematics.fit import Fit
from probecast.calibration.kinematics.observations import Pose
from probecast.units import result_unit


def parameters(found: Fit) -> dict[str, dict[str, Any]]:
    """The identified parameters, each with its correlations with those after it."""
    machine = found.machine
    names, u = list(machine.kinematics.parameters), np.sqrt(np.diag(machine.covariance))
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
