"""The QIF tolerances whose zone holds a centre, an axis or a plane: what they share, orientation and coaxiality."""

import numpy as np

from probecast.formats.qif.document import NotEvaluable, flag, text
from probecast.tasks.qif.algorithms import ROUND, associated_criterion
from probecast.tasks.qif.alignment import is_parallel, require_along_normal, surface_of
from probecast.tasks.qif.datums import defined_datum
from probecast.tasks.qif.drawing import no_limits_of_size
from probecast.tasks.qif.entries import Table
from probecast.tasks.qif.frames import MATERIALS, Datums
from probecast.tasks.qif.requirement import Requirement
from probecast.tasks.qif.stated import StatedFeature, direction
from probecast.tolerancing.datums import RANKS
from probecast.tolerancing.situation import KINDS

ORIENTATIONS = {
    "Parallelism": "parallelism",
    "Perpendicularity": "perpendicularity",
    "Angularity": "angularity",
}
CENTRED = {"Coaxiality": "coaxiality", "Concentricity": "concentricity", "Symmetry": "symmetry"}
# A point or a face is at the end of a nominal axis within this many mm, or this share of the axis's length.
_AT_END, _AT_END_SHARE = 1.0, 0.1


def zone_keys(requirement: Requirement, feature: StatedFeature) -> Table:
    """The keys of the zone's width and material requirement, and of the fit that must lie within it."""
    return (
        _fit_keys(requirement, feature)
        | material_keys(requirement, feature)
        | {"tolerance": requirement.tolerance}
    )


def material_keys(requirement: Requirement, feature: StatedFeature) -> Table:
    """The keys `material` and `size`. Without the limits of size, a decision could reject a good part."""
    material = MATERIALS.get(text(requirement.definition, "MaterialCondition"))
    if material is None:
        return {}
    size = requirement.drawing.size_limits(feature.name, requirement.definition)
    if size is None:
        requirement.leave_out("decision", f"its bonus is not known: {no_limits_of_size(feature.name)}")
        return {}
    if reason := requirement.features.unknown_side(requirement.features.use(feature)):
        raise NotEvaluable(reason)
    return {"material": material, "size": size}


def extent_keys(requirement: Requirement, feature: StatedFeature, datums: Datums) -> Table:
    """The keys that say where an axis is held: over its nominal length, or in a projected zone."""
    projected = requirement.document.quantity(requirement.definition, "ProjectedToleranceZoneValue")
    if projected is not None:
        _check_face(requirement, feature, datums)
        return {"projected": projected}
    span, start, axis = feature.nominal.span, feature.nominal.location, feature.axis
    if span is None:
        return {}
    length = abs(span[1] - span[0])
    if requirement.kind in ORIENTATIONS or start is None or axis is None:  # a direction is the same anywhere
        return {"length": length}
    alignment = datums.alignment if requirement.kind == "Position" else None
    points = surface_of(requirement.features, feature.name).points
    heights = ((points if alignment is None else alignment.as_drawn(points)) - start) @ axis
    slack = max(_AT_END, _AT_END_SHARE * length)
    if heights.min() < min(span) - slack or heights.max() > max(span) + slack:
        requirement.features.messages.warn(
            "qif-axis-ends-unknown",
            "its points lie beyond its nominal ends, so its length is taken about the middle of the points",
            feature=feature.name,
        )
        return {"length": length}
    ends = start + np.outer(span, axis)
    return {"ends": (ends if alignment is None else alignment.as_measured(ends)).tolist()}


def _check_face(requirement: Requirement, feature: StatedFeature, datums: Datums) -> None:
    """Refuse a projected zone unless the feature opens into the primary datum. QIF gives the zone no start."""
    features = requirement.features
    if not requirement.has_own_datums or features.shape(datums.names[0]) != "plane":
        raise NotEvaluable("its projected zone has no primary datum plane to start at")
    face, drawn = features.members(datums.names[0])[0].nominal, feature.nominal
    if drawn.span is None or drawn.location is None or feature.axis is None:
        return
    if face.location is not None and face.normal is not None:
        gaps = (drawn.location + np.outer(drawn.span, feature.axis) - face.location) @ face.normal
        if np.abs(gaps).min() > max(_AT_END, _AT_END_SHARE * np.ptp(drawn.span)):
            raise NotEvaluable(
                "its projected zone has no known start: the feature does not end at the primary datum"
            )


def _fit_keys(requirement: Requirement, feature: StatedFeature) -> Table:
    """The key `criterion` of a round feature, or `tangent`. Otherwise a zone holds the very points."""
    definition = requirement.definition
    if (
        flag(definition, "TangentPlane")
        or text(definition, "AssociatedTolerancedFeatureSpecificationElement") == "T"
    ):
        return {"tangent": True}
    criterion = associated_criterion(definition)
    if feature.shape in (*ROUND, "cone"):
        if criterion is None and requirement.drawing.keeps_algorithms:
            criterion = requirement.criterion(feature)
        if feature.shape == "cone" and criterion not in (None, "least-squares"):
            raise NotEvaluable("a cone's axis is by least squares only")
        return {"criterion": criterion} if criterion and feature.shape != "cone" else {}
    if criterion:
        raise NotEvaluable(f"a tolerance on an associated {feature.shape} is not supported")
    require_median(requirement, feature)
    require_points_as_they_are(requirement)
    return {}


