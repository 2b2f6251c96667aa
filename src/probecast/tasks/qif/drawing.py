"""The features and callouts of one QIF part, and how they refer to each other."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from xml.etree.ElementTree import Element

from probecast.formats.qif.document import NotEvaluable
from probecast.schema import Standard
from probecast.tasks.qif.callouts import Callout
from probecast.tasks.qif.features import PartFeatures
from probecast.tasks.qif.stated import StatedFeature


@dataclass(frozen=True)
class Drawing:
    features: PartFeatures
    callouts: Sequence[Callout]
    standard: Standard
    by_standard: bool  # whether its rules give the main values, in place of the file's algorithms
    _all_features: dict[Element, list[StatedFeature]] = field(default_factory=dict)  # by the nominal

    def features_of(self, callout: Callout) -> list[StatedFeature]:
        return self.features.all_of(callout.features(self.features.document))

    def callouts_on(self, feature: StatedFeature) -> list[Callout]:
        return self._by_feature.get(feature.name, [])

    def all_features(self, callout: Callout) -> list[StatedFeature]:
        """The features of the symbol on the drawing, as under "4X", of which the callout may have only one."""
        document = self.features.document
        nominal = callout.nominal(document)
        if nominal not in self._all_features:
            elements = document.each(nominal, "FeatureNominalIds", "FeatureNominal")
            sharing = self._by_nominal[nominal]
            for other in {other.item: other for other in sharing}.values():
                elements += other.drawn_features(document)
            elements += [element for other in sharing for element in other.features(document)]
            self._all_features[nominal] = self.features.all_of(elements)
        return self._all_features[nominal]

    def size_limits(self, name: str, owner: Element | None) -> tuple[float, float] | None:
        """Both limits of a feature's size, of the one that `owner` names; None unless there is just one pair."""
        features, document = self.features, self.features.document
        named = document.follow(owner, "SizeCharacteristicDefinitionId", "CharacteristicDefinition")
        if features.tables[name].get("construction") == "mid-plane":
            faces = [face for own in features.tables[name]["features"] for face in features.members(own)]
            sizes = [
                size
                for size in self.callouts_on(faces[0])
                if size.kind == "Width" and size in self.callouts_on(faces[1])
            ]
        else:
            own = self._by_feature.get(name, [])
            sizes = [size for size in own if size.kind in ("Diameter", "SphericalDiameter")]
        found = {size.limits(document) for size in sizes if named in (None, size.definition(document))}
        pairs = [limits for limits in found if limits is not None]
        low, high = pairs[0] if len(pairs) == 1 else (None, None)
        return None if low is None or high is None else (low, high)

    @cached_property
    def _by_feature(self) -> dict[str, list[Callout]]:
        found: dict[str, list[Callout]] = {}
        for callout in self.callouts:
            try:
                own = self.features_of(callout)
            except NotEvaluable:  # it is skipped in its turn
                continue
            for feature in own:
                found.setdefault(feature.name, []).append(callout)
        return found

    @cached_property
    def _by_nominal(self) -> dict[Element | None, list[Callout]]:
        found: dict[Element | None, list[Callout]] = {}
        for callout in self.callouts:
            reference = callout.item.findtext("CharacteristicNominalId")
            nominal = self.features.document.lookup(reference, "CharacteristicNominal")
            found.setdefault(nominal, []).append(callout)
        return found
