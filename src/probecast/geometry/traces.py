"""Finding the scanned profiles among a feature's points: rings, helices and scan lines.

A profile filter needs each point's position along its profile, which a file of points does not give. Rings about
an axis are found from the heights alone. Otherwise the points are put in scanning order, that path is cut where
the probe left a profile, and each piece is taken as an arc, a helix or a free curve.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.geometry.angles import TURN
from probecast.geometry.vectors import dot, norm, perpendiculars, reject, unit

FEWEST_TRACE_POINTS = 5
_NEIGHBOURS = 8  # of a point, among which the next on its path is sought
_JUMP = 12  # a step this many times the usual one ends a trace
_JUMP_ASIDE = 1.5  # as does a step this many times the usual one, if it leaves the course
_NEARBY_STEPS = 9  # whose median is the usual one
_HOLE, _STEPS_ABOUT_HOLE = 10, 31  # a step this many times the median of so many about it is a hole
_ALIGNED = 0.7  # the cosine of about 45°: a step within that angle follows a direction
_MOST_JITTER = 0.005  # as a share of a path's size
_CLEAR_COURSE = 8  # a chord of this many jitters shows the course
_LONGEST_STRIDE = 64  # steps in such a chord
_SHARPEST_BEND = math.radians(35)  # a path that usually bends by more at each step is a scattered pattern
_FLATTEST_ARC = 0.03  # the spread across over the spread along: an arc of under about 15° counts as a line
_OUT_OF_ROUND = 0.01  # of the points' RMS spread: how far they may lie from a circle


@dataclass(frozen=True)
class Trace:
    """One profile. Positions are lengths along it."""

    indices: Integers  # (m,): into the feature's points
    positions: Floats  # (m,)
    closed: bool = False  # positions that differ by one revolution are the same place
    revolution: float | None = None  # the length of one turn, if the trace goes round

    @property
    def spacing(self) -> float:
        """The usual distance between neighbours."""
        gaps = np.diff(np.sort(self.positions))
        gaps = gaps[gaps > 1e-3 * gaps.mean()]  # repeated points say nothing about it
        return float(np.median(gaps)) if len(gaps) else math.inf

    def among(self, kept: Integers) -> "Trace":
        """The trace of the points at the sorted indices `kept`, numbered as they are there."""
        stays = np.isin(self.indices, kept)
        return replace(
            self, indices=np.searchsorted(kept, self.indices[stays]), positions=self.positions[stays]
        )


def lengths_stood_for(positions: Floats, period: float | None = None) -> Floats:
    """The length of profile that each point stands for, so that a sum with these weights is an integral.

    A point gets half of the step on either side, and coinciding points share that. At an end, and at the rim
    of a hole, it gets half of a usual step instead. A closed profile has a `period`.
    """
    from scipy.ndimage import median_filter  # slow to import

    distinct, index, repeats = np.unique(positions, return_inverse=True, return_counts=True)
    steps = np.diff(distinct)
    usual = median_filter(steps, _STEPS_ABOUT_HOLE, mode="mirror")
    steps = np.where(steps > _HOLE * np.maximum(usual, np.median(steps)), usual, steps)
    before, after = usual[0], usual[-1]
    if period is not None and (seam := period - np.ptp(distinct)) <= _HOLE * max(before, after):
        before = after = seam
    steps = np.r_[before, steps, after]
    lengths: Floats = (steps[:-1] + steps[1:]) / (2 * repeats)
    return lengths[index]


def ring(indices: Integers, points: Floats, centre: Floats, axis: Floats) -> Trace:
    """The closed trace of points[indices] about an axis, which may cover an arc or overlap itself."""
    first, second = perpendiculars(axis)
    x, y = (points[indices] - centre) @ first, (points[indices] - centre) @ second
    radius = float(np.hypot(x, y).mean())
    return Trace(indices, radius * np.arctan2(y, x), closed=True, revolution=TURN * radius)


def find_traces(points: Floats, axis: tuple[Floats, Floats] | None = None) -> list[Trace]:
    """The traces among points (n, 3) on a perfect surface, which may have an axis (point, direction).

    Points that lie on no trace, as scattered ones do, are in none.
    """
    if axis is not None and (rings := _rings(points, *axis)):
        return rings
    pieces = [piece for path in _paths(points) for piece in _pieces(path, points, axis)]
    traces = (_trace(piece, points, axis) for piece in pieces if len(piece) >= FEWEST_TRACE_POINTS)
    return [trace for trace in traces if trace is not None]


def _rings(points: Floats, centre: Floats, axis: Floats) -> list[Trace]:
    """The rings, if the heights fall into thin layers that are closer packed within than between; else none."""
    heights = (points - centre) @ axis
    order = np.argsort(heights)
    gaps = np.diff(heights[order])
    radius = norm(reject(points - centre, axis)).mean()
    # A layer ends at a gap that is large beside the largest gap, or beside the radius.
    cuts = np.flatnonzero(gaps > min(gaps.max() / 4, radius / 50))
    layers = np.split(order, cuts + 1)
    if not len(cuts) or min(map(len, layers)) < FEWEST_TRACE_POINTS:
        return []
    apart = gaps[cuts].min()
    if max(np.ptp(heights[layer]) for layer in layers) > apart / 2:
        return []
    rings = [ring(layer, points, centre, axis) for layer in layers]
    return rings if max(trace.spacing for trace in rings) < 2 * apart else []


def _paths(points: Floats) -> list[Integers]:
    """The points' indices in scanning order: as given if that is one, or else chained from their neighbours."""
    from scipy.spatial import KDTree  # slow to import

    _, distinct = np.unique(points, axis=0, return_index=True)
    if len(distinct) <= _NEIGHBOURS:
        return [np.arange(len(points))]
    # In scanning order, the next point is usually one of the nearest.
    neighbourhood = np.median(KDTree(points[distinct]).query(points[distinct], [_NEIGHBOURS])[0])
    if np.median(norm(np.diff(points, axis=0))) <= neighbourhood:
        return [np.arange(len(points))]
    return _chains(points)


