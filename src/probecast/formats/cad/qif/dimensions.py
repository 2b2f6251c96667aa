"""The sizes, distances and angles of a QIF model."""

import math
from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np

from probecast.formats.cad.annotations import Dimension, Geometry
from probecast.formats.cad.qif.callout import Callout
from probecast.formats.cad.qif.datums import label_of
from probecast.formats.cad.qif.feature_faces import half_angle_of
from probecast.formats.cad.qif.links import kind_of
from probecast.formats.cad.qif.space import Space
from probecast.formats.qif.document import Kind, flag, text
from probecast.formats.qif.standards import DETERMINATIONS, SIZES
from probecast.geometry.vectors import cross, norm

TYPES = SIZES | {
    "DistanceBetween": "distance", "DistanceFrom": "distance", "Angle": "angle", "AngleBetween": "angle",
    "AngleFrom": "angle",
}  # fmt: skip
_PARALLEL = 1e-6  # radians
_ROUNDED = 0.01  # the share by which a drawing's nominal may differ from the model's
_MOST_PAIRED = 1000  # features

Sides = tuple[Geometry, ...]


def dimensions_of(callout: Callout) -> list[Dimension]:
    """The dimension; or one for each pair of features, where a distance or an angle holds several times."""
    document, definition, links = callout.document, callout.definition, callout.links
    type_ = TYPES[callout.kind]
    kind: Kind = "Angular" if type_ == "angle" else "Linear"
    nominal, features = document.quantity(callout.nominal, "TargetValue", kind), callout.features()
    limits = _limits(callout, nominal, kind)
    if (
        type_ == "angle"
        and features
        and all(kind_of(each) in ("Cone", "ConicalSegment") for each in features)
    ):
        type_ = "cone-angle" if callout.kind == "Angle" else type_
    if type_ == "cone-angle":
        _check_cone_angle(callout, features[0], nominal)
    if type_ in ("distance", "angle"):
        pairs = _pairs(callout, nominal if type_ == "distance" else None)
    else:
        callout.unread.obstacles += links.missing(features)
        pairs = [(links.geometry(features),)]
    mode, direction = (
        text(callout.nominal, "AnalysisMode"),
        callout.direction(callout.nominal, "AnalysisVector"),
    )
    # Between planes, and between the axes of cylinders, it is the same in every view that shows it.
    if mode == "TWODIMENSIONAL" and not all(
        kind_of(each).startswith(("Plane", "Cylind")) for each in features
    ):
        callout.unread.obstacles.append(
            "it is taken in a plane of projection, which is not evaluated from a model"
        )
    if mode == "ONEDIMENSIONAL" and direction is None:
        callout.unread.obstacles.append("it is taken along a direction that the file does not give")
    is_exempt = flag(definition, "Independency") or flag(definition, "FreeState")
    fit_class = _fit_class(callout)
    whole = Dimension(
        **callout.heading(),
        type=type_,
        sides=pairs[0],
        nominal=nominal,
        limits=limits,
        fit_class=fit_class,
        direction=direction if mode == "ONEDIMENSIONAL" else None,
        envelope=True if flag(definition, "EnvelopeRequirement") else False if is_exempt else None,
        criterion=DETERMINATIONS.get(text(definition, "DimensionModifiers/DeterminationModifier")),
        is_basic=bool(text(definition, "DimensionType")),
    )
    if len(pairs) == 1:
        return [whole]
    return [replace(whole, id=f"{whole.id}.{number}", sides=sides) for number, sides in enumerate(pairs, 1)]


def _limits(callout: Callout, nominal: float | None, kind: Kind) -> tuple[float, float] | None:
    document, definition = callout.document, callout.definition
    if text(definition, "DimensionType"):
        return None
    owner, path = definition, "Tolerance/"
    if (shared := definition.find("Tolerance/DefinitionId")) is not None:
        owner, path = document.target(definition, shared, "Tolerance"), ""
        callout.unread.look_into(owner)
    low, high = (document.quantity(owner, path + end, kind) for end in ("MinValue", "MaxValue"))
    if low is None and high is None:
        return None
    base = 0.0 if flag(definition, "Tolerance/DefinedAsLimit") else nominal
    if base is None:
        callout.unread.obstacles.append("its tolerance is relative, and it has no TargetValue")
        return None
    limits = (-math.inf if low is None else base + low, math.inf if high is None else base + high)
    if limits[0] > limits[1]:
        callout.unread.obstacles.append("its lower limit is above its upper one")
    return limits


