"""Edges below a pixel, by the area under the brightness profile across them.

The profile is scaled from 0 on its dark side to 1 on its bright side, and the edge is the sharp step that
has the same area. For a symmetric blur that is the 50 % threshold, but unlike an interpolated crossing it
does not depend on where the edge falls within a pixel, since pixels add up light as the area does.

A window on the profile has a middle part from -R to R, with a plateau of length P on either side. The plateaus'
means are the dark level D and the bright level B, and A is the area under the middle part. A sharp step at δ has
the area D (R + δ) + B (R - δ) there, so the edge lies at

    δ = (R (D + B) - A) / (B - D).

The window is moved by δ until it is centred on the edge. Lengths are in pixels. `profiles` are (m, samples), STEP
apart from the dark side to the bright one, and the middle sample lies at the segment's stations.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from probecast.arrays import Floats, Integers, Mask
from probecast.imaging.image import MOST_CLIPPED, Image, sample, saturated

STEP = 0.5  # px between a profile's samples
WIDTH_PER_SIGMA = np.sqrt(2 * np.pi)  # of a Gaussian blur
WIDEST_REACH = 30.0  # px
_CHUNK = 2_000_000  # samples taken at once

# The choice of a window.
_TRIAL_SEGMENTS, _TRIAL_ROUNDS = 500, 4
_FIRST_REACH, _NARROWEST_REACH = 6.0, 2.0  # px
_REACH_IN_SIGMAS = 3  # of the blur
_PLATEAU_OF_REACH, _PLATEAU_OF_ROOM = 0.75, 0.4  # a plateau is the shorter of these two

# Centring a window on its edge.
_MOST_MOVES = 8  # of at most a pixel each
_CONVERGED, _CENTRED = 1e-5, 0.05  # px: the last move that ends the search, and that still counts as success
_FIRMNESS_RANGE = (0.2, 2.0)  # keeps a freak median from ruling the uncertainty

# Uneven light.
_FEWEST_LEVELS, _MOST_LEVELS = 8, 5000  # edges that its polynomial is fitted to
_STEEPEST_LIGHT = 0.01  # the relative change per px that is corrected at most
_OPEN_TERM = 1e-4  # of the largest singular value: the edges' layout leaves such a term open
_SHADOW = 5  # a level that misses the polynomial by this many median misses is dust or shadow

# Pixel noise.
_SPECK = 35  # a square of this many times the median one is 4 standard deviations out: dust, not noise
_GOLDEN = 0.618  # its multiples, modulo 1, spread evenly


@dataclass(frozen=True)
class Segments:
    """Short pieces of edge, roughly placed. Each is the mean of k profiles, about a pixel apart."""

    stations: Floats  # (m, k, 2)
    normals: Floats  # (m, k, 2), from dark to bright

    def __getitem__(self, index: Mask | Integers | slice) -> "Segments":
        return Segments(self.stations[index], self.normals[index])

    def moved(self, by: Floats) -> "Segments":
        return replace(self, stations=self.stations + by)

    @property
    def middle(self) -> Floats:
        """The middle station (m, 2) of each segment."""
        return self.stations[:, self.stations.shape[1] // 2]

    @property
    def normal(self) -> Floats:
        """The normal (m, 2) at that station."""
        return self.normals[:, self.stations.shape[1] // 2]


@dataclass(frozen=True)
class Window:
    """The edge's transition lies within ± `reach` (R); the two levels are read over `plateau` (P) beyond that."""

    reach: float
    plateau: float
    search: float  # how far from its station an edge is looked for

    @property
    def extent(self) -> float:
        return self.reach + self.plateau

    @property
    def limits(self) -> Floats:
        """The four ends (4, 1) of the dark plateau, the middle part and the bright plateau."""
        return np.array([-self.extent, -self.reach, self.reach, self.extent])[:, None]


@dataclass(frozen=True)
class Edges:
    offset: Floats  # (m,): along the normal, from the segment's stations
    points: Floats  # (m, 2)
    contrast: Floats  # (m,): bright level minus dark level
    width: Floats  # (m,): contrast over steepest slope, which is px of movement per unit of threshold
    found: Mask
    firmness: float  # 1 between level plateaus; less where they slope, and noise moves the edge further


