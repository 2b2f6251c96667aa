"""All that one QIF characteristic asks, while it is turned into a task's tables."""

from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from probecast.formats.qif.document import Document, NotEvaluable, flag
from probecast.formats.qif.understood import obstacles
from probecast.geometry.element import Criterion
from probecast.tasks.qif.algorithms import algorithm_of, criterion_of, low_pass
from probecast.tasks.qif.callouts import Callout
from probecast.tasks.qif.drawing import Drawing
from probecast.tasks.qif.entries import Entry
from probecast.tasks.qif.features import PartFeatures
from probecast.tasks.qif.limits import UnclearLimits
from probecast.tasks.qif.stated import StatedFeature
from probecast.tolerancing.characteristic import Limits

_AS_ONE = ("CommonZone", "CommonTolerance", "UnitedOrContinuousFeature")


@dataclass
class Requirement:
    """A callout that is understood. Its parts beside the main one are named as in "NAME (envelope)"."""

    drawing: Drawing
    callout: Callout
    definition: Element
    nominal: Element
    own: list[StatedFeature]  # the features that it is about
    # What it shares with the others of its symbol on the drawing: its nominal or its definition.
    symbol: Element
    added: dict[str, Entry] = field(default_factory=dict)  # by the word in brackets
    # By the same words: why a part is not evaluated.
    left_out: dict[str, tuple[str, ...]] = field(default_factory=dict)
    pattern: Entry | None = None  # the whole, where the file reports a pattern member by member
    has_own_datums: bool = False
    is_compared: bool = True  # whether the file's value has the meaning of ours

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
        """Its limits. Where they are in doubt it has none, and its decision is left out."""
        try:
            return self.callout.limits(self.document)
        except UnclearLimits as reason:
            self.leave_out("decision", str(reason))
            return None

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
        self.left_out[part] = tuple(dict.fromkeys((*self.left_out.get(part, ()), reason)))


def read_requirement(drawing: Drawing, callout: Callout) -> Requirement:
    """Raises NotEvaluable unless the callout, and all that it refers to so far, is understood."""
    document = drawing.features.document
    definition = callout.definition(document)
    own = drawing.features_of(callout)
    if not own:
        raise NotEvaluable("the file does not say which feature it applies to")
    nominal = callout.nominal(document)
    requirement = Requirement(drawing, callout, definition, nominal, own, symbol=nominal)
    for obstacle in obstacles(definition):
        requirement.leave_out("further requirement", obstacle.text)
    if callout.has_simultaneous_lower:
        requirement.leave_out(
            "simultaneous", "its lower segment is evaluated apart from the others of its group"
        )
    return requirement
