"""What every scan reader gives, and the checks that they share."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.files import File, Peek
from probecast.formats.format import Confirms, Format, ReadOptions, contents, unused_options
from probecast.messages import Message, Warned
from probecast.topography.grids import HeightMap
from probecast.units import LARGEST

MAX_SCAN_POINTS = 150_000_000
MAX_SCAN_BYTES = 4_000_000_000
SMALLEST_PITCH = 1e-12  # mm
WIDEST_PLAUSIBLE_PIXEL = 10.0  # mm
# Names of channels that are no surface, though they may be in a unit of length.
NO_HEIGHT = re.compile(
    r"(?i)amplitude|deflection|friction|error|phase|intensity|current|deformation|indentation"
)


@dataclass(frozen=True)
class Scan(Warned):
    """A height map or a cloud of points, in millimetres, as `read_scan` gives it.

    Attributes
    ----------
    surface : object or None
        The height map, or None if the points do not lie on a grid. ``surface.heights`` has the shape
        (rows, columns), and is NaN where a point is missing. ``surface.origin`` and ``surface.pitch`` are
        pairs (x, y): the height ``[row, column]`` lies at the origin plus the pitch times (column, row).
    format : str
        The name of the file's format, such as ``"X3P"``.
    notes : tuple of str
        How the file was read.
    warnings : tuple of str
        What may be wrong with the file.
    messages : tuple of Message
        The warnings with their codes.
    """

    surface: HeightMap | None
    cloud: Floats | None  # (n, 3), for points that are not on a grid
    format: str
    messages: tuple[Message, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def description(self) -> str:
        """The format and the size, in words."""
        if self.surface is None:
            return f"{self.format}, {len(self.points()):,} points that are not on a grid"
        (rows, columns), (across, down) = self.surface.heights.shape, self.surface.pitch
        return f"{self.format}, {columns} x {rows} points at {1e3 * across:.4g} x {1e3 * down:.4g} µm"

    def points(self) -> Floats:
        """The points that are not missing.

        Returns
        -------
        ndarray, shape (n, 3)
            x, y and z in millimetres. Those of a height map come row by row.
        """
        if self.surface is None:
            assert self.cloud is not None
            return self.cloud
        heights, pitch, origin = self.surface.heights, self.surface.pitch, self.surface.origin
        rows, columns = np.nonzero(~np.isnan(heights))
        x, y = origin[0] + columns * pitch[0], origin[1] + rows * pitch[1]
        return np.column_stack([x, y, heights[rows, columns]])


def check_count(*sizes: int) -> int:
    """The number of points that a header claims, refused before anything is allocated for them."""
    count, claim = math.prod(sizes), " x ".join(map(str, sizes))
    if min(sizes) < 1:
        raise InputError(f"the header claims {claim} points, so there is nothing to read")
    if count > MAX_SCAN_POINTS:
        raise InputError(f"the header claims {claim} points, more than the limit of {MAX_SCAN_POINTS:,}")
    return count


def block(data: bytes, offset: int, dtype: DTypeLike, count: int) -> NDArray[Any]:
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


def scan_format(
    name: str,
    suffixes: tuple[str, ...],
    matches: Callable[[Peek], bool],
    parse: Callable[[bytes, ReadOptions], Scan],
    *,
    has_unit: bool = True,
    most_bytes: int = MAX_SCAN_BYTES,
    confirms: Confirms | None = None,
    signed: bool = True,
) -> Format:
    """The format whose bytes `parse` reads, with the checks that all scan formats share."""

    def read(file: File, options: ReadOptions) -> Scan:
        with contents(file, name, matches, most_bytes) as data:
            unused = unused_options(options, name, has_unit=has_unit)
            scan = parse(data, options)
        return replace(
            scan, messages=tuple(message.about(file=file) for message in (*scan.messages, *unused))
        )

    return Format(
        name=name,
        holds="scan",
        suffixes=suffixes,
        matches=matches,
        read=read,
        confirms=confirms,
        signed=signed,
    )
