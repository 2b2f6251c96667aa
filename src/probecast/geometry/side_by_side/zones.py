"""Minimum zones of planes, circles and spheres, for eight runs at a time.

The points' levels are linear in the unknowns x (see `minimax.model`), so the narrowest band of levels is a linear
programme. It is solved by single exchanges: the worst point becomes a contact, and the contact leaves whose weight
first reaches zero. The vectors are those of `minimax.exchange`: (x, upper, lower).

The zone's width is the band's, divided by a factor that changes slowly with x: the mean radius, or the length of
the tilted normal. So if the band widens in every direction faster than that factor could make up for, its optimum
is the global optimum of the zone. Only then is a run decided.
"""

import math

from probecast.arrays import Floats
from probecast.compiled import inner_kernel, kernel
from probecast.compiled.lanes import LANES, Flags, Lanes, any_lane, as_lanes, where
from probecast.geometry.minimax.descent import ROUNDING
from probecast.geometry.minimax.exchange import Vector, inner, line, plus, product, scaled, store
from probecast.geometry.minimax.model import BALL, FLAT
from probecast.geometry.side_by_side.loading import (
    frame_at,
    in_sense_of,
    load,
    read_triples,
    write_scalars,
    write_triples,
)
from probecast.geometry.triples import dot3, from_frame, minus3, plus3, times3

# A point's three slopes, its level, and the side that it presses on: 1 (upper) or -1 (lower).
Contact = tuple[Lanes, Lanes, Lanes, Lanes, Lanes]

_MOST_EXCHANGES = 60
_BOX = 30.0  # in widths of the start's zone: the first bounds on x, which stand in for the missing contacts
_LEAST_PIVOT = 1e-9
_MARGIN = 4.0  # on the rate at which the band must widen
_LEAST_RATE = 1e-6  # far above the rounding of the weights


@inner_kernel
def _worst(rows: Floats, n: int, z: Vector) -> tuple[Contact, Lanes]:
    """The point furthest outside the bounds, and by how much."""
    a, b, c, level = rows[0, 0], rows[0, 1], rows[0, 2], rows[0, 3]
    most = 0.0 * level - math.inf
    for i in range(n):
        value = rows[i, 3] + z[0] * rows[i, 0] + z[1] * rows[i, 1] + z[2] * rows[i, 2]
        excess = max(value - z[4], z[5] - value)
        worse = excess > most
        a, b = where(worse, rows[i, 0], a), where(worse, rows[i, 1], b)
        c, level = where(worse, rows[i, 2], c), where(worse, rows[i, 3], level)
        most = max(most, excess)
    value = level + z[0] * a + z[1] * b + z[2] * c
    return (a, b, c, level, where(value - z[4] > z[5] - value, 1.0, -1.0)), most


@inner_kernel
def _gradient(contact: Contact) -> Vector:
    """Of the contact's violation of its side."""
    a, b, c, _, side = contact
    return side * a, side * b, side * c, 0.0 * side, -0.5 - 0.5 * side, 0.5 - 0.5 * side


@inner_kernel
def _enter(contacts: Floats, j: int, here: Flags, contact: Contact) -> None:
    for column in range(5):
        contacts[j, column] = where(here, contact[column], contacts[j, column])


@inner_kernel
def _gap(contacts: Floats, j: int, z: Vector) -> Lanes:
    """How far contact j lies outside its bound."""
    contact = (contacts[j, 0], contacts[j, 1], contacts[j, 2], contacts[j, 3], contacts[j, 4])
    gap: Lanes = contact[4] * contact[3] + product(_gradient(contact), z)
    return gap


@inner_kernel
def _start(rows: Floats, n: int, size: int, table: Floats, contacts: Floats, unit: Lanes) -> Vector:
    """The optimum for the highest and the lowest point alone, with x at a corner of a box about zero."""
    zero = 0.0 * unit
    far, one, all_lanes = zero + math.inf, zero + 1.0, zero == 0.0
    high, _ = _worst(rows, n, (zero, zero, zero, zero, zero, -far))
    low, _ = _worst(rows, n, (zero, zero, zero, zero, far, zero))
    z = (zero, zero, zero, zero, high[3], low[3])
    for j in range(size):
        if j < 2:
            v = (zero, zero, zero, zero, one * (j - 1), one * j)
        else:  # a wall of the box, on the side where the band is narrower
            k = j - 2
            a, b, c = (one, zero, zero) if k == 0 else (zero, one, zero) if k == 1 else (zero, zero, one)
            v = (a, b, c, zero, high[k], low[k])
            v = scaled(v, where(high[k] > low[k], -1.0, 1.0))
            z = plus(z, _BOX * (high[3] - low[3]) / unit, v)
        store(table, j, v)
        _enter(contacts, j, all_lanes, high if j == 0 else low if j == 1 else (zero, zero, zero, zero, zero))
    return z


