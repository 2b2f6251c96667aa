"""The bodies, faces and edges of a QIF model."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from xml.etree.ElementTree import Element

import numpy as np

from probecast.arrays import Floats
from probecast.cad.boundary import Boundary, CoEdge, Loop, Trimmed, border
from probecast.cad.curves import Curve, Unbuildable
from probecast.errors import InputError
from probecast.formats.cad.qif.curves import curve_of
from probecast.formats.cad.qif.space import Space, is_set, name_of
from probecast.formats.cad.qif.surfaces import chart_of
from probecast.formats.qif.document import Document, label

FACES = ("Face", "FaceMesh")
_LOOPS = ("Loop", "LoopMesh")
_SETS = "Product/TopologySet"


class Topology:
    """Making it refuses an assembly, and a body or a face that refers to something missing."""

    def __init__(self, document: Document) -> None:
        self.document = document
        _refuse_assembly(document)
        self.solids: dict[str, tuple[str, ...]] = {}  # the faces of each body that has any
        self.faces: dict[str, Element] = {}
        self._spaces: dict[Element, Space] = {}  # of the bodies' faces, edges and vertices
        self._in_turned_shells: set[Element] = set()
        bodies = document.root.findall(f"{_SETS}/BodySet/Body")
        for body in bodies:
            self._add(body, self.faces_in(body))
        loose = [face for face in document.root.iterfind(f"{_SETS}/FaceSet/*") if face not in self._spaces]
        self._add(Element("FaceSet", id="faces"), loose)
        # Beside a closed body, an open one only shows something, such as the area for which a tolerance holds.
        closed = {name_of(body) for body in bodies if self._is_closed(body)} & self.solids.keys()
        self.solids = {name: faces for name, faces in self.solids.items() if name in closed or not closed}
        in_solids = {name for faces in self.solids.values() for name in faces}
        self.loose_faces = tuple(name for name in self.faces if name not in in_solids)
        self.edges_of = {name: self._edges_around(face) for name, face in self.faces.items()}

    def _add(self, body: Element, faces: list[Element]) -> None:
        space = Space(self.document, body).within(body)
        for shell in self.listed(body, "ShellIds", "Shell"):
            if is_set(shell, "turned"):
                self._in_turned_shells.update(self.faces_in(shell))
        others = (*self.listed(body, "EdgeIds", "Edge"), *self.listed(body, "VertexIds", "Vertex"))
        self._spaces.update(dict.fromkeys((*faces, *others), space))
        self.faces.update((name_of(face), face) for face in faces)
        if faces:
            self.solids[name_of(body)] = tuple(map(name_of, faces))

    def _is_closed(self, body: Element) -> bool:
        shells = self.listed(body, "ShellIds", "Shell")
        return body.get("form", "").strip() == "SOLID" or any(is_set(shell, "closed") for shell in shells)

    def listed(self, owner: Element, path: str, *tags: str) -> list[Element]:
        """What the references at `path` point to, whose tags must end in one of `tags`."""
        found = [self.document.target(owner, each, "") for each in owner.iterfind(f"{path}/Id")]
        for each in found:
            if not each.tag.endswith(tags):
                raise InputError(f"{label(owner)} refers to {label(each)}, where a {tags[0]} belongs")
        return found

    def _one(self, owner: Element, path: str, tag: str) -> Element:
        found = self.listed(owner, path, tag)
        if len(found) != 1:
            raise InputError(f"{label(owner)} should have one {path}")
        return found[0]

    def faces_in(self, owner: Element) -> list[Element]:
        """The faces of a body or a shell, each once."""
        holders = (owner, *self.listed(owner, "ShellIds", "Shell"))
        return list(dict.fromkeys(face for each in holders for face in self.listed(each, "FaceIds", *FACES)))

    def edges_in(self, loop: Element) -> list[Element]:
        return self.listed(loop, "*/*/EdgeOriented", "Edge")

    def _edges_around(self, face: Element) -> list[Element]:
        edges = [edge for loop in self.listed(face, "LoopIds", *_LOOPS) for edge in self.edges_in(loop)]
        for edge in edges:
            self._spaces.setdefault(edge, self._spaces[face])
        return edges

    @cached_property
    def face_edges(self) -> dict[Element, None]:
        """The edges that bound a face, in their order. Any other is a line that was only drawn."""
        return dict.fromkeys(edge for edges in self.edges_of.values() for edge in edges)

    def _space(self, owner: Element, entry: Element) -> Space:
        return self._spaces.get(owner, Space(self.document, owner)).within(entry)

    def curve(self, edge: Element) -> Curve:
        entry = self._one(edge, "Curve", "13")
        return curve_of(self._space(edge, entry), entry)

    def place(self, vertex: Element) -> Floats:
        entry = self._one(vertex, "Point", "Point")
        return self._space(vertex, entry).point(entry, "XYZ")

    def boundary(self) -> Boundary:
        """All faces and edges whose geometry is of a known kind."""
        faces: dict[str, Trimmed | Floats] = {}
        edges: dict[str, Curve] = {}
        # A damaged file may hold any number, and what comes of it is checked.
        with np.errstate(all="ignore"):
            for name, face in self.faces.items():
                with suppress(Unbuildable):
                    faces[name] = self._triangles(face) if face.tag == "FaceMesh" else self._trimmed(face)
            for edge in self.face_edges:
                with suppress(Unbuildable):
                    edges[name_of(edge)] = self.curve(edge)
        return Boundary(faces, edges)

    def _is_turned(self, face: Element) -> bool:
        return is_set(face, "turned") != (face in self._in_turned_shells)

    def _trimmed(self, face: Element) -> Trimmed:
        entry = self._one(face, "Surface", "23")
        chart = chart_of(self._space(face, entry), entry)
        given = (tuple(self._co_edges(loop)) for loop in self.listed(face, "LoopIds", "Loop"))
        loops: list[Loop] = [loop for loop in given if loop]
        if not loops or not is_set(face, "hasOuter", "true"):
            loops.insert(0, border(chart))
        return Trimmed(chart, tuple(loops), self._is_turned(face))

    def _co_edges(self, loop: Element) -> Iterator[CoEdge]:
        # A slit or a single vertex bounds no area.
        if loop.get("form", "").strip() in ("SLIT", "VERTEX"):
            return
        for given in loop.iterfind("CoEdges/CoEdge"):
            # Errors name the loop, since a co-edge has no id.
            own = Element(loop.tag, loop.attrib)
            own.extend(given)
            edge, trace = self._one(own, "EdgeOriented", "Edge"), None
            for entry in self.listed(own, "Curve12", "12"):
                with suppress(Unbuildable):
                    trace = curve_of(Space(self.document, entry, dimensions=2), entry)
            yield CoEdge(name_of(edge), trace, is_set(own.findall("EdgeOriented")[0], "turned"))

    def _triangles(self, face: Element) -> Floats:
        entry = self._one(face, "Mesh", "MeshTriangle")
        space = self._space(face, entry)
        core = space.child(entry, "MeshTriangleCore")
        corners = _picked(space, space.points(core, "Vertices"), space.array(core, "Triangles", 3, "<i4"))
        if face.find("Triangles") is not None or face.find("TrianglesBinary") is not None:
            own = replace(space, entry=face)
            corners = _picked(own, corners, own.array(face, "Triangles", 1, "<i4")[:, 0])
        return corners[:, ::-1] if self._is_turned(face) else corners


def _picked(space: Space, rows: Floats, numbers: Floats) -> Floats:
    if ((numbers < 0) | (numbers >= len(rows)) | (numbers % 1 != 0)).any():
        raise space.fault("its Triangles hold a number that the mesh does not have")
    return rows.take(numbers.astype(int), axis=0)


def _refuse_assembly(document: Document) -> None:
    """One instance of one part is no assembly, though some programs write it as one."""
    parts = len(document.root.findall("Product/PartSet/Part"))
    instances = len(document.root.findall("Product/ComponentSet/Component/Part"))
    if max(parts, instances) > 1:
        raise InputError(f"it is an assembly of {max(parts, instances)} parts; export the one part alone")
    for component in document.root.iterfind("Product/ComponentSet/Component"):
        if component.find("Assembly") is not None:
            raise InputError("it is an assembly that holds another; export the one part alone")
