"""A Digital Calibration Certificate: version 3.3.0 of PTB's schema, with its quantities in D-SI 2.2.1."""

from collections.abc import Iterable, Mapping
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from scipy.special import ndtr, stdtr

from probecast.errors import InputError
from probecast.report.documents.head import (
    Filed,
    all_warnings,
    lacking_as_certificate,
    lacking_as_report,
    one_line,
    parts_of,
    serial_of,
    title_of,
)
from probecast.report.documents.statement import (
    Line,
    caveats,
    grounds,
    instrument_text,
    lines_of,
    method_name,
    numbers_of,
    requirements_in,
    verdict_of,
)
from probecast.report.rounding import Style
from probecast.results.conformity import RULES, Conformity
from probecast.results.document import Document, Party
from probecast.results.evaluation import BatchRecord, Estimate, EvaluationRecord
from probecast.shown_units import Unit

_NAMESPACES = {"xmlns:dcc": "https://ptb.de/dcc", "xmlns:si": "https://ptb.de/si"}
_UNITS = {"mm": r"\milli\metre", "deg": r"\degree", "": r"\one"}
# An undecided result is no pass, whichever side of its limit the value lies on.
_CONFORMITY = {"conforms": "pass", "does-not-conform": "fail", "undecided": "noPass"}
_WITHIN_IN_U = 2.04  # an interval that reaches no further from the value is covered by 2u, but for sampling


def dcc(result: Filed) -> bytes:
    """The certificate, unsigned. A batch gives one certificate with an item for each part.

    Raises InputError if a mandatory field is missing.
    """
    _check(result)
    parts = parts_of(result)
    serials = [result.document.serial or ""]
    if isinstance(result, BatchRecord):
        serials = [serial_of(result, name) for name in result.in_order]
    root = Element("dcc:digitalCalibrationCertificate", {**_NAMESPACES, "schemaVersion": "3.3.0"})
    _administrative_data(_add(root, "administrativeData"), result, serials)
    results, numbers = _add(root, "measurementResults"), numbers_of(requirements_in(parts))
    for number, (part, serial) in enumerate(zip(parts, serials, strict=True), 1):
        _measurement(_add(results, "measurementResult", refId=f"item{number}"), part, serial, numbers)
    indent(root, " ")
    return b'<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(root, "unicode").encode() + b"\n"


def _check(result: Filed) -> None:
    parts, laboratory = parts_of(result), result.document.laboratory
    if parts[0].only:
        raise InputError("a certificate would state a part of the uncertainty as the whole; leave `only` out")
    if any(message.code == "nothing-measured" for part in parts for message in part.messages):
        raise InputError("nothing was measured, so there is nothing to certify")
    lacking = lacking_as_report(result)
    if laboratory is None or laboratory.country is None:
        lacking.append("the laboratory's country (laboratory.country)")
    if lacking:
        raise InputError(
            f"a digital certificate needs {', '.join(lacking)}; give them in the task's [document] table, "
            "or in a file as `document`"
        )


def _add(parent: Element, path: str, text: object = None, **attributes: str) -> Element:
    """The last of the new, nested elements in `path`. Their prefix is dcc, unless they name another."""
    for tag in path.split("/"):
        parent = SubElement(parent, tag if ":" in tag else f"dcc:{tag}")
    parent.attrib |= attributes
    if text is not None:
        parent.text = one_line(str(text)) or "-"  # the schema takes no empty text
    return parent


def _add_given(parent: Element, texts: Mapping[str, object]) -> None:
    for path, text in texts.items():
        if text:
            _add(parent, path, text)


def _administrative_data(data: Element, result: Filed, serials: list[str]) -> None:
    document, laboratory = result.document, result.document.laboratory
    assert laboratory is not None and document.customer is not None
    _add_given(_add(data, "dccSoftware/software"), {"name/content": "probecast", "release": result.version})
    dates = [part.document.date for part in parts_of(result) if part.document.date]
    core = {
        "countryCodeISO3166_1": laboratory.country,
        "usedLangCodeISO639_1": "en",
        "mandatoryLangCodeISO639_1": "en",
        "uniqueIdentifier": document.number,
        "receiptDate": document.received,
        "beginPerformanceDate": min(dates),
        "endPerformanceDate": max(dates),
        "performanceLocation": document.place or "laboratory",
        "issueDate": document.issued,
    }
    _add_given(_add(data, "coreData"), core)
    items = _add(data, "items")
    for number, serial in enumerate(serials, 1):
        _item(_add(items, "item", id=f"item{number}"), document, serial)
    _contact(_add(data, "calibrationLaboratory/contact"), laboratory)
    persons = _add(data, "respPersons")
    signer = {"person/name/content": document.approver, "role": "approval", "mainSigner": "true"}
    _add_given(_add(persons, "respPerson"), signer)
    if document.measured_by:
        _add_given(
            _add(persons, "respPerson"), {"person/name/content": document.measured_by, "role": "measurement"}
        )
    _contact(_add(data, "customer"), document.customer)
    statements = [
        ("Scope", "The results relate only to the items that were measured."),
        ("Accreditation", laboratory.accreditation),
        ("Missing for a calibration certificate", "; ".join(lacking_as_certificate(result))),
        *(("Warning", text) for text in (all_warnings(result) if isinstance(result, BatchRecord) else ())),
    ]
    _statements(_add(data, "statements"), "statement", statements)


