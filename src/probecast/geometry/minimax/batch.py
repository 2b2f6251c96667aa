"""Minimax fits of a batch of runs. Large clouds are fitted on their extreme points, then checked in full.

A screen cuts the cloud into blocks, and takes each block's highest and lowest point. The fit is made on those.
The next screen adds the extremes that lie outside that fit, until there are none. The fit is then an optimum
of the whole cloud as well. If screening fails, all points are fitted at once.

`points` is one run's (3n,), with x, y and z in turn.
"""

import math

from probecast.arrays import Floats, Integers
from probecast.compiled import inner_kernel, inner_vector_kernel, kernel
from probecast.compiled.extremes import LARGEST_KEY, float_bits, from_key, sort_key
from probecast.geometry.element import CONVERGED, DEGENERATE
from probecast.geometry.minimax.descent import LEAST_BLOCK, ROUNDING, Workspace
from probecast.geometry.minimax.exchange import ZERO
from probecast.geometry.minimax.model import BALL, FLAT, Problem, X, Y, Z, distance
from probecast.geometry.minimax.search import search
from probecast.geometry.triples import Frame, Triple, dot3, frame_along, minus3, plus3, point_at

SCREEN_FROM = 200  # points
MOST_SCREENS = 40
SEARCH_BUDGET = 1_000_000  # points times further starts
_BLOCK_BITS = (1 << 16) - 1  # the low bits of a key, which hold a point's index in its block
_SKIPPABLE = 250.0  # points in a block
_EVEN_SAMPLE = 24  # points
_GOLDEN = 0.6180339887498949  # its multiples, modulo 1, fall in step with no period of a scan


@inner_vector_kernel
def _centroid(points: Floats, near: Triple) -> tuple[Triple, float]:
    """The centroid, and a distance from it within which all points lie. That is tightest if it is `near`."""
    n = len(points) // 3
    x = y = z = 0.0
    furthest = 0
    for i in range(n):
        offset = minus3(point_at(points, i), near)
        x, y, z = x + offset[0], y + offset[1], z + offset[2]
        furthest = max(furthest, float_bits(dot3(offset, offset)))
    mean = (x / n, y / n, z / n)
    return plus3(near, 1.0, mean), math.sqrt(from_key(furthest)) + math.sqrt(dot3(mean, mean))


@inner_kernel
def _largest_change(before: Frame, after: Frame, reach: float) -> float:
    """A bound on how much the distance of a point within `reach` of the centroid differs between two frames."""
    shift, tilt = minus3(after[0], before[0]), minus3(after[3], before[3])
    arm = reach + math.sqrt(dot3(before[0], before[0]))
    return math.sqrt(dot3(shift, shift)) + (math.sqrt(dot3(tilt, tilt)) + ROUNDING) * arm


@inner_kernel
def _level(kind: int, frame: Frame, p: Triple) -> float:
    """The level of one point, as `model.py` defines it."""
    p = plus3(p, -1.0, frame[0])
    u, v, w = dot3(p, frame[1]), dot3(p, frame[2]), dot3(p, frame[3])
    return w if kind == FLAT else 0.5 * (u * u + v * v + (w * w if kind == BALL else 0.0))


@inner_kernel
def _point(points: Floats, i: int, centroid: Triple) -> Triple:
    return minus3(point_at(points, i), centroid)


