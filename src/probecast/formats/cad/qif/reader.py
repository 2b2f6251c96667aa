"""The annotations of a QIF model or plan."""

from dataclasses import replace
from xml.etree.ElementTree import Element

from probecast.errors import InputError
from probecast.formats.cad.annotations import Annotation, Annotations, Dimension, Tolerance
from probecast.formats.cad.qif import dimensions, tolerances
from probecast.formats.cad.qif.callout import Callout, type_word
from probecast.formats.cad.qif.datums import LONGEST_NAME, Datums
from probecast.formats.cad.qif.links import Links
from probecast.formats.cad.qif.space import name_of
from probecast.formats.cad.qif.unread import Unread
from probecast.formats.qif.document import Document, NotEvaluable, label, text
from probecast.formats.qif.standards import gives_envelopes, rules_named
from probecast.formats.qif.understood import ENTRIES, row_of
from probecast.shown_units import is_inch

_NOTES = ("NoteSet/*", "NoteFlagSet/*", "PartNoteSet/*")
_MOST_NAMED = 20  # notes, in one remark
_NOMINALS = "Characteristics/CharacteristicNominals/*"
_DEFINITIONS = "Characteristics/CharacteristicDefinitions/*"


def is_model(document: Document) -> bool:
    """Whether it holds no measurement results."""
    return not document.parts


def annotations_of(document: Document) -> Annotations:
    links = Links(document)
    datums = Datums(links)
    items: dict[Element, list[Element]] = {}
    for item in document.root.iterfind("Characteristics/CharacteristicItems/*"):
        for reference in item.iterfind("CharacteristicNominalId"):
            if "xId" not in reference.attrib:
                items.setdefault(document.target(item, reference, "CharacteristicNominal"), []).append(item)
    groups = tolerances.simultaneous_groups(next(document.root.iterfind("Characteristics"), Element("")))
    in_inches, found = _is_in_inches(document), []
    nominals = document.root.findall(_NOMINALS)
    if len({name_of(each) for each in nominals}) < len(nominals):
        raise InputError("two of its characteristics have the same id")
    for nominal in nominals:
        try:
            callout = _callout(links, datums, nominal, items.get(nominal, []))
            found += _annotations(callout, groups, in_inches)
        except NotEvaluable as reason:
            name = text(nominal, "Name")[:LONGEST_NAME]
            found.append(
                Annotation(id=name_of(nominal), name=name, type=type_word(nominal), obstacles=(str(reason),))
            )
    named = _named_standard(document)
    standard = rules_named(named)
    remarks = [*_of_notes(document), *_of_the_unattached(document)]
    if named and standard is None:
        remarks.append(f"its standard {named!r:.80} is not known")
    sizes = [each for each in found if isinstance(each, Dimension)]
    return Annotations(
        name=_name(document),
        in_inches=in_inches,
        standard=standard,
        solids=links.solids,
        loose_faces=links.topology.loose_faces,
        datums=datums.by_label,
        tolerances=tuple(each for each in found if isinstance(each, Tolerance)),
        dimensions=tuple(map(_with_envelope, sizes) if gives_envelopes(named) else sizes),
        others=tuple(each for each in found if not isinstance(each, Tolerance | Dimension)),
        remarks=tuple(remarks),
    )


def _callout(links: Links, datums: Datums, nominal: Element, items: list[Element]) -> Callout:
    reference = nominal.find("CharacteristicDefinitionId")
    if reference is None:
        raise InputError(f"{label(nominal)} has no CharacteristicDefinitionId")
    definition = links.document.target(nominal, reference, f"{type_word(nominal)}CharacteristicDefinition")
    return Callout(links, datums, nominal, definition, items, Unread())


