"""Loose triangles made into a mesh: shared vertices, shared sides, and one outward winding."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from probecast.arrays import Floats, Integers, Mask
from probecast.errors import InputError
from probecast.geometry.vectors import cross, dot, norm

_UNITS = (1.0, 25.4, 10.0, 1000.0)  # in mm, in which a file may have rounded its numbers
_SINGLE, _SIX_DIGITS, _SEVEN_DIGITS = 2.0**-24, 5e-6, 5e-7  # the most that rounding takes, of a number's size
_COARSEST_STEP = 1e-3  # of the file's unit; coordinates that are rounder than that are taken as drawn so
_LOOKED_AT = 3000  # coordinates
SLACK = 4  # roundings, within which two vertices are one, and a vertex lies in a plane
_LEAK = 0.1  # a shell whose open border is shorter than this times the root of its area still has an inside


@dataclass(frozen=True, eq=False)
class Mesh:
    """Side 3 t + k runs from corner k of triangle t to the next."""

    vertices: Floats  # (n, 3)
    triangles: Integers  # (m, 3)
    rounding: float  # the most by which the file may have moved a coordinate

    @cached_property
    def corners(self) -> Floats:
        return self.vertices[self.triangles]

    @cached_property
    def area_vectors(self) -> Floats:
        return cross(self.corners[:, 1] - self.corners[:, 0], self.corners[:, 2] - self.corners[:, 0]) / 2

    @cached_property
    def areas(self) -> Floats:
        return norm(self.area_vectors)

    @cached_property
    def ends(self) -> Integers:
        """(3 m, 2): the vertices of each side."""
        return np.stack([self.triangles, np.roll(self.triangles, -1, axis=1)], axis=2).reshape(-1, 2)

    @cached_property
    def lengths(self) -> Floats:
        """(3 m,), of the sides."""
        return norm(np.roll(self.corners, -1, axis=1) - self.corners).ravel()

    @cached_property
    def joins(self) -> Integers:
        """(k, 2): the pairs of sides that are one line. Where more than two triangles meet, none is joined."""
        keys = self.ends.min(axis=1) * len(self.vertices) + self.ends.max(axis=1)
        order = np.argsort(keys)
        starts = np.flatnonzero(np.diff(keys[order], prepend=-1, append=-1))
        firsts = starts[:-1][np.diff(starts) == 2]
        return np.column_stack([order[firsts], order[firsts + 1]])

    @cached_property
    def is_open(self) -> Mask:
        """(3 m,): whether a side is joined to none."""
        is_open = np.ones(self.triangles.size, bool)
        is_open[self.joins] = False
        return is_open


def components(count: int, pairs: Integers) -> Integers:
    """For each of `count` things, the number of the group that these pairs (k, 2) tie it into."""
    ties = coo_array((np.ones(len(pairs), bool), (pairs[:, 0], pairs[:, 1])), shape=(count, count))
    numbers: Integers = connected_components(ties, directed=False)[1].astype(np.int64)
    return numbers


def sums(numbers: Integers, rows: Floats, count: int = 0) -> Floats:
    """The sum of the rows (n, d) that have each number."""
    return np.column_stack([np.bincount(numbers, column, count) for column in rows.T])


def welded(corners: Floats) -> Mesh:
    """The mesh of triangles (m, 3, 3), without those that have a corner twice or are given twice."""
    vertices, numbers = _distinct(corners.reshape(-1, 3))
    mesh = Mesh(vertices, numbers.reshape(-1, 3), _rounding(vertices))
    mesh = _without_repeats(mesh, mesh.triangles)
    if not mesh.is_open.any():
        return mesh
    # Two faces that were meshed apart may have rounded a shared vertex differently.
    loose = np.unique(mesh.ends[mesh.is_open])
    distances, nearest = map(np.asarray, KDTree(vertices[loose]).query(vertices[loose], [2, 3]))
    rows, columns = np.nonzero(distances <= SLACK * mesh.rounding)
    if not len(rows):
        return mesh
    groups = components(len(vertices), np.column_stack([loose[rows], loose[nearest[rows, columns]]]))
    return _without_repeats(mesh, np.unique(groups, return_index=True)[1][groups][mesh.triangles])


def _distinct(rows: NDArray[Any]) -> tuple[NDArray[Any], Integers]:
    """The different rows in rising order, and the number of each given one. `np.unique` takes far longer."""
    order = np.lexsort(rows.T[::-1])
    ordered = rows[order]
    is_new = np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1))
    numbers = np.empty(len(rows), np.int64)
    numbers[order] = np.cumsum(is_new) - 1
    return ordered[is_new], numbers


def _without_repeats(mesh: Mesh, triangles: Integers) -> Mesh:
    """The triangles in an order, and from a corner, that do not depend on how they were given."""
    triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
    if not len(triangles):
        raise InputError("none of its triangles has an area")
    numbers = _distinct(np.sort(triangles, axis=1))[1]
    triangles = triangles[np.unique(numbers, return_index=True)[1]]
    columns = (triangles.argmin(axis=1)[:, None] + np.arange(3)) % 3
    return Mesh(mesh.vertices, np.take_along_axis(triangles, columns, axis=1), mesh.rounding)


def _rounding(vertices: Floats) -> float:
    """The most that the file's way of writing numbers can have moved a coordinate, as far as the numbers show it."""
    largest = float(np.abs(vertices).max())
    values = np.unique(np.abs(vertices[:: max(1, len(vertices) // _LOOKED_AT)]))
    values = values[values > _SEVEN_DIGITS * largest]
    for unit in _UNITS:
        own = values / unit
        if np.allclose(own.astype(np.float32), own, rtol=1e-14, atol=0):
            return _SINGLE * largest
    found = _SEVEN_DIGITS * largest
    for unit in _UNITS[:2]:
        own = values / unit
        if _ends_at(own / 10 ** np.floor(np.log10(own)), 1e-5):
            found = max(found, _SIX_DIGITS * largest)
        steps = (step for step in _COARSEST_STEP * 0.1 ** np.arange(4) if _ends_at(own, step))
        found = max(found, unit * next(steps, 0.0) / 2)
    return found


def _ends_at(values: Floats, step: float) -> bool:
    """Whether all are multiples of the step, and most need its digit."""
    is_multiple, is_rounder = (
        np.abs(values / each - np.round(values / each)) < 1e-4 for each in (step, 10 * step)
    )
    return bool(len(values) and is_multiple.all() and is_rounder.mean() < 0.5)


def outward(mesh: Mesh) -> Mesh:
    """The mesh with each shell wound one way: anticlockwise from outside if it is closed, else as most of it is."""
    count, (first, second) = len(mesh.triangles), mesh.joins.T
    # Each triangle is there twice, as given and reversed. Neighbours agree if they run opposite ways along a side.
    disagree = (mesh.ends[first, 0] == mesh.ends[second, 0]) * count
    pairs = np.column_stack([first // 3, second // 3 + disagree])
    given, reverse = components(2 * count, np.vstack([pairs, (pairs + count) % (2 * count)])).reshape(2, -1)
    if (given == reverse).any():
        raise InputError(
            "its surface has only one side, so the material's side is not known; repair the mesh"
        )
    shells = np.unique(np.minimum(given, reverse), return_inverse=True)[1]
    signs = np.where(given < reverse, 1.0, -1.0)
    signs *= np.where(np.bincount(shells, signs * mesh.areas) < 0, -1, 1)[shells]

    centres = mesh.corners.mean(axis=1)
    middles = sums(shells, centres) / np.bincount(shells)[:, None]
    volumes = np.bincount(shells, signs * dot(mesh.area_vectors, centres - middles[shells])) / 3
    leaks = np.bincount(np.repeat(shells, 3), mesh.lengths * mesh.is_open)
    is_closed = leaks <= _LEAK * np.sqrt(np.bincount(shells, mesh.areas))
    is_inward = is_closed & (volumes < 0)
    # A shell within the largest one may be a void, so it is reversed only together with that.
    largest = int(np.argmax(np.abs(volumes) * is_closed))
    if is_closed[largest]:
        own = mesh.corners[shells == largest].reshape(-1, 3)
        sticks_out = ((mesh.corners <= own.min(axis=0)) | (mesh.corners >= own.max(axis=0))).any(axis=(1, 2))
        is_inward[np.bincount(shells, sticks_out) == 0] = is_inward[largest]
    is_reversed = (signs < 0) != is_inward[shells]
    if not is_reversed.any():
        return mesh
    return Mesh(
        mesh.vertices,
        np.where(is_reversed[:, None], mesh.triangles[:, [0, 2, 1]], mesh.triangles),
        mesh.rounding,
    )
