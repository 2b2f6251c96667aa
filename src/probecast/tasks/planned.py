"""The task file of a plan, and the table of its points."""

import csv
import io
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from probecast.errors import located
from probecast.files import write_whole
from probecast.formats.toml_file import read_toml
from probecast.methods.task import Task
from probecast.results.plan import Plan
from probecast.schema import ReadContext
from probecast.tasks.build import build_task
from probecast.tasks.features.point_list import PointFeature, SurfaceTable
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.surface import prepare_surface
from probecast.units import factor

_LENGTHS = ("centre", "diameter", "length", "width", "pitch")
_FILE_KEYS = ("instrument", "points", "images", "scan", "nominal", "variogram", "contributors", "postures")
_MEASURED_KEYS = PointFeature.model_fields.keys() - SurfaceTable.model_fields.keys()
_HEADING = "# Written by probecast plan. Nothing is measured yet: probe these patterns, and give the points instead.\n"


def planned_table(path: Path, plan: Plan, instrument: Path | None, mpe: str | None) -> dict[str, Any]:
    """The task at `path` with the plan's samplings, and with the instrument or the MPE that was given."""
    table = read_toml(path)
    for name, planned in plan.features.items():
        kept = {key: value for key, value in table["features"][name].items() if key not in _MEASURED_KEYS}
        table["features"][name] = kept | _in_units(planned.keys, factor(table.get("units", "mm")))
    if instrument is not None:
        table["instrument"] = str(instrument.absolute())
    elif mpe is not None:
        own = table.get("instrument", {})
        if isinstance(own, str):
            own = read_toml(ReadContext(path.parent).file(own))
            own = {"units": "mm", **own.pop("instrument", {}), **own}
        table["instrument"] = (own if own.get("kind", "cmm") == "cmm" else {}) | {"kind": "cmm", "mpe": mpe}
    return table


def _in_units(keys: Mapping[str, Any], unit: float) -> dict[str, Any]:
    result = {
        key: _in_units(value, unit) if isinstance(value, dict) else value for key, value in keys.items()
    }
    return result | {
        key: np.round(np.divide(keys[key], unit), 12).tolist() for key in _LENGTHS if key in keys
    }


def write_planned_task(target: Path, table: Mapping[str, Any], folder: Path) -> None:
    """`table` names its files from `folder`. It is first checked by reading it."""
    moved = _rebased(table, "", folder, target.parent)
    with located(target):
        build_task(moved, ReadContext(target.parent))
    write_whole(target, _HEADING + tomli_w.dumps(moved))


def _rebased(value: Any, key: str, old: Path, new: Path) -> Any:
    if isinstance(value, Mapping):
        return {name: _rebased(item, name, old, new) for name, item in value.items()}
    if isinstance(value, list):
        return [_rebased(item, key, old, new) for item in value]
    if not (
        key in _FILE_KEYS and isinstance(value, str) and os.path.isfile(path := ReadContext(old).file(value))
    ):
        return value
    try:
        return Path(os.path.relpath(path.resolve(), new.resolve())).as_posix()
    except ValueError:  # on another drive
        return str(path.absolute())


def write_planned_points(target: Path, task: Task, plan: Plan) -> None:
    """One row a point, in millimetres, with the normal out of the material."""
    text = io.StringIO()
    rows = csv.writer(text, lineterminator="\n")
    rows.writerow(["feature", "x [mm]", "y [mm]", "z [mm]", "i", "j", "k"])
    for name in plan.features:
        feature = task.features[name]
        assert isinstance(feature, Feature)
        for row in np.hstack([feature.points, prepare_surface(feature).normals]):
            rows.writerow([name, *(f"{number:z.6f}" for number in row)])
    write_whole(target, text.getvalue())
