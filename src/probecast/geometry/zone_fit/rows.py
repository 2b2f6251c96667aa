"""The rows of a zone fit: how far one point is out of its zone, and how a small motion changes that.

A zone has a place q and up to three orthonormal directions D in which it judges. With v = D (p - q), a row's
level is half of g:

| Kind    | Level                | For                                                                  |
|---------|----------------------|----------------------------------------------------------------------|
| WITHIN  | |v| - allowance / 2  | Two planes, a cylinder or a ball around the point                    |
| OUTSIDE | -|v| - allowance / 2 | A pin or a ball that the point must clear                            |
| BEHIND  | v₁ - allowance / 2   | One plane, or with a bend S the surface v₁ + (p - q)ᵀ S (p - q) / 2  |

Probed points alone would let a pin into the gaps between them. So a round wall has a further row for each pair
of neighbours: the arc through both that has the wall's radius R. Its point that is nearest to the zone's axis,
or furthest from it, lies in line with that axis and the arc's centre.

A small motion moves p by t + ω × p. WITHIN is convex in that motion, and is evaluated exactly. OUTSIDE is
concave, so it is replaced by its tangent plane, which never understates it.
"""

import math

from probecast.arrays import Floats, Integers
from probecast.compiled import inlined_kernel
from probecast.geometry.triples import Triple, cross3, dot3, plus3

WITHIN, OUTSIDE, BEHIND = 0, 1, 2
# The columns of `links`. A row is an arc if it has a NEIGHBOUR, and -1 there otherwise.
KIND, POINT_OF, NEIGHBOUR, ZONE, RANK, SLIDES = 0, 1, 2, 3, 4, 5
# `places` has a line for each point: q, and then the three directions, of which unused ones are zero. If any
# zone is bent, the three rows of S follow.
_FIRST, _SECOND, _THIRD, _BEND = 3, 6, 9, 12
# The columns of `state`, which holds the rows at the present pose. For an arc, the point is its centre. The
# vector is v, or the gradient of a row that is linear. The middle of an arc is a direction from its centre.
_VECTOR, _CONSTANT, _MIDDLE, _COSINE, _RADIUS = 3, 6, 7, 9, 10
STATE_COLUMNS = 11
NOWHERE = (0.0, 0.0, 0.0)

Rows = tuple[Integers, Floats, Floats]  # the links, the places and the state
Motion = tuple[Triple, Triple, Triple]  # t, ω, and the t of the rows that may also slide on their own


@inlined_kernel
def triple(table: Floats, line: int, column: int) -> Triple:
    return table[line, column], table[line, column + 1], table[line, column + 2]


@inlined_kernel
def put(table: Floats, line: int, column: int, vector: Triple) -> None:
    table[line, column], table[line, column + 1], table[line, column + 2] = vector


@inlined_kernel
def _judged(places: Floats, point: int, offset: Triple) -> Triple:
    """D times the offset."""
    return (
        dot3(triple(places, point, _FIRST), offset),
        dot3(triple(places, point, _SECOND), offset),
        dot3(triple(places, point, _THIRD), offset),
    )


@inlined_kernel
def _in_space(places: Floats, point: int, v: Triple, scale: float) -> Triple:
    """Dᵀ v, times the scale."""
    vector = plus3(NOWHERE, scale * v[0], triple(places, point, _FIRST))
    vector = plus3(vector, scale * v[1], triple(places, point, _SECOND))
    return plus3(vector, scale * v[2], triple(places, point, _THIRD))


@inlined_kernel
def set_point(rows: Rows, row: int, p: Triple, allowance: float) -> None:
    """Enter the point of a row that is no arc. Such a row has the number of its point."""
    links, places, state = rows
    offset = plus3(p, -1.0, triple(places, row, 0))
    v = _judged(places, row, offset)
    constant = -0.5 * allowance
    if links[row, KIND] == OUTSIDE:
        distance = math.sqrt(dot3(v, v))
        constant -= distance
        v = _in_space(places, row, v, -1.0 / distance)
    elif links[row, KIND] == BEHIND:
        constant += v[0]
        v = triple(places, row, _FIRST)
        if places.shape[1] > _BEND:
            turn = plus3(NOWHERE, offset[0], triple(places, row, _BEND))
            turn = plus3(turn, offset[1], triple(places, row, _BEND + 3))
            turn = plus3(turn, offset[2], triple(places, row, _BEND + 6))
            constant += 0.5 * dot3(turn, offset)
            v = plus3(v, 1.0, turn)
    put(state, row, 0, p)
    put(state, row, _VECTOR, v)
    state[row, _CONSTANT] = constant


