"""The part of an element that its points span, and dense samples of it.

A line spans the length between its end points, a plane their convex hull, and a sphere a cap. A circle, cylinder
or cone spans a whole turn or an arc, between its lowest and its highest point.
"""

import math
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.angles import TURN, on_sphere, spanned_arc, spiral
from probecast.geometry.element_frame import ElementFrame
from probecast.geometry.vectors import norm, perpendiculars, unit
from probecast.shown_units import length_text, wording_unit

MOST_SAMPLES = 6000  # cells of one element, to bound the cost of a run
_FEWEST_ALONG_CURVE, _FEWEST_AROUND, _FEWEST_ACROSS = 128, 48, 16  # cells
_WHOLE_SPHERE = math.radians(135)  # points that reach further from their pole span all of a sphere
_NO_POLE = 1e-3  # a mean of unit vectors that is shorter than this has no reliable direction
_COARSER = 1.05  # the factor by which cells grow, until they are few enough
_TIE = 1e-6  # keeps rounding from deciding a count, or which of two equal sides is the longest
_NEAR_APEX = 0.99  # of the way to a cone's apex: where a margin stops
_MARGIN_DIRECTIONS = 32  # of the polygon that stands for a round margin
_SHARP_CORNER = 0.1  # radians: a hull's corner that bends by more is sampled itself


@dataclass(frozen=True)
class Extent:
    """Samples of an element, in the coordinates of its frame."""

    cells: Floats  # (m, 3): the middles of cells of equal area
    edges: Floats  # (e, 3): on the boundary, where a zone's contacts often lie
    description: str  # of what is spanned, for a report
    coarseness: float  # the spacing that MOST_SAMPLES allows, over the one that was asked for

    @property
    def places(self) -> Floats:
        return np.concatenate([self.cells, self.edges])


def sample_extent(
    frame: ElementFrame, feet: Floats, steps: tuple[float, float], closed: bool | None, margin: float
) -> Extent:
    """Samples of what the places `feet` (n, 3) span, and of a `margin` beyond it.

    `steps` are the spacings around and along an axis; other shapes take the first. `closed` says whether a round
    element is whole. If it is None, the places decide.
    """
    if frame.shape == "plane":
        return _face(feet[:, :2], steps[0], margin)
    if frame.shape == "sphere":
        return _cap(frame.radius, unit(feet), steps[0], closed, margin)
    if frame.shape == "line":
        return _line(feet[:, 0], steps[0], margin)
    return _wall(frame, feet, steps, closed, margin)


def _middles(low: float, high: float, count: int) -> Floats:
    """The middles of `count` equal cells between `low` and `high`."""
    return low + (np.arange(count) + 0.5) * (high - low) / count


def _counts(wanted: list[float], fewest: list[int]) -> tuple[list[int], float]:
    """The number of cells in each direction, and the factor by which MOST_SAMPLES makes them too few."""
    factor = 1.0
    while True:
        counts = [
            max(math.ceil(want / factor - _TIE), least) for want, least in zip(wanted, fewest, strict=True)
        ]
        if math.prod(counts) <= MOST_SAMPLES:
            return counts, factor
        factor *= _COARSER


def _line(positions: Floats, step: float, margin: float) -> Extent:
    """The length between the outermost positions along x."""
    low, high = positions.min() - margin, positions.max() + margin
    (count,), coarseness = _counts([(high - low) / step], [_FEWEST_ALONG_CURVE])
    cells = np.outer(_middles(low, high, count), (1, 0, 0))
    ends = np.outer((low, high), (1, 0, 0))
    return Extent(cells, ends, f"a length of {length_text(high - low, '.4g')}", coarseness)


def _wall(
    frame: ElementFrame, feet: Floats, steps: tuple[float, float], closed: bool | None, margin: float
) -> Extent:
    """The turn or arc of a circle, cylinder or cone, as a grid of angles and heights."""
    arc = spanned_arc(np.arctan2(feet[:, 1], feet[:, 0]), closed)
    if arc is not None:
        arc = arc[0] - margin / frame.radius, arc[1] + margin / frame.radius
        arc = arc if arc[1] - arc[0] < TURN else None
    first, last = arc or (0.0, TURN)
    text = f"an arc of {math.degrees(last - first):.0f}°" if arc else "the whole turn"
    wanted = (last - first) * frame.radius / steps[0]
    heights: Floats
    if frame.shape == "circle":
        (around,), coarseness = _counts([wanted], [_FEWEST_ALONG_CURVE])
        heights, rims = np.zeros(1), np.zeros(0)
    else:
        rims = np.array([feet[:, 2].min() - margin, feet[:, 2].max() + margin])
        if frame.slope > 0:  # stop short of the apex
            rims[0] = max(rims[0], min(feet[:, 2].min(), -_NEAR_APEX * frame.radius / frame.slope))
        (around, along), coarseness = _counts(
            [wanted, np.ptp(rims) / steps[1]], [_FEWEST_AROUND, _FEWEST_ACROSS]
        )
        heights = _middles(rims[0], rims[1], along)
        text = f"{text} over a length of {length_text(np.ptp(rims), '.4g')}"

    def grid(angles: Floats, levels: Floats) -> Floats:
        return frame.around(np.tile(angles, len(levels)), np.repeat(levels, len(angles)))

    angles = _middles(first, last, around)
    on_rims = grid(angles, rims)
    on_ends_of_arc = grid(np.array(arc or ()), np.append(heights, rims))
    return Extent(grid(angles, heights), np.concatenate([on_rims, on_ends_of_arc]), text, coarseness)


