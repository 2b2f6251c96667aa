"""A QIF part that has results and no points, converted on stand-ins for its features.

Each characteristic is read as if it had points. What is kept of it is what the file gives a value for.
"""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element

from probecast.errors import InputError
from probecast.formats.qif.document import Document, NotEvaluable, flag
from probecast.messages import Messages
from probecast.schema import ReadContext
from probecast.tasks.features.registry import find_feature
from probecast.tasks.qif.callouts import Callout, lower_segment, read_callouts
from probecast.tasks.qif.conversion import main_entry
from probecast.tasks.qif.drawing import Drawing
from probecast.tasks.qif.entries import Entry
from probecast.tasks.qif.features import PartFeatures
from probecast.tasks.qif.file_values import (
    NO_VALUE,
    file_result,
    has_datum_shift,
    reported_value,
    rounding_step,
    worst_first,
)
from probecast.tasks.qif.forms import FORMS, PER_UNIT
from probecast.tasks.qif.frames import Datums, Frames
from probecast.tasks.qif.outlines import known_of
from probecast.tasks.qif.positions import position_entry
from probecast.tasks.qif.requirement import Requirement, read_requirement
from probecast.tasks.qif.standard import has_envelope_principle, named_standard
from probecast.tasks.qif.stated import StatedFeature
from probecast.tasks.qif.unreported import with_unreported
from probecast.tasks.qif.writer import Placed, Places
from probecast.tasks.reported.stand_ins import StandIns
from probecast.tasks.reported.task import BY_BONUS, NEAR_LIMIT, FileResult, ReportedPart, Supplied
from probecast.tolerancing.feature import Feature


class _Features(PartFeatures):
    """The file's features, each of which has a stand-in in place of its points."""

    stand_ins: StandIns

    def filtered(self, name: str, low_pass: dict[str, float]) -> str:
        self.messages.note("filter-left-out", "U is that of its unfiltered points", feature=name)
        return name

    def _own_points(self, stated: Sequence[StatedFeature]) -> None:
        self._faults |= {each.name: f"feature {each.name!r}: {each.fault}" for each in stated if each.fault}

    def _table(self, feature: StatedFeature, depth: int) -> dict[str, Any]:
        method = feature.construction
        is_from_points = (
            method is not None and method.find("*[FeatureId]") is None and method.tag == "BestFit"
        )
        if (method is not None or feature.is_constructed) and not is_from_points:
            return super()._table(feature, depth)
        return self.stand_ins.lay(feature.name).table


class _Frames(Frames):
    """Datums that are held fixed, since the file does not say how far they have shifted."""

    def of(self, owner: Element, *, only_orients: bool = False) -> Datums:
        try:
            return super().of(owner, only_orients=only_orients)
        except NotEvaluable as reason:
            if not self._supplied:
                raise NotEvaluable(f"{reason}; name features that stand for its datums in `datums`") from None
            return Datums(self)

    def state_boundaries(self, datums: Datums, *, only_orients: bool) -> str | None:
        return "its datums may shift" if datums.shifts else None