@inner_kernel
def _extremes(kind: int, frame: Frame, block: Floats, centroid: Triple, middle: float) -> tuple[int, int]:
    """The indices of a block's highest and lowest point, from one SIMD pass over integer keys.

    A key gives its lowest bits to the index. Taking off `middle`, a typical level, makes those bits matter less.
    """
    highest, lowest = -LARGEST_KEY, LARGEST_KEY
    for i in range(len(block) // 3):
        key = (sort_key(_level(kind, frame, _point(block, i, centroid)) - middle) & ~_BLOCK_BITS) | i
        highest, lowest = max(highest, key), min(lowest, key)
    return highest & _BLOCK_BITS, lowest & _BLOCK_BITS


@inner_kernel
def _screen(
    kind: int,
    frame: Frame,
    points: Floats,
    centroid: Triple,
    bounds: tuple[float, float],
    known: tuple[float, float, float],
    work: Workspace,
    taken: int,
) -> tuple[int, float, float]:
    """Append to the `taken` points in `rows` those extremes of the blocks that lie outside `bounds` (high, low).

    Return the new count, and the highest and lowest level of the whole cloud. `known` are those levels among the
    taken points, and the largest change of a distance since the last screen. `spans` keeps bounds on each block's
    distances, so that a block is read only if it may reach beyond the known levels.
    """
    rows, spans, n = work[0], work[7], len(points) // 3
    # Blocks of about 4 sqrt(n) points give few extremes, but smaller ones are more often passed over.
    # A multiple of 32 fills the SIMD registers.
    size = min(4.0 * math.sqrt(n), max(_SKIPPABLE, 0.5 * math.sqrt(n)), _BLOCK_BITS - LEAST_BLOCK)
    count = LEAST_BLOCK * int(size / LEAST_BLOCK + 1.0)
    middle = _level(kind, frame, _point(points, n // 2, centroid))
    high, low, change = known
    top, bottom = distance(kind, high), distance(kind, low)
    for block, begin in enumerate(range(0, n, count)):
        spans[block, 0] += change
        spans[block, 1] -= change
        if spans[block, 0] < top and spans[block, 1] > bottom:
            continue
        found = _extremes(kind, frame, points[3 * begin : 3 * (begin + count)], centroid, middle)
        for side in range(2):
            p = _point(points, begin + found[side], centroid)
            level = _level(kind, frame, p)
            spans[block, side] = distance(kind, level)
            high, low = max(high, level), min(low, level)
            outside = level < bounds[1] if side else level > bounds[0]
            if outside and taken < n:
                rows[X, taken], rows[Y, taken], rows[Z, taken] = p
                taken += 1
    return taken, high, low


@inner_vector_kernel
def _length(rows: Floats, n: int) -> float:
    """The points' root-mean-square distance from their centroid."""
    square = 0.0
    for i in range(n):
        square += rows[X, i] ** 2 + rows[Y, i] ** 2 + rows[Z, i] ** 2
    return math.sqrt(square / n) if square > 0.0 else 1.0


@kernel
def fit_runs(
    kind: int,
    outer: float,
    inner: float,
    batch: Floats,
    starts: Floats,
    offsets: Floats,
    work: Workspace,
    vectors: Floats,
    scalars: Floats,
    statuses: Integers,
) -> None:
    """Fit each line of `batch` (runs, 3n), and fill `vectors`, `scalars` and `statuses`. A failed run gets NaN.

    A row of `starts` (1 or runs, 10) holds a point, the axes v and w, and the number of unknowns. `offsets` are
    the further starts of `search`, the nearest last. `vectors` (3, runs, 3) receives the point, u and w, and
    `scalars` (2, runs) the radius and the form.
    """
    rows = work[0]
    n = batch.shape[1] // 3
    for run in range(len(batch)):
        points = batch[run]
        s = run if len(starts) > 1 else 0
        centroid, reach = _centroid(points, point_at(starts[s], 0))
        origin = minus3(point_at(starts[s], 0), centroid)
        start = frame_along(
            origin, (starts[s, 3], starts[s, 4], starts[s, 5]), (starts[s, 6], starts[s, 7], starts[s, 8])
        )
        unknowns = int(starts[s, 9])
        usable = math.isfinite(dot3(origin, start[1]))
        if kind != BALL:  # the origin goes as near to the centroid as the element allows
            origin = (0.0, 0.0, 0.0) if kind == FLAT else plus3(origin, -dot3(origin, start[3]), start[3])
            start = (origin, start[1], start[2], start[3])

        status, frame, high, low = DEGENERATE, start, -math.inf, math.inf
        whole = n < SCREEN_FROM  # all points take part
        searching = False  # further starts wait until the fit holds the whole cloud
        taken = held = ZERO
        screened = start
        bounds = (high, low)  # at first, every point lies outside them
        for screens in range(MOST_SCREENS + 1 if usable else 0):
            if whole or screens == MOST_SCREENS:
                whole = True
                taken, held = n, ZERO
                frame = start
                for i in range(n):
                    rows[X, i], rows[Y, i], rows[Z, i] = _point(points, i, centroid)
            else:
                before = taken
                known = (high, low, _largest_change(screened, frame, reach) if screens else math.inf)
                taken, high, low = _screen(kind, frame, points, centroid, bounds, known, work, taken)
                screened = frame
                holds_all = screens > 0 and high <= bounds[0] and low >= bounds[1]
                if holds_all and (searching or not len(offsets)):
                    break
                searching |= holds_all
                if screens == 0:  # an even sample as well, lest the extremes all lie on one side
                    for k in range(_EVEN_SAMPLE):
                        i = int(n * (k * _GOLDEN % 1.0))
                        rows[X, taken], rows[Y, taken], rows[Z, taken] = _point(points, i, centroid)
                        taken += 1
                elif taken == before and not holds_all:
                    whole = True
                    continue
            length = _length(rows, taken)
            problem = Problem(kind, unknowns, outer, inner, taken, length)
            further = SEARCH_BUDGET // taken if whole or searching else 0
            nearest = offsets[max(len(offsets) - further, 0) :]
            # An inscribed element may have escaped through a gap among too few points, so it starts afresh.
            status, frame, high, low, held = search(problem, work, frame if outer else start, nearest, held)
            if whole:
                break
            whole = status != CONVERGED
            radius = distance(kind, high)
            slack = 2.0 * ROUNDING * (length if kind == FLAT else radius * (radius + length))
            bounds = (high + slack if outer else math.inf, low - slack if inner else -math.inf)

        top, bottom = distance(kind, high), distance(kind, low)
        middle = (outer * top + inner * bottom) / (outer + inner)  # of a zone; else the side that binds
        point = plus3(centroid, middle, frame[3]) if kind == FLAT else plus3(centroid, 1.0, frame[0])
        blank = 0.0 if status == CONVERGED else math.nan
        sign = math.copysign(1.0, dot3(frame[3], start[3])) + blank
        for k in range(3):
            vectors[0, run, k] = point[k] + blank
            vectors[1, run, k] = sign * frame[1][k]
            vectors[2, run, k] = sign * frame[3][k]
        scalars[0, run] = middle + blank
        scalars[1, run] = top - bottom + blank
        statuses[run] = status
