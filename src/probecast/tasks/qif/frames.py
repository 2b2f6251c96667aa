"""A QIF datum reference frame as a task's datums, with their associations and material modifiers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from xml.etree.ElementTree import Element

import numpy as np

from probecast.errors import InputError, argument, located, unknown
from probecast.formats.qif.document import NotEvaluable, text
from probecast.geometry.vectors import norm, reject
from probecast.schema import Rules, Vector
from probecast.tasks.qif.algorithms import ROUND, algorithm_of, association_of
from probecast.tasks.qif.alignment import Alignment, align, measured_frame, named_as_in_file
from probecast.tasks.qif.datums import common_datum, defined_datum, pattern_axes
from probecast.tasks.qif.drawing import Drawing, no_limits_of_size
from probecast.tasks.qif.entries import Entry, Table
from probecast.tolerancing.association import Association
from probecast.tolerancing.datums.system import written
from probecast.tolerancing.material import Material

MATERIALS: dict[str, Material] = {"MAXIMUM": "maximum", "LEAST": "least"}
_RANKS = ("PRIMARY", "SECONDARY", "TERTIARY")
# The tolerances of a datum feature that its boundary allows for.
_OF_AXIS = ("Straightness", "Perpendicularity", "Parallelism", "Angularity", "Position", "Coaxiality")
_ON_AXIS = 1e-3  # mm: a datum that is drawn nearer to the earlier ones has no distance from them


@dataclass(frozen=True)
class Datum:
    name: str
    association: Association | None = None  # None if the file names none
    modifier: Material | None = None
    references: tuple[Element, ...] = ()  # its SimpleDatum, or those of a common datum


@dataclass(frozen=True)
class Datums:
    """The datums of one characteristic, in order of precedence."""

    frames: "Frames"
    each: tuple[Datum, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(datum.name for datum in self.each)

    @property
    def written(self) -> tuple[str, ...]:
        """The names with their modifiers, as in "B(M)"."""
        return tuple(written(datum.name, datum.modifier) for datum in self.each)

    @property
    def shifts(self) -> bool:
        return any(datum.modifier for datum in self.each)

    @cached_property
    def alignment(self) -> Alignment:
        return self.frames.alignment(self.names)

    def held_fixed(self) -> "Datums":
        return replace(self, each=tuple(replace(datum, modifier=None) for datum in self.each))

    def entry(self, table: Table) -> Entry:
        """The entry of a characteristic that has these keys and these datums."""
        drawing = self.frames.drawing
        keys: Table = {"datums": self.written} if self.each else {}
        if any(datum.association for datum in self.each):
            keys["association"] = tuple(datum.association or self._default(datum) for datum in self.each)
        standard = drawing.standard if drawing.by_standard else None
        rules = Rules(standard, drawing.by_standard, self.frames.axes(self.names))
        return Entry(table | keys, rules, datums=self.names, moves=self.shifts)

    def _default(self, datum: Datum) -> Association:
        drawing = self.frames.drawing
        can_touch = drawing.features.shape(datum.name) != "cone"
        return "outer-tangent" if drawing.by_standard and can_touch else "least-squares"


class Frames:
    """Reads a part's datum frames. The user may supply one, for the characteristics that have none."""

    def __init__(self, drawing: Drawing, supplied: Sequence[str]) -> None:
        self.drawing, self._features, self._document = drawing, drawing.features, drawing.features.document
        self._supplied = self._supplied_names(supplied)
        self._alignments: dict[tuple[str, ...], Alignment] = {}
        self._axes: dict[tuple[str, ...], tuple[Vector, ...] | None] = {}
        self.takers: set[str] = set()  # the characteristics that took the supplied datums

    def of(self, owner: Element, *, only_orients: bool = False) -> Datums:
        """The datums of a definition; none if its frame is missing or empty."""
        frame = self._document.follow(owner, "DatumReferenceFrameId", "DatumReferenceFrame")
        entries = [] if frame is None else frame.findall("Datums/Datum")
        ranked = {text(entry, "Precedence/*"): entry for entry in entries}
        if set(ranked) != set(_RANKS[: len(entries)]) or len(ranked) < len(entries):
            raise NotEvaluable("its datums are not one primary, then at most a secondary and a tertiary")
        found: list[Datum] = []
        for rank in _RANKS[: len(entries)]:
            found.append(self._datum(ranked[rank], [datum.name for datum in found], only_orients))
        return Datums(self, tuple(found))

    def supplied(self, taker: str) -> Datums:
        """The user's datums, for the characteristic of this name."""
        self.takers.add(taker)
        # Beside the file's own criteria, they stand for its alignment, on which the standard has no rule.
        is_alignment = self.drawing.by_standard and self.drawing.keeps_algorithms
        default: Association | None = "least-squares" if is_alignment else None
        return Datums(
            self,
            tuple(Datum(name, self._association(name, None, False) or default) for name in self._supplied),
        )

    def axes(self, names: tuple[str, ...]) -> tuple[Vector, ...] | None:
        """The x, y and z of these datums' frame, named after the file's wherever a pattern does not set them."""
        if names and names not in self._axes:
            self._axes[names] = pattern_axes(self._features, names) or named_as_in_file(self._features, names)
        return self._axes.get(names)

    def alignment(self, names: tuple[str, ...]) -> Alignment:
        if names not in self._alignments:
            self._alignments[names] = align(self._features, names, self.axes(names))
        return self._alignments[names]

    def has_axis(self, names: tuple[str, ...]) -> bool:
        """Whether these datums give an axis. Unlike an alignment, this needs no nominals."""
        return measured_frame(self._features, names, self.axes(names)).definition.has_axis

    def state_boundaries(self, datums: Datums, *, only_orients: bool) -> str | None:
        """Give the features of the modified datums their boundaries. Returns why that cannot be done, if so."""
        stated: dict[str, Table] = {}
        for rank, datum in enumerate(datums.each):
            if datum.modifier is None:
                continue
            table = self._features.tables[datum.name]
            is_several = table.get("construction") in ("pattern", "common")
            for name in table["features"] if is_several else [datum.name]:
                boundary = self._boundary(name, datum, datums.names[:rank])
                if not boundary:
                    return f"its datum's shift is not known: {no_limits_of_size(name)}"
                if reason := self._features.unknown_side(name):
                    return f"its datum's shift is not known: {reason}"
                needs_distance = rank and not (is_several or only_orients)
                stated[name] = boundary | (self._distance(name, datums) if needs_distance else {})
        for name, keys in stated.items():
            if not self._features.state(name, keys):
                return f"datum {name!r} has another boundary in an earlier frame, and only one is supported"
        return None

    def _boundary(self, name: str, datum: Datum, earlier: tuple[str, ...]) -> Table:
        """The key `boundary` or `size` of a datum feature; none if the file gives neither."""
        reference = datum.references[0] if len(datum.references) == 1 else None
        sizes = (
            self._document.quantity(reference, f"DatumFeatureSimulatorModifier/{kind}Size")
            for kind in ("Linear", "Diametrical")
        )
        if (given := next(filter(None, sizes), None)) is not None:
            return {"boundary": given}
        limits = self.drawing.size_limits(name, reference)
        if limits is None:
            return {}
        if (side := self._features.side(name)) is None:
            return {"size": limits}
        grows = (side == "inner") == (datum.modifier == "maximum")
        allowed = self._own_tolerance(name, datum, earlier)
        return {"boundary": limits[0] - allowed if grows else limits[1] + allowed}

    def _own_tolerance(self, name: str, datum: Datum, earlier: tuple[str, ...]) -> float:
        """The least tolerance that a datum feature's axis has to the datums before it, or zero if it has none."""
        found = []
        for callout in self.drawing.callouts_on(self._features.by_name[name]):
            if callout.kind not in _OF_AXIS:
                continue
            definition = callout.definition(self._document)
            is_round = definition.find("ZoneShape/DiametricalZone") is not None
            material = MATERIALS.get(text(definition, "MaterialCondition"), datum.modifier)
            # A position without datums is one in the file's coordinates, and not a form.
            has_same_datums = self.of(definition, only_orients=True).names == earlier and (
                bool(earlier) or callout.kind == "Straightness"
            )
            if is_round and material == datum.modifier and has_same_datums:
                found.append(self._document.quantity(definition, "ToleranceValue") or 0.0)
        return min(found, default=0.0)

    def _distance(self, name: str, datums: Datums) -> Table:
        """The key `distance` of a round datum feature that is drawn off the origin of its frame."""
        feature = self._features.by_name.get(name)
        if feature is None or feature.shape not in ROUND or feature.nominal.location is None:
            return {}
        alignment = datums.alignment
        offset = np.where(alignment.definition.located, alignment.coordinates(feature.nominal.location), 0.0)
        if feature.axis is not None:
            offset = reject(offset, alignment.components(feature.axis))
        return {"distance": round(float(norm(offset)), 6)} if norm(offset) > _ON_AXIS else {}

    def _datum(self, entry: Element, earlier: list[str], only_orients: bool) -> Datum:
        """One Datum of a frame, after the `earlier` ones."""
        features, document = self._features, self._document
        if members := [
            self._datum(own, earlier, only_orients) for own in entry.iterfind("CompoundDatum/Datum")
        ]:
            if len({member.modifier for member in members}) > 1:
                raise NotEvaluable("the members of its common datum have different material modifiers")
            return Datum(
                common_datum(features, [member.name for member in members], earlier),
                _agreed([member.association for member in members]),
                members[0].modifier,
                tuple(reference for member in members for reference in member.references),
            )
        if (reference := entry.find("MeasuredDatumFeature")) is not None:
            name = features.use(
                features.of(document.required(reference, "FeatureNominalId", "FeatureNominal"))
            )
        elif (reference := entry.find("SimpleDatum")) is not None:
            name = defined_datum(
                features, document.required(reference, "DatumDefinitionId", "DatumDefinition"), earlier
            )
        else:
            raise NotEvaluable("one of its datums is empty")
        modifier = MATERIALS.get(text(reference, "MaterialModifier"))
        if reference.find("DatumFeatureSimulatorModifier") is not None:  # a simulator of a fixed size
            modifier = modifier or "maximum"
        if modifier and written(name, modifier) in features.by_name:
            raise NotEvaluable(f"its datum {written(name, modifier)} has the name of another feature")
        return Datum(name, self._association(name, reference, only_orients), modifier, (reference,))

    def _association(self, name: str, reference: Element | None, only_orients: bool) -> Association | None:
        features = self._features
        if not self.drawing.keeps_algorithms and algorithm_of(reference) is None:
            return None
        return _agreed(
            [
                association_of(member, features.side(member.name), reference, only_orients=only_orients)
                for member in features.members(name)
            ]
        )

    def _supplied_names(self, names: Sequence[str]) -> tuple[str, ...]:
        """The features of the user's datums, each of which is given by a feature's name or a datum's label."""
        features, document = self._features, self._document
        labels = {text(entry, "DatumLabel"): entry for entry in document.root.iterfind("DatumDefinitions/*")}
        found: list[str] = []
        with located(argument("datums")):
            for name in names:
                if name in features.by_name:
                    found.append(features.use(features.by_name[name]))
                elif name in labels:
                    found.append(defined_datum(features, document.understood(labels[name]), found))
                else:
                    raise unknown("feature", name, {*features.by_name, *labels})
            if len(found) > len(_RANKS) or len(set(found)) < len(found):
                raise InputError("give at most three features, each of them once")
        return tuple(found)


def _agreed(associations: list[Association | None]) -> Association | None:
    """The one association of the features that make up a datum."""
    named = {association for association in associations if association}
    if len(named) > 1:
        raise NotEvaluable("the features of one of its datums have different algorithms")
    return named.pop() if named else None