def require_median(requirement: Requirement, feature: StatedFeature) -> None:
    """Refuse a tolerance that applies to a median feature, if its feature is a probed plane or line."""
    is_surface = feature.shape in ("plane", "line") and "points" in requirement.features.tables[feature.name]
    if flag(requirement.definition, "MedianFeature") and is_surface:
        raise NotEvaluable(f"it applies to a median feature, and {feature.name!r} is a surface")


def require_points_as_they_are(requirement: Requirement) -> None:
    """Refuse a tolerance on a surface's points that names an algorithm which would replace them."""
    if requirement.algorithm not in (None, "LEASTSQUARES", "MINMAX"):
        raise NotEvaluable(f"its algorithm {requirement.algorithm} is not supported for this tolerance")


def _indicated_rank(requirement: Requirement, datums: Datums) -> int | None:
    """The rank, from 0, of the datum that an orientation plane indicator names; None if there is none."""
    features, definition = requirement.features, requirement.definition
    datum = requirement.document.follow(definition, "OrientationPlane/DatumDefinitionId", "DatumDefinition")
    if datum is None:
        return None
    if (
        definition.find("ZoneShape/DiametricalZone") is not None
        or definition.find("ZoneShape/SphericalZone") is not None
    ):
        raise NotEvaluable("it has an orientation plane, and its zone is not of two planes")
    name = defined_datum(features, datum)
    if name not in datums.names or not (features.shape(name) == "plane" or features.on_surface(name)):
        raise NotEvaluable("its orientation plane does not refer to a plane of its own datum frame")
    return datums.names.index(name)


def oriented_axis(requirement: Requirement, feature: StatedFeature, datums: Datums) -> int | None:
    """The frame's axis that is normal to the zone's planes, by an orientation plane; None if there is none."""
    rank = _indicated_rank(requirement, datums)
    if rank is None:
        return None
    alignment = datums.alignment
    of_datum = alignment.definition.planes[rank]
    if text(requirement.definition, "OrientationPlane/OrientationPlaneEnum") == "PARALLEL":
        return of_datum
    # Perpendicular to the datum, the planes must also hold the feature's axis.
    along = [] if feature.axis is None else np.flatnonzero(alignment.components(feature.axis)).tolist()
    others = {0, 1, 2} - {of_datum, *along}
    if len(others) != 1:
        raise NotEvaluable("its orientation plane does not give its zone a direction in the datum frame")
    return others.pop()


def orientation_keys(requirement: Requirement, feature: StatedFeature, datums: Datums) -> Table:
    keys: Table = {"type": ORIENTATIONS[requirement.kind]}
    if requirement.kind == "Angularity":
        angle = requirement.document.quantity(requirement.nominal, "Angle", "Angular")
        if angle is None:
            raise NotEvaluable("the file does not give its nominal angle")
        keys["angle"] = np.degrees(angle)
    definition, features = requirement.definition, requirement.features
    given = direction(definition, "ZoneShape/*/ZoneOrientationVector")
    if feature.shape == "plane" or features.on_surface(feature.name):
        if definition.find("OrientationPlane") is not None:
            raise NotEvaluable("it has an orientation plane, and its feature is no axis")
        if given is not None:
            require_along_normal(features, feature.name, given)
        return keys
    rank = _indicated_rank(requirement, datums)
    if definition.find("ZoneShape/DiametricalZone") is not None:
        if given is not None and (feature.axis is None or not is_parallel(given, feature.axis)):
            raise NotEvaluable("its zone does not run along the feature's nominal axis")
        return keys | {"zone": "cylinder"}
    if rank is not None and text(definition, "OrientationPlane/OrientationPlaneEnum") == "PARALLEL":
        return keys | {"zone": RANKS[rank]}
    if (oriented := oriented_axis(requirement, feature, datums)) is not None:
        axes = [oriented]
    elif given is not None:
        axes = np.flatnonzero(datums.alignment.components(given)).tolist()
    else:
        _require_one_direction(requirement, datums)
        return keys
    if len(axes) != 1:
        raise NotEvaluable("its zone is not parallel to a plane of its datum frame, which is not supported")
    return keys | {"zone": RANKS[datums.alignment.definition.planes.index(axes[0])]}


def _require_one_direction(requirement: Requirement, datums: Datums) -> None:
    """Refuse two planes about an axis along the primary datum's direction, since they could face any way."""
    primary = KINDS[requirement.features.shape(datums.names[0])]
    is_upright = (requirement.kind, primary) in (("Perpendicularity", "plane"), ("Parallelism", "axis"))
    if is_upright and requirement.definition.find("ZoneShape/PlanarZone") is not None:
        raise NotEvaluable("its zone is of two planes, and the file does not give their direction")


def centred_keys(requirement: Requirement, feature: StatedFeature, datums: Datums) -> Table:
    """The keys of a coaxiality, concentricity or symmetry. The zone must be the one that its datums give."""
    zone = requirement.definition.find("ZoneShape/*")
    if zone is not None:
        has_axis = datums.frames.has_axis(datums.names)
        is_round = has_axis or "circle" in (feature.shape, requirement.features.shape(datums.names[0]))
        if zone.tag != ("DiametricalZone" if is_round else "SphericalZone"):
            raise NotEvaluable(f"its {zone.tag} is not supported about this datum")
    return {"type": CENTRED[requirement.kind]}
