"""Whether the views of one feature fit together, which tests the stage's positions and its stated errors."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from scipy import special

from probecast.geometry.residuals import residuals
from probecast.instruments.source import Source, error_size
from probecast.messages import Message, warning
from probecast.tolerancing.probing import Probing
from probecast.tolerancing.surface import Surface

_FALSE_ALARMS = 0.001  # the chance of a warning for a sound feature
_MOST_COMPARED = 200  # marks that two views share
_LEAST_MISS, _MOST_FORM = 3.0, 0.005  # px, and of the feature's extent
_ADVICE = "check the positions and their signs, and the stage's rotation and errors; U may be too small"


def disagreements(probing: Probing, sources: Sequence[Source]) -> Iterator[Message]:
    for name, surface in probing.surfaces.items():
        if len(surface.feature.imaged or ()) > 1:
            text = _of_marks(probing, name, sources) if surface.feature.marks else _of_contour(surface)
            if text:
                yield warning(
                    "views-disagree", f"feature {name!r}: {text}; {_ADVICE}", subject=f"features.{name}"
                )


def _of_marks(probing: Probing, name: str, sources: Sequence[Source]) -> str | None:
    """A mark that two views show must lie at one place, to within the uncertainty of the difference."""
    feature, start = probing.surfaces[name].feature, probing.slices[name].start
    assert feature.imaged is not None and feature.marks is not None
    views = np.repeat(np.arange(len(feature.imaged)), [len(view.points) for view in feature.imaged])
    pairs = []
    for mark in np.unique(feature.marks.numbers):
        own = feature.marks.numbers == mark
        seen = [start + np.flatnonzero(own & (views == view)) for view in np.unique(views[own])]
        pairs += [(mark, first, second) for first, second in pairwise(seen)]
    pairs = [pair for pair in pairs if min(len(pair[1]), len(pair[2])) >= 4]
    pairs = pairs[:: len(pairs) // _MOST_COMPARED + 1]
    if not pairs:
        return None
    points = probing.points
    gradients = np.zeros((len(pairs), *points.shape))
    for gradient, (_, first, second) in zip(gradients, pairs, strict=True):
        centres = (points[first[::2]] + points[first[1::2]]) / 2
        arms = centres - centres.mean(axis=0)
        along = np.linalg.svd(arms)[2][0]
        across = np.array([-along[1], along[0], 0.0])
        # The second view's middle is compared with the first view's line, extended to it.
        reach = (points[second].mean(axis=0) - centres.mean(axis=0)) @ along
        weights = 1 / len(arms) + reach * (arms @ along) / ((arms @ along) ** 2).sum()
        gradient[first], gradient[second] = -np.repeat(weights / 2, 2)[:, None] * across, across / len(second)
    differences = np.abs(np.tensordot(gradients, points, axes=2))
    u = np.sqrt(sum(np.diag(source.covariance(gradients)) for source in sources))
    worst = int(np.argmax(differences / u))
    if differences[worst] <= -special.ndtri(_FALSE_ALARMS / 2 / len(pairs)) * u[worst]:
        return None
    return (
        f"two views place mark {pairs[worst][0]} {error_size(differences[worst])} apart, "
        f"where u is {error_size(u[worst])}"
    )


def _of_contour(surface: Surface) -> str | None:
    """A circle's or a line's form hides small errors, so only a gross miss is told."""
    assert surface.feature.imaged is not None
    pixel = float(np.linalg.norm(surface.feature.imaged[0].steps[0]))
    miss = float(np.abs(residuals(surface.element, surface.points[None])).max())
    if miss <= max(_LEAST_MISS * pixel, _MOST_FORM * float(np.ptp(surface.points, axis=0).max())):
        return None
    return f"its views miss one {surface.feature.shape} by up to {error_size(miss)}. Unless that is its form"
