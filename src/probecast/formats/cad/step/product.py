"""The one part that a STEP file holds: its name, its solids and their faces. An assembly is refused."""

from collections import Counter
from dataclasses import dataclass

from probecast.errors import InputError
from probecast.formats.cad.step.entities import Entities, Entity, NotUnderstood
from probecast.formats.cad.step.measures import scale_of

_BODIES = ("MANIFOLD_SOLID_BREP", "SHELL_BASED_SURFACE_MODEL")
_EXPORT = "export the one part that was measured"


@dataclass(frozen=True, kw_only=True)
class Product:
    name: str
    unit: float  # of its geometry, in mm
    solids: dict[str, tuple[str, ...]]
    loose_faces: tuple[str, ...]
    placing: list[int]  # the entities that put it into an assembly of which it is the only part


def read_product(entities: Entities) -> Product:
    placing = _placing(entities)
    faces = [f"#{number}" for number in entities.numbers("FACE_SURFACE")]
    if not faces:
        raise InputError(_why_no_faces(entities))
    bodies = set(entities.numbers(*_BODIES))
    shapes = [
        each
        for each in entities.every("SHAPE_REPRESENTATION")
        if not each.is_a("DRAUGHTING_MODEL") and not bodies.isdisjoint(each.cited("items"))
    ]
    if not shapes:
        raise InputError("its faces belong to no solid or surface model; export the part as a solid")
    _refuse_copies(entities, shapes)
    owners = _owners(entities, shapes)
    if len(owners) > 1:
        raise InputError(f"this is an assembly: it holds the shapes of {len(owners)} parts; {_EXPORT}")
    solids = {solid.id: faces_of(solid) for solid in entities.every("MANIFOLD_SOLID_BREP")}
    bound = {face for each in solids.values() for face in each}
    products = [
        product for owner in owners for each in owner.many("formation") for product in each.many("product")
    ]
    units = [scale_of(shape).length for shape in shapes]
    return Product(
        name=(products[0].text("name").strip() or products[0].text("id").strip()) if products else "",
        unit=units[0],
        solids=solids,
        loose_faces=tuple(face for face in faces if face not in bound),
        placing=placing,
    )


def faces_of(body: Entity) -> tuple[str, ...]:
    """Of a solid, a surface model or a shell, in the file's order."""
    faces: dict[str, None] = {}
    waiting, seen = [body], set()
    while waiting:
        entity = waiting.pop()
        if entity in seen:
            continue
        seen.add(entity)
        names = ("outer", "voids", "shells", "shell", "faces", "element")
        parts = [part for name in names for part in entity.many(name)]
        if entity.is_a("FACE_SURFACE"):
            faces[entity.id] = None
        elif not parts:
            raise NotUnderstood(entity, f"stands for faces of {body.id}, but has none that can be read")
        waiting += reversed(parts)
    return tuple(faces)


def _placing(entities: Entities) -> list[int]:
    """Some systems wrap every part in an assembly, which is none so long as nothing in it has two components."""
    usages = entities.every("ASSEMBLY_COMPONENT_USAGE")
    components = Counter(number for usage in usages for number in usage.cited("relating"))
    moves = entities.numbers("REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION")
    if max(components.values(), default=0) > 1 or len(moves) > max(len(usages), 1):
        first = usages[0] if usages else entities[moves[0]]
        count = max(len(usages), len(moves))
        cause = f"this is an assembly: it places {count} components, the first by {first.id}; {_EXPORT}"
        raise InputError(cause, line=first.line)
    return [usage.number for usage in usages] + moves


def _refuse_copies(entities: Entities, shapes: list[Entity]) -> None:
    """A mapped item in a shape is a placed copy. Those of a drawing's views are none."""
    for item in entities.every("MAPPED_ITEM"):
        if not any(
            each in shapes for source in item.many("source") for each in source.many("representation")
        ):
            continue
        holders = entities.users(item, "SHAPE_REPRESENTATION", "items")
        if any(not holder.is_a("DRAUGHTING_MODEL") for holder in holders):
            cause = f"this is an assembly: {item.id} places a copy of a shape; {_EXPORT}"
            raise InputError(cause, line=item.line)


def _owners(entities: Entities, shapes: list[Entity]) -> list[Entity]:
    """The product definitions whose shapes these are, directly or through related representations."""
    related, waiting = set(shapes), list(shapes)
    while waiting:
        shape = waiting.pop()
        for near, far in (("first", "second"), ("second", "first")):
            for link in entities.users(shape, "SHAPE_REPRESENTATION_RELATIONSHIP", near):
                new = set() if link.has("transformation") else set(link.many(far)) - related
                related |= new
                waiting += new
    owners = (
        owner
        for link in entities.every("SHAPE_DEFINITION_REPRESENTATION")
        if not related.isdisjoint(link.many("representation"))
        for definition in link.many("definition")
        for owner in definition.many("definition")
    )
    return [owner for owner in dict.fromkeys(owners) if owner.is_a("PRODUCT_DEFINITION")]


def _why_no_faces(entities: Entities) -> str:
    if entities.numbers("TESSELLATED_SOLID", "TESSELLATED_SHELL", "FACETED_BREP"):
        return "the model has only facets, and no exact faces; export it with exact geometry (B-rep)"
    if entities.numbers("DOCUMENT_FILE"):
        return f"the model has no faces of its own, and the files that it names are not read; {_EXPORT}"
    return "the model has no faces; export the part as a solid"
