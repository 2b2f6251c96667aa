"""The circle or straight edge in a region of an image, by sample consensus among its edge pixels."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import ndimage

from probecast.arrays import Floats, Integers, Mask
from probecast.errors import InputError
from probecast.imaging.camera import Camera
from probecast.imaging.edges import Segments
from probecast.imaging.image import Box, Image, pixel_noise, sample
from probecast.imaging.outline import Outline

MOST_SEGMENTS = 120
SMALLEST_RADIUS = 4.0  # px
_FEWEST_PIXELS = 15
_MOST_PIXELS = 4000
_TRIALS = 400
_NEAR = 2.0  # px between an edge pixel and its contour
_FORM = 0.05  # of a contour's extent: how far the same unbroken edge may stray from it
_RIVAL = 0.5  # of the best contour's support, from which another makes the region ambiguous


@dataclass(frozen=True)
class _Contour:
    """curvature |p|²/2 + linear · p + constant = 0, scaled so that its gradient is the unit normal."""

    curvature: float
    linear: Floats
    constant: float
    members: Floats  # (n, 2)

    @property
    def centre(self) -> Floats:
        return -self.linear / self.curvature

    @property
    def radius(self) -> float:
        return 1 / abs(self.curvature)


def find_circle(image: Image, box: Box, camera: Camera, side: Literal["inner", "outer"] | None) -> Outline:
    """Of a ring's circles, `side` picks the smallest or the largest."""
    found = _contours(image, box, camera, _circle_through, "circle")
    best = found[0]
    ring = [c for c in found if np.linalg.norm(c.centre - best.centre) < abs(c.radius - best.radius) + _NEAR]
    whole = [c for c in ring if len(c.members) / c.radius >= _RIVAL * len(best.members) / best.radius]
    if len(whole) > 1 and not side:
        raise InputError(
            'the region holds one circle within another; say which with side = "inner" or "outer"'
        )
    _refuse_rivals(best, [c for c in found if not any(c is own for own in ring)], "circle")
    chosen = (max if side == "outer" else min)(whole, key=lambda contour: contour.radius)
    room = min([chosen.radius, *(abs(c.radius - chosen.radius) / 2 for c in whole if c is not chosen)])
    turn = _steps(2 * np.pi * chosen.radius) / chosen.radius
    outward = np.stack([np.cos(turn), np.sin(turn)], axis=-1)
    normals = outward * np.sign(chosen.curvature)
    segments, warnings = _segments(chosen, chosen.centre + chosen.radius * outward, normals, box, camera)
    return Outline(segments, room, light_degree=1, curvature=chosen.curvature, warnings=warnings)


def find_line(image: Image, box: Box, camera: Camera) -> Outline:
    best, *others = _contours(image, box, camera, _line_through, "straight edge")
    _refuse_rivals(best, others, "straight edge")
    tangent = best.linear[::-1] * [1, -1]
    low, high = (best.members @ tangent).min() + 4, (best.members @ tangent).max() - 4  # clear of corners
    stations = -best.constant * best.linear + (low + _steps(high - low))[..., None] * tangent
    segments, warnings = _segments(best, stations, best.linear + 0 * stations, box, camera)
    room = min(box.columns[1] - box.columns[0], box.rows[1] - box.rows[0]) / 2
    return Outline(segments, room, light_degree=0, warnings=warnings)


def _refuse_rivals(best: _Contour, others: list[_Contour], what: str) -> None:
    if any(len(other.members) >= _RIVAL * len(best.members) for other in others):
        raise InputError(f"the region holds more than one {what}; narrow `region` to the one that is meant")


