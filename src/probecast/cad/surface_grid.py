"""A coarse stand-in for a model, on which a hundred thousand poses are tried in a second.

The surface is a set of small discs. Each cell of a grid holds its nearest disc among those that face each of
six ways, and its nearest of all, so that finding a point's partner is one look-up.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.cad.cloud import Cloud
from probecast.cad.solid import Solid
from probecast.cad.trials import Trials
from probecast.compiled import inlined_kernel, kernel

_CELLS = 250_000
_PADDING = 0.05  # of the model's size, on each side
_DISCS_IN_CELL = 5
_WAYS = np.vstack([np.eye(3), -np.eye(3)])
_ANY = 6  # the column of the nearest disc, whichever way it faces
_FACES_A_WAY = 0.5  # the cosine; any direction is within 55° of one of the ways, and this leaves some room
_MOST_MARKS = 3000
_DAMPING = 2e-3


@dataclass(frozen=True)
class SurfaceGrid:
    origin: Floats
    cell: float  # the side of a cell, and the radius of a disc
    nearest: Integers  # (nx, ny, nz, 7), into the discs
    discs: Floats  # (m, 6): the centre and the normal
    marks: Floats  # (few, 6): discs that stand for all, one for each larger cell and direction
    spacing: float  # of the marks

    def refined(
        self, cloud: Cloud, trials: Trials, widths: Floats, *, is_careful: bool, has_senses: bool
    ) -> tuple[Trials, Floats]:
        """Iterative closest points, with a step for each width of the loss but the last, and the mean loss then.

        A careful search compares six discs for a point without a normal, which tells a thin wall's sides apart.
        Unless the normals have senses, either side will do.
        """
        rotations, shifts = np.array(trials.rotations, order="C"), np.array(trials.shifts, order="C")
        losses = np.empty(len(trials))
        _refine(
            (self.origin, self.cell, self.nearest, self.discs),
            np.column_stack([cloud.points, cloud.normals, cloud.radii]),
            (rotations, shifts, np.ascontiguousarray(trials.senses), losses),
            np.array(widths),
            is_careful,
            has_senses,
        )
        return Trials(rotations, shifts, trials.senses), losses


@lru_cache(maxsize=8)
def surface_grid(solid: Solid) -> SurfaceGrid:
    from scipy.ndimage import distance_transform_edt

    vertices = solid.corners.reshape(-1, 3)
    origin = vertices.min(axis=0) - _PADDING * solid.size
    sides = np.ptp(vertices, axis=0) + 2 * _PADDING * solid.size
    cell = float(np.cbrt(sides.prod() / _CELLS))
    shape = tuple(np.ceil(sides / cell).astype(int))
    discs = _discs(solid, cell)
    scaled = (discs[:, :3] - origin) / cell
    cells = np.ravel_multi_index(tuple(scaled.astype(int).T), shape)
    off_centre = np.abs(scaled % 1 - 0.5).max(axis=1)
    nearest = np.empty((*shape, 7), np.int32)
    for column, cosines in enumerate([*(_WAYS @ discs[:, 3:].T), np.ones(len(discs))]):
        # An open surface may face some way nowhere, and then the discs that come nearest to it must do.
        rows = np.flatnonzero(cosines >= min(_FACES_A_WAY, cosines.max() - 1e-6))
        rows = rows[np.argsort(off_centre[rows] - cosines[rows], kind="stable")]
        filled, first = np.unique(cells[rows], return_index=True)
        held = np.full(shape, -1, np.int32)
        held.flat[filled] = rows[first]
        indices = distance_transform_edt(held < 0, return_distances=False, return_indices=True)
        nearest[..., column] = held[tuple(np.asarray(indices))]
    return SurfaceGrid(origin, cell, nearest, discs.astype(np.float32), *_marks(solid, discs))


def _discs(solid: Solid, cell: float) -> Floats:
    """Some at random for each cell's worth of area, and then the middles of triangles, so that no face lacks one."""
    rng = np.random.default_rng(0)
    areas = np.concatenate([face.areas for face in solid.numbered])
    rows = rng.choice(len(areas), math.ceil(_DISCS_IN_CELL * areas.sum() / cell**2), p=areas / areas.sum())
    places = np.einsum("ni,nij->nj", rng.dirichlet(np.ones(3), len(rows)), solid.corners[rows])
    middles = rng.permutation(np.flatnonzero(areas > 0))[: len(rows)]
    places = np.vstack([places, solid.corners[middles].mean(axis=1)])
    return np.hstack([places, solid.triangle_normals[np.concatenate([rows, middles])]])


