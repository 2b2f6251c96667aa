"""From a task's specification and its data to the task that the methods take."""

import datetime
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError, located
from probecast.files import MemoryFile, checksums
from probecast.formats.stamps import Stamp
from probecast.instruments.cmm.machine import Cmm
from probecast.instruments.instrument import Instrument
from probecast.instruments.mpe import Mpe
from probecast.messages import Messages
from probecast.methods.task import Head, Task
from probecast.schema import ReadContext, parse
from probecast.simulation.settings import Progress
from probecast.tasks.cad.table import ModelTable
from probecast.tasks.document import read_head, stamp_of_files, stamped
from probecast.tasks.features.point_list import PointFeature
from probecast.tasks.features.profiles import as_profiles
from probecast.tasks.features.registry import find_feature, way_of
from probecast.tasks.instrument_file import read_instrument
from probecast.tasks.patterns import members_by_name, with_members, with_partners
from probecast.tasks.spec import MAX_CHARACTERISTICS, Conditions, TaskSpec, TaskTable
from probecast.tasks.spec_file import measured_files
from probecast.tolerancing.characteristic import Characteristic
from probecast.tolerancing.characteristics.registry import characteristic_class
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.model import none_evaluable
from probecast.tolerancing.part import Construction, Features
from probecast.tolerancing.probing import Placement
from probecast.tolerancing.processes import FormChoice
from probecast.tolerancing.profiled import Profiled
from probecast.tolerancing.references import dependencies

if TYPE_CHECKING:
    from probecast.tasks.cad.model import Model

MAX_ALL_MEMBERS = 10_000  # of all constructions together
MAX_CORRELATED_FORMS = 200  # features; each holds its modes on a dense surface, some 10 MB
MAX_TERMS = 500  # different names; each is a column of the budget
MAX_NOMINAL_POINTS = 5_000_000  # of all profiles together


@dataclass(frozen=True, kw_only=True, repr=False)
class LoadedTask(Task):
    """A task with its data read, as `load_task` and `make_task` give it.

    Pass it to `evaluate`, `predict`, `plan` or `validate_simulation`, as often and from as many threads as
    you like. Its fields are not public: to inspect or change a task, use a `TaskSpec`.
    """

    spec: TaskSpec | None = None  # a QIF file says more than one can hold
    replacement: Any = None  # what was given in place of the spec's instrument
    conditions: Conditions = field(default_factory=lambda: Conditions())  # and of these keys


@dataclass(frozen=True)
class Drawing:
    """All of a task that does not depend on the measured data."""

    table: TaskTable
    instrument: Instrument | None
    features: dict[str, Any]  # their tables
    characteristics: dict[str, Characteristic]
    context: ReadContext
    head: Head


def read_drawing(
    spec: TaskSpec, instrument: Any = None, conditions: Conditions | None = None, stamp: Stamp | None = None
) -> Drawing:
    """The task's checked instrument and characteristics. `instrument` and `conditions` replace the task's own.

    `stamp` is what the measured data say of the part. By default it is read from the task's point files.
    """
    context = ReadContext(spec.folder, spec.units or "mm", inputs=[spec.file] if spec.file else [])
    table = parse(TaskTable, {**spec.to_table(), **(conditions or {})}, context)
    features = with_members(table.features, context)
    context = replace(
        context,
        format=table.format,
        rules=table.rules,
        features=members_by_name(features),
        has_model=table.model is not None,
    )
    with located("document"):
        head = read_head(table.document, context)
    if (conditions or {}).get("date") is None and table.date and head.document.date not in (None, table.date):
        raise InputError(f"the task's own `date` is {table.date}; give only one", key="document.date")
    head = stamped(head, table.date, stamp or _stamp(spec, context.messages), context.messages)
    chosen = _instrument(table.instrument, instrument, context)
    if chosen is not None:
        chosen = chosen.on(head.document.date or datetime.date.today()).in_room(table.room)
    # Those of a task on a model are read once that has given their nominals.
    characteristics = {} if table.model else _characteristics(table.characteristics, context)
    return Drawing(table, chosen, features, characteristics, context, head)


def _stamp(spec: TaskSpec, messages: Messages) -> Stamp:
    named, files = measured_files(spec.to_table()), []
    for given in dict.fromkeys(each for each in named if isinstance(each, str | os.PathLike | MemoryFile)):
        with suppress(InputError):  # reading the points says what is wrong with a name, and where
            files.append(ReadContext(spec.folder).file(given))
    return stamp_of_files(files, messages)


