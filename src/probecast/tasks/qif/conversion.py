"""Every callout of a QIF part as a task's characteristics, or else the reason why it is skipped."""

from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from probecast.errors import InputError
from probecast.formats.qif.document import NotEvaluable
from probecast.formats.qif.standards import SIZES
from probecast.tasks.patterns import with_partners
from probecast.tasks.qif.callouts import lower_segment
from probecast.tasks.qif.entries import Entry
from probecast.tasks.qif.forms import FORMS, PER_UNIT, form_table
from probecast.tasks.qif.frames import Frames
from probecast.tasks.qif.pairs import PAIRS, pair_table
from probecast.tasks.qif.profiles import PROFILES
from probecast.tasks.qif.related import RELATED, related_entry
from probecast.tasks.qif.requirement import Requirement, read_requirement
from probecast.tasks.qif.sizes import cone_angle_table, size_entry
from probecast.tasks.qif.symbols import joined_features
from probecast.tasks.qif.together import tie_simultaneous
from probecast.tasks.qif.writer import Placed
from probecast.tolerancing.characteristic import Characteristic
from probecast.tolerancing.part import Features

_MOST_REASONS = 10  # in the error of a file of which nothing can be evaluated


@dataclass(frozen=True)
class Converted:
    entries: dict[str, Entry] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    placed: dict[str, Placed] = field(default_factory=dict)  # by the callout's name
    caps: dict[str, float] = field(default_factory=dict)  # by result: the most that a bonus may allow

    def characteristics(self, features: Features) -> dict[str, Characteristic]:
        """All results by name. Each entry has its own rules, which the tables of one task cannot."""
        found: dict[str, Characteristic] = {}
        for name, whole in with_partners(
            {name: entry.read() for name, entry in self.entries.items()}
        ).items():
            for key, each in whole.expanded(name).items():
                found |= each.for_features(key, features)
        return found | {
            name: found[name].model_copy(update={"tolerance": cap}) for name, cap in self.caps.items()
        }

    def require_any(self) -> None:
        if not self.entries:
            first = list(self.skipped.items())[:_MOST_REASONS]
            reasons = "; ".join(f"{name}: {reason}" for name, reason in first)
            raise InputError(f"no characteristic can be evaluated: {reasons or 'the file has none'}")


def convert(frames: Frames) -> Converted:
    callouts, read, faults = frames.drawing.callouts, [], {}
    first_members: dict[Element, Requirement] = {}
    for callout in callouts:
        try:
            requirement = read_requirement(frames.drawing, callout)
            entry = main_entry(requirement, frames, first_members)
            pattern = requirement.pattern if first_members.get(requirement.symbol) is requirement else None
            for each in filter(None, (entry, pattern, *requirement.added.values())):
                _finish(each, requirement)
            read.append((requirement, entry))
        except NotEvaluable as reason:
            faults[callout.name] = str(reason)
    tie_simultaneous(read)
    converted, taken = Converted(), {callout.name for callout in callouts}
    converted.skipped.update(faults)
    patterns: dict[Element, str] = {}
    for requirement, entry in read:
        try:
            _enter(converted, requirement, entry, taken, patterns)
        except NotEvaluable as reason:
            converted.skipped[requirement.name] = str(reason)
    return converted


def main_entry(requirement: Requirement, frames: Frames, first_members: dict[Element, Requirement]) -> Entry:
    kind, own = requirement.kind, requirement.own
    count, most = len(own), requirement.callout.features_per_result
    # A position or a profile sees to it that its features count as one.
    if requirement.joins_features and kind not in ("Position", *PROFILES):
        joined = len(joined_features(requirement))
        if requirement.symbol is requirement.nominal:
            count = joined
        else:
            requirement.leave_out(
                "pattern", f"one result for {joined} features is supported only for a position"
            )
    if kind != "Position" and count > most:
        raise NotEvaluable(f"one result for {count} features is supported only for a position")
    if kind in PAIRS:
        return Entry(pair_table(requirement))
    if kind in SIZES:
        return size_entry(requirement)
    if kind in FORMS:
        return Entry(form_table(requirement, own[0]))
    if kind in RELATED:
        return related_entry(requirement, frames, first_members)
    if kind == "Angle" and own[0].shape == "cone":
        return Entry(cone_angle_table(requirement, own[0]))
    raise NotEvaluable(f"the type {kind!r:.60} on a feature of type {own[0].kind!r:.60} is not supported")


