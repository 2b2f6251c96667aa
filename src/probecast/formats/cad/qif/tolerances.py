"""The geometrical tolerances of a QIF model."""

from dataclasses import replace
from typing import Literal
from xml.etree.ElementTree import Element

from probecast.formats.cad.annotations import Geometry, Tolerance
from probecast.formats.cad.qif.callout import Callout
from probecast.formats.cad.qif.datums import MATERIALS
from probecast.formats.cad.qif.space import name_of
from probecast.formats.cad.qif.unread import Unread, lower_segments
from probecast.formats.qif.document import flag, text

TYPES = {
    "Straightness": "straightness", "Flatness": "flatness", "Circularity": "roundness",
    "Cylindricity": "cylindricity", "Sphericity": "sphericity", "Parallelism": "parallelism",
    "Perpendicularity": "perpendicularity", "Angularity": "angularity", "Position": "position",
    "Coaxiality": "coaxiality", "Concentricity": "concentricity", "Symmetry": "symmetry",
    "CircularRunout": "circular-runout", "TotalRunout": "total-runout", "SurfaceProfile": "profile",
    "LineProfile": "line-profile", "PointProfile": "profile",
}  # fmt: skip
_NEED_DATUMS = (
    "parallelism", "perpendicularity", "angularity", "coaxiality", "concentricity", "symmetry",
    "circular-runout", "total-runout",
)  # fmt: skip
_ZONES: dict[str, Literal["cylinder", "sphere", "planes"]] = {
    "DiametricalZone": "cylinder", "SphericalZone": "sphere", "NonDiametricalZone": "planes", "PlanarZone": "planes",
}  # fmt: skip
_UNIT_SIDES = (
    "UnitLength",
    "*/RectangularUnitAreaLength",
    "*/RectangularUnitAreaWidth",
    "*/CircularUnitAreaDiameter",
)


def tolerances_of(callout: Callout, simultaneous: bool | str | None) -> list[Tolerance]:
    """The tolerance; then its zone per unit, if it has both; then the lower segments of a composite frame."""
    definition, geometry = callout.definition, _geometry(callout)
    own = replace(_segment(callout, definition, geometry), simultaneous=simultaneous)
    found = [own]
    for per in (
        each for each in definition if each.tag in ("ToleranceZonePerUnitLength", "ToleranceZonePerUnitArea")
    ):
        local = _per_unit(callout, own, per.tag)
        found = (
            [local]
            if own.value is None
            else [own, replace(local, id=f"{own.id}.unit", name=f"{own.name}.unit")]
        )
    upper = own
    for number, segment in enumerate(lower_segments(definition), 2):
        unread = Unread(list(own.obstacles), list(own.remarks), callout.unread.further)
        unread.look_into(segment)
        lower = _segment(replace(callout, unread=unread), segment, geometry)
        upper = replace(lower, id=f"{own.id}.{number}", name=f"{upper.name}.lower", upper=upper.id)
        found.append(upper)
    return [replace(each, obstacles=(*each.obstacles, *_lacks(each))) for each in found]


def _geometry(callout: Callout) -> Geometry:
    links, unread, features = callout.links, callout.unread, callout.features()
    geometry, extent = links.geometry(features), text(callout.definition, "Extent/*")
    if extent == "ALL_OVER" and links.topology.solids:
        bodies = [
            faces for faces in links.solids.values() if not geometry.faces or geometry.faces[0] in faces
        ]
        return Geometry(faces=max(bodies, key=len, default=()))
    unread.obstacles += links.missing(features)
    if callout.kind == "PointProfile":
        unread.obstacles.append("the profile of a single point is not evaluated from a model")
    if extent == "ALL_AROUND" and geometry.faces and not links.go_all_around(geometry.faces):
        unread.remarks.append("it holds all around, but only the faces that the file names are evaluated")
        unread.further.append("it holds all around, and the file does not name all the faces on the way")
    elif extent not in ("", "UNDEFINED", "ALL_AROUND"):
        unread.obstacles.append(f"its extent {extent!r:.80} reaches over faces that the file does not name")
    return geometry


