"""A QIF 3 or 2.1 document: its elements by id, and its numbers in millimetres and radians."""

import math
import re
from typing import Literal
from xml.etree.ElementTree import Element

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError, unknown
from probecast.files import File, read_bytes
from probecast.formats.format import Format
from probecast.formats.qif.understood import obstacles
from probecast.formats.xml import MAX_XML_BYTES, local_name, parse_xml
from probecast.units import LARGEST, factor

Kind = Literal["Linear", "Angular"]
_SI: dict[Kind, float] = {"Linear": 1000.0, "Angular": 1.0}  # millimetres in a metre, and radians
LARGEST_NUMBER = LARGEST / _SI["Linear"]  # still usable if it is in metres
_SMALLEST_UNIT, _LARGEST_UNIT = 1e-9, 1e6  # in millimetres or radians
_ROUNDED_FACTOR = 1e-3  # the share by which a unit's stated factor may differ from its true one
_SPELLED_OUT = {
    "meter": "m", "metre": "m", "millimeter": "mm", "millimetre": "mm", "centimeter": "cm",
    "centimetre": "cm", "micrometer": "um", "micrometre": "um", "degree": "deg", "radian": "rad",
}  # fmt: skip
# QIF 2 says "Actual" where QIF 3 says "Measurement".
_OLD_NAME = re.compile(
    r"(?<=Feature)Actual(?=s?$|Ids$)|(?<=Characteristic)Actual(?=s?$)|^Actual(?=DatumFeature$)"
)


class NotEvaluable(InputError):
    """The file is sound, but one of its characteristics cannot be evaluated. The others still can."""


class Document:
    """A parsed QIF file. Its tags have lost their namespace, and are spelled as in QIF 3."""

    def __init__(self, path: File) -> None:
        self.data = read_bytes(path, MAX_XML_BYTES)
        self.root = parse_xml(self.data, path)
        if local_name(self.root) != "QIFDocument":
            raise InputError(
                f"not a QIF document: its root element is {local_name(self.root)!r:.60}", file=path
            )
        self.version = self.root.get("versionQIF", "unknown").strip()[:20]
        if self.version[:2] not in ("2.", "3."):
            raise InputError(f"QIF version {self.version!r} is not read; versions 2.1 and 3 are", file=path)
        self._by_id: dict[str, list[Element]] = {}
        namespace = self.root.tag.removesuffix("QIFDocument")
        tags = {element.tag for element in self.root.iter()}
        plain = {tag: _OLD_NAME.sub("Measurement", tag.removeprefix(namespace)) for tag in tags}
        for element in self.root.iter():
            element.tag = plain[element.tag]
            if "id" in element.attrib and not element.tag.startswith("{"):
                self._by_id.setdefault(element.attrib["id"].strip(), []).append(element)
        self.parts = list(self.root.iter("MeasurementResults"))
        self._units: dict[tuple[Kind, str | None, bool], float] = {}
        self._obstacles: dict[Element, str | None] = {}

    def check_lists(self, part: Element) -> None:
        """Raises NotEvaluable if the lists of characteristics, or this part's results, hold what is not understood."""
        for lists in (self.root.find("Characteristics"), part):
            if lists is not None:
                self.understood(lists)

    def understood(self, entry: Element) -> Element:
        """This entry of one of the document's lists. Raises NotEvaluable unless all in it is understood."""
        if entry not in self._obstacles:
            self._obstacles[entry] = next((o.text for o in obstacles(entry) if not o.is_further), None)
        if found := self._obstacles[entry]:
            raise NotEvaluable(found if found.startswith(entry.tag) else f"in {label(entry)}, {found}")
        return entry

    def lookup(self, identifier: str | None, kind: str) -> Element | None:
        """The element with this id whose tag ends in `kind`."""
        found = [entry for entry in self._by_id.get((identifier or "").strip(), ()) if _is_of(entry, kind)]
        if len(found) > 1:
            raise InputError(f"{label(found[0])} is defined {len(found)} times")
        return found[0] if found else None

    def resolve(self, owner: Element, reference: Element, kind: str) -> Element:
        """What a reference in `owner` points to, which must be understood."""
        return self.understood(self.target(owner, reference, kind))

    def target(self, owner: Element, reference: Element, kind: str) -> Element:
        """What a reference in `owner` points to, whatever that holds."""
        if "xId" in reference.attrib:
            raise NotEvaluable(f"{label(owner)} refers to a {kind} in another document")
        found = self.lookup(reference.text, kind)
        if found is None:
            raise InputError(
                f"{label(owner)} refers to {kind} {_shown(reference.text)}, which does not exist"
            )
        return found

    def follow(self, owner: Element | None, path: str, kind: str) -> Element | None:
        """What the reference at `path` points to, if there is such a reference."""
        reference = None if owner is None else owner.find(path)
        return None if owner is None or reference is None else self.resolve(owner, reference, kind)

    def required(self, owner: Element, path: str, kind: str) -> Element:
        found = self.follow(owner, path, kind)
        if found is None:
            raise InputError(f"{label(owner)} has no {path}")
        return found

    def each(self, owner: Element, path: str, kind: str) -> list[Element]:
        """What the references in the list at `path` point to."""
        return [self.resolve(owner, reference, kind) for reference in owner.iterfind(f"{path}/Id")]

    @property
    def length_unit(self) -> str:
        """The name of the primary unit of length; empty if the file declares none."""
        return text(self.root, "FileUnits/PrimaryUnits/LinearUnit/UnitName")

    def scale(self, element: Element, kind: Kind = "Linear", *, pmi: bool = False) -> float:
        """Millimetres or radians per unit of an element. Characteristics (`pmi`) may have their own unit."""
        name = element.get(f"{kind.lower()}Unit")
        own = element.find(f"Units/{kind}Unit")
        if own is not None and name in (None, text(own, "UnitName")):
            return _size(own, kind)
        if (kind, name, pmi) not in self._units:
            self._units[kind, name, pmi] = self._declared(kind, name, pmi)
        return self._units[kind, name, pmi]

    def _declared(self, kind: Kind, name: str | None, pmi: bool) -> float:
        """The size of the unit with this name in the file's FileUnits, or else of its primary unit."""
        tags = (f"PMI{kind}Unit", f"{kind}Unit")
        if name is None:
            applicable = tags if pmi else (f"{kind}Unit",)
            primary = (self.root.find(f"FileUnits/PrimaryUnits/{tag}") for tag in applicable)
            return next((_size(unit, kind) for unit in primary if unit is not None), _SI[kind])
        units = {text(u, "UnitName"): u for tag in tags for u in self.root.iterfind(f"FileUnits/*/{tag}")}
        if name.strip() in units:
            return _size(units[name.strip()], kind)
        if size := _size_by_name(name, kind):
            return size
        raise unknown("unit", name[:60], units)

    def quantity(self, owner: Element | None, path: str, kind: Kind = "Linear") -> float | None:
        """The length or angle at `path`, if there is one."""
        element = None if owner is None else owner.find(path)
        if owner is None or element is None:
            return None
        scale = self.scale(element, kind, pmi="Characteristic" in owner.tag or "Tolerance" in owner.tag)
        return float(numbers(element, owner, 1)[0] * scale)

    def point(self, owner: Element | None, path: str) -> Floats | None:
        element = None if owner is None else owner.find(path)
        return None if owner is None or element is None else numbers(element, owner, 3) * self.scale(element)


