"""The features that a QIF characteristic lists, but for which the file has no result."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from xml.etree.ElementTree import Element

from probecast.errors import InputError
from probecast.formats.qif.document import NotEvaluable
from probecast.tasks.qif.callouts import Callout, by_nominal
from probecast.tasks.qif.features import PartFeatures
from probecast.tasks.qif.stated import unique
from probecast.tasks.spec import MAX_CHARACTERISTICS


def with_unreported(features: PartFeatures, callouts: Sequence[Callout]) -> list[Callout]:
    """The callouts, and a further one for each feature that an item or its nominal lists beyond theirs."""
    document = features.document
    found, taken = list(callouts), {callout.name for callout in callouts}
    for sharing in by_nominal(document, callouts).values():
        try:
            for callout in sharing:
                callout.nominal(document)
            reported = features.all_of(each for callout in sharing for each in callout.features(document))
        except NotEvaluable:  # that callout is skipped in its turn
            continue
        covered = {element for feature in reported for element in feature.elements}
        firsts: dict[Element, Callout] = {}
        for callout in sharing:
            firsts.setdefault(callout.item, callout)
        for first in firsts.values():
            further = replace(first, measurements=())
            try:
                missing = tuple(_uncovered(features, first, covered))
            except NotEvaluable as reason:
                found.append(replace(further, name=unique(first.name, first.item, taken), fault=str(reason)))
                continue
            # Which features make a pair is not known, so all that are left stay together.
            for own in [(each,) for each in missing] if first.features_per_result == 1 else [missing]:
                if own:
                    found.append(replace(further, name=unique(first.name, own[0], taken), unreported=own))
        if len(found) > MAX_CHARACTERISTICS:
            raise InputError(f"the part has more than the limit of {MAX_CHARACTERISTICS} characteristics")
    order = {item: rank for rank, item in enumerate(callout.item for callout in callouts)}
    return sorted(found, key=lambda callout: order[callout.item])


def _uncovered(features: PartFeatures, callout: Callout, covered: set[Element | None]) -> Iterator[Element]:
    """The features that the callout's item and nominal list, and that are not `covered` until now."""
    document = features.document
    nominal = callout.nominal(document)
    listed = callout.drawn_features(document) + document.each(nominal, "FeatureNominalIds", "FeatureNominal")
    for element in features.ungrouped(listed):
        if element not in covered:
            covered |= {element, document.lookup(element.findtext("FeatureNominalId"), "FeatureNominal")}
            yield element
