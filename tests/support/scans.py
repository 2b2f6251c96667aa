"""Synthetic scans, and tasks on them."""

import numpy as np

from probecast.examples.synthetic_scans import Sensor
from probecast.formats.scans.x3p import write_x3p
from probecast.topography.grids import HeightMap

SENSOR = Sensor(48, 36, (0.002, 0.003))


def microscope(variogram=None, origin=None, **keys):
    table = {"kind": "microscope", **keys}
    if variogram is not None:
        table["variogram"] = vars(variogram) | ({"origin": origin} if origin else {})
    return table


def saved(path, heights, sensor=SENSOR, origin=(0.0, 0.0)):
    write_x3p(path, HeightMap(heights + np.zeros((sensor.rows, sensor.columns)), sensor.pitch, origin))
    return path


def rows(heights, sensor=SENSOR):
    """As points (n, 3), without the missing ones."""
    points = np.stack(np.broadcast_arrays(sensor.x, sensor.y, heights), axis=-1).reshape(-1, 3)
    return points[np.isfinite(points[:, 2])]


def plane(points, **keys):
    return {"shape": "plane", "points": points, **keys}


def step_features(path, other=None):
    return {
        "top": plane(path, region={"x": [0, 0.04]}),
        "low": plane(other or path, region={"x": [0.054, 1]}),
    }


STEP = {"type": "step-height", "features": ["top", "low"]}
