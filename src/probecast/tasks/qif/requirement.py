"""All that one QIF characteristic asks, while it is turned into a task's tables."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any
from xml.etree.ElementTree import Element

from probecast.formats.qif.document import Document, NotEvaluable, flag
from probecast.formats.qif.understood import obstacles
from probecast.geometry.element import Criterion
from probecast.tasks.qif.algorithms import algorithm_of, criterion_of, low_pass
from probecast.tasks.qif.callouts import Callout
from probecast.tasks.qif.features import PartFeatures
from probecast.tasks.qif.stated import StatedFeature
from probecast.tolerancing.characteristic import Limits

Table = dict[str, Any]
_AS_ONE = ("CommonZone", "CommonTolerance", "UnitedOrContinuousFeature")


@dataclass(frozen=True)
class Drawing:
    """The features and callouts of one part, and how they refer to each other."""

    features: PartFeatures
    callouts: Sequence[Callout]

    def callouts_on(self, feature: StatedFeature) -> list[Callout]:
        return [callout for element in feature.elements for callout in self._by_feature.get(element, ())]

    def sharing_nominal(self, callout: Callout) -> list[Callout]:
        """The callouts that one symbol on the drawing stands for, as in "4X"; this one among them."""
        return self._by_nominal[callout.nominal(self.features.document)]

    def size_limits(self, feature: StatedFeature, owner: Element) -> Limits | None:
        """Both limits of the feature's diameter, of the size that `owner` names; None unless there is one pair."""
        document = self.features.document
        named = document.follow(owner, "SizeCharacteristicDefinitionId", "CharacteristicDefinition")
        sizes = [size for size in self.callouts_on(feature) if size.kind in ("Diameter", "SphericalDiameter")]
        found = {size.limits(document) for size in sizes if named in (None, size.definition(document))}
        pairs = [limits for limits in found if limits is not None]
        return pairs[0] if len(pairs) == 1 and None not in pairs[0] else None

    @cached_property
    def _by_feature(self) -> dict[Element | None, list[Callout]]:
        found: dict[Element | None, list[Callout]] = {}
        for callout in self.callouts:
            try:
                elements = callout.features(self.features.document)
            except NotEvaluable:  # it is skipped in its turn
                continue
            for element in elements:
                found.setdefault(element, []).append(callout)
        return found

    @cached_property
    def _by_nominal(self) -> dict[Element | None, list[Callout]]:
        found: dict[Element | None, list[Callout]] = {}
        for callout in self.callouts:
            reference = callout.item.findtext("CharacteristicNominalId")
            nominal = self.features.document.lookup(reference, "CharacteristicNominal")
            found.setdefault(nominal, []).append(callout)
        return found


@dataclass(frozen=True)
class Requirement:
    """A callout that is understood. Its parts beside the main one are named as in "NAME (envelope)"."""

    drawing: Drawing
    callout: Callout
    definition: Element
    nominal: Element
    own: list[StatedFeature]  # the features that it is about
    added: dict[str, Table] = field(default_factory=dict)  # by the word in brackets
    left_out: dict[str, str] = field(default_factory=dict)  # likewise: why a part is not evaluated

    @property
    def features(self) -> PartFeatures:
        return self.drawing.features

    @property
    def document(self) -> Document:
        return self.drawing.features.document

    @property
    def kind(self) -> str:
        return self.callout.kind

    @property
    def name(self) -> str:
        return self.callout.name

    @property
    def limits(self) -> Limits | None:
        return self.callout.limits(self.document)

    @property
    def tolerance(self) -> float | None:
        """The width of the zone."""
        return self.document.quantity(self.definition, "ToleranceValue")

    @property
    def reported(self) -> float | None:
        """The value that the file's own software found, in millimetres or radians."""
        return self.document.quantity(self.callout.measurement, "Value", self.callout.unit_kind)

    @property
    def owners(self) -> tuple[Element | None, ...]:
        """The elements that may name its algorithm, from the most specific."""
        return self.callout.measurement, self.callout.item, self.nominal

    @property
    def algorithm(self) -> str | None:
        return algorithm_of(*self.owners)

    @property
    def joins_features(self) -> bool:
        """Whether the drawing makes its features count as one."""
        return any(flag(self.definition, tag) for tag in _AS_ONE)

    def criterion(self, feature: StatedFeature) -> Criterion | None:
        """The criterion of the feature's fit that the characteristic names, or else the feature."""
        return criterion_of(feature, self.features.side(self.features.use(feature)), *self.owners)

    def toleranced(self, feature: StatedFeature) -> str:
        """The name of the feature as the tolerance sees it: filtered, if that has a filter."""
        name = self.features.use(feature)
        cutoffs = low_pass(self.document, self.definition, feature)
        return self.features.filtered(name, cutoffs) if cutoffs else name

    def leave_out(self, part: str, reason: str) -> None:
        """Say that a part of the requirement is not evaluated. Conformity is then not shown."""
        self.left_out[part] = f"{self.left_out[part]}; {reason}" if part in self.left_out else reason

    def all_features(self) -> list[StatedFeature]:
        """Its own features, and the others of the same symbol on the drawing."""
        elements = self.document.each(self.nominal, "FeatureNominalIds", "FeatureNominal")
        for callout in self.drawing.sharing_nominal(self.callout):
            elements += callout.features(self.document) + callout.drawn_features(self.document)
        found = [*self.own, *(self.features.of(element) for element in dict.fromkeys(elements))]
        return list({feature.name: feature for feature in found}.values())


def read_requirement(drawing: Drawing, callout: Callout) -> Requirement:
    """Raises NotEvaluable unless the callout, and all that it refers to so far, is understood."""
    features, document = drawing.features, drawing.features.document
    definition = callout.definition(document)
    own = [features.of(element) for element in callout.features(document)]
    if not own:
        raise NotEvaluable("the file does not say which feature it applies to")
    requirement = Requirement(drawing, callout, definition, callout.nominal(document), own)
    for obstacle in obstacles(definition):
        requirement.leave_out("further requirement", obstacle.text)
    return requirement
