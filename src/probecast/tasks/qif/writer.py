"""The QIF document that was read, with the uncertainties filled in. Every other byte stays."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element
from xml.parsers import expat

import numpy as np

from probecast.files import decode, write_whole
from probecast.formats.qif.document import Document, text
from probecast.formats.qif.understood import ENTRIES, row_of
from probecast.messages import UNFIT_INSTRUMENT, Messages
from probecast.results.evaluation import Estimate, EvaluationRecord
from probecast.tasks.qif.callouts import Callout, lower_segment
from probecast.tolerancing.limits import is_within

_START_TAG = re.compile(rb"""<[^\s/>]+(?P<attributes>(?:\s+[^\s=]+\s*=\s*(?:"[^"]*"|'[^']*'))*)\s*/?>""")
_ATTRIBUTE = re.compile(rb"""\s+([^\s=]+)\s*=\s*(?:"[^"]*"|'[^']*')""")
_WRITTEN_ATTRIBUTES = (b"combinedUncertainty", b"meanError")
_PREDICTED = "no points were seen, so each combinedUncertainty is predicted from a known or assumed sampling"
_SIGNIFICANT_DIGITS = 6
_PEEKED = 200  # bytes, among which UTF-16 has a zero


@dataclass(frozen=True)
class Placed:
    """Where in the document the results of one callout belong."""

    callout: Callout
    # By each element that has a Status: the names of the results that it follows, and of the parts that are skipped.
    statuses: dict[Element, tuple[str, ...]]
    values: dict[str, Element]  # by the names of our results, the file's own


@dataclass(frozen=True)
class Places:
    """Where in a document a task's results belong."""

    document: Document
    part: Element
    placed: Sequence[Placed]
    skipped: Sequence[Callout]  # those of which no part can be evaluated


def write_qif(path: Path, places: Places, result: EvaluationRecord) -> Messages:
    """Write the document with each `Value`'s standard uncertainty and each decision. Returns warnings."""
    document, messages = places.document, Messages()
    attributes: dict[Element, bytes] = {}
    texts: dict[Element, str] = {}
    for placed in places.placed:
        has_result = any(
            name in result.characteristics for parts in placed.statuses.values() for name in parts
        )
        if has_result and not placed.values:
            messages.warn(
                "qif-value-missing",
                "the QIF file has no value of the same meaning to which its uncertainty could be added",
                characteristic=placed.callout.name,
            )
        for name, value in placed.values.items():
            if (estimate := result.characteristics.get(name)) is None:
                continue
            attributes[value] = _uncertainty(document, value, estimate)
            if estimate.agrees is False:
                messages.warn(
                    "qif-mean-error",
                    "the meanError in the QIF file includes the disagreement of the values",
                    characteristic=placed.callout.name,
                )
    for owner, parts in _followed(places).items():
        status = owner.find("Status/CharacteristicStatusEnum")
        if status is not None and (word := _new_status(text(status, "."), result, parts)):
            texts[status] = word
    overall = _overall(places, texts, result)
    if texts or overall:
        whose = f"{len(texts)} of the QIF file's characteristics" if texts else "the QIF file's inspection"
        messages.warn("qif-status-changed", f"the decision rule changes the status of {whose}")
    texts |= overall
    if document.root.find("Signature") is not None:
        messages.warn("qif-signature-broken", "the QIF file's digital signature no longer holds")
    write_whole(path, _edited(document, attributes, texts) + _comments(result))
    return messages


def _followed(places: Places) -> dict[Element, tuple[str, ...]]:
    """By each element whose status follows ours, the names of its results and of its skipped parts.

    A type that is never evaluated, such as a thread, keeps the status that it got by other means.
    """
    found = {owner: parts for placed in places.placed for owner, parts in placed.statuses.items()}
    for callout in places.skipped:
        row = row_of(ENTRIES, callout.item)
        if row is not None and row.standing == "honoured":
            for measurement in callout.measurements:
                owners = (measurement, lower_segment(measurement))
                found |= {owner: (callout.name,) for owner in owners if owner is not None}
    return found


def _comments(result: EvaluationRecord) -> bytes:
    """XML comments, to follow the document, on a failed or outdated test and on a predicted U.

    QIF has no element for either.
    """
    said = [each.text.replace("µ", "u") for each in result.messages if each.code in UNFIT_INSTRUMENT]
    said += [_PREDICTED] if result.predicted else []
    return "".join(f"\n<!-- probecast: {text} -->" for text in said).encode("ascii")


def _new_status(old: str, result: EvaluationRecord, parts: Sequence[str]) -> str | None:
    """The new status of a requirement with these parts, or None if it keeps the `old` one.

    A PASS stays only if every part was evaluated and conforms. A FAIL may rest on more than was evaluated, so
    it never becomes a PASS. It becomes INDETERMINATE only if an undecided value alone explains it.
    """
    estimates = [result.characteristics[name] for name in parts if name in result.characteristics]
    judged = [(each.value, each.conformity) for each in estimates if each.conformity]
    decisions = {conformity.decision for _, conformity in judged}
    is_whole = len(estimates) == len(parts)
    if "does-not-conform" in decisions:
        return "FAIL" if old in ("PASS", "INDETERMINATE") else None
    if old == "PASS":
        return "INDETERMINATE" if "undecided" in decisions or not is_whole else None
    is_explained = any(not is_within(value, conformity.limits) for value, conformity in judged)
    is_disputed = any(each.agrees is False for each in estimates)
    if old == "FAIL" and "undecided" in decisions and is_whole and is_explained and not is_disputed:
        return "INDETERMINATE"
    return None


def _uncertainty(document: Document, value: Element, estimate: Estimate) -> bytes:
    """The XML attributes that give a Value its standard uncertainty and its mean error, in its own unit."""
    if estimate.unit == "deg":
        scale = math.degrees(document.scale(value, "Angular", pmi=True))
    else:
        scale = document.scale(value, pmi=True)
    # The attributes describe the file's value. Where ours differs, that is part of its mean error.
    offset = 0.0
    if estimate.agrees is False and estimate.reported is not None:
        offset = estimate.reported - estimate.value
    sizes = estimate.u, abs(estimate.bias + offset)  # the schema allows no sign
    digits = (
        np.format_float_positional(size / scale, _SIGNIFICANT_DIGITS, fractional=False, trim="-")
        for size in sizes
    )
    return b"".join(
        b' %s="%s"' % (key, word.encode()) for key, word in zip(_WRITTEN_ATTRIBUTES, digits, strict=True)
    )


def _overall(places: Places, changed: Mapping[Element, str], result: EvaluationRecord) -> dict[Element, str]:
    """The statuses of the inspection and of its part, which must not contradict the characteristics'.

    They also follow the results that have no status in the file.
    """
    decisions = {each.conformity.decision for each in result.characteristics.values() if each.conformity}
    if not changed and decisions <= {"conforms"} and not result.skipped:
        return {}
    words = {
        changed.get(status, text(status, ".")) for status in places.part.iter("CharacteristicStatusEnum")
    }
    word = "FAIL" if "FAIL" in words or "does-not-conform" in decisions else "UNKNOWN"
    statuses = places.part.findall("InspectionStatus/InspectionStatusEnum")
    for reference in places.part.iterfind("ActualComponentIds/Id"):
        component = places.document.lookup(reference.text, "ActualComponent")
        statuses += [] if component is None else component.findall("Status/InspectionStatusEnum")
    # A failed part may owe that to another inspection in the file, or to something that is no characteristic.
    failure_lifted = len(places.document.parts) == 1 and any(
        text(status, ".") == "FAIL" for status in changed
    )
    replaceable = ({"PASS", "UNKNOWN", "FAIL"} if failure_lifted else {"PASS", "UNKNOWN"}) - {word}
    return {status: word for status in statuses if text(status, ".") in replaceable}


def _edited(document: Document, attributes: Mapping[Element, bytes], texts: Mapping[Element, str]) -> bytes:
    """The document's bytes, with these attributes added to elements and these texts in place of theirs."""
    data, spans = _located(document.data)
    pieces, done = [], 0
    for element, (start, end) in zip(document.root.iter(), spans, strict=True):
        if start < done or (element not in attributes and element not in texts):
            continue
        tag = _START_TAG.match(data, start)
        assert tag is not None
        if element in attributes:
            others = [
                found[0]
                for found in _ATTRIBUTE.finditer(tag["attributes"])
                if found[1] not in _WRITTEN_ATTRIBUTES
            ]
            pieces += [data[done : tag.start("attributes")], *others, attributes[element]]
            done = tag.end("attributes")
        else:
            pieces += [data[done : tag.end()], texts[element].encode()]
            done = end
    return b"".join([*pieces, data[done:]])


def _located(data: bytes) -> tuple[bytes, list[list[int]]]:
    """The document in an encoding that extends ASCII, and where each element's two tags start."""
    if 0 not in data[:_PEEKED]:
        try:
            return data, _spans(data)
        except (expat.ExpatError, LookupError, ValueError):
            pass
    body = re.sub(r"\A<\?xml\s[^>]*\?>", "", decode(data).lstrip())
    data = f'<?xml version="1.0" encoding="UTF-8"?>{body}'.encode()
    return data, _spans(data)


def _spans(data: bytes) -> list[list[int]]:
    """The offsets of each element's start tag and end tag, in document order.

    The data must have passed `parse_xml`, which refuses entities.
    """
    parser = expat.ParserCreate()
    spans: list[list[int]] = []
    unclosed: list[list[int]] = []

    def start(*_: object) -> None:
        spans.append([parser.CurrentByteIndex])
        unclosed.append(spans[-1])

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: unclosed.pop().append(parser.CurrentByteIndex)
    parser.Parse(data, True)
    return spans