def read_without_points(
    document: Document, part: Element, messages: Messages, datums: Sequence[str], supplied: Supplied
) -> tuple[ReportedPart, Places]:
    features = _Features(document, part, messages)
    read = [worst_first(document, callout) for callout in read_callouts(document, part, messages)]
    callouts = with_unreported(features, read)
    document.check_lists(part)
    drawing = Drawing(
        features,
        callouts,
        supplied.conditions.standard or named_standard(document, messages) or "iso",
        by_standard=False,
        has_envelope_principle=has_envelope_principle(document),
    )
    in_file = {
        name: known_of(
            document, each, (c for c in drawing.callouts_on(each) if len(drawing.features_of(c)) == 1)
        )
        for name, each in features.by_name.items()
    }
    reported = ReportedPart(in_file, supplied, messages)
    features.stand_ins = reported.stand_ins
    step, results = rounding_step(callouts), {}
    ranks = Counter[Element]()
    for callout in callouts:
        with suppress(NotEvaluable):  # it is skipped in its turn
            results[callout.name] = result = file_result(document, callout, step, ranks[callout.item])
            reported.expect(result)
            _note_counterpart(drawing, callout, result, reported)
        ranks[callout.item] += 1
    frames, placed = _Frames(drawing, datums), {}
    for callout in callouts:
        try:
            placed[callout.name] = _converted(frames, callout, step, reported)
        except NotEvaluable as reason:
            try:
                if callout.name not in results:
                    raise
                reported.add_from_geometry(results[callout.name], str(reason))
                placed[callout.name] = _on_geometry(document, callout, reported)
            except InputError as error:
                reported.skipped[callout.name] = str(error)
    for name, table in features.tables.items():
        if "construction" in table:
            construction = find_feature(table, ReadContext(), None, name)
            assert not isinstance(construction, Feature)
            reported.constructions[name] = construction
    if datums and frames.takers.isdisjoint(placed):
        messages.warn(
            "qif-datums-unused", "the given datums are not used: no evaluated characteristic lacks its own"
        )
    skipped = [callout for callout in callouts if callout.name not in placed]
    return reported, Places(document, part, list(placed.values()), skipped)


def _note_counterpart(drawing: Drawing, callout: Callout, result: FileResult, reported: ReportedPart) -> None:
    """A characteristic that the geometry has too shows which of its features is the file's."""
    geometry, own = reported.stand_ins.geometry, drawing.features_of(callout)
    if geometry is None or len(own) != 1 or geometry.feature(own[0].name) is not None:
        return
    with suppress(InputError):
        match = reported.counterpart(result)
        drawn = (
            None if match is None or len(match.own_features) > 1 else geometry.feature(match.own_features[0])
        )
        if match is not None and drawn is not None and drawn.shape == own[0].shape:
            reported.stand_ins.counterparts.setdefault(own[0].name, match.own_features[0])


def _on_geometry(document: Document, callout: Callout, reported: ReportedPart) -> Placed:
    """Where a result belongs that rests on the geometry's characteristic, with the parts that it leaves out."""
    name, definition = callout.name, callout.definition(document)
    left_out = {}
    if lower_segment(definition) is not None:
        left_out["lower segment"] = NO_VALUE
    if flag(definition, "EnvelopeRequirement"):
        left_out["envelope"] = NO_VALUE
    elif callout.kind in ("Diameter", "SphericalDiameter", "Width") and reported.hides_local_sizes(name):
        left_out["two-point"] = NEAR_LIMIT
    return _placed(callout, {name: callout.measurements[0].findall("Value")[0]}, left_out, reported)


def _placed(
    callout: Callout, values: dict[str, Element], left_out: dict[str, str], reported: ReportedPart
) -> Placed:
    skipped = {f"{callout.name} ({word})": reason for word, reason in left_out.items()}
    reported.skipped |= skipped
    owners = (
        each for measurement in callout.measurements for each in (measurement, lower_segment(measurement))
    )
    return Placed(callout, {owner: (*values, *skipped) for owner in owners if owner is not None}, values)


