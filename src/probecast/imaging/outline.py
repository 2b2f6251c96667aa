"""An outline that was roughly found in one image, and its edge points in a series of repeated images."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats, Integers, Mask
from probecast.errors import in_file, located
from probecast.imaging.edges import (
    Segments,
    centre_noise_ratio,
    clipped_share,
    edge_noise,
    locate,
    window_for,
)
from probecast.imaging.image import Image, sample
from probecast.messages import Message, Warned

LARGEST_DRIFT = 12  # px between repeated images
_FAINT = 0.4  # of the median contrast: no edge here
_SEARCH = 3.0  # px from its station within which an edge is looked for
_NOISIEST = 0.5  # px: a more uncertain edge is not used
# The share of its edges that the first image must show clearly, and the share of those that a later one must.
_CLEAR_IN_FIRST, _CLEAR_IN_LATER = 0.4, 0.7
_DRIFT_STATIONS = 200  # at which the drift is judged
_DRIFT_PENALTY = 0.003  # of the best rise, per px, so that the outline does not slide along a straight edge


@dataclass(frozen=True)
class Outline(Warned):
    """Where the edges of one feature roughly lie, and what is known of their surroundings."""

    segments: Segments
    room: float  # px to either side that are free of other edges
    light_degree: int  # of the polynomial for uneven light that the edges' layout supports
    curvature: float = 0.0  # 1/px; positive if the normals point away from the centre
    marks: Integers | None = None  # (m,): a scale's mark; its segments come in pairs, left edge then right
    guides: Segments | None = None  # a scale's alignment lines
    drift: int = LARGEST_DRIFT  # px by which a repeated image may have moved
    messages: tuple[Message, ...] = ()


@dataclass(frozen=True)
class Series:
    """The edge points of one outline in repeated images."""

    points: Floats  # (images, m, 2), in pixels
    noise: Floats  # (m,): the standard uncertainty in px that pixel noise gives a point in one image
    width: float  # px by which the edges move per unit of threshold
    found: Mask  # (m,): in every image
    clipped: float  # the largest share of the edges' bright side that is at full scale
    centre_ratio: float  # of a mark's centre's noise to that from independent edges; 1 without marks


def follow(outline: Outline, first: Image, others: Iterable[Image]) -> Series:
    """The edge points of `outline` in `first`, where it was found, and in the `others`, one at a time."""
    window = window_for(first, outline.segments, outline.room, search=min(_SEARCH, outline.room / 2))
    points, variances, widths, clipped = [], [], [], []
    found: list[Mask] = []

    def measure(image: Image, segments: Segments, failure: str) -> None:
        edges = locate(image, segments, window, outline.light_degree)
        clear = edges.found
        if clear.any():
            clear = clear & (edges.contrast > _FAINT * np.median(edges.contrast[clear]))
            noise = edge_noise(image, segments, edges, window)
            clear &= noise < _NOISIEST
        needed = _CLEAR_IN_LATER * found[0].sum() if found else _CLEAR_IN_FIRST * len(clear)
        if clear.sum() < max(3, needed):
            raise image.nothing_found(failure)
        clipped.append(clipped_share(image, segments, edges, window))
        points.append(edges.points)
        variances.append(noise**2)
        widths.append(np.median(edges.width[clear]))
        found.append(clear)

    with located(in_file(first.name)):
        measure(
            first, outline.segments, "the edges are too faint, too ragged or too near the border to measure"
        )
    for image in others:
        with located(in_file(image.name)):
            measure(
                image,
                outline.segments.moved(_drift(image, outline)),
                f"the edges are not where the first image has them; repeated images must show the same view, "
                f"to within {outline.drift} px",
            )
    noise = np.sqrt(np.mean(variances, axis=0))
    ratio = 1.0
    if outline.marks is not None:  # the widest marks gain least
        spans = np.linalg.norm(points[0][1::2] - points[0][::2], axis=1)
        ratio = centre_noise_ratio(window, float(np.quantile(spans, 0.9)))
    return Series(
        points=np.array(points),
        noise=noise,
        width=float(np.mean(widths)),
        found=np.all(found, axis=0),
        clipped=max(clipped),
        centre_ratio=ratio,
    )


def _drift(image: Image, outline: Outline) -> Floats:
    """The shortest translation (2,), in whole pixels, that puts the outline on this image's edges.

    It is the one at which the brightness rises most across the outline.
    """
    parts = [outline.segments] + ([outline.guides] if outline.guides else [])
    stations = np.concatenate([part.stations[:, ::3].reshape(-1, 2) for part in parts])
    normals = np.concatenate([part.normals[:, ::3].reshape(-1, 2) for part in parts])
    chosen = np.unique(np.linspace(0, len(stations) - 1, _DRIFT_STATIONS).astype(int))
    steps = np.arange(-outline.drift, outline.drift + 1)
    translations = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    where = stations[chosen] + translations[:, None]
    arm = min(2.0, outline.room) * normals[chosen]
    rise = (sample(image.pixels, where + arm) - sample(image.pixels, where - arm)).mean(axis=1)
    penalty = _DRIFT_PENALTY * np.abs(rise).max() * np.hypot(*translations.T)
    return np.asarray(translations[np.argmax(rise - penalty)], dtype=float)
