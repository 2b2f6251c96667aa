"""A QIF form tolerance as a task's table."""

from probecast.formats.qif.document import NotEvaluable, text
from probecast.tasks.qif.algorithms import CRITERIA, reference_criterion
from probecast.tasks.qif.alignment import require_along_normal
from probecast.tasks.qif.entries import Entry, Table
from probecast.tasks.qif.frames import MATERIALS
from probecast.tasks.qif.requirement import Requirement
from probecast.tasks.qif.stated import StatedFeature, direction
from probecast.tasks.qif.zones import material_keys, require_median

FORMS = {
    "Straightness": "straightness", "Flatness": "flatness", "Circularity": "roundness",
    "Cylindricity": "cylindricity", "Sphericity": "sphericity",
}  # fmt: skip
PER_UNIT = "per unit"
_PER_UNIT = {"Straightness": "ToleranceZonePerUnitLength", "Flatness": "ToleranceZonePerUnitArea"}


def form_table(requirement: Requirement, feature: StatedFeature) -> Table:
    definition, name = requirement.definition, requirement.toleranced(feature)
    if requirement.kind == "Straightness":
        _check_zone(requirement, feature)
    require_median(requirement, feature)
    table: Table = {"type": FORMS[requirement.kind], "feature": name, "tolerance": requirement.tolerance}
    # The feature's own algorithm gives its size and place. A form has its own reference feature.
    word = requirement.algorithm
    if criterion := reference_criterion(definition) or CRITERIA.get(word or ""):
        table["criterion"] = criterion
    elif word is not None:
        raise NotEvaluable(f"its algorithm {word} gives no form")
    _add_per_unit(requirement, table)
    if material := material_keys(requirement, feature):
        table.pop("criterion", None)  # a gauge has no reference feature
    return table | material


def _add_per_unit(requirement: Requirement, whole: Table) -> None:
    """Add the zone per unit length or area of a straightness or flatness, beside that of the `whole` feature."""
    document, definition = requirement.document, requirement.definition
    tag = _PER_UNIT.get(requirement.kind)
    if tag is None or definition.find(tag) is None:
        return
    if whole.get("criterion") == "least-squares" or text(definition, "MaterialCondition") in MATERIALS:
        requirement.leave_out(PER_UNIT, "it is evaluated only as a minimum zone, and without a bonus")
        return
    length, diameter, first, second, tolerance = (
        document.quantity(definition, f"{tag}//{name}")
        for name in (
            "UnitLength",
            "CircularUnitAreaDiameter",
            "RectangularUnitAreaLength",
            "RectangularUnitAreaWidth",
            "ToleranceValuePerUnit",
        )
    )
    keys: Table = {"per": length}
    if diameter is not None:
        keys = {"per": diameter, "area": "round"}
    elif first is not None:
        along = direction(definition, f"{tag}//RectangularUnitAreaOrientation")
        keys = {"per": (first, second), "along": None if along is None else tuple(along.tolist())}
    entry = Entry(whole | keys | {"tolerance": tolerance})
    try:
        if keys["per"] is None or tolerance is None:
            raise NotEvaluable("the file does not give its width and its unit")
        entry.read()
        requirement.added[PER_UNIT] = entry
    except NotEvaluable as reason:
        requirement.leave_out(PER_UNIT, str(reason))


def _check_zone(requirement: Requirement, feature: StatedFeature) -> None:
    """Refuse a straightness whose zone does not suit its feature."""
    definition, name = requirement.definition, feature.name
    on_surface = requirement.features.on_surface(name)
    if definition.find("ZoneShape/NonDiametricalZone") is not None and not on_surface:
        raise NotEvaluable(f"its zone is flat, and the file gives no surface normal of {name!r}")
    if definition.find("ZoneShape/DiametricalZone") is not None and on_surface:
        raise NotEvaluable(f"its zone is a cylinder, and {name!r} is a line on a surface")
    if (across := direction(definition, "ZoneShape/NonDiametricalZone/ZoneOrientationVector")) is not None:
        require_along_normal(requirement.features, name, across)
