"""A mesh as a nominal model: its faces, and how far its facets lie from the surface that they stand for."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.cad.curves import Unbuildable
from probecast.cad.mesh_faces import Planes, smooth_joins
from probecast.cad.mesh_joins import SLACK, Mesh, components, outward, sums, welded
from probecast.cad.solid import Edge, Face, Solid, rows_by_number
from probecast.cad.surfaces import Feet, Plane, Surface
from probecast.cad.triangle_tree import TriangleTree
from probecast.errors import InputError
from probecast.geometry.vectors import cross, dot, norm, reject, unit

MOST_FACES = 20_000
_CORNER = np.radians(
    135
)  # a border's vertex whose triangles span less has them on one side in both directions
_DAMPING = 0.05  # keeps a vertex's normal where no side says how to tilt it; a side that does counts 1
_LEAST_STRETCH = 0.2  # of 1 + κ h, which vanishes at a centre of curvature
_MOST_TRIANGLES = 0.99  # the share whose sags give the deflection; a few are edges that were taken for curves
_NEXT = np.array([1, 2, 0])


@dataclass(frozen=True, kw_only=True, eq=False)
class Facets(Surface):
    """The triangles of a curved face, whose vertices are taken to lie on a smooth surface.

    If that has the normals n_i at the corners p_i of a triangle, then to second order it lies above the place with
    the barycentric coordinates λ by s = Σ λ_i λ_j (p_i - p_j) · (n_i - n_j) / 2, summed over the three sides.
    """

    kind: ClassVar[str] = "mesh"

    mesh: Mesh
    most_sags: Floats  # (m,): of each triangle's sides

    @cached_property
    def _tree(self) -> TriangleTree:
        return TriangleTree.of(self.mesh.corners)

    @cached_property
    def _normals(self) -> Floats:
        return _vertex_normals(self.mesh)

    @cached_property
    def side_sags(self) -> Floats:
        """(m, 3): s over the middle of each side."""
        corners, normals = self.mesh.corners, self._normals[self.mesh.triangles]
        sags = dot(corners[:, _NEXT] - corners, normals[:, _NEXT] - normals) / 8
        return np.clip(sags, -self.most_sags[:, None], self.most_sags[:, None])

    def _own_feet(self, points: Floats) -> Feet:
        """Along the smooth surface's normals. A fit would gain from sliding points along the facets' own tilts."""
        first = self._tree.nearest(points)
        normals, sags = self._smooth(first.triangles, first.places)
        # At the height h, such as a ball's centre's, a step along the surface moves the normal's end by 1 + κ h.
        offsets = points - first.places
        beside = reject(offsets, normals)
        towards = np.nan_to_num(unit(beside))
        curvatures = np.einsum("ni,nij,nj->n", towards, self._changes(first.triangles), towards)
        stretches = np.maximum(1 + curvatures * dot(offsets, normals), _LEAST_STRETCH)
        second = self._tree.nearest(first.places + beside / stretches[:, None])
        next_normals, next_sags = self._smooth(second.triangles, second.places)
        # A sliver's curvature may be far off, and the step with it.
        next_beside = reject(points - second.places, next_normals)
        is_better = norm(next_beside) < norm(beside)
        normals[is_better], sags[is_better] = next_normals[is_better], next_sags[is_better]
        sags += np.copysign(self.mesh.rounding, sags)
        # Beyond the border, the tangent plane goes on.
        places = np.where(is_better[:, None], second.places + next_beside, first.places + beside)
        return Feet(places, normals, -sags if self.is_reversed else sags)

    def _smooth(self, rows: Integers, places: Floats) -> tuple[Floats, Floats]:
        """The smooth surface's normals over places in these triangles, and its sags."""
        gradients, sides = self._gradients(rows), self.side_sags[rows]
        shares = 1 / 3 + dot(gradients, (places - self.mesh.corners[rows].mean(axis=1))[:, None])
        flat = unit(self.mesh.area_vectors[rows])
        blended = unit(np.einsum("ni,nij->nj", shares, self._normals[self.mesh.triangles[rows]]))
        # Where a sag had to be limited, a vertex has a neighbour's normal, and the sag's slope is the better guide.
        slopes = 4 * (sides * shares[:, _NEXT] + (sides * shares)[:, _NEXT[_NEXT]])
        by_slope = unit(flat - np.einsum("ni,nij->nj", slopes, gradients))
        is_limited = np.abs(sides).max(axis=1) >= self.most_sags[rows]
        is_blended = dot(blended, flat) > np.where(is_limited, dot(by_slope, flat), 0)
        return np.where(is_blended[:, None], blended, by_slope), 4 * dot(shares * shares[:, _NEXT], sides)

    def _changes(self, rows: Integers) -> Floats:
        """(n, 3, 3): how the normals at the vertices change across these triangles."""
        return self._normals[self.mesh.triangles[rows]].swapaxes(1, 2) @ self._gradients(rows)

    def _gradients(self, rows: Integers) -> Floats:
        """(n, 3, 3): of each barycentric coordinate, in these triangles."""
        corners, areas = self.mesh.corners[rows], self.mesh.area_vectors[rows, None]
        opposite = corners[:, _NEXT[_NEXT]] - corners[:, _NEXT]
        return cross(areas, opposite) / (2 * dot(areas, areas)[:, :, None])

    def bends(self, feet: Feet) -> Floats:
        """Those of the smooth surface."""
        changes = self._changes(self._tree.nearest(feet.places).triangles)
        along = np.eye(3) - feet.normals[:, :, None] * feet.normals[:, None]
        bends: Floats = along @ (changes + changes.swapaxes(1, 2)) @ along / 2
        return -bends if self.is_reversed else bends

    def holds(self, other: Surface, places: Floats) -> bool:
        """Facets end with their face, so no other face lies on them."""
        return isinstance(other, Facets) and other.mesh is self.mesh and other.is_reversed == self.is_reversed


