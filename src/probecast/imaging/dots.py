"""The dots of a calibration grid, as edge points, with their places in the grid.

Round blobs give rough centres. Those are numbered on a square grid, which may be rotated, distorted and
incomplete. Each dot's edge is then located along rays from its centre, and dots with a flawed edge are left out.
"""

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

# Finding blobs.
_SMOOTHING = 0.8  # px
_NOISE_FLOOR = 4  # pixel noises: a neighbourhood with a smaller range of brightness is flat
_FAINT = 0.15  # as is one with less than this share of the range that the dots have
_MOST_OVAL = 0.3  # the difference of a blob's principal second moments over their sum
# A blob's area over that of the ellipse with its moments is 0.95 for a square. Only a large one can be told by it.
_LARGE_AREA, _FILLED_IF_LARGE, _FILLED_IF_SMALL = 300, 0.965, 0.9

# Numbering them.
_NEIGHBOURS = 12  # on a square grid, those within two pitches
_LONGEST_LINK = 2.3  # pitches, so that a link can cross a missing dot
_SLACK = 0.18  # of a pitch, by which a neighbour may be off its place
_LEAST_SQUARENESS = 0.8  # |mean of exp(4iφ)| over the nearest links' angles φ; 1 on a square grid
_LEAST_LINKS = 0.2  # per dot, of one pitch, along the rows and along the columns

# Their edges.
_FEWEST_RAYS, _MOST_RAYS = 16, 256
_MANY_DOTS = 40  # from which the light is fitted with a polynomial of degree 6, not 4
_EVEN_CONTRAST = 0.05  # the share by which the contrast may always vary around a dot


@dataclass(frozen=True)
class Dots:
    edges: Floats  # (n, rays, 2), in pixels
    indices: Integers  # (n, 2): to the right and up
    pitch: float  # px
    left_out: Floats  # (m, 2): dots that are off the grid, at the border, dusty or misshapen
    clipped: float  # the share of the edges' bright side that is at full scale


def find_dots(image: Image) -> Dots:
    """The dots of a square grid, which may be dark or bright. Finding too few is an InputError."""
    centres, radii, dark = _blobs(image)
    if len(centres) < FEWEST_DOTS:
        raise image.nothing_found(
            f"no dot grid found: it takes {FEWEST_DOTS} whole round dots of one size, at least 4 px across"
        )
    if len(centres) > MAX_DOTS:
        raise InputError(f"{len(centres)} dots are more than the limit of {MAX_DOTS}")
    on_grid, indices, pitch = number_dots(centres)

    radius = float(np.median(radii))
    rays = int(np.clip(4 * round(np.pi * radius / 2), _FEWEST_RAYS, _MOST_RAYS))  # about a pixel apart
    angles = (np.arange(rays) + 0.5) * 2 * np.pi / rays
    outward = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    stations = (centres[:, None] + radii[:, None, None] * outward).reshape(-1, 1, 2)
    segments = Segments(stations, np.tile(outward if dark else -outward, (len(centres), 1))[:, None])
    window = window_for(image, segments, room=min(radius, pitch / 2 - radius), search=min(0.3 * radius, 3.0))
    located = locate(image, segments, window, light_degree=6 if len(centres) >= _MANY_DOTS else 4)
    clipped = clipped_share(image, segments, located, window)

    edges = located.points.reshape(-1, rays, 2)
    contrast = located.contrast.reshape(-1, rays)
    good = on_grid & located.found.reshape(-1, rays).all(axis=1)
    if good.any():
        # Noise moves an edge in inverse proportion to its contrast, so this product is alike for all sound dots.
        misfit = _out_of_ellipse(edges, centres, angles) * np.median(contrast, axis=1)
        good &= misfit <= 2 * np.median(misfit[good]) + 0.01 * np.median(contrast)
        # A shadow's border across a dot moves it, and is too steep for the correction of the light.
        # It shows in the contrast's first harmonic around the dot.
        unevenness = 2 * np.abs(contrast @ np.exp(1j * angles)) / np.maximum(contrast.sum(axis=1), 1e-30)
        good &= unevenness <= max(_EVEN_CONTRAST, 4 * np.median(unevenness[on_grid]))
    if good.sum() < FEWEST_DOTS:
        raise image.nothing_found(
            f"no dot grid found: only {good.sum()} dots have a clean edge, and it takes {FEWEST_DOTS}"
        )
    return Dots(edges[good], indices[good], pitch, left_out=centres[~good], clipped=clipped)


def circle_centres(edges: Floats) -> tuple[Floats, Floats, Floats]:
    """The centre, radius and RMS residual of each whole circle of `edges` (n, rays, 2).

    The fit is algebraic: about their mean, the points p of a circle with the centre c have |p|² / 2 = p · c + constant.
    """
    mean = edges.mean(axis=1)
    arms = edges - mean[:, None]
    squares = (arms * arms).sum(axis=2, keepdims=True)
    centre = np.linalg.solve(arms.mT @ arms, arms.mT @ squares / 2)[..., 0]
    radii = np.linalg.norm(arms - centre[:, None], axis=2)
    return mean + centre, radii.mean(axis=1), radii.std(axis=1)


