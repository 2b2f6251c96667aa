"""The task of a plan, and the table of its points."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any, cast

import numpy as np

from probecast.errors import InputError, located
from probecast.formats.dmis import ProbedFeature
from probecast.instruments.mpe import Mpe
from probecast.messages import note
from probecast.results.expected import Definition
from probecast.results.plan import PlanRecord
from probecast.schema import ReadContext
from probecast.shown_units import wording_in
from probecast.tasks.build import LoadedTask, build_task
from probecast.tasks.cad.table import OF_POINTS, as_model_table
from probecast.tasks.entries import Entry
from probecast.tasks.features.point_list import SurfaceTable
from probecast.tasks.features.scan import ScanFeature
from probecast.tasks.instrument_file import instrument_table
from probecast.tasks.patterns import with_members
from probecast.tasks.spec import TaskSpec, spec_of
from probecast.tasks.spec_file import instrument_with_files, moving, write_task_file
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.processes import FormChoice
from probecast.units import factor

_LENGTHS = ("centre", "diameter", "length", "width", "pitch", "margin")
_DECIMALS = 12  # what is rounded away is the noise of converting the unit
_POINT_HEADINGS = ("x [mm]", "y [mm]", "z [mm]", "i", "j", "k")
_MEASURED_KEYS = ScanFeature.model_fields.keys() - SurfaceTable.model_fields.keys()
_HEADING = "# Written by probecast plan. Nothing is measured yet: probe these patterns, and give the points instead.\n"
_HEADING_OF_MODEL = "# Written by probecast plan. Once these patterns are probed, add `points` to [model].\n"


def with_process(task: LoadedTask) -> LoadedTask:
    """The task whose own `form` also holds for its nominal features, as a study needs it."""
    choice = task.conditions.get("form") or (task.spec.form if task.spec else None)
    features = dict(task.features)
    for name, each in features.items():
        if isinstance(each, Feature) and each.perfect and each.form is None and each.form_choice is None:
            features[name] = replace(each, form_choice=cast(FormChoice | None, choice))
    return replace(task, features=features)


def without_cloud(task: LoadedTask) -> LoadedTask:
    """A task on a model without its measured points, since the model knows better where a stylus can touch."""
    spec = task.spec
    model = {} if spec is None else as_model_table(spec.to_table().get("model")) or {}
    if spec is None or "points" not in model:
        return task
    kept = {key: value for key, value in model.items() if key not in OF_POINTS}
    bare = spec_of(spec.to_table() | {"model": kept}, spec.folder, spec.file)
    with located(task.path), wording_in(spec.units):
        built = build_task(bare, task.replacement, None, task.conditions)
    unused = note(
        "points-not-used", "the plan is in the model's coordinates, and does not use the measured points"
    )
    return replace(
        built,
        path=task.path,
        rule=task.rule,
        own_sources=task.own_sources,
        messages=(*built.messages, unused),
    )


def definition_for(task: LoadedTask) -> Definition:
    """What a study's `U` is. Only a task of format 1 that assumes nothing keeps the meaning that it had."""
    is_later = task.cautious or (task.spec is not None and (task.spec.format or 1) > 1)
    return "expected" if is_later else "largest-stated"


def planned_spec(task: LoadedTask, plan: PlanRecord) -> TaskSpec:
    """The task with the plan's samplings, and with the instrument or the MPE that it was planned for."""
    spec = task.spec
    if spec is None:
        raise InputError("a plan is written into a task file, and this is none", file=task.path)
    features = with_members(spec.to_table()["features"], ReadContext(units=spec.units or "mm"))
    for name, planned in plan.features.items():
        kept = {key: value for key, value in features[name].items() if key not in _MEASURED_KEYS}
        features[name] = kept | _in_units(planned.keys, factor(spec.units or "mm"))
    return spec.replace(features=features, instrument=_instrument(spec, task.replacement), **task.conditions)


def _instrument(spec: TaskSpec, replacement: Any) -> Any:
    """What a task file in the spec's folder has to say, to mean the instrument that `build_task` used."""
    if replacement is None:
        return spec.instrument
    if isinstance(replacement, Mpe):
        own = {} if spec.instrument is None else _own_table(spec)
        own.pop("mpe_by_temperature", None)
        return (own if own.get("kind", "cmm") == "cmm" else {}) | {"kind": "cmm", "mpe": str(replacement)}
    given = replacement.to_table() if isinstance(replacement, Entry) else replacement
    if isinstance(given, Mapping):
        given = {"units": "mm", **given}
    return instrument_with_files(given, moving(Path(), None))


def _own_table(spec: TaskSpec) -> dict[str, Any]:
    if isinstance(spec.instrument, Entry):
        return spec.instrument.to_table()
    return {"units": "mm", **instrument_table(ReadContext(spec.folder).file(spec.instrument))}


def _in_units(keys: Mapping[str, Any], unit: float) -> dict[str, Any]:
    """The keys with their lengths converted from millimetres to a unit of `unit` millimetres."""
    converted = {
        key: _in_units(value, unit) if isinstance(value, Mapping) else value for key, value in keys.items()
    }
    if "avoid" in keys:
        converted["avoid"] = [_in_units(each, unit) for each in keys["avoid"]]
    return converted | {
        key: np.round(np.divide(keys[key], unit), _DECIMALS).tolist() for key in _LENGTHS if key in keys
    }


def write_planned_task(path: Path, spec: TaskSpec) -> None:
    """Write the task file, which is first checked by building its task."""
    with located(path):
        build_task(spec)
    write_task_file(path, spec.to_table(), spec.folder, _HEADING if spec.model is None else _HEADING_OF_MODEL)


def point_rows(features: Iterable[ProbedFeature]) -> Iterator[dict[str, str | Decimal]]:
    """One row a point, in millimetres to six decimals, with the normal out of the material."""
    for feature in features:
        for row in np.hstack([feature.points, feature.normals]):
            numbers = (Decimal(f"{number:z.6f}") for number in row)
            yield {"feature": feature.name, **dict(zip(_POINT_HEADINGS, numbers, strict=True))}
