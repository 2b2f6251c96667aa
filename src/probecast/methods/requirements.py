"""What a result says of each characteristic beside its figures: the drawing's requirement, and the filter."""

from collections.abc import Collection

from probecast.methods.problem import Problem
from probecast.methods.task import Drawn
from probecast.results.document import Requirement
from probecast.tolerancing.characteristic import Characteristic
from probecast.tolerancing.part import Part
from probecast.tolerancing.references import dependencies
from probecast.units import result_unit


def requirements_of(
    problem: Problem, evaluated: Collection[str], skipped: Collection[str]
) -> dict[str, Requirement]:
    """The requirement of each result, and what is known of those that have none, in the task's order."""
    task, model = problem.task, problem.model
    found = {}
    for name in dict.fromkeys([*task.characteristics, *evaluated, *skipped]):
        drawn = task.drawn.get(name, Drawn())
        if name in evaluated:
            # Stand-ins for unseen points have neither the drawing's modifiers nor always its datums.
            part = model.measured() if task.unseen is None else None
            found[name] = _requirement(model.characteristics[name], drawn, part)
        elif name in skipped and name in task.characteristics:
            found[name] = _requirement(task.characteristics[name], drawn, None)
        elif name in skipped:
            found[name] = Requirement(balloon=drawn.balloon) if drawn.balloon else Requirement()
    return found


def _requirement(characteristic: Characteristic, drawn: Drawn, part: Part | None) -> Requirement:
    """Without a `part`, a zone's shape is not known, so its text gives only the limit."""
    if drawn.nominal is not None and characteristic.tolerance is None:
        characteristic = characteristic.model_copy(update={"nominal_value": drawn.nominal})
    frame, text = None, characteristic.dimension_text()
    found = None if part is None else characteristic.control_frame(part)
    if found is not None:
        frame = (found.zone, *found.datums)
        text = f"{characteristic.type.replace('-', ' ')} {' | '.join(frame)}"
        text += ", lower segment" if found.is_lower else ""
    count, nominal = characteristic.drawn_count, characteristic.drawn_nominal
    if nominal is not None:
        nominal = float(f"{nominal * result_unit(characteristic.dimension).factor:.12g}")
    keys = {
        "balloon": characteristic.balloon or drawn.balloon,
        "drawing_zone": characteristic.drawing_zone,
        "text": f"{count}X {text}" if text and count > 1 else text,
        "nominal": nominal,
        "count": count if count > 1 else None,
        "frame": frame,
        "is_lower": True if found and found.is_lower else None,
    }
    return Requirement.model_validate({key: value for key, value in keys.items() if value is not None})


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
