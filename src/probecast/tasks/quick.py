"""The task that a point file and a shape imply: that shape's size and form."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from probecast.errors import InputError, Place, placed
from probecast.geometry.element import FEWEST_POINTS, Criterion, Shape
from probecast.methods.task import Task
from probecast.schema import ReadContext
from probecast.tasks.build import build_task
from probecast.tolerancing.characteristics.form import FORM_SHAPES
from probecast.tolerancing.feature import Feature

_SIZES = {"circle": "diameter", "sphere": "diameter", "cylinder": "diameter", "cone": "cone-angle"}


def size_and_form(shape: Shape) -> tuple[str | None, str | None]:
    """The types of a shape's own two characteristics, where it has them."""
    return _SIZES.get(shape), next((name for name, own in FORM_SHAPES.items() if own == shape), None)


def quick_task(
    path: Path, shape: Shape, keys: Mapping[str, Any], instrument: Any, criterion: Criterion | None = None
) -> Task:
    """`keys` are further keys of the feature. `criterion` applies to the size and the form alike."""
    size, form = size_and_form(shape)
    if shape == "point":
        raise InputError("a point has no size or form; write a task file for distances and positions")
    name, chosen = str(keys.get("select") or shape), {"criterion": criterion} if criterion else {}
    if shape == "cone" and criterion == "least-squares":
        chosen = {}
    table = {
        "name": path.name,
        "features": {name: {"shape": shape, "points": path.name, **keys}},
        "characteristics": {kind: {"type": kind, "feature": name, **chosen} for kind in (size, form) if kind},
    }
    try:
        task = build_task(table, ReadContext(path.parent), instrument)
    except InputError as error:  # the user wrote no table whose keys could be named
        places = (place for place in error.places if place != Place("key", f"features.{name}"))
        raise placed(error.cause, places) from None
    feature = task.features[name]
    if size and form and isinstance(feature, Feature) and len(feature.points) == FEWEST_POINTS[shape]:
        reason = f"any {len(feature.points)} points lie on a perfect {shape}"
        task = replace(task, characteristics={size: task.characteristics[size]}, skipped={form: reason})
    return replace(task, path=path)
