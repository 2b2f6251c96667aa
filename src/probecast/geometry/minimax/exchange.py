"""The exchange solver behind every minimax fit.

It minimises `a * upper - b * lower + x'Hx / 2` subject to `lower <= level[i] + slope[i] . x <= upper`,
for up to four unknowns x, by a dual active-set method (Goldfarb and Idnani's). The worst point enters and
contacts leave as their weights reach zero. With a full set of contacts that is the single exchange of
Chebyshev fitting; the curvature H also admits optima on fewer contacts, and keeps ties from cycling.

`rows` holds the slopes (rows 0 to 3) and levels of the points, with LANES columns to spare. `table` has one line
for each contact, then one for each direction that the contacts leave free. A line starts with a vector
(x, upper, lower). A contact's vector violates that contact by one and keeps the others; free vectors are
orthonormal in H.
"""

import math
from typing import cast

import numpy as np

from probecast.arrays import Floats
from probecast.compiled import inner_kernel
from probecast.compiled.lanes import LANES, Lanes, lane_numbers, largest_lane, read_along, where

Vector = tuple[float, float, float, float, float, float]

LEVEL = 4  # the row of `rows` after the slopes
WEIGHT, POINT, SIDE, PIVOT = 6, 7, 8, 9  # columns of `table`; a side is 1 (upper) or -1 (lower)
TABLE_SHAPE = (6, 10)  # a line for each of four unknowns and two bounds
MOST_EXCHANGES = 400  # far more than a sound problem takes
ZERO = cast(int, np.intp(0))  # passed a literal 0, Numba would compile the callee a second time
_LEAST_PIVOT, _ZERO_WEIGHT = 1e-7, 1e-13  # below them, contacts are dependent, and a weight is rounding


@inner_kernel
def line(table: Floats, j: int) -> Vector:
    """The vector at the start of line j. Vectors are tuples, so that they stay in registers."""
    return table[j, 0], table[j, 1], table[j, 2], table[j, 3], table[j, 4], table[j, 5]


@inner_kernel
def store(table: Floats, j: int, v: Vector) -> None:
    table[j, 0], table[j, 1], table[j, 2], table[j, 3], table[j, 4], table[j, 5] = v


@inner_kernel
def scaled(v: Vector, t: float) -> Vector:
    return t * v[0], t * v[1], t * v[2], t * v[3], t * v[4], t * v[5]


@inner_kernel
def plus(u: Vector, t: float, v: Vector) -> Vector:
    """u + t v."""
    return (
        u[0] + t * v[0],
        u[1] + t * v[1],
        u[2] + t * v[2],
        u[3] + t * v[3],
        u[4] + t * v[4],
        u[5] + t * v[5],
    )


@inner_kernel
def inner(u: Vector, v: Vector) -> float:
    """The product of the x parts alone."""
    return (u[0] * v[0] + u[1] * v[1]) + (u[2] * v[2] + u[3] * v[3])


@inner_kernel
def product(u: Vector, v: Vector) -> float:
    """The product of the whole vectors, bounds included."""
    return inner(u, v) + (u[4] * v[4] + u[5] * v[5])


@inner_kernel
def times(matrix: Floats, v: Vector) -> Vector:
    """A 4 x 4 matrix times the x part."""
    return (
        matrix[0, 0] * v[0] + matrix[0, 1] * v[1] + matrix[0, 2] * v[2] + matrix[0, 3] * v[3],
        matrix[1, 0] * v[0] + matrix[1, 1] * v[1] + matrix[1, 2] * v[2] + matrix[1, 3] * v[3],
        matrix[2, 0] * v[0] + matrix[2, 1] * v[1] + matrix[2, 2] * v[2] + matrix[2, 3] * v[3],
        matrix[3, 0] * v[0] + matrix[3, 1] * v[1] + matrix[3, 2] * v[2] + matrix[3, 3] * v[3],
        0.0,
        0.0,
    )


@inner_kernel
def constraint(rows: Floats, i: int, side: float) -> Vector:
    """The gradient of point i's violation of one side."""
    return (
        side * rows[0, i],
        side * rows[1, i],
        side * rows[2, i],
        side * rows[3, i],
        -0.5 - 0.5 * side,
        0.5 - 0.5 * side,
    )


@inner_kernel
def place_of_largest(values: Lanes, places: Lanes) -> int:
    """The last of the `places` whose value is the largest."""
    return int(largest_lane(where(values == largest_lane(values), places, 0.0)))


