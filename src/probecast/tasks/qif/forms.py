"""A QIF form tolerance as a task's table."""

from probecast.formats.qif.document import NotEvaluable
from probecast.tasks.qif.algorithms import CRITERIA, reference_criterion
from probecast.tasks.qif.alignment import require_along_normal
from probecast.tasks.qif.entries import Table
from probecast.tasks.qif.requirement import Requirement
from probecast.tasks.qif.stated import StatedFeature, direction
from probecast.tasks.qif.zones import material_keys, require_median

FORMS = {
    "Straightness": "straightness", "Flatness": "flatness", "Circularity": "roundness",
    "Cylindricity": "cylindricity", "Sphericity": "sphericity",
}  # fmt: skip


def form_table(requirement: Requirement, feature: StatedFeature) -> Table:
    definition, name = requirement.definition, requirement.toleranced(feature)
    if requirement.kind == "Straightness":
        _check_zone(requirement, feature)
    require_median(requirement, feature)
    table: Table = {"type": FORMS[requirement.kind], "feature": name, "tolerance": requirement.tolerance}
    if material := material_keys(requirement, feature):  # a gauge has no reference feature
        return table | material
    # The feature's own algorithm gives its size and place. A form has its own reference feature.
    word = requirement.algorithm
    if criterion := reference_criterion(definition) or CRITERIA.get(word or ""):
        table["criterion"] = criterion
    elif word is not None:
        raise NotEvaluable(f"its algorithm {word} gives no form")
    return table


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
