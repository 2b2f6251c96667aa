"""Task files, and the same tables given from Python."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, WithJsonSchema, model_validator

from probecast.errors import InputError, located
from probecast.files import checksum
from probecast.formats.features import read_feature
from probecast.formats.instrument_file import read_instrument
from probecast.formats.nominal_points import with_nominal_points
from probecast.formats.toml_file import check_header, read_toml
from probecast.methods.conformity import DEFAULT_RULE, Rule
from probecast.methods.task import Task
from probecast.schema import Origin, Table, parse
from probecast.tolerancing.characteristic import Characteristic
from probecast.tolerancing.characteristics import read_characteristic
from probecast.tolerancing.feature import Features
from probecast.tolerancing.probing import Placement
from probecast.tolerancing.references import dependencies

MAX_FEATURES = MAX_CHARACTERISTICS = 2000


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


def read_task(path: Path, instrument: Any = None) -> Task:
    """`instrument`, a table or the path of a file, replaces the task's own."""
    table = read_toml(path)
    with located(path):
        return replace(build_task(table, Origin(path.parent, inputs=[path]), instrument), path=path)


def build_task(data: Mapping[str, Any], origin: Origin, instrument: Any = None) -> Task:
    origin = replace(origin, units=check_header(dict(data)) or origin.units)
    table = parse(TaskTable, data, origin)
    if instrument is not None:
        instrument = read_instrument(instrument, replace(origin, folder=Path(), units="mm"))
    elif table.instrument is not None:
        instrument = read_instrument(table.instrument, origin)
    characteristics = _characteristics(table.characteristics, origin)
    features: Features = {
        name: read_feature(item, origin, instrument, f"features.{name}")
        for name, item in table.features.items()
    }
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
        units=origin.units,
        k=table.k,
        coverage=table.coverage,
        rule=table.rule,
        placement=table.placement,
        inputs=checksums(origin),
        notes=tuple(origin.notes),
        warnings=tuple(origin.warnings),
    )


def checksums(origin: Origin) -> dict[str, str]:
    """Each input file, named from the task's folder."""

    def shown(path: Path) -> str:
        try:
            return Path(os.path.relpath(path, origin.folder)).as_posix()
        except ValueError:  # on another drive
            return str(path)

    return {shown(path): checksum(path) for path in origin.inputs if path.is_file()}


def _characteristics(tables: Mapping[str, Any], origin: Origin) -> dict[str, Characteristic]:
    found: dict[str, Characteristic] = {}
    for name, table in tables.items():
        place = f"characteristics.{name}"
        characteristic = read_characteristic(with_nominal_points(table, origin, place), origin, place)
        pair = getattr(characteristic, "features", None) or ()
        if len(set(pair)) < len(pair):
            raise InputError(f"{place}.features: a feature is named twice")
        for key, item in characteristic.expanded(name).items():
            if key in found:
                raise InputError(f"{place}: the name {key!r} is used twice")
            found[key] = item
    return found
