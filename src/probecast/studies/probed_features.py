"""The points that a machine is to probe, from the features of a task."""

from collections.abc import Mapping

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError, located
from probecast.formats.dmis import ProbedFeature
from probecast.messages import Message, listed, warning
from probecast.methods.task import Task
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.model import features_on_faces
from probecast.tolerancing.surface import prepare_surface


def probed_features(task: Task) -> tuple[list[ProbedFeature], list[Message]]:
    """Each feature whose points were laid on its nominal shape, and warnings on what a machine must not trust."""
    on_faces, found, left_out = features_on_faces(task.characteristics), [], {}
    for name, feature in task.features.items():
        if isinstance(feature, Feature) and not feature.perfect:
            left_out[name] = "its points were measured, and are no nominal ones"
        elif isinstance(feature, Feature):
            try:
                with located(f"features.{name}"):
                    found.append(_probed(name, feature, on_face=name in on_faces))
            except InputError as error:
                if not task.lenient:
                    raise
                left_out[name] = error.cause
    return found, _warnings(found, left_out)


def _probed(name: str, feature: Feature, *, on_face: bool) -> ProbedFeature:
    surface = prepare_surface(feature, on_face=on_face)
    element = surface.element
    direction: Floats = element.direction[0]
    return ProbedFeature(
        name=name,
        shape=feature.shape,
        points=surface.points,
        normals=surface.normals,
        origin=element.point[0],
        direction=-direction if element.angle[0] < 0 else direction,
        radius=float(element.radius[0]),
        angle=abs(float(element.angle[0])),
        inner=surface.side == "inner",
        oriented=surface.oriented or (feature.normals is not None and bool(np.any(feature.normals))),
        stylus=feature.styli[0] if len(set(feature.styli)) == 1 else None,
    )


def _warnings(found: list[ProbedFeature], left_out: Mapping[str, str]) -> list[Message]:
    messages = [
        warning("points-not-exported", f"it is not among the points to probe: {reason}", feature=name)
        for name, reason in left_out.items()
    ]
    if guessed := [repr(each.name) for each in found if not each.oriented]:
        text = (
            f"the task does not say on which side of {listed(guessed)} the material is, so the vectors of the "
            "points to probe may be wrong or missing; give a `side` or a `normal`"
        )
        messages.append(warning("probing-side-unknown", text))
    return messages
