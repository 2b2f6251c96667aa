"""The QIF tolerances whose zone holds a centre, an axis or a plane: location and orientation."""

from xml.etree.ElementTree import Element

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.formats.qif.document import NotEvaluable, flag, text
from probecast.tasks.qif.algorithms import ROUND, associated_criterion
from probecast.tasks.qif.alignment import Alignment, is_parallel, measured_part, require_along_normal
from probecast.tasks.qif.datums import Datums, defined_datum
from probecast.tasks.qif.requirement import Requirement, Table
from probecast.tasks.qif.stated import StatedFeature, direction
from probecast.tolerancing.datums import AXES, RANKS, datum_frame
from probecast.tolerancing.situation import KINDS

ORIENTATIONS = {
    "Parallelism": "parallelism",
    "Perpendicularity": "perpendicularity",
    "Angularity": "angularity",
}
CENTRED = {"Coaxiality": "coaxiality", "Concentricity": "concentricity", "Symmetry": "symmetry"}
_MATERIALS = {"MAXIMUM": "maximum", "LEAST": "least"}


def zone_keys(requirement: Requirement, feature: StatedFeature) -> Table:
    """The keys of the zone's width and material requirement, and of the fit that must lie within it."""
    definition = requirement.definition
    keys = _fit_keys(requirement, feature)
    if feature.shape == "cylinder" and feature.nominal.span:
        keys["length"] = abs(feature.nominal.span[1] - feature.nominal.span[0])
    material = _MATERIALS.get(text(definition, "MaterialCondition"))
    if material is None:
        return keys | {"tolerance": requirement.tolerance}
    size = requirement.drawing.size_limits(feature, definition)
    if size is None:  # without the bonus, a decision could reject a good part
        requirement.leave_out("decision", "the file gives no one pair of limits of size for its bonus")
        return keys
    return keys | {"material": material, "size": size, "tolerance": requirement.tolerance}


def _fit_keys(requirement: Requirement, feature: StatedFeature) -> Table:
    """The key `criterion` of a round feature. A zone holds the very points of a plane or a line."""
    definition, features = requirement.definition, requirement.features
    associated = associated_criterion(definition)
    if feature.shape in ROUND:
        criterion = associated or requirement.criterion(feature)
        return {"criterion": criterion} if criterion else {}
    if feature.shape == "cone":
        if (associated or requirement.criterion(feature)) not in (None, "least-squares"):
            raise NotEvaluable("a cone's axis is by least squares only")
        return {}
    if associated:
        raise NotEvaluable(f"a tolerance on an associated {feature.shape} is not supported")
    if flag(definition, "MedianFeature") and "points" in features.tables[feature.name]:
        raise NotEvaluable(f"it applies to a median feature, and {feature.name!r} is a surface")
    require_points_as_they_are(requirement)
    return {}


def require_points_as_they_are(requirement: Requirement) -> None:
    """Refuse a tolerance on a surface's points that names an algorithm which would replace them."""
    if requirement.algorithm not in (None, "LEASTSQUARES", "MINMAX"):
        raise NotEvaluable(f"its algorithm {requirement.algorithm} is not supported for this tolerance")


def position_keys(requirement: Requirement, feature: StatedFeature, datums: Datums) -> Table:
    """The keys of a position: the nominal coordinates that its zone limits, in the datum frame."""
    zone = requirement.definition.find("ZoneShape/*")
    if feature.nominal.location is None or zone is None:
        raise NotEvaluable("it has no nominal location or no zone shape")
    if text(zone, "Dimensionality") == "TWODIMENSIONAL" and feature.shape in ("cylinder", "cone", "plane"):
        raise NotEvaluable(
            f"its zone is two-dimensional, and the file does not say where on the {feature.shape}"
        )
    alignment = datums.alignment
    place, frame = alignment.coordinates(feature.nominal.location), alignment.definition
    oriented = _oriented_axis(requirement, feature, datums)
    axes, inclination = (
        ([oriented], None) if oriented is not None else _limited_axes(zone, feature, alignment)
    )
    if inclination is None and not all(frame.signed[axis] for axis in axes):
        # The datums give these axes no sense, so the nominals are distances from the datum planes.
        distances = {RANKS[frame.planes.index(axis)]: abs(place[axis]) for axis in axes}
        return {"type": "position", "nominal": distances}
    inclined = {} if inclination is None else {"direction": tuple(inclination.tolist())}
    return {"type": "position", "nominal": {AXES[axis]: place[axis] for axis in axes}, **inclined}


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


def _oriented_axis(requirement: Requirement, feature: StatedFeature, datums: Datums) -> int | None:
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
    if (oriented := _oriented_axis(requirement, feature, datums)) is not None:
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
        try:
            part = measured_part(requirement.features, datums.names)
            has_axis = datum_frame(part, datums.names).definition.has_axis
        except InputError as error:
            raise NotEvaluable(str(error)) from None
        is_round = has_axis or "circle" in (feature.shape, part.shape(datums.names[0]))
        if zone.tag != ("DiametricalZone" if is_round else "SphericalZone"):
            raise NotEvaluable(f"its {zone.tag} is not supported about this datum")
    return {"type": CENTRED[requirement.kind]}
