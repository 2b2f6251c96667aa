"""QIF's characteristics as the file has them: the chain from measurement to item, nominal and definition."""

from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from probecast.errors import InputError
from probecast.formats.qif.document import Document, Kind, NotEvaluable, flag, label, text
from probecast.messages import Messages
from probecast.tasks.qif.stated import unique
from probecast.tasks.spec import MAX_CHARACTERISTICS
from probecast.tolerancing.characteristic import Limits


@dataclass(frozen=True)
class Callout:
    """One characteristic of the drawing, with its result on one feature or pair of features."""

    name: str
    item: Element
    measurement: Element | None  # None if the part has no result for it

    @property
    def kind(self) -> str:
        return self.item.tag.removesuffix("CharacteristicItem")

    @property
    def unit_kind(self) -> Kind:
        return "Angular" if self.kind.startswith(("Angle", "AngularCoordinate")) else "Linear"

    def nominal(self, document: Document) -> Element:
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


def read_callouts(document: Document, part: Element, messages: Messages) -> Iterator[Callout]:
    """The part's callouts: one for each characteristic item and each feature that it was measured on."""
    # Each item's measurements, grouped by the ids of their features.
    results: dict[Element, dict[tuple[str, ...], list[Element]]] = {
        item: {} for item in document.root.iterfind("Characteristics/CharacteristicItems/*")
    }
    for measurement in part.iterfind("MeasuredCharacteristics/CharacteristicMeasurements/*"):
        item = document.required(measurement, "CharacteristicItemId", "CharacteristicItem")
        features = tuple(text(entry, ".") for entry in measurement.iterfind("FeatureMeasurementIds/Id"))
        results.setdefault(item, {}).setdefault(features, []).append(measurement)
    if (count := sum(len(groups) or 1 for groups in results.values())) > MAX_CHARACTERISTICS:
        raise InputError(f"the part has {count} characteristics; the limit is {MAX_CHARACTERISTICS}")
    taken: set[str] = set()
    repeated = []
    for item, groups in results.items():
        designator = text(item, "CharacteristicDesignator/Designator") or text(
            item, "KeyCharacteristic/Designator"
        )
        name = text(item, "Name") or designator or label(item)
        if not groups:
            yield Callout(unique(name, item, taken), item, None)
        for first, *others in groups.values():
            callout = Callout(unique(name, first, taken), item, first)
            if others:
                repeated.append(callout.name)
            yield callout
    if repeated:
        messages.warn(
            "qif-repeated-results",
            f"{', '.join(repeated)}: the file has several results for the same feature; the first is compared",
        )
