"""A task's points grouped by their scan, and the error source that moves them by scalar random fields.

Errors are correlated within a scan, also between two features that were cut from it, and independent between
scans. So each scan has one field for all of its points.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.errors import InputError
from probecast.fields.field import Field
from probecast.fields.nested import NestedVariogram
from probecast.fields.nested_field import RepeatedField, nested_field
from probecast.fields.tile_fields import Tiling
from probecast.geometry.transform import rotation_about_axis
from probecast.instruments.source import Source
from probecast.tolerancing.probing import Probing
from probecast.topography.grids import Raster, find_raster
from probecast.topography.regions import Bounds, ScanPlace, bounds_of

Motion = Literal["x", "y", "z", "rx", "ry", "rz"]  # along an axis, or about it
Rows = slice | Integers

ROTATIONS: tuple[Motion, ...] = ("rx", "ry", "rz")
MAX_TILES = 100_000
# Up to this many points, a dense factor of the covariance is quicker than an FFT, and draws many runs at once.
_FEW_POINTS = 1000
_ON_BORDER = 1e-9  # in tiles: rounding must not move a point over a tile's border, or add a tile


@dataclass(frozen=True)
class Move:
    """A random field whose value at each point is the size of one translation or rotation of that point."""

    field: Field
    rows: Rows  # the points that it covers
    motion: Motion = "z"
    directions: Floats | None = None  # (n, 3): in place of an axis, each point moves along its own

    @property
    def axis(self) -> int:
        return "xyz".index(self.motion[-1])


@dataclass(frozen=True, kw_only=True)
class FieldSource(Source):
    """Independent fields, each of which is one component of t or r in the small motion p' = p + t + r × p."""

    moves: tuple[Move, ...]
    nominal: Floats  # (N, 3): the measured points, p

    def add(self, rng: np.random.Generator, points: Floats) -> None:
        for move in self.moves:
            is_along_axis = move.motion not in ROTATIONS and move.directions is None
            if isinstance(move.rows, slice) and is_along_axis:  # in place, without a copy
                move.field.add(rng, points[:, move.rows, move.axis])
                continue
            levers = self._levers(move)
            amounts = np.zeros((len(points), len(levers[0][1])))
            move.field.add(rng, amounts)
            for run, amount in zip(points, amounts, strict=True):
                for axis, lever in levers:
                    run[move.rows, axis] += amount * lever

    def covariance(self, gradients: Floats) -> Floats:
        total = np.zeros((len(gradients),) * 2)
        for move in self.moves:
            weights = sum(gradients[:, move.rows, axis] * lever for axis, lever in self._levers(move))
            total += move.field.covariance(np.asarray(weights))
        return total

    def _levers(self, move: Move) -> list[tuple[int, Floats]]:
        """The coordinates that change, and by how much for a unit of the field."""
        points = self.nominal[move.rows]
        if move.directions is not None:
            return list(enumerate(move.directions.T))
        if move.motion not in ROTATIONS:
            return [(move.axis, np.broadcast_to(1.0, len(points)))]
        return rotation_about_axis(points, move.axis)


@dataclass(frozen=True)
class ScanGroup:
    """The task's points that come from one scan."""

    rows: Rows
    places: Floats  # (n, 2): x and y
    bounds: Bounds  # of the whole scan
    raster: Raster | None  # given if the points are many and lie on a grid

    def field(self, variogram: NestedVariogram) -> Field:
        """One field for all features of the scan. A point that two of them hold gets one error."""
        raster = self.raster
        if raster is not None and variogram.isotropic:  # a grid field lets a cell be named twice
            return nested_field(variogram, self.places, (raster.size, raster.steps, raster.cells))
        keys = self.places @ [1, 1j] if raster is None else raster.cells
        _, first, owners = np.unique(keys, return_index=True, return_inverse=True)
        rows: Rows = slice(None) if len(first) == len(owners) else first
        grid = None if raster is None else (raster.size, raster.steps, raster.cells[rows])
        field = nested_field(variogram, self.places[rows], grid)
        return field if len(first) == len(owners) else RepeatedField(field, owners)

    def tiling(self, tile: tuple[float, float] | None) -> Tiling:
        """Tiles start at the scan's low corner. Without a size, the scan is one tile."""
        (x0, x1), (y0, y1) = self.bounds
        if tile and max(1.0, (x1 - x0) / tile[0]) * max(1.0, (y1 - y0) / tile[1]) > MAX_TILES:
            raise InputError(
                f"this size cuts the scan into more than {MAX_TILES:,} tiles; check its unit", key="tile"
            )
        numbers = np.zeros(len(self.places), np.int32)
        within = np.empty(self.places.shape, np.float32)
        counts, widths = [], []
        for axis, (low, high) in enumerate(self.bounds):
            width = tile[axis] if tile else (high - low) or 1.0
            count = max(1, int(np.ceil((high - low) / width - _ON_BORDER)))
            position = (self.places[:, axis] - low) / width
            index = np.clip(np.floor(position + _ON_BORDER), 0, count - 1)
            numbers = numbers * count + index.astype(np.int32)
            within[:, axis] = 2 * (position - index) - 1
            counts.append(count)
            widths.append(width)
        return Tiling((counts[0], counts[1]), (widths[0], widths[1]), numbers, within)


def scan_groups(probing: Probing, names: Collection[str]) -> list[ScanGroup]:
    """The points of these features by scan. All that are not cut from a scan file count as one more scan."""
    members: dict[str | None, list[tuple[slice, ScanPlace | None]]] = {}
    for name, surface in probing.surfaces.items():
        place = surface.feature.scan
        if name in names:
            members.setdefault(place.name if place else None, []).append((probing.slices[name], place))
    return [_group(probing, features) for features in members.values()]


def _group(probing: Probing, features: list[tuple[slice, ScanPlace | None]]) -> ScanGroup:
    spans = [span for span, _ in features]
    rows: Rows = slice(spans[0].start, spans[-1].stop)
    if spans[-1].stop - spans[0].start != sum(span.stop - span.start for span in spans):  # not contiguous
        rows = np.concatenate([np.arange(span.start, span.stop) for span in spans])
    places = probing.points[rows, :2]
    scan = features[0][1]
    cells = [place.raster.cells for _, place in features if place and place.raster]
    raster = None
    if len(places) > _FEW_POINTS and scan and scan.raster:
        raster = replace(scan.raster, cells=cells[0] if len(cells) == 1 else np.concatenate(cells)).cropped()
    elif len(places) > _FEW_POINTS:
        raster = find_raster(places)
    bounds = scan.bounds if scan else bounds_of(places)
    return ScanGroup(rows=rows, places=places, bounds=bounds, raster=raster)
