"""Every callout of a QIF part as a task's tables, or else the reason why it is skipped."""

from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from probecast.errors import InputError
from probecast.formats.qif.document import NotEvaluable
from probecast.schema import ReadContext
from probecast.tasks.build import read_characteristic
from probecast.tasks.qif.forms import FORMS, form_table
from probecast.tasks.qif.pairs import PAIRS, pair_table
from probecast.tasks.qif.related import RELATED, RelatedTables
from probecast.tasks.qif.requirement import Drawing, Requirement, Table, read_requirement
from probecast.tasks.qif.sizes import SIZES, cone_angle_table, size_table
from probecast.tasks.qif.standard import Standard
from probecast.tasks.qif.writer import Placed

_MOST_REASONS = 10  # in the error of a file of which nothing can be evaluated


@dataclass(frozen=True)
class Converted:
    tables: dict[str, Table] = field(default_factory=dict)
    skipped: dict[str, str] = field(default_factory=dict)
    placed: list[Placed] = field(default_factory=list)
    caps: dict[str, float] = field(default_factory=dict)  # by result: the most that a bonus may allow


def convert(drawing: Drawing, related: RelatedTables, standard: Standard) -> Converted:
    converted = Converted()
    taken = {callout.name for callout in drawing.callouts}
    for callout in drawing.callouts:
        try:
            requirement = read_requirement(drawing, callout)
            _enter(converted, requirement, _main_table(requirement, related, standard), taken)
        except NotEvaluable as reason:
            converted.skipped[callout.name] = str(reason)
    if not converted.tables:
        first = list(converted.skipped.items())[:_MOST_REASONS]
        reasons = "; ".join(f"{name}: {reason}" for name, reason in first)
        raise InputError(f"no characteristic can be evaluated: {reasons or 'the file has none'}")
    return converted


def _main_table(requirement: Requirement, related: RelatedTables, standard: Standard) -> Table:
    kind, own = requirement.kind, requirement.own
    count = len(requirement.all_features() if requirement.joins_features else own)
    if count > (2 if kind in PAIRS or kind == "Width" else 1):
        raise NotEvaluable(f"one result for {count} features is not supported")
    if kind in PAIRS:
        return pair_table(requirement)
    if kind in SIZES:
        return size_table(requirement, standard)
    if kind in FORMS:
        return form_table(requirement, own[0])
    if kind in RELATED:
        return related.table(requirement, own[0])
    if kind == "Angle" and own[0].shape == "cone":
        return cone_angle_table(requirement, own[0])
    raise NotEvaluable(f"the type {kind!r:.60} on a feature of type {own[0].kind!r:.60} is not supported")


def _enter(converted: Converted, requirement: Requirement, main: Table, taken: set[str]) -> None:
    """Add a requirement with all its parts. `taken` holds the names that are in use."""
    name = requirement.name
    tables = {name: main} | {f"{name} ({word})": table for word, table in requirement.added.items()}
    left_out = {f"{name} ({word})": reason for word, reason in requirement.left_out.items()}
    results = [result for own, table in tables.items() for result in _results(own, table)]
    parts = (*results, *left_out)
    if clash := sorted(taken.intersection([*parts, *tables]) - {name}):
        raise NotEvaluable(f"the name {clash[0]!r} of one of its results is that of another characteristic")
    taken.update(parts, tables)
    cap = requirement.document.quantity(requirement.definition, "MaximumToleranceValue")
    if cap is not None and f"{name}.deviation" in results:
        converted.caps[f"{name}.deviation"] = cap
    converted.tables.update(tables)
    converted.skipped.update(left_out)
    converted.placed.append(Placed(requirement.callout, parts, _own_values(requirement, results)))


def _results(name: str, table: Table) -> list[str]:
    """The names of a table's results. If it is not valid, its characteristic is skipped, and not the file."""
    try:
        return list(read_characteristic(table, ReadContext(), "").expanded(name))
    except InputError as error:
        raise NotEvaluable(str(error)) from None


def _own_values(requirement: Requirement, results: list[str]) -> dict[str, Element]:
    """The file's own values, by the names of our results that have the same meaning."""
    name, measurement = requirement.name, requirement.callout.measurement
    # Under a material requirement the file's value is the deviation, before the bonus is taken off.
    main = f"{name}.deviation" if f"{name}.deviation" in results else name
    tags = {main: "Value", f"{name}.min": "MinValue", f"{name}.max": "MaxValue"}
    found = {key: measurement.find(tag) for key, tag in tags.items() if measurement is not None}
    return {key: value for key, value in found.items() if value is not None and key in results}
