"""A QIF datum reference frame as a list of the task's features."""

from collections.abc import Sequence
from typing import Any
from xml.etree.ElementTree import Element

from probecast.errors import InputError, argument, located, unknown
from probecast.formats.qif.document import NotEvaluable, text
from probecast.tasks.qif.callouts import Callout
from probecast.tasks.qif.features import PartFeatures
from probecast.tasks.qif.stated import LONGEST_NAME, StatedFeature

_RANKS = ("PRIMARY", "SECONDARY", "TERTIARY")
_TANGENT = ("ONESIDED", "MAXINSCRIBED", "MINCIRCUMSCRIBED")
_UNDERSTOOD = (
    "DatumDefinitionId", "FeatureNominalId", "MaterialModifier", "SizeCharacteristicDefinitionId",
    "ReferencedComponent", "SubstituteFeatureAlgorithm", "Attributes",
)  # fmt: skip
_PARALLEL = 0.999  # the least cosine between the normals of planes that are drawn parallel


def supplied_datums(features: PartFeatures, names: Sequence[str]) -> tuple[str, ...]:
    """The features of the user's datums, each of which is given by a feature's name or a datum's label."""
    labels = {text(e, "DatumLabel"): e for e in features.document.root.iterfind("DatumDefinitions/*")}
    found = []
    with located(argument("datums")):
        for name in names:
            if name in features.by_name:
                found.append(features.use(features.by_name[name]))
            elif name in labels:
                found.append(defined_datum(features, labels[name]))
            else:
                raise unknown("feature", name, {*features.by_name, *labels})
        if len(found) > len(_RANKS) or len(set(found)) < len(found):
            raise InputError("give at most three features, each of them once")
    return tuple(found)


def own_datums(features: PartFeatures, callout: Callout) -> dict[str, Any]:
    """The keys `datums` and `association`; none if the characteristic's frame is missing or empty."""
    document = features.document
    frame = document.follow(callout.definition(document), "DatumReferenceFrameId", "DatumReferenceFrame")
    entries = [] if frame is None else frame.findall("Datums/Datum")
    ranked = {text(entry, "Precedence/*"): entry for entry in entries}
    if frame is None or not entries:
        return {}
    if set(ranked) != set(_RANKS[: len(entries)]) or len(ranked) < len(entries):
        raise NotEvaluable("its datums are not one primary, then at most a secondary and a tertiary")
    keys: dict[str, Any] = {
        "datums": tuple(_datum(features, callout, ranked[rank]) for rank in _RANKS[: len(entries)])
    }
    tangent = [text(algorithm, ".") in _TANGENT for algorithm in frame.iter("SubstituteFeatureAlgorithmEnum")]
    if any(tangent):
        keys["association"] = "outer-tangent"
        if tangent.count(True) < len(entries):
            features.messages.warn(
                "qif-datums-tangent",
                "one of its datums is an outer tangent, so all are taken so",
                characteristic=callout.name,
            )
    return keys


def _datum(features: PartFeatures, callout: Callout, entry: Element) -> str:
    """The name of the feature for one Datum of a frame."""
    if members := entry.findall("CompoundDatum/Datum"):
        return features.combined("common", [_datum(features, callout, member) for member in members])
    datum = next((child for child in entry if child.tag in ("SimpleDatum", "MeasuredDatumFeature")), None)
    if datum is None or text(datum, "ReferencedComponent") == "NOMINAL":
        raise NotEvaluable("one of its datums is a nominal feature, not a measured one")
    for child in datum:
        if child.tag not in _UNDERSTOOD and text(child, ".") not in ("false", "0"):
            raise NotEvaluable(f"its datum modifier {child.tag!r:.60} is not supported")
    if text(datum, "MaterialModifier") not in ("", "NONE", "REGARDLESS"):
        features.messages.warn(
            "qif-datum-shift-ignored",
            "its datums are held fixed, though a material modifier lets them shift, "
            "so the value may be too large and a rejection wrong",
            characteristic=callout.name,
        )
    document = features.document
    if datum.tag == "MeasuredDatumFeature":
        return features.use(features.of(document.required(datum, "FeatureNominalId", "FeatureNominal")))
    return defined_datum(features, document.required(datum, "DatumDefinitionId", "DatumDefinition"))


def defined_datum(features: PartFeatures, definition: Element) -> str:
    """The name of the feature that a DatumDefinition stands for."""
    name = text(definition, "DatumLabel")[:LONGEST_NAME]
    own = [features.of(e) for e in features.document.each(definition, "FeatureNominalIds", "FeatureNominal")]
    if not own:
        spellings = {f"{prefix}{name}".lower() for prefix in ("", "datum", "datum_", "datum ", "dat_")}
        own = [feature for key, feature in features.by_name.items() if key.lower() in spellings]
        if len(own) != 1:
            raise NotEvaluable(f"the file does not say which feature is datum {name!r}")
        choice = (
            f"datum {name!r} refers to no feature; by its name, it is taken to be feature {own[0].name!r}"
        )
        if own[0].name == name:
            features.messages.note("qif-datum-by-name", choice)
        else:
            features.messages.warn("qif-datum-guessed", choice)
    names = [features.use(feature) for feature in own]
    return names[0] if len(names) == 1 else features.combined(_combination(name, own), names)


def _combination(name: str, members: list[StatedFeature]) -> str:
    """The construction that makes one datum of several features."""
    shapes = {member.shape for member in members}
    normals = [member.nominal.normal for member in members if member.nominal.normal is not None]
    if shapes == {"plane"} and len(normals) == len(members):
        cosines = [normals[0] @ normal for normal in normals[1:]]
        if min(cosines) > _PARALLEL:
            return "common"
        if len(members) == 2 and cosines[0] < -_PARALLEL:
            return "mid-plane"
    if shapes == {"point"}:
        return "targets"
    raise NotEvaluable(f"datum {name!r} is a pattern of features, which is not supported")
