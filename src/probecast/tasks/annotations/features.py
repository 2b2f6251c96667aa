"""The features of a model's task: one table for each set of faces that an annotation points to."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from probecast.arrays import Floats
from probecast.cad.regions import element_of
from probecast.formats.cad.annotations import Geometry
from probecast.geometry.element import Element
from probecast.geometry.patch import Patch, patch_around
from probecast.geometry.vectors import norm, reject
from probecast.messages import listed
from probecast.tasks.cad.model import Model
from probecast.tasks.cad.scene import Unavailable

Table = dict[str, Any]
Faces = tuple[str, ...]

DRAWN_ANGLE, DRAWN_PLACE = 1e-4, 1e-3  # radians and mm, within which a model means parallel or coaxial
_ON_SURFACE = 0.01  # mm, by which a target may miss its face
_LEAST_ARC = math.radians(170)
_DECIMALS = 9
_SAME_AREA = 0.02  # the share by which a meshed circle or rectangle may fall short of its exact area


def is_parallel(first: Floats, second: Floats) -> bool:
    return bool(norm(np.cross(first, second)) < DRAWN_ANGLE)


def is_fillet(patch: Patch) -> bool:
    """Whether a round surface reaches so little round that it is a fillet or a corner, and no feature of size."""
    if patch.shape == "sphere":
        return patch.cap < _LEAST_ARC / 2
    return patch.arc is not None and patch.arc[1] - patch.arc[0] < _LEAST_ARC


class FeatureTables:
    """Gives each feature its table once, and a name that says what it is: a datum's label, or as in "bore-853"."""

    def __init__(self, model: Model) -> None:
        self.model, self.shape = model, model.shape
        self.unit = 25.4 if model.annotations.in_inches else 1.0
        self.tables: dict[str, Table] = {}
        self._names: dict[str, str] = {}  # by what a table says of its geometry
        self._order = {name: number for number, name in enumerate(self.shape.faces)}
        loose = set(model.annotations.loose_faces)
        self.solid = self.shape.only(name for name in self.shape.faces if name not in loose)

    def length(self, size: float) -> float:
        """A length as the task writes it."""
        return round(size / self.unit, _DECIMALS) + 0.0

    def lengths(self, sizes: Any) -> list[float]:
        return [self.length(float(size)) for size in sizes]

    @staticmethod
    def direction(vector: Any) -> list[float]:
        return [round(float(component), _DECIMALS) + 0.0 for component in vector]

    def add(self, table: Table, name: str) -> str:
        """The name of the feature with this table. It gets `name`, or one like it, unless it has one already."""
        key = repr(table)
        if key not in self._names:
            own, number = name, 1
            while own in self.tables:
                own, number = f"{name}-{number + 1}", number + 1
            self._names[key], self.tables[own] = own, dict(table)
        return self._names[key]

    def on_faces(self, faces: Sequence[str], name: str | None = None, **keys: Any) -> str:
        own = tuple(sorted(set(faces), key=self._order.__getitem__))
        if len(own) == 1 and own[0] not in self.solid.faces:
            own, keys = self._marked_area(own[0], keys)
        elif any(face not in self.solid.faces for face in own):
            raise Unavailable("it points to several surfaces, of which some are no faces of the part")
        return self.add({"faces": list(own), **keys}, name or f"{self._kind(own)}-{own[0].lstrip('#')}")

    def constructed(
        self, construction: str, members: Sequence[str], name: str | None = None, **keys: Any
    ) -> str:
        table = {"construction": construction, "features": list(members), **keys}
        return self.add(table, name or f"{construction}-{members[0].rpartition('-')[2]}")

    def faces_in(self, geometry: Geometry) -> Faces:
        """The faces that an annotation points to. Raises Unavailable if it has none, or one is missing."""
        if not geometry.faces:
            what = "edges" if geometry.edges else "curves" if geometry.curves else ""
            raise Unavailable(
                f"it points to {what} and to no face, and points are taken only on faces"
                if what
                else "the model does not say to which faces it belongs"
            )
        if missing := [name for name in geometry.faces if name not in self.shape.faces]:
            raise Unavailable(f"its faces {listed(missing)} could not be built")
        return geometry.faces

    def element(self, faces: Sequence[str]) -> Element | None:
        return element_of(self.shape.only(faces))

    def patch(self, name: str) -> Patch:
        """The piece of a plane or a round surface that holds a feature's faces."""
        faces = self.tables[name].get("faces")
        if not faces or (element := self.element(faces)) is None:
            raise Unavailable(f"feature {name!r} is no plane or round surface")
        return patch_around(element, self.shape.only(faces).corners.reshape(-1, 3))

    def pieces(self, faces: Sequence[str]) -> list[Faces]:
        """The separate features among these faces.

        The halves of a bore are one, though only one is named. So are the arcs that a slot leaves of it. Two bores
        on one axis are two, and so are two faces in one plane.
        """
        found: list[Faces] = []
        for on_surface in self.shape.by_surface(faces):
            is_round = self.shape.faces[on_surface[0]].surface.kind in ("cylinder", "cone", "sphere")
            wholes = self.shape.wholes if is_round else self.shape.only(on_surface).wholes
            own = list(dict.fromkeys(wholes[name] for name in on_surface))
            found += self._side_by_side(own) if is_round else own
        return found

    def _side_by_side(self, wholes: list[Faces]) -> list[Faces]:
        """Pieces of one round surface, of which those are joined that overlap along its axis."""
        element = self.element(wholes[0])
        assert element is not None
        heights = {
            each: self.shape.only(each).corners.reshape(-1, 3) @ element.direction[0] for each in wholes
        }
        joined: list[Faces] = []
        top = -np.inf
        for whole in sorted(wholes, key=lambda each: heights[each].min()):
            if joined and (element.shape == "sphere" or heights[whole].min() < top - DRAWN_PLACE):
                joined[-1] += whole
            else:
                joined.append(whole)
            top = max(top, heights[whole].max())
        return sorted(joined, key=lambda each: min(map(self._order.__getitem__, each)))

    def opposite_walls(self, faces: Sequence[str]) -> tuple[Faces, Faces] | None:
        """The two walls of a slot or tab, if the faces are just those."""
        surfaces = self.shape.by_surface(faces)
        planes = [
            (each, element)
            for each in surfaces
            if (element := self.element(each)) and element.shape == "plane"
        ]
        if len(planes) != 2 or len(surfaces) != 2:
            return None
        (first, one), (second, other) = planes
        is_opposite = (
            is_parallel(one.direction[0], other.direction[0]) and one.direction[0] @ other.direction[0] < 0
        )
        return (first, second) if is_opposite else None

    def mid_plane(self, walls: tuple[Faces, Faces], name: str | None = None) -> str:
        return self.constructed("mid-plane", [self.on_faces(wall) for wall in walls], name)

    def are_coaxial(self, elements: Sequence[Element]) -> bool:
        first, axis = elements[0].point[0], elements[0].direction[0]
        return all(
            is_parallel(axis, each.direction[0]) and norm(reject(each.point[0] - first, axis)) < DRAWN_PLACE
            for each in elements
        )

    def is_inner(self, name: str) -> bool:
        """Whether a feature of size is a bore, a socket or a slot."""
        table = self.tables[name]
        if "faces" in table:
            return self.shape.faces[table["faces"][0]].surface.is_reversed
        first, second = (self.patch(wall) for wall in table["features"])
        return bool((second.centre - first.centre) @ first.axes[2] > 0)

    def face_at(self, place: Floats, reach: float = 0.0) -> Faces:
        """The face of the part on which a place lies, with those that continue it.

        The middle of an area may lie over a hole, and so up to `reach` beside its face.
        """
        places = np.array([place], dtype=float)
        under = [
            face.name
            for face in self.solid.numbered
            if face.surface.kind == "plane"
            and abs(face.surface.feet(places).heights(places)[0]) < _ON_SURFACE
        ]
        candidates = self.solid.only(under) if reach and under else self.solid
        numbers, distances = candidates.nearest(places)
        if distances[0] > reach + 2 * self.solid.deflection + _ON_SURFACE:
            raise Unavailable("it lies on no face of the part")
        return self.solid.wholes[candidates.numbered[numbers[0]].name]

    def _kind(self, faces: Faces) -> str:
        element = self.element(faces)
        if element is None:
            return "surface"
        if element.shape == "cylinder" and is_fillet(
            patch_around(element, self.shape.only(faces).corners.reshape(-1, 3))
        ):
            return "arc"
        if element.shape == "cylinder":
            return "bore" if self.shape.faces[faces[0]].surface.is_reversed else "shaft"
        return element.shape

    def _marked_area(self, name: str, keys: Table) -> tuple[Faces, Table]:
        """The part's faces under a helping surface that marks a part of them, and the key `within` for that."""
        face, element = self.shape.faces[name], self.element([name])
        if element is None or element.shape != "plane":
            raise Unavailable(f"it holds for the curved area {name}, which is no face of the part")
        patch, area = patch_around(element, face.vertices), float(face.areas.sum())
        diameter = 2 * float(norm(face.vertices - patch.centre).max())
        within: Table = {"centre": self.lengths(patch.centre), "axis": self.direction(patch.axes[2])}
        if np.ptp(norm(face.vertices - patch.centre)) < _SAME_AREA * diameter and len(face.vertices) > 4:
            within["diameter"] = self.length(diameter)
        elif area > (1 - _SAME_AREA) * patch.length * patch.width:
            within |= {"length": self.length(patch.length), "width": self.length(patch.width)}
            within["direction"] = self.direction(patch.axes[0])
        else:
            raise Unavailable(f"it holds for the area {name}, which is neither a circle nor a rectangle")
        return self.face_at(patch.centre, diameter / 2), {"within": within, **keys}
