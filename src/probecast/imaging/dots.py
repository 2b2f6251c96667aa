"""The dots of a calibration grid, as edge points, with their places in the grid."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from probecast.arrays import Floats, Integers, Mask
from probecast.errors import InputError
from probecast.imaging.edges import Segments, clipped_share, locate, window_for
from probecast.imaging.image import Image, pixel_noise

FEWEST_DOTS = 9
MAX_DOTS = 100_000
SMALLEST_AREA = 9  # px


@dataclass(frozen=True)
class Dots:
    edges: Floats  # (n, rays, 2), in pixels
    indices: Integers  # (n, 2): to the right and up
    pitch: float  # px
    left_out: Floats  # (m, 2): dots that are off the grid, at the border, dusty or misshapen
    clipped: float  # the share of the edges' bright side that is at full scale


def find_dots(image: Image) -> Dots:
    """Find a square grid of dark or bright dots."""
    centres, radii, dark = _blobs(image)
    if len(centres) < FEWEST_DOTS:
        raise image.nothing_found(
            f"no dot grid found: it takes {FEWEST_DOTS} whole round dots of one size, at least 4 px across"
        )
    if len(centres) > MAX_DOTS:
        raise InputError(f"{len(centres)} dots are more than the limit of {MAX_DOTS}")
    on_grid, indices, pitch = number_dots(centres)
    radius = float(np.median(radii))
    rays = int(np.clip(4 * round(np.pi * radius / 2), 16, 256))
    turn = (np.arange(rays) + 0.5) * 2 * np.pi / rays
    outward = np.stack([np.cos(turn), np.sin(turn)], axis=1)
    stations = (centres[:, None] + radii[:, None, None] * outward).reshape(-1, 1, 2)
    segments = Segments(stations, np.tile(outward if dark else -outward, (len(centres), 1))[:, None])
    window = window_for(image, segments, min(radius, pitch / 2 - radius), min(0.3 * radius, 3.0))
    found = locate(image, segments, window, light_degree=6 if len(centres) >= 40 else 4)
    clipped = clipped_share(image, segments, found, window)
    edges = found.points.reshape(-1, rays, 2)
    good = on_grid & found.found.reshape(-1, rays).all(axis=1)
    if good.any():
        misfit = _out_of_ellipse(edges, centres, turn) * np.median(found.contrast.reshape(-1, rays), axis=1)
        good &= misfit <= 2 * np.median(misfit[good]) + 0.01 * np.median(found.contrast)
        # A shadow's border across a dot moves it, and is too steep for the correction of the light.
        contrast = found.contrast.reshape(-1, rays)
        tilt = 2 * np.abs(contrast @ np.exp(1j * turn)) / np.maximum(contrast.sum(axis=1), 1e-30)
        good &= tilt <= max(0.05, 4 * np.median(tilt[on_grid]))
    if good.sum() < FEWEST_DOTS:
        raise image.nothing_found(
            f"no dot grid found: only {good.sum()} dots have a clean edge, and it takes {FEWEST_DOTS}"
        )
    return Dots(edges[good], indices[good], pitch, centres[~good], clipped)


def circle_centres(edges: Floats) -> tuple[Floats, Floats, Floats]:
    """The centre, radius and RMS residual of each whole circle of `edges` (n, rays, 2), algebraically."""
    mean = edges.mean(axis=1)
    arms = edges - mean[:, None]
    squares = (arms * arms).sum(axis=2, keepdims=True)
    shift = np.linalg.solve(arms.mT @ arms, arms.mT @ squares / 2)[..., 0]
    radii = np.linalg.norm(arms - shift[:, None], axis=2)
    return mean + shift, radii.mean(axis=1), radii.std(axis=1)


def _out_of_ellipse(edges: Floats, centres: Floats, turn: Floats) -> Floats:
    """The RMS of what is left of each dot's radii without the orders that distortion also makes."""
    radii = np.linalg.norm(edges - centres[:, None], axis=2)
    orders = np.stack([np.ones_like(turn), *(f(n * turn) for n in (1, 2) for f in (np.cos, np.sin))], axis=1)
    return np.asarray((radii - radii @ np.linalg.pinv(orders).T @ orders.T).std(axis=1))