def _marks(solid: Solid, discs: Floats) -> tuple[Floats, float]:
    spacing = math.sqrt(2 * solid.area / _MOST_MARKS)
    directions = np.round(2 * discs[:, 3:]).astype(int) @ [25, 5, 1]
    while True:
        cells = ((discs[:, :3] - discs[:, :3].min(axis=0)) / spacing).astype(np.int64)
        rows = np.unique(cells @ [1 << 48, 1 << 32, 1 << 16] + directions, return_index=True)[1]
        if len(rows) <= _MOST_MARKS:
            return discs[np.random.default_rng(0).permutation(rows)], spacing
        spacing *= 1.15


@kernel
def _refine(
    grid: tuple[Floats, float, Integers, Floats],
    points: Floats,
    trials: tuple[Floats, Floats, Floats, Floats],
    widths: Floats,
    is_careful: bool,
    has_senses: bool,
) -> None:
    """Each row of `points` is a place, a normal and a radius. The trials are changed in place."""
    origin, cell, nearest, discs = grid
    rotations, shifts, senses, losses = trials
    equations, row, length = np.empty((6, 7)), np.empty(7), 1e-9
    for index in range(len(points)):
        length += (abs(points[index, 0]) + abs(points[index, 1]) + abs(points[index, 2])) / (2 * len(points))
    for trial in range(len(shifts)):
        for step in range(len(widths)):
            equations[:] = 0.0
            loss, total = 0.0, 1e-12
            for index in range(len(points)):
                ax, ay, az = _rotated(rotations, trial, points, index, 0)
                x, y, z = ax + shifts[trial, 0], ay + shifts[trial, 1], az + shifts[trial, 2]
                i = int(min(max((x - origin[0]) / cell, 0.0), nearest.shape[0] - 1.0))
                j = int(min(max((y - origin[1]) / cell, 0.0), nearest.shape[1] - 1.0))
                k = int(min(max((z - origin[2]) / cell, 0.0), nearest.shape[2] - 1.0))
                normal = _rotated(rotations, trial, points, index, 3)
                first, last, stride = _columns(normal, senses[trial], is_careful, has_senses)
                square, disc, height, overhang, aside = math.inf, 0, 0.0, 0.0, (0.0, 0.0, 0.0)
                for column in range(first, last, stride):
                    own = nearest[i, j, k, column]
                    dx, dy, dz = x - discs[own, 0], y - discs[own, 1], z - discs[own, 2]
                    along = dx * discs[own, 3] + dy * discs[own, 4] + dz * discs[own, 5]
                    across = math.sqrt(max(dx * dx + dy * dy + dz * dz - along * along, 1e-30))
                    up, beyond = along - points[index, 6], max(across - cell, 0.0)
                    if up * up + beyond * beyond < square:
                        square, disc, height, overhang = up * up + beyond * beyond, own, up, beyond
                        aside = (
                            (dx - along * discs[own, 3]) / across,
                            (dy - along * discs[own, 4]) / across,
                            (dz - along * discs[own, 5]) / across,
                        )
                nearness = 1 / (1 + square / widths[step] ** 2)
                loss += 1 - nearness
                if step < len(widths) - 1:
                    arm, weight = (ax / length, ay / length, az / length), nearness * nearness
                    total += weight
                    facing = (float(discs[disc, 3]), float(discs[disc, 4]), float(discs[disc, 5]))
                    _add(equations, row, arm, facing, height, weight)
                    if overhang > 0:
                        _add(equations, row, arm, aside, overhang, weight)
            losses[trial] = loss / len(points)
            if step < len(widths) - 1:
                _solve(equations, _DAMPING * total, row)
                for axis in range(3):
                    shifts[trial, axis] += row[axis]
                _turn(rotations, trial, (row[3] / length, row[4] / length, row[5] / length))