@inlined_kernel
def set_arc(rows: Rows, row: int, radius: float, allowance: float) -> None:
    """Enter an arc, whose two points have been entered."""
    links, places, state = rows
    point = links[row, POINT_OF]
    start = triple(state, point, 0)
    step = plus3(triple(state, links[row, NEIGHBOUR], 0), -1.0, start)
    middle = plus3(start, 0.5, step)
    chord, v = (
        _judged(places, point, step),
        _judged(places, point, plus3(middle, -1.0, triple(places, point, 0))),
    )
    square = chord[0] ** 2 + chord[1] ** 2
    # The chord's normal, away from the axis.
    scale = math.copysign(1.0 / math.sqrt(square), chord[1] * v[0] - chord[0] * v[1])
    outward = (scale * chord[1], -scale * chord[0], 0.0)
    height = math.sqrt(max(radius * radius - 0.25 * square, 0.0))
    put(state, row, 0, plus3(middle, 1.0, _in_space(places, point, outward, -height)))
    put(state, row, _VECTOR, plus3(v, -height, outward))
    state[row, _CONSTANT] = -0.5 * allowance
    state[row, _MIDDLE], state[row, _MIDDLE + 1] = outward[0], outward[1]
    state[row, _COSINE], state[row, _RADIUS] = height / radius, radius


@inlined_kernel
def displacement(links: Integers, row: int, p: Triple, motion: Motion) -> Triple:
    return plus3(motion[2] if links[row, SLIDES] else motion[0], 1.0, cross3(motion[1], p))


@inlined_kernel
def tangent(rows: Rows, row: int, motion: Motion) -> tuple[float, Triple, Triple]:
    """The row's level after the motion, the point at which it acts, and its gradient by that point.

    The level of an arc is -inf if its extreme is one of its ends, which have rows of their own.
    """
    links, places, state = rows
    kind, point = links[row, KIND], links[row, POINT_OF]
    p, vector, constant = triple(state, row, 0), triple(state, row, _VECTOR), state[row, _CONSTANT]
    moved = displacement(links, row, p, motion)
    if kind != WITHIN and point == row:
        return constant + dot3(vector, moved), p, vector
    v = plus3(vector, 1.0, _judged(places, point, moved))
    square = dot3(v, v)
    if point == row:
        distance = math.sqrt(square)
        return constant + distance, p, _in_space(places, point, v, 1.0 / distance if distance > 0.0 else 0.0)

    sign = 1.0 if kind == WITHIN else -1.0
    towards = sign * (v[0] * state[row, _MIDDLE] + v[1] * state[row, _MIDDLE + 1])
    if not (towards > 0.0 and towards * towards > square * state[row, _COSINE] ** 2):
        return -math.inf, p, vector
    reach = sign * state[row, _RADIUS] / math.sqrt(square)
    p = plus3(p, 1.0, _in_space(places, point, v, reach))
    v = plus3(vector, reach, v)
    distance = math.sqrt(dot3(v, v))
    gradient = _in_space(places, point, v, sign / distance)
    return constant + sign * distance + dot3(gradient, displacement(links, row, p, motion)), p, gradient


@inlined_kernel
def offset_length(rows: Rows, row: int) -> float:
    """|v| of a row that is round, which is its radius of curvature; infinite for a flat one."""
    links, places, state = rows
    second = triple(places, links[row, POINT_OF], _SECOND)
    if (links[row, KIND] != WITHIN and links[row, NEIGHBOUR] < 0) or dot3(second, second) == 0.0:
        return math.inf
    v = triple(state, row, _VECTOR)
    return math.sqrt(dot3(v, v))


@inlined_kernel
def across_offset(rows: Rows, row: int, number: int, length: float) -> tuple[Triple, Triple]:
    """A round row's point, and the part of its zone's direction `number` that lies across v."""
    links, places, state = rows
    point = links[row, POINT_OF]
    along = _in_space(places, point, triple(state, row, _VECTOR), state[row, _VECTOR + number] / length**2)
    return triple(state, row, 0), plus3(triple(places, point, _FIRST + 3 * number), -1.0, along)
