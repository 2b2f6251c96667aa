"""The head of a document, and what it lacks as a test report or a calibration certificate (ISO/IEC 17025, 7.8)."""

from collections.abc import Sequence

from probecast.messages import UNFIT_INSTRUMENT, differing_parts
from probecast.report.documents.statement import temperature_source
from probecast.results.document import Document, Kind, Party, date_text
from probecast.results.evaluation import BatchRecord, EvaluationRecord
from probecast.results.header import Header
from probecast.results.process import PartStamp

Filed = EvaluationRecord | BatchRecord  # a result that has these documents
TITLES: dict[Kind, str] = {"test-report": "Test report", "calibration-certificate": "Calibration certificate"}
_PLACES = {"laboratory": "The laboratory", "customer": "The customer's", "other": "Elsewhere"}


def parts_of(result: Filed) -> list[EvaluationRecord]:
    return (
        [result] if isinstance(result, EvaluationRecord) else [result.parts[name] for name in result.in_order]
    )


def serial_of(batch: BatchRecord, name: str) -> str:
    """A part's serial number. In a batch that was saved without stamps, that is its name."""
    return batch.stamps[name].serial if name in batch.stamps else name


def title_of(result: Filed) -> str:
    first = parts_of(result)[0]
    return first.name or result.document.part or first.task_file or "Measurement"


def stamp_text(stamp: PartStamp) -> str:
    return stamp.when + (" (the file's last change)" if stamp.date_from == "changed" else "")


def address_lines(party: Party | None) -> list[str]:
    if party is None:
        return []
    address = ", ".join(filter(None, (*map(str.strip, (party.address or "").splitlines()), party.country)))
    return list(filter(None, (party.name, address, ", ".join(filter(None, (party.email, party.phone))))))


def facts(document: Document, parts: Sequence[EvaluationRecord]) -> list[tuple[str, str]]:
    """What is known of the part and the order, each after its heading."""
    dates = sorted({part.document.date for part in parts if part.document.date})
    first = parts[0].document if parts else document
    measured = date_text(first.date, first.time)
    if len(parts) > 1:
        measured = " to ".join(dict.fromkeys(map(date_text, dates[:1] + dates[-1:])))
    found = {
        "Part": document.part,
        "Part number": document.part_number,
        "Drawing": document.drawing,
        "Revision": document.revision,
        "Serial number": document.serial,
        "Lot": document.lot,
        "Order": document.order,
        "Condition": document.condition,
        "Customer": ", ".join(address_lines(document.customer)),
        "Received": date_text(document.received),
        "Measured": measured,
        "Place": document.place and _PLACES[document.place],
        "Evaluated": date_text(max((part.evaluated for part in parts if part.evaluated), default=None)),
        "Issued": date_text(document.issued),
    }
    return [(heading, text) for heading, text in found.items() if text]


def lacking_as_report(result: Filed) -> list[str]:
    """What a test report needs and this lacks, each with the keys of `document` that give it."""
    document, parts = result.document, parts_of(result)
    laboratory, customer = document.laboratory or Party(), document.customer or Party()
    are_in_order = all(_dates_agree(document, part) for part in parts)
    return _lacking(
        ("the document's number (number)", document.number),
        ("the laboratory's name (laboratory.name)", laboratory.name),
        ("the laboratory's address (laboratory.address)", laboratory.address),
        ("the customer's name (customer.name)", customer.name),
        ("the customer's address (customer.address)", customer.address),
        ("the part's name or number (part, part_number)", document.part or document.part_number),
        ("its serial number (serial)", document.serial or isinstance(result, BatchRecord)),
        ("the date of the measurement (date)", all(part.document.date for part in parts)),
        (
            "dates in their order (received, date, issued), with no measurement after its evaluation",
            are_in_order,
        ),
        ("who approves it (approved_by)", document.approver),
    )


def _dates_agree(document: Document, part: EvaluationRecord) -> bool:
    measured = part.document.date
    dates = [date for date in (document.received, measured, document.issued) if date is not None]
    # The machine's clock may be in another time zone.
    is_future = measured is not None and part.evaluated is not None and (measured - part.evaluated).days > 1
    return dates == sorted(dates) and not is_future


def lacking_as_certificate(result: Filed) -> list[str]:
    """What a calibration certificate needs beyond that."""
    parts, laboratory = parts_of(result), result.document.laboratory
    first = parts[0]
    key = temperature_source(first)
    has_conditions = result.document.environment if key is None else key not in first.assumed
    is_fit = not any(each.code in UNFIT_INSTRUMENT for part in parts for each in part.messages)
    return _lacking(
        ("a statement of traceability (laboratory.traceability)", laboratory and laboratory.traceability),
        ("the instrument's calibration (its certificate)", first.instrument.certificate),
        ("a calibration of the instrument that holds", is_fit),
        ("the measured temperature and the material (the task's temperature and material)", has_conditions),
        ("the whole uncertainty, with no source switched off", not first.only),
    )


def _lacking(*needs: tuple[str, object]) -> list[str]:
    return [text for text, given in needs if not given]


def one_line(text: str) -> str:
    """A user's text with a space for each line break or control character, which a file's format may give a meaning."""
    return " ".join("".join(each if each.isprintable() else " " for each in text).split())


def listed_warnings(result: Header) -> list[tuple[str, list[str]]]:
    """Each warning's text, with those of the further ones that it stands for."""
    return [
        (message.text, [part.text for part in differing_parts(message)[1:]])
        for message in result.messages
        if message.severity == "warning"
    ]


def all_warnings(result: Filed) -> list[str]:
    """The same texts in one list."""
    return [text for first, further in listed_warnings(result) for text in (first, *further)]