Vector = tuple[float, float, float]


@inlined_kernel
def _rotated(rotations: Floats, trial: int, points: Floats, index: int, first: int) -> Vector:
    x, y, z = points[index, first], points[index, first + 1], points[index, first + 2]
    return (
        rotations[trial, 0, 0] * x + rotations[trial, 0, 1] * y + rotations[trial, 0, 2] * z,
        rotations[trial, 1, 0] * x + rotations[trial, 1, 1] * y + rotations[trial, 1, 2] * z,
        rotations[trial, 2, 0] * x + rotations[trial, 2, 1] * y + rotations[trial, 2, 2] * z,
    )


@inlined_kernel
def _columns(normal: Vector, sense: float, is_careful: bool, has_senses: bool) -> tuple[int, int, int]:
    """The range of a cell's columns in which a point with this normal looks for its disc."""
    axis, largest = 0, normal[0]
    if abs(normal[1]) > abs(largest):
        axis, largest = 1, normal[1]
    if abs(normal[2]) > abs(largest):
        axis, largest = 2, normal[2]
    if largest == 0:
        return (0, _ANY, 1) if is_careful else (_ANY, _ANY + 1, 1)
    if not has_senses:
        return axis, _ANY, 3
    column = axis if largest * sense > 0 else axis + 3
    return column, column + 1, 1


@inlined_kernel
def _add(equations: Floats, row: Floats, arm: Vector, way: Vector, distance: float, weight: float) -> None:
    """Add t · n + ω · (a × n) = -distance to the upper half of the normal equations, and to their right side."""
    row[0], row[1], row[2] = way
    row[3] = arm[1] * way[2] - arm[2] * way[1]
    row[4] = arm[2] * way[0] - arm[0] * way[2]
    row[5] = arm[0] * way[1] - arm[1] * way[0]
    row[6] = -distance
    for first in range(6):
        factor = weight * row[first]
        for second in range(first, 7):
            equations[first, second] += factor * row[second]


@inlined_kernel
def _solve(equations: Floats, damping: float, solution: Floats) -> None:
    """Gauss's elimination, which for a symmetric, positive matrix needs only the upper half and no pivots."""
    for pivot in range(6):
        equations[pivot, pivot] += damping
        for below in range(pivot + 1, 6):
            factor = equations[pivot, below] / equations[pivot, pivot]
            for column in range(below, 7):
                equations[below, column] -= factor * equations[pivot, column]
    for pivot in range(5, -1, -1):
        rest = equations[pivot, 6]
        for column in range(pivot + 1, 6):
            rest -= equations[pivot, column] * solution[column]
        solution[pivot] = rest / equations[pivot, pivot]


@inlined_kernel
def _turn(rotations: Floats, trial: int, turn: Vector) -> None:
    """Cayley's rotation v + 2 (g × v + g × (g × v)) / (1 + g²) with g = ω / 2, which needs no sine."""
    gx, gy, gz = turn[0] / 2, turn[1] / 2, turn[2] / 2
    factor = 2 / (1 + gx * gx + gy * gy + gz * gz)
    for column in range(3):
        x, y, z = rotations[trial, 0, column], rotations[trial, 1, column], rotations[trial, 2, column]
        cx, cy, cz = gy * z - gz * y, gz * x - gx * z, gx * y - gy * x
        rotations[trial, 0, column] = x + factor * (cx + gy * cz - gz * cy)
        rotations[trial, 1, column] = y + factor * (cy + gz * cx - gx * cz)
        rotations[trial, 2, column] = z + factor * (cz + gx * cy - gy * cx)