@inner_kernel
def _narrowest(
    rows: Floats, n: int, size: int, table: Floats, contacts: Floats, z: Vector, tolerance: Lanes
) -> tuple[Vector, Flags]:
    """The solution from the start z, and whether it holds all points and rests on `size` true contacts.

    A contact's vector v violates that contact by one and keeps the others. So its weight is v's lower bound less
    its upper one.
    """
    zero = 0.0 * tolerance
    for _ in range(_MOST_EXCHANGES):
        entering, excess = _worst(rows, n, z)
        outside = excess > tolerance
        if not any_lane(outside):
            break
        gradient = _gradient(entering)
        # The ratio test, with weight / pivot compared crosswise to spare the divisions.
        leaving, weight, pivot = zero - 1.0, zero + 1.0, zero
        for j in range(size):
            v = line(table, j)
            own = product(gradient, v)
            contacts[j, 5] = own
            sooner = outside & (own > _LEAST_PIVOT) & ((v[5] - v[4]) * pivot < weight * own)
            leaving, weight = where(sooner, j, leaving), where(sooner, v[5] - v[4], weight)
            pivot = where(sooner, own, pivot)
        inverse = 1.0 / pivot
        new = (zero, zero, zero, zero, zero, zero)  # it stays so in the lanes that are done
        for j in range(size):
            new = plus(new, where(leaving == j, inverse, 0.0), line(table, j))
        z = plus(z, -excess, new)
        for j in range(size):
            store(table, j, plus(line(table, j), where(leaving == j, 1.0, 0.0) - contacts[j, 5], new))
            _enter(contacts, j, leaving == j, entering)

    for j in range(size):  # long steps leave rounding behind: put the contacts back on their bounds
        z = plus(z, -_gap(contacts, j, z), line(table, j))
    solved = _worst(rows, n, z)[1] <= tolerance
    for j in range(size):
        solved &= (abs(_gap(contacts, j, z)) <= tolerance) & (abs(contacts[j, 4]) == 1.0)
    return z, solved


@kernel
def fit_zones(
    batch: Floats,
    kind: int,
    origins: Floats,
    axes: Floats,
    senses: Floats,
    space: Floats,
    point: Floats,
    direction: Floats,
    scalars: Floats,
) -> None:
    """Fit planes (`kind` FLAT), spheres (BALL) or circles (TUBE), from the start's `origins` and `axes`."""
    n = batch.shape[1] // 3
    rows, table, contacts = as_lanes(space), as_lanes(space[n:]), as_lanes(space[n + 5 :])
    size, depth = (5, 1.0) if kind == BALL else (4, 0.0)
    for first in range(0, len(batch), LANES):
        axis = in_sense_of(read_triples(senses, first, 0), read_triples(axes, first, 0))
        frame = frame_at(read_triples(origins, first, 0), axis)
        centroid, length = load(batch, first, frame, rows)
        for i in range(n):
            p = (rows[i, 0], rows[i, 1], rows[i, 2])
            if kind == FLAT:
                p = minus3(p, centroid)
                slopes, level = times3(1.0 / length, p), p[2]
            else:
                p = (p[0], p[1], depth * p[2])
                slopes, level = times3(-1.0, p), 0.5 * dot3(p, p)
            rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3] = slopes[0], slopes[1], depth * slopes[2], level
        # A round element's level changes by its radius times the change of its distance.
        radius = length if kind == FLAT else math.sqrt(2.0 * rows[0, 3])
        unit = radius / length if kind == FLAT else radius
        z = _start(rows, n, size, table, contacts, unit)
        z, decided = _narrowest(rows, n, size, table, contacts, z, ROUNDING * (radius + length) * unit)

        x = (z[0], z[1], z[2])
        if kind == FLAT:
            tilt = (x[0] / length, x[1] / length, unit)
            scale = 1.0 / math.sqrt(dot3(tilt, tilt))
            tilt = times3(scale, tilt)
            form, least, radius = scale * (z[4] - z[5]), length, 0.0 * length
            local = plus3(centroid, 0.5 * scale * (z[4] + z[5]), tilt)
            axis = from_frame((times3(0.0, axis), frame[1], frame[2], frame[3]), tilt)
        else:
            top, least = math.sqrt(2.0 * z[4] + dot3(x, x)), math.sqrt(2.0 * z[5] + dot3(x, x))
            form, radius = top - least, 0.5 * (top + least)
            local = (x[0], x[1], x[2] + (1.0 - depth) * centroid[2])
            axis = times3(1.0 - depth, axis)
        # Along a contact's edge, the band widens at the rate weight / |v|. Any other way mixes the edges.
        rate = unit * (_MARGIN * form / least + _LEAST_RATE)
        for j in range(size):
            v = line(table, j)
            decided &= v[5] - v[4] >= rate * math.sqrt(inner(v, v))
        write_triples(point, first, from_frame(frame, local))
        write_triples(direction, first, axis)
        write_scalars(scalars, first, radius, form, decided)