def _item(item: Element, document: Document, serial: str) -> None:
    _add_given(
        item,
        {"name/content": document.part or document.part_number, "description/content": document.condition},
    )
    identifications = _add(item, "identifications")
    known = {
        "Serial number": serial, "Part number": document.part_number, "Drawing": document.drawing,
        "Revision": document.revision, "Lot": document.lot, "Order": document.order,
    }  # fmt: skip
    for name, value in known.items():
        if value:
            _add_given(
                _add(identifications, "identification"),
                {"issuer": "customer", "value": value, "name/content": name},
            )


def _contact(contact: Element, party: Party) -> None:
    _add_given(contact, {"name/content": party.name, "eMail": party.email, "phone": party.phone})
    address = ", ".join(filter(str.strip, (party.address or "").splitlines()))
    _add_given(_add(contact, "location"), {"countryCode": party.country, "further/content": address})


def _statements(parent: Element, tag: str, statements: Iterable[tuple[str, str | None]]) -> None:
    for name, text in statements:
        if text:
            _add_given(_add(parent, tag), {"name/content": name, "declaration/content": text})


def _measurement(
    measurement: Element, part: EvaluationRecord, serial: str, numbers: Mapping[str, str]
) -> None:
    _add(measurement, "name/content", f"{title_of(part)}, serial number {serial}")
    _add(measurement, "usedMethods/usedMethod/name/content", method_name(part))
    equipment = {
        "name/content": part.instrument.name or part.instrument.kind,
        "description/content": instrument_text(part.instrument),
    }
    _add_given(_add(measurement, "measuringEquipments/measuringEquipment"), equipment)
    results = _add(measurement, "results")
    for line in lines_of(part, numbers):
        _result(_add(results, "result"), line)
    statements = [
        ("Result", " ".join([f"{verdict_of(part)[1]}.", *caveats(part)])),
        *grounds(part),
        *(("Warning", text) for text in all_warnings(part)),
    ]
    _statements(_add(measurement, "measurementMetaData"), "metaData", statements)


def _result(result: Element, line: Line) -> None:
    _add(result, "name/content", line.name)
    number = f"No. {line.number}" if line.number else None
    requirement = line.requirement_text
    if line.requirement.text and line.task_unit != "mm":
        requirement += f" (the drawing's lengths are in {'inches' if line.task_unit == 'in' else 'µm'})"
    said = (number, requirement, line.criterion, *line.remarks)
    _add(result, "description/content", "; ".join(filter(None, said)))
    data = _add(result, "data")
    if (estimate := line.estimate) is None:
        _add(data, "quantity/noQuantity/content", "not evaluated")
        return
    style, unit = Style.in_unit(Unit(estimate.unit, 1.0), estimate.U), _UNITS[estimate.unit]
    measured = _add(data, "quantity", refType="basic_measuredValue")
    _add(measured, "name/content", "Measured value")
    _add(
        measured,
        "description/content",
        f"U = {style.number(estimate.U)} {estimate.unit} (k = {estimate.k:.3g})",
    )
    real = _real(measured, style.number(estimate.value), unit)
    _uncertainty(_add(real, "si:measurementUncertaintyUnivariate"), estimate, style)
    if estimate.conformity is not None:
        _conformity(
            _add(measured, "measurementMetaData/metaData", refType="basic_conformity"),
            estimate.conformity,
            unit,
        )
    if line.requirement.nominal is not None:
        _constant(data, "Nominal value", "basic_nominalValue", line.requirement.nominal, unit)


def _real(quantity: Element, value: str, unit: str) -> Element:
    real = _add(quantity, "si:real")
    _add_given(real, {"si:value": value, "si:unit": unit})
    return real


def _constant(data: Element, name: str, kind: str, value: float, unit: str) -> None:
    quantity = _add(data, "quantity", refType=kind)
    _add(quantity, "name/content", name)
    _real(quantity, f"{value:z.12g}", unit)


def _uncertainty(parent: Element, estimate: Estimate, style: Style) -> None:
    """U where the value ± U covers what it claims to, and otherwise the interval, which may be asymmetric."""
    (low, high), k = estimate.interval, estimate.k
    reach = max(estimate.value - low, high - estimate.value)
    if k >= 1 and reach <= max(
        _WITHIN_IN_U * estimate.u, estimate.U if estimate.dof else 0.0
    ):  # D-SI has no k below 1
        probability = 2 * float(stdtr(estimate.dof, k) if estimate.dof else ndtr(k)) - 1
        decimals = 2 if probability < 0.99 else 4
        figures = {
            "si:valueExpandedMU": style.number(estimate.U),
            "si:coverageFactor": f"{k:.3g}",
            "si:coverageProbability": f"{min(probability, 0.9999):.{decimals}f}",
        }
        _add_given(_add(parent, "si:expandedMU"), figures)
        return
    figures = {
        "si:valueStandardMU": Style.in_unit(Unit(estimate.unit, 1.0), estimate.u).number(estimate.u),
        "si:intervalMin": style.downward(low),
        "si:intervalMax": style.upward(high),
        "si:coverageProbability": "0.95",
    }
    _add_given(_add(parent, "si:coverageIntervalMU"), figures)


def _conformity(metadata: Element, verdict: Conformity, unit: str) -> None:
    declaration = f"{verdict.decision.replace('-', ' ')}, by the rule {verdict.rule}: {RULES[verdict.rule]}"
    _add_given(metadata, {"declaration/content": declaration, "conformity": _CONFORMITY[verdict.decision]})
    data = _add(metadata, "data")
    for kind, ends in (("tolerance", verdict.limits), ("acceptance", verdict.acceptance or (None, None))):
        for side, end in zip(("Lower", "Upper"), ends, strict=True):
            if end is not None:
                _constant(data, f"{side} {kind} limit", f"basic_{kind}Limit{side}", end, unit)
