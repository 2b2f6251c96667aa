"""A QIF characteristic as a task's table. What would change its meaning unnoticed is a reason to skip it."""

from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from probecast.formats.qif.callouts import Callout, Limits
from probecast.formats.qif.document import NotEvaluable, flag, text
from probecast.formats.qif.features import PartFeatures
from probecast.formats.qif.stated import StatedFeature, direction

Table = dict[str, Any]
FORMS = {
    "Straightness": "straightness", "Flatness": "flatness", "Circularity": "roundness",
    "Cylindricity": "cylindricity", "Sphericity": "sphericity",
}  # fmt: skip
SIZES = {
    "Diameter": "diameter",
    "SphericalDiameter": "diameter",
    "Radius": "radius",
    "SphericalRadius": "radius",
}
PAIRS = {"DistanceBetween": "distance", "AngleBetween": "angle", "Width": "width"}
_CRITERIA: dict[str, Table] = {
    "LEASTSQUARES": {"criterion": "least-squares"},
    "MINMAX": {"criterion": "minimum-zone"},
    "MAXINSCRIBED": {"criterion": "maximum-inscribed"},
    "MINCIRCUMSCRIBED": {"criterion": "minimum-circumscribed"},
    **{
        f"{end.upper()}{side}LOCALSIZE": {"criterion": "two-point", "statistic": end}
        for end in ("min", "max")
        for side in ("INNER", "OUTER")
    },
}
_UNSUPPORTED_FLAGS = (
    "TangentPlane", "EachElement", "EachRadialElement", "OrientationOnly", "OffsetZone", "VariableAngle",
    "MedianFeature", "BoundaryZone", "ElongatedZone", "ControlledRadius",
)  # fmt: skip
_UNSUPPORTED_ELEMENTS = (
    "ProjectedToleranceZoneValue", "ToPointToleranceValue", "AssociatedTolerancedFeatureSpecificationElement",
    "FeatureZoneIds", "Vertex", "CoordinateMethod",
)  # fmt: skip
_FURTHER = {
    "SecondCompositeSegment": "the lower segments of a composite tolerance",
    "ToleranceZonePerUnit": "a tolerance per unit of length, area or angle",
}


def check_supported(definition: Element, nominal: Element) -> None:
    for owner in (definition, nominal):
        found = [tag for tag in _UNSUPPORTED_FLAGS if flag(owner, f".//{tag}")]
        found += [tag for tag in _UNSUPPORTED_ELEMENTS if owner.find(tag) is not None]
        if found:
            raise NotEvaluable(f"its {found[0]} is not supported")
    directive = text(nominal, "MeasurementDirective/*")
    if directive not in ("", "AVERAGE", "UNDEFINED"):
        raise NotEvaluable(f"its MeasurementDirective {directive!r:.40} is not supported")


def further_requirement(definition: Element) -> str | None:
    """What the definition asks beside the requirement that is evaluated."""
    return next(
        (what for start, what in _FURTHER.items() for e in definition if e.tag.startswith(start)), None
    )


def form_table(features: PartFeatures, callout: Callout, feature: StatedFeature) -> Table:
    document, name = features.document, features.use(feature)
    definition = callout.definition(document)
    if callout.kind == "Straightness":
        on_surface = features.on_surface(name)
        if definition.find("ZoneShape/NonDiametricalZone") is not None and not on_surface:
            raise NotEvaluable(f"its zone is flat, and the file gives no surface normal of {name!r}")
        if definition.find("ZoneShape/DiametricalZone") is not None and on_surface:
            raise NotEvaluable(f"its zone is a cylinder, and {name!r} is a line on a surface")
    table = {"type": FORMS[callout.kind], "feature": name, **criterion(features, callout)}
    return table | tolerance(features, callout)


def size_table(features: PartFeatures, callout: Callout, feature: StatedFeature) -> Table:
    table = {"type": SIZES[callout.kind], "feature": features.use(feature)}
    own = (feature.measurement, feature.item, feature.nominal_element)
    return table | criterion(features, callout, *own) | {"limits": callout.limits(features.document)}


