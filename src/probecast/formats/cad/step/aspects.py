"""From the shape aspect that an annotation names to the faces, edges and curves that it stands for."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from probecast.errors import InputError
from probecast.formats.cad.annotations import Geometry, Triple
from probecast.formats.cad.step.curves import points_on
from probecast.formats.cad.step.entities import Entities, Entity, NotUnderstood
from probecast.formats.cad.step.measures import scale_of
from probecast.formats.cad.step.part21 import loop_cause
from probecast.formats.cad.step.product import Product, faces_of

# Relationships that give the ends of a stretch "between" two marks, and no part of it.
_BOUNDS = ("start feature", "end feature")
_FACES = (
    "FACE_SURFACE", "ORIENTED_FACE", "CONNECTED_FACE_SET", "MANIFOLD_SOLID_BREP", "SHELL_BASED_SURFACE_MODEL",
)  # fmt: skip


@dataclass
class Findings:
    """What is to be said of one annotation, as it is read."""

    obstacles: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    @contextmanager
    def reading(self) -> Iterator[None]:
        """A context in which an entity that is not understood becomes an obstacle."""
        try:
            yield
        except NotUnderstood as fault:
            self.obstacles.append(str(fault))


def once(clauses: Iterable[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(clauses))


class Aspects:
    def __init__(self, entities: Entities, product: Product) -> None:
        self._entities, self._product = entities, product
        self._loose = set(product.loose_faces) if product.solids else set()

    def geometry(self, aspects: Iterable[Entity], findings: Findings) -> Geometry:
        """All that the aspects and their members point to."""
        faces: list[str] = []
        edges: list[str] = []
        curves: dict[Entity, tuple[Triple, ...]] = {}
        bare = []
        for aspect in self._with_members(aspects):
            self._check_kind(aspect, findings)
            if aspect.is_a("PRODUCT_DEFINITION_SHAPE"):
                faces += self._all_over(findings)
                continue
            items, has_members = self.items(aspect), bool(self._members(aspect))
            if not items and not has_members:
                bare.append(aspect.id)
            for other in [] if has_members else self._parts(aspect):
                findings.remarks.append(
                    f"the file relates its feature to {other}, which is taken as no part of it"
                )
            # A centre is found from the faces that it is derived from, and not from the line that shows it.
            for item, representation in [] if has_members and aspect.is_a("CENTRE_OF_SYMMETRY") else items:
                with findings.reading():
                    if item.is_a("EDGE_CURVE", "ORIENTED_EDGE", "PATH"):
                        edges += _edges_of(item)
                    elif item.is_a(*_FACES):
                        faces += faces_of(item)
                    else:
                        curves[item] = points_on(item, scale_of(representation))
        found = Geometry(once(faces), once(edges), tuple(curves.values()))
        if found and bare:
            findings.obstacles.append(f"the file ties {bare[0]}, a part of its feature, to no geometry")
        if loose := [face for face in found.faces if face in self._loose]:
            findings.remarks.append(f"it points to {loose[0]}, a helping surface that is no face of a solid")
        return found

    def items(self, aspect: Entity) -> list[tuple[Entity, Entity]]:
        """The aspect's own geometric items, each with the representation that gives its units."""
        usages = self._entities.users(aspect, "ITEM_IDENTIFIED_REPRESENTATION_USAGE", "definition")
        found = [
            (item, representation)
            for usage in usages
            if not usage.is_a("DRAUGHTING_MODEL_ITEM_ASSOCIATION")
            for representation in usage.many("representation")[:1] or [usage]
            for item in usage.many("item")
        ]
        # Before AP242, an aspect had a shape of its own instead.
        return found or [
            (item, shape)
            for definition in self._entities.properties(aspect)
            for shape in self._entities.representations(definition)
            if shape.is_a("SHAPE_REPRESENTATION") and not shape.is_a("SHAPE_REPRESENTATION_WITH_PARAMETERS")
            for item in shape.many("items")
            if not item.is_a("AXIS2_PLACEMENT_3D")
        ]

    def related(self, aspect: Entity, *, as_the: str) -> list[tuple[Entity, Entity]]:
        """The relationships in which the aspect is the "relating" or the "related" one, each with the other."""
        other = "related" if as_the == "relating" else "relating"
        links = self._entities.users(aspect, "SHAPE_ASPECT_RELATIONSHIP", as_the)
        return [
            (link, each)
            for link in links
            if not link.is_a("DIMENSIONAL_LOCATION")
            for each in link.many(other)
        ]

    def _parts(self, aspect: Entity) -> list[Entity]:
        return [
            each
            for link, each in self.related(aspect, as_the="relating")
            if link.term("relation_name") not in _BOUNDS and not each.is_a("DATUM", "DATUM_TARGET")
        ]

    def _members(self, aspect: Entity) -> list[Entity]:
        if aspect.is_a("DIMENSIONAL_SIZE", "DIMENSIONAL_LOCATION"):
            sides = [side for side in sides_of(aspect) if side is not aspect]
            if sides:
                return sides
        if not aspect.is_a("COMPOSITE_SHAPE_ASPECT", "DERIVED_SHAPE_ASPECT") and self.items(aspect):
            return []
        members = self._parts(aspect)
        if aspect.is_a("DATUM_FEATURE") and not members and not self.items(aspect):
            # Some systems tie a datum's face to the datum itself, and leave its feature bare.
            links = self.related(aspect, as_the="relating")
            return [each for _, each in links if each.is_a("DATUM") and self.items(each)]
        return members

    def _with_members(self, aspects: Iterable[Entity]) -> list[Entity]:
        """Depth first, each once."""
        found: dict[Entity, None] = {}
        path: dict[Entity, None] = {}  # from the top down to the aspect whose members come next
        waiting = [iter(aspects)]
        while waiting:
            aspect = next(waiting[-1], None)
            if aspect is None:
                waiting.pop()
                if path:
                    path.popitem()
            elif aspect in path:
                numbers = [each.number for each in path]
                loop = numbers[numbers.index(aspect.number) :]
                raise InputError(f"among the shape aspects, {loop_cause(loop)}", line=aspect.line)
            elif aspect not in found:
                found[aspect] = path[aspect] = None
                waiting.append(iter(self._members(aspect)))
        return list(found)

    def _check_kind(self, aspect: Entity, findings: Findings) -> None:
        if aspect.unknown_kinds:
            findings.obstacles.append(f"its feature {aspect} is of a kind that is not understood")
        elif aspect.is_a("DERIVED_SHAPE_ASPECT") and not aspect.is_a("CENTRE_OF_SYMMETRY"):
            findings.obstacles.append(f"its feature {aspect} is constructed in a way that is not read")
        elif aspect.is_a("ALL_AROUND_SHAPE_ASPECT"):
            findings.remarks.append("it holds all around, on the faces that the file lists")
        elif aspect.is_a("BETWEEN_SHAPE_ASPECT"):
            findings.remarks.append("it holds between two marks, on the faces that the file lists")

    def _all_over(self, findings: Findings) -> list[str]:
        if len(self._product.solids) > 1:
            findings.obstacles.append("it holds all over, and the model has several solids")
        findings.remarks.append("it holds all over the part")
        return [face for faces in self._product.solids.values() for face in faces]


def sides_of(dimension: Entity) -> list[Entity]:
    names = ("applies_to",) if dimension.is_a("DIMENSIONAL_SIZE") else ("relating", "related")
    return [side for name in names for side in dimension.many(name)]


def _edges_of(item: Entity) -> list[str]:
    edges = item.many("edges") if item.is_a("PATH") else [item]
    return [(edge if edge.is_a("EDGE_CURVE") else edge.one("element", "EDGE_CURVE")).id for edge in edges]