def _vertex_normals(mesh: Mesh) -> Floats:
    """The smooth surface's normal at each vertex.

    A triangle with the sides a and b there counts with a × b / (|a|² |b|²), which is exact on a sphere (Max's
    weights). At the border the triangles lie on one side only. There the normal is tilted until each side e to
    a neighbour j has (n + n_j) · e = 0, as any chord of a sphere or a cylinder has.
    """
    count, own = len(mesh.vertices), mesh.triangles.ravel()
    ahead = (mesh.corners[:, _NEXT] - mesh.corners).reshape(-1, 3)
    behind = (mesh.corners[:, _NEXT[_NEXT]] - mesh.corners).reshape(-1, 3)
    spanned = cross(ahead, behind)
    normals = np.nan_to_num(
        unit(sums(own, spanned / (dot(ahead, ahead) * dot(behind, behind))[:, None], count))
    )

    border = mesh.ends[mesh.is_open]
    if not len(border):
        return normals
    rim = np.unique(border)
    pairs = np.vstack([mesh.ends, border[:, ::-1]])
    here, there = pairs[np.isin(pairs[:, 0], rim)].T
    chords, numbers = unit(mesh.vertices[there] - mesh.vertices[here]), np.searchsorted(rim, here)
    tangents = reject(chords, normals[here])
    products = sums(numbers, (tangents[:, :, None] * tangents[:, None]).reshape(-1, 9)).reshape(-1, 3, 3)
    # Along the border it has triangles on both sides, unless it is a corner, so it tilts only across.
    steps = np.repeat(unit(mesh.vertices[border[:, 1]] - mesh.vertices[border[:, 0]]), 2, axis=0)
    along = np.nan_to_num(unit(sums(np.searchsorted(rim, border.ravel()), steps)))
    is_corner = np.bincount(own, np.arctan2(norm(spanned), dot(ahead, behind)), count)[rim] < _CORNER
    along[is_corner] = 0
    free = np.eye(3) - along[:, :, None] * along[:, None]
    # The corners come first, since their normals are the furthest off and would mislead their neighbours.
    for is_due in (is_corner, ~is_corner):
        misfits = dot(normals[here] + normals[there], chords)
        wanted = -sums(numbers, misfits[:, None] * tangents)[:, :, None]
        tilts = np.linalg.solve(free @ products @ free + _DAMPING * np.eye(3), free @ wanted)[:, :, 0]
        normals[rim[is_due]] = np.nan_to_num(unit(normals[rim] + tilts))[is_due]
    return normals


