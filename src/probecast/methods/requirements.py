"""What a result says of each characteristic beside its figures: the drawing's requirement, and the filter."""

from collections.abc import Collection
from typing import Any

from probecast.methods.problem import Problem
from probecast.methods.task import Drawn
from probecast.results.document import Requirement
from probecast.tolerancing.characteristic import Characteristic
from probecast.tolerancing.part import Part
from probecast.tolerancing.references import dependencies
from probecast.tolerancing.requirement import drawn_number, material_mark
from probecast.units import result_unit


def requirements_of(
    problem: Problem, evaluated: Collection[str], skipped: Collection[str]
) -> dict[str, Requirement]:
    """The requirement of each result, and what is known of those that have none, in the task's order."""
    task, model = problem.task, problem.model
    found = {}
    for name in dict.fromkeys([*task.characteristics, *evaluated, *skipped]):
        if name not in evaluated and name not in skipped:
            continue
        drawn = task.drawn.get(name, Drawn())
        keys: dict[str, Any] = {"balloon": drawn.balloon, "text": drawn.text}
        characteristic = model.characteristics[name] if name in evaluated else task.characteristics.get(name)
        if characteristic is not None:
            # Stand-ins for unseen points have neither the drawing's modifiers nor always its datums.
            part = model.measured() if name in evaluated and task.unseen is None else None
            in_file = None if task.unseen is None else task.unseen.values.get(name)
            keys = _keys(characteristic, drawn, part, in_file.bonus if in_file else None)
        found[name] = Requirement(**{key: value for key, value in keys.items() if value is not None})
    return found


def _keys(
    characteristic: Characteristic, drawn: Drawn, part: Part | None, bonus: float | None
) -> dict[str, Any]:
    """Without a `part`, a zone's shape is not known, so its text gives only the limit.

    `bonus` is that of a file without points, which the characteristic's limit includes.
    """
    if drawn.nominal is not None and characteristic.tolerance is None:
        characteristic = characteristic.model_copy(update={"nominal_value": drawn.nominal})
    kind, text = characteristic.type.replace("-", " "), characteristic.dimension_text()
    frame = None if part is None else characteristic.control_frame(part)
    if frame is not None:
        text = (
            f"{kind} {' | '.join((frame.zone, *frame.datums))}{', lower segment' if frame.is_lower else ''}"
        )
    elif bonus is not None and characteristic.limits and (limit := characteristic.limits[1]) is not None:
        stated = drawn_number(limit - bonus) + material_mark(getattr(characteristic, "material", None))
        text = f"{kind} {stated}, which this part's bonus makes {drawn_number(limit)}"
    count, nominal = characteristic.drawn_count, characteristic.drawn_nominal
    if nominal is not None:
        nominal = float(f"{nominal * result_unit(characteristic.dimension).factor:.12g}")
    return {
        "balloon": characteristic.balloon or drawn.balloon,
        "drawing_zone": characteristic.drawing_zone,
        "text": f"{count}X {text}" if text and count > 1 else text,
        "nominal": nominal,
        "count": count if count > 1 else None,
        "frame": None if frame is None else (frame.zone, *frame.datums),
        "is_lower": True if frame is not None and frame.is_lower else None,
    }


def filter_text(problem: Problem, name: str) -> str | None:
    """How the points behind a value were filtered; None if that is not known, or is in its description."""
    if problem.task.unseen is not None:
        return None
    characteristic, setup = problem.model.characteristics[name], problem.model.setup
    used = [
        each
        for each in dependencies(characteristic.references, problem.task.features)
        if each in setup.probing.surfaces
    ]
    features: dict[str, list[str]] = {}
    for feature in used:
        if setup.probing.surfaces[feature].feature.filtered:
            features.setdefault("filtered by the instrument", []).append(feature)
        if feature in setup.filters:
            features.setdefault(setup.filters[feature].description, []).append(feature)
    if not features:
        return None if characteristic.describes_filter else "unfiltered"
    return "; ".join(
        text if len(own) == len(used) else f"{', '.join(own)}: {text}" for text, own in features.items()
    )
