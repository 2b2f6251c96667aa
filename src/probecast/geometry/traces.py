"""Finding the scanned profiles among a feature's points: rings, helices and scan lines."""

import math
from dataclasses import dataclass, replace

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.geometry.angles import TURN
from probecast.geometry.vectors import dot, norm, perpendiculars, reject, unit

FEWEST_TRACE_POINTS = 5
_NEIGHBOURS = 8
_JUMP = 12  # a step this many times the usual one ends a trace
_MOST_JITTER = 0.005  # as a share of a path's size
_LONGEST_STRIDE = 64


@dataclass(frozen=True)
class Trace:
    """One profile. Positions are lengths along it."""

    indices: Integers
    positions: Floats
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
    """The rings, if the heights fall into thin layers that are closer packed within than between."""
    heights = (points - centre) @ axis
    order = np.argsort(heights)
    gaps = np.diff(heights[order])
    radius = norm(reject(points - centre, axis)).mean()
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
    """The points in scanning order: as given if that is one, or else chained from neighbour to neighbour."""
    from scipy.spatial import KDTree  # slow to import

    _, first = np.unique(points, axis=0, return_index=True)
    if len(first) <= _NEIGHBOURS:
        return [np.arange(len(points))]
    spread = np.median(KDTree(points[first]).query(points[first], [_NEIGHBOURS])[0])
    if np.median(norm(np.diff(points, axis=0))) <= spread:
        return [np.arange(len(points))]
    distances, neighbours = KDTree(points).query(points, _NEIGHBOURS + 1)
    links: list[list[int]] = [[] for _ in points]
    far_end = list(range(len(points)))
    shortest = np.argsort(distances, axis=None, kind="stable")
    for a, b in zip(
        (shortest // (_NEIGHBOURS + 1)).tolist(), neighbours.ravel()[shortest].tolist(), strict=True
    ):
        if len(links[a]) < 2 and len(links[b]) < 2 and b not in (a, far_end[a]):
            links[a].append(b)
            links[b].append(a)
            one, other = far_end[a], far_end[b]
            far_end[one], far_end[other] = other, one
    paths = []
    for start, linked in enumerate(links):
        if len(linked) == 1 and start < far_end[start]:
            path = [start, linked[0]]
            while len(links[path[-1]]) == 2:
                path.append(sum(links[path[-1]]) - path[-2])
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
    usual = np.maximum(median_filter(lengths, 9, mode="mirror"), np.median(lengths[lengths > 0]) / 2)
    at = np.arange(len(steps))
    before = unit(points[path[at]] - points[path[np.maximum(at - 2, 0)]])
    after = unit(points[path[np.minimum(at + 3, len(steps))]] - points[path[at + 1]])
    aside = ~(np.fmax(dot(before, steps), dot(after, steps)) > 0.7 * lengths)
    jitter, stride = _jitter(points[path])
    cut = ((lengths > _JUMP * usual) | (aside & (lengths > 1.5 * usual))) & (lengths > 2 * jitter)
    if axis is not None:  # a ring that runs straight on into a line along the axis
        back = np.maximum(at - stride // 2, 0)
        chords = points[path[np.minimum(back + stride, len(steps))]] - points[path[back]]
        lengthwise = np.abs(chords @ axis[1]) > 0.7 * norm(chords)
        lengthwise = median_filter(lengthwise.astype(np.uint8), 6 * stride + 3)
        cut[1:] |= lengthwise[1:] != lengthwise[:-1]
    return np.split(path, np.flatnonzero(cut) + 1)


def _jitter(path: Floats) -> tuple[float, int]:
    """How far a dense scan's points stray from its course, and how many steps it takes to see the course.

    Stray points that are not tiny beside the whole path are no jitter, but a scattered pattern.
    """
    jitter = float(np.median(norm(np.diff(path, 3, axis=0))))  # about five standard deviations
    if jitter > _MOST_JITTER * norm(np.ptp(path, axis=0)):
        return 0.0, 1
    stride = 1
    while (
        stride < min(len(path) / 16, _LONGEST_STRIDE)
        and np.median(norm(path[stride:] - path[:-stride])) < 8 * jitter
    ):
        stride *= 2
    return jitter, stride


def _trace(indices: Integers, points: Floats, axis: tuple[Floats, Floats] | None) -> Trace | None:
    own = points[indices]
    # Summing every step would count the jitter as length, and so shorten the cut-off.
    stride = _jitter(own)[1]
    knots = np.linspace(0, len(own) - 1, (len(own) - 1) // stride + 1).round().astype(int)
    steps = np.diff(own[knots], axis=0)
    lengths = norm(steps)
    heading = unit(steps[lengths > 0])
    if len(heading) < 2 or np.median(dot(heading[1:], heading[:-1])) < math.cos(math.radians(35)):
        return None
    if circle := _circle(own):
        return ring(indices, points, *circle)
    if axis is not None and np.median(np.abs(heading @ axis[1])) < 0.7:
        turn = ring(indices, points, *axis)
        assert turn.revolution is not None
        return replace(turn, positions=np.unwrap(turn.positions, period=turn.revolution), closed=False)
    leg = np.searchsorted(knots[1:-1], np.arange(len(own)), side="right")
    positions = np.r_[0, np.cumsum(lengths)][leg] + dot(
        own - own[knots[leg]], np.nan_to_num(unit(steps))[leg]
    )
    seam = float(norm(own[-1] - own[0]))
    if seam < 3 * np.median(lengths) and seam < positions[-1] / 8:
        return Trace(indices, positions, closed=True, revolution=positions[-1] + seam)
    return Trace(indices, positions)


def _circle(points: Floats) -> tuple[Floats, Floats] | None:
    """The centre and the axis of the circle on which the points lie, if they clearly do."""
    middle = points.mean(axis=0)
    _, spread, frame = np.linalg.svd(points - middle, full_matrices=False)
    if spread[1] < 0.03 * spread[0]:  # an arc of under about 15 degrees counts as a line
        return None
    local = (points - middle) @ frame.T
    flat = local[:, :2]
    centre = np.linalg.lstsq(2 * flat, dot(flat, flat) - dot(flat, flat).mean(), rcond=None)[0]
    radii = norm(flat - centre)
    if np.hypot(radii.std(), local[:, 2].std()) > 0.01 * spread[0] / math.sqrt(len(points)):
        return None
    return middle + centre @ frame[:2], frame[2]
