"""Where a few essential points stand badly for the real measurement."""

from collections.abc import Iterator

import numpy as np

from probecast.methods.essential_points.layout import Layout
from probecast.methods.problem import Problem
from probecast.tolerancing.characteristic import Characteristic
from probecast.tolerancing.characteristics.size import LinearSize
from probecast.tolerancing.references import dependencies

_OUTSIDE = 1.1  # times the radius of the probed points, about their mean


def doubts(problem: Problem, characteristic: Characteristic, layout: Layout) -> Iterator[str]:
    surfaces, features = problem.model.probing.surfaces, problem.task.features
    bias = characteristic.bias(layout.part)
    if bias == "either" or (bias != "none" and isinstance(characteristic, LinearSize)):
        yield "it rests on extreme points, so noise biases it; only monte-carlo shows that"
    used = dependencies(characteristic.references, features)
    if any(surfaces[name].feature.form is not None for name in used if name in surfaces):
        yield "this method leaves the features' form models out"
    for point in layout.points.values():
        clouds = [
            surfaces[name].points for name in dependencies([point.feature], features) if name in surfaces
        ]
        probed = layout.placed(np.concatenate(clouds))
        middle = probed.mean(axis=0)
        if (
            np.linalg.norm(point.position - middle)
            > _OUTSIDE * np.linalg.norm(probed - middle, axis=1).max() + 1e-6
        ):
            yield (
                f"an essential point of {point.feature!r} lies outside what was probed but counts as measured, "
                "so U may be too small; compare with monte-carlo"
            )
