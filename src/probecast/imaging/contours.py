"""The circle or straight edge in a region of an image, by sample consensus among its edge pixels.

Random pairs of edge pixels, with their normals, each propose a contour. The one that most pixels support is
refined, its pixels are taken away, and the search repeats to find any rival. This only places the segments whose
edges `edges.py` then locates.

A contour's `terms` (4,) are the curvature, the two linear coefficients and the constant of `_Contour`.
"""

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
from probecast.imaging.spots import find_spot
from probecast.messages import Message, warning

MOST_SEGMENTS = 120
SMALLEST_RADIUS = 4.0  # px
_FEWEST_PIXELS = 15  # of a contour
_MOST_PIXELS = 4000  # more edge pixels are sampled
_TRIALS = 400  # pairs of pixels, for each contour
_MOST_CONTOURS = 6
_REFITS = 8  # of a contour to the pixels that support it
_NEAR = 2.0  # px between an edge pixel and its contour
_FORM = 0.05  # of a contour's extent: how far the same unbroken edge may stray from it
_FURTHEST_MOVE = 0.5  # of a circle's radius, by which a segment is moved onto the edge
_RIVAL = 0.5  # of the best contour's support, from which another makes the region ambiguous
_FACING = 0.94  # the cosine of 20°: how closely an edge pixel's normal must follow the contour's
_LEAST_FAN = 0.005  # the variance of normals that fan out by about 15°; less is a straight edge's
_HALF_ROUND = 0.7  # the length of the mean normal, on a little less than half a circle
_CORNER = 4  # px that are left out at each end of a straight edge
_SMOOTHING = 1.5  # px, for the gradient


@dataclass(frozen=True)
class _Contour:
    """curvature |p|²/2 + linear · p + constant = 0, scaled so that its gradient is the unit normal."""

    curvature: float
    linear: Floats
    constant: float
    members: Floats  # (n, 2): the edge pixels that support it

    @property
    def centre(self) -> Floats:
        return -self.linear / self.curvature

    @property
    def radius(self) -> float:
        return 1 / abs(self.curvature)


def find_circle(image: Image, box: Box, camera: Camera, side: Literal["inner", "outer"] | None) -> Outline:
    """The outline of the one circle in `box`. Of a ring's circles, `side` picks the smallest or the largest."""
    if (spot := find_spot(image, box)) is not None:
        return spot
    found = _contours(image, box, camera, _circle_through, "circle")
    best = found[0]
    # The circles that lie within the best one or around it, and those of them that are about as complete.
    ring = [c for c in found if np.linalg.norm(c.centre - best.centre) < abs(c.radius - best.radius) + _NEAR]
    whole = [c for c in ring if len(c.members) / c.radius >= _RIVAL * len(best.members) / best.radius]
    if len(whole) > 1 and not side:
        raise InputError(
            'the region holds one circle within another; say which with side = "inner" or "outer"'
        )
    _refuse_rivals(best, [c for c in found if not any(c is own for own in ring)], "circle")
    pick = max if side == "outer" else min
    chosen = pick(whole, key=lambda contour: contour.radius)
    room = min([chosen.radius, *(abs(c.radius - chosen.radius) / 2 for c in whole if c is not chosen)])
    length, diagonal = 2 * np.pi * chosen.radius, float(np.hypot(*image.size))
    angles = _steps(length) / chosen.radius
    if chosen.radius > diagonal / 2:  # only an arc fits in the image
        middle = np.angle((chosen.members.mean(axis=0) - chosen.centre) @ [1, 1j])
        length = min(length, 2 * diagonal)
        angles = middle + (_steps(length) - length / 2) / chosen.radius
    outward = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    normals = outward * np.sign(chosen.curvature)
    segments, warnings = _segments(chosen, chosen.centre + chosen.radius * outward, normals, box, camera)
    # On a short arc, the light's bow along the edge would pass for a slope across it.
    degree = int(np.linalg.norm(segments.normal.mean(axis=0)) < _HALF_ROUND)
    return Outline(segments, room, light_degree=degree, curvature=chosen.curvature, messages=warnings)


def find_arc(image: Image, box: Box, camera: Camera, side: Literal["inner", "outer"] | None) -> Outline:
    """The outline of a part of a circle, which may be too flat to tell from a straight edge."""
    try:
        return find_circle(image, box, camera, side)
    except InputError as no_circle:
        try:
            return find_line(image, box, camera)
        except InputError:
            raise no_circle from None


