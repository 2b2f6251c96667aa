"""What a model says beside its tolerances: notes, its standard, pictures, and requirements of other kinds."""

import re
from collections.abc import Collection, Iterable

from probecast.formats.cad.annotations import Annotation, Standard
from probecast.formats.cad.step.entities import Entities, Entity, words

_LONGEST_NOTE, _MOST_NAMED = 500, 5
# A standard for tolerancing says more than one for annotating models, which a CAD system may name by default.
_STANDARDS: tuple[dict[Standard, str], ...] = (
    {"asme": r"\bY ?14\.5(?!\d)", "iso": r"\bISO[ _-]?(?:1101|8015|14405|5459)(?!\d)"},
    {"asme": r"\bY ?14\.41(?!\d)", "iso": r"\bISO[ _-]?16792(?!\d)"},
)
_SEMANTIC = ("GEOMETRIC_TOLERANCE", "DIMENSIONAL_SIZE", "DIMENSIONAL_LOCATION")
_DATUMS = ("DATUM", "DATUM_FEATURE", "DATUM_TARGET")
# Entities, and names of properties and representations, that state a requirement of another kind.
_OTHER_ENTITIES = {
    "thread": re.compile(r"(?:\w+_)?THREAD"),
    "hole": re.compile(r"(?:\w+_)?(?:ROUND_HOLE|HOLE_DEFINITION)"),
    "surface texture": re.compile(r"SURFACE_TEXTURE_REPRESENTATION"),
    "general tolerance": re.compile(r"DEFAULT_TOLERANCE_TABLE"),
    "weld": re.compile(r"WELD(?:ED_JOINT|ING_SYMBOL)?"),
}
_OTHER_NAMES = {
    "surface texture": "surface texture",
    "surface condition": "surface texture",
    "surface roughness": "surface texture",
    "default tolerances": "general tolerance",
    "thread": "thread",
}


def _texts(definition: Entity, entities: Entities) -> list[Entity]:
    items = (item for each in entities.representations(definition) for item in each.many("items"))
    return [item for item in items if item.is_a("DESCRIPTIVE_REPRESENTATION_ITEM")]


def _note(definition: Entity, entities: Entities) -> str:
    if definition.term("name") != "semantic text":
        return ""
    return " ".join(
        word for item in _texts(definition, entities) for word in item.text("description").split()
    )


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_NOTE else f"{text[:_LONGEST_NOTE]}..."


def notes_on(subjects: Iterable[Entity], entities: Entities) -> list[str]:
    notes = (_note(each, entities) for subject in subjects for each in entities.properties(subject))
    return [_shortened(text) for text in notes if text]


def callouts_of(entity: Entity, entities: Entities) -> list[Entity]:
    """The pictures that show an annotation."""
    links = entities.users(entity, "DRAUGHTING_MODEL_ITEM_ASSOCIATION", "definition")
    return [item for link in links for item in link.many("item")]


def shown_texts(callouts: Iterable[Entity], entities: Entities) -> list[str]:
    """What the pictures read, where the file spells it out. A kind comes first, and \\w between the cells."""
    return [
        _shortened(" ".join(item.text("description").split("\\w")[1:]))
        for callout in callouts
        for subject in entities.users(callout, "CHARACTERIZED_ITEM_WITHIN_REPRESENTATION", "item")
        for definition in entities.properties(subject)
        for item in _texts(definition, entities)
        if item.term("name") == "equivalent unicode string"
    ]


def named_standard(entities: Entities) -> tuple[Standard | None, list[str]]:
    """The standard that the file's documents or notes name, and any remark on it."""
    texts = [each.text(name) for each in entities.every("DOCUMENT") for name in ("id", "name")]
    texts += [_note(each, entities) for each in entities.every("PROPERTY_DEFINITION")]
    text = "\n".join(texts)
    for patterns in _STANDARDS:
        named = {
            key: found[0] for key, each in patterns.items() if (found := re.search(each, text, re.IGNORECASE))
        }
        if len(named) > 1:
            return None, [f"it names both {' and '.join(named.values())}, so its standard is not known"]
        for standard, name in named.items():
            remark = f"its standard is taken as {standard.upper()} only because it names {name}"
            return standard, [] if patterns is _STANDARDS[0] else [remark]
    return None, []


def note_remarks(entities: Entities, labels: Collection[str]) -> list[str]:
    """A note may hold a requirement, which only a person can read. A datum's letter holds none."""
    notes = dict.fromkeys(_note(each, entities) for each in entities.every("PROPERTY_DEFINITION"))
    return [f"a note is not evaluated: {_shortened(text)}" for text in notes if text and text not in labels]


def picture_remarks(entities: Entities) -> list[str]:
    """Of the annotations that are drawn, but have no meaning that a program can read."""
    pictures = dict.fromkeys(entities.numbers("DRAUGHTING_CALLOUT"))
    contents = {number for each in pictures for number in entities[each].cited("contents")}
    on_planes = (number for plane in entities.every("ANNOTATION_PLANE") for number in plane.cited("elements"))
    pictures |= dict.fromkeys(number for number in on_planes if number not in contents)
    if not entities.numbers(*_SEMANTIC):
        if pictures or any("ANNOTATION_" in keyword for keyword in entities.exchange.by_keyword):
            return [
                "its annotations are only pictures, which cannot be evaluated; export it as AP242 with semantic PMI"
            ]
        return []
    for link in entities.every("DRAUGHTING_MODEL_ITEM_ASSOCIATION"):
        if any(each.is_a(*_SEMANTIC, *_DATUMS) or _note(each, entities) for each in link.many("definition")):
            for number in link.cited("item"):
                pictures.pop(number, None)
    if not pictures:
        return []
    names = [
        _shortened(entities[number].text("name")) or f"#{number}" for number in list(pictures)[:_MOST_NAMED]
    ]
    more = f" and {len(pictures) - _MOST_NAMED} more" if len(pictures) > _MOST_NAMED else ""
    return [
        f"some annotations are pictures that are tied to no tolerance, and are not read: {', '.join(names)}{more}"
    ]


def other_requirements(entities: Entities) -> tuple[Annotation, ...]:
    found: dict[int, str] = {}
    for keyword, numbers in entities.exchange.by_keyword.items():
        for kind, pattern in _OTHER_ENTITIES.items():
            if pattern.fullmatch(keyword):
                found |= dict.fromkeys(numbers, kind)
    for each in entities.every("PROPERTY_DEFINITION", "REPRESENTATION"):
        if each.term("name") in _OTHER_NAMES:
            found[each.number] = _OTHER_NAMES[each.term("name")]
    # A property and its representation are one requirement.
    for number in list(found):
        for representation in entities.representations(entities[number]):
            found.pop(representation.number, None)
    for number in entities.numbers(*_SEMANTIC):
        found.pop(number, None)
    return tuple(
        Annotation(
            id=f"#{number}",
            name=entities[number].text("name") or words(" ".join(entities[number].keywords)),
            type=kind,
            obstacles=(f"a {kind} is not read from a model",),
        )
        for number, kind in sorted(found.items())
    )
