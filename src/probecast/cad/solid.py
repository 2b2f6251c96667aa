"""A model's trimmed faces and their edges.

A face's mesh says how far it reaches, and so which face a point belongs to. A mesh is no nominal for
micrometres, so every distance is taken from the face's exact surface.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations

import numpy as np

from probecast.arrays import Floats, Integers, Mask
from probecast.cad.surfaces import Feet, Surface
from probecast.cad.triangle_tree import TriangleTree, triangle_normals
from probecast.geometry.vectors import cross, dot, norm

_WITNESSES = 12  # the places of a face at which its surface is compared with another


@dataclass(frozen=True, eq=False)
class Face:
    name: str
    surface: Surface  # with its normals out of the material
    corners: Floats  # (m, 3, 3): its triangles, anticlockwise as seen from outside

    @classmethod
    def oriented(cls, name: str, surface: Surface, corners: Floats) -> "Face":
        """The face whose material lies behind its triangles, whichever way the surface's own normal points."""
        normals = np.nan_to_num(surface.feet(corners.mean(axis=1)).normals)
        agrees = dot(_area_vectors(corners), normals).sum() >= 0
        return cls(name, surface if agrees else surface.reversed(), corners)

    @cached_property
    def areas(self) -> Floats:
        return norm(_area_vectors(self.corners))

    @cached_property
    def vertices(self) -> Floats:
        """(n, 3), each once."""
        return np.unique(self.corners.reshape(-1, 3), axis=0)

    @cached_property
    def witnesses(self) -> Floats:
        """A few places that are spread over it, and clear of its corners, where a normal may not exist."""
        rows = np.linspace(0, len(self.corners) - 1, min(len(self.corners), _WITNESSES)).astype(int)
        weights = (np.eye(3) + 1) / 4
        places: Floats = weights @ self.corners[rows]
        return places.reshape(-1, 3)

    def continues(self, other: "Face") -> bool:
        """Whether both lie on one surface, as the two halves of a bore do."""
        return self.surface.holds(other.surface, np.vstack([self.witnesses, other.witnesses]))


@dataclass(frozen=True, eq=False)
class Edge:
    name: str  # empty if the file does not have it
    places: Floats  # (n, 3), along it
    faces: tuple[str, ...]  # that meet at it; a face that closes on itself is named twice