def _blobs(image: Image) -> tuple[Floats, Floats, bool]:
    """Centres and radii of the round blobs of the prevailing size, and whether they are dark."""
    smooth = ndimage.gaussian_filter(image.pixels, 0.8)
    floor = 4 * pixel_noise(image.pixels, image.step)
    level = _normalised(smooth, min(image.size) // 3, floor)
    candidates = {dark: _round_blobs(level < 0 if dark else level > 0)[1] for dark in (True, False)}
    dark = bool(candidates[True].sum() >= candidates[False].sum())
    areas = np.sort(candidates[dark])
    if not len(areas):
        return np.empty((0, 2)), areas, dark
    # Weighted by the diameter, so that neither many specks nor one large mark set the size.
    weight = np.cumsum(np.sqrt(areas))
    typical = areas[np.searchsorted(weight, weight[-1] / 2)]
    level = _normalised(smooth, int(3 * np.sqrt(typical)) + 5, floor)
    centres, areas = _round_blobs(level < 0 if dark else level > 0)
    alike = (areas > typical / 2) & (areas < typical * 2)
    return centres[alike], np.sqrt(areas[alike] / np.pi), dark


def _normalised(smooth: Floats, window: int, floor: float) -> Floats:
    """Brightness about the local middle level; zero where nothing stands out of the noise."""
    high, low = ndimage.maximum_filter(smooth, window), ndimage.minimum_filter(smooth, window)
    spread = high - low
    flat = spread < max(floor, 0.15 * float(np.quantile(spread[::4, ::4], 0.9)))
    return np.where(flat, 0, smooth - (high + low) / 2)


def _round_blobs(mask: Mask) -> tuple[Floats, Floats]:
    labels, count = ndimage.label(mask)
    rows, columns = np.nonzero(labels)
    which = labels[rows, columns] - 1
    area = np.bincount(which, minlength=count)

    def mean(values: Floats) -> Floats:
        return np.bincount(which, values, minlength=count) / area

    u, v = mean(columns), mean(rows)
    a, b = columns - u[which], rows - v[which]
    aa, bb, ab = mean(a * a) + 1 / 12, mean(b * b) + 1 / 12, mean(a * b)
    filled = area / (4 * np.pi * np.sqrt(aa * bb - ab * ab))  # 1 for an ellipse, 0.95 for a square
    keep = (area >= SMALLEST_AREA) & (np.hypot(aa - bb, 2 * ab) < 0.3 * (aa + bb))
    keep &= filled > np.where(area > 300, 0.965, 0.9)
    border = np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])
    keep[border[border > 0] - 1] = False
    return np.stack([u, v], axis=1)[keep], area[keep].astype(float)


_SLACK = 0.18  # of a pitch, by which a neighbour may be off its place


def number_dots(centres: Floats) -> tuple[Mask, Integers, float]:
    """Which of `centres` (n, 2) form the grid, their column and row (counted upwards), and the pitch.

    Numbers pass from neighbour to neighbour, so distortion cannot add up to a wrong one.
    """
    from scipy.sparse import coo_array, csgraph
    from scipy.spatial import KDTree

    points = centres[:, 0] - 1j * centres[:, 1]
    distances, neighbours = KDTree(centres).query(centres, k=min(13, len(centres)))
    first, second = np.repeat(np.arange(len(points)), neighbours.shape[1] - 1), neighbours[:, 1:].ravel()
    arms = points[second] - points[first]
    nearest = arms[np.abs(np.abs(arms) / np.quantile(distances[:, 1], 0.6, method="lower") - 1) < _SLACK]
    fourfold = np.mean((nearest / np.abs(nearest)) ** 4)
    pitch = float(np.median(np.abs(nearest)))
    unit = pitch * np.exp(1j * np.angle(fourfold) / 4)
    steps = arms / unit
    joined = (np.abs(steps - np.round(steps)) < _SLACK) & (np.abs(steps) < 2.3)
    graph = coo_array((np.ones(joined.sum()), (first[joined], second[joined])), (len(points),) * 2).tocsr()
    groups = csgraph.connected_components(graph, directed=False)[1]
    on_grid = groups == np.bincount(groups).argmax()
    if abs(fourfold) < 0.8 or on_grid.mean() < 0.5:
        raise InputError(f"no dot grid found: the {len(points)} round blobs do not lie on a square grid")
    members = np.flatnonzero(on_grid)
    seed = members[np.abs(points[members] - points[members].mean()).argmin()]
    order, parents = csgraph.breadth_first_order(graph, seed, directed=False)
    numbers = np.zeros(len(points), dtype=complex)
    for dot in order[1:]:
        numbers[dot] = numbers[parents[dot]] + np.round((points[dot] - points[parents[dot]]) / unit)
    # Rows and columns of unlike pitch would otherwise pass for a square grid with gaps.
    single = np.round(steps[joined & on_grid[first]])
    if min((single == 1).sum(), (single == 1j).sum()) < 0.2 * len(members):
        raise InputError("no dot grid found: the dots do not have the same pitch in rows and in columns")
    return on_grid, np.stack([numbers.real, numbers.imag], axis=1).astype(int), pitch
