"""CALYPSO's tables of results as a task, which keeps their values and predicts their uncertainty."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from probecast.errors import InputError, argument, located, unknown
from probecast.files import File
from probecast.formats.calypso import MeasuredPart, Row, read_calypso
from probecast.instruments.room import ASSUMED_TEMPERATURE, TemperatureRange
from probecast.messages import Messages
from probecast.methods.task import Drawn
from probecast.schema import ReadContext
from probecast.shown_units import is_inch, wording_in
from probecast.simulation.settings import Progress
from probecast.tasks.build import LoadedTask
from probecast.tasks.calypso.characteristics import Converter, decimals_of, file_result, kind_of
from probecast.tasks.calypso.features import TableFeatures
from probecast.tasks.instrument_file import read_instrument
from probecast.tasks.reported.outline import Known
from probecast.tasks.reported.task import (
    NEAR_LIMIT,
    FileResult,
    ReportedPart,
    Supplied,
    ending_on_faulty_sampling,
)
from probecast.tasks.spec import MAX_CHARACTERISTICS, MAX_FEATURES, Conditions, ConditionsTable
from probecast.tolerancing.datums import RANKS

_SOUND = (10.0, 35.0)  # °C: another reading is that of a sensor that is off, or is in °F
_LONGEST_NAME = 200  # characters that are kept of a name in the tables
# The form tolerance that states each shape's whole form.
_FORMS = {"line": "straightness", "plane": "flatness", "circle": "roundness", "cylinder": "cylindricity"}


def load_calypso(
    path: File,
    instrument: Any = None,
    *,
    datums: Sequence[str] = (),
    part: str | None = None,
    progress: Progress | None = None,
    conditions: Conditions | None = None,
    sampling: Any = None,
    geometry: LoadedTask | None = None,
) -> LoadedTask:
    """The task of one measured part. `path` is any one of its three tables.

    `datums` names the features that set up its alignment. `part` is a partnb, or else a number from 1.
    `sampling`, a TOML file or a mapping, says how the features were probed, and `geometry` supplies those that the
    tables do not describe.
    """
    tables, context = read_calypso(path), ReadContext()
    chosen = None if instrument is None else read_instrument(instrument, context)
    supplied, messages = (
        Supplied.of(chosen, context, sampling, geometry, conditions),
        Messages(tables.messages),
    )
    with ending_on_faulty_sampling(), located(tables.files["chr"]), np.errstate(all="ignore"):
        measured = _chosen_part(tables.parts, part, messages)
        supplied = replace(supplied, conditions=_with_header(supplied.conditions, measured, messages))
        scale = _scale(measured, messages)
        with wording_in("in" if is_inch(scale) else "mm"):
            reported, drawn = _converted(measured, scale, datums, supplied, messages, progress)
        title = f"{measured.plan[:_LONGEST_NAME]}, part {measured.number[:_LONGEST_NAME]} ({path.name})"
        task = reported.task(
            path, title=title, inputs=tables.files.values(), in_inches=is_inch(scale), stamp=measured.stamp
        )
        return replace(task, drawn=drawn)


def _chosen_part(parts: list[MeasuredPart], wanted: str | None, messages: Messages) -> MeasuredPart:
    if wanted is None:
        if len(parts) > 1:
            messages.warn(
                "calypso-several-parts",
                f"the tables hold {len(parts)} parts, and only partnb {parts[0].number} is evaluated; see `part`",
            )
        return parts[0]
    names = {str(number): each for number, each in enumerate(parts, 1)}
    names |= {each.number: each for each in reversed(parts)}
    if wanted not in names:
        raise unknown("part", wanted, names)
    return names[wanted]


def _with_header(conditions: ConditionsTable, part: MeasuredPart, messages: Messages) -> ConditionsTable:
    """The user's conditions, with the header's temperature where they give none."""
    found: dict[str, Any] = {}
    if part.is_simulated:
        messages.warn("calypso-simulated", "by its header, CALYPSO simulated this run, and measured no part")
    if part.header is not None and part.header["temperatureworkpiece"] and conditions.temperature is None:
        try:
            reading = part.header.number("temperatureworkpiece")
        except InputError:
            reading = None
        if reading is not None and _SOUND[0] <= reading <= _SOUND[1] and not part.is_simulated:
            # The header does not say how well the sensor knew the part's temperature.
            found["temperature"] = TemperatureRange(reading, ASSUMED_TEMPERATURE.half_width)
            messages.note(
                "calypso-temperature",
                f"the part's temperature is the header's {reading:g} °C, with an assumed ± "
                f"{ASSUMED_TEMPERATURE.half_width:g} K; `temperature` replaces both",
            )
        else:
            messages.warn(
                "calypso-temperature-unused",
                f"the header's temperature {part.header['temperatureworkpiece']!r:.20} is no sound reading in °C, "
                "and is not used; give `temperature`",
            )
    return conditions.model_copy(update=found)


def _scale(part: MeasuredPart, messages: Messages) -> float:
    """The millimetres in the tables' unit: the header's, or else the one that the sizes and places share."""
    if part.header is not None and (scale := part.header.millimetres("lengthunit")):
        return scale
    lengths = (row for row in part.characteristics if kind_of(row) in ("x", "y", "z", "diameter", "radius"))
    scales = {row.millimetres("unit") for row in lengths} - {None}
    if len(scales) > 1:
        raise InputError("its rows have different units, and no _hdr table gives that of the features")
    if not scales:
        messages.warn("calypso-unit-missing", "the tables name no unit of length, so millimetres are taken")
    return (scales.pop() if scales else None) or 1.0


def _converted(
    part: MeasuredPart,
    scale: float,
    datums: Sequence[str],
    supplied: Supplied,
    messages: Messages,
    progress: Progress | None,
) -> tuple[ReportedPart, dict[str, Drawn]]:
    rows = _by_name(part.characteristics)
    features = TableFeatures(part.features, scale, messages)
    for count, limit, what in (
        (len(rows), MAX_CHARACTERISTICS, "characteristics"),
        (len(features.by_name), MAX_FEATURES, "features"),
    ):
        if count > limit:
            raise InputError(f"the part has {count} {what}; the limit is {limit}")
    results: dict[str, FileResult] = {}
    faults, decimals = {}, decimals_of(part.characteristics)
    for name, row in rows.items():
        try:
            results[name] = file_result(row, name, scale, decimals, messages)
        except InputError as reason:
            faults[name] = str(reason)
    in_file = _in_file(features, [(rows[name], result) for name, result in results.items()])
    _check_datums(datums, in_file)
    reported = ReportedPart(in_file, supplied, messages)
    reported.skipped |= faults
    for result in results.values():
        reported.expect(result)
    converter = Converter(features, reported.stand_ins, datums)
    for done, (name, result) in enumerate(results.items()):
        if progress is not None:
            progress("Finding features", done, len(results))
        try:
            reported.add(name, converter.characteristic(rows[name], result), result.reported)
        except InputError as reason:
            try:
                reported.add_from_geometry(result, str(reason))
            except InputError as error:
                reported.skipped[name] = str(error)
        if name in reported.values and kind_of(rows[name]) == "diameter" and reported.hides_local_sizes(name):
            reported.skipped[f"{name} (two-point)"] = NEAR_LIMIT
    return reported, {name: Drawn(nominal=result.nominal) for name, result in results.items()}


def _by_name(rows: Sequence[Row]) -> dict[str, Row]:
    """A name that is taken already gets the number of its line."""
    found: dict[str, Row] = {}
    for row in rows:
        name = row["id"][:_LONGEST_NAME]
        found[name if name and name not in found else f"{name} #{row.line}".strip()] = row
    return found


def _in_file(features: TableFeatures, results: Sequence[tuple[Row, FileResult]]) -> dict[str, Known]:
    """What the tables say of each feature that they name, with what its results add."""
    found = {name: each.known for name, each in features.by_name.items()}
    kinds: dict[str, set[str | None]] = {}
    for row, result in results:
        if not row["featureid"]:
            continue
        name, kind = features.of(row["featureid"], row["id"]), kind_of(row)
        known = found.setdefault(name, Known())
        kinds.setdefault(name, set()).add(kind)
        is_whole_form = (
            kind == _FORMS.get(known.shape) if known.shape else kind in ("flatness", "cylindricity")
        )
        if kind is not None and is_whole_form:
            found[name] = replace(known, form=max(known.form or 0.0, result.reported.value))
    # A drawing gives an arc a radius, and a hole a diameter.
    arcs = (name for name, own in kinds.items() if "radius" in own and "diameter" not in own)
    return found | {name: replace(found[name], is_partial=True) for name in arcs}


def _check_datums(datums: Sequence[str], in_file: dict[str, Known]) -> None:
    with located(argument("datums")):
        for name in datums:
            if name not in in_file:
                raise unknown("feature", name, in_file)
        if len(datums) > len(RANKS) or max(Counter(datums).values(), default=1) > 1:
            raise InputError("give at most three features, each of them once")
