"""The QIF characteristics between two features: distances and angles."""

from xml.etree.ElementTree import Element

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.formats.qif.document import NotEvaluable, text
from probecast.formats.qif.points import placement
from probecast.geometry.element import Element as Fitted
from probecast.geometry.vectors import norm, reject, unit
from probecast.tasks.qif.alignment import is_parallel, measured_part
from probecast.tasks.qif.datums import defined_datum
from probecast.tasks.qif.entries import Table
from probecast.tasks.qif.features import PartFeatures
from probecast.tasks.qif.requirement import Requirement
from probecast.tasks.qif.sizes import in_degrees, require_least_squares
from probecast.tasks.qif.stated import direction
from probecast.tolerancing.situation import KINDS

PAIRS = {"DistanceBetween": "distance", "DistanceFrom": "distance", "AngleBetween": "angle"}
_SQUARE = 0.01  # radians: within this, a feature is taken as parallel or normal to a plane of projection
_SAME_ANGLE = 1e-5  # radians
_ROUNDED_ANGLE = 1e-6  # radians by which a file's 180° may exceed pi
# In mm. The direction of a projected distance is held in the runs, so it must be far above the errors.
_SHORTEST_PROJECTED = 0.5


def pair_table(requirement: Requirement) -> Table:
    features, document, nominal = requirement.features, requirement.document, requirement.nominal
    names = [features.use(feature) for feature in requirement.own] + _origin(features, nominal)
    if len(set(names)) != 2 or len(names) != 2:
        raise NotEvaluable(f"it takes two features, and the file names {len(set(names))}")
    table: Table = {"type": PAIRS[requirement.kind], "features": names, "limits": requirement.limits}
    target = document.quantity(nominal, "TargetValue", requirement.callout.unit_kind)
    stated = [value for value in (target, requirement.reported) if value is not None]
    if min(stated, default=0) < 0:
        raise NotEvaluable("it has a sign, whose meaning the file does not give")
    mode, vector = text(nominal, "AnalysisMode"), direction(nominal, "AnalysisVector")
    if mode in ("ONEDIMENSIONAL", "TWODIMENSIONAL") and vector is not None:
        _, axes = placement(document, features.part, nominal)
        if not is_parallel(vector, vector @ axes):
            raise NotEvaluable(
                "its AnalysisVector may be meant in its own coordinate system or in the file's"
            )
    if requirement.kind == "AngleBetween":
        require_least_squares(requirement)
        if max(stated, default=0) > np.pi + _ROUNDED_ANGLE:
            raise NotEvaluable("an angle above 180 degrees is not supported")
        if mode == "TWODIMENSIONAL":
            _check_angle(_elements(features, names), vector)
        return table | {
            "limits": in_degrees(table["limits"]),
            "nominal": np.degrees(stated[0]) if stated else None,
        }
    table |= _criteria(requirement, names)
    if mode == "TWODIMENSIONAL":
        vector = _within_plane(_elements(features, names), vector)
    elif mode != "ONEDIMENSIONAL":
        vector = None
    elif vector is None and all(element.shape != "plane" for element in _elements(features, names)):
        raise NotEvaluable("it is taken along a direction that the file does not give")
    return table if vector is None else table | {"along": tuple(vector.tolist())}


def _criteria(requirement: Requirement, names: list[str]) -> Table:
    """The key `criterion` of a distance, with one for each feature; none if both are by least squares."""
    if (requirement.algorithm or "").endswith("LOCALSIZE"):
        raise NotEvaluable(f"its algorithm {requirement.algorithm} gives no distance")
    features, criteria = requirement.features, []
    for name in names:
        found = {requirement.criterion(member) or "least-squares" for member in features.members(name)}
        if name not in features.by_name and found != {"least-squares"}:
            raise NotEvaluable(f"the features of {name!r} are not all by least squares")
        criteria.append(found.pop())
    return {} if set(criteria) == {"least-squares"} else {"criterion": tuple(criteria)}


def _origin(features: PartFeatures, nominal: Element) -> list[str]:
    """The name of the feature or datum from which a DistanceFrom counts, in a list that is otherwise empty."""
    datum = features.document.follow(nominal, "OriginReference/DatumDefinitionId", "DatumDefinition")
    drawn = features.document.follow(nominal, "OriginReference/FeatureNominalId", "FeatureNominal")
    if datum is not None:
        return [defined_datum(features, datum)]
    return [] if drawn is None else [features.use(features.of(drawn))]


def _elements(features: PartFeatures, names: list[str]) -> list[Fitted]:
    try:
        part = measured_part(features, names)
        return [part.element(name) for name in names]
    except InputError as error:
        raise NotEvaluable(str(error)) from None


def _within_plane(pair: list[Fitted], normal: Floats | None) -> Floats | None:
    """The direction of a distance that is projected along `normal`; None if it is the one in space."""
    if normal is not None:
        planes = [element for element in pair if element.shape == "plane"]
        if planes and all(abs(plane.direction[0] @ normal) < _SQUARE for plane in planes):
            return None
        end_on = all(
            KINDS[e.shape] == "point" or norm(reject(e.direction[0], normal)) < _SQUARE for e in pair
        )
        step = reject(pair[1].point[0] - pair[0].point[0], normal)
        if end_on and not planes and norm(step) > _SHORTEST_PROJECTED:
            return unit(step)
    raise NotEvaluable("this projection of a distance on a plane is not supported")


def _check_angle(pair: list[Fitted], normal: Floats | None) -> None:
    """Refuse an angle that is projected along `normal`, unless it equals the angle in space."""
    if normal is not None:
        first, second = (element.direction[0] for element in pair)
        views = (first, second), (reject(first, normal), reject(second, normal))
        in_space, projected = (np.arctan2(norm(np.cross(a, b)), a @ b) for a, b in views)
        if (
            abs(in_space - projected) < _SAME_ANGLE
            and max(abs(first @ normal), abs(second @ normal)) < _SQUARE
        ):
            return
    raise NotEvaluable("it is projected on a plane in which its features do not lie, which is not supported")
