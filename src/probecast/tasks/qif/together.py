"""What ties QIF positions and profiles together: composite frames, and simultaneous requirements."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from xml.etree.ElementTree import Element

from probecast.formats.qif.document import NotEvaluable, text
from probecast.tasks.patterns import MAX_SIMULTANEOUS
from probecast.tasks.qif.callouts import lower_segment
from probecast.tasks.qif.entries import Entry
from probecast.tasks.qif.frames import MATERIALS, Datums
from probecast.tasks.qif.requirement import Requirement
from probecast.tolerancing.situation import KINDS

_LOWER = "lower segment"


def add_lower_segment(requirement: Requirement, entry: Entry, datums: Datums) -> None:
    """Give the entry the key `lower`, if it has a lower segment. One that is not supported is left out."""
    segment, definition, document = (
        lower_segment(requirement.definition),
        requirement.definition,
        requirement.document,
    )
    if segment is None:
        return
    try:
        own = datums.frames.of(segment).written
    except NotEvaluable as reason:
        requirement.leave_out(_LOWER, str(reason))
        return
    materials = {MATERIALS.get(text(owner, "MaterialCondition")) for owner in (segment, definition)}
    shapes = {_zone_shape(owner) for owner in (segment, definition)}
    projected = document.quantity(segment, "ProjectedToleranceZone")
    if any(segment.find(tag) is not None for tag in ("MaximumToleranceValue", "OuterDisposition")):
        return  # the table of what is understood has left it out
    if own != datums.written[: len(own)]:
        requirement.leave_out(_LOWER, "its datums are not the first ones of the upper segment")
    elif len(materials) > 1 or len(shapes) > 1 or projected != entry.table.get("projected"):
        requirement.leave_out(_LOWER, "its zone differs from the upper one in more than its width")
    elif "tolerance" not in entry.table or entry.table.get("offset"):
        requirement.leave_out(_LOWER, "it is evaluated only below a zone that is centred on the nominal")
    else:
        entry.table["lower"] = {"tolerance": document.quantity(segment, "ToleranceValue"), "datums": own}


def _zone_shape(owner: Element) -> tuple[tuple[str, str], ...]:
    zones = owner.iterfind("ZoneShape//*")
    return tuple((zone.tag, text(zone, ".")) for zone in zones if zone.tag != "Dimensionality")


def tie_simultaneous(requirements: Sequence[tuple[Requirement, Entry]]) -> None:
    """Give the key `simultaneous` to the entries that share one gauge, and may move on it."""
    groups: dict[Hashable, list[tuple[Requirement, Entry]]] = defaultdict(list)
    for requirement, entry in requirements:
        gauge, table = _gauge(requirement), entry.table
        can_share = table["type"] in ("position", "profile") and (
            table.get("tolerance") is not None or table.get("limits")
        )
        if can_share and gauge is not None and requirement.has_own_datums:
            groups[gauge, table["datums"]].append((requirement, entry))
        elif entry.moves and requirement.callout.group is not None and gauge is not None:
            requirement.leave_out(
                "simultaneous", "only positions and surface profiles with datums can share a gauge"
            )
    for number, group in enumerate(groups.values(), 1):
        if len(group) == 1 or not any(entry.moves for _, entry in group):
            continue
        is_alike = len({entry.table.get("association") for _, entry in group}) == 1
        for requirement, entry in group:
            if is_alike and len(group) <= MAX_SIMULTANEOUS:
                entry.beyond["simultaneous"] = f"gauge {number}"
                # Each value is the best while the others keep their tolerances, and the file's are of one pose.
                requirement.is_compared = not entry.moves
            else:
                why = (
                    f"more than {MAX_SIMULTANEOUS} move as one"
                    if is_alike
                    else "their datums' algorithms differ"
                )
                requirement.leave_out("simultaneous", f"it is evaluated apart from those of its gauge: {why}")


def is_simultaneous(requirement: Requirement) -> bool:
    """Whether it shares its gauge with others beyond its own symbol: by a group in the file, or by ASME's default."""
    group = requirement.callout.group
    return (
        requirement.drawing.standard == "asme" if group is None else text(group, "Requirement") == "SIM_REQ"
    )


def _gauge(requirement: Requirement) -> Hashable:
    """What the requirements on one gauge have in common, beside their datums; None if it has its own."""
    if is_simultaneous(requirement):
        return "all" if requirement.callout.group is None else requirement.callout.group
    # Even a separate requirement keeps the features of its own symbol together.
    if requirement.drawing.standard == "asme" or requirement.joins_features:
        return requirement.symbol
    # A centre that may slide has no position but among the others of its pattern.
    is_centre = KINDS.get(requirement.own[0].shape or "point") == "point"
    return requirement.symbol if requirement.pattern is not None and is_centre else None
