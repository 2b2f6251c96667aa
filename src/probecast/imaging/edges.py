"""Edges below a pixel, by the area under the brightness profile across them.

The profile is scaled from 0 on its dark side to 1 on its bright side, and the edge is the sharp step that
has the same area. For a symmetric blur that is the 50 % threshold, but unlike an interpolated crossing it
does not depend on where the edge falls within a pixel, since pixels add up light as the area does.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from probecast.arrays import Floats, Mask
from probecast.imaging.image import MOST_CLIPPED, Image, sample, saturated

STEP = 0.5  # px between a profile's samples
WIDTH_PER_SIGMA = np.sqrt(2 * np.pi)  # of a Gaussian blur
WIDEST_REACH = 30.0  # px
_CHUNK = 2_000_000  # samples taken at once


@dataclass(frozen=True)
class Segments:
    """Short pieces of edge, roughly placed. Each is the mean of k profiles, about a pixel apart."""

    stations: Floats  # (m, k, 2)
    normals: Floats  # (m, k, 2), from dark to bright

    def __getitem__(self, index: Mask | slice) -> "Segments":
        return Segments(self.stations[index], self.normals[index])

    def moved(self, by: Floats) -> "Segments":
        return replace(self, stations=self.stations + by)

    @property
    def middle(self) -> Floats:
        return self.stations[:, self.stations.shape[1] // 2]

    @property
    def normal(self) -> Floats:
        return self.normals[:, self.stations.shape[1] // 2]


@dataclass(frozen=True)
class Window:
    """The edge's transition lies within ± `reach`; the two levels are read over `plateau` beyond that."""

    reach: float
    plateau: float
    search: float  # how far from its station an edge is looked for

    @property
    def extent(self) -> float:
        return self.reach + self.plateau


@dataclass(frozen=True)
class Edges:
    offset: Floats  # (m,): along the normal, from the segment's stations
    points: Floats  # (m, 2)
    contrast: Floats  # (m,): bright level minus dark level
    width: Floats  # (m,): contrast over steepest slope, which is px of shift per unit of threshold
    found: Mask
    firmness: float  # 1 between level plateaus; less where they slope, and noise moves the edge further