def _converted(frames: Frames, callout: Callout, step: float, reported: ReportedPart) -> Placed:
    """Add the results that the file gives a value for. Raises NotEvaluable if there can be none."""
    requirement = read_requirement(frames.drawing, callout)
    entry = main_entry(requirement, frames, {})
    name, measurement = callout.name, callout.measurement
    if measurement is None:
        raise NotEvaluable(NO_VALUE)
    # Whatever withholds a zone's decision is a bonus or a datum shift that is not known.
    has_more_room = requirement.tolerance is not None and bool(requirement.left_out.pop("decision", ()))
    has_more_room |= entry.moves or has_datum_shift(requirement.document, requirement.definition)
    entry = _alone(requirement, entry, frames)
    bonus = _bonus(requirement, entry, reported.stand_ins)
    if "material" in entry.table and bonus is None:
        entry.table = {key: value for key, value in entry.table.items() if key not in ("material", "size")}
        has_more_room = True
    if "decision" in requirement.left_out:
        entry.table["limits"] = None
    results = entry.read().expanded(name)
    tags = {name: "Value", f"{name}.min": "MinValue", f"{name}.max": "MaxValue"}
    if PER_UNIT in requirement.added:  # the file's Value is then that of the unit
        tags[name] = f"Max{callout.kind}"
    wanted = [key for key in tags if key in results]
    values = {key: value for key in wanted if (value := measurement.find(tags[key])) is not None}
    if len(values) < len(wanted):
        raise NotEvaluable(NO_VALUE)
    for key, value in values.items():
        in_file = reported_value(requirement.document, callout, value, step)
        reported.add(
            key, results[key], replace(in_file, bonus=bonus, may_conform=BY_BONUS if has_more_room else None)
        )
    left_out = {word: "; ".join(reasons) for word, reasons in requirement.left_out.items()}
    for word in requirement.added:
        if word == PER_UNIT or flag(requirement.definition, "EnvelopeRequirement"):
            left_out[word] = "it needs the points"
        elif reported.hides_local_sizes(name):
            left_out[word] = NEAR_LIMIT
    return _placed(callout, values, left_out, reported)


def _alone(requirement: Requirement, entry: Entry, frames: Frames) -> Entry:
    """The entry as the file's one value means it: apart from other features, and in the pose that it was given."""
    table = entry.table
    if lower_segment(requirement.definition) is not None:
        requirement.left_out["lower segment"] = ("it needs the points",)
    elif requirement.pattern is not None and requirement.joins_features:
        requirement.leave_out("pattern", "the file gives no value for the whole, and no points")
    if table["type"] == "position" and entry.moves and len(requirement.own) == 1:
        # Left free, a lone stand-in would take up its own errors.
        requirement.has_own_datums = False
        entry = position_entry(requirement, requirement.own, Datums(frames))
        requirement.left_out.pop("decision", None)
    elif requirement.kind == "PointProfile" and requirement.reported is not None:
        # On a surface, the file's value is the signed deviation of its worst point.
        width = table.pop("tolerance", None)
        table.setdefault("limits", None if width is None else (-width / 2, width / 2))
        table["statistic"] = "min" if requirement.reported < 0 else "max"
    entry.table.pop("lower", None)
    if entry.table["type"] in ("position", "profile"):
        entry.table["simultaneous"] = False
    return entry


def _bonus(requirement: Requirement, entry: Entry, stand_ins: StandIns) -> float | None:
    """The bonus from the file's own size, which is added to the entry's tolerance; None if that is not known."""
    table, own = entry.table, requirement.own[0]
    if "material" not in table or len(requirement.own) > 1 or requirement.kind in FORMS:
        return None
    sizes = [own.reported.diameter] + [
        requirement.document.quantity(callout.measurement, "Value")
        for callout in requirement.drawing.callouts_on(own)
        if callout.kind in ("Diameter", "SphericalDiameter")
    ]
    size, stand_in = next(filter(None, sizes), None), stand_ins.laid.get(own.name)
    if size is None or stand_in is None or requirement.tolerance is None:
        return None
    facts = stand_in.sampling.facts
    if "side" in stand_in.sampling.assumed or facts["diameter"].value != size:
        return None
    low, high = table["size"]
    grows = (stand_in.feature.side == "inner") == (table["material"] == "maximum")
    bonus: float = min(size - low if grows else high - size, high - low)
    if (cap := requirement.document.quantity(requirement.definition, "MaximumToleranceValue")) is not None:
        bonus = min(bonus, cap - requirement.tolerance)
    table.setdefault("criterion", "least-squares")
    table |= {"tolerance": None, "limits": (None, round(requirement.tolerance + bonus, 9))}
    return bonus