def _is_of(entry: Element, kind: str) -> bool:
    """Whether the entry's tag ends in `kind`. A pattern's has its type in between: PatternFeatureCircleItem."""
    if entry.tag.startswith("PatternFeature") and kind.startswith("Feature"):
        return entry.tag.endswith(kind.removeprefix("Feature"))
    return entry.tag.endswith(kind)


def vector(owner: Element | None, path: str) -> Floats | None:
    """The three numbers at `path`, as they stand."""
    element = None if owner is None else owner.find(path)
    return None if owner is None or element is None else numbers(element, owner, 3)


def numbers(element: Element, owner: Element, count: int) -> Floats:
    """An element's text as exactly `count` finite numbers."""
    words = (element.text or "").split()
    if len(words) != count:
        raise InputError(f"{label(owner)}: {element.tag} should hold {count} numbers, but holds {len(words)}")
    try:
        values = np.array(words, dtype=float)
    except ValueError:
        values = np.array([_number(word) for word in words])
    usable = np.abs(values) <= LARGEST_NUMBER
    if not usable.all():
        word = words[int(np.argmin(usable))]
        raise InputError(f"{label(owner)}: {element.tag} holds {_shown(word)}, which is not a usable number")
    return values


def text(owner: Element | None, path: str) -> str:
    """The text at `path` on one line; empty if there is none."""
    return "" if owner is None else " ".join((owner.findtext(path) or "").split())


def flag(owner: Element | None, path: str) -> bool:
    return text(owner, path).lower() in ("true", "1")


def label(element: Element) -> str:
    """How messages name an element."""
    return f"{element.tag[:80]} {_shown(element.get('id'))}" if "id" in element.attrib else element.tag[:80]


def _shown(word: str | None) -> str:
    word = (word or "").strip()[:40]
    return word if word.isdecimal() else repr(word)


def _number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return math.nan


def _size_by_name(name: str, kind: Kind) -> float | None:
    try:
        short = _SPELLED_OUT.get(name.strip().lower().removesuffix("s"), name)
        return factor(short, "length" if kind == "Linear" else "angle")
    except InputError:
        return None


def _size(unit: Element, kind: Kind) -> float:
    """The millimetres or radians in a unit that the file declares."""
    name, conversion = text(unit, "UnitName")[:60], unit.find("UnitConversion/Factor")
    named = _size_by_name(name, kind)
    stated = named if conversion is None else float(numbers(conversion, unit, 1)[0]) * _SI[kind]
    if stated is None or not _SMALLEST_UNIT <= stated <= _LARGEST_UNIT:
        raise InputError(f"the unit {name!r} has no usable conversion factor")
    if named and not math.isclose(named, stated, rel_tol=_ROUNDED_FACTOR):
        raise InputError(
            f"the unit {name!r} has the factor {stated / _SI[kind]:g}, which contradicts its name"
        )
    return named or stated  # files round the factor of the degree


QIF = Format(
    name="QIF",
    holds="qif",
    suffixes=(".qif", ".xml"),
    matches=lambda seen: "QIFDocument" in seen.text,
    read=lambda file, _: Document(file),
    signed=False,
)
