"""A QIF form or size as a task's table, and the keys that all characteristics share.

A characteristic with an unsupported modifier is skipped, since ignoring that would change its meaning.
"""

from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from probecast.formats.qif.document import NotEvaluable, flag, text
from probecast.tasks.qif.callouts import Callout
from probecast.tasks.qif.features import PartFeatures
from probecast.tasks.qif.stated import StatedFeature
from probecast.tolerancing.characteristic import Limits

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
    "FeatureZoneIds", "Vertex", "CoordinateMethod", ".//FirstFeatureZone", ".//SecondFeatureZone",
)  # fmt: skip
# Requirements that come on top of the one that is evaluated, by how their tags start.
_FURTHER = {
    "SecondCompositeSegment": "the lower segments of a composite tolerance",
    "ToleranceZonePerUnit": "a tolerance per unit of length, area or angle",
}


def check_supported(definition: Element, nominal: Element) -> None:
    for owner in (definition, nominal):
        found = [tag for tag in _UNSUPPORTED_FLAGS if flag(owner, f".//{tag}")]
        found += [tag for tag in _UNSUPPORTED_ELEMENTS if owner.find(tag) is not None]
        if found:
            raise NotEvaluable(f"its {found[0].removeprefix('.//')} is not supported")
    directive = text(nominal, "MeasurementDirective/*")
    if directive not in ("", "AVERAGE", "UNDEFINED"):
        raise NotEvaluable(f"its MeasurementDirective {directive!r:.40} is not supported")


def further_requirement(definition: Element) -> str | None:
    """What the definition asks beside the requirement that is evaluated."""
    for start, requirement in _FURTHER.items():
        if any(child.tag.startswith(start) for child in definition):
            return requirement
    return None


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
    return (
        table
        | criterion(features, callout, *feature.elements)
        | {"limits": callout.limits(features.document)}
    )


def cone_angle_table(features: PartFeatures, callout: Callout, feature: StatedFeature) -> Table:
    limits = in_degrees(callout.limits(features.document))
    return {"type": "cone-angle", "feature": features.use(feature), "limits": limits}


def tolerance(features: PartFeatures, callout: Callout) -> Table:
    """The key `tolerance`, which is the width of the zone.

    Under a material condition there is no key: without the bonus, a decision could reject a good part.
    """
    definition = callout.definition(features.document)
    width = features.document.quantity(definition, "ToleranceValue")
    if (condition := text(definition, "MaterialCondition")) not in ("", "NONE", "REGARDLESS"):
        features.messages.warn(
            "qif-bonus-unknown",
            f"the bonus of the material condition {condition!r:.30} is not worked out, "
            "so there is no decision",
            characteristic=callout.name,
        )
        return {}
    return {"tolerance": width}


def reported(features: PartFeatures, callout: Callout) -> float | None:
    """The value that the file's own software found, in millimetres or radians."""
    return features.document.quantity(callout.measurement, "Value", callout.unit_kind)


def in_degrees(limits: Limits | None) -> list[float | None] | None:
    return limits and [None if end is None else np.degrees(end) for end in limits]


def criterion(features: PartFeatures, callout: Callout, *others: Element | None) -> Table:
    """The keys for the first fitting algorithm that the characteristic, or else one of `others`, names."""
    for owner in (callout.measurement, callout.item, callout.nominal(features.document), *others):
        algorithm = None if owner is None else owner.find("SubstituteFeatureAlgorithm")
        word = text(algorithm, "SubstituteFeatureAlgorithmEnum")
        if word in _CRITERIA:
            return _CRITERIA[word]
        if algorithm is not None and word not in ("DEFAULT", "UNDEFINED"):
            features.messages.warn(
                "qif-algorithm-unknown",
                "its fitting algorithm is not known; the default is used",
                characteristic=callout.name,
            )
            break
    return {}