@inner_kernel
def _worst(rows: Floats, n: int, z: Vector, upper: float, lower: float) -> tuple[int, float]:
    """The point furthest outside the bounds, and its side."""
    most, place = -math.inf, 0.0
    for first in range(0, n, LANES):
        level, places = read_along(rows[LEVEL], first), first + lane_numbers()
        level += z[0] * read_along(rows[0], first) + z[1] * read_along(rows[1], first)
        level += z[2] * read_along(rows[2], first) + z[3] * read_along(rows[3], first)
        excess = where(places < n, max(level - upper, lower - level), -math.inf)
        most, place = max(most, excess), where(excess > most, places, place)
    i = place_of_largest(most, place)
    level = rows[LEVEL, i] + z[0] * rows[0, i] + z[1] * rows[1, i] + z[2] * rows[2, i] + z[3] * rows[3, i]
    return i, 1.0 if level - upper > lower - level else -1.0


@inner_kernel
def begin(
    rows: Floats, table: Floats, unknowns: int, weights: tuple[float, float], first: tuple[int, int]
) -> Vector:
    """The optimum with one contact on each side, at the points `first`.

    On entry, lines 2 onward of `table` hold `unknowns` directions that are orthonormal in the curvature.
    """
    high, low = constraint(rows, first[0], 1.0), constraint(rows, first[1], -1.0)
    z = (0.0, 0.0, 0.0, 0.0, rows[LEVEL, first[0]], rows[LEVEL, first[1]])
    for j in range(unknowns + 2):
        if j < 2:
            store(table, j, (0.0, 0.0, 0.0, 0.0, j - 1.0, float(j)))
            table[j, WEIGHT], table[j, POINT], table[j, SIDE] = weights[j], first[j], 1.0 - 2.0 * j
        else:  # along a free vector, both bounds follow their contacts
            v = line(table, j)
            v = (v[0], v[1], v[2], v[3], inner(high, v), -inner(low, v))
            store(table, j, v)
            z = plus(z, weights[1] * v[5] - weights[0] * v[4], v)
    return z


@inner_kernel
def resume(
    rows: Floats, table: Floats, unknowns: int, curvature: float, weights: tuple[float, float]
) -> tuple[bool, Vector]:
    """Whether the full set of contacts in `table` is the optimum of those points alone, and if so, that optimum.

    After a small step, or with a few more points, it is a start that needs few exchanges or none. H is `curvature`
    times the identity. The contacts' vectors are found anew, by Gauss-Jordan elimination.
    """
    size, level = unknowns + 2, rows[LEVEL, int(table[0, POINT])]
    z = (0.0, 0.0, 0.0, 0.0, level, level)
    for j in range(size):
        store(table, j, (0.0, 0.0, 0.0, 0.0, 0.0, 0.0))
        table[j, j if j < unknowns else j - unknowns + 4] = 1.0
    for j in range(size):
        point, side = int(table[j, POINT]), table[j, SIDE]
        normal, chosen, largest = constraint(rows, point, side), j, 0.0
        for k in range(size):
            table[k, PIVOT] = product(normal, line(table, k))
            if k >= j and abs(table[k, PIVOT]) > largest:
                chosen, largest = k, abs(table[k, PIVOT])
        if not largest > _LEAST_PIVOT:
            return False, z
        v = scaled(line(table, chosen), 1.0 / table[chosen, PIVOT])
        store(table, chosen, line(table, j))
        table[chosen, PIVOT] = table[j, PIVOT]
        for k in range(size):
            store(table, k, plus(line(table, k), -table[k, PIVOT], v))
        store(table, j, v)
        z = plus(z, -side * rows[LEVEL, point] - product(normal, z), v)
    for j in range(size):
        v = line(table, j)
        weight = weights[1] * v[5] - weights[0] * v[4] - curvature * inner(z, v)
        if not weight >= -_ZERO_WEIGHT * (weights[0] + weights[1]):
            return False, z
        table[j, WEIGHT] = max(weight, 0.0) if weights[int(table[j, SIDE] < 0.0)] > 0.0 else 0.0
    return True, z