def _fit_class(callout: Callout) -> str | None:
    fit = callout.definition.find("LimitsAndFitsSpecification")
    if fit is None or text(callout.definition, "DimensionType"):
        return None
    name = (text(fit, "FormVariance") + text(fit, "Grade").removeprefix("IT"))[:10]
    by_letter = "HOLE" if name.isupper() else "SHAFT"
    if fit.get("zoneVariance", by_letter).strip() != by_letter:
        callout.unread.obstacles.append(
            f"its fit class {name!r} is that of a {by_letter.lower()}, but its zoneVariance is not"
        )
    return name


def _check_cone_angle(callout: Callout, cone: Element, nominal: float | None) -> None:
    reference = cone.find("FeatureDefinitionId")
    if reference is not None and nominal is not None:
        half = half_angle_of(callout.document, callout.document.target(cone, reference, "Definition"))
        if abs(nominal - half) < abs(nominal - 2 * half):
            callout.unread.obstacles.append("its nominal is not the cone's whole angle")


def _pairs(callout: Callout, distance: float | None) -> list[Sides]:
    """The two sides of each distance or angle that the callout stands for."""
    links, nominal, obstacles = callout.links, callout.nominal, callout.unread.obstacles
    named = [
        [links.features(pair, f"{each}Feature") for each in ("First", "Second")]
        for pair in nominal.iterfind("FeatureNominalPairs/FeaturePair")
    ]
    if named:
        obstacles += [reason for pair in named for side in pair for reason in links.missing(side)]
        return [tuple(map(links.geometry, pair)) for pair in named]
    features = callout.features()
    obstacles += links.missing(features)
    if nominal.find("OriginReference") is not None:
        origin = _origin(callout)
        return [(origin, links.geometry([each])) for each in features] or [(origin, Geometry())]
    found: list[Sides] = []
    for listed in callout.feature_lists():
        faces = links.geometry(listed).faces
        if len(listed) == 2:
            found.append(tuple(links.geometry([each]) for each in listed))
        elif len(faces) == 2 and kind_of(listed[0]).startswith("Opposite"):
            found.append(tuple(Geometry(faces=(each,)) for each in faces))
        elif distance and (pairs := _planes_apart(callout, listed, distance)):
            callout.unread.remarks.append(
                "the file does not pair its planes, so each is taken with the nearest at its nominal distance"
            )
            found += [tuple(links.geometry([each]) for each in pair) for pair in pairs]
        elif listed:
            obstacles.append("the file does not say between which two features it is taken")
    return found or [(links.geometry(features), Geometry())]


def _origin(callout: Callout) -> Geometry:
    links, nominal = callout.links, callout.nominal
    reference = nominal.find("OriginReference/DatumDefinitionId")
    if reference is None:
        features = links.features(nominal, "OriginReference/FeatureNominalId")
        callout.unread.obstacles += links.missing(features)
        return links.geometry(features)
    name = label_of(callout.document.target(nominal, reference, "DatumDefinition"))
    datum = callout.datums.by_label.get(name)
    if datum is None or datum.targets or datum.obstacles or not datum.geometry:
        callout.unread.obstacles.append(f"it counts from datum {name}, which is no whole face of the model")
        return Geometry()
    return datum.geometry


def _planes_apart(callout: Callout, planes: list[Element], distance: float) -> list[tuple[Element, Element]]:
    """Each plane with the nearest that is parallel to it at this distance; nothing unless each has such a one."""
    if not 2 < len(planes) <= _MOST_PAIRED or any(kind_of(each) != "Plane" for each in planes):
        return []
    places = np.array([Space(callout.document, each).point(each, "Location") for each in planes])
    normals = np.array([Space(callout.document, each).direction(each, "Normal") for each in planes])
    offsets = places[:, None] - places
    is_parallel = norm(cross(normals[:, None], normals[None])) < _PARALLEL
    misfits = np.abs(np.abs((offsets * normals).sum(axis=2)) - abs(distance))
    fits = is_parallel & (misfits <= _ROUNDED * abs(distance))
    if not fits.any(axis=1).all():
        return []
    partners = np.where(fits, norm(offsets), np.inf).argmin(axis=1).tolist()
    pairs = dict.fromkeys((min(pair), max(pair)) for pair in enumerate(partners))
    return [(planes[first], planes[second]) for first, second in pairs]
