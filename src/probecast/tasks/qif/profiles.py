"""The QIF tolerances whose zone holds the points of a surface: profile and run-out."""

import numpy as np

from probecast.formats.qif.document import NotEvaluable
from probecast.tasks.qif.algorithms import ROUND
from probecast.tasks.qif.alignment import Alignment, is_parallel, is_square, nominal_points, surface_of
from probecast.tasks.qif.requirement import Requirement, Table
from probecast.tasks.qif.stated import StatedFeature, direction

RUNOUTS = {"CircularRunout": "circular-runout", "TotalRunout": "total-runout"}
PROFILES = ("PointProfile", "LineProfile", "SurfaceProfile")


def runout_keys(requirement: Requirement, feature: StatedFeature) -> Table:
    """The keys of a run-out, which is read along the surface's normal: the file must not ask otherwise."""
    given, axis = direction(requirement.nominal, "ZoneDirection"), feature.axis
    if given is not None:
        lies_right = {"plane": is_parallel, "circle": is_square, "cylinder": is_square}.get(
            feature.shape or ""
        )
        if axis is None or lies_right is None or not lies_right(given, axis):
            raise NotEvaluable("its ZoneDirection is not known to be the surface's normal")
    return {"type": RUNOUTS[requirement.kind], "tolerance": requirement.tolerance}


def profile_keys(requirement: Requirement, feature: StatedFeature, alignment: Alignment) -> Table:
    """The keys of a profile: the nominal points in the datum frame, and a tolerance or signed limits."""
    surface = surface_of(requirement.features, feature.name)
    if feature.shape == "cone" or (feature.shape in ROUND and not feature.nominal.diameter):
        raise NotEvaluable(f"the nominal surface of feature {feature.name!r} is not known")
    places, normals = nominal_points(feature, surface)
    if not normals.any(axis=1).all():
        raise NotEvaluable(f"feature {feature.name!r} has no nominal normal")
    _check_section(requirement, feature)
    keys = {
        "type": "profile",
        "nominal": np.hstack([alignment.coordinates(places), alignment.components(normals)]),
    }
    width = requirement.tolerance
    if width is None:
        raise NotEvaluable("it has no ToleranceValue")
    middle = _middle(requirement, width)
    if middle is None and (requirement.kind != "PointProfile" or len(places) > 1):
        return keys | {"tolerance": width}
    if not surface.oriented and surface.feature.normals is None:
        raise NotEvaluable(
            f"the file does not tell on which side of feature {feature.name!r} the material is"
        )
    return keys | {"limits": ((middle or 0) - width / 2, (middle or 0) + width / 2)}


def _middle(requirement: Requirement, width: float) -> float | None:
    """How far out of the material the middle of the zone lies; None if the file does not say."""
    document, definition = requirement.document, requirement.definition
    outer = document.quantity(definition, "OuterDisposition")
    middle = document.quantity(definition, "UnequallyDisposedZone") if outer is None else outer - width / 2
    target = document.quantity(requirement.nominal, "TargetValue")
    if target and middle:
        raise NotEvaluable(
            "both its TargetValue and its disposition move the zone, and may or may not add up"
        )
    return target or middle


def _check_section(requirement: Requirement, feature: StatedFeature) -> None:
    """Refuse a line profile whose feature does not lie in the plane of its sections."""
    normal = direction(requirement.nominal, "Vector")
    if normal is None:
        return
    lies_right = {"circle": is_parallel, "line": is_square}.get(feature.shape or "")
    if feature.axis is None or lies_right is None or not lies_right(normal, feature.axis):
        raise NotEvaluable("its feature is no curve in the plane of its sections")