def _out_of_ellipse(edges: Floats, centres: Floats, angles: Floats) -> Floats:
    """The RMS (n,) of each dot's radii without the harmonics 0 to 2, which distortion also makes."""
    radii = np.linalg.norm(edges - centres[:, None], axis=2)
    waves = [wave(order * angles) for order in (1, 2) for wave in (np.cos, np.sin)]
    harmonics = np.stack([np.ones_like(angles), *waves], axis=1)
    return np.asarray((radii - radii @ np.linalg.pinv(harmonics).T @ harmonics.T).std(axis=1))


def _blobs(image: Image) -> tuple[Floats, Floats, bool]:
    """The centres and radii of the round blobs of the prevailing size, and whether they are dark.

    A first pass with a wide window finds that size. A second, with a window to suit it, follows uneven light better.
    """
    smooth = ndimage.gaussian_filter(image.pixels, _SMOOTHING)
    floor = _NOISE_FLOOR * pixel_noise(image.pixels, image.step)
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
    flat = spread < max(floor, _FAINT * float(np.quantile(spread[::4, ::4], 0.9)))
    return np.where(flat, 0, smooth - (high + low) / 2)


def _round_blobs(mask: Mask) -> tuple[Floats, Floats]:
    """The centres (n, 2) and areas of the mask's connected parts that are round and clear of the border."""
    labels, count = ndimage.label(mask)
    rows, columns = np.nonzero(labels)
    which = labels[rows, columns] - 1
    area = np.bincount(which, minlength=count)

    def mean(values: Floats | Integers) -> Floats:
        return np.bincount(which, values, minlength=count) / area

    u, v = mean(columns), mean(rows)
    a, b = columns - u[which], rows - v[which]
    # The central second moments. A pixel's own width adds 1/12.
    aa, bb, ab = mean(a * a) + 1 / 12, mean(b * b) + 1 / 12, mean(a * b)
    filled = area / (4 * np.pi * np.sqrt(aa * bb - ab * ab))  # 1 for an ellipse
    keep = (area >= SMALLEST_AREA) & (np.hypot(aa - bb, 2 * ab) < _MOST_OVAL * (aa + bb))
    keep &= filled > np.where(area > _LARGE_AREA, _FILLED_IF_LARGE, _FILLED_IF_SMALL)
    border = np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])
    keep[border[border > 0] - 1] = False
    return np.stack([u, v], axis=1)[keep], area[keep].astype(float)


def number_dots(centres: Floats) -> tuple[Mask, Integers, float]:
    """Which of `centres` (n, 2) form the grid, their column and row (counted upwards), and the pitch.

    Numbers pass from neighbour to neighbour, so distortion cannot add up to a wrong one.
    """
    from scipy.sparse import coo_array, csgraph
    from scipy.spatial import KDTree

    points = centres[:, 0] - 1j * centres[:, 1]  # as complex numbers, with y upwards
    found = KDTree(centres).query(centres, k=min(_NEIGHBOURS + 1, len(centres)))
    distances, neighbours = (np.asarray(table)[:, 1:] for table in found)  # without each dot itself
    first = np.repeat(np.arange(len(points)), neighbours.shape[1])
    second = neighbours.ravel()
    arms = points[second] - points[first]

    # The links of about one pitch point four ways. Their fourth powers all point one way, which gives the rotation.
    rough_pitch = np.quantile(distances[:, 0], 0.6, method="lower")
    nearest = arms[np.abs(np.abs(arms) / rough_pitch - 1) < _SLACK]
    fourfold = np.mean((nearest / np.abs(nearest)) ** 4)
    pitch = float(np.median(np.abs(nearest)))
    unit = pitch * np.exp(1j * np.angle(fourfold) / 4)  # one step to the right

    # The grid is the largest group of dots that whole steps join.
    steps = arms / unit
    joined = (np.abs(steps - np.round(steps)) < _SLACK) & (np.abs(steps) < _LONGEST_LINK)
    graph = coo_array((np.ones(joined.sum()), (first[joined], second[joined])), (len(points),) * 2).tocsr()
    groups = csgraph.connected_components(graph, directed=False)[1]
    on_grid = groups == np.bincount(groups).argmax()
    if abs(fourfold) < _LEAST_SQUARENESS or on_grid.mean() < 0.5:
        raise InputError(f"no dot grid found: the {len(points)} round blobs do not lie on a square grid")

    # The numbers spread outwards from the dot nearest to the middle.
    members = np.flatnonzero(on_grid)
    seed = members[np.abs(points[members] - points[members].mean()).argmin()]
    order, parents = csgraph.breadth_first_order(graph, seed, directed=False)
    numbers = np.zeros(len(points), dtype=complex)
    for dot in order[1:]:
        numbers[dot] = numbers[parents[dot]] + np.round((points[dot] - points[parents[dot]]) / unit)
    # Rows and columns of unlike pitch would otherwise pass for a square grid with gaps.
    single = np.round(steps[joined & on_grid[first]])
    if min((single == 1).sum(), (single == 1j).sum()) < _LEAST_LINKS * len(members):
        raise InputError("no dot grid found: the dots do not have the same pitch in rows and in columns")
    return on_grid, np.stack([numbers.real, numbers.imag], axis=1).astype(int), pitch