def _segment(callout: Callout, segment: Element, geometry: Geometry) -> Tolerance:
    document, definition = callout.document, callout.definition
    # Lengths are read through the definition, whose unit may differ from that of the geometry.
    path = "" if segment is definition else f"{segment.tag}/"
    value = document.quantity(definition, f"{path}ToleranceValue")
    datums, outside = callout.datums.cited(segment, callout.unread), _outside(callout, path, value)
    shape = segment.find("ZoneShape/*")
    zone = None if shape is None else _ZONES.get(shape.tag)
    projected = (document.quantity(definition, f"{path}ProjectedToleranceZone{end}") for end in ("Value", ""))
    heading = callout.heading()
    may_be_pattern = callout.kind == "Position" or callout.kind.endswith("Profile")
    if may_be_pattern and flag(definition, "SeparateZone") and len(callout.features()) > 1:
        heading["obstacles"] += ("separate zones (SZ) for several features are not evaluated from a model",)
    return Tolerance(
        **heading,
        type=TYPES[callout.kind],
        value=value,
        geometry=geometry,
        datums=datums,
        material=MATERIALS.get(text(segment, "MaterialCondition")),
        zone=zone,
        zone_direction=callout.direction(segment, "ZoneShape/*/ZoneOrientationVector")
        if zone == "planes"
        else None,
        section=callout.direction(callout.nominal, "Vector"),
        projected=next(filter(None, projected), None),
        maximum=document.quantity(definition, "MaximumToleranceValue") if segment is definition else None,
        outside=outside,
        tangent=flag(definition, "TangentPlane"),
        is_common_zone=any(
            flag(definition, each) for each in ("CommonZone", "CommonTolerance", "UnitedOrContinuousFeature")
        ),
    )


def _outside(callout: Callout, path: str, value: float | None) -> float | None:
    """How much of a profile's zone lies out of the material, if not half."""
    document, definition = callout.document, callout.definition
    outer = document.quantity(definition, f"{path}OuterDisposition")
    middle = document.quantity(definition, f"{path}UnequallyDisposedZone")
    target = document.quantity(callout.nominal, "TargetValue")
    if target and (outer is not None or middle):
        callout.unread.obstacles.append(
            "both its TargetValue and its disposition move the zone, and may or may not add up"
        )
    middle = middle or target
    return outer if outer is not None or not middle or value is None else value / 2 + middle


def _per_unit(callout: Callout, whole: Tolerance, path: str) -> Tolerance:
    document, definition = callout.document, callout.definition
    sides = tuple(filter(None, (document.quantity(definition, f"{path}/{each}") for each in _UNIT_SIDES)))
    return replace(
        whole,
        value=document.quantity(definition, f"{path}/ToleranceValuePerUnit"),
        per=sides,
        per_is_circle=definition.find(f"{path}/CircularUnitArea") is not None,
        obstacles=whole.obstacles if sides and min(sides) > 0 else (*whole.obstacles, "its unit has no size"),
    )


def _lacks(tolerance: Tolerance) -> list[str]:
    found = []
    if tolerance.value is None or tolerance.value < 0:
        found.append("the file gives it no value of zero or more")
    if tolerance.type in _NEED_DATUMS and not tolerance.datums:
        found.append("the file gives it no datum")
    return found


def simultaneous_groups(characteristics: Element) -> tuple[dict[str, bool | str], list[str]]:
    """A task's `simultaneous` for each member of a group, by its id; and those whose lower segments are tied."""
    found: dict[str, bool | str] = {}
    tied_below = []
    for group in characteristics.iterfind("SimultaneousRequirementGroups/*"):
        members = ["#" + text(each, ".") for each in group.iterfind("CharacteristicNominalIds/Id")]
        is_separate = text(group, "Requirement") == "SEP_REQ"
        if group.find("CompositeLevel") is None:
            found |= dict.fromkeys(members, False if is_separate else f"SIM {name_of(group)}")
        elif not is_separate:
            tied_below += members
    return found, tied_below