def find_line(image: Image, box: Box, camera: Camera) -> Outline:
    """The outline of the one straight edge in `box`."""
    best, *others = _contours(image, box, camera, _line_through, "straight edge")
    _refuse_rivals(best, others, "straight edge")
    tangent = best.linear[::-1] * [1, -1]
    positions = best.members @ tangent
    low, high = positions.min() + _CORNER, positions.max() - _CORNER
    stations = -best.constant * best.linear + (low + _steps(high - low))[..., None] * tangent
    segments, warnings = _segments(best, stations, best.linear + np.zeros_like(stations), box, camera)
    room = min(box.columns[1] - box.columns[0], box.rows[1] - box.rows[0]) / 2
    return Outline(segments, room, light_degree=0, messages=warnings)


def _refuse_rivals(best: _Contour, others: list[_Contour], what: str) -> None:
    if any(len(other.members) >= _RIVAL * len(best.members) for other in others):
        raise InputError(f"the region holds more than one {what}; narrow `region` to the one that is meant")


def _steps(length: float) -> Floats:
    """The positions of stations about a pixel apart along `length`, as (segments, k) with k odd."""
    per_segment = max(5, int(length / MOST_SEGMENTS) // 2 * 2 + 3)
    count = max(3, round(length / per_segment))
    return (np.arange(count * per_segment).reshape(count, -1) + 0.5) * length / (count * per_segment)


def _segments(
    contour: _Contour, stations: Floats, normals: Floats, box: Box, camera: Camera
) -> tuple[Segments, tuple[Message, ...]]:
    """The contour's segments in the region and along its arc, in distorted pixels; and warnings."""
    from scipy.spatial import KDTree

    tree = KDTree(contour.members)
    middle = stations.shape[1] // 2
    for _ in range(2):  # each segment moves onto the edge, which may have form
        nearest = contour.members[tree.query(stations[:, middle], k=5)[1]] - stations[:, middle, None]
        offset = np.median((nearest * normals[:, middle, None]).sum(axis=2), axis=1)
        # Far from an arc, the nearest pixels lie across the circle.
        offset[np.abs(offset * contour.curvature) > _FURTHEST_MOVE] = 0.0
        stations = stations + offset[:, None, None] * normals
    spacing = float(np.mean(tree.query(contour.members, k=[2])[0]))
    # A small chip is measured; where an arc ends, it ends.
    unbroken = np.max(tree.query(stations)[0], axis=1) < max(8.0, 6 * spacing)
    pixels = camera.to_pixels(stations @ camera.matrix.T + camera.values[[2, 4]], stations)
    within = box.holds(pixels).all(axis=1)
    keep = within & unbroken
    if keep.sum() < 3:
        raise InputError("too little of the edge lies in the region")
    missing = 1 - keep.sum() / within.sum()
    text = f"the edge is broken or leaves the shape over {missing:.0%} of its way; that part is not measured"
    return Segments(pixels[keep], normals[keep]), (warning("edge-broken", text),) if missing else ()


def _contours(
    image: Image, box: Box, camera: Camera, through: Callable[[Floats, Floats], Floats], what: str
) -> list[_Contour]:
    """A few contours, the best supported first, in pixels without the distortion."""
    points, normals, pieces = _edge_pixels(image, box)
    points = points - camera.distortion(points)
    rng = np.random.default_rng(0)  # only orders the search; the edges are refined afterwards
    found: list[_Contour] = []
    for _ in range(_MOST_CONTOURS):
        if len(points) < _FEWEST_PIXELS:
            break
        pairs = rng.integers(len(points), size=(_TRIALS, 2))
        trials = [through(points[pair], normals[pair]) for pair in pairs]
        members = max((_support(trial, points, normals) for trial in trials), key=np.count_nonzero)
        if members.sum() < _FEWEST_PIXELS:
            break
        for _ in range(_REFITS):
            terms = through(points[members], normals[members])
            # Pixels on the same unbroken edge may stray further, since the edge has form.
            joined = np.isin(pieces, pieces[members])
            slack = np.where(joined, max(_NEAR, _FORM * float(np.ptp(points[members], axis=0).max())), _NEAR)
            if (grown := _support(terms, points, normals, slack)).sum() < _FEWEST_PIXELS:
                break
            members = grown
        curvature, linear, constant = terms[0], terms[1:3], terms[3]
        if curvature == 0 or _bends_with(normals[members], curvature * points[members] + linear):
            found.append(_Contour(curvature, linear, constant, points[members]))
        rest = ~(members | _support(terms, points, normals, slack, facing=0.0))
        points, normals, pieces = points[rest], normals[rest], pieces[rest]
    if not found:
        raise image.nothing_found(f"no {what} found in the region")
    return sorted(found, key=lambda contour: -len(contour.members))


def _bends_with(normals: Floats, expected: Floats) -> bool:
    """Whether the edge's normals point in most of the directions that its circle's do, in sectors of 10°.

    Those of straight edges that merely touch the circle do not.
    """
    if not np.isfinite(expected).all():
        return False
    seen, wanted = (len(np.unique(np.angle(n @ [1, 1j], deg=True) // 10)) for n in (normals, expected))
    return seen >= max(3, 0.7 * wanted)


def _support(
    terms: Floats, points: Floats, normals: Floats, slack: Floats | float = _NEAR, facing: float = _FACING
) -> Mask:
    """The edge pixels that are near the contour and face its way, by default to within 20°."""
    distance = terms[0] * (points * points).sum(axis=1) / 2 + points @ terms[1:3] + terms[3]
    cosine = ((terms[0] * points + terms[1:3]) * normals).sum(axis=1)
    return np.asarray((np.abs(distance) < slack) & (cosine > facing))


def _line_through(points: Floats, normals: Floats) -> Floats:
    """The terms of the least-squares line, facing the way that the normals do."""
    mean = points.mean(axis=0)
    normal = np.linalg.eigh((points - mean).T @ (points - mean))[1][:, 0]
    normal = normal if normal @ normals.sum(axis=0) > 0 else -normal
    return np.array([0.0, *normal, -normal @ mean])


def _circle_through(points: Floats, normals: Floats) -> Floats:
    """The terms of the circle through two or more edge pixels, or NaN if they give none.

    On a circle, p = centre + radius × normal, with a negative radius if the normals point inwards. That places the
    circle of two pixels. More pixels get an algebraic fit, which keeps only that sign.
    """
    mean = points.mean(axis=0)
    arms, fan = points - mean, normals - normals.mean(axis=0)
    if (fan * fan).sum(axis=1).mean() < _LEAST_FAN:
        return np.full(4, np.nan)
    radius = (arms * fan).sum() / (fan * fan).sum()
    centre = mean - radius * normals.mean(axis=0)
    if len(points) > 2:
        centre = mean + np.linalg.lstsq(arms, (arms * arms).sum(axis=1) / 2)[0]
        radius = np.copysign(np.linalg.norm(points - centre, axis=1).mean(), radius)
    if abs(radius) < SMALLEST_RADIUS:
        return np.full(4, np.nan)
    terms: Floats = np.array([1.0, *-centre, (centre @ centre - radius**2) / 2]) / radius
    return terms


def _edge_pixels(image: Image, box: Box) -> tuple[Floats, Floats, Integers]:
    """Canny's ridge of the gradient: places, unit normals from dark to bright, and connected pieces."""
    pixels = image.pixels[box.slices]
    du = ndimage.gaussian_filter(pixels, _SMOOTHING, order=(0, 1), mode="nearest")
    dv = ndimage.gaussian_filter(pixels, _SMOOTHING, order=(1, 0), mode="nearest")
    size = np.hypot(du, dv)
    # An edge's gradient is comparable to the strongest, and well above what noise or one grey value gives.
    threshold = max(0.3 * size.max(), 0.7 * pixel_noise(pixels, image.step), image.step)
    pieces, _ = ndimage.label(size > threshold)
    rows, columns = np.nonzero(pieces)
    points = np.stack([columns, rows], axis=1).astype(float)
    strength = size[rows, columns]
    normals = np.stack([du[rows, columns], dv[rows, columns]], axis=1) / strength[:, None].astype(float)
    ridge = np.flatnonzero(
        (strength >= sample(size, points + normals)) & (strength > sample(size, points - normals))
    )
    if len(ridge) > _MOST_PIXELS:
        ridge = np.random.default_rng(0).choice(ridge, _MOST_PIXELS, replace=False)
    return points[ridge] + box.corner, normals[ridge], pieces[rows, columns][ridge]
