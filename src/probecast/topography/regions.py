"""The points of a region of a scan, their deviations from a shape, and their outliers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from probecast.arrays import Floats, Integers, Mask, frozen
from probecast.compiled import loop_kernel
from probecast.errors import InputError
from probecast.geometry.element import FAILURES, Element, Shape
from probecast.geometry.fitting import fit
from probecast.geometry.residuals import residuals
from probecast.geometry.triples import Triple, dot3, minus3, point_at
from probecast.geometry.vectors import along
from probecast.shown_units import wording_unit
from probecast.topography.grids import HeightMap, Raster

Span = tuple[float, float]
Bounds = tuple[Span, Span]  # in x and in y
EVERYWHERE: Bounds = ((-np.inf, np.inf), (-np.inf, np.inf))
_CHUNK = 2**15  # points at a time, to bound memory


@dataclass(frozen=True)
class ScanPlace:
    """Which scan some points come from. Points of one scan share its errors."""

    name: str
    bounds: Bounds  # of the whole scan
    raster: Raster | None  # None for a cloud


@dataclass(frozen=True)
class ScanPoints:
    """The points of one region of a scan."""

    points: Floats  # (n, 3)
    place: ScanPlace
    indices: Integers  # (n,): into the cloud, or into the height map row by row
    missing: int  # pixels of the region that have no height

    def only(self, kept: Mask) -> "ScanPoints":
        """The same without the points that are not `kept`."""
        indices = self.indices[kept]
        raster = None if self.place.raster is None else replace(self.place.raster, cells=indices)
        return ScanPoints(self.points[kept], replace(self.place, raster=raster), indices, self.missing)


def cut(name: str, scan: HeightMap | Floats, region: Sequence[Bounds] = (EVERYWHERE,)) -> ScanPoints:
    """The points of a height map or a cloud (n, 3) inside any rectangle of `region`, edges included."""
    found = _cut_map(name, scan, region) if isinstance(scan, HeightMap) else _cut_cloud(name, scan, region)
    if not len(found.points):
        (x0, x1), (y0, y1) = found.place.bounds
        extent = f"the scan covers {extent_text(x0, x1, y0, y1)}"
        cause = f"all its {found.missing} pixels are missing" if found.missing else extent
        raise InputError(f"the region is empty: {cause}")
    return found


def _cut_map(name: str, scan: HeightMap, region: Sequence[Bounds]) -> ScanPoints:
    rows, columns = scan.heights.shape
    x = scan.origin[0] + scan.pitch[0] * np.arange(columns)
    y = scan.origin[1] + scan.pitch[1] * np.arange(rows)
    # The margin keeps a pixel that lies on the region's edge inside it, whatever the rounding.
    inside = _inside(x, y[:, None], region, 1e-6 * min(scan.pitch))
    present = np.isfinite(scan.heights) & inside
    cells: Integers = np.flatnonzero(present)
    if present.size < 2**31:
        cells = cells.astype(np.int32)  # half the memory
    points = np.empty((len(cells), 3))
    for column, values in enumerate(np.broadcast_arrays(x, y[:, None], scan.heights)):
        points[:, column] = values[present]
    bounds = ((float(x[0]), float(x[-1])), (float(y[0]), float(y[-1])))
    place = ScanPlace(name, bounds, Raster((rows, columns), (scan.pitch[1], scan.pitch[0]), cells))
    return ScanPoints(points, place, cells, missing=int(inside.sum()) - len(cells))


def _cut_cloud(name: str, cloud: Floats, region: Sequence[Bounds]) -> ScanPoints:
    inside = _inside(cloud[:, 0], cloud[:, 1], region, 1e-12)
    place = ScanPlace(name, bounds_of(cloud), None)
    return ScanPoints(cloud if inside.all() else cloud[inside], place, np.flatnonzero(inside), missing=0)


def _inside(x: Floats, y: Floats, region: Sequence[Bounds], margin: float) -> Mask:
    """Whether each place, from x and y broadcast together, is within `margin` of any of the rectangles."""
    inside = np.zeros(np.broadcast_shapes(x.shape, y.shape), bool)
    for (x0, x1), (y0, y1) in region:
        inside |= ((x >= x0 - margin) & (x <= x1 + margin)) & ((y >= y0 - margin) & (y <= y1 + margin))
    return inside


def bounds_of(points: Floats) -> Bounds:
    """The lowest and highest x and y of points (n, 2 or 3)."""
    x, y = points[:, 0], points[:, 1]
    return (float(x.min()), float(x.max())), (float(y.min()), float(y.max()))


def least_squares_form(shape: Shape, points: Floats) -> Element:
    """The least-squares element of points (n, 3). A failed fit is an InputError."""
    element = fit(shape, points[None])
    if element.failed[0]:
        raise InputError(f"no {shape} can be removed: {FAILURES[int(element.status[0])]}")
    return element


def deviations_from(element: Element, points: Floats) -> Floats:
    """Signed distances (runs, n), with no temporary as large as the points."""
    if element.shape == "plane":
        if points.shape[1] < _CHUNK or not points[0].flags.c_contiguous:
            return along(points, element.point, element.direction)
        heights = np.empty((max(element.runs, len(points)), points.shape[1]))
        for run, own in enumerate(heights):
            origin, normal = (each[run % element.runs] for each in (element.point, element.direction))
            _heights_over(frozen(points[run % len(points)]).reshape(-1), tuple(origin), tuple(normal), own)
        return heights
    parts = [residuals(element, points[:, at : at + _CHUNK]) for at in range(0, points.shape[1], _CHUNK)]
    return np.concatenate(parts, axis=1)


@loop_kernel
def _heights_over(points: Floats, origin: Triple, normal: Triple, heights: Floats) -> None:
    """For one run's points (3n,). A matrix product with a last axis of three takes thrice as long."""
    for i in range(len(heights)):
        heights[i] = dot3(minus3(point_at(points, i), origin), normal)


def inliers(shape: Shape, points: Floats, sigmas: float) -> Mask:
    """The points within `sigmas` standard deviations of the least-squares shape, in one pass."""
    deviations = deviations_from(least_squares_form(shape, points), points[None])[0]
    limit = max(sigmas * np.sqrt(np.mean(deviations**2)), rounding_level(points))
    within: Mask = np.abs(deviations) <= limit
    return within


def rounding_level(points: Floats) -> float:
    """Deviations of this size or less are the arithmetic's, not the surface's."""
    return 1e-13 * max(-float(points.min()), float(points.max()))


def extent_text(x0: float, x1: float, y0: float, y1: float) -> str:
    """A scan's ranges of x and y in words."""
    unit = wording_unit()
    left, right, bottom, top = (unit.number(end, ".6g") for end in (x0, x1, y0, y1))
    return f"x = [{left}, {right}] and y = [{bottom}, {top}] {unit.symbol}"
