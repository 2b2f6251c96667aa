"""A task's points grouped by their scan, and the error source that moves them by scalar random fields.

Errors are correlated within a scan, also between two features that were cut from it, and independent between
scans. So each scan has one field for all of its points.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.errors import InputError
from probecast.fields.cloud_field import cloud_field
from probecast.fields.field import Field
from probecast.fields.grid_field import GridField
from probecast.fields.variogram import Variogram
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
            if isinstance(move.rows, slice) and move.motion not in ROTATIONS:  # in place, without a copy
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

    def field(self, variogram: Variogram) -> Field:
        """One field for all features of the scan. A point that two of them hold gets one error."""
        raster = self.raster
        if raster is None:
            _, first, owners = np.unique(self.places @ [1, 1j], return_index=True, return_inverse=True)
            if len(first) == len(owners):
                return cloud_field(variogram, self.places)
            return _Repeated(cloud_field(variogram, self.places[first]), owners)
        return GridField(variogram, raster.size, raster.steps, raster.cells)

    def in_tiles(self, tile: tuple[float, float] | None) -> tuple[Integers, Floats]:
        """Each point's tile, and its place in the tile from -1 to 1. Tiles start at the scan's low corner."""
        (x0, x1), (y0, y1) = self.bounds
        if tile and max(1.0, (x1 - x0) / tile[0]) * max(1.0, (y1 - y0) / tile[1]) > MAX_TILES:
            raise InputError(
                f"this size cuts the scan into more than {MAX_TILES:,} tiles; check its unit", key="tile"
            )
        numbers = np.zeros(len(self.places), np.int32)
        within = np.empty(self.places.shape, np.float32)
        for axis, (low, high) in enumerate(self.bounds):
            width = tile[axis] if tile else (high - low) or 1.0
            count = max(1, int(np.ceil((high - low) / width - _ON_BORDER)))
            position = (self.places[:, axis] - low) / width
            index = np.clip(np.floor(position + _ON_BORDER), 0, count - 1)
            numbers = numbers * count + index.astype(np.int32)
            within[:, axis] = 2 * (position - index) - 1
        return numbers, within


def scan_groups(probing: Probing) -> list[ScanGroup]:
    """The points by scan. All features that are not cut from a scan file count as one more scan."""
    members: dict[str | None, list[tuple[slice, ScanPlace | None]]] = {}
    for name, surface in probing.surfaces.items():
        place = surface.feature.scan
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


class _Repeated(Field):
    """A field at points of which some coincide. Point i takes the value of `field` at its point `owners[i]`."""

    def __init__(self, field: Field, owners: Integers) -> None:
        self._field = field
        self._owners = owners
        self.method = field.method

    def add(self, rng: np.random.Generator, values: Floats) -> None:
        drawn = np.zeros((len(values), self._owners.max() + 1))
        self._field.add(rng, drawn)
        values += drawn[:, self._owners]

    def covariance(self, weights: Floats) -> Floats:
        return self._field.covariance(np.array([np.bincount(self._owners, weight) for weight in weights]))