@inner_kernel
def exchange(
    rows: Floats,
    n: int,
    table: Floats,
    unknowns: int,
    curvature: Floats,
    weights: tuple[float, float],
    contacts: int,
    z: Vector,
    tolerance: float,
) -> tuple[int, Vector]:
    """Return the number of contacts (0 on failure) and the solution (x, upper, lower).

    It goes on from the `contacts` and the solution z of `begin` or `resume`. A side of weight zero does not bind.
    """
    size = unknowns + 2
    balance = 0.0  # the sum of the contacts' sides
    for j in range(contacts):
        balance += table[j, SIDE]

    for count in range(MOST_EXCHANGES):
        if count >= MOST_EXCHANGES // 4 and count % 32 == 0:
            tolerance *= 2.0  # rounding in an ill-conditioned set of contacts
        upper = z[4] if weights[0] > 0.0 else math.inf
        lower = z[5] if weights[1] > 0.0 else -math.inf
        point, side = _worst(rows, n, z, upper, lower)
        normal = constraint(rows, point, side)
        excess = side * rows[LEVEL, point] + product(normal, z)
        if not excess > tolerance or weights[int(side < 0.0)] == 0.0:
            # Long steps leave rounding behind: put the contacts back on their bounds.
            drift, polished = 0.0, z
            for j in range(contacts):
                i, s = int(table[j, POINT]), table[j, SIDE]
                gap = s * rows[LEVEL, i] + product(constraint(rows, i, s), z)
                drift = max(drift, abs(gap))
                polished = plus(polished, -gap, line(table, j))
            if drift <= tolerance:
                return (contacts if math.isfinite(excess) else 0), z
            z = polished
            continue

        # The entering point gains weight. A pivot is how much a line's vector changes that point's violation.
        weight = 0.0
        for j in range(size):
            table[j, PIVOT] = product(normal, line(table, j))
        while True:
            # The ratio test: how much weight it can gain before a contact's weight reaches zero.
            step, leaving = math.inf, ZERO
            for j in range(contacts):
                pivot = table[j, PIVOT]
                ratio = table[j, WEIGHT] / pivot if pivot > 0.0 else math.inf
                leaving = j if ratio < step else leaving
                step = min(step, ratio)
            # Meanwhile z moves against `path`, which keeps the contacts, and the violation falls at `rate`.
            path, rate = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0), 0.0
            for j in range(contacts, size):
                path = plus(path, table[j, PIVOT], line(table, j))
                rate += table[j, PIVOT] ** 2
            enters = rate > 0.0 and excess <= step * rate
            if enters:
                step = excess / rate
            if not step < math.inf:
                return 0, z
            z = plus(z, -step, path)
            excess -= step * rate
            weight += step
            for j in range(contacts):
                table[j, WEIGHT] = max(table[j, WEIGHT] - step * table[j, PIVOT], 0.0)

            if enters:
                if contacts + 1 < size:  # a Householder reflection leaves the other free vectors tangent
                    root = math.copysign(math.sqrt(rate), table[contacts, PIVOT])
                    mirror = plus(path, root, line(table, contacts))
                    factor = -1.0 / (rate + root * table[contacts, PIVOT])
                    for j in range(contacts + 1, size):
                        store(table, j, plus(line(table, j), factor * table[j, PIVOT], mirror))
                v, slot = scaled(path, 1.0 / rate), contacts
                contacts += 1
                balance += side
                changed = slot
                break
            v = line(table, leaving)
            if contacts + table[leaving, SIDE] * balance == 2.0:  # the only contact of its side: a swap
                if table[leaving, SIDE] != side:
                    return 0, z
                v, slot = scaled(v, 1.0 / table[leaving, PIVOT]), leaving
                z = plus(z, -excess, v)
                changed = size
                break

            # The leaving contact's vector becomes a free one, and the others are made conjugate to it.
            bent = times(curvature, v)
            inverse = 1.0 / inner(bent, v)
            pivot = table[leaving, PIVOT]
            balance -= table[leaving, SIDE]
            contacts -= 1
            store(table, leaving, line(table, contacts))
            for column in range(WEIGHT, PIVOT + 1):
                table[leaving, column] = table[contacts, column]
            for j in range(contacts):
                u = line(table, j)
                share = -inner(bent, u) * inverse
                store(table, j, plus(u, share, v))
                table[j, PIVOT] += share * pivot
            root = math.sqrt(inverse)
            store(table, contacts, scaled(v, root))
            table[contacts, PIVOT] = pivot * root

        # The new contact's vector is v. The other contacts' vectors must leave that contact alone.
        for j in range(changed):
            store(table, j, plus(line(table, j), -table[j, PIVOT], v))
        store(table, slot, v)
        table[slot, WEIGHT], table[slot, POINT], table[slot, SIDE] = weight, point, side
    return 0, z