def _finish(entry: Entry, requirement: Requirement) -> None:
    """Take off the limits if there is to be no decision, and check the table."""
    if "decision" in requirement.left_out:
        entry.table |= {key: None for key in ("tolerance", "limits", "lower") if key in entry.table}
    if entry.table["type"] in ("position", "profile"):
        entry.table["simultaneous"] = False  # unless `tie_simultaneous` finds otherwise
    entry.read()


def _enter(
    converted: Converted, requirement: Requirement, main: Entry, taken: set[str], patterns: dict[Element, str]
) -> None:
    """Add a requirement with all its parts.

    `taken` holds the names that are in use. `patterns` holds, by their symbols, the names of the whole patterns
    that several callouts share.
    """
    name = requirement.name
    entries = {name: main} | {f"{name} ({word})": entry for word, entry in requirement.added.items()}
    whole, shared = name, []
    if requirement.pattern is not None:
        whole = patterns.get(requirement.symbol, f"{name} (pattern)")
        if whole in converted.entries:
            shared = [whole, f"{whole}.lower"] if "lower" in requirement.pattern.table else [whole]
        else:
            entries[whole] = requirement.pattern
    results = [result for own, entry in entries.items() for result in entry.results(own)]
    cap = requirement.document.quantity(requirement.definition, "MaximumToleranceValue")
    if cap is not None and "material" in main.table and f"{name}.deviation" not in results:
        requirement.leave_out(
            "further requirement",
            "MaximumToleranceValue: it is judged only for the place or direction of one feature",
        )
    left_out = {f"{name} ({word})": "; ".join(reasons) for word, reasons in requirement.left_out.items()}
    if clash := sorted(taken.intersection([*results, *left_out, *entries]) - {name}):
        raise NotEvaluable(f"the name {clash[0]!r} of one of its results is that of another characteristic")
    taken.update(results, left_out, entries)
    if requirement.pattern is not None:
        patterns[requirement.symbol] = whole
    if cap is not None and f"{name}.deviation" in results:
        converted.caps[f"{name}.deviation"] = cap
    converted.entries.update(entries)
    converted.skipped.update(left_out)
    parts = (*results, *shared, *left_out)
    statuses = {}
    for measurement in requirement.callout.measurements:
        statuses[measurement] = parts
        if (segment := lower_segment(measurement)) is not None and f"{whole}.lower" in parts:
            statuses[segment] = (f"{whole}.lower",)
    converted.placed[name] = Placed(requirement.callout, statuses, _own_values(requirement, main, results))


def _own_values(requirement: Requirement, main: Entry, results: list[str]) -> dict[str, Element]:
    """The file's own values, by the names of our results that have the same meaning."""
    name, measurement = requirement.name, requirement.callout.measurement
    if measurement is None or not requirement.is_compared:
        return {}
    if "material" in main.table:  # the file's value is the deviation, before the bonus is taken off
        found = {f"{name}.deviation": measurement.find("Value")}
    else:
        tags = {name: "Value", f"{name}.min": "MinValue", f"{name}.max": "MaxValue"}
        found = {key: measurement.find(tag) for key, tag in tags.items()}
        whole = measurement.find(f"Max{requirement.kind}")
        if PER_UNIT in requirement.added and (whole is not None or requirement.tolerance is None):
            found = {name: whole, f"{name} ({PER_UNIT})": measurement.find("Value")}
        if (segment := lower_segment(measurement)) is not None:
            found[f"{name}.lower"] = segment.find("Value")
    return {key: value for key, value in found.items() if value is not None and key in results}
