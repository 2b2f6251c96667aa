"""A QIF datum reference frame as a list of the task's features, each with its association."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element

from probecast.errors import InputError, argument, located, unknown
from probecast.formats.qif.document import NotEvaluable, text
from probecast.tasks.qif.algorithms import association_of
from probecast.tasks.qif.alignment import Alignment, align
from probecast.tasks.qif.features import PartFeatures
from probecast.tasks.qif.stated import LONGEST_NAME, StatedFeature
from probecast.tolerancing.association import Association

_RANKS = ("PRIMARY", "SECONDARY", "TERTIARY")
_PARALLEL = 0.999  # the least cosine between the normals of planes that are drawn parallel


@dataclass(frozen=True)
class Datums:
    """The datums of one characteristic, in order of precedence."""

    frames: "Frames"
    names: tuple[str, ...] = ()
    associations: tuple[Association | None, ...] = ()  # None where the file names none

    @property
    def keys(self) -> dict[str, Any]:
        """The keys of a task's table."""
        keys: dict[str, Any] = {"datums": self.names} if self.names else {}
        if "outer-tangent" in self.associations:
            if set(self.associations) != {"outer-tangent"}:
                raise NotEvaluable("its datums have different associations")
            keys["association"] = "outer-tangent"
        return keys

    @property
    def alignment(self) -> Alignment:
        return self.frames.alignment(self.names)


class Frames:
    """Reads a part's datum frames. The user may supply one, for the characteristics that have none."""

    def __init__(self, features: PartFeatures, supplied: Sequence[str]) -> None:
        self._features = features
        self._supplied = _supplied_names(features, supplied)
        self._alignments: dict[tuple[str, ...], Alignment] = {}
        self.takers: set[str] = set()  # the characteristics that took the supplied datums

    def of(self, owner: Element, *, only_orients: bool = False) -> Datums:
        """The datums of a definition; none if its frame is missing or empty."""
        frame = self._features.document.follow(owner, "DatumReferenceFrameId", "DatumReferenceFrame")
        entries = [] if frame is None else frame.findall("Datums/Datum")
        ranked = {text(entry, "Precedence/*"): entry for entry in entries}
        if set(ranked) != set(_RANKS[: len(entries)]) or len(ranked) < len(entries):
            raise NotEvaluable("its datums are not one primary, then at most a secondary and a tertiary")
        found = [self._datum(ranked[rank], only_orients) for rank in _RANKS[: len(entries)]]
        return Datums(self, tuple(name for name, _ in found), tuple(association for _, association in found))

    def supplied(self, taker: str) -> Datums:
        """The user's datums, for the characteristic of this name."""
        self.takers.add(taker)
        return Datums(
            self, self._supplied, tuple(self._association(name, None, False) for name in self._supplied)
        )

    def alignment(self, names: tuple[str, ...]) -> Alignment:
        if names not in self._alignments:
            self._alignments[names] = align(self._features, names)
        return self._alignments[names]

    def _datum(self, entry: Element, only_orients: bool) -> tuple[str, Association | None]:
        """The name of the feature for one Datum of a frame, and its association."""
        features, document = self._features, self._features.document
        if members := [self._datum(member, only_orients) for member in entry.iterfind("CompoundDatum/Datum")]:
            name = features.combined("common", [name for name, _ in members])
            return name, _agreed([association for _, association in members])
        if (datum := entry.find("MeasuredDatumFeature")) is not None:
            name = features.use(features.of(document.required(datum, "FeatureNominalId", "FeatureNominal")))
        elif (datum := entry.find("SimpleDatum")) is not None:
            name = defined_datum(features, document.required(datum, "DatumDefinitionId", "DatumDefinition"))
        else:
            raise NotEvaluable("one of its datums is empty")
        return name, self._association(name, datum, only_orients)

    def _association(self, name: str, datum: Element | None, only_orients: bool) -> Association | None:
        features = self._features
        return _agreed(
            [
                association_of(member, features.side(member.name), datum, only_orients=only_orients)
                for member in features.members(name)
            ]
        )


def _agreed(associations: list[Association | None]) -> Association | None:
    """The one association of the features that make up a datum."""
    named = {association for association in associations if association}
    if len(named) > 1:
        raise NotEvaluable("the features of one of its datums have different algorithms")
    return named.pop() if named else None


def _supplied_names(features: PartFeatures, names: Sequence[str]) -> tuple[str, ...]:
    """The features of the user's datums, each of which is given by a feature's name or a datum's label."""
    document = features.document
    labels = {text(entry, "DatumLabel"): entry for entry in document.root.iterfind("DatumDefinitions/*")}
    found = []
    with located(argument("datums")):
        for name in names:
            if name in features.by_name:
                found.append(features.use(features.by_name[name]))
            elif name in labels:
                found.append(defined_datum(features, document.understood(labels[name])))
            else:
                raise unknown("feature", name, {*features.by_name, *labels})
        if len(found) > len(_RANKS) or len(set(found)) < len(found):
            raise InputError("give at most three features, each of them once")
    return tuple(found)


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
    if definition.find("DatumTargetIds") is not None and any(feature.shape != "point" for feature in own):
        raise NotEvaluable(f"datum {name!r} has targets, and its features are not the points at them")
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