def solid_of_mesh(corners: Floats) -> Solid:
    """The faces of triangles (m, 3, 3), named "#1", "#2" and so on from the largest."""
    mesh = outward(welded(corners))
    is_smooth, most_sags = smooth_joins(mesh)
    joins = mesh.joins[is_smooth]
    numbers = components(len(mesh.triangles), joins // 3)
    planes = Planes.of(mesh, numbers)
    # What rounding alone gives an area is no face.
    is_wide = 2 * mesh.areas > SLACK * mesh.rounding * mesh.lengths.reshape(-1, 3).max(axis=1)
    kept = np.flatnonzero(np.bincount(numbers, is_wide))
    if not len(kept):
        raise InputError("none of its triangles has an area")
    if len(kept) > MOST_FACES:
        raise InputError(
            f"it falls into {len(kept):,} faces, and the limit is {MOST_FACES:,}; export it from the CAD model, "
            "since a scan or a mesh with gaps is no nominal"
        )
    # Rounded, so that equal faces are ordered by their places, and not by the last digits of their areas.
    sizes, places = np.round(np.log(planes.areas[kept]), 4), np.round(planes.origins[kept], 3)
    names = {
        number: f"#{rank}" for rank, number in enumerate(kept[np.lexsort((*places.T, -sizes))].tolist(), 1)
    }
    rows = dict(rows_by_number(numbers))
    faces, cut = {}, _cut_open(mesh, joins)
    for number, name in names.items():
        own = rows[number]
        if planes.is_flat[number]:
            plane = Plane(origin=planes.origins[number], axis=planes.normals[number])
            faces[name] = Face(name, plane, mesh.corners[own])
        else:
            faces[name] = _curved(name, cut, own[is_wide[own]], most_sags)
    sags = [
        np.abs(face.surface.side_sags).max(axis=1)
        for face in faces.values()
        if isinstance(face.surface, Facets)
    ]
    deflection = float(np.quantile(np.concatenate(sags), _MOST_TRIANGLES)) if sags else 0.0
    return Solid(faces, tuple(_edges(mesh, numbers, names)), max(deflection, SLACK * mesh.rounding))


def face_of_mesh(name: str, corners: Floats) -> Face:
    """One face that a file gives as triangles, which are anticlockwise from outside."""
    try:
        mesh = welded(corners)
    except InputError:
        raise Unbuildable("it has no area") from None
    planes, rows = Planes.of(mesh, np.zeros(len(mesh.triangles), int)), np.flatnonzero(mesh.areas > 0)
    if not len(rows):
        raise Unbuildable("it has no area")
    if planes.is_flat[0]:
        return Face(name, Plane(origin=planes.origins[0], axis=planes.normals[0]), mesh.corners)
    return _curved(name, mesh, rows, np.full(len(mesh.triangles), np.inf))


def _cut_open(mesh: Mesh, joins: Integers) -> Mesh:
    """The mesh with only these joins, so that a vertex on an edge has a normal for each side of it."""
    ends = joins - joins % 3 + _NEXT[joins % 3]
    numbers = components(
        mesh.triangles.size, np.vstack([np.column_stack([joins[:, at], ends[:, 1 - at]]) for at in (0, 1)])
    )
    vertices = np.empty((numbers.max() + 1, 3))
    vertices[numbers] = mesh.corners.reshape(-1, 3)
    return Mesh(vertices, numbers.reshape(-1, 3), mesh.rounding)


def _curved(name: str, mesh: Mesh, rows: Integers, most_sags: Floats) -> Face:
    used, triangles = np.unique(mesh.triangles[rows], return_inverse=True)
    own = Mesh(mesh.vertices[used], triangles.reshape(-1, 3), mesh.rounding)
    return Face(name, Facets(mesh=own, most_sags=most_sags[rows]), own.corners)


def _edges(mesh: Mesh, numbers: Integers, names: dict[int, str]) -> Iterator[Edge]:
    """The lines along which two faces meet, or one ends."""
    own, other = np.repeat(numbers, 3), np.full(mesh.triangles.size, -1)
    other[mesh.joins] = own[mesh.joins[:, ::-1]]
    sides = np.flatnonzero(own > other)
    for _, rows in rows_by_number(own[sides] * (len(numbers) + 1) + other[sides]):
        first = sides[rows[0]]
        if faces := tuple(names[each] for each in (own[first], other[first]) if each in names):
            for line in _chained(mesh.ends[sides[rows]].tolist()):
                yield Edge("", mesh.vertices[line], faces)


def _chained(sides: list[list[int]]) -> Iterator[list[int]]:
    """The vertices of the lines that these directed sides make."""
    onward: dict[int, list[int]] = {}
    for start, end in sides:
        onward.setdefault(start, []).append(end)
    reached = {end for _, end in sides}
    for start in sorted(onward, key=reached.__contains__):
        while onward[start]:
            line = [start]
            while onward.get(line[-1]):
                line.append(onward[line[-1]].pop())
            yield line
