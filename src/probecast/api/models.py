"""The arguments that go with a CAD model, as the keys of its task."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from probecast.api.options import (
    ModelOptions,
    PointOptions,
    checked_arguments,
    chosen_conditions,
    feature_keys,
    names_in,
    refuse_options,
)
from probecast.errors import InputError, argument, located
from probecast.files import File, as_file, is_file, name_from
from probecast.formats.qif.document import Document
from probecast.formats.registry import identify
from probecast.instruments.mpe import Mpe
from probecast.schema import Standard
from probecast.simulation.settings import Progress
from probecast.tasks.build import LoadedTask
from probecast.tasks.cad.table import ModelTable, as_model_table
from probecast.tasks.draft import Draft
from probecast.tasks.spec import TaskSpec, spec_of
from probecast.tolerancing.feature import Feature
from probecast.units import quantity

if TYPE_CHECKING:
    from probecast.tasks.annotations.model_task import ModelTask

_LENGTHS = ("margin", "reach", "ball")


class DraftOptions(ModelOptions, total=False):
    """The arguments of `init` that go with a model."""

    probe_radius: float | str | None
    standard: Standard | None


def holds_model(file: File) -> bool:
    """Whether it is a STEP or STL file, or a QIF file that has no results."""
    holds = identify(file).holds
    return holds == "model" or (holds == "qif" and not Document(file).parts)


def model_task(
    file: File, instrument: Any, options: Mapping[str, Any], progress: Progress | None
) -> "ModelTask":
    from probecast.tasks.annotations.model_task import ModelChoices, load_model  # few jobs need it

    solid = options.get("solid")
    if solid is not None and not (isinstance(solid, int) and solid >= 1):
        raise InputError("expected a whole number from 1", argument="solid")
    keys = _model_keys(options, has_points=options.get("points") is not None)
    choices = ModelChoices(keys=keys, solid=solid, datum_faces=_datum_faces(options.get("datum_faces")))
    return load_model(file, instrument, choices, progress=progress, conditions=chosen_conditions(options))


def model_draft(
    files: Sequence[tuple[Path, File]], folder: Path, mpe: Mpe | None, options: Mapping[str, Any]
) -> Draft:
    """The task of a model, and perhaps its points. Each file comes with the path at which the task will find it."""
    from probecast.tasks.annotations.draft import draft_of_model

    points = files[1][1] if len(files) > 1 else None
    loaded = model_task(files[0][1], mpe, {**options, "points": points}, None)
    names = {key: name_from(folder, path) for key, (path, _) in zip(("file", "points"), files, strict=False)}
    return draft_of_model(loaded, names, mpe)


def with_model_options(spec: TaskSpec, options: Mapping[str, Any]) -> TaskSpec:
    """A task on a model, in which these options replace its own keys."""
    if spec.model is None:
        return spec
    refuse_options(
        options, ("solid", "datum_faces"), "goes with the model itself; a task names its features' `faces`"
    )
    table = spec.to_table()
    own = as_model_table(table["model"])
    keys = _model_keys(options, has_points=options.get("points") is not None or "points" in own)
    if isinstance(keys.get("points"), Path):  # the task's own files are named from its folder
        keys["points"] = keys["points"].absolute()
    return spec_of(table | {"model": {**own, **keys}}, spec.folder, spec.file) if keys else spec


def require_measured(task: LoadedTask) -> None:
    """Refuse a task on a model that has only planned points."""
    if any(isinstance(each, Feature) and each.on_model and each.perfect for each in task.features.values()):
        raise InputError(
            "no points are measured on the model; give them as `points`, or use `probecast predict`",
            file=task.path,
        )


def _model_keys(options: Mapping[str, Any], *, has_points: bool) -> dict[str, Any]:
    """The keys of a task's table `model`. A length gets its unit, since the task's may be the inch."""
    refuse_options(options, ("side", "normal"), "is not needed, since the model says it")
    if not has_points:
        refuse_options(options, (*PointOptions.__annotations__, "pose", "reach"), "goes with `points`")
    keys = feature_keys(options)
    if "probe_radius" in keys:
        keys["probe_radius"] = f"{keys['probe_radius']!r} mm"
    for name in (name for name in _LENGTHS if options.get(name) is not None):
        with located(argument(name)):
            keys[name] = f"{quantity(options[name], 'length', 'mm')!r} mm"
    keys |= {name: options[name] for name in ("pose", "mesh_units") if options.get(name) is not None}
    checked_arguments(ModelTable, {"file": "", **keys})
    if (points := options.get("points")) is not None:
        keys["points"] = as_file(points) if is_file(points) else points
    return keys


def _datum_faces(given: Any) -> dict[str, list[str]]:
    """The faces of each label, from a mapping or from texts such as "D=#2514,#2515"."""
    if given is None or isinstance(given, Mapping):
        return {
            str(label): list(map(str, names_in(faces if isinstance(faces, list | tuple) else str(faces))))
            for label, faces in (given or {}).items()
        }
    found = {}
    for text in [given] if isinstance(given, str) else given:
        label, _, faces = str(text).partition("=")
        if not (label.strip() and faces.strip()):
            raise InputError(
                f"expected a label and its faces, as in D=2514,2515; not {text!r}", argument="datum_faces"
            )
        found[label.strip()] = names_in(faces)
    return found
