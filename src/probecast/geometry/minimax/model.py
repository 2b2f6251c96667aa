"""The geometry of minimax fits: each point's level, and how it changes as the element moves.

An element's frame is an origin and three right-handed axes, relative to the points' centroid. A point has the
coordinates (u, v, w) in it, with w along the element's normal or axis.

| Kind       | Level              | Unknowns, of which the first `unknowns` are free             |
|------------|--------------------|--------------------------------------------------------------|
| FLAT       | w                  | the normal's tilt towards u and v                            |
| BALL       | (u² + v² + w²) / 2 | the translation along u, v and w                             |
| TUBE, AXIS | (u² + v²) / 2      | the translation along u and v, then the tilt towards u and v |

FLAT serves planes and surface lines, BALL spheres, TUBE circles and cylinders, and AXIS a line in a cylindrical
zone. The fit minimises `outer` times the largest distance minus `inner` times the smallest.

Tilts are multiplied by the points' `length`, so that all unknowns are in mm. Unless a tube tilts,
differences of levels are exactly linear in the unknowns, which is why squared distances are used.

`rows` (ROWS, n) has a column for each point: four slopes, which are the level's derivatives by the unknowns,
then the LEVEL, the HEIGHT w (over `length` for a tube or an axis), and the point's X, Y and Z.
"""

import math
from typing import NamedTuple

from probecast.arrays import Floats
from probecast.compiled import inner_kernel
from probecast.compiled.lanes import LANES, lane_numbers, read_along, where, write_along
from probecast.geometry.minimax.exchange import LEVEL, POINT, SIDE, WEIGHT, Vector, place_of_largest
from probecast.geometry.triples import Frame, dot3, frame_along, in_frame, plus3

FLAT, BALL, TUBE, AXIS = 0, 1, 2, 3
HEIGHT, X, Y, Z = 5, 6, 7, 8  # further rows, after the slopes and the level
ROWS = 9


class Problem(NamedTuple):
    kind: int
    unknowns: int
    outer: float  # 1 if the largest distance is to be small, else 0
    inner: float  # 1 if the smallest distance is to be large, else 0
    n: int  # the points in use, which are the first columns of `rows`
    length: float  # their RMS distance from the centroid


@inner_kernel
def moved(problem: Problem, frame: Frame, x: Vector) -> Frame:
    """The frame after the step x. The origin of a tube or an axis stays level with the centroid."""
    origin, u, v, w = frame
    if problem.kind == FLAT:
        return frame_along(origin, v, plus3(plus3(w, x[0] / problem.length, u), x[1] / problem.length, v))
    origin = plus3(plus3(origin, x[0], u), x[1], v)
    if problem.kind == BALL:
        return plus3(origin, x[2], w), u, v, w
    if problem.unknowns > 2:
        tilted = plus3(plus3(w, x[2] / problem.length, u), x[3] / problem.length, v)
        _, u, v, w = frame_along(origin, v, tilted)
    return plus3(origin, -dot3(origin, w), w), u, v, w


@inner_kernel
def distance(kind: int, level: float) -> float:
    """The height over a flat element, or the distance from a centre or an axis, that has this level."""
    return level if kind == FLAT else math.sqrt(2.0 * max(level, 0.0))


@inner_kernel
def linearise(problem: Problem, rows: Floats, frame: Frame) -> tuple[int, int]:
    """Fill in the slopes, levels and heights of `rows`. Return the indices of the highest and the lowest point."""
    inverse = 1.0 / problem.length
    top = depth = -math.inf  # the highest level, and the lowest with its sign reversed
    highest = lowest = 0.0
    for first in range(0, problem.n, LANES):
        point = (read_along(rows[X], first), read_along(rows[Y], first), read_along(rows[Z], first))
        u, v, w = in_frame(frame, point)
        if problem.kind == FLAT:
            level, slopes = w, (u * inverse, v * inverse, 0.0 * w, 0.0 * w)
        elif problem.kind == BALL:
            level, slopes = 0.5 * (u * u + v * v + w * w), (-u, -v, -w, 0.0 * w)
        else:
            w *= inverse
            level, slopes = 0.5 * (u * u + v * v), (-u, -v, -u * w, -v * w)
        for k in range(4):
            write_along(rows[k], first, slopes[k])
        write_along(rows[LEVEL], first, level)
        write_along(rows[HEIGHT], first, w)
        places = first + lane_numbers()
        up, down = where(places < problem.n, level, -math.inf), where(places < problem.n, -level, -math.inf)
        top, highest = max(top, up), where(up > top, places, highest)
        depth, lowest = max(depth, down), where(down > depth, places, lowest)
    return place_of_largest(top, highest), place_of_largest(depth, lowest)


@inner_kernel
def second_derivatives(problem: Problem, rows: Floats, table: Floats, contacts: int, out: Floats) -> None:
    """Fill the 4 x 4 `out` with the Hessian of the Lagrangian, which is the contacts' weighted sum of distances.

    A round element's distance d = sqrt(2 level) has the Hessian (∇²level - g gᵀ / d²) / d, where g holds the
    slopes. The contacts' weights already hold the factor 1 / d. A flat element's height is divided by
    sqrt(1 + |x|² / length²) as it tilts, which gives it the curvature -level / length².
    """
    for a in range(4):
        for b in range(4):
            out[a, b] = 0.0
    for j in range(contacts):
        i = int(table[j, POINT])
        weight = table[j, SIDE] * table[j, WEIGHT]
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
    """The step from a linearised axis to the regression line of the points' u and v on their heights."""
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
