"""The geometry of minimax fits: each point's level, and how it changes as the element moves.

A pose is an origin and a right-handed frame, with coordinates (u, v, w), relative to the points' centroid.

| Kind        | Level              | Unknowns, of which the first `unknowns` are free       |
|-------------|--------------------|--------------------------------------------------------|
| FLAT        | w                  | the normal's tilt towards u and v                      |
| BALL        | (u² + v² + w²) / 2 | the shift along u, v and w                             |
| TUBE, AXIS  | (u² + v²) / 2      | the shift along u and v, then the tilt towards u and v |

Tilts are multiplied by the points' `length`, so that all unknowns are in mm. Unless a tube tilts,
differences of levels are exactly linear in the unknowns, which is why squared distances are used.
"""

import math
from typing import NamedTuple

from probecast.arrays import Floats
from probecast.compiled import inner_kernel
from probecast.geometry.minimax.exchange import LEVEL, POINT, SIDE, WEIGHT, Vector

Triple = tuple[float, float, float]
Pose = tuple[Triple, Triple, Triple, Triple]

FLAT, BALL, TUBE, AXIS = 0, 1, 2, 3
HEIGHT, X, Y, Z = 5, 6, 7, 8  # further rows, after the slopes and the level
ROWS = 9


class Problem(NamedTuple):
    kind: int
    unknowns: int
    outer: float  # 1 if the largest distance is to be small, else 0
    inner: float  # 1 if the smallest distance is to be large, else 0
    n: int
    length: float


@inner_kernel
def dot3(a: Triple, b: Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inner_kernel
def plus3(a: Triple, t: float, b: Triple) -> Triple:
    return a[0] + t * b[0], a[1] + t * b[1], a[2] + t * b[2]


@inner_kernel
def posed(origin: Triple, second: Triple, third: Triple) -> Pose:
    """The frame whose w runs along `third`, with v as near to `second` as it can be."""
    w = plus3((0.0, 0.0, 0.0), 1.0 / math.sqrt(dot3(third, third)), third)
    v = plus3(second, -dot3(second, w), w)
    v = plus3((0.0, 0.0, 0.0), 1.0 / math.sqrt(dot3(v, v)), v)
    return origin, (v[1] * w[2] - v[2] * w[1], v[2] * w[0] - v[0] * w[2], v[0] * w[1] - v[1] * w[0]), v, w


@inner_kernel
def moved(problem: Problem, pose: Pose, x: Vector) -> Pose:
    origin, u, v, w = pose
    if problem.kind == FLAT:
        return posed(origin, v, plus3(plus3(w, x[0] / problem.length, u), x[1] / problem.length, v))
    origin = plus3(plus3(origin, x[0], u), x[1], v)
    if problem.kind == BALL:
        return plus3(origin, x[2], w), u, v, w
    if problem.unknowns > 2:
        _, u, v, w = posed(origin, v, plus3(plus3(w, x[2] / problem.length, u), x[3] / problem.length, v))
    return plus3(origin, -dot3(origin, w), w), u, v, w


@inner_kernel
def distance(kind: int, level: float) -> float:
    return level if kind == FLAT else math.sqrt(2.0 * max(level, 0.0))


@inner_kernel
def linearise(problem: Problem, rows: Floats, pose: Pose) -> tuple[int, int]:
    """Fill in the slopes and levels. Return the highest and the lowest point."""
    origin, first, second, third = pose
    inverse = 1.0 / problem.length
    top, bottom, highest, lowest = -math.inf, math.inf, 0, 0
    for i in range(problem.n):
        p = (rows[X, i] - origin[0], rows[Y, i] - origin[1], rows[Z, i] - origin[2])
        u, v, w = dot3(p, first), dot3(p, second), dot3(p, third)
        if problem.kind == FLAT:
            level, slopes = w, (u * inverse, v * inverse, 0.0, 0.0)
        elif problem.kind == BALL:
            level, slopes = 0.5 * (u * u + v * v + w * w), (-u, -v, -w, 0.0)
        else:
            w *= inverse
            level, slopes = 0.5 * (u * u + v * v), (-u, -v, -u * w, -v * w)
        rows[0, i], rows[1, i], rows[2, i], rows[3, i] = slopes
        rows[LEVEL, i], rows[HEIGHT, i] = level, w
        highest = i if level > top else highest
        lowest = i if level < bottom else lowest
        top, bottom = max(top, level), min(bottom, level)
    return highest, lowest


@inner_kernel
def second_derivatives(problem: Problem, rows: Floats, table: Floats, contacts: int, out: Floats) -> None:
    """The Hessian of the contacts' weighted distances (the Lagrangian), into the 4 x 4 `out`."""
    for a in range(4):
        for b in range(4):
            out[a, b] = 0.0
    for j in range(contacts):
        i, weight = int(table[j, POINT]), table[j, SIDE] * table[j, WEIGHT]
        level, height = rows[LEVEL, i], rows[HEIGHT, i]
        if problem.kind == FLAT:
            out[0, 0] -= weight * level / problem.length**2
            out[1, 1] = out[0, 0]
            continue
        out[0, 0] += weight
        out[1, 1] += weight
        if problem.kind == BALL:
            out[2, 2] += weight
        else:
            u, v = rows[0, i] / problem.length, rows[1, i] / problem.length
            out[2, 2] += weight * (height * height - u * u)
            out[3, 3] += weight * (height * height - v * v)
            for a, b, term in ((2, 3, -u * v), (0, 2, height), (1, 3, height)):
                out[a, b] += weight * term
                out[b, a] += weight * term
        if problem.outer == problem.inner and level > 0.0:  # one side alone can be optimised in squares
            for a in range(4):
                for b in range(4):
                    out[a, b] -= 0.5 * weight / level * rows[a, i] * rows[b, i]


@inner_kernel
def regression_step(problem: Problem, rows: Floats) -> Vector:
    """The move from a linearised axis to the points' regression line."""
    h, hh, u, v, uh, vh = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    for i in range(problem.n):
        h += rows[HEIGHT, i]
        hh += rows[HEIGHT, i] ** 2
        u, v, uh, vh = u - rows[0, i], v - rows[1, i], uh - rows[2, i], vh - rows[3, i]
    h, u, v = h / problem.n, u / problem.n, v / problem.n
    spread = hh - problem.n * h * h
    a = (uh - problem.n * u * h) / spread if problem.unknowns > 2 and spread > 0.0 else 0.0
    b = (vh - problem.n * v * h) / spread if problem.unknowns > 3 and spread > 0.0 else 0.0
    return u - a * h, v - b * h, a, b, 0.0, 0.0
