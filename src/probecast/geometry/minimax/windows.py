"""The largest minimum zone of the points in a window, over all places of that window.

Places (x, y) are scaled so that the window is the square [-1, 1]² or the unit disc about its centre. The zone of
some points is the least range of h - a x - b y over all slopes (a, b). It rests on at most four contacts, and no
subset has a larger one. That gives an exact branch and bound over the window's centre:

1. For a box of centres, the zone of all points that any of its windows holds is an upper bound.
2. Take the box with the largest bound. If its contacts fit into one window, that window attains the bound.
3. Otherwise split the box between the contacts that are too far apart, and go on.

The points are sorted into tiles. A tile's heights lie in a thin slab, so most tiles need not be opened.
"""

import heapq
import math
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.compiled import inner_kernel, kernel
from probecast.compiled.lanes import LANES
from probecast.geometry.minimax.exchange import LEVEL, POINT, TABLE_SHAPE, ZERO, begin, exchange

Box = tuple[float, float, float, float]  # the least and the largest x, then y
Contacts = tuple[int, int, int, int]  # point numbers; of fewer than four, one is repeated
# The places (2, n), the tiles' first points, their boxes (tiles, 4), and whether the window is round.
Layout = tuple[Floats, Integers, Floats, bool]
# The solver's rows, their point numbers, its table and curvature.
Work = tuple[Floats, Integers, Floats, Floats]

_FEWEST_IN_TILE = 16
_CURVATURE = 1e-7  # on the slopes: it keeps them finite where the points of a window lie in one row
_TOLERANCE = 1e-11  # of the range of the heights
_MOST_ROWS = 256  # the points that one zone is fitted to; a dozen are usual
_ROUNDING = 1e-9
_SMALLEST_BOX = 1e-5  # of centres of a round window, which no split between two contacts would end


