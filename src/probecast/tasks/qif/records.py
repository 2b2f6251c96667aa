"""What a QIF file records for the documents: the part, its serial number and date, and the balloons."""

from collections.abc import Iterable
from contextlib import suppress
from xml.etree.ElementTree import Element

from probecast.formats.qif.document import Document, NotEvaluable, text
from probecast.formats.stamps import Stamp, stamp_of
from probecast.methods.task import Drawn, Head
from probecast.tasks.qif.callouts import Callout, designator_of
from probecast.tasks.qif.stated import LONGEST_NAME
from probecast.tasks.qif.writer import Places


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
            balloon = designator_of(callout.item)[:LONGEST_NAME]
            found[name] = Drawn(balloon or None, _nominal(places.document, callout))
    return found


def _nominal(document: Document, callout: Callout) -> float | None:
    with suppress(NotEvaluable):  # the callout is then skipped, with the reason
        return document.quantity(callout.nominal(document), "TargetValue", callout.unit_kind)
    return None
