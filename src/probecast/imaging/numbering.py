"""The marks of one line scale in several views, numbered along the whole scale."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.errors import InputError
from probecast.imaging.camera import Camera
from probecast.imaging.edge_points import Placing
from probecast.imaging.outline import Outline

_SAME = 0.3  # of the smallest pitch in any view: marks of two views that lie this close are one
_SAME_ALONE = 2.0  # widths, where no view shows a pitch
_PARALLEL = np.cos(np.radians(5))


@dataclass(frozen=True)
class Numbering:
    numbers: list[Integers]  # for each view, the scale's number of each of its marks
    places: Floats  # (marks,): roughly where each lies along the scale, in mm


def number_marks(views: Sequence[tuple[Outline, Placing]], camera: Camera) -> Numbering:
    """The numbers count the way that they do in the first view."""
    centres, spans = [], []
    for outline, placing in views:
        assert outline.marks is not None
        edges = placing.turned(camera.to_world(outline.segments.middle)) + placing.origin
        edges = edges.reshape(outline.marks[-1] + 1, -1, 2, 2).mean(axis=1)  # (marks, side, 2)
        centres.append(edges.mean(axis=1))
        spans.append((edges[:, 1] - edges[:, 0]).mean(axis=0))
    widths = np.linalg.norm(spans, axis=1)
    directions = spans / widths[:, None]
    if (np.abs(directions @ directions[0]) < _PARALLEL).any():
        raise InputError("the marks do not run the same way in all views; check each image's region")
    along = [own @ directions[0] for own in centres]
    pitches = np.abs(np.concatenate([np.diff(own) for own in along]))
    same = _SAME * pitches.min() if len(pitches) else _SAME_ALONE * widths.max()
    places = np.concatenate(along)
    order = np.argsort(places, kind="stable")
    numbers = np.empty(len(places), dtype=int)
    numbers[order] = np.cumsum(np.diff(places[order], prepend=places[order[0]]) > same)
    return Numbering(
        numbers=np.split(numbers, np.cumsum([len(own) for own in along])[:-1]),
        places=np.bincount(numbers, places) / np.bincount(numbers),
    )