def build_task(
    spec: TaskSpec,
    instrument: Any = None,
    progress: Progress | None = None,
    conditions: Conditions | None = None,
    model: "Model | None" = None,
    stamp: Stamp | None = None,
) -> LoadedTask:
    """The task of a specification, which is checked, with its features found in their data.

    `model` is the one that the specification names, if it has been read already. `stamp` is as for `read_drawing`.
    """
    drawing = read_drawing(spec, instrument, conditions, stamp)
    table, context = drawing.table, drawing.context
    skipped: Mapping[str, str] = {}
    if table.model is None:
        features = _find_features(drawing.features, context, drawing.instrument, progress)
    else:
        drawing, features, skipped = _on_model(drawing, table.model, progress, model)
    for name in features:
        with located(f"features.{name}"):
            dependencies([name], features)
    characteristics: dict[str, Characteristic] = {}
    for name, characteristic in drawing.characteristics.items():
        with located(f"characteristics.{name}"):
            _check_frames(dependencies(characteristic.references, features), features)
            _add_results(characteristics, characteristic.for_features(name, features))
    features = as_profiles(features, drawing.characteristics, drawing.instrument)
    return LoadedTask(
        features=_with_default_form(features, table.form or ("unknown" if table.is_cautious else None)),
        characteristics=characteristics,
        instrument=drawing.instrument,
        name=table.name,
        units=context.units,
        k=table.k,
        coverage=table.coverage,
        rule=table.rule,
        placement=table.placement,
        cautious=table.is_cautious,
        lenient=table.model is not None,
        skipped=skipped,
        inputs=checksums(context.inputs, context.folder),
        messages=tuple(context.messages),
        head=drawing.head,
        spec=spec,
        replacement=instrument,
        conditions=conditions or Conditions(),
    )


def _on_model(
    drawing: Drawing, model: ModelTable, progress: Progress | None, read: "Model | None"
) -> tuple[Drawing, Features, Mapping[str, str]]:
    """The drawing with its characteristics, the features that these rest on, and why any others are left out."""
    from probecast.tasks.cad.completion import complete_on_model  # a job without a model does not wait for it

    tables, context, instrument = drawing.features, drawing.context, drawing.instrument
    others = {name: table for name, table in tables.items() if way_of(table) != "faces"}
    found = _find_features(others, context, instrument, None)
    own = complete_on_model(model, tables, found, drawing.table.characteristics, context, progress, read)
    if not own.characteristics:
        raise none_evaluable(own.skipped)
    (instrument or Instrument).check_points(
        sum(len(each.points) for each in own.features.values() if isinstance(each, Feature))
    )
    entries = {}
    for name, each in own.characteristics.items():
        in_frame = replace(context, rules=replace(context.rules, axes=each.axes))
        if each.profile is None:
            entries[name] = read_characteristic(each.table, in_frame, f"characteristics.{name}")
        else:
            profile = parse(characteristic_class(each.table), each.table, in_frame, f"characteristics.{name}")
            assert isinstance(profile, Profiled)
            entries[name] = profile.on_faces(*each.profile)
    return replace(drawing, characteristics=_results(entries.items())), own.features, own.skipped


def _check_frames(names: list[str], features: Features) -> None:
    """Refuse features that one file gives in different coordinate systems, since nothing relates those."""
    first_of_file: dict[str, tuple[str, int]] = {}
    for name in names:
        feature = features[name]
        if isinstance(feature, Feature) and feature.frame is not None:
            file, frame = feature.frame
            other, other_frame = first_of_file.setdefault(file, (name, frame))
            if frame != other_frame:
                raise InputError(
                    f"{file} gives the features {other!r} and {name!r} in different coordinate systems; "
                    "output both after the last alignment"
                )


def _instrument(own: Any, given: Any, context: ReadContext) -> Instrument | None:
    """The instrument to use. A `given` MPE changes only that key of the task's `own` CMM; all else replaces it."""
    if given is None:
        return None if own is None else read_instrument(own, context)
    if isinstance(given, Mpe) and own is not None and isinstance(kept := read_instrument(own, context), Cmm):
        return kept.with_mpe(given)
    chosen = read_instrument(given, replace(context, folder=Path(), units="mm"))
    with suppress(InputError):  # an instrument that is replaced need not be readable
        before = read_instrument(own, ReadContext(context.folder, context.units)).correction(Placement())
        if before.scale not in (1, chosen.correction(Placement()).scale):
            context.messages.warn(
                "temperature-correction-replaced",
                "the given instrument replaces the task's own, and its temperature correction too",
            )
    return chosen


