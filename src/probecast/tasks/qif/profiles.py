"""The QIF tolerances whose zone holds the points of a surface: profile and run-out."""

import numpy as np

from probecast.formats.qif.document import NotEvaluable
from probecast.geometry.vectors import reject
from probecast.tasks.qif.algorithms import ROUND, reference_criterion
from probecast.tasks.qif.alignment import Alignment, is_parallel, is_square, nominal_points, surface_of
from probecast.tasks.qif.callouts import lower_segment
from probecast.tasks.qif.entries import Entry, Table
from probecast.tasks.qif.frames import Datums
from probecast.tasks.qif.requirement import Requirement
from probecast.tasks.qif.stated import StatedFeature, direction
from probecast.tasks.qif.zones import require_points_as_they_are

RUNOUTS = {"CircularRunout": "circular-runout", "TotalRunout": "total-runout"}
PROFILES = ("PointProfile", "LineProfile", "SurfaceProfile")


def runout_keys(requirement: Requirement, feature: StatedFeature) -> Table:
    """The keys of a run-out, which is read along the surface's normal: the file must not ask otherwise."""
    require_points_as_they_are(requirement)
    given, axis = direction(requirement.nominal, "ZoneDirection"), feature.axis
    if given is not None:
        lies_right = {"plane": is_parallel, "circle": is_square, "cylinder": is_square}.get(
            feature.shape or ""
        )
        if axis is None or lies_right is None or not lies_right(given, axis):
            raise NotEvaluable("its ZoneDirection is not known to be the surface's normal")
    return {"type": RUNOUTS[requirement.kind], "tolerance": requirement.tolerance}


def is_form(requirement: Requirement) -> bool:
    """Whether it is a profile that, if it has no datums, is fitted freely, and not in the file's coordinates."""
    return requirement.kind in ("LineProfile", "SurfaceProfile") and requirement.own[0].shape != "point"


def profile_entry(requirement: Requirement, datums: Datums) -> Entry:
    """A profile: the nominal points in the datum frame, and a tolerance or signed limits."""
    feature, alignment = requirement.own[0], datums.alignment
    require_points_as_they_are(requirement)
    surface = surface_of(requirement.features, feature.name)
    if feature.shape == "cone" or (feature.shape in ROUND and not feature.nominal.diameter):
        raise NotEvaluable(f"the nominal surface of feature {feature.name!r} is not known")
    # Each point needs the nominal point that it faces once it is aligned, or curvature would count as deviation.
    points, location = alignment.as_drawn(surface.points), feature.nominal.location
    if not datums.names and is_form(requirement) and feature.shape in ROUND and location is not None:
        offset = surface.element.point[0] - location
        points = points - (offset if feature.axis is None else reject(offset, feature.axis))
    places, normals = nominal_points(feature, surface, points)
    if not normals.any(axis=1).all():
        raise NotEvaluable(f"feature {feature.name!r} has no nominal normal")
    components = alignment.components(normals)
    nominal = np.hstack([alignment.as_named(alignment.coordinates(places)), alignment.as_named(components)])
    entry = datums.entry({"type": "profile", "feature": requirement.toleranced(feature), "nominal": nominal})
    if not datums.names:
        entry.moves = is_form(requirement)
        entry.table["best_fit"] = entry.moves and ("minimum-zone" if _is_minimum_zone(requirement) else True)
    elif requirement.has_own_datums and not all(
        map(alignment.definition.fixes, np.flatnonzero(components.any(axis=0)).tolist())
    ):
        entry.moves, entry.table["best_fit"] = True, "minimum-zone"
    if requirement.kind == "LineProfile":
        _in_sections(requirement, entry, alignment)
    width = requirement.tolerance
    if width is None:
        raise NotEvaluable("it has no ToleranceValue")
    middle = _middle(requirement, width)
    if middle is None and (requirement.kind != "PointProfile" or len(places) > 1):
        entry.table["tolerance"] = width
    elif not surface.oriented and surface.feature.normals is None:
        raise NotEvaluable(
            f"the file does not tell on which side of feature {feature.name!r} the material is"
        )
    elif entry.table["type"] == "line-profile":
        entry.table |= {"tolerance": width, "offset": middle}
    else:
        entry.table["limits"] = ((middle or 0) - width / 2, (middle or 0) + width / 2)
    return entry


def _is_minimum_zone(requirement: Requirement) -> bool:
    """Whether a profile without datums is the minimum zone, and not that after a least-squares best fit."""
    is_composite = lower_segment(requirement.definition) is not None
    is_named = requirement.algorithm == "MINMAX" or reference_criterion(requirement.definition) is not None
    return requirement.drawing.by_standard or is_composite or is_named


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


def _in_sections(requirement: Requirement, entry: Entry, alignment: Alignment) -> None:
    """Make a line profile that of its sections, unless its feature is one curve, which is then judged whole."""
    feature, normal = requirement.own[0], direction(requirement.nominal, "Vector")
    is_curve = feature.shape in ("circle", "line", "point")
    if normal is not None and feature.shape in ("circle", "line"):
        lies_right = is_parallel if feature.shape == "circle" else is_square
        if feature.axis is None or not lies_right(normal, feature.axis):
            raise NotEvaluable("its curve does not lie in the plane of its sections")
    if normal is None and not is_curve and entry.moves:
        raise NotEvaluable(
            "each section of its surface moves on its own, and the file does not give their direction"
        )
    is_fitted_in_plane = entry.table.get("best_fit") == "minimum-zone" and feature.shape != "point"
    if is_fitted_in_plane or (normal is not None and not is_curve):
        entry.table["type"] = "line-profile"
        entry.table.pop("best_fit", None)
        if normal is not None:
            entry.table["section"] = tuple(alignment.as_named(alignment.components(normal)).tolist())
