"""The task that a CAD model gives, alone or with measured points."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from probecast.cad.alignment import scores
from probecast.errors import argument, located
from probecast.files import File
from probecast.formats.toml_file import LATEST_FORMAT
from probecast.messages import Message, listed, note, warning
from probecast.schema import ReadContext, Standard, parse
from probecast.shown_units import wording_in
from probecast.simulation.settings import Progress
from probecast.tasks.annotations.drawing import ModelDrawing, drawing_of
from probecast.tasks.annotations.untoleranced import first_drawing
from probecast.tasks.build import LoadedTask, build_task
from probecast.tasks.cad.cloud import read_measured
from probecast.tasks.cad.model import Model, read_model
from probecast.tasks.cad.table import ModelTable
from probecast.tasks.spec import Conditions, TaskSpec, spec_of
from probecast.tolerancing.model import none_evaluable

_LONGEST_TITLE, _LONGEST_REASON = 100, 990


@dataclass(frozen=True, kw_only=True)
class ModelChoices:
    """What the user says beside a model's file."""

    keys: Mapping[str, Any] = field(default_factory=dict)  # of the task's table `model`, such as its points
    solid: int | None = None
    datum_faces: Mapping[str, Sequence[str]] = field(default_factory=dict)


@dataclass(frozen=True)
class ModelTask:
    """A model's task, as it is written and with its data."""

    model: Model
    drawing: ModelDrawing
    task: LoadedTask

    @property
    def spec(self) -> TaskSpec:
        assert self.task.spec is not None
        return self.task.spec


def load_model(
    file: File,
    instrument: Any = None,
    choices: ModelChoices | None = None,
    *,
    progress: Progress | None = None,
    conditions: Conditions | None = None,
) -> ModelTask:
    """The task of a model's tolerances. One without any gets the size or the form of each feature that has points."""
    choices, conditions = choices or ModelChoices(), conditions or Conditions()
    model = read_model(file, choices.keys.get("mesh_units"), conditions.get("standard"))
    annotations, messages = model.annotations, list[Message]()
    units = "in" if annotations.in_inches else "mm"
    with wording_in(units):
        with located(argument("datum_faces")):
            drawing = drawing_of(model, choices.datum_faces)
        is_toleranced = bool(drawing.characteristics or drawing.skipped)
        if not drawing.characteristics and annotations.tolerances:
            with located(file):
                raise none_evaluable(drawing.skipped)
        if not drawing.characteristics:
            solid = model.solid(choices.solid or _likeliest_solid(model, file, choices, messages))
            first = first_drawing(model, solid, has_points="points" in choices.keys)
            drawing = replace(first, skipped=drawing.skipped, basic=drawing.basic)
            text = "it has no tolerances that can be read, so sizes and forms are given without limits"
            messages.append(
                warning(
                    "model-untoleranced", f"{text}; `probecast init` writes a task to put them in", file=file
                )
            )
        elif choices.solid is not None:
            messages.append(
                warning("argument-unused", "`solid` is not used, since the tolerances name their faces")
            )
        if drawing.basic:
            text = f"its basic and reference dimensions are no requirements: {listed(drawing.basic, 20)}"
            messages.append(note("model-basic-dimensions", text, file=file))
        spec = spec_of(_table(file, model, drawing, choices, units, conditions.get("standard")), Path())
        task = build_task(spec, instrument, progress, conditions, model)
    if not is_toleranced:
        # A feature without points was asked for by nobody, so it is not reported as skipped.
        for name in task.skipped:
            del drawing.characteristics[name]
        task = replace(task, skipped={}, spec=spec.replace(characteristics=drawing.characteristics))
    return ModelTask(model, drawing, replace(task, messages=(*messages, *task.messages)))


def _table(
    file: File,
    model: Model,
    drawing: ModelDrawing,
    choices: ModelChoices,
    units: str,
    standard: Standard | None,
) -> dict[str, Any]:
    title = model.annotations.name[:_LONGEST_TITLE]
    texts = {"skipped": drawing.skipped, "remarks": drawing.remarks}
    kept = {
        key: {name: text[:_LONGEST_REASON] for name, text in own.items()} for key, own in texts.items() if own
    }
    table = {
        "format": LATEST_FORMAT,
        "name": f"{title} ({file.name})" if title and title != Path(file.name).stem else file.name,
        "units": units,
        "standard": standard or model.annotations.standard,
        "model": {"file": file, **choices.keys, **kept},
        "features": drawing.features.tables,
        "characteristics": drawing.characteristics,
    }
    return {key: value for key, value in table.items() if value is not None}


def _likeliest_solid(model: Model, file: File, choices: ModelChoices, messages: list[Message]) -> int:
    """The number of the solid that the points fit best, or without any points the largest."""
    count = len(model.annotations.solids)
    if count < 2:
        return 1
    solids = [model.solid(number) for number in range(1, count + 1)]
    sizes, why = [solid.area for solid in solids], "the largest"
    if "points" in choices.keys:
        context = ReadContext()
        measured, radii = read_measured(parse(ModelTable, {"file": file, **choices.keys}, context), context)
        if any(fits := scores(solids, measured.points, measured.normals, probe_radius=radii)):
            sizes, why = fits, "which the points fit best"
    number = sizes.index(max(sizes)) + 1
    text = f"it holds {count} solids, and only number {number} is taken, {why}; see `solid`"
    messages.append(warning("model-several-solids", text, file=file))
    return number
