"""Datums with their features and targets, and a tolerance's references to them."""

from probecast.formats.cad.annotations import Datum, Geometry, Material, Reference, Target
from probecast.formats.cad.step.aspects import Aspects, Findings, once
from probecast.formats.cad.step.curves import placement, triple
from probecast.formats.cad.step.entities import Entities, Entity, NotUnderstood
from probecast.formats.cad.step.measures import measure, scale_of

# The words of AP242, and those of the protocols before it.
MATERIALS: dict[str, Material | None] = {
    "maximum material requirement": "maximum",
    "least material requirement": "least",
    "maximum material condition": "maximum",
    "least material condition": "least",
    "regardless of feature size": None,
}


def read_datums(entities: Entities, aspects: Aspects) -> dict[str, Datum]:
    by_label: dict[str, list[Entity]] = {}
    for datum in entities.every("DATUM"):
        if not datum.is_a("COMMON_DATUM"):
            by_label.setdefault(_label(datum), []).append(datum)
    return {label: _datum(label, by_label[label], entities, aspects) for label in sorted(by_label)}


def _label(datum: Entity) -> str:
    return datum.text("label").strip() or datum.id


def _datum(label: str, instances: list[Entity], entities: Entities, aspects: Aspects) -> Datum:
    """Some systems write a datum anew for each frame that cites it, so a label may have several instances."""
    findings = Findings()
    geometries, targets = [], []
    for datum in instances:
        sources = [each for _, each in aspects.related(datum, as_the="related") if not each.is_a("DATUM")]
        for target in (each for each in sources if each.is_a("DATUM_TARGET")):
            with findings.reading():
                targets.append(_target(label, target, entities, aspects, findings))
        features = [each for each in sources if not each.is_a("DATUM_TARGET")]
        geometries.append(aspects.geometry(features if sources else [datum], findings))
    if len({frozenset((*each.faces, *each.edges, *each.curves)) for each in geometries if each}) > 1:
        findings.obstacles.append("the file gives its label to different features")
    return Datum(
        label=label,
        geometry=next(filter(None, geometries), Geometry()),
        targets=tuple(sorted(dict.fromkeys(targets), key=lambda each: (len(each.name), each.name))),
        obstacles=once(findings.obstacles),
        remarks=once(findings.remarks),
    )


def _target(label: str, target: Entity, entities: Entities, aspects: Aspects, findings: Findings) -> Target:
    number = target.text("target_id").strip()
    name = number if number.startswith(label) else label + number
    carriers = [each for _, each in aspects.related(target, as_the="related") if not each.is_a("DATUM")]
    geometry = aspects.geometry(
        [target, *carriers] if aspects.items(target) else carriers or [target], findings
    )
    kind = target.term("description")
    if not target.is_a("PLACED_DATUM_TARGET_FEATURE") or kind == "area":
        if not geometry.faces:
            raise NotUnderstood(target, f"gives target {name} neither a place nor an area")
        return Target(name=name, kind="area", geometry=geometry)

    parameters = [
        each
        for definition in entities.properties(target)
        for each in entities.representations(definition)
        if each.is_a("SHAPE_REPRESENTATION_WITH_PARAMETERS")
    ]
    items = [item for each in parameters for item in each.many("items")]
    places = [item for item in items if item.is_a("AXIS2_PLACEMENT_3D")]
    if len(places) != 1:
        raise NotUnderstood(target, f"does not give target {name} one place")
    if any(item.is_a("DIRECTION") for item in items):
        findings.obstacles.append(f"its target {name} is movable")
    frame = placement(places[0], scale_of(parameters[0]))

    def size(which: str) -> float:
        found = [measure(item) for item in items if item.term("name") == f"target {which}"]
        if len(found) != 1 or found[0] <= 0:
            raise NotUnderstood(target, f"gives target {name} no {which}")
        return found[0]

    centre, axis = triple(frame.origin), triple(frame.z)
    if kind == "point":
        # The axes of a point mean nothing: files give those of the model, and not the normal of the face.
        return Target(name=name, kind="point", centre=centre, geometry=geometry)
    if kind == "circle":
        diameter = size("diameter")
        return Target(name=name, kind="circle", centre=centre, axis=axis, length=diameter, geometry=geometry)
    if kind == "rectangle":
        return Target(
            name=name,
            kind="rectangle",
            centre=centre,
            axis=axis,
            direction=triple(frame.x),
            length=size("length"),
            width=size("width"),
            geometry=geometry,
        )
    if kind == "line":
        # A line starts at its placement, and runs along the x axis of that.
        length = size("length")
        middle = triple(frame.origin + frame.x * length / 2)
        return Target(
            name=name, kind="line", centre=middle, direction=triple(frame.x), length=length, geometry=geometry
        )
    raise NotUnderstood(target, f"gives target {name} the shape {kind!r}, which is not read")


def references(tolerance: Entity, findings: Findings) -> tuple[Reference, ...]:
    """The compartments of a tolerance's frame, from the primary datum on."""
    cited = tolerance.many("datum_system")
    if tolerance.is_a("GEOMETRIC_TOLERANCE_WITH_DATUM_REFERENCE") and not cited:
        raise NotUnderstood(tolerance, "lacks its datums")
    if all(each.is_a("DATUM_REFERENCE") for each in cited):
        ranks = sorted({each.figure("precedence") for each in cited})
        # Before AP242, a common datum could be two references of one precedence.
        compartments = [[each for each in cited if each.figure("precedence") == rank] for rank in ranks]
    else:
        system = tolerance.one("datum_system", "DATUM_SYSTEM")
        compartments = [[each] for each in system.many("constituents")]
        if not compartments:
            raise NotUnderstood(system, "has no datums")
    return tuple(_reference(each, findings) for each in compartments)


def _reference(compartment: list[Entity], findings: Findings) -> Reference:
    members: list[tuple[Entity, list[Entity]]] = []  # each datum, with all that may give it modifiers
    for entry in compartment:
        if not entry.cited("base"):
            raise NotUnderstood(entry, "names no datum")
        for base in entry.many("base"):
            if base.is_a("DATUM"):
                members.append((base, [entry]))
            else:
                members.append((base.one("base", "DATUM"), [entry, base]))
    labels = tuple(
        label
        for datum, _ in members
        for label in (_label(datum).split("-") if datum.is_a("COMMON_DATUM") else [_label(datum)])
    )
    name = "-".join(labels)
    materials = set()
    for _, entries in members:
        modifiers = [word for entry in entries for word in entry.choices("modifiers")]
        unread = [word for word in modifiers if word not in MATERIALS]
        unread += [str(each) for entry in entries for each in entry.many("modifiers")]
        findings.obstacles += [
            f"its datum {name} has the modifier {each}, which is not applied" for each in unread
        ]
        materials |= {MATERIALS[word] for word in modifiers if word in MATERIALS} or {None}
    if len(materials) > 1:
        findings.obstacles.append(f"its datum {name} has different material modifiers")
    return Reference(labels, materials.pop() if len(materials) == 1 else None)