def cone_angle_table(features: PartFeatures, callout: Callout, feature: StatedFeature) -> Table:
    limits = _in_degrees(callout.limits(features.document))
    return {"type": "cone-angle", "feature": features.use(feature), "limits": limits}


def pair_table(features: PartFeatures, callout: Callout, pair: list[StatedFeature]) -> Table:
    document = features.document
    nominal, names = callout.nominal(document), [features.use(feature) for feature in pair]
    if len(set(names)) != 2 or len(names) != 2:
        raise NotEvaluable(f"it takes two features, and the file names {len(set(names))}")
    table: Table = {"type": PAIRS[callout.kind], "features": names, "limits": callout.limits(document)}
    mode, along = text(nominal, "AnalysisMode"), direction(nominal, "AnalysisVector")
    if callout.kind == "AngleBetween":
        table["limits"] = _in_degrees(table["limits"])
        for hint in (document.quantity(nominal, "TargetValue", "Angular"), reported(features, callout)):
            if hint is not None:
                if not 0 <= hint <= np.pi + 1e-6:
                    raise NotEvaluable("its angle is not between 0 and 180 degrees")
                table.setdefault("nominal", np.degrees(hint))
    if callout.kind == "Width":
        return table | criterion(features, callout)
    if mode == "ONEDIMENSIONAL" and along is not None and callout.kind == "DistanceBetween":
        return table | {"along": tuple(along.tolist())}
    if mode == "TWODIMENSIONAL":
        _check_projection(features, callout, pair, along)
    return table


def tolerance(features: PartFeatures, callout: Callout) -> Table:
    """The width of a zone. With a bonus that is not worked out, a decision could reject a good part."""
    definition = callout.definition(features.document)
    width = features.document.quantity(definition, "ToleranceValue")
    if (condition := text(definition, "MaterialCondition")) not in ("", "NONE", "REGARDLESS"):
        features.remarks.warn(
            f"{callout.name}: the bonus of the material condition {condition!r:.30} is not worked out, "
            "so there is no decision"
        )
        return {}
    return {"tolerance": width}


def reported(features: PartFeatures, callout: Callout) -> float | None:
    return features.document.quantity(callout.measurement, "Value", callout.unit_kind)


def _in_degrees(limits: Limits | None) -> list[float | None] | None:
    return limits and [None if end is None else np.degrees(end) for end in limits]


def _check_projection(
    features: PartFeatures, callout: Callout, pair: list[StatedFeature], normal: Any
) -> None:
    """A projection is only passed over where it changes nothing on the drawing."""
    if callout.kind == "AngleBetween":
        spans = [f.nominal.normal if f.shape == "plane" else f.nominal.direction for f in pair]
    elif pair[0].nominal.location is None or pair[1].nominal.location is None:
        spans = [None]
    else:
        step = pair[1].nominal.location - pair[0].nominal.location
        spans = [step / max(float(np.linalg.norm(step)), 1e-9)]
    if normal is None or any(span is None or abs(span @ normal) > 1e-4 for span in spans):
        raise NotEvaluable(
            "it is projected on a plane in which its features do not lie, which is not supported"
        )
    features.remarks.note(f"{callout.name}: evaluated in space, as its features nominally lie in its plane")


def criterion(features: PartFeatures, callout: Callout, *others: Element | None) -> Table:
    """The first fitting algorithm that the characteristic, or else one of `others`, names."""
    for owner in (callout.measurement, callout.item, callout.nominal(features.document), *others):
        algorithm = None if owner is None else owner.find("SubstituteFeatureAlgorithm")
        word = text(algorithm, "SubstituteFeatureAlgorithmEnum")
        if word in _CRITERIA:
            return _CRITERIA[word]
        if algorithm is not None and word not in ("DEFAULT", "UNDEFINED"):
            features.remarks.warn(f"{callout.name}: its fitting algorithm is not known; the default is used")
            break
    return {}
