"""The task that points and a shape imply: that shape's size and form."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from probecast.errors import InputError, Place, placed, unknown
from probecast.files import as_file, is_file
from probecast.formats.toml_file import LATEST_FORMAT
from probecast.geometry.element import FEWEST_POINTS, Criterion, Shape
from probecast.simulation.settings import Progress
from probecast.tasks.build import LoadedTask, build_task
from probecast.tasks.spec import Conditions, spec_of
from probecast.tolerancing.characteristics.form import FORM_SHAPES
from probecast.tolerancing.characteristics.size import Diameter
from probecast.tolerancing.feature import FORM_ONLY, Feature
from probecast.tolerancing.model import part_of_surfaces
from probecast.tolerancing.surface import prepare_surface

_SIZES = {"circle": "diameter", "sphere": "diameter", "cylinder": "diameter", "cone": "cone-angle"}


def size_and_form(shape: Shape) -> tuple[str | None, str | None]:
    """The types of a shape's own two characteristics, where it has them."""
    return _SIZES.get(shape), next((name for name, own in FORM_SHAPES.items() if own == shape), None)


def quick_task(
    points: Any,
    shape: Shape,
    keys: Mapping[str, Any],
    *,
    instrument: Any,
    criterion: Criterion | None = None,
    progress: Progress | None = None,
    conditions: Conditions | None = None,
) -> LoadedTask:
    """The task for a file or an array of `points`.

    `keys` are further keys of the feature. `criterion` applies to the size and the form alike.
    """
    if shape not in FEWEST_POINTS:
        raise unknown("shape", shape, FEWEST_POINTS)
    if shape == "point":
        raise InputError("a point has no size or form; write a task file for distances and positions")
    size, form = size_and_form(shape)
    name = str(keys.get("select") or shape)
    # A cone's angle is by least squares, and takes no criterion.
    is_implied = criterion is None or (shape == "cone" and criterion == "least-squares")
    chosen = {} if is_implied else {"criterion": criterion}
    file = as_file(points) if is_file(points) else None
    path = file if isinstance(file, Path) else None
    table = {
        "format": LATEST_FORMAT,
        "name": None if file is None else file.name,
        "features": {name: {"shape": shape, "points": path.name if path else file or points, **keys}},
        "characteristics": {kind: {"type": kind, "feature": name, **chosen} for kind in (size, form) if kind},
    }
    with _without_key(f"features.{name}"):
        task = build_task(spec_of(table, path.parent if path else Path()), instrument, progress, conditions)
    feature = task.features[name]
    if size and form and isinstance(feature, Feature) and feature.form_only:
        task = replace(task, characteristics={form: task.characteristics[form]}, skipped={size: FORM_ONLY})
    elif size and form and isinstance(feature, Feature) and len(feature.points) == FEWEST_POINTS[shape]:
        reason = f"any {len(feature.points)} points lie on a perfect {shape}"
        sizes = {key: each for key, each in task.characteristics.items() if key != form}
        task = replace(task, characteristics=sizes, skipped={form: reason})
    if size == "diameter" and size in task.characteristics and criterion is None:
        task = _with_two_point_sizes(task, name)
    return replace(task, path=path)


def _with_two_point_sizes(task: LoadedTask, name: str) -> LoadedTask:
    """The task with the sizes of ISO's rule beside its least-squares diameter, where the points give them."""
    feature = task.features[name]
    assert isinstance(feature, Feature)
    size = Diameter(type="diameter", feature=name, criterion="two-point")
    try:
        size.local(part_of_surfaces({name: prepare_surface(feature)}, {}))
    except InputError:  # no point lies opposite another, or the evaluation will say what is wrong
        return task
    return replace(task, characteristics={**task.characteristics, **size.expanded("diameter (two-point)")})


@contextmanager
def _without_key(key: str) -> Iterator[None]:
    """Take `key` out of the place of any error, since the user wrote no such table."""
    try:
        yield
    except InputError as error:
        raise placed(error.cause, (place for place in error.places if place != Place("key", key))) from None