def _find_features(
    tables: Mapping[str, Any], context: ReadContext, instrument: Instrument | None, progress: Progress | None
) -> Features:
    """The features of these tables. Many may share one file, so the totals are checked as they grow."""
    features: dict[str, Feature | Construction] = {}
    points = members = forms = 0
    for name, table in tables.items():
        if progress is not None:
            progress("Finding features", len(features), len(tables))
        features[name] = feature = find_feature(table, context, instrument, f"features.{name}")
        with located(f"features.{name}"):
            if isinstance(feature, Feature):
                points += len(feature.points)
                (instrument or Instrument).check_points(points)
                if feature.form and feature.form.smooth:
                    forms += 1
                if forms > MAX_CORRELATED_FORMS:
                    raise InputError(
                        f"more than the limit of {MAX_CORRELATED_FORMS} features have a correlated form"
                    )
            else:
                members += len(feature.references)
                if members > MAX_ALL_MEMBERS:
                    raise InputError(
                        f"the constructions have more than the limit of {MAX_ALL_MEMBERS:,} members in all"
                    )
    if progress is not None:
        progress("Finding features", len(features), len(tables))
    return features


def _with_default_form(features: Features, choice: FormChoice | None) -> Features:
    """The features, of which the probed ones that say nothing of their form have `choice`.

    The points of a scan or an image are taken as they are, and a nominal feature has none that were measured.
    """
    found = dict(features)
    for name, each in features.items():
        if (
            isinstance(each, Feature)
            and each.form is None
            and each.form_choice is None
            and choice is not None
        ):
            is_probed = not (each.scan or each.imaged or each.perfect)
            found[name] = replace(each, form_choice=choice) if is_probed else each
    return found


def _characteristics(tables: Mapping[str, Any], context: ReadContext) -> dict[str, Characteristic]:
    # One at a time, so that the limits stop the reading.
    return _results(
        (name, read_characteristic(table, context, f"characteristics.{name}"))
        for name, table in tables.items()
    )


def _results(entries: Iterable[tuple[str, Characteristic]]) -> dict[str, Characteristic]:
    """The results that these entries of a task give, by name."""
    found: dict[str, Characteristic] = {}
    terms, nominal_points = set[str](), 0
    for name, characteristic in entries:
        place = f"characteristics.{name}"
        with located(place):
            _add_results(found, characteristic.repeated(name))
        terms |= characteristic.terms.keys()
        nominal_points += sum(len(getattr(characteristic, key)) for key in characteristic.file_keys)
        for count, limit, what in (
            (len(terms), MAX_TERMS, "different terms"),
            (nominal_points, MAX_NOMINAL_POINTS, "nominal points"),
        ):
            if count > limit:
                raise InputError(f"the task has more than the limit of {limit:,} {what}", key=place)
    results: dict[str, Characteristic] = {}
    for name, characteristic in with_partners(found).items():
        with located(f"characteristics.{name}"):
            _add_results(results, characteristic.expanded(name))
    return results


def _add_results(found: dict[str, Characteristic], more: Mapping[str, Characteristic]) -> None:
    for key, item in more.items():
        if key in found:
            raise InputError(f"the name {key!r} is used twice")
        found[key] = item
    if len(found) > MAX_CHARACTERISTICS:
        raise InputError(f"the task has more than the limit of {MAX_CHARACTERISTICS:,} results")


def read_characteristic(table: Any, context: ReadContext, place: str) -> Characteristic:
    """The characteristic of a task's table, with the nominal points that it lists or names."""
    with located(place):
        reader = characteristic_class(table)
    for key in table.keys() & reader.file_keys:
        with located(f"{place}.{key}"):
            table = {**table, key: _nominal_points(table[key], context)}
    return parse(reader, table, context, place)


def _nominal_points(given: Any, context: ReadContext) -> Floats:
    """Rows of x, y, z in mm and i, j, k, from a point file, from rows in the task, or from an array."""
    reading = replace(context, messages=Messages())
    found = parse(PointFeature, {"shape": "point", "points": given}, reading).find(reading, None)
    if any(each.code == "nominals-left-out" for each in reading.messages):
        raise InputError(
            "the file holds measured points beside its nominals; give the nominals a file of their own"
        )
    context.messages.extend(each for each in reading.messages if each.code != "points-nominal")
    if found.normals is None:
        raise InputError("nominal points need their normals: x, y, z, i, j, k")
    return np.hstack([found.points, found.normals])
