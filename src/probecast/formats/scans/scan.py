"""What every scan reader gives, and the checks that they share."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.messages import Message, Warned
from probecast.topography.grids import HeightMap
from probecast.units import LARGEST

MAX_SCAN_POINTS = 150_000_000
MAX_SCAN_BYTES = 4_000_000_000
SMALLEST_PITCH = 1e-12


@dataclass(frozen=True)
class Scan(Warned):
    """Either `surface` or `cloud` is given."""

    surface: HeightMap | None
    cloud: Floats | None  # (n, 3), for points that are not on a grid
    format: str
    messages: tuple[Message, ...] = ()
    notes: tuple[str, ...] = ()  # how the file was read

    def points(self) -> Floats:
        """The points that are not missing, (n, 3); those of a height map row by row."""
        if self.surface is None:
            assert self.cloud is not None
            return self.cloud
        heights, pitch, origin = self.surface.heights, self.surface.pitch, self.surface.origin
        rows, columns = np.nonzero(~np.isnan(heights))
        x, y = origin[0] + columns * pitch[0], origin[1] + rows * pitch[1]
        return np.column_stack([x, y, heights[rows, columns]])


def check_count(*sizes: int) -> int:
    """The number of points that a header claims, refused before anything is allocated for them."""
    count, claim = 1, " x ".join(map(str, sizes))
    for size in sizes:
        count *= size
    if min(sizes) < 1:
        raise InputError(f"the header claims {claim} points, so there is nothing to read")
    if count > MAX_SCAN_POINTS:
        raise InputError(f"the header claims {claim} points, more than the limit of {MAX_SCAN_POINTS:,}")
    return count


def block(data: bytes, offset: int, dtype: DTypeLike, count: int) -> Floats:
    """A view of `count` values that the file must hold from `offset` on."""
    end = offset + count * np.dtype(dtype).itemsize
    if offset < 0 or end > len(data):
        raise InputError(f"the file is cut short: its header needs {end} bytes, and it has {len(data)}")
    return np.frombuffer(data, dtype, count, offset)


def height_map(
    heights: Floats, pitch: tuple[float, float], origin: tuple[float, float] = (0, 0)
) -> HeightMap:
    """A checked height map. Infinite heights become missing ones, in place."""
    if not all(SMALLEST_PITCH <= step <= LARGEST for step in pitch):
        raise InputError(f"the pixel size of {pitch[0]:g} x {pitch[1]:g} mm is not usable")
    heights[np.isinf(heights)] = np.nan
    if np.isnan(heights).all():
        raise InputError("every point is missing")
    check_size(np.array([np.nanmin(heights), np.nanmax(heights), *origin]))
    return HeightMap(heights, (float(pitch[0]), float(pitch[1])), (float(origin[0]), float(origin[1])))


def check_size(coordinates: Floats) -> None:
    if not -LARGEST <= coordinates.min() <= coordinates.max() <= LARGEST:
        raise InputError(f"some coordinates are beyond {LARGEST:g} mm; the data are damaged")
