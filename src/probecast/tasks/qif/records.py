"""What a QIF file records for the documents: the part, its serial number and date, and the balloons."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from xml.etree.ElementTree import Element

from probecast.formats.qif.document import Document, NotEvaluable, text
from probecast.formats.stamps import Stamp, stamp_of
from probecast.methods.task import Drawn, Head
from probecast.tasks.qif.callouts import Callout, designator_of
from probecast.tasks.qif.stated import LONGEST_NAME
from probecast.tasks.qif.writer import Places
from probecast.tolerancing.requirement import limits_text
from probecast.units import Dimension


def serial_of(document: Document, part: Element) -> str:
    return text(document.lookup(part.findtext("ActualComponentIds/Id"), "ActualComponent"), "SerialNumber")


def qif_stamp(document: Document, part: Element) -> Stamp:
    owners = (part, document.root.find("Results"))
    times = (
        text(owner, f"InspectionTraceability/Inspection{end}") for owner in owners for end in ("Start", "End")
    )
    return stamp_of(serial_of(document, part), next(filter(None, times), ""))


def model_number(document: Document) -> str:
    return text(document.root, "Product/PartSet/Part/ModelNumber")[:LONGEST_NAME]


def with_part_number(head: Head, document: Document) -> Head:
    return Head(head.document.model_copy(update={"part_number": model_number(document) or None}))


def drawn_in(places: Places, names: Iterable[str]) -> dict[str, Drawn]:
    """The balloon and the nominal value for each of these results, such as NAME, NAME.min and NAME (envelope)."""
    callouts = {each.name: each for each in (*(placed.callout for placed in places.placed), *places.skipped)}
    found = {}
    for name in names:
        stems = [
            name[:at]
            for at in range(len(name), 0, -1)
            if name[at:].startswith((".", " (")) or at == len(name)
        ]
        if (callout := next((callouts[stem] for stem in stems if stem in callouts), None)) is not None:
            drawn = _drawn(places.document, callout)
            found[name] = drawn if name == callout.name else replace(drawn, text=None)
    return found


def _drawn(document: Document, callout: Callout) -> Drawn:
    drawn = Drawn(designator_of(callout.item)[:LONGEST_NAME] or None)
    with suppress(NotEvaluable):  # the callout is then skipped, with the reason
        drawn = replace(
            drawn, nominal=document.quantity(callout.nominal(document), "TargetValue", callout.unit_kind)
        )
        width = document.quantity(callout.definition(document), "ToleranceValue")
        if limits := callout.limits(document) if width is None else (None, width):
            dimension: Dimension = "angle" if callout.unit_kind == "Angular" else "length"
            drawn = replace(drawn, text=f"{callout.kind} {limits_text(limits, drawn.nominal, dimension)}")
    return drawn
