"""The values of a QIF file without points, with their rounding and their limits."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from xml.etree.ElementTree import Element

from probecast.formats.qif.document import Document, NotEvaluable, numbers, text
from probecast.formats.qif.standards import SIZES
from probecast.methods.task import ReportedValue
from probecast.tasks.qif.callouts import Callout
from probecast.tasks.qif.forms import FORMS
from probecast.tasks.qif.frames import MATERIALS
from probecast.tasks.qif.pairs import PAIRS
from probecast.tasks.qif.profiles import PROFILES, RUNOUTS
from probecast.tasks.qif.zones import CENTRED, ORIENTATIONS
from probecast.tasks.reported.task import BY_BONUS, FileResult
from probecast.tolerancing.characteristic import Limits

# By QIF's word, the types that a task may have for it.
_TYPES: dict[str, tuple[str, ...]] = {
    **{kind: (own,) for kind, own in (SIZES | FORMS | PAIRS | ORIENTATIONS | CENTRED | RUNOUTS).items()},
    **dict.fromkeys(PROFILES, ("profile", "line-profile")),
    **dict.fromkeys(("Width", "DistanceBetween", "DistanceFrom"), ("distance", "width")),
    **dict.fromkeys(("Coaxiality", "Concentricity"), ("coaxiality", "concentricity")),
    "Position": ("position",),
    "LinearCoordinate": ("coordinate",),
    "Angle": ("cone-angle", "angle"),
}
NO_VALUE = "the file gives no value for it, and no points"
# A value with more decimals than these was computed and not rounded. So many different ones show a file's step.
_MOST_DECIMALS, _FEWEST_ROUNDED = 6, 3


def _decimals(value: Element) -> int:
    """The decimals of a value, without those that only a binary number's printing has added."""
    with suppress(ValueError):
        return len(f"{float(text(value, '.')):.11f}".rstrip("0").partition(".")[2])
    return 0


def rounding_step(callouts: Sequence[Callout]) -> float:
    """The step to which the file rounds its values, in their own unit; zero if they do not show one.

    Writers drop trailing zeros, so the longest of the rounded values decides.
    """
    values = (each.measurement.find("Value") for each in callouts if each.measurement is not None)
    decimals = {text(value, "."): _decimals(value) for value in values if value is not None}
    rounded = [count for count in decimals.values() if 0 < count <= _MOST_DECIMALS]
    return 10.0 ** -max(rounded) if len(rounded) >= _FEWEST_ROUNDED else 0.0


def reported_value(document: Document, callout: Callout, value: Element, step: float) -> ReportedValue:
    scale = document.scale(value, callout.unit_kind, pmi=True)
    size = float(numbers(value, callout.measurements[0], 1)[0] * scale)
    return ReportedValue(size, step * scale if _decimals(value) <= _MOST_DECIMALS else 0.0)


def worst_first(document: Document, callout: Callout) -> Callout:
    """Of several results for one feature, the one that is nearest to a limit, or furthest beyond it, is judged."""
    if len(callout.measurements) < 2:
        return callout
    try:
        is_zone = callout.definition(document).find("ToleranceValue") is not None
        low, high = (None if is_zone else callout.limits(document)) or (0.0, 0.0)
    except NotEvaluable:  # it is skipped in its turn
        return callout

    def excess(measurement: Element) -> float:
        if (value := measurement.find("Value")) is None:
            return -math.inf
        size = reported_value(document, callout, value, 0.0).value
        return max(-math.inf if low is None else low - size, -math.inf if high is None else size - high)

    return replace(callout, measurements=tuple(sorted(callout.measurements, key=excess, reverse=True)))


def file_result(document: Document, callout: Callout, step: float, rank: int) -> FileResult:
    """A callout's value and limits, for the geometry's characteristic of its name."""
    definition = callout.definition(document)
    value = None if callout.measurement is None else callout.measurement.find("Value")
    if value is None or callout.kind not in _TYPES:
        raise NotEvaluable(NO_VALUE)
    reported, width = (
        reported_value(document, callout, value, step),
        document.quantity(definition, "ToleranceValue"),
    )
    limits: Limits | None = callout.limits(document) if width is None else (None, width)
    if callout.kind in PROFILES:
        moved = ("OuterDisposition", "UnequallyDisposedZone")
        if any(definition.find(tag) is not None for tag in moved) or width is None:
            raise NotEvaluable("its zone is not centred on its nominal")
        limits = (-width / 2, width / 2) if callout.kind == "PointProfile" else limits
    if text(definition, "MaterialCondition") in MATERIALS or has_datum_shift(document, definition):
        reported = replace(reported, may_conform=BY_BONUS)
    drawn = text(callout.item, "Name") or callout.name
    return FileResult(
        name=callout.name,
        drawn_name=drawn,
        rank=rank,
        types=_TYPES[callout.kind],
        reported=reported,
        limits=limits,
    )


def has_datum_shift(document: Document, definition: Element) -> bool:
    frame = document.lookup(text(definition, "DatumReferenceFrameId"), "DatumReferenceFrame")
    return frame is not None and any(text(each, ".") in MATERIALS for each in frame.iter("MaterialModifier"))
