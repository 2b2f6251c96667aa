"""Vectors for kernels, as triples that stay in registers. Their numbers are floats, or Lanes of eight runs."""

import math

import numpy as np

from probecast.arrays import Floats
from probecast.compiled import inner_kernel

Triple = tuple[float, float, float]
Frame = tuple[Triple, Triple, Triple, Triple]  # the origin, then the axes u, v and w


@inner_kernel
def point_at(points: Floats, i: int) -> Triple:
    """Point i of (3n,), which holds x, y and z in turn."""
    at = np.uint64(3 * i)  # unsigned: a test for negative indices would stop SIMD
    return points[at], points[at + np.uint64(1)], points[at + np.uint64(2)]


@inner_kernel
def set_point(points: Floats, i: int, point: Triple) -> None:
    at = np.uint64(3 * i)
    points[at], points[at + np.uint64(1)], points[at + np.uint64(2)] = point


@inner_kernel
def dot3(a: Triple, b: Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inner_kernel
def cross3(a: Triple, b: Triple) -> Triple:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inner_kernel
def plus3(a: Triple, t: float, b: Triple) -> Triple:
    """a + t b."""
    return a[0] + t * b[0], a[1] + t * b[1], a[2] + t * b[2]


@inner_kernel
def minus3(a: Triple, b: Triple) -> Triple:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inner_kernel
def times3(t: float, a: Triple) -> Triple:
    return t * a[0], t * a[1], t * a[2]


@inner_kernel
def frame_along(origin: Triple, second: Triple, third: Triple) -> Frame:
    """The frame whose w runs along `third`, with v as near to `second` as it can be."""
    w = times3(1.0 / math.sqrt(dot3(third, third)), third)
    v = plus3(second, -dot3(second, w), w)
    v = times3(1.0 / math.sqrt(dot3(v, v)), v)
    return origin, cross3(v, w), v, w


@inner_kernel
def in_frame(frame: Frame, point: Triple) -> Triple:
    """The point's coordinates u, v and w."""
    offset = minus3(point, frame[0])
    return dot3(offset, frame[1]), dot3(offset, frame[2]), dot3(offset, frame[3])


@inner_kernel
def from_frame(frame: Frame, coordinates: Triple) -> Triple:
    """The point that has these coordinates u, v and w."""
    u, v, w = coordinates
    return plus3(plus3(plus3(frame[0], u, frame[1]), v, frame[2]), w, frame[3])
