"""A QIF feature: the geometry that the file states for it, as drawn and as its own software measured it."""

from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.formats.qif.document import Document, NotEvaluable, label, text, vector
from probecast.formats.qif.understood import invalidity
from probecast.geometry.element import Shape
from probecast.messages import Messages
from probecast.tolerancing.feature import Side

SHAPES: dict[str, Shape] = {
    "Point": "point", "EdgePoint": "point", "Line": "line", "Plane": "plane", "Circle": "circle",
    "CircularArc": "circle", "Sphere": "sphere", "SphericalSegment": "sphere", "Cylinder": "cylinder",
    "CylindricalSegment": "cylinder", "Cone": "cone", "ConicalSegment": "cone",
}  # fmt: skip
_SIDES: dict[str, Side] = {"INTERNAL": "inner", "EXTERNAL": "outer"}
LONGEST_NAME = 200  # characters that are kept of a name in the file
_LONGEST_ID = 20
_UNIT_LENGTH_TOLERANCE = 0.01  # files round their unit vectors


@dataclass(frozen=True)
class Geometry:
    """A feature's place and size, in millimetres. What the file leaves out is None."""

    location: Floats | None
    direction: Floats | None  # along a line or an axis
    normal: Floats | None  # out of the material; a circle's axis
    diameter: float | None
    span: tuple[float, float] | None  # where an axis starts and ends, from `location` along `direction`


@dataclass(frozen=True)
class StatedFeature:
    name: str
    kind: str  # the file's word, such as CircularArc
    measurement: Element
    item: Element | None
    nominal_element: Element | None
    nominal: Geometry
    reported: Geometry  # as the file's own software measured it
    side: Side | None
    fault: str | None  # why nothing can rest on it

    @property
    def shape(self) -> Shape | None:
        return SHAPES.get(self.kind)

    @property
    def elements(self) -> tuple[Element | None, ...]:
        """The elements by which the file may refer to this feature, from the most specific."""
        return self.measurement, self.item, self.nominal_element

    @property
    def axis(self) -> Floats | None:
        """The nominal direction of a line or an axis, or else the nominal normal."""
        return self.nominal.direction if self.shape in ("cylinder", "cone", "line") else self.nominal.normal

    @property
    def is_constructed(self) -> bool:
        return self.item is not None and self.item.find(".//Constructed") is not None

    @property
    def construction(self) -> Element | None:
        """The method by which it is constructed: its item's, or else its nominal's."""
        methods = (each.find(".//Constructed/*") for each in self.elements if each is not None)
        return next((method for method in methods if method is not None), None)


def read_stated(
    document: Document, measurement: Element, taken: set[str], messages: Messages
) -> StatedFeature:
    """The feature of a FeatureMeasurement, with a name that is not yet `taken`."""
    chain, fault = [measurement], None
    try:
        for link in ("FeatureItem", "FeatureNominal", "FeatureDefinition"):
            if (reference := chain[-1].find(f"{link}Id")) is None:
                if link == "FeatureNominal":
                    raise InputError(f"{label(chain[-1])} has no {link}Id")
                break
            chain.append(document.target(chain[-1], reference, link))
        for entry in chain:
            document.understood(entry)
    except NotEvaluable as reason:
        fault = str(reason)
    item, nominal, definition = [*chain[1:], None, None, None][:3]
    kind = measurement.tag.removesuffix("FeatureMeasurement")
    name = unique(text(measurement, "FeatureName") or text(item, "FeatureName") or kind, measurement, taken)
    if nominal is not None and _swapped(nominal):
        location, normal = nominal.findall("Location")[0], nominal.findall("Normal")[0]
        location.text, normal.text = normal.text, location.text
        messages.warn(
            "qif-nominal-swapped",
            "its nominal Location and Normal are swapped, and were swapped back",
            feature=name,
        )
    return StatedFeature(
        name=name,
        kind=kind,
        measurement=measurement,
        item=item,
        nominal_element=nominal,
        nominal=_geometry(document, place=nominal, size=definition),
        reported=_geometry(document, place=measurement, size=measurement),
        side=_SIDES.get(text(definition, "InternalExternal")),
        fault=fault,
    )


def unique(name: str, element: Element, taken: set[str]) -> str:
    """`name`, with the element's id if it is already taken. The result is added to `taken`."""
    name = name[:LONGEST_NAME]
    if name in taken:
        name = f"{name} #{element.get('id', '')[:_LONGEST_ID]}"
    if name in taken:
        name = f"{name}.{len(taken)}"
    taken.add(name)
    return name


def direction(owner: Element | None, path: str) -> Floats | None:
    """The unit vector at `path`; None if there is none, or if it is far from unit length."""
    found = vector(owner, path)
    return found / np.linalg.norm(found) if found is not None and _is_unit(found) else None


def _is_unit(found: Floats) -> bool:
    return bool(abs(np.linalg.norm(found) - 1) < _UNIT_LENGTH_TOLERANCE)


def _swapped(nominal: Element) -> bool:
    """Whether the Location is a unit vector and the Normal is not, so that each holds the other."""
    location, normal = vector(nominal, "Location"), vector(nominal, "Normal")
    return location is not None and normal is not None and _is_unit(location) and not _is_unit(normal)


def _geometry(document: Document, *, place: Element | None, size: Element | None) -> Geometry:
    on_axis = place is not None and place.find("Axis") is not None
    radius = document.quantity(size, "Radius")
    at, along = ("Axis/AxisPoint", "Axis/Direction") if on_axis else ("Location", "Direction")

    def if_valid(path: str) -> Element | None:
        return None if place is None or invalidity(place.find(path)) else place

    return Geometry(
        location=document.point(if_valid(at), at),
        direction=direction(if_valid(along), along),
        normal=direction(if_valid("Normal"), "Normal"),
        diameter=document.quantity(size, "Diameter") if radius is None else 2 * radius,
        span=_span(document, size) if on_axis else None,
    )


def _span(document: Document, size: Element | None) -> tuple[float, float] | None:
    """A cylinder runs from its axis point for its length. A cone gives the distances of its two ends."""
    length, small, large = (
        document.quantity(size, tag) for tag in ("Length", "SmallEndDistance", "LargeEndDistance")
    )
    if length:
        return 0.0, length
    return None if small is None or large is None or small == large else (small, large)