def _chains(points: Floats) -> list[Integers]:
    """Open paths through the points, made by linking the nearest pairs first.

    A link is left out if it would give a point a third neighbour, or close a loop.
    """
    from scipy.spatial import KDTree  # slow to import

    distances, neighbours = KDTree(points).query(points, _NEIGHBOURS + 1)  # each point finds itself too
    links: list[list[int]] = [[] for _ in points]
    far_end = list(range(len(points)))  # of the chain that ends at each point
    shortest = np.argsort(distances, axis=None, kind="stable")
    firsts = (shortest // (_NEIGHBOURS + 1)).tolist()
    seconds = np.ravel(neighbours)[shortest].tolist()
    for a, b in zip(firsts, seconds, strict=True):
        if len(links[a]) < 2 and len(links[b]) < 2 and b not in (a, far_end[a]):
            links[a].append(b)
            links[b].append(a)
            one, other = far_end[a], far_end[b]
            far_end[one], far_end[other] = other, one
    paths = []
    for start, linked in enumerate(links):
        if len(linked) == 1 and start < far_end[start]:  # each chain once, from one of its ends
            path = [start, linked[0]]
            while len(links[path[-1]]) == 2:
                one, other = links[path[-1]]
                path.append(other if one == path[-2] else one)
            paths.append(np.array(path))
    return paths


def _pieces(path: Integers, points: Floats, axis: tuple[Floats, Floats] | None) -> list[Integers]:
    """A path, cut where the probe left the trace: at long steps, and at steps aside."""
    from scipy.ndimage import median_filter  # slow to import

    if len(path) < FEWEST_TRACE_POINTS:
        return []
    steps = np.diff(points[path], axis=0)
    lengths = norm(steps)
    if not lengths.any():
        return []
    # Traces of one feature may differ in spacing, so a step is judged by those around it.
    nearby = median_filter(lengths, _NEARBY_STEPS, mode="mirror")
    usual = np.maximum(nearby, np.median(lengths[lengths > 0]) / 2)
    # A step goes aside if it follows neither the two steps before it nor the two after it.
    at = np.arange(len(steps))
    before = unit(points[path[at]] - points[path[np.maximum(at - 2, 0)]])
    after = unit(points[path[np.minimum(at + 3, len(steps))]] - points[path[at + 1]])
    aside = ~(np.fmax(dot(before, steps), dot(after, steps)) > _ALIGNED * lengths)
    jitter, stride = _jitter(points[path])
    cut = ((lengths > _JUMP * usual) | (aside & (lengths > _JUMP_ASIDE * usual))) & (lengths > 2 * jitter)
    if axis is not None:  # a ring that runs straight on into a line along the axis
        back = np.maximum(at - stride // 2, 0)
        chords = points[path[np.minimum(back + stride, len(steps))]] - points[path[back]]
        lengthwise = np.abs(chords @ axis[1]) > _ALIGNED * norm(chords)
        lengthwise = median_filter(lengthwise.astype(np.uint8), 6 * stride + 3)  # ignore brief changes
        cut[1:] |= lengthwise[1:] != lengthwise[:-1]
    return np.split(path, np.flatnonzero(cut) + 1)


def _jitter(path: Floats) -> tuple[float, int]:
    """How far a dense scan's points stray from its course, and how many steps it takes to see the course.

    Stray points that are not tiny beside the whole path are no jitter, but a scattered pattern.
    """
    # Third differences remove a smooth course. Their median length is about five standard deviations.
    jitter = float(np.median(norm(np.diff(path, 3, axis=0))))
    if jitter > _MOST_JITTER * norm(np.ptp(path, axis=0)):
        return 0.0, 1
    stride = 1
    while (
        stride < min(len(path) / 16, _LONGEST_STRIDE)
        and np.median(norm(path[stride:] - path[:-stride])) < _CLEAR_COURSE * jitter
    ):
        stride *= 2
    return jitter, stride


def _trace(indices: Integers, points: Floats, axis: tuple[Floats, Floats] | None) -> Trace | None:
    """The trace of one piece of a path, or None if it is too crooked to be a scan."""
    own = points[indices]
    # Summing every step would count the jitter as length, and so shorten the cut-off.
    # The length is therefore taken along chords between knots that lie a stride apart.
    _, stride = _jitter(own)
    knots = np.linspace(0, len(own) - 1, (len(own) - 1) // stride + 1).round().astype(int)
    chords = np.diff(own[knots], axis=0)
    lengths = norm(chords)
    heading = unit(chords[lengths > 0])
    if len(heading) < 2 or np.median(dot(heading[1:], heading[:-1])) < math.cos(_SHARPEST_BEND):
        return None
    if circle := _circle(own):
        return ring(indices, points, *circle)
    if axis is not None and np.median(np.abs(heading @ axis[1])) < _ALIGNED:  # a helix
        helix = ring(indices, points, *axis)
        assert helix.revolution is not None
        return replace(helix, positions=np.unwrap(helix.positions, period=helix.revolution), closed=False)
    chord = np.searchsorted(knots[1:-1], np.arange(len(own)), side="right")  # of each point
    at_knots = np.append(0, np.cumsum(lengths))
    past_knots = dot(own - own[knots[chord]], np.nan_to_num(unit(chords))[chord])
    positions = at_knots[chord] + past_knots
    # The curve is closed if its ends are within a few chords of each other, and it is far longer than that.
    seam = float(norm(own[-1] - own[0]))
    if seam < 3 * np.median(lengths) and seam < positions[-1] / 8:
        return Trace(indices, positions, closed=True, revolution=positions[-1] + seam)
    return Trace(indices, positions)


def _circle(points: Floats) -> tuple[Floats, Floats] | None:
    """The centre and the axis of the circle on which the points lie, if they clearly do."""
    middle = points.mean(axis=0)
    _, spread, axes = np.linalg.svd(points - middle, full_matrices=False)
    if spread[1] < _FLATTEST_ARC * spread[0]:
        return None
    local = (points - middle) @ axes.T
    flat = local[:, :2]
    # On a circle about c, centred points have |p|² - mean |p|² = 2 p · c.
    centre = np.linalg.lstsq(2 * flat, dot(flat, flat) - dot(flat, flat).mean(), rcond=None)[0]
    radii = norm(flat - centre)
    if np.hypot(radii.std(), local[:, 2].std()) > _OUT_OF_ROUND * spread[0] / math.sqrt(len(points)):
        return None
    return middle + centre @ axes[:2], axes[2]