def window_for(image: Image, segments: Segments, room: float, search: float) -> Window:
    """A window that holds the blur, with levels read at most `room` px from the edge.

    The blur's width depends on the window that measures it, so the two are refined in turn on a few segments.
    """
    few = segments[:: len(segments.stations) // _TRIAL_SEGMENTS + 1]
    reach = _FIRST_REACH
    for _ in range(_TRIAL_ROUNDS):
        plateau = float(max(min(reach * _PLATEAU_OF_REACH, room * _PLATEAU_OF_ROOM), 1.0))
        window = Window(reach=max(min(reach, room - plateau / 2), 1.0), plateau=plateau, search=search)
        edges = locate(image, few, window)
        if not edges.found.any():
            break
        sigma = float(np.median(edges.width[edges.found])) / WIDTH_PER_SIGMA
        reach = float(np.clip(_REACH_IN_SIGMAS * sigma, _NARROWEST_REACH, WIDEST_REACH))
    return window


def locate(image: Image, segments: Segments, window: Window, light_degree: int = 0) -> Edges:
    """The edge of each segment. Uneven light is divided out as a polynomial of `light_degree`."""
    half = int(np.ceil((window.extent + window.search + 1) / STEP))
    across = np.arange(-half, half + 1) * STEP
    profiles = profiles_of(image.pixels, segments, across)
    # Each window starts where its smoothed profile is steepest.
    slopes = ndimage.gaussian_filter1d(profiles, max(1.0, window.reach / 4 / STEP), axis=1, order=1)
    near = np.abs(across) <= window.search
    steepest = across[near][slopes[:, near].argmax(axis=1)]
    offset, dark, bright, centred = _balance(profiles, steepest, window)

    usable = centred & (bright > np.maximum(dark, 0))
    if light_degree and usable.sum() >= _FEWEST_LEVELS:
        on_plateau = segments.middle + (offset + window.reach + window.plateau / 2)[:, None] * segments.normal
        slope = (_light_gradient(on_plateau, bright, usable, light_degree) * segments.normal).sum(axis=1)
        profiles = profiles * np.exp(-np.clip(slope, -_STEEPEST_LIGHT, _STEEPEST_LIGHT)[:, None] * across)
        offset, dark, bright, centred = _balance(profiles, offset, window)

    contrast = bright - dark
    in_middle = np.abs(across[1:] - STEP / 2 - offset[:, None]) <= window.reach
    rises = np.where(in_middle, np.diff(profiles, axis=1), 0.0)
    width = contrast / np.maximum(rises.max(axis=1) / STEP, 1e-30)
    # (2, m, 1, 1): both ends of each window, which must lie in the image at every station
    ends = offset[:, None, None] + np.array([-window.extent, window.extent])[:, None, None, None]
    inside = image.holds(segments.stations + ends * segments.normals).all(axis=(0, 2))
    found = centred & inside & (contrast > 0)
    return Edges(
        offset=offset,
        points=segments.middle + offset[:, None] * segments.normal,
        contrast=contrast,
        width=width,
        found=found,
        firmness=_firmness(profiles[found], offset[found], contrast[found], window) if found.any() else 1.0,
    )


def _firmness(profiles: Floats, offset: Floats, contrast: Floats, window: Window) -> float:
    """How fast A - R (D + B) changes as the window moves, over the contrast; the median of the edges.

    An error in that balance moves the edge by itself over the contrast and over the firmness.
    """
    columns = (offset + window.limits) / STEP + profiles.shape[1] // 2
    rows = np.broadcast_to(np.arange(len(profiles)), columns.shape)
    # The area of each part changes at the rate at which the profile rises over that part.
    dark, rise, bright = np.diff(sample(profiles, np.stack([columns, rows], axis=-1)), axis=0)
    slope = rise - window.reach / window.plateau * (dark + bright)
    return float(np.clip(np.median(slope / contrast), *_FIRMNESS_RANGE))


def blur_variance(image: Image, segments: Segments, edges: Edges, window: Window) -> float:
    """The v in px² for which blur draws a curved edge towards its centre by v / 2 times the curvature.

    Under a round blur with the line spread l, curvature adds ∫ t' l(t') dt', from |t| on, to the profile at t. The
    window weighs that as it does the profile. For a Gaussian v is its variance, and with a halo it is more.
    """
    placed = segments.moved(edges.offset[:, None, None] * segments.normals)[edges.found]
    across, weights = _edge_weights(window)
    profile = profiles_of(image.pixels, placed, across).mean(axis=0)
    spread = np.gradient(profile)
    moments = np.abs(across) * (spread + spread[::-1]) / 4  # on each side, half of the mean of the two
    added = (np.abs(across) >= np.abs(across)[:, None]) @ moments - moments
    return max(float(weights @ added) / float(np.mean(edges.contrast[edges.found])) / edges.firmness, 0.0)


def clipped_share(image: Image, segments: Segments, edges: Edges, window: Window) -> float:
    """The share of the edges' bright side that is at full scale. Too much of it is an error."""
    distance = edges.offset[:, None, None] + window.reach + window.plateau / 2
    return share_at_full_scale(image, (segments.stations + distance * segments.normals)[edges.found])


def share_at_full_scale(image: Image, where: Floats) -> float:
    """The share of these places (..., 2) beside the edges that is at full scale. Too much of it is an error."""
    share = float(sample(image.clipped.view(np.uint8), where, order=0).mean()) if len(where) else 0.0
    if share > MOST_CLIPPED:
        raise saturated(share, "the pixels beside the edges")
    return share


def edge_noise(image: Image, segments: Segments, edges: Edges, window: Window) -> Floats:
    """Each edge's standard uncertainty (m,) in px, from the pixel noise on its two sides. Zero if it was not found.

    δ is a weighted sum of brightnesses over the contrast. So for pixels of variance σ², and a segment of length L,

        u = σ sqrt(gain of those weights / L) / (firmness × contrast).
    """
    placed = segments.moved(edges.offset[:, None, None] * segments.normals)[edges.found]
    spacing = float(np.median(np.linalg.norm(np.diff(placed.stations, axis=1), axis=-1)))
    length = spacing * placed.stations.shape[1]
    depth = window.reach + window.plateau * (np.arange(4) + 0.5) / 4
    variance = pixel_variance(image, placed, [-depth, depth], length=3)
    of_area = np.sqrt(variance * _gain(*_edge_weights(window)) / length)
    noise: Floats = of_area / edges.firmness / np.where(edges.found, edges.contrast, np.inf)
    return noise


def pixel_variance(image: Image, placed: Segments, sides: Sequence[Floats], length: int) -> float:
    """The variance of white pixel noise that would explain the scatter beside these edges, or that of rounding.

    It is read from the differences of neighbouring patches, each `length` pixels long, at the depths of each of
    `sides`. Unlike with single pixels, noise that neighbours share (compression, demosaicing) then counts with most of
    its effect.
    """
    along = np.arange(0.5 - length, length)
    difference = np.repeat([-1 / length, 1 / length], length)  # the weights along the edge
    stations = placed.stations[:, 1:-1:2].reshape(-1, 1, 1, 2)
    normals = placed.normals[:, 1:-1:2].reshape(-1, 1, 1, 2)
    tangents = normals[..., ::-1] * [1, -1]
    # `_gain` is a mean over all places within a pixel, so the patches must not share one.
    stations = stations + (np.arange(len(stations)) * _GOLDEN % 1 - 0.5)[:, None, None, None] * tangents
    variances = []
    for depth in sides:
        # (stations, depth, along, 2)
        patch = stations + depth[:, None, None] * normals + along[:, None] * tangents
        squares = (sample(image.pixels, patch).mean(axis=1) @ difference) ** 2
        gain = _gain(depth, np.full(len(depth), 1 / len(depth))) * _gain(along, difference)
        variances.append(squares[squares <= _SPECK * np.median(squares)].mean() / gain)
    return max(float(np.mean(variances)), image.step**2 / 12, 1e-30)


def centre_noise_ratio(window: Window, span: float) -> float:
    """The noise of the middle of two edges `span` px apart, over what independent edges would give.

    The edges of a narrow mark read its level from the same pixels, whose noise moves them oppositely.
    """
    across, weights = _edge_weights(window)
    both = _gain(np.concatenate([across, span - across]), np.concatenate([weights, -weights]))
    return float(np.sqrt(both / (2 * _gain(across, weights))))


def _edge_weights(window: Window) -> tuple[Floats, Floats]:
    """200 places across a window, and the weight of the brightness at each in A - R (D + B).

    Per px, that weight is 1 in the middle part, and -R / P on the plateaus.
    """
    across = (np.arange(200) + 0.5) / 100 * window.extent - window.extent
    weights = np.where(np.abs(across) < window.reach, 1, -window.reach / window.plateau)
    return across, weights * window.extent / 100


def _gain(positions: Floats, weights: Floats) -> float:
    """The variance of a weighted sum of linearly interpolated samples of unit white noise.

    On average over where they fall within a pixel, two samples have the covariance of the interpolation's triangle
    with itself. That is the cubic B-spline of their distance.
    """
    lag = np.abs(positions[:, None] - positions)
    spline = (np.maximum(2 - lag, 0) ** 3 - 4 * np.maximum(1 - lag, 0) ** 3) / 6
    return float(weights @ spline @ weights)


def profiles_of(pixels: Floats, segments: Segments, across: Floats) -> Floats:
    """The brightness (m, samples) at the distances `across` along the normals, as a mean over each segment."""
    size = max(1, _CHUNK // (segments.stations.shape[1] * len(across)))
    profiles = []
    for start in range(0, len(segments.stations), size):
        part = segments[start : start + size]
        places = part.stations[:, :, None] + across[:, None] * part.normals[:, :, None]
        profiles.append(sample(pixels, places).mean(axis=1))
    return np.concatenate(profiles)


def _balance(profiles: Floats, start: Floats, window: Window) -> tuple[Floats, Floats, Floats, Mask]:
    """Move each window from `start` onto its edge. Return the offsets, D, B, and which windows got there."""
    area = np.cumsum(profiles, axis=1) * STEP - profiles * (STEP / 2)  # up to each sample, by trapezoids
    rows = np.arange(len(profiles))
    half = profiles.shape[1] // 2
    offset = start
    for _ in range(_MOST_MOVES):
        # Each of the window's limits lies `part` of a step past the sample `index`.
        index, part = np.divmod((offset + window.limits) / STEP + half, 1)
        index = np.clip(index.astype(int), 0, 2 * half - 1)
        low, high = profiles[rows, index], profiles[rows, index + 1]
        up_to_limits = area[rows, index] + STEP * part * (low + (high - low) * part / 2)
        dark_area, middle_area, bright_area = np.diff(up_to_limits, axis=0)
        dark, bright = dark_area / window.plateau, bright_area / window.plateau
        move = (window.reach * (dark + bright) - middle_area) / np.maximum(bright - dark, 1e-30)
        offset = np.clip(offset + np.clip(move, -1, 1), -window.search - 1, window.search + 1)
        if np.abs(move).max() < _CONVERGED:
            break
    return offset, dark, bright, np.abs(move) < _CENTRED


def _light_gradient(where: Floats, level: Floats, usable: Mask, degree: int) -> Floats:
    """The gradient (m, 2) of log brightness per px, from a polynomial through the usable bright levels."""
    centre = where[usable].mean(axis=0)
    scale = max(float(np.ptp(where[usable], axis=0).max()) / 2, 1.0)
    powers = [(i, j) for i in range(degree + 1) for j in range(degree + 1 - i)]
    chosen = np.flatnonzero(usable)[:: int(usable.sum()) // _MOST_LEVELS + 1]
    x, y = ((where[chosen] - centre) / scale).T
    terms = np.stack([x**i * y**j for i, j in powers], axis=1)
    logs = np.log(level[chosen])
    keep = np.ones(len(logs), dtype=bool)
    for _ in range(3):  # dust and shadows are left out; so are terms that the edges' layout leaves open
        factors = np.linalg.lstsq(terms[keep], logs[keep], rcond=_OPEN_TERM)[0]
        misfit = np.abs(terms @ factors - logs)
        keep = misfit <= _SHADOW * np.median(misfit)
    table = np.zeros((degree + 1, degree + 1))
    table[tuple(np.transpose(powers))] = factors
    x, y = ((where - centre) / scale).T
    poly = np.polynomial.polynomial
    derivatives = [poly.polyval2d(x, y, poly.polyder(table, axis=axis)) for axis in (0, 1)]
    gradient: Floats = np.stack(derivatives, axis=1) / scale
    return gradient
