"""What a QIF file without points says of each feature: its geometry, its extent, its point count and its form."""

import math
from collections.abc import Iterable
from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.formats.qif.document import Document, label, numbers, text
from probecast.formats.qif.points import point_count, referenced_part
from probecast.geometry.element import Element as Fitted
from probecast.geometry.patch import patch_around
from probecast.geometry.vectors import norm
from probecast.tasks.qif.callouts import Callout
from probecast.tasks.qif.stated import StatedFeature, direction
from probecast.tasks.reported.outline import WALLS, Known

_PARTIAL = ("CircularArc", "CylindricalSegment", "ConicalSegment", "SphericalSegment")
# The tolerance that states a shape's whole form. A cylinder's circularity is only a part of that.
_FORMS = {
    "line": "Straightness", "plane": "Flatness", "circle": "Circularity", "cylinder": "Cylindricity",
    "sphere": "Sphericity",
}  # fmt: skip
_DIAMETERS = {"Diameter": 1, "SphericalDiameter": 1, "Radius": 2, "SphericalRadius": 2}  # to a diameter
_ALONG_LINE = 0.5  # from this cosine with the line on, a "normal" is really the line's direction


def has_points(part: Element) -> bool:
    """Whether a part holds coordinates of measured points. A set that only states its count holds none."""
    paths = (".//MeasuredPointSet/Points", ".//MeasuredPointSet/BinaryPoints", ".//MeasurePoint/Point")
    return any(part.find(path) is not None for path in paths)


def known_of(document: Document, feature: StatedFeature, callouts: Iterable[Callout]) -> Known:
    """What was measured goes before what was drawn. `callouts` are the characteristics of this feature alone."""
    if feature.shape is None:
        return Known()
    values: dict[str, list[float]] = {}
    for callout in callouts:
        values.setdefault(callout.kind, [])
        if callout.kind in (*_FORMS.values(), *_DIAMETERS):
            value = document.quantity(callout.measurement, "Value")
            values[callout.kind] += [] if value is None else [value]
    reported, nominal = feature.reported, feature.nominal
    sizes = (factor * value for kind, factor in _DIAMETERS.items() for value in values.get(kind, ()))
    forms = [*values.get(_FORMS.get(feature.shape, ""), ()), document.quantity(feature.measurement, "Form")]
    # A drawing gives an arc a radius, and a hole a diameter.
    has_radius = "Radius" in values and "Diameter" not in values
    known = Known(
        shape=feature.shape,
        centre=nominal.location if reported.location is None else reported.location,
        # That of a cone is zero if its place is its apex.
        diameter=next(
            (each for each in (reported.diameter, *sizes, nominal.diameter) if each is not None), None
        ),
        is_partial=feature.kind in _PARTIAL or has_radius,
        side=feature.side,
        count=_count(document, feature),
        form=max((form for form in forms if form is not None), default=None),
    )
    if feature.shape in WALLS:
        return _with_sweep(document, feature, _with_axis(document, feature, known))
    if feature.shape == "line":
        return _with_line(document, feature, known)
    # A point's reported normal may be that of its probing.
    normals = (
        (nominal.normal, reported.normal) if feature.shape == "point" else (reported.normal, nominal.normal)
    )
    axis = next((normal for normal in normals if normal is not None), None)
    if axis is not None and nominal.normal is not None and axis @ nominal.normal < 0:
        axis = -axis
    known = replace(known, axis=axis)
    return (
        _with_edges(document, feature, known)
        if feature.shape == "plane"
        else _with_sweep(document, feature, known)
    )


def _definition(document: Document, feature: StatedFeature) -> Element | None:
    return document.lookup(text(feature.nominal_element, "FeatureDefinitionId"), "FeatureDefinition")


def _with_axis(document: Document, feature: StatedFeature, known: Known) -> Known:
    """A cylinder or a cone, with its middle in place of its axis point."""
    reported, nominal = feature.reported, feature.nominal
    axis = nominal.direction if reported.direction is None else reported.direction
    if axis is None or known.centre is None:
        return known
    angle = None
    if feature.shape == "cone":
        angles = (
            factor * size
            for owner in (feature.measurement, _definition(document, feature))
            for tag, factor in (("FullAngle", 1), ("HalfAngle", 2))
            if (size := document.quantity(owner, tag, "Angular"))
        )
        angle = next((each for each in angles if 0 < each < math.pi), None)
    span = reported.span
    if (
        span is None
        and nominal.span is not None
        and nominal.location is not None
        and feature.axis is not None
    ):
        ends = (nominal.location + np.outer(nominal.span, feature.axis) - known.centre) @ axis
        span = float(ends[0]), float(ends[1])
    if span is None:
        return replace(known, axis=axis, angle=angle)
    middle = (span[0] + span[1]) / 2
    diameter = known.diameter
    if angle is not None and diameter is not None:
        diameter += 2 * middle * math.tan(angle / 2)
    centre, length = known.centre + middle * axis, abs(span[1] - span[0])
    return replace(known, axis=axis, angle=angle, centre=centre, length=length, diameter=diameter)


