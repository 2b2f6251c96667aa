"""QIF's characteristics as the file has them: the chain from measurement to item, nominal and definition."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from xml.etree.ElementTree import Element

from probecast.errors import InputError
from probecast.formats.qif.document import Document, Kind, NotEvaluable, label, text
from probecast.messages import Messages
from probecast.tasks.qif.limits import limits_of
from probecast.tasks.qif.stated import unique
from probecast.tasks.spec import MAX_CHARACTERISTICS
from probecast.tolerancing.characteristic import Limits


@dataclass(frozen=True)
class Callout:
    """One characteristic of the drawing, with its result on one feature or pair of features."""

    name: str
    item: Element
    measurements: tuple[Element, ...]  # none if the part has no result for it
    fault: str | None = None  # why it cannot be evaluated, where its own elements do not show that
    group: Element | None = None  # the SimultaneousRequirementGroup of its upper segment
    has_simultaneous_lower: bool = False
    unreported: tuple[Element, ...] = ()  # its features, where the item has results only for others

    @property
    def measurement(self) -> Element | None:
        """The result that is compared with ours."""
        return self.measurements[0] if self.measurements else None

    @property
    def kind(self) -> str:
        return self.item.tag.removesuffix("CharacteristicItem")

    @property
    def features_per_result(self) -> int:
        return 2 if self.kind in ("Width", "DistanceBetween", "DistanceFrom", "AngleBetween") else 1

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
        return list(self.unreported) or self.drawn_features(document)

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
        return limits_of(document, self.definition(document), self.nominal(document), self.unit_kind)


def designator_of(item: Element) -> str:
    """A characteristic item's number on the drawing."""
    return text(item, "CharacteristicDesignator/Designator") or text(item, "KeyCharacteristic/Designator")


def lower_segment(owner: Element | None) -> Element | None:
    """The second segment of a composite position or profile, in its definition or its measurement."""
    starts = ("SecondCompositeSegmentPosition", "SecondCompositeSegmentProfile")
    return None if owner is None else next((child for child in owner if child.tag.startswith(starts)), None)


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
        name = text(item, "Name") or designator_of(item) or label(item)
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
            f"{', '.join(repeated)}: the file has several results for the same feature; the first is compared, "
            "or without points the worst is judged",
        )


def by_nominal(document: Document, callouts: Iterable[Callout]) -> dict[Element | None, list[Callout]]:
    found: dict[Element | None, list[Callout]] = {}
    for callout in callouts:
        nominal = document.lookup(callout.item.findtext("CharacteristicNominalId"), "CharacteristicNominal")
        found.setdefault(nominal, []).append(callout)
    return found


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
