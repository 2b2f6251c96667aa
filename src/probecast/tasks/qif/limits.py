"""The limits of a QIF dimension: as limits, as deviations, or as a tolerance class."""

import re
from decimal import Decimal
from xml.etree.ElementTree import Element

from probecast.errors import InputError
from probecast.formats.qif.document import Document, Kind, NotEvaluable, flag, text
from probecast.shown_units import is_inch
from probecast.tolerancing.characteristic import Limits
from probecast.tolerancing.fit_classes import limit_deviations

_LONGEST_CLASS = 10  # characters
# In mm, what rounding may have added to a metric size: to three decimals in an inch file, and to four on its
# way through inches into a metric one.
_ROUNDED_IN_INCHES, _ROUNDED_THROUGH_INCHES = 0.0127, 0.00127


class UnclearLimits(NotEvaluable):
    """The file leaves a dimension's limits in doubt. It still has a value, but no decision."""


def limits_of(document: Document, definition: Element, nominal: Element | None, kind: Kind) -> Limits | None:
    """The lower and upper limit of a dimension, in millimetres or radians; None if it has no tolerance."""
    if text(definition, "DimensionType"):  # a basic or a reference dimension, whatever else it states
        return None
    if (fit := definition.find("LimitsAndFitsSpecification")) is not None:
        return _fit_limits(document, fit, nominal)
    shared = document.follow(definition, "Tolerance/DefinitionId", "Tolerance")
    owner, path = (definition, "Tolerance/") if shared is None else (shared, "")
    low, high = (document.quantity(owner, path + end, kind) for end in ("MinValue", "MaxValue"))
    if low is None and high is None:
        return None
    if flag(definition, "Tolerance/DefinedAsLimit"):
        return low, high
    target = document.quantity(nominal, "TargetValue", kind)
    if target is None:
        raise NotEvaluable("its tolerance is relative, and it has no TargetValue")
    return None if low is None else target + low, None if high is None else target + high


def _fit_limits(document: Document, fit: Element, nominal: Element | None) -> Limits:
    """The limits of a class such as H7, at the nominal's size."""
    size = document.quantity(nominal, "TargetValue")
    if nominal is None or size is None:
        raise NotEvaluable("its tolerance is a fit class, and it has no TargetValue")
    name = (text(fit, "FormVariance") + text(fit, "Grade").removeprefix("IT"))[:_LONGEST_CLASS]
    if not re.fullmatch("[A-Za-z]+[0-9]+", name):
        raise NotEvaluable(f"its fit class {name!r} is not one of ISO 286, such as H7 or g6")
    try:
        lower, upper = _deviations(size, name)
    except InputError as error:
        raise NotEvaluable(str(error)) from None
    by_letter = "HOLE" if name.isupper() else "SHAFT"
    if (zone := fit.get("zoneVariance", by_letter).strip()) != by_letter:
        raise UnclearLimits(
            f"its fit class {name} is that of a {by_letter.lower()}, but its zoneVariance is {zone!r:.20}"
        )
    in_inches = is_inch(document.scale(nominal.findall("TargetValue")[0], pmi=True))
    smallest = size - (_ROUNDED_IN_INCHES if in_inches else _ROUNDED_THROUGH_INCHES)
    try:
        is_clear = _deviations(smallest, name) == (lower, upper)
    except InputError:  # the class does not exist in the range below
        is_clear = True
    if not is_clear:
        raise UnclearLimits(
            f"its nominal size of {size:.4f} mm may be {round(size)} mm, rounded in inches, and the class {name} "
            "has other limits there; export its limits or deviations"
        )
    return size + float(lower), size + float(upper)


def _deviations(size: float, name: str) -> tuple[Decimal, Decimal]:
    # Rounded, so that 0.03 m falls into the range that ends at 30 mm.
    return limit_deviations(Decimal(f"{size:.6f}"), name)