def _with_line(document: Document, feature: StatedFeature, known: Known) -> Known:
    reported, nominal = feature.reported, feature.nominal
    along = nominal.direction if reported.direction is None else reported.direction
    if along is None or known.centre is None:
        return known
    normals = (normal for normal in (nominal.normal, reported.normal) if normal is not None)
    axis = next((normal for normal in normals if abs(normal @ along) < _ALONG_LINE), None)
    length = document.quantity(feature.measurement, "Length") or document.quantity(
        feature.nominal_element, "Length"
    )
    # A line that has a length starts at its location.
    centre = known.centre + (length or 0.0) / 2 * along
    return replace(known, axis=axis, along=along, centre=centre, length=length and abs(length))


def _with_sweep(document: Document, feature: StatedFeature, known: Known) -> Known:
    """With the arc that was probed, or else the one that is there."""
    sweeps = (
        (feature.measurement, "SweepMeasurementRange"),
        (feature.measurement, "SweepFull"),
        (feature.nominal_element, "Sweep"),
    )
    for owner, tag in sweeps:
        if owner is not None and (domain := owner.find(f"{tag}/DomainAngle")) is not None:
            first, last = sorted(numbers(domain, owner, 2) * document.scale(domain, "Angular"))
            if first < last:
                return replace(
                    known, arc=(float(first), float(last)), along=direction(owner, f"{tag}/DirBeg")
                )
    return known


def _with_edges(document: Document, feature: StatedFeature, known: Known) -> Known:
    """A plane with the rectangle that its edges span; that of a round one is the square within it."""
    if known.centre is None or known.axis is None:
        return known
    drawn = feature.nominal_element
    corner, along, across = (
        document.point(drawn, "Rectangle/CornerPoint"),
        direction(drawn, "Rectangle/LengthDirection"),
        direction(drawn, "Rectangle/WidthDirection"),
    )
    length, width = (document.quantity(drawn, f"Rectangle/{tag}") for tag in ("Length", "Width"))
    middle: Floats
    if corner is not None and along is not None and across is not None and length and width:
        middle = corner + (length * along + width * across) / 2
    elif diameter := document.quantity(drawn, "Circle/Diameter"):
        centre = document.point(drawn, "Circle/CenterPoint")
        middle, along = known.centre if centre is None else centre, None
        length = width = diameter / math.sqrt(2)
    elif (corners := _corners(document, feature)) is not None:
        patch = patch_around(Fitted.of("plane", known.centre, known.axis), corners)
        middle, along, length, width = patch.centre, patch.axes[0], patch.length, patch.width
    else:
        return known
    # The middle is put on the measured plane.
    middle = middle - ((middle - known.centre) @ known.axis) * known.axis
    return replace(known, centre=middle, along=along, length=abs(length), width=abs(width))


def _corners(document: Document, feature: StatedFeature) -> Floats | None:
    for owner in (feature.measurement, feature.nominal_element):
        line = None if owner is None else owner.find("PolyLine")
        count = 0 if line is None else len((line.text or "").split()) // 3
        if owner is not None and line is not None and count >= 3:
            corners = numbers(line, owner, 3 * count).reshape(count, 3) * document.scale(line)
            if norm(np.ptp(corners, axis=0)) > 0:
                return corners
    return None


def _count(document: Document, feature: StatedFeature) -> int | None:
    """The number of points that the feature's measurement lists, or else of those that were to be probed."""
    for owner in feature.elements:
        entries = [] if owner is None else owner.findall("PointList/*")
        counts = [_listed(document, owner, entry) for entry in entries if owner is not None]
        if counts and all(counts):
            return sum(counts)
    return None


def _listed(document: Document, owner: Element, entry: Element) -> int:
    """The number of points that one entry of a PointList stands for; zero if it does not say."""
    if not entry.tag.endswith("PointSetId") or entry.tag == "SinglePointSetId":
        return 1
    target = None if "xId" in entry.attrib else document.lookup(entry.text, "PointSet")
    try:
        if entry.tag == "RangePointSetId":
            part = referenced_part(owner, entry, np.iinfo(np.int32).max)
            return int(part.stop - part.start)
        if target is not None and "count" not in target.attrib:
            return len(target.findall("Point"))
        return 0 if target is None else point_count(target)
    except InputError as error:
        raise InputError(f"{label(owner)}: its number of points is not clear: {error}") from None
