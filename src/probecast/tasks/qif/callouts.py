"""QIF's characteristics as the file has them: the chain from measurement to item, nominal and definition."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from xml.etree.ElementTree import Element

from probecast.errors import InputError
from probecast.formats.qif.document import Document, Kind, NotEvaluable, flag, label, text
from probecast.messages import Messages
from probecast.tasks.qif.stated import unique
from probecast.tasks.spec import MAX_CHARACTERISTICS
from probecast.tolerancing.characteristic import Limits
from probecast.tolerancing.fit_classes import limit_deviations

_LONGEST_CLASS = 10  # characters


@dataclass(frozen=True)
class Callout:
    """One characteristic of the drawing, with its result on one feature or pair of features."""

    name: str
    item: Element
    measurements: tuple[Element, ...]  # none if the part has no result for it
    fault: str | None = None  # why it cannot be evaluated, where its own elements do not show that
    group: Element | None = None  # the SimultaneousRequirementGroup of its upper segment
    has_simultaneous_lower: bool = False

    @property
    def measurement(self) -> Element | None:
        """The result that is compared with ours."""
        return self.measurements[0] if self.measurements else None

    @property
    def kind(self) -> str:
        return self.item.tag.removesuffix("CharacteristicItem")

    @property
    def unit_kind(self) -> Kind:
        return "Angular" if self.kind.startswith(("Angle", "AngularCoordinate")) else "Linear"

    def nominal(self, document: Document) -> Element:
        """Raises NotEvaluable unless the whole chain up to the nominal is understood."""
        if self.fault:
            raise NotEvaluable(self.fault)
        for entry in (self.item, *self.measurements):
            document.understood(entry)
        return document.required(self.item, "CharacteristicNominalId", "CharacteristicNominal")

    def definition(self, document: Document) -> Element:
        return document.required(
            self.nominal(document), "CharacteristicDefinitionId", "CharacteristicDefinition"
        )

    def features(self, document: Document) -> list[Element]:
        """The measurements, items or nominals of its features: the most specific that the file gives."""
        if self.measurement is not None and (
            found := document.each(self.measurement, "FeatureMeasurementIds", "FeatureMeasurement")
        ):
            return found
        return self.drawn_features(document)

    def drawn_features(self, document: Document) -> list[Element]:
        """The items or nominals of all the features that its item names."""
        nominal = self.nominal(document)
        if items := document.each(self.item, "FeatureItemIds", "FeatureItem"):
            return items
        if nominals := document.each(nominal, "FeatureNominalIds", "FeatureNominal"):
            return nominals
        paired = (end for end in nominal.iterfind("FeatureNominalPairs/*/*") if end.tag.endswith("Feature"))
        return [document.resolve(nominal, end, "FeatureNominal") for end in paired]

    def limits(self, document: Document) -> Limits | None:
        """The lower and upper limit of a dimension, in millimetres or radians; None if it has no tolerance."""
        definition, kind = self.definition(document), self.unit_kind
        if text(definition, "DimensionType"):  # a basic or a reference dimension, whatever else it states
            return None
        if (fit := definition.find("LimitsAndFitsSpecification")) is not None:
            return _fit_limits(fit, document.quantity(self.nominal(document), "TargetValue"))
        shared = document.follow(definition, "Tolerance/DefinitionId", "Tolerance")
        owner, path = (definition, "Tolerance/") if shared is None else (shared, "")
        low, high = (document.quantity(owner, path + end, kind) for end in ("MinValue", "MaxValue"))
        if low is None and high is None:
            return None
        if flag(definition, "Tolerance/DefinedAsLimit"):
            return low, high
        target = document.quantity(self.nominal(document), "TargetValue", kind)
        if target is None:
            raise NotEvaluable("its tolerance is relative, and it has no TargetValue")
        return None if low is None else target + low, None if high is None else target + high


def _fit_limits(fit: Element, size: float | None) -> Limits:
    """The limits of a class such as H7, at this nominal size."""
    if size is None:
        raise NotEvaluable("its tolerance is a fit class, and it has no TargetValue")
    name = (text(fit, "FormVariance") + text(fit, "Grade").removeprefix("IT"))[:_LONGEST_CLASS]
    if not re.fullmatch("[A-Za-z]+[0-9]+", name):
        raise NotEvaluable(f"its fit class {name!r} is not one of ISO 286, such as H7 or g6")
    try:
        # Rounded, so that 0.03 m falls into the range that ends at 30 mm.
        lower, upper = limit_deviations(Decimal(f"{size:.6f}"), name)
    except InputError as error:
        raise NotEvaluable(str(error)) from None
    return size + float(lower), size + float(upper)


def read_callouts(document: Document, part: Element, messages: Messages) -> Iterator[Callout]:
    """The part's callouts: one for each characteristic item and each feature that it was measured on."""
    # Each item's measurements, grouped by the ids of their features.
    results: dict[Element, dict[tuple[str, ...], list[Element]]] = {
        item: {} for item in document.root.iterfind("Characteristics/CharacteristicItems/*")
    }
    faults = _group_faults(document)
    for measurement in part.iterfind("MeasuredCharacteristics/CharacteristicMeasurements/*"):
        if (reference := measurement.find("CharacteristicItemId")) is None:
            raise InputError(f"{label(measurement)} has no CharacteristicItemId")
        try:
            item = document.target(measurement, reference, "CharacteristicItem")
        except NotEvaluable as reason:  # the measurement then stands in for its item
            item, faults[measurement] = measurement, str(reason)
        features = tuple(text(entry, ".") for entry in measurement.iterfind("FeatureMeasurementIds/Id"))
        results.setdefault(item, {}).setdefault(features, []).append(measurement)
    if (count := sum(len(groups) or 1 for groups in results.values())) > MAX_CHARACTERISTICS:
        raise InputError(f"the part has {count} characteristics; the limit is {MAX_CHARACTERISTICS}")
    taken: set[str] = set()
    repeated = []
    simultaneous: dict[str, list[Element]] = {}  # by the id of a nominal
    for group in document.root.iterfind("Characteristics/SimultaneousRequirementGroups/*"):
        for member in group.iterfind("CharacteristicNominalIds/Id"):
            simultaneous.setdefault(text(member, "."), []).append(group)
    for item, groups in results.items():
        designator = text(item, "CharacteristicDesignator/Designator") or text(
            item, "KeyCharacteristic/Designator"
        )
        name = text(item, "Name") or designator or label(item)
        own = simultaneous.get(text(item, "CharacteristicNominalId"), [])
        for measurements in list(groups.values()) or [[]]:
            first = measurements[0] if measurements else item
            callout = Callout(unique(name, first, taken), item, tuple(measurements), faults.get(item))
            callout = _in_groups(document, callout, own)
            if len(measurements) > 1:
                repeated.append(callout.name)
            yield callout
    if repeated:
        messages.warn(
            "qif-repeated-results",
            f"{', '.join(repeated)}: the file has several results for the same feature; the first is compared",
        )


def _in_groups(document: Document, callout: Callout, groups: list[Element]) -> Callout:
    """The callout as a member of these SimultaneousRequirementGroups."""
    try:
        upper = [group for group in map(document.understood, groups) if not text(group, "CompositeLevel")]
    except NotEvaluable as reason:
        return replace(callout, fault=str(reason))
    if len(upper) > 1:
        return replace(callout, fault="it belongs to several simultaneous requirements")
    of_lower = [text(group, "Requirement") for group in groups if group not in upper]
    return replace(callout, group=upper[0] if upper else None, has_simultaneous_lower="SIM_REQ" in of_lower)


def _group_faults(document: Document) -> dict[Element | None, str]:
    """By their items, why the members of groups that are not understood cannot be evaluated."""
    faults = {}
    for group in document.root.iterfind("Characteristics/CharacteristicGroups/*"):
        try:
            document.understood(group)
        except NotEvaluable as reason:
            for member in group.iterfind("CharacteristicItemIds/Id"):
                faults[document.lookup(member.text, "CharacteristicItem")] = str(reason)
    return faults
