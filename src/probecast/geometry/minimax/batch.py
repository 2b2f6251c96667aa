"""Minimax fits of a batch of runs. Large clouds are fitted on their extreme points, then checked in full."""

import math

from probecast.arrays import Floats, Integers
from probecast.compiled import inner_kernel, kernel, vector_kernel
from probecast.geometry.element import CONVERGED, DEGENERATE
from probecast.geometry.minimax.descent import ROUNDING, Workspace
from probecast.geometry.minimax.exchange import ZERO, float_bits
from probecast.geometry.minimax.model import (
    BALL,
    FLAT,
    Pose,
    Problem,
    Triple,
    X,
    Y,
    Z,
    distance,
    dot3,
    plus3,
    posed,
)
from probecast.geometry.minimax.search import search

SCREEN_FROM = 200  # points
MOST_SCREENS = 40
SEARCH_BUDGET = 1_000_000  # points times further starts
_BLOCK_BITS = (1 << 16) - 1
_MAGNITUDE = (1 << 63) - 1


@vector_kernel
def _centroid(points: Floats) -> Triple:
    x, y, z, n = 0.0, 0.0, 0.0, len(points) // 3
    for i in range(n):
        x, y, z = x + points[3 * i], y + points[3 * i + 1], z + points[3 * i + 2]
    return x / n, y / n, z / n


@inner_kernel
def _level(kind: int, pose: Pose, p: Triple) -> float:
    p = plus3(p, -1.0, pose[0])
    u, v, w = dot3(p, pose[1]), dot3(p, pose[2]), dot3(p, pose[3])
    return w if kind == FLAT else 0.5 * (u * u + v * v + (w * w if kind == BALL else 0.0))


@inner_kernel
def _point(points: Floats, i: int, centroid: Triple) -> Triple:
    return points[3 * i] - centroid[0], points[3 * i + 1] - centroid[1], points[3 * i + 2] - centroid[2]


@inner_kernel
def _extremes(kind: int, pose: Pose, block: Floats, centroid: Triple, middle: float) -> tuple[int, int]:
    """A block's highest and lowest point, as one SIMD pass over keys of level and index."""
    highest, lowest = -_MAGNITUDE, _MAGNITUDE
    for i in range(len(block) // 3):
        bits = float_bits(_level(kind, pose, _point(block, i, centroid)) - middle)
        key = ((bits ^ ((bits >> 63) & _MAGNITUDE)) & ~_BLOCK_BITS) | i
        highest, lowest = max(highest, key), min(lowest, key)
    return highest & _BLOCK_BITS, lowest & _BLOCK_BITS


@inner_kernel
def _screen(
    kind: int,
    pose: Pose,
    points: Floats,
    centroid: Triple,
    bounds: tuple[float, float],
    rows: Floats,
    taken: int,
) -> tuple[int, float, float]:
    """Append the blocks' extremes that pass `bounds` to `rows`. Return the count and the levels' range."""
    n = len(points) // 3
    size = min(32 * int(math.sqrt(n) / 16.0 + 1.0), _BLOCK_BITS)
    middle = _level(kind, pose, _point(points, n // 2, centroid))
    high, low = -math.inf, math.inf
    for begin in range(0, n, size):
        found = _extremes(kind, pose, points[3 * begin : 3 * (begin + size)], centroid, middle)
        for side in range(2):
            p = _point(points, begin + found[side], centroid)
            level = _level(kind, pose, p)
            high, low = max(high, level), min(low, level)
            if (level < bounds[1] if side else level > bounds[0]) and taken < n:
                rows[X, taken], rows[Y, taken], rows[Z, taken] = p
                taken += 1
    return taken, high, low


@vector_kernel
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
    """Fit each line of `batch` (runs, 3n), from `starts` (1 or runs, 10): a point, v, w and the unknowns.

    `vectors` (3, runs, 3) receives the point, u and w; `scalars` (2, runs) the radius and the form.
    """
    rows, n = work[0], batch.shape[1] // 3
    for run in range(len(batch)):
        points, s = batch[run], run if len(starts) > 1 else 0
        centroid = _centroid(points)
        origin = plus3((starts[s, 0], starts[s, 1], starts[s, 2]), -1.0, centroid)
        start = posed(
            origin, (starts[s, 3], starts[s, 4], starts[s, 5]), (starts[s, 6], starts[s, 7], starts[s, 8])
        )
        unknowns, usable = int(starts[s, 9]), math.isfinite(dot3(origin, start[1]))
        if kind != BALL:
            origin = (0.0, 0.0, 0.0) if kind == FLAT else plus3(origin, -dot3(origin, start[3]), start[3])
            start = (origin, start[1], start[2], start[3])

        status, pose, high, low = DEGENERATE, start, -math.inf, math.inf
        whole, taken, bounds = n < SCREEN_FROM, ZERO, (high, low)
        for screens in range(MOST_SCREENS + 1 if usable else 0):
            if whole or screens == MOST_SCREENS:
                whole, taken, pose = True, n, start
                for i in range(n):
                    rows[X, i], rows[Y, i], rows[Z, i] = _point(points, i, centroid)
            else:
                before = taken
                taken, high, low = _screen(kind, pose, points, centroid, bounds, rows, taken)
                if screens > 0 and high <= bounds[0] and low >= bounds[1]:
                    break
                if screens == 0:  # an even sample as well, lest the extremes all lie on one side
                    for k in range(24):
                        i = int(n * (k * 0.6180339887498949 % 1.0))
                        rows[X, taken], rows[Y, taken], rows[Z, taken] = _point(points, i, centroid)
                        taken += 1
                elif taken == before:
                    whole = True
                    continue
            length = _length(rows, taken)
            problem = Problem(kind, unknowns, outer, inner, taken, length)
            nearest = offsets[max(len(offsets) - SEARCH_BUDGET // taken, 0) :]
            status, pose, high, low = search(problem, work, pose if outer else start, nearest)
            if whole:
                break
            whole = status != CONVERGED
            radius = distance(kind, high)
            slack = 2.0 * ROUNDING * (length if kind == FLAT else radius * (radius + length))
            bounds = (high + slack if outer else math.inf, low - slack if inner else -math.inf)

        top, bottom = distance(kind, high), distance(kind, low)
        middle = (outer * top + inner * bottom) / (outer + inner)
        point = plus3(centroid, middle, pose[3]) if kind == FLAT else plus3(centroid, 1.0, pose[0])
        blank = 0.0 if status == CONVERGED else math.nan
        sign = math.copysign(1.0, dot3(pose[3], start[3])) + blank
        for k in range(3):
            vectors[0, run, k] = point[k] + blank
            vectors[1, run, k] = sign * pose[1][k]
            vectors[2, run, k] = sign * pose[3][k]
        scalars[0, run], scalars[1, run], statuses[run] = middle + blank, top - bottom + blank, status
