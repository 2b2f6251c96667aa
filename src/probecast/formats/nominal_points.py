"""The nominal points of a profile tolerance: a point file, rows in the task, or an array."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from probecast.errors import InputError, located
from probecast.formats.features.point_list import PointFeature
from probecast.schema import Origin, parse


def with_nominal_points(table: Any, origin: Origin, place: str) -> Any:
    """A characteristic's table. In a profile's, `nominal` becomes rows of x, y, z in mm, and i, j, k."""
    if not isinstance(table, Mapping) or table.get("type") != "profile" or "nominal" not in table:
        return table
    with located(f"{place}.nominal"):
        found = parse(PointFeature, {"shape": "point", "points": table["nominal"]}, origin).build(
            origin, None
        )
        if found.normals is None:
            raise InputError("nominal points need their normals: x, y, z, i, j, k")
    return {**table, "nominal": np.hstack([found.points, found.normals])}
