"""A surface sampled on a regular grid."""

from dataclasses import dataclass

from probecast.arrays import Floats


@dataclass(frozen=True)
class HeightMap:
    """`heights[row, column]` lies at x = origin[0] + column * pitch[0] and y = origin[1] + row * pitch[1]."""

    heights: Floats  # (rows, columns); NaN where a point is missing
    pitch: tuple[float, float]  # both positive
    origin: tuple[float, float] = (0.0, 0.0)