def _steps(length: float) -> Floats:
    """Stations about a pixel apart, as (segments, k) with k odd."""
    per_segment = max(5, int(length / MOST_SEGMENTS) // 2 * 2 + 3)
    count = max(3, round(length / per_segment))
    return (np.arange(count * per_segment).reshape(count, -1) + 0.5) * length / (count * per_segment)


def _segments(
    contour: _Contour, stations: Floats, normals: Floats, box: Box, camera: Camera
) -> tuple[Segments, tuple[str, ...]]:
    """The contour's segments in the region and along its arc, in distorted pixels; and warnings."""
    from scipy.spatial import KDTree

    tree, middle = KDTree(contour.members), stations.shape[1] // 2
    for _ in range(2):  # each segment moves onto the edge, which may have form
        nearest = contour.members[tree.query(stations[:, middle], k=5)[1]] - stations[:, middle, None]
        offset = np.median((nearest * normals[:, middle, None]).sum(axis=2), axis=1)
        stations = stations + offset[:, None, None] * normals
    spacing = float(tree.query(contour.members, k=2)[0][:, 1].mean())
    # A small chip is measured; where an arc ends, it ends.
    unbroken = tree.query(stations)[0].max(axis=1) < max(8.0, 6 * spacing)
    pixels = camera.to_pixels(stations @ camera.matrix.T + camera.values[[2, 4]], stations)
    within = box.holds(pixels).all(axis=1)
    keep = within & unbroken
    if keep.sum() < 3:
        raise InputError("too little of the edge lies in the region")
    missing = 1 - keep.sum() / within.sum()
    warning = (
        f"the edge is broken or leaves the shape over {missing:.0%} of its way; that part is not measured"
    )
    return Segments(pixels[keep], normals[keep]), (warning,) if missing else ()


def _contours(
    image: Image, box: Box, camera: Camera, through: Callable[[Floats, Floats], Floats], what: str
) -> list[_Contour]:
    """A few contours, the best supported first, in pixels without the distortion."""
    points, normals, pieces = _edge_pixels(image, box)
    points = points - camera.distortion(points)
    rng = np.random.default_rng(0)  # only orders the search; the edges are refined afterwards
    found: list[_Contour] = []
    for _ in range(6):
        if len(points) < _FEWEST_PIXELS:
            break
        pairs = rng.integers(len(points), size=(_TRIALS, 2))
        trials = [through(points[pair], normals[pair]) for pair in pairs]
        members = max((_support(trial, points, normals) for trial in trials), key=np.count_nonzero)
        if members.sum() < _FEWEST_PIXELS:
            break
        for _ in range(8):
            terms = through(points[members], normals[members])
            joined = np.isin(pieces, pieces[members])
            slack = np.where(joined, max(_NEAR, _FORM * float(np.ptp(points[members], axis=0).max())), _NEAR)
            if (grown := _support(terms, points, normals, slack)).sum() < _FEWEST_PIXELS:
                break
            members = grown
        if not terms[0] or _turns_with(normals[members], terms[0] * points[members] + terms[1:3]):
            found.append(_Contour(terms[0], terms[1:3], terms[3], points[members]))
        rest = ~(members | _support(terms, points, normals, slack, facing=0.0))
        points, normals, pieces = points[rest], normals[rest], pieces[rest]
    if not found:
        raise image.nothing_found(f"no {what} found in the region")
    return sorted(found, key=lambda contour: -len(contour.members))


def _turns_with(normals: Floats, expected: Floats) -> bool:
    """Whether the edge turns as its circle does. Straight edges that merely touch the circle do not."""
    if not np.isfinite(expected).all():
        return False
    seen, wanted = (len(np.unique(np.angle(n @ [1, 1j], deg=True) // 10)) for n in (normals, expected))
    return seen >= max(3, 0.7 * wanted)


def _support(
    terms: Floats, points: Floats, normals: Floats, slack: Floats | float = _NEAR, facing: float = 0.94
) -> Mask:
    """The edge pixels that are near the contour and face its way, by default to within 20°."""
    distance = terms[0] * (points * points).sum(axis=1) / 2 + points @ terms[1:3] + terms[3]
    cosine = ((terms[0] * points + terms[1:3]) * normals).sum(axis=1)
    return np.asarray((np.abs(distance) < slack) & (cosine > facing))


def _line_through(points: Floats, normals: Floats) -> Floats:
    mean = points.mean(axis=0)
    normal = np.linalg.eigh((points - mean).T @ (points - mean))[1][:, 0]
    normal = normal if normal @ normals.sum(axis=0) > 0 else -normal
    return np.array([0.0, *normal, -normal @ mean])


def _circle_through(points: Floats, normals: Floats) -> Floats:
    mean = points.mean(axis=0)
    arms, turns = points - mean, normals - normals.mean(axis=0)
    # Normals that fan out by less than about 15° are a straight edge's.
    if (turns * turns).sum(axis=1).mean() < 0.005:
        return np.full(4, np.nan)
    radius = (arms * turns).sum() / (turns * turns).sum()
    centre = mean - radius * normals.mean(axis=0)
    if len(points) > 2:
        centre = mean + np.linalg.lstsq(arms, (arms * arms).sum(axis=1) / 2)[0]
        radius = np.copysign(np.linalg.norm(points - centre, axis=1).mean(), radius)
    if abs(radius) < SMALLEST_RADIUS:
        return np.full(4, np.nan)
    return np.array([1.0, *-centre, (centre @ centre - radius**2) / 2]) / radius


def _edge_pixels(image: Image, box: Box) -> tuple[Floats, Floats, Integers]:
    """Canny's ridge of the gradient: places, unit normals from dark to bright, and connected pieces."""
    pixels = image.pixels[box.slices]
    du, dv = (ndimage.gaussian_filter(pixels, 1.5, order, mode="nearest") for order in ((0, 1), (1, 0)))
    size = np.hypot(du, dv)
    pieces = ndimage.label(size > max(0.3 * size.max(), 0.7 * pixel_noise(pixels, image.step), image.step))[0]
    rows, columns = np.nonzero(pieces)
    points, strength = np.stack([columns, rows], axis=1).astype(float), size[rows, columns]
    normals = np.stack([du[rows, columns], dv[rows, columns]], axis=1) / strength[:, None].astype(float)
    ridge = np.flatnonzero(
        (strength >= sample(size, points + normals)) & (strength > sample(size, points - normals))
    )
    if len(ridge) > _MOST_PIXELS:
        ridge = np.random.default_rng(0).choice(ridge, _MOST_PIXELS, replace=False)
    return points[ridge] + box.corner, normals[ridge], pieces[rows, columns][ridge]
