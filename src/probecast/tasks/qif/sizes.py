"""A QIF size as a task's tables: the size that the file names, and the one that the standard asks for."""

import numpy as np

from probecast.formats.qif.document import NotEvaluable, flag, text
from probecast.formats.qif.standards import DETERMINATIONS, SIZES
from probecast.schema import Rules
from probecast.tasks.qif.algorithms import CRITERIA, algorithm_of
from probecast.tasks.qif.alignment import surface_of
from probecast.tasks.qif.entries import Entry, Table
from probecast.tasks.qif.requirement import Requirement
from probecast.tasks.qif.stated import StatedFeature
from probecast.tolerancing.characteristic import Limits

_STATISTICS = {"SX": "max", "SN": "min"}
_PARTIAL = ("CircularArc", "CylindricalSegment", "SphericalSegment")


def size_entry(requirement: Requirement) -> Entry:
    """The size that the file names. The envelope, or the size of the standard's rule, is added to `requirement`.

    If that standard is to give the main values, they take its place instead.
    """
    names = [requirement.features.use(feature) for feature in requirement.own]
    plain: Table = {"type": SIZES[requirement.kind], "limits": requirement.limits}
    if requirement.kind != "Width":
        plain["feature"] = names[0]
    elif len(set(names)) == len(names) == 2:
        plain["features"] = names
    else:
        raise NotEvaluable(f"it takes two features, and the file names {len(set(names))}")
    drawing, modified = requirement.drawing, _modifiers(requirement)
    word, required = "envelope", None
    if flag(requirement.definition, "EnvelopeRequirement"):
        required = Entry(plain | {"envelope": True})
    elif not modified and plain["limits"] and _has_opposite_points(requirement):
        required = Entry(dict(plain), Rules(drawing.standard, is_stated=True))
        has_envelope = drawing.standard == "asme" or drawing.has_envelope_principle
        if not has_envelope or _is_exempt_from_envelope(requirement):
            word, required.table["envelope"] = "two-point", False
        elif drawing.standard != "asme":
            required.table["envelope"] = True
    if (
        required is not None
        and word == "envelope"
        and (reason := requirement.features.unknown_side(names[0]))
    ):
        requirement.leave_out(word, reason)
        required = None
    if required is not None and drawing.by_standard and not modified:
        required.rules, requirement.is_compared = Rules(drawing.standard, is_stated=True), False
        return required
    if required is not None:
        requirement.added[word] = required
    return Entry(plain | {"criterion": "least-squares"} | (modified or _algorithm(requirement)))


def cone_angle_table(requirement: Requirement, feature: StatedFeature) -> Table:
    name = requirement.features.use(feature)
    require_least_squares(requirement)
    return {"type": "cone-angle", "feature": name, "limits": in_degrees(requirement.limits)}


def require_least_squares(requirement: Requirement) -> None:
    """Refuse an angle whose features are to be fitted otherwise."""
    for feature in requirement.own:
        if (criterion := requirement.criterion(feature)) not in (None, "least-squares"):
            raise NotEvaluable(f"an angle is by least squares, and feature {feature.name!r} is {criterion}")


def in_degrees(limits: Limits | None) -> list[float | None] | None:
    return limits and [None if end is None else np.degrees(end) for end in limits]


def _modifiers(requirement: Requirement) -> Table:
    """The keys for the drawing's size modifiers. They replace the standard's default, and any algorithm."""
    determination, significance, section = (
        text(requirement.definition, f"DimensionModifiers/{kind}Modifier")
        for kind in ("Determination", "Significance", "Section")
    )
    if not (determination or significance or section):
        return {}
    keys = {"criterion": DETERMINATIONS[determination or "LP"]}
    is_local = keys["criterion"] == "two-point"
    if section and requirement.own[0].shape != "circle" and not (section == "ACS" and is_local):
        raise NotEvaluable(f"its size is that of a section ({section}), and its feature is no circle")
    if significance and not is_local:
        raise NotEvaluable(f"its modifier {significance} of a global size is not supported")
    return keys | {"statistic": _STATISTICS[significance]} if significance else keys


def _algorithm(requirement: Requirement) -> Table:
    """The keys for the algorithm that the characteristic names, or else its feature."""
    feature = requirement.own[0]
    # The faces of a width are fitted together, so the algorithm of each alone does not count.
    word = (
        requirement.algorithm
        if requirement.kind == "Width"
        else algorithm_of(*requirement.owners, *feature.elements)
    )
    if word is None:
        return {}
    if word.endswith("LOCALSIZE"):
        return {"criterion": "two-point", "statistic": word[:3].lower()}
    return {"criterion": CRITERIA.get(word) or requirement.criterion(feature)}


def _has_opposite_points(requirement: Requirement) -> bool:
    """Whether it is a feature of size. A radius is not, nor an arc of less than half a turn."""
    feature = requirement.own[0]
    are_probed = all("points" in requirement.features.tables[own.name] for own in requirement.own)
    if SIZES[requirement.kind] == "radius" or not are_probed:
        return False
    if feature.kind not in _PARTIAL:
        return True
    normals = surface_of(requirement.features, feature.name).normals
    return bool((normals @ normals.mean(axis=0)).min() < np.finfo(float).eps)


def _is_exempt_from_envelope(requirement: Requirement) -> bool:
    """Whether the standard's envelope is lifted: by independency, in the free state, or by a straightness of the axis.

    Outside ASME, only a straightness at maximum material lifts it.
    """
    if flag(requirement.definition, "Independency") or flag(requirement.definition, "FreeState"):
        return True
    straightnesses = (
        callout.definition(requirement.document)
        for callout in requirement.drawing.callouts_on(requirement.own[0])
        if callout.kind == "Straightness"
    )
    return any(
        definition.find("ZoneShape/DiametricalZone") is not None
        and (requirement.drawing.standard == "asme" or text(definition, "MaterialCondition") == "MAXIMUM")
        for definition in straightnesses
    )
