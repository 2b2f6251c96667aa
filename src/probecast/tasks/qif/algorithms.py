"""The fitting algorithms, associations and filters that a QIF file names."""

from xml.etree.ElementTree import Element

from probecast.formats.qif.document import Document, NotEvaluable, numbers, text
from probecast.geometry.element import Criterion
from probecast.tasks.qif.stated import StatedFeature
from probecast.tolerancing.association import Association
from probecast.tolerancing.feature import Side

ROUND = ("circle", "cylinder", "sphere")
CRITERIA: dict[str, Criterion] = {
    "LEASTSQUARES": "least-squares",
    "MINMAX": "minimum-zone",
    "MAXINSCRIBED": "maximum-inscribed",
    "MINCIRCUMSCRIBED": "minimum-circumscribed",
}
# ISO 1101's letters. Moving a minimax reference feature out of the material (CE) or into it (CI) leaves the
# range of the deviations as it is.
_LETTERS: dict[str, Criterion] = {
    "G": "least-squares", "C": "minimum-zone", "CE": "minimum-zone", "CI": "minimum-zone",
}  # fmt: skip
MATING: dict[Side | None, Criterion] = {"inner": "maximum-inscribed", "outer": "minimum-circumscribed"}
_REFERENCE = "ReferenceFeatureAssociationSpecificationElement"


def algorithm_of(*owners: Element | None) -> str | None:
    """The first algorithm that one of these elements names."""
    words = (text(owner, "SubstituteFeatureAlgorithm/SubstituteFeatureAlgorithmEnum") for owner in owners)
    return next((word for word in words if word not in ("", "DEFAULT", "UNDEFINED")), None)


def criterion_of(feature: StatedFeature, side: Side | None, *first: Element | None) -> Criterion | None:
    """The criterion of the feature's fit that one of `first` names, or else the feature; None if none does."""
    word = algorithm_of(*first, *feature.elements)
    if word is None or feature.shape == "point":
        return None
    if word.endswith("LOCALSIZE"):  # two-point sizes are taken through the least-squares centre
        return "least-squares"
    if word in CRITERIA:
        return CRITERIA[word]
    if feature.shape not in ROUND:
        raise NotEvaluable(f"feature {feature.name!r} is fitted from one side, which only a datum may be")
    if side is None:
        raise NotEvaluable(f"feature {feature.name!r} is fitted from one side, and its side is not known")
    return MATING[side]


def association_of(
    feature: StatedFeature, side: Side | None, datum: Element | None, *, only_orients: bool
) -> Association | None:
    """The association of a datum feature that its reference `datum` names, or else the feature."""
    word = algorithm_of(datum, *feature.elements)
    if word is None or feature.shape == "point":
        return None
    if word == "LEASTSQUARES" or word.endswith("LOCALSIZE"):
        return "least-squares"
    if feature.shape in ROUND:
        is_tangent = side is not None and CRITERIA.get(word) == MATING[side]
    else:  # the outer tangent is parallel to the minimum zone
        is_tangent = word == "MINMAX" and only_orients
    if is_tangent or word == "ONESIDED":
        return "outer-tangent"
    raise NotEvaluable(
        f"datum feature {feature.name!r} has the algorithm {word}, and a datum is by least squares "
        "or touches from outside the material"
    )


def reference_criterion(definition: Element) -> Criterion | None:
    """The criterion of the reference feature that a tolerance names."""
    return _LETTERS.get(text(definition, f"{_REFERENCE}/Association"))


def associated_criterion(definition: Element) -> Criterion | None:
    """The criterion of the toleranced feature, where a tolerance applies to an associated one."""
    return _LETTERS.get(text(definition, "AssociatedTolerancedFeatureSpecificationElement"))


def low_pass(document: Document, definition: Element, feature: StatedFeature) -> dict[str, float]:
    """The keys of the feature's `filter` that a tolerance asks for; none if it has no filter.

    "0.8-" gives a first index, which is a wavelength, and "-15" a second, in undulations per revolution.
    A cylinder has its axial direction first: "0.8-x-15".
    """
    path = f"{_REFERENCE}/Filter/DualNestingIndexFilter"
    if definition.find(path) is None:
        return {}
    wavelength = document.quantity(definition, f"{path}/FirstNestingIndex")
    second, across = (
        None if index is None else float(numbers(index, definition, 1)[0])  # a count, whatever the unit
        for index in (definition.find(f"{path}/{way}SecondNestingIndex") for way in ("", "SecondDirection"))
    )
    goes_round = feature.shape in (*ROUND, "cone")
    if wavelength and second is None and across is None and not goes_round:
        return {"wavelength": wavelength}
    if second and wavelength is None and across is None and goes_round:
        return {"upr": second}
    if wavelength and across and second is None and feature.shape in ("cylinder", "cone"):
        return {"wavelength": wavelength, "upr": across}
    raise NotEvaluable(
        "its filter is not a low-pass by a wavelength on an open profile, or by UPR on a closed one"
    )
