"""A model's task as a commented file, to fill in by hand."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from probecast.instruments.mpe import Mpe
from probecast.messages import merged
from probecast.tasks.annotations.features import FeatureTables
from probecast.tasks.annotations.model_task import ModelTask
from probecast.tasks.draft import Draft, conditions_and_instrument, toml_key, toml_text
from probecast.tolerancing.feature import Feature

_EXAMPLES = """\
# More of your own need no nominals, since the model gives them:
# [characteristics.where]
# type = "position"  # or "profile", "angularity", "flatness", "diameter", ...
# feature = "bore-12"
# datums = ["plane-3", "plane-5", "plane-7"]
# tolerance = 0.05
"""


def draft_of_model(loaded: ModelTask, files: Mapping[str, str], mpe: Mpe | None) -> Draft:
    """`files` are the names by which the task gives the model's file and its points."""
    table, features = loaded.spec.to_table(), loaded.drawing.features
    model = {**table["model"], **files}
    unit = "inches" if table["units"] == "in" else "mm"
    lines = [
        f'# Lengths are in {unit}, unless they carry a unit, as in "0.3 um". Places are in the model\'s coordinates.'
    ]
    lines += _assignments(
        {key: table[key] for key in ("format", "name", "units", "standard") if key in table}
    )
    if "standard" not in table:
        lines.append('# standard = "asme"  # the model names none, so ISO is taken')
    lines += [*conditions_and_instrument(mpe), "[model]"]
    lines += _assignments({key: value for key, value in model.items() if key not in ("skipped", "remarks")})
    if "points" not in model:
        lines.append(
            '# points = "part.csv"  # once it is measured, in any pose and order; until then, predict or plan'
        )
    for key, heading in (
        ("skipped", "What the task leaves out. Every result lists it"),
        ("remarks", "Every result repeats these"),
    ):
        if key in model:
            lines += ["", f"# {heading}.", f"[model.{key}]", *_assignments(model[key])]
    for name, own in table["features"].items():
        lines += [
            "",
            f"[features.{toml_key(name)}]{_description(name, features, loaded.task.features.get(name))}",
        ]
        lines += _assignments(own)
    for name, own in table["characteristics"].items():
        lines += ["", f"[characteristics.{toml_key(name)}]", *_assignments(own)]
        if own.keys().isdisjoint({"tolerance", "limits"}) and f"{name} (decision)" not in model.get(
            "skipped", ()
        ):
            is_size = own["type"] in ("diameter", "radius", "width", "distance", "angle", "cone-angle")
            lines.append(f"# {'limits = [low, high]' if is_size else 'tolerance = 0.01'}  # from the drawing")
    shapes = {name: each.shape for name, each in loaded.task.features.items() if isinstance(each, Feature)}
    return Draft("\n".join([*lines, "", _EXAMPLES]), shapes, merged(loaded.task.messages))


def _description(name: str, features: FeatureTables, found: object) -> str:
    """A comment by which a reader finds the feature on the part."""
    faces = features.tables[name].get("faces")
    if faces is None:
        return ""
    if not faces:
        return '  # the model does not say which faces these are: name them, as in ["#861"]'
    element, corners = features.element(faces), features.shape.only(faces).corners.reshape(-1, 3)
    middle = (corners.min(axis=0) + corners.max(axis=0)) / 2
    if element is not None and element.shape in (
        "cylinder",
        "cone",
    ):  # the mesh's box misses the axis by its chords
        middle = (
            element.point[0] + ((middle - element.point[0]) @ element.direction[0]) * element.direction[0]
        )
    words: list[str] = ["free form" if element is None else element.shape]
    if element is not None and element.radius[0]:
        words.append(f"of diameter {2 * element.radius[0] / features.unit:.5g}")
    words.append(f"at {_triple(middle / features.unit, 3)}")
    if element is not None and element.shape != "sphere":
        words.append(
            f"{'facing' if element.shape == 'plane' else 'along'} {_triple(element.direction[0], 2)}"
        )
    count = f"; {len(found.points):,} points" if isinstance(found, Feature) and not found.perfect else ""
    return f"  # {' '.join(words)}{count}"


def _triple(vector: Any, decimals: int) -> str:
    return "({:g}, {:g}, {:g})".format(*(np.round(vector, decimals) + 0.0))


def _assignments(table: Mapping[str, Any]) -> Iterator[str]:
    return (f"{toml_key(key)} = {_value(value)}" for key, value in table.items())


def _value(value: Any) -> str:
    """A value in TOML, on one line."""
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_assignments(value))} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return toml_text(str(value)) if isinstance(value, str | Path) else repr(value)
