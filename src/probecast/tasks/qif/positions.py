"""A QIF position, of one feature or of a pattern, as a task's table."""

from xml.etree.ElementTree import Element

import numpy as np

from probecast.arrays import Floats
from probecast.formats.qif.document import NotEvaluable, flag, text
from probecast.tasks.qif.alignment import Alignment
from probecast.tasks.qif.entries import Entry, FilePattern, FreePosition, Table
from probecast.tasks.qif.frames import Datums
from probecast.tasks.qif.requirement import Requirement
from probecast.tasks.qif.stated import StatedFeature, direction
from probecast.tasks.qif.zones import extent_keys, oriented_axis, zone_keys


def position_entry(requirement: Requirement, features: list[StatedFeature], datums: Datums) -> Entry:
    """The position of these features. Several are one pattern, with one result."""
    names = [requirement.toleranced(feature) for feature in features]
    places = [_place_keys(requirement, feature, datums) for feature in features]
    extents = [extent_keys(requirement, feature, datums) for feature in features]
    zones = [zone_keys(requirement, feature) for feature in features]
    is_free = any(_is_left_free(place["nominal"], datums.alignment) for place in places)
    if len(features) == 1:
        entry = datums.entry({"type": "position", "feature": names[0]} | places[0] | extents[0] | zones[0])
        if is_free and requirement.has_own_datums:
            entry.reader, entry.moves = FreePosition, True
        return entry
    if not all("material" in zone for zone in zones):  # one bonus is not known, so there is no decision
        zones = [{key: zone[key] for key in zone if key not in ("material", "size")} for zone in zones]
    shared = [
        {key: value for key, value in (place | extent | zone).items() if key not in ("nominal", "ends")}
        for place, extent, zone in zip(places, extents, zones, strict=True)
    ]
    if differing := [
        key for keys in shared for key in keys if any(own.get(key) != keys[key] for own in shared)
    ]:
        what = {"size": "limits of size", "criterion": "algorithms"}.get(differing[0], differing[0])
        raise NotEvaluable(f"the members of its pattern differ in their {what}")
    nominals = [place["nominal"] for place in places]
    entry = datums.entry({"type": "position", "features": names, "nominals": nominals} | shared[0])
    entry.reader = FilePattern
    entry.beyond = {
        "member_ends": [extent.get("ends") for extent in extents],
        "file_axes": datums.alignment.as_named(datums.alignment.components(np.eye(3))).tolist(),
    }
    entry.moves = entry.moves or is_free or not datums.names
    if entry.moves and flag(requirement.definition, "SeparateZone"):
        raise NotEvaluable("it has one result for features whose zones move separately")
    return entry


def _is_left_free(nominal: dict[str, float], alignment: Alignment) -> bool:
    """Whether the datums let a zone at this place move. One about their own axis may rotate as it likes."""
    frame = alignment.definition
    axes = {frame.axis(key) for key in nominal}
    if frame.has_axis and all(nominal.get(name) == 0 for name in frame.names[:2]):
        axes -= {0, 1}
    return not all(map(frame.fixes, axes))


def _place_keys(requirement: Requirement, feature: StatedFeature, datums: Datums) -> Table:
    """The nominal coordinates that the zone limits, in the datum frame, and its direction if it is inclined."""
    zone = requirement.definition.find("ZoneShape/*")
    if feature.nominal.location is None or zone is None:
        raise NotEvaluable("it has no nominal location or no zone shape")
    if text(zone, "Dimensionality") == "TWODIMENSIONAL" and feature.shape in ("cylinder", "cone", "plane"):
        raise NotEvaluable(
            f"its zone is two-dimensional, and the file does not say where on the {feature.shape}"
        )
    alignment = datums.alignment
    place, frame = alignment.coordinates(feature.nominal.location), alignment.definition
    oriented = oriented_axis(requirement, feature, datums)
    axes, inclination = (
        ([oriented], None) if oriented is not None else _limited_axes(zone, feature, alignment)
    )
    inclined = {} if inclination is None else {"direction": tuple(alignment.as_named(inclination).tolist())}
    return {"nominal": {frame.names[axis]: place[axis] for axis in axes}, **inclined}


def _limited_axes(
    zone: Element, feature: StatedFeature, alignment: Alignment
) -> tuple[list[int], Floats | None]:
    """The frame's axes along which a position's zone limits the feature, and the zone's direction if inclined.

    The direction is a cylindrical zone's axis, or a flat zone's normal. An inclined zone takes all three axes.
    """
    if zone.tag == "SphericalZone":
        return [0, 1, 2], None
    is_cylindrical = zone.tag == "DiametricalZone"
    # A plane gives its direction to a flat zone, and any other feature to a cylindrical one.
    suits_feature = is_cylindrical != (feature.shape == "plane")
    given = direction(zone, "ZoneOrientationVector")
    if given is None and suits_feature:
        given = feature.axis
    if given is None:
        raise NotEvaluable("the file does not give the direction of its zone")
    components = alignment.components(given)
    if np.count_nonzero(components) == 1:
        limited = components == 0 if is_cylindrical else components != 0
        return np.flatnonzero(limited).tolist(), None
    if not suits_feature:
        raise NotEvaluable("a zone of this shape that is inclined to the datums is not supported")
    return [0, 1, 2], components
