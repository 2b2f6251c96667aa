"""An outline that was roughly found in one image, and its edge points in a series of repeated images.

An edge that stands clear is located by the area under its profile, which needs no model of the blur. Others are
fitted together with their neighbours. Of a narrow mark that stands clear, the area gives the centre and the fit the
width.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from probecast.arrays import Floats, Integers, Mask
from probecast.errors import in_file, located
from probecast.imaging import compression
from probecast.imaging.close_edges import CloseEdges, contour_sections, scale_sections
from probecast.imaging.edges import (
    WIDTH_PER_SIGMA,
    Segments,
    blur_variance,
    centre_noise_ratio,
    clipped_share,
    edge_noise,
    locate,
    share_at_full_scale,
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
_CLEAR_BY_AREA = 0.8  # the share of narrow marks' edges that the area must find, to give their centres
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
    is_cut: bool = False  # whether a scale's marks run on beyond the region
    drift: int = LARGEST_DRIFT  # px by which a repeated image may have moved
    messages: tuple[Message, ...] = ()


@dataclass(frozen=True)
class Series:
    """The edge points of one outline in repeated images. Errors are in px along the normals."""

    points: Floats  # (images, m, 2), in pixels
    noise: Floats  # (m,): the standard uncertainty that pixel noise gives a point in one image
    pair_correlation: Floats  # (m,): of that noise on the two edges of a mark
    width: float  # px by which the edges move per unit of threshold
    found: Mask  # (m,): in every image
    clipped: float  # the largest share of the edges' bright side that is at full scale
    pull: float  # by which the edge was moved for its curvature, unless a fit of the blur allowed for that
    blur_modes: Floats  # (k, m): what a fit of the blur leaves open; none if there was no fit
    compression_modes: Floats  # (k, m): JPEG's errors; none without it


@dataclass(frozen=True)
class _Reading:
    """The edge points in one image."""

    points: Floats  # (m, 2)
    noise: Floats
    pair_correlation: Floats
    clear: Mask
    width: float
    clipped: float
    modes: Floats
    pull: float = 0.0


class _Reader:
    """Locates the edges of one outline, in the way that its first image calls for."""

    def __init__(self, outline: Outline, first: Image) -> None:
        self._outline, segments, room = outline, outline.segments, outline.room
        if outline.marks is None:
            sections, nearest = contour_sections(first, segments, outline.curvature)
            self._by_area, room = not sections, min(room, nearest / 2)
        else:
            sections, is_crowded = scale_sections(first, segments, outline.marks)
            self._by_area = not is_crowded
        self._close = CloseEdges(first, segments, sections) if sections else None
        self._window = window_for(first, segments, room, search=min(_SEARCH, room / 2))
        if self._by_area and sections:
            self._by_area = bool(self._area(first, np.zeros(2)).clear.mean() >= _CLEAR_BY_AREA)

    def __call__(self, image: Image, drift: Floats) -> _Reading:
        if self._close is None:
            return self._area(image, drift)
        fitted, normals = self._close.read(image, drift), self._outline.segments.normal
        clear = fitted.found & (fitted.noise < _NOISIEST * max(1.0, fitted.width / WIDTH_PER_SIGMA))
        # The brightest place is the middle of a narrow bright strip, or else clear of the blur.
        distances = (min(fitted.width, self._outline.room), fitted.width)
        beside = [(fitted.points + distance * normals)[clear] for distance in distances]
        reading = _Reading(
            points=fitted.points,
            noise=fitted.noise,
            pair_correlation=fitted.pair_correlation,
            clear=clear,
            width=fitted.width,
            clipped=max(share_at_full_scale(image, where) for where in beside),
            modes=fitted.modes,
        )
        return _with_centres(reading, self._area(image, drift)) if self._by_area else reading

    def _area(self, image: Image, drift: Floats) -> _Reading:
        outline, window = self._outline, self._window
        segments = outline.segments.moved(drift)
        edges = locate(image, segments, window, outline.light_degree)
        clear, width = edges.found, 0.0
        noise: Floats = np.zeros(len(clear))
        if clear.any():
            clear = clear & (edges.contrast > _FAINT * np.median(edges.contrast[clear]))
            noise = edge_noise(image, segments, edges, window)
            clear &= noise < _NOISIEST
        if clear.any():
            width = float(np.median(edges.width[clear]))
        correlation = np.zeros(len(noise))
        if outline.marks is not None:  # the widest marks gain least
            spans = np.linalg.norm(edges.points[1::2] - edges.points[::2], axis=1)
            correlation += 1 - centre_noise_ratio(window, float(np.quantile(spans, 0.9))) ** 2
        is_curved = outline.curvature and clear.any()
        pull = blur_variance(image, segments, edges, window) * outline.curvature / 2 if is_curved else 0.0
        return _Reading(
            points=edges.points + pull * segments.normal,
            noise=noise,
            pair_correlation=correlation,
            clear=clear,
            width=width,
            clipped=clipped_share(image, segments, edges, window),
            modes=np.empty((0, len(noise))),
            pull=pull,
        )


def _with_centres(fitted: _Reading, by_area: _Reading) -> _Reading:
    """Marks with the widths of `fitted`, and the centres of `by_area`."""

    def pair_mean(values: Floats) -> Floats:
        return np.repeat((values[::2] + values[1::2]) / 2, 2, axis=0)

    # The variances of a mark's centre and of half its width. An edge's is their sum.
    of_centre = pair_mean(by_area.noise**2) * (1 - by_area.pair_correlation) / 2
    of_width = pair_mean(fitted.noise**2) * (1 + fitted.pair_correlation) / 2
    return replace(
        fitted,
        points=fitted.points + pair_mean(by_area.points - fitted.points),
        noise=np.sqrt(of_centre + of_width),
        pair_correlation=(of_width - of_centre) / (of_width + of_centre),
        clear=fitted.clear & by_area.clear,
        modes=pair_mean(fitted.modes.T).T,
    )


def follow(outline: Outline, first: Image, others: Iterable[Image]) -> Series:
    """The edge points of `outline` in `first`, where it was found, and in the `others`, one at a time."""
    readings: list[_Reading] = []
    compressed: Floats = np.empty((0, len(outline.segments.stations)))

    def measure(image: Image, drift: Floats, failure: str) -> None:
        nonlocal compressed
        reading = read(image, drift)
        needed = (
            _CLEAR_IN_LATER * readings[0].clear.sum() if readings else _CLEAR_IN_FIRST * len(reading.clear)
        )
        if reading.clear.sum() < max(3, needed):
            raise image.nothing_found(failure)
        readings.append(reading)
        if image.rounding is not None and not len(compressed):
            again = [
                read(each, drift) for each in compression.recompressed(image, image.rounding, reading.points)
            ]
            compressed = _changes(reading, again, outline.segments.normal)

    with located(in_file(first.name)):
        read = _Reader(outline, first)
        measure(first, np.zeros(2), "the edges are too faint, too ragged or too near the border to measure")
    for image in others:
        with located(in_file(image.name)):
            measure(
                image,
                _drift(image, outline),
                f"the edges are not where the first image has them; repeated images must show the same view, "
                f"to within {outline.drift} px",
            )
    return Series(
        points=np.array([each.points for each in readings]),
        noise=np.sqrt(np.mean([each.noise**2 for each in readings], axis=0)),
        pair_correlation=readings[0].pair_correlation,
        width=float(np.mean([each.width for each in readings])),
        found=np.all([each.clear for each in readings], axis=0),
        clipped=max(each.clipped for each in readings),
        pull=readings[0].pull,
        blur_modes=readings[0].modes,
        compression_modes=compressed,
    )


def _changes(reading: _Reading, again: list[_Reading], normals: Floats) -> Floats:
    """Modes (k, m) with the mean square of the changes from `reading`, widened by Student's t since they are few."""
    changes = [
        np.where(each.clear, ((each.points - reading.points) * normals).sum(axis=1), 0.0) for each in again
    ]
    student = float(special.stdtrit(len(again), 0.975) / special.ndtri(0.975))
    modes: Floats = np.array(changes) * student / np.sqrt(len(again))
    return modes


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