@dataclass(frozen=True)
class TiledPlaces:
    """Places in units of half a window, prepared for the heights of many runs."""

    order: Integers  # (n,): the points, tile by tile
    layout: Layout

    @classmethod
    def of(cls, places: Floats, *, is_round: bool = False) -> "TiledPlaces":
        """`places` are (n, 2), or (n, 1) along a line."""
        places = np.column_stack([places, np.zeros(len(places))])[:, :2]
        most = max(_FEWEST_IN_TILE, math.isqrt(len(places)))
        tiles, waiting = [], [np.arange(len(places))]
        while waiting:
            rows = waiting.pop()
            if len(rows) <= most:
                tiles.append(rows)
                continue
            along_longer_side = places[rows, np.ptp(places[rows], axis=0).argmax()]
            waiting += np.array_split(rows[np.argpartition(along_longer_side, len(rows) // 2)], 2)
        order, starts = np.concatenate(tiles), np.cumsum([0, *map(len, tiles)])
        low, high = (ends.reduceat(places[order], starts[:-1]) for ends in (np.minimum, np.maximum))
        boxes = np.column_stack([low[:, 0], high[:, 0], low[:, 1], high[:, 1]])
        return cls(order, (np.ascontiguousarray(places[order].T), starts, boxes, is_round))

    def largest_zones(self, heights: Floats) -> tuple[Floats, Floats]:
        """For heights (runs, n), the largest zone (runs,) and the centre (runs, 2) of a window that has it."""
        found = np.full((len(heights), 3), np.nan)
        rows, numbers = np.zeros((LEVEL + 1, _MOST_ROWS + LANES)), np.zeros(_MOST_ROWS, dtype=np.int64)
        work = rows, numbers, np.zeros(TABLE_SHAPE), _CURVATURE * np.eye(4)
        _search_runs(self.layout, np.take(heights, self.order, axis=1), work, found)
        return found[:, 0], found[:, 1:]


@inner_kernel
def _reaches(centres: Box, other: Box, is_round: bool) -> bool:
    """Whether a window with its centre in `centres` can hold some of the box `other`."""
    x = max(centres[0] - other[1], other[0] - centres[1], 0.0)
    y = max(centres[2] - other[3], other[2] - centres[3], 0.0)
    return x * x + y * y <= 1.0 if is_round else max(x, y) <= 1.0


@inner_kernel
def _fit_slabs(layout: Layout, heights: Floats, slabs: Floats) -> None:
    """Fill each tile's row of `slabs` with slopes (a, b), and the least and the largest h - a x - b y.

    Any slopes give a valid slab. These are the least-squares ones, each for itself.
    """
    places, starts, _, _ = layout
    for tile in range(len(slabs)):
        first, stop = starts[tile], starts[tile + 1]
        for axis in range(2):
            mean = products = squares = 0.0
            for i in range(first, stop):
                mean += places[axis, i] / (stop - first)
            for i in range(first, stop):
                products += (places[axis, i] - mean) * (heights[i] - heights[first])
                squares += (places[axis, i] - mean) ** 2
            slabs[tile, axis] = products / (squares + _ROUNDING)
        low, high = math.inf, -math.inf
        for i in range(first, stop):
            level = heights[i] - slabs[tile, 0] * places[0, i] - slabs[tile, 1] * places[1, i]
            low, high = min(low, level), max(high, level)
        slabs[tile, 2], slabs[tile, 3] = low, high


@inner_kernel
def _furthest_outside(
    layout: Layout, heights: Floats, slabs: Floats, centres: Box, zone: tuple[float, float, float, float]
) -> tuple[int, int]:
    """The points in reach that lie furthest above and below the zone (a, b, low, high); -1 where none does."""
    places, starts, boxes, is_round = layout
    a, b, low, high = zone
    above = below = -1
    for tile in range(len(slabs)):
        box = boxes[tile, 0], boxes[tile, 1], boxes[tile, 2], boxes[tile, 3]
        if not _reaches(centres, box, is_round):
            continue
        da, db = slabs[tile, 0] - a, slabs[tile, 1] - b
        least = slabs[tile, 2] + min(da * box[0], da * box[1]) + min(db * box[2], db * box[3])
        most = slabs[tile, 3] + max(da * box[0], da * box[1]) + max(db * box[2], db * box[3])
        if least >= low and most <= high:
            continue
        for i in range(starts[tile], starts[tile + 1]):
            x, y = places[0, i], places[1, i]
            level = heights[i] - a * x - b * y
            if (level > high or level < low) and _reaches(centres, (x, x, y, y), is_round):
                if level > high:
                    above, high = i, level
                if level < low:
                    below, low = i, level
    return above, below


@inner_kernel
def _zone(
    layout: Layout, heights: Floats, slabs: Floats, centres: Box, start: Contacts, work: Work
) -> tuple[float, Contacts]:
    """The minimum zone of all points in reach of `centres`, and its contacts. NaN if the solver fails.

    It is fitted to a few points, beginning with those of `start`. Others join as they are found outside it.
    """
    places, is_round = layout[0], layout[3]
    rows, numbers, table, curvature = work
    count = ZERO
    for i in start:
        x, y = places[0, i], places[1, i]
        if _reaches(centres, (x, x, y, y), is_round):
            numbers[count] = i
            count += 1
    width, contacts, zone = 0.0, start, (0.0, 0.0, math.inf, -math.inf)
    while count + 2 <= _MOST_ROWS:
        if count:
            # The solver's coordinates count from the first point, which keeps its rounding small.
            x, y = places[0, numbers[0]], places[1, numbers[0]]
            for row in range(count):
                i = numbers[row]
                rows[0, row], rows[1, row], rows[LEVEL, row] = x - places[0, i], y - places[1, i], heights[i]
            table[:] = 0.0
            table[2, 0] = table[3, 1] = 1.0 / math.sqrt(_CURVATURE)
            z = begin(rows, table, ZERO + 2, (1.0, 1.0), (ZERO, ZERO))
            found, z = exchange(rows, count, table, ZERO + 2, curvature, (1.0, 1.0), ZERO + 2, z, _TOLERANCE)
            if not found:
                break
            contacts = (
                numbers[int(table[0, POINT])],
                numbers[int(table[1, POINT])],
                numbers[int(table[min(2, found - 1), POINT])],
                numbers[int(table[found - 1, POINT])],
            )
            width, offset = z[4] - z[5], z[0] * x + z[1] * y
            slack = 100 * _TOLERANCE * (1.0 + abs(z[0]) + abs(z[1]))
            zone = z[0], z[1], z[5] - offset - slack, z[4] - offset + slack
        before = count
        for i in _furthest_outside(layout, heights, slabs, centres, zone):
            if i >= 0:
                numbers[count] = i
                count += 1
        if count == before:
            return width, contacts
    return math.nan, contacts


@inner_kernel
def _box_around(places: Floats, contacts: Contacts) -> Box:
    box = math.inf, -math.inf, math.inf, -math.inf
    for i in contacts:
        x, y = places[0, i], places[1, i]
        box = min(box[0], x), max(box[1], x), min(box[2], y), max(box[3], y)
    return box


@inner_kernel
def _smallest_circle(places: Floats, contacts: Contacts) -> tuple[float, float, float]:
    """The radius and the centre of the smallest circle around the contacts. It passes through two or three."""
    best = math.inf, 0.0, 0.0
    for i in range(3):
        x, y = places[0, contacts[i]], places[1, contacts[i]]
        for j in range(i + 1, 4):
            p = complex(places[0, contacts[j]] - x, places[1, contacts[j]] - y)
            for k in range(j, 4):
                q = complex(places[0, contacts[k]] - x, places[1, contacts[k]] - y)
                cross = p.real * q.imag - p.imag * q.real
                centre = p * 0.5
                if k > j and cross != 0.0:
                    centre = (p * abs(q) ** 2 - q * abs(p) ** 2) * (0.5 / cross) * 1j
                radius = 0.0
                for each in contacts:
                    radius = max(radius, abs(complex(places[0, each] - x, places[1, each] - y) - centre))
                if radius < best[0]:
                    best = radius, x + centre.real, y + centre.imag
    return best


@kernel
def _search_runs(layout: Layout, batch: Floats, work: Work, found: Floats) -> None:
    """Fill each row of `found` with the largest zone and its window's centre. `batch` (runs, n) is overwritten."""
    places, _, boxes, is_round = layout
    slabs = np.empty((len(boxes), 4))
    everywhere = places[0].min(), places[0].max(), places[1].min(), places[1].max()
    for run in range(len(batch)):
        heights = batch[run]
        if not math.isfinite(heights.sum()):
            continue
        lowest = heights.min()
        scale = max(heights.max() - lowest, 1e-300)
        for i in range(len(heights)):
            heights[i] = (heights[i] - lowest) / scale
        _fit_slabs(layout, heights, slabs)
        width, contacts = _zone(layout, heights, slabs, everywhere, (ZERO, ZERO, ZERO, ZERO), work)
        heap, failed = [(-width, everywhere, contacts)], math.isnan(width)
        while not failed:
            negative, centres, contacts = heapq.heappop(heap)
            left, right, bottom, top = centres
            box = _box_around(places, contacts)
            reach, x, y = (
                max(box[1] - box[0], box[3] - box[2]) / 2,
                (box[0] + box[1]) / 2,
                (box[2] + box[3]) / 2,
            )
            splits_x = box[1] - box[0] > box[3] - box[2]
            if is_round and reach <= 1.0 + _ROUNDING:
                reach, x, y = _smallest_circle(places, contacts)
                if reach > 1.0 + _ROUNDING:
                    splits_x, x, y = right - left > top - bottom, (left + right) / 2, (bottom + top) / 2
            is_tiny = is_round and max(right - left, top - bottom) < _SMALLEST_BOX
            if reach <= 1.0 + _ROUNDING or is_tiny or -negative <= _ROUNDING:
                found[run, 0], found[run, 1], found[run, 2] = max(-negative, 0.0) * scale, x, y
                break
            first = (left, x, bottom, top) if splits_x else (left, right, bottom, y)
            second = (x, right, bottom, top) if splits_x else (left, right, y, top)
            for half in (first, second):
                width, own = _zone(layout, heights, slabs, half, contacts, work)
                failed |= math.isnan(width)
                heapq.heappush(heap, (-width, half, own))
