"""Bringing eight runs' points side by side, and their results back."""

import math

from probecast.arrays import Floats
from probecast.compiled import inner_kernel
from probecast.compiled.lanes import Flags, Lanes, read_runs, where, write_runs
from probecast.geometry.triples import Frame, Triple, dot3, frame_along, in_frame, plus3, times3


@inner_kernel
def read_triples(array: Floats, first: int, column: int) -> Triple:
    """Three columns of the runs from `first` on."""
    x = read_runs(array, first, column)
    return x, read_runs(array, first, column + 1), read_runs(array, first, column + 2)


@inner_kernel
def in_sense_of(sense: Triple, direction: Triple) -> Triple:
    """The direction, reversed where it points against `sense`."""
    return times3(where(dot3(direction, sense) < 0.0, -1.0, 1.0), direction)


@inner_kernel
def frame_at(origin: Triple, w: Triple) -> Frame:
    """A frame whose third axis is the unit vector w."""
    of_x = where(abs(w[0]) < 0.5, 1.0, 0.0)  # the second starts from x, or else from y
    return frame_along(origin, (of_x, 1.0 - of_x, 0.0 * of_x), w)


@inner_kernel
def load(batch: Floats, first: int, frame: Frame, rows: Floats) -> tuple[Triple, Lanes]:
    """Fill `rows` with the points' coordinates in the frame. Return their centroid, and RMS distance from it."""
    n = batch.shape[1] // 3
    total, squares = times3(0.0, frame[0]), 0.0 * frame[0][0]
    for i in range(n):
        local = in_frame(frame, read_triples(batch, first, 3 * i))
        rows[i, 0], rows[i, 1], rows[i, 2] = local
        total = plus3(total, 1.0, local)
        squares += dot3(local, local)
    centroid = times3(1.0 / n, total)
    return centroid, math.sqrt(squares / n - dot3(centroid, centroid))


@inner_kernel
def write_triples(array: Floats, first: int, triple: Triple) -> None:
    write_runs(array, first, 0, triple[0])
    write_runs(array, first, 1, triple[1])
    write_runs(array, first, 2, triple[2])


@inner_kernel
def write_scalars(scalars: Floats, first: int, radius: Lanes, form: Lanes, decided: Flags) -> None:
    write_triples(scalars, first, (radius, form, where(decided, 1.0, 0.0)))
