"""Task files, and the same tables given from Python."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, WithJsonSchema, model_validator

from probecast.arrays import Floats
from probecast.errors import InputError, located
from probecast.files import checksum
from probecast.formats.toml_file import check_header, read_toml
from probecast.instruments.cmm.machine import Cmm
from probecast.instruments.instrument import Instrument
from probecast.instruments.mpe import Mpe
from probecast.methods.task import Task
from probecast.results.conformity import DEFAULT_RULE, Rule
from probecast.schema import ReadContext, Table, parse
from probecast.tasks.features import read_feature
from probecast.tasks.features.point_list import PointFeature
from probecast.tasks.instrument_file import read_instrument
from probecast.tolerancing.characteristic import Characteristic
from probecast.tolerancing.characteristics.registry import characteristic_class
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.part import Features
from probecast.tolerancing.probing import Placement
from probecast.tolerancing.references import dependencies

MAX_FEATURES = MAX_CHARACTERISTICS = 2000
MAX_ALL_MEMBERS = 10_000  # of all constructions together
MAX_CORRELATED_FORMS = 200  # features; each holds its modes on a dense surface, some 10 MB
MAX_TERMS = 500  # different names; each is a column of the budget
MAX_NOMINAL_POINTS = 5_000_000  # of all profiles together


class TaskTable(Table):
    format: Literal[1] = 1
    name: str | None = None
    units: str = "mm"
    instrument: Annotated[Any, WithJsonSchema({"type": ["string", "object"]})] = None
    k: float | None = Field(None, gt=0, le=100)
    coverage: float | None = Field(None, ge=0.5, le=0.9999)
    rule: Rule = DEFAULT_RULE
    placement: Placement = Field(default_factory=Placement)
    features: dict[str, Any] = Field(min_length=1, max_length=MAX_FEATURES)
    characteristics: dict[str, Any] = Field(min_length=1, max_length=MAX_CHARACTERISTICS)

    @model_validator(mode="after")
    def _one_coverage(self) -> Self:
        if self.k is not None and self.coverage is not None:
            raise InputError("give k or coverage, not both")
        return self


def is_qif(path: Path) -> bool:
    """Whether a task is given as a QIF file, by its name."""
    return path.suffix.lower() in (".qif", ".xml")


def read_task(path: Path, instrument: Any = None) -> Task:
    """`instrument`, a table or the path of a file, replaces the task's own."""
    table = read_toml(path)
    with located(path):
        return replace(build_task(table, ReadContext(path.parent, inputs=[path]), instrument), path=path)


def build_task(data: Mapping[str, Any], context: ReadContext, instrument: Any = None) -> Task:
    context = replace(context, units=check_header(dict(data)) or context.units)
    table = parse(TaskTable, data, context)
    instrument = _instrument(table.instrument, instrument, context)
    characteristics = _characteristics(table.characteristics, context)
    features = _features(table.features, context, instrument)
    for name in features:
        with located(f"features.{name}"):
            dependencies([name], features)
    for name, characteristic in characteristics.items():
        with located(f"characteristics.{name}"):
            dependencies(characteristic.references, features)
    return Task(
        features=features,
        characteristics=characteristics,
        instrument=instrument,
        name=table.name,
        units=context.units,
        k=table.k,
        coverage=table.coverage,
        rule=table.rule,
        placement=table.placement,
        inputs=checksums(context),
        messages=tuple(context.messages),
    )


def _instrument(own: Any, given: Any, context: ReadContext) -> Instrument | None:
    """An MPE changes only that key of the task's own CMM. Anything else replaces the instrument."""
    if given is None:
        return None if own is None else read_instrument(own, context)
    if isinstance(given, Mpe) and own is not None and isinstance(kept := read_instrument(own, context), Cmm):
        return kept.model_copy(update={"mpe": given})
    chosen = read_instrument(given, replace(context, folder=Path(), units="mm"))
    with suppress(InputError):  # an instrument that is replaced need not be readable
        before = read_instrument(own, ReadContext(context.folder, context.units)).correction
        if before not in (1, chosen.correction):
            context.messages.warn(
                "correction-replaced",
                "the given instrument replaces the task's own, and its temperature correction too",
            )
    return chosen


def checksums(context: ReadContext) -> dict[str, str]:
    """Each input file, named from the task's folder."""

    def shown(path: Path) -> str:
        try:
            return Path(os.path.relpath(path, context.folder)).as_posix()
        except ValueError:  # on another drive
            return str(path)

    return {shown(path): checksum(path) for path in context.inputs if path.is_file()}


def _features(tables: Mapping[str, Any], context: ReadContext, instrument: Instrument | None) -> Features:
    """Many features may share one file or be made up, so the sums are checked as they grow."""
    features, points, members, forms = {}, 0, 0, 0
    for name, table in tables.items():
        features[name] = feature = read_feature(table, context, instrument, f"features.{name}")
        with located(f"features.{name}"):
            if isinstance(feature, Feature):
                (instrument or Instrument).check_points(points := points + len(feature.points))
                if (forms := forms + bool(feature.form and feature.form.smooth)) > MAX_CORRELATED_FORMS:
                    raise InputError(
                        f"more than the limit of {MAX_CORRELATED_FORMS} features have a correlated form"
                    )
            elif (members := members + len(feature.references)) > MAX_ALL_MEMBERS:
                raise InputError(
                    f"the constructions have more than the limit of {MAX_ALL_MEMBERS:,} members in all"
                )
    return features


def _characteristics(tables: Mapping[str, Any], context: ReadContext) -> dict[str, Characteristic]:
    found: dict[str, Characteristic] = {}
    terms, nominal_points = set[str](), 0
    for name, table in tables.items():
        place = f"characteristics.{name}"
        characteristic = read_characteristic(table, context, place)
        for key, item in characteristic.expanded(name).items():
            if key in found:
                raise InputError(f"the name {key!r} is used twice", key=place)
            found[key] = item
        terms |= characteristic.terms.keys()
        nominal_points += sum(len(getattr(characteristic, key)) for key in characteristic.file_keys)
        for count, limit, what in (
            (len(found), MAX_CHARACTERISTICS, "results"),
            (len(terms), MAX_TERMS, "different terms"),
            (nominal_points, MAX_NOMINAL_POINTS, "nominal points"),
        ):
            if count > limit:
                raise InputError(f"the task has more than the limit of {limit:,} {what}", key=place)
    return found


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
    found = parse(PointFeature, {"shape": "point", "points": given}, context).build(context, None)
    if found.normals is None:
        raise InputError("nominal points need their normals: x, y, z, i, j, k")
    return np.hstack([found.points, found.normals])
