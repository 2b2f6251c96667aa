"""The part of an element that its points span, and dense samples of it."""

import math
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.angles import TURN, on_sphere, spanned_arc, spiral
from probecast.geometry.element_frame import ElementFrame
from probecast.geometry.vectors import norm, perpendiculars, unit

MOST_SAMPLES = 6000
_FEWEST_ALONG_CURVE, _FEWEST_AROUND, _FEWEST_ACROSS = 128, 48, 16
_WHOLE_SPHERE = math.radians(135)


@dataclass(frozen=True)
class Extent:
    """Places in the frame's coordinates."""

    cells: Floats  # (m, 3): the middles of cells of equal area
    edges: Floats  # (e, 3): on the boundary, where a zone's contacts often lie
    description: str
    coarseness: float  # the spacing that MOST_SAMPLES allows, over the one that was asked for

    @property
    def places(self) -> Floats:
        return np.concatenate([self.cells, self.edges])


def sample_extent(
    frame: ElementFrame, feet: Floats, steps: tuple[float, float], closed: bool | None, margin: float
) -> Extent:
    """`steps` are the spacings around and along an axis; other shapes take the first. `closed` may be guessed."""
    if frame.shape == "plane":
        return _face(feet[:, :2], steps[0], margin)
    if frame.shape == "sphere":
        return _cap(frame.radius, unit(feet), steps[0], closed, margin)
    if frame.shape == "line":
        low, high = feet[:, 0].min() - margin, feet[:, 0].max() + margin
        (count,), coarseness = _counts([(high - low) / steps[0]], [_FEWEST_ALONG_CURVE])
        cells, ends = (np.outer(x, (1, 0, 0)) for x in (_middles(low, high, count), (low, high)))
        return Extent(cells, ends, f"a length of {high - low:.4g} mm", coarseness)
    return _wall(frame, feet, steps, closed, margin)


def _middles(low: float, high: float, count: int) -> Floats:
    return low + (np.arange(count) + 0.5) * (high - low) / count


def _counts(wanted: list[float], fewest: list[int]) -> tuple[list[int], float]:
    """Cells in each direction, and the factor by which they are too few."""
    factor = 1.0
    while True:
        counts = [
            max(math.ceil(want / factor - 1e-6), least) for want, least in zip(wanted, fewest, strict=True)
        ]
        if math.prod(counts) <= MOST_SAMPLES:
            return counts, factor
        factor *= 1.05


def _wall(
    frame: ElementFrame, feet: Floats, steps: tuple[float, float], closed: bool | None, margin: float
) -> Extent:
    arc = spanned_arc(np.arctan2(feet[:, 1], feet[:, 0]), closed)
    if arc is not None:
        arc = arc[0] - margin / frame.radius, arc[1] + margin / frame.radius
        arc = arc if arc[1] - arc[0] < TURN else None
    first, last = arc or (0.0, TURN)
    text = f"an arc of {math.degrees(last - first):.0f}°" if arc else "the whole turn"
    wanted = (last - first) * frame.radius / steps[0]
    if frame.shape == "circle":
        (around,), coarseness = _counts([wanted], [_FEWEST_ALONG_CURVE])
        heights, rims = np.zeros(1), np.zeros(0)
    else:
        rims = np.array([feet[:, 2].min() - margin, feet[:, 2].max() + margin])
        if frame.slope > 0:  # stop short of the apex
            rims[0] = max(rims[0], min(feet[:, 2].min(), -0.99 * frame.radius / frame.slope))
        (around, along), coarseness = _counts(
            [wanted, np.ptp(rims) / steps[1]], [_FEWEST_AROUND, _FEWEST_ACROSS]
        )
        heights, text = _middles(rims[0], rims[1], along), f"{text} over a length of {np.ptp(rims):.4g} mm"

    def grid(angles: Floats, levels: Floats) -> Floats:
        return frame.around(np.tile(angles, len(levels)), np.repeat(levels, len(angles)))

    angles = _middles(first, last, around)
    edges = np.concatenate([grid(angles, rims), grid(np.array(arc or ()), np.append(heights, rims))])
    return Extent(grid(angles, heights), edges, text, coarseness)


def _face(places: Floats, step: float, margin: float) -> Extent:
    """The convex hull, on a grid along its longest side."""
    from scipy.spatial import ConvexHull

    hull = ConvexHull(places)
    if margin:
        disc = margin * np.exp(1j * _middles(0, TURN, 32)).view(float).reshape(-1, 2)
        hull = ConvexHull((places[hull.vertices, None] + disc).reshape(-1, 2))
    corners = hull.points[hull.vertices].copy().view(complex)[:, 0]
    sides = np.roll(corners, -1) - corners
    longest = sides[np.argmax(np.abs(sides) >= (1 - 1e-6) * np.abs(sides).max())]
    turn = longest / abs(longest)
    box = [(part.min(), part.max()) for part in ((corners / turn).real, (corners / turn).imag)]
    sizes = [high - low for low, high in box]
    counts, coarseness = _counts([size / step for size in sizes], [_FEWEST_ACROSS] * 2)
    x, y = (_middles(*ends, count) for ends, count in zip(box, counts, strict=True))
    cells = (x + 1j * y[:, None]).ravel() * turn
    for corner, side in zip(corners, sides, strict=True):
        cells = cells[((cells - corner) / side).imag >= 0]
    spacing = max(size / count for size, count in zip(sizes, counts, strict=True))
    travelled = np.append(0, np.cumsum(np.abs(sides)))
    stations = _middles(0, travelled[-1], math.ceil(travelled[-1] / spacing - 1e-6))
    rim = np.interp(stations, travelled, np.append(corners, corners[0]))
    sharp = np.abs(np.angle(sides / np.roll(sides, 1))) > 0.1
    cells, edges = (
        np.column_stack([z.real, z.imag, 0 * z.real]) for z in (cells, np.append(rim, corners[sharp]))
    )
    return Extent(
        cells, edges, f"the convex area of {sizes[0]:.4g} x {sizes[1]:.4g} mm around the points", coarseness
    )


def _cap(radius: float, directions: Floats, step: float, closed: bool | None, margin: float) -> Extent:
    """The cap about the points' mean direction, as a Fibonacci lattice."""
    mean = directions.mean(axis=0)
    pole = unit(mean) if norm(mean) > 1e-3 else np.array([0.0, 0.0, 1.0])
    reach = math.acos(np.clip((directions @ pole).min(), -1, 1))
    whole = (reach > _WHOLE_SPHERE or norm(mean) <= 1e-3) if closed is None else closed
    reach = math.pi if whole else min(reach + margin / radius, math.pi)
    area = TURN * radius**2 * (1 - math.cos(reach))
    (count,), excess = _counts([area / step**2], [_FEWEST_AROUND * _FEWEST_ACROSS])
    axes = np.array([*perpendiculars(pole), pole])

    cells = radius * spiral(_middles(math.cos(reach), 1, count)) @ axes
    rim = round(TURN * radius * math.sin(reach) / math.sqrt(area / count))
    edges = (
        radius * on_sphere(np.full(rim, math.cos(reach)), np.linspace(0, TURN, rim, endpoint=False)) @ axes
    )
    text = "the whole sphere" if reach == math.pi else f"a cap to {math.degrees(reach):.0f}° from its pole"
    return Extent(cells, edges, text, math.sqrt(excess))
