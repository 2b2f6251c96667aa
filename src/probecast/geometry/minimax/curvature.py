"""Second-order terms of a minimax fit, which decide it where the contacts leave the element free.

With k unknowns, k + 2 contacts hold the element and both bounds to first order. With fewer, the element can
move in some free directions at no first-order cost, and the curvature there decides. An edge is the direction
in which one contact lifts off while the others stay.
"""

import math

from probecast.arrays import Floats
from probecast.compiled import inner_kernel
from probecast.geometry.minimax.exchange import (
    LEVEL,
    POINT,
    SIDE,
    WEIGHT,
    ZERO,
    Vector,
    constraint,
    inner,
    line,
    plus,
    product,
    scaled,
    store,
    times,
)
from probecast.geometry.minimax.model import Problem

RIDGE = 6  # the column of `moves` after the vector
MOVES_SHAPE = (10, 7)  # at most two edges and both ways along four free directions
# In distances to a ridge. A parabola is back at its starting value at 2, so from here on the fit is better.
BEYOND = 2.5
_MOST_SWEEPS = 12  # of Jacobi's method, on a matrix of at most 4 x 4
_NEGLIGIBLE = 1e-10  # of the diagonal: a mixed curvature that needs no rotation
_PARALLEL = 1e-9  # of its gradient: a point that nears its bound more slowly than this never reaches it
_SHORTEST_MOVE = 1e-7  # of the longest


@inner_kernel
def principal_curvatures(
    unknowns: int, table: Floats, contacts: int, hessian: Floats, axes: Floats, values: Floats
) -> int:
    """Diagonalise `hessian` among the free directions of `table`, and return their number.

    The first lines of `axes` become those directions, and the diagonal of `values` their curvatures.
    """
    count = unknowns + 2 - contacts
    for a in range(count):  # Gram-Schmidt, since the free vectors are orthonormal in another metric
        v = line(table, contacts + a)
        for b in range(a):
            v = plus(v, -inner(v, line(axes, b)), line(axes, b))
        v = scaled(v, 1.0 / math.sqrt(inner(v, v)))
        store(axes, a, v)
        bent = times(hessian, v)
        for b in range(a + 1):
            values[a, b] = values[b, a] = inner(bent, line(axes, b))
    for _ in range(_MOST_SWEEPS):  # Jacobi rotations
        diagonal = True
        for a in range(count):
            for b in range(a):
                off = values[a, b]
                if not abs(off) > _NEGLIGIBLE * (abs(values[a, a]) + abs(values[b, b])):
                    continue
                diagonal = False
                ratio = 0.5 * (values[b, b] - values[a, a]) / off
                tangent = math.copysign(1.0, ratio) / (abs(ratio) + math.sqrt(1.0 + ratio * ratio))
                cosine = 1.0 / math.sqrt(1.0 + tangent * tangent)
                for k in range(count):
                    if k != a and k != b:
                        p, q = values[a, k], values[b, k]
                        values[a, k] = values[k, a] = cosine * (p - tangent * q)
                        values[b, k] = values[k, b] = cosine * (q + tangent * p)
                values[a, a] -= tangent * off
                values[b, b] += tangent * off
                values[a, b] = values[b, a] = 0.0
                u, v = line(axes, a), line(axes, b)
                store(axes, a, scaled(plus(u, -tangent, v), cosine))
                store(axes, b, scaled(plus(v, tangent, u), cosine))
        if diagonal:
            break
    return count


@inner_kernel
def convex_model(
    unknowns: int,
    count: int,
    axes: Floats,
    values: Floats,
    least: float,
    elsewhere: float,
    table: Floats,
    out: Floats,
) -> None:
    """Prepare an exchange: fill `out` with a positive definite curvature H, and `table` with the rows of H^(-1/2).

    Along each of the `count` principal `axes` a, H has the curvature κ from `values`, but no less than `least`.
    At right angles to them it has `elsewhere`:

        H = elsewhere I + Σ (max(κ, least) - elsewhere) a aᵀ
    """
    root = 1.0 / math.sqrt(elsewhere)
    for a in range(4):
        for b in range(4):
            out[a, b] = elsewhere if a == b else 0.0
            table[a + 2, b] = root if a == b else 0.0
    for k in range(count):
        value = max(values[k, k], least)
        change = 1.0 / math.sqrt(value) - root
        for a in range(unknowns):
            for b in range(unknowns):
                out[a, b] += (value - elsewhere) * axes[k, a] * axes[k, b]
                table[a + 2, b] += change * axes[k, a] * axes[k, b]


@inner_kernel
def is_sharp(table: Floats, contacts: int, slope: float) -> bool:
    """Whether the fit worsens faster than `slope` along every edge.

    Along a contact's edge, that rate is the contact's weight over the length of its vector.
    """
    sharp = True
    for j in range(contacts):
        v = line(table, j)
        sharp &= table[j, WEIGHT] ** 2 >= slope**2 * inner(v, v)
    return sharp


@inner_kernel
def ways_down(
    problem: Problem,
    rows: Floats,
    table: Floats,
    contacts: int,
    hessian: Floats,
    axes: Floats,
    count: int,
    bounds: Vector,
    reach: float,
    longest: float,
    moves: Floats,
) -> int:
    """From a stationary fit, list the moves off a saddle or over a near ridge, and return their number.

    Symmetric patterns tie to first order, so that such moves are common. Each follows one edge, or one of the
    `count` free `axes` in either sense, to the next contact, and is at most `longest`. After a distance t the
    fit has worsened by slope t + bend t² / 2. If the bend is negative, there is a ridge at t = -slope / bend,
    which counts if it is within `reach`.

    A line of `moves` gets the move and its ridge's distance. `bounds` is the vector (0, upper, lower).
    """
    found = ZERO
    for j in range(contacts + 2 * count):
        if j < contacts:
            siblings = 0
            for k in range(contacts):
                siblings += table[k, SIDE] == table[j, SIDE]
            if siblings == 1:  # the only contact of its side cannot lift off
                continue
            v = line(table, j)
            inverse = 1.0 / math.sqrt(inner(v, v))
            v = scaled(v, -inverse)
            slope = table[j, WEIGHT] * inverse
        else:
            sense = 1.0 - 2.0 * (j % 2)
            v = scaled(line(axes, (j - contacts) // 2), sense)
            slope = 0.0
        bend = inner(times(hessian, v), v)
        if not slope < -bend * reach:
            continue
        rise, fall = -math.inf, math.inf  # the bounds follow the contacts that stay
        for k in range(contacts):
            rate = inner(constraint(rows, int(table[k, POINT]), 1.0), v)
            if k != j:
                rise = max(rise, rate) if table[k, SIDE] > 0.0 else rise
                fall = min(fall, rate) if table[k, SIDE] < 0.0 else fall
        v = (v[0], v[1], v[2], v[3], rise, fall)
        step = longest  # until the first other point reaches a bound
        for i in range(problem.n):
            for side in (problem.outer, -problem.inner):
                normal = constraint(rows, i, side)
                rate = product(normal, v)
                if side != 0.0 and rate > _PARALLEL * math.sqrt(inner(normal, normal)):
                    step = min(step, max(-side * rows[LEVEL, i] - product(normal, bounds), 0.0) / rate)
        ridge = -slope / bend
        if problem.unknowns > 2:  # the way down may change direction at that contact
            step = max(step, min(BEYOND * ridge, longest))
        if step > max(ridge, _SHORTEST_MOVE * longest):
            store(moves, found, scaled(v, step))
            moves[found, RIDGE] = ridge
            found += 1
    return found