def _annotations(
    callout: Callout, groups: tuple[dict[str, bool | str], list[str]], in_inches: bool
) -> list[Annotation]:
    """All that one characteristic asks for. What is left of it is an annotation of its own, with an obstacle."""
    kind, unread, (simultaneous, tied_below) = callout.kind, callout.unread, groups
    if kind not in tolerances.TYPES and kind not in dimensions.TYPES:
        row = row_of(ENTRIES, callout.nominal)
        reason = (
            row.reason if row and row.standing == "skipped" else "this type is not evaluated from a model"
        )
        return [Annotation(**callout.heading(reason), type=kind)]
    for entry in (callout.definition, callout.nominal, *callout.items):
        # An angle from an origin has the elements of a distance from one.
        alike = Element(entry.tag.replace("AngleFrom", "DistanceFrom"))
        alike.extend(entry)
        unread.look_into(alike)
    found: list[Annotation]
    if kind in dimensions.TYPES:
        found = [*dimensions.dimensions_of(callout)]
    else:
        values = (
            each
            for each in callout.definition.iter()
            if each.tag in ("ToleranceValue", "ToleranceValuePerUnit")
        )
        doubt = None
        if in_inches and not all(is_inch(callout.document.scale(each, pmi=True)) for each in values):
            doubt = "the file does not give its value in inches, as it does the dimensions; compare it with the drawing"
            unread.remarks.append(doubt)
        own = tolerances.tolerances_of(callout, simultaneous.get(name_of(callout.nominal)))
        found = [replace(each, doubt=doubt) for each in own]
        if name_of(callout.nominal) in tied_below:
            unread.further.append("its lower segment is to move as one with others, which is not evaluated")
    if unread.further:
        name, obstacles = f"{callout.name} (rest)".strip(), tuple(dict.fromkeys(unread.further))
        found.append(
            Annotation(
                id=f"{name_of(callout.nominal)}.rest", name=name, type=found[0].type, obstacles=obstacles
            )
        )
    return found


def _with_envelope(size: Dimension) -> Dimension:
    """Under a standard that gives every size an envelope requirement, though its other rules are ISO's."""
    is_plain = size.type in ("diameter", "width") and size.envelope is None and size.criterion is None
    return replace(size, envelope=True) if is_plain else size


def _is_in_inches(document: Document) -> bool:
    """By the nominals of its sizes, or else by the unit of its annotations."""
    sizes = (
        each
        for each in document.root.iterfind(_NOMINALS)
        if dimensions.TYPES.get(type_word(each), "angle") != "angle"
    )
    values = [value for each in sizes for value in each.iterfind("TargetValue")] or [Element("TargetValue")]
    return 2 * sum(is_inch(document.scale(value, pmi=True)) for value in values) > len(values)


def _named_standard(document: Document) -> str:
    lists = document.root.find("Characteristics")
    standard = document.lookup(text(lists, "FormalStandardId"), "Standard")
    words = (text(standard, "Organization/*"), text(standard, "Designator"), text(lists, "FormalStandard/*"))
    return " ".join(filter(None, words))[:LONGEST_NAME]


def _name(document: Document) -> str:
    part = document.root.find("Product/PartSet/Part")
    if part is None:
        return ""
    return (text(part, "Name") or text(part, "ModelNumber") or part.get("label", ""))[:LONGEST_NAME]


def _of_notes(document: Document) -> list[str]:
    notes = [note for path in _NOTES for note in document.root.iterfind(f"Product/{path}")]
    if not notes:
        return []
    names = [(text(note, "Text") or note.get("label") or name_of(note))[:LONGEST_NAME] for note in notes]
    more = f", and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    shown = ", ".join(map(repr, names[:_MOST_NAMED]))
    return [f"its notes are only text or pictures, and are not evaluated: {shown}{more}"]


def _of_the_unattached(document: Document) -> list[str]:
    """Remarks on requirements that no characteristic of this file carries."""
    root = document.root
    used = {"#" + text(each, "CharacteristicDefinitionId") for each in root.iterfind(_NOMINALS)}
    counts = {
        "characteristics that are defined, but put on no feature": sum(
            name_of(each) not in used for each in root.iterfind(_DEFINITIONS)
        ),
        "general tolerances": len(root.findall("Characteristics/DefaultCharacteristicDefinitions/*")),
        "characteristics of another document": len(
            root.findall("Characteristics/*/*/CharacteristicNominalId[@xId]")
        ),
    }
    return [f"{what} are not evaluated; it has {count}" for what, count in counts.items() if count]
