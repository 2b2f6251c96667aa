"""The features and callouts of one QIF part, and how they refer to each other."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from xml.etree.ElementTree import Element

from probecast.formats.qif.document import NotEvaluable, flag
from probecast.schema import Standard
from probecast.tasks.qif.callouts import Callout, by_nominal
from probecast.tasks.qif.features import PartFeatures
from probecast.tasks.qif.limits import UnclearLimits, limits_of
from probecast.tasks.qif.stated import StatedFeature

_OF_SIZE = ("DiameterCharacteristic", "SphericalDiameterCharacteristic", "WidthCharacteristic")


@dataclass(frozen=True)
class Drawing:
    features: PartFeatures
    callouts: Sequence[Callout]
    standard: Standard
    by_standard: bool  # whether its rules give the main values, in place of least squares
    keeps_algorithms: bool = True  # whether those that the file names go before these rules
    has_envelope_principle: bool = False  # whether every size has an envelope, also under ISO's rules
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

    def lone_features(self, definition: Element) -> list[StatedFeature]:
        """The features that have this definition, each under a nominal of its own. A default one has none."""
        return list(self._lone_by_definition.get(definition, {}).values())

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
        try:
            found = {size.limits(document) for size in sizes if named in (None, size.definition(document))}
        except UnclearLimits:
            return None
        is_explicit = flag(named, "Tolerance/DefinedAsLimit")  # so that it needs no nominal, and no item
        if not found and named is not None and is_explicit and named.tag.startswith(_OF_SIZE):
            found = {limits_of(document, named, None, "Linear")}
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
        return by_nominal(self.features.document, self.callouts)

    @cached_property
    def _lone_by_definition(self) -> dict[Element, dict[str, StatedFeature]]:
        document = self.features.document
        defaults = set(document.root.iterfind("Characteristics/DefaultCharacteristicDefinitions/*"))
        found: dict[Element, dict[str, StatedFeature]] = {}
        for callout in self.callouts:
            try:
                definition, own = callout.definition(document), self.all_features(callout)
            except NotEvaluable:  # it is skipped in its turn
                continue
            if len(own) <= callout.features_per_result and definition not in defaults:
                found.setdefault(definition, {}).update({feature.name: feature for feature in own})
        return found


def no_limits_of_size(name: str) -> str:
    """The reason, where `Drawing.size_limits` finds none."""
    return f"the file gives feature {name!r} no clear limits of size, or several pairs of them"
