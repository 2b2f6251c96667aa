"""From a QIF model's features to the faces and edges that they stand for."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from xml.etree.ElementTree import Element

import numpy as np

from probecast.arrays import Floats
from probecast.cad.curves import Unbuildable
from probecast.errors import InputError
from probecast.formats.cad.annotations import Geometry, Triple
from probecast.formats.cad.qif.feature_faces import faces_of_feature
from probecast.formats.cad.qif.space import name_of
from probecast.formats.cad.qif.topology import FACES, Topology
from probecast.formats.qif.document import Document, label

NOMINAL = "FeatureNominal"
_CHORDS = 4  # between two breaks of a curve that bounds no face
_DEEPEST = 20  # groups within groups


class Links:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.topology = Topology(document)
        self.solids = self.topology.solids
        self._own_faces: dict[Element, tuple[str, ...]] = {}
        self._members: dict[Element, list[Element]] = {}
        if not self.topology.solids:
            nominals = document.root.iterfind("Features/FeatureNominals/*")
            self._own_faces = {each: tuple(faces_of_feature(document, each)) for each in nominals}
            faces = tuple(name for names in self._own_faces.values() for name in names)
            self.solids = {"#features": faces} if faces else {}

    def features(self, owner: Element, path: str = "FeatureNominalIds/Id") -> list[Element]:
        """The features that the references at `path` point to, with each group or pattern as its members."""
        return self._listed(owner, path, ())

    def _listed(self, owner: Element, path: str, within: tuple[Element, ...]) -> list[Element]:
        found: list[Element] = []
        for reference in owner.iterfind(path):
            feature = self.document.target(owner, reference, NOMINAL)
            if feature in within or len(within) > _DEEPEST:
                raise InputError(f"{label(feature)} holds itself, or groups more than {_DEEPEST} deep")
            if feature not in self._members:
                # A compound feature that has no faces of its own names others.
                is_linked = feature.find("EntityInternalIds") is not None
                is_group = feature.find("FeatureNominalIds") is not None
                inner = "FeatureNominalIds/Id" if is_group or is_linked else "ReferenceFeatureNominalIds/Id"
                self._members[feature] = self._listed(feature, inner, (*within, feature))
            found += self._members[feature] or [feature]
        return list(dict.fromkeys(found))

    def geometry(self, features: Iterable[Element]) -> Geometry:
        return joined(self._of_feature(each) for each in features)

    def missing(self, features: list[Element]) -> list[str]:
        """Why an annotation on these features has no geometry, or only some of it."""
        if not features:
            return ["it names no feature"]
        bare = [each for each in features if not self._of_feature(each)]
        if not bare:
            return []
        more = f" and {len(bare) - 1} more" if len(bare) > 1 else ""
        if self.topology.solids:
            return [f"the file links {label(bare[0])}{more} to no face or edge"]
        return [f"the file has no faces, and gives no surface with an extent for {label(bare[0])}{more}"]

    def _of_feature(self, feature: Element) -> Geometry:
        if not self.topology.solids:
            return Geometry(faces=self._own_faces.get(feature, ()))
        return self.linked(feature, "EntityInternalIds/Id")

    def linked(self, owner: Element, path: str) -> Geometry:
        """The topology that the references at `path` point to."""
        if not self.topology.solids:
            return Geometry()
        return joined(self._of_entity(self.document.target(owner, each, "")) for each in owner.iterfind(path))

    def _of_entity(self, entity: Element) -> Geometry:
        topology = self.topology
        if entity.tag in FACES:
            return Geometry(faces=(name_of(entity),))
        if entity.tag in ("Body", "Shell") and (faces := topology.faces_in(entity)):
            return Geometry(faces=tuple(map(name_of, faces)))
        if entity.tag in ("Body", "Loop"):
            edges = (*topology.listed(entity, "EdgeIds", "Edge"), *topology.edges_in(entity))
            return joined(self._of_entity(edge) for edge in edges if edge.tag == "Edge")
        if entity.tag == "Vertex":
            return Geometry(curves=((triple(topology.place(entity)),),))
        if entity in topology.face_edges:
            return Geometry(edges=(name_of(entity),))
        if entity.tag == "Edge":
            with suppress(Unbuildable), np.errstate(all="ignore"):
                places = topology.curve(entity).spread(_CHORDS)
                return Geometry(curves=(tuple(map(triple, places)),) if np.isfinite(places).all() else ())
        return Geometry()

    def go_all_around(self, faces: tuple[str, ...]) -> bool:
        """Whether the faces close a ring, in which each meets the others, or itself, at two edges or more."""
        edges = [self.topology.edges_of.get(name, []) for name in faces]
        uses = Counter(edge for own in edges for edge in own)
        return all(sum(uses[edge] > 1 for edge in own) >= 2 for own in edges)


def joined(parts: Iterable[Geometry]) -> Geometry:
    every = list(parts)
    return Geometry(
        faces=tuple(dict.fromkeys(name for part in every for name in part.faces)),
        edges=tuple(dict.fromkeys(name for part in every for name in part.edges)),
        curves=tuple(dict.fromkeys(curve for part in every for curve in part.curves)),
    )


def triple(vector: Floats) -> Triple:
    x, y, z = vector.tolist()
    return x, y, z


def kind_of(feature: Element) -> str:
    """Such as "Plane" or "OppositeParallelPlanes"."""
    return feature.tag.removesuffix(NOMINAL)