@dataclass(frozen=True, eq=False)
class Solid:
    faces: Mapping[str, Face]
    edges: tuple[Edge, ...]
    deflection: float  # how far the meshes were allowed to lie from the surfaces

    def only(self, names: Iterable[str]) -> "Solid":
        """These faces alone, with their edges."""
        faces = {name: self.faces[name] for name in names}
        edges = tuple(edge for edge in self.edges if not faces.keys().isdisjoint(edge.faces))
        return Solid(faces, edges, self.deflection)

    @cached_property
    def numbered(self) -> tuple[Face, ...]:
        """The faces, by the numbers that `nearest` and `scattered` give."""
        return tuple(self.faces.values())

    @cached_property
    def corners(self) -> Floats:
        return np.concatenate([face.corners for face in self.numbered])

    @cached_property
    def face_of_triangle(self) -> Integers:
        return np.repeat(np.arange(len(self.faces)), [len(face.corners) for face in self.numbered])

    @cached_property
    def triangle_normals(self) -> Floats:
        return triangle_normals(self.corners)

    @cached_property
    def tree(self) -> TriangleTree:
        return TriangleTree.of(self.corners)

    @cached_property
    def size(self) -> float:
        """The diagonal of its bounding box."""
        return float(norm(np.ptp(self.corners.reshape(-1, 3), axis=0)))

    @cached_property
    def area(self) -> float:
        return float(sum(face.areas.sum() for face in self.numbered))

    def nearest(self, points: Floats, reach: float = math.inf) -> tuple[Integers, Floats]:
        """The number of each point's nearest face, or -1 if none is within reach; and the distance from its mesh."""
        found = self.tree.nearest(points, reach)
        return np.where(found.triangles >= 0, self.face_of_triangle[found.triangles], -1), found.distances

    def feet(self, points: Floats, numbers: Integers | None = None) -> Feet:
        """The feet on the exact surfaces of the faces with these numbers, which by default are the nearest."""
        numbers = self.nearest(points)[0] if numbers is None else numbers
        places, normals, faceting = np.empty((len(points), 3)), np.empty((len(points), 3)), None
        for number, rows in rows_by_number(numbers):
            feet = self.numbered[number].surface.feet(points[rows])
            places[rows], normals[rows] = feet.places, feet.normals
            if feet.faceting is not None:
                faceting = np.zeros(len(points)) if faceting is None else faceting
                faceting[rows] = feet.faceting
        return Feet(places, normals, faceting)

    def scattered(self, count: int, rng: np.random.Generator) -> tuple[Integers, Feet]:
        """Random places on the exact surfaces, evenly by area, and the numbers of their faces."""
        areas = np.concatenate([face.areas for face in self.numbered])
        rows = rng.choice(len(areas), count, p=areas / areas.sum())
        on_mesh = np.einsum("ni,nij->nj", rng.dirichlet(np.ones(3), count), self.corners[rows])
        numbers = self.face_of_triangle[rows]
        return numbers, self.feet(on_mesh, numbers)

    def is_seam(self, edge: Edge) -> bool:
        """Whether the same surface goes on beyond the edge, so that the part has no edge there."""
        if len(edge.faces) != 2 or not all(name in self.faces for name in edge.faces):
            return False
        first, second = (self.faces[name] for name in edge.faces)
        return first is second or first.continues(second)

    @cached_property
    def _seams(self) -> frozenset[Edge]:
        return frozenset(filter(self.is_seam, self.edges))

    @cached_property
    def _edge_tree(self) -> TriangleTree | None:
        lines = [edge.places for edge in self.edges if edge not in self._seams and len(edge.places) > 1]
        segments = [np.stack([line[:-1], line[1:], line[1:]], axis=1) for line in lines]
        return TriangleTree.of(np.concatenate(segments)) if segments else None

    def edge_distances(self, points: Floats, reach: float = math.inf) -> Floats:
        """How far each point is from the nearest edge that is no seam; infinite beyond `reach`."""
        if self._edge_tree is None:
            return np.full(len(points), np.inf)
        return self._edge_tree.nearest(points, reach).distances

    @cached_property
    def wholes(self) -> dict[str, tuple[str, ...]]:
        """For each face, all the faces that seams join it to, itself included, in the model's order."""
        members = {name: {name} for name in self.faces}
        for edge in self._seams:
            joined = members[edge.faces[0]] | members[edge.faces[1]]
            members.update(dict.fromkeys(joined, joined))
        order = {name: number for number, name in enumerate(self.faces)}
        return {name: tuple(sorted(joined, key=order.__getitem__)) for name, joined in members.items()}

    @cached_property
    def whole_of_face(self) -> Integers:
        """For each face's number, that of the first face of its whole."""
        order = {name: number for number, name in enumerate(self.faces)}
        return np.array([order[self.wholes[name][0]] for name in self.faces])

    @cached_property
    def whole_of_triangle(self) -> Integers:
        return self.whole_of_face[self.face_of_triangle]

    @cached_property
    def neighbours(self) -> Integers:
        """The pairs (k, 2) of wholes that meet at an edge, each both ways round."""
        whole = dict(zip(self.faces, self.whole_of_face.tolist(), strict=True))
        met = ({whole[name] for name in edge.faces if name in whole} for edge in self.edges)
        pairs = {pair for wholes in met for pair in permutations(wholes, 2)}
        return np.array(sorted(pairs), dtype=int).reshape(-1, 2)

    def are_neighbours(self, first: Integers, second: Integers) -> Mask:
        """Whether the wholes with these numbers meet at an edge, pair by pair."""
        return np.isin(first * len(self.faces) + second, self.neighbours @ [len(self.faces), 1])

    @cached_property
    def widths(self) -> Floats:
        """For each face's number, 2 area / perimeter of its whole: the width of a strip, or the radius of a disc."""
        whole = dict(zip(self.faces, self.whole_of_face.tolist(), strict=True))
        areas = np.bincount(self.whole_of_face, [face.areas.sum() for face in self.numbered], len(whole))
        perimeters = np.zeros(len(whole))
        for edge in self.edges:
            if edge not in self._seams:
                sides = [whole[name] for name in edge.faces if name in whole]
                perimeters[sides] += norm(np.diff(edge.places, axis=0)).sum()
        widths = np.divide(2 * areas, perimeters, out=np.full(len(whole), np.inf), where=perimeters > 0)
        own: Floats = widths[self.whole_of_face]
        return own

    def by_surface(self, names: Sequence[str]) -> list[tuple[str, ...]]:
        """These faces, grouped by the surface on which they lie, whether they touch or not."""
        groups: list[list[str]] = []
        for name in names:
            own = next((group for group in groups if self.faces[group[0]].continues(self.faces[name])), None)
            if own is None:
                groups.append([name])
            else:
                own.append(name)
        return [tuple(group) for group in groups]


def rows_by_number(numbers: Integers) -> list[tuple[int, Integers]]:
    """Each number that occurs, with the rows that have it, in their order."""
    order = np.argsort(numbers, kind="stable")
    found, starts = np.unique(numbers[order], return_index=True)
    return list(zip(found.tolist(), np.split(order, starts[1:]), strict=False))


def _area_vectors(corners: Floats) -> Floats:
    return cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]) / 2