def window_for(image: Image, segments: Segments, room: float, search: float) -> Window:
    """A window that holds the blur, with levels read at most `room` px from the edge."""
    few = segments[:: len(segments.stations) // 500 + 1]
    reach = 6.0
    for _ in range(4):
        plateau = float(np.clip(min(reach * 0.75, room * 0.4), 1.0, None))
        window = Window(max(min(reach, room - plateau / 2), 1.0), plateau, search)
        edges = locate(image, few, window)
        if not edges.found.any():
            break
        sigma = float(np.median(edges.width[edges.found])) / WIDTH_PER_SIGMA
        reach = float(np.clip(3 * sigma, 2.0, WIDEST_REACH))
    return window


def locate(image: Image, segments: Segments, window: Window, light_degree: int = 0) -> Edges:
    """Refine each segment's edge. Uneven light is divided out as a polynomial of `light_degree`."""
    half = int(np.ceil((window.extent + window.search + 1) / STEP))
    across = np.arange(-half, half + 1) * STEP
    profiles = _profiles(image.pixels, segments, across)
    slopes = ndimage.gaussian_filter1d(profiles, max(1.0, window.reach / 4 / STEP), axis=1, order=1)
    near = np.abs(across) <= window.search
    offset, dark, bright, settled = _balance(profiles, across[near][slopes[:, near].argmax(axis=1)], window)
    if light_degree and (usable := settled & (bright > np.maximum(dark, 0))).sum() >= 8:
        where = segments.middle + (offset + window.reach + window.plateau / 2)[:, None] * segments.normal
        slope = (_light_gradient(where, bright, usable, light_degree) * segments.normal).sum(axis=1)
        profiles = profiles * np.exp(-np.clip(slope, -0.01, 0.01)[:, None] * across)
        offset, dark, bright, settled = _balance(profiles, offset, window)
    contrast = bright - dark
    rises = np.diff(profiles, axis=1) * (np.abs(across[1:] - STEP / 2 - offset[:, None]) <= window.reach)
    width = contrast / np.maximum(rises.max(axis=1) / STEP, 1e-30)
    ends = offset[:, None, None] + np.array([-window.extent, window.extent])[:, None, None, None]
    inside = image.holds(segments.stations + ends * segments.normals).all(axis=(0, 2))
    found = settled & inside & (contrast > 0)
    firmness = _firmness(profiles[found], offset[found], contrast[found], window) if found.any() else 1.0
    return Edges(
        offset, segments.middle + offset[:, None] * segments.normal, contrast, width, found, firmness
    )


def _firmness(profiles: Floats, offset: Floats, contrast: Floats, window: Window) -> float:
    """How fast the balance of areas changes as the window moves, over the contrast; of a typical edge."""
    marks = np.array([-window.extent, -window.reach, window.reach, window.extent])[:, None]
    columns = (offset + marks) / STEP + profiles.shape[1] // 2
    rows = np.broadcast_to(np.arange(len(profiles)), columns.shape)
    dark, rise, bright = np.diff(sample(profiles, np.stack([columns, rows], axis=-1)), axis=0)
    slope = rise - window.reach / window.plateau * (dark + bright)
    return float(np.clip(np.median(slope / contrast), 0.2, 2.0))


def clipped_share(image: Image, segments: Segments, edges: Edges, window: Window) -> float:
    """The share of the edges' bright side that is at full scale. Too much of it is an error."""
    distance = edges.offset[:, None, None] + window.reach + window.plateau / 2
    where = (segments.stations + distance * segments.normals)[edges.found]
    share = float(sample(image.clipped.view(np.uint8), where, order=0).mean()) if len(where) else 0.0
    if share > MOST_CLIPPED:
        raise saturated(share, "the pixels beside the edges")
    return share


def edge_noise(image: Image, segments: Segments, edges: Edges, window: Window) -> Floats:
    """Each edge's standard uncertainty in px, from the pixel noise on its two sides.

    The noise is read from patches three pixels long rather than from single pixels, so that noise which
    neighbours share (compression, demosaicing) counts with most of its effect.
    """
    placed = segments.moved(edges.offset[:, None, None] * segments.normals)[edges.found]
    spacing = float(np.median(np.linalg.norm(np.diff(placed.stations, axis=1), axis=-1)))
    depth = window.reach + window.plateau * (np.arange(4) + 0.5) / 4
    along, signs = np.arange(-2.5, 3) * 1.0, np.repeat([-1 / 3, 1 / 3], 3)
    stations, normals = (a[:, 1:-1:2].reshape(-1, 1, 1, 2) for a in (placed.stations, placed.normals))
    tangents = normals[..., ::-1] * [1, -1]
    # `_gain` is a mean over all places within a pixel, so the patches must not share one.
    stations = stations + (np.arange(len(stations)) * 0.618 % 1 - 0.5)[:, None, None, None] * tangents
    variance = 0.0
    for side in (-1, 1):
        patch = stations + side * depth[:, None, None] * normals + along[:, None] * tangents
        squares = (sample(image.pixels, patch).mean(axis=1) @ signs) ** 2
        # Specks of dust are not noise. The cut is at 4 standard deviations.
        variance += squares[squares <= 35 * np.median(squares)].mean() / 2
    variance /= _gain(depth, np.full(4, 0.25)) * _gain(along, signs)
    length = spacing * placed.stations.shape[1]
    level = np.sqrt(max(variance, image.step**2 / 12) * _gain(*_edge_weights(window)) / length)
    return level / edges.firmness / np.where(edges.found, edges.contrast, np.inf)


def centre_noise_ratio(window: Window, span: float) -> float:
    """The noise of the middle of two edges `span` px apart, over what independent edges would give.

    The edges of a narrow mark read its level from the same pixels, whose noise moves them oppositely.
    """
    across, weights = _edge_weights(window)
    both = _gain(np.concatenate([across, span - across]), np.concatenate([weights, -weights]))
    return float(np.sqrt(both / (2 * _gain(across, weights))))


def _edge_weights(window: Window) -> tuple[Floats, Floats]:
    """Places across an edge, and how much the brightness at each moves it."""
    across = (np.arange(200) + 0.5) / 100 * window.extent - window.extent
    weights = np.where(np.abs(across) < window.reach, 1, -window.reach / window.plateau)
    return across, weights * window.extent / 100


def _gain(positions: Floats, weights: Floats) -> float:
    """The variance of a weighted sum of linearly interpolated samples of unit white noise."""
    lag = np.abs(positions[:, None] - positions)
    spline = (np.maximum(2 - lag, 0) ** 3 - 4 * np.maximum(1 - lag, 0) ** 3) / 6
    return float(weights @ spline @ weights)


def _profiles(pixels: Floats, segments: Segments, across: Floats) -> Floats:
    size = max(1, _CHUNK // (segments.stations.shape[1] * len(across)))
    parts = (segments[start : start + size] for start in range(0, len(segments.stations), size))
    return np.concatenate(
        [
            sample(pixels, p.stations[:, :, None] + across[:, None] * p.normals[:, :, None]).mean(1)
            for p in parts
        ]
    )


def _balance(profiles: Floats, start: Floats, window: Window) -> tuple[Floats, Floats, Floats, Mask]:
    """Move each window until it is centred on its own edge. Gives the offset, both levels, and success."""
    area = np.cumsum(profiles, axis=1) * STEP - profiles * (STEP / 2)
    rows, half = np.arange(len(profiles)), profiles.shape[1] // 2
    marks = np.array([-window.extent, -window.reach, window.reach, window.extent])[:, None]
    offset = start
    for _ in range(8):
        index, part = np.divmod((offset + marks) / STEP + half, 1)
        index = np.clip(index.astype(int), 0, 2 * half - 1)
        low, high = profiles[rows, index], profiles[rows, index + 1]
        dark, middle, bright = np.diff(
            area[rows, index] + STEP * part * (low + (high - low) * part / 2), axis=0
        )
        dark, bright = dark / window.plateau, bright / window.plateau
        move = (window.reach * (dark + bright) - middle) / np.maximum(bright - dark, 1e-30)
        offset = np.clip(offset + np.clip(move, -1, 1), -window.search - 1, window.search + 1)
        if np.abs(move).max() < 1e-5:
            break
    return offset, dark, bright, np.abs(move) < 0.05


def _light_gradient(where: Floats, level: Floats, usable: Mask, degree: int) -> Floats:
    """The gradient of log brightness per px, from a polynomial through the edges' bright levels."""
    centre, scale = where[usable].mean(axis=0), max(float(np.ptp(where[usable], axis=0).max()) / 2, 1.0)
    powers = [(i, j) for i in range(degree + 1) for j in range(degree + 1 - i)]
    chosen = np.flatnonzero(usable)[:: int(usable.sum()) // 5000 + 1]
    x, y = ((where[chosen] - centre) / scale).T
    terms, logs = np.stack([x**i * y**j for i, j in powers], axis=1), np.log(level[chosen])
    keep = np.ones(len(logs), dtype=bool)
    for _ in range(3):  # dust and shadows are left out; so are terms that the edges' layout leaves open
        factors = np.linalg.lstsq(terms[keep], logs[keep], rcond=1e-4)[0]
        misfit = np.abs(terms @ factors - logs)
        keep = misfit <= 5 * np.median(misfit)
    table = np.zeros((degree + 1, degree + 1))
    table[tuple(np.transpose(powers))] = factors
    x, y = ((where - centre) / scale).T
    poly = np.polynomial.polynomial
    return np.stack([poly.polyval2d(x, y, poly.polyder(table, axis=axis)) for axis in (0, 1)], axis=1) / scale