def _face(places: Floats, step: float, margin: float) -> Extent:
    """The convex hull of places (n, 2), on a grid along its longest side.

    Places are complex numbers x + iy here, so that a product rotates them.
    """
    from scipy.spatial import ConvexHull  # slow to import

    hull = ConvexHull(places)
    if margin:  # the hull of a disc about each corner
        disc = margin * np.exp(1j * _middles(0, TURN, _MARGIN_DIRECTIONS)).view(float).reshape(-1, 2)
        hull = ConvexHull((places[hull.vertices, None] + disc).reshape(-1, 2))
    corners = hull.points[hull.vertices].copy().view(complex)[:, 0]  # anticlockwise
    sides = np.roll(corners, -1) - corners
    lengths = np.abs(sides)
    longest = sides[np.argmax(lengths >= (1 - _TIE) * lengths.max())]
    rotation = longest / abs(longest)

    # A grid over the box around the hull, of which the cells to the left of every side are kept.
    aligned = corners / rotation
    box = [(aligned.real.min(), aligned.real.max()), (aligned.imag.min(), aligned.imag.max())]
    sizes = [high - low for low, high in box]
    counts, coarseness = _counts([size / step for size in sizes], [_FEWEST_ACROSS] * 2)
    x, y = (_middles(*ends, count) for ends, count in zip(box, counts, strict=True))
    cells = (x + 1j * y[:, None]).ravel() * rotation
    for corner, side in zip(corners, sides, strict=True):
        cells = cells[((cells - corner) / side).imag >= 0]

    # The boundary at the same spacing, and its sharp corners.
    spacing = max(size / count for size, count in zip(sizes, counts, strict=True))
    travelled = np.append(0, np.cumsum(lengths))
    stations = _middles(0, travelled[-1], math.ceil(travelled[-1] / spacing - _TIE))
    rim = np.interp(stations, travelled, np.append(corners, corners[0]))
    sharp = np.abs(np.angle(sides / np.roll(sides, 1))) > _SHARP_CORNER
    edges = np.append(rim, corners[sharp])
    return Extent(
        cells=np.column_stack([cells.real, cells.imag, np.zeros(len(cells))]),
        edges=np.column_stack([edges.real, edges.imag, np.zeros(len(edges))]),
        description=f"the convex area of {wording_unit().number(sizes[0], '.4g')} x "
        f"{length_text(sizes[1], '.4g')} around the points",
        coarseness=coarseness,
    )


def _cap(radius: float, directions: Floats, step: float, closed: bool | None, margin: float) -> Extent:
    """The cap about the points' mean direction, as a Fibonacci lattice."""
    mean = directions.mean(axis=0)
    pole = unit(mean) if norm(mean) > _NO_POLE else np.array([0.0, 0.0, 1.0])
    reach = math.acos(np.clip((directions @ pole).min(), -1, 1))
    if closed is None:
        closed = bool(reach > _WHOLE_SPHERE or norm(mean) <= _NO_POLE)
    reach = math.pi if closed else min(reach + margin / radius, math.pi)
    area = TURN * radius**2 * (1 - math.cos(reach))
    (count,), excess = _counts([area / step**2], [_FEWEST_AROUND * _FEWEST_ACROSS])
    axes = np.array([*perpendiculars(pole), pole])

    cells = radius * spiral(_middles(math.cos(reach), 1, count)) @ axes
    spacing = math.sqrt(area / count)
    on_rim = round(TURN * radius * math.sin(reach) / spacing)
    azimuths = np.linspace(0, TURN, on_rim, endpoint=False)
    edges = radius * on_sphere(np.full(on_rim, math.cos(reach)), azimuths) @ axes
    text = "the whole sphere" if reach == math.pi else f"a cap to {math.degrees(reach):.0f}° from its pole"
    return Extent(cells, edges, text, math.sqrt(excess))
