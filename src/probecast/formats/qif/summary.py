"""What a QIF file holds."""

from collections import Counter
from contextlib import suppress
from typing import Any
from xml.etree.ElementTree import Element

from probecast.errors import located
from probecast.files import File
from probecast.formats.qif.document import Document, NotEvaluable, text
from probecast.formats.qif.points import point_count, read_point_set


def summarise_qif(path: File) -> dict[str, Any]:
    """The file's contents as plain values. Features and characteristics are counted by type, for one part."""
    document = Document(path)
    with located(path):
        points = [count_points(document, part) for part in document.parts]
    return {
        "version": document.version,
        "application": text(document.root, "Header/Application/Name") or None,
        "units": document.length_unit or None,
        "parts": len(document.parts),
        "points": sum(points),
        "features": _types(document.root, "Features/FeatureItems/*", "FeatureItem"),
        "characteristics": _types(
            document.root, "Characteristics/CharacteristicItems/*", "CharacteristicItem"
        ),
        "datums": [text(datum, "DatumLabel") for datum in document.root.iterfind("DatumDefinitions/*")],
    }


def count_points(document: Document, part: Element) -> int:
    count = sum(1 for _ in part.iter("MeasurePoint"))
    for entry in part.iter("MeasuredPointSet"):
        with suppress(NotEvaluable):  # it is read for its faults, and one that is not understood is none
            read_point_set(document, part, entry)
        count += point_count(entry)
    return count


def _types(root: Element, path: str, suffix: str) -> dict[str, int]:
    return dict(Counter(element.tag.removesuffix(suffix) for element in root.iterfind(path)))
