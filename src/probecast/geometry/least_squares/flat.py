"""Least-squares planes and lines: the principal axes of the points, by Jacobi rotations.

Both pass through the centroid c. With the second moments M = Σ (p - c)(p - c)ᵀ / n, a plane's normal is the
eigenvector of M's smallest eigenvalue, and a line's direction that of the largest.

Squaring loses the short axes of a thin set. So its moments are taken again in the axes just found,
where each is accurate to its own size, and Jacobi's method keeps that accuracy.

A `frame` (4, 3) has three axes and an origin as its rows. It starts with its third axis along a guide vector.
Rotating only the first two axes then keeps the result at right angles to the guide.
"""

import math

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.compiled import inner_kernel, inner_vector_kernel, kernel
from probecast.compiled.extremes import LARGEST_KEY, from_key, sort_key
from probecast.geometry.element import CONVERGED, DEGENERATE

FREE, PERPENDICULAR, FIXED = 0, 1, 2  # how the direction is tied to the guide vector
PLANE, BARE_PLANE, AXIS, SURFACE_LINE = 0, 1, 2, 3  # a bare plane's form is not wanted

EPSILON = 2.0**-52  # the spacing of doubles at 1
SMALLEST_GAP = 1e-9  # of the longest axis: axes that differ by less cannot be told apart
_THIN = 0.05  # of the points' size: axes that differ by less get their moments taken a second time
_MOST_SWEEPS = 30  # Jacobi's method converges quadratically, so a handful is usual
_SMALL_ANGLE = 1e-8  # below it, the cosine is 1 in double precision
_LEAST_SINE = 1e-6  # of the angle between a surface line and its normal


@inner_kernel
def set_frame(frame: Floats, x: float, y: float, z: float) -> None:
    """Fill the rows of `frame` with a right-handed frame that ends in the unit vector (x, y, z)."""
    # Starting from the nearer pole, +z or -z, keeps the divisor at 1 or more in size.
    sign = math.copysign(1.0, z)
    a = -1.0 / (sign + z)
    frame[0, 0], frame[0, 1], frame[0, 2] = 1.0 + sign * x * x * a, sign * x * y * a, -sign * x
    frame[1, 0], frame[1, 1], frame[1, 2] = x * y * a, sign + y * y * a, -y
    frame[2, 0], frame[2, 1], frame[2, 2] = x, y, z


@inner_vector_kernel
def _moments(points: Floats, run: int, frame: Floats, moments: Floats) -> None:
    """Fill `moments` with M in the axes of `frame`, for a run of `points` (runs, 3n).

    The frame's origin, which must lie among the points to keep the digits, is moved to the centroid.
    """
    n = points.shape[1] // 3
    sx = sy = sz = xx = xy = xz = yy = yz = zz = 0.0
    for i in range(n):
        at = np.uint64(3 * i)  # unsigned: a test for negative indices would stop SIMD
        a = points[run, at] - frame[3, 0]
        b = points[run, at + np.uint64(1)] - frame[3, 1]
        c = points[run, at + np.uint64(2)] - frame[3, 2]
        x = frame[0, 0] * a + frame[0, 1] * b + frame[0, 2] * c
        y = frame[1, 0] * a + frame[1, 1] * b + frame[1, 2] * c
        z = frame[2, 0] * a + frame[2, 1] * b + frame[2, 2] * c
        sx, sy, sz = sx + x, sy + y, sz + z
        xx, xy, xz = xx + x * x, xy + x * y, xz + x * z
        yy, yz, zz = yy + y * y, yz + y * z, zz + z * z
    share = 1.0 / n
    sx, sy, sz = sx * share, sy * share, sz * share
    moments[0, 0] = xx * share - sx * sx
    moments[1, 1] = yy * share - sy * sy
    moments[2, 2] = zz * share - sz * sz
    moments[0, 1] = moments[1, 0] = xy * share - sx * sy
    moments[0, 2] = moments[2, 0] = xz * share - sx * sz
    moments[1, 2] = moments[2, 1] = yz * share - sy * sz
    for k in range(3):
        frame[3, k] += sx * frame[0, k] + sy * frame[1, k] + sz * frame[2, k]


@inner_kernel
def _diagonalise(moments: Floats, frame: Floats, axes: int) -> None:
    """Rotate the first `axes` rows of the frame, and `moments` with them, until their mixed moments vanish.

    Each rotation of two axes p and q is by the smaller angle φ with cot 2φ = (Mqq - Mpp) / (2 Mpq).
    """
    for _ in range(_MOST_SWEEPS):
        rotated = False
        for p in range(axes - 1):
            for q in range(p + 1, axes):
                mixed, gap = moments[p, q], moments[q, q] - moments[p, p]
                if not abs(mixed) > 0.25 * EPSILON * abs(gap):
                    continue
                rotated = True
                if abs(mixed) < _SMALL_ANGLE * abs(gap):
                    tan, cos = mixed / gap, 1.0
                else:
                    cot = 0.5 * gap / mixed
                    tan = 1.0 / (cot + math.copysign(math.sqrt(1.0 + cot * cot), cot))
                    cos = 1.0 / math.sqrt(1.0 + tan * tan)
                sin = tan * cos
                r = 3 - p - q  # the third axis
                moments[p, p] -= tan * mixed
                moments[q, q] += tan * mixed
                moments[p, q] = moments[q, p] = 0.0
                a, b = moments[r, p], moments[r, q]
                moments[r, p] = moments[p, r] = cos * a - sin * b
                moments[r, q] = moments[q, r] = sin * a + cos * b
                for k in range(3):
                    a, b = frame[p, k], frame[q, k]
                    frame[p, k], frame[q, k] = cos * a - sin * b, sin * a + cos * b
        if not rotated:
            return


@inner_kernel
def _width(points: Floats, run: int, frame: Floats, x: float, y: float, z: float, axis: bool) -> float:
    """The range of the heights along (x, y, z) or, for an `axis`, twice the largest distance from it."""
    low, high = LARGEST_KEY, -LARGEST_KEY
    for i in range(points.shape[1] // 3):
        at = np.uint64(3 * i)
        a = points[run, at] - frame[3, 0]
        b = points[run, at + np.uint64(1)] - frame[3, 1]
        c = points[run, at + np.uint64(2)] - frame[3, 2]
        value = a * x + b * y + c * z
        if axis:
            a, b, c = a - value * x, b - value * y, c - value * z
            value = a * a + b * b + c * c
        low, high = min(low, sort_key(value)), max(high, sort_key(value))
    return 2.0 * math.sqrt(from_key(high)) if axis else from_key(high) - from_key(low)


@kernel
def fit_flat(
    points: Floats,
    kind: int,
    tie: int,
    guides: Floats,
    signs: Floats,
    normals: Floats,
    work: Floats,
    vectors: Floats,
    form: Floats,
    status: Integers,
) -> None:
    """Fit each run of `points` (runs, 3n), and fill `vectors`, `form` and `status`. A failed run gets NaN.

    `vectors` (3, runs, 3) receives the point, the direction, and the vector along which the form is taken.
    `tie` says how the direction is bound to `guides`. It is given the sign that agrees with `signs`, and a
    surface line's deviations count along `normals`. Each of these three is (1, 3) or (runs, 3).
    `work` is (2, 4, 3).
    """
    frame, moments = work[0], work[1]
    # How many of the frame's axes may rotate, and are candidates for the direction.
    axes = 3 if tie == FREE else 2 if tie == PERPENDICULAR else 0
    line = kind >= AXIS
    for run in range(len(points)):
        row = run if len(guides) > 1 else 0
        set_frame(frame, guides[row, 0], guides[row, 1], guides[row, 2])
        for k in range(3):
            frame[3, k] = points[run, k]
        best, determined = 2, True  # a fixed direction is the guide itself
        for _ in range(2):
            _moments(points, run, frame, moments)
            if tie == FIXED:
                break
            _diagonalise(moments, frame, axes)
            best = 0  # a line takes the largest moment, and a plane the smallest
            for k in range(1, axes):
                if (moments[k, k] > moments[best, best]) == line:
                    best = k
            size = math.sqrt(moments[0, 0] + moments[1, 1] + moments[2, 2])
            # The direction is determined if its RMS extent stands apart from that of every other candidate.
            own = math.sqrt(abs(moments[best, best]))
            gap = np.inf
            for k in range(axes):
                other = abs(math.sqrt(abs(moments[k, k])) - own)
                if k != best and other < gap:
                    gap = other
            rounding = 8.0 * EPSILON * (abs(frame[3, 0]) + abs(frame[3, 1]) + abs(frame[3, 2]))
            determined = gap > SMALLEST_GAP * size + rounding
            if gap > _THIN * size:
                break

        x, y, z = frame[best, 0], frame[best, 1], frame[best, 2]
        row = run if len(signs) > 1 else 0
        if x * signs[row, 0] + y * signs[row, 1] + z * signs[row, 2] < 0.0:
            x, y, z = -x, -y, -z
        a, b, c = x, y, z
        if kind == SURFACE_LINE:  # its form is taken along the part of its normal that lies across it
            row = run if len(normals) > 1 else 0
            a, b, c = normals[row, 0], normals[row, 1], normals[row, 2]
            along = a * x + b * y + c * z
            a, b, c = a - along * x, b - along * y, c - along * z
            length = math.sqrt(a * a + b * b + c * c)
            determined = determined and length > _LEAST_SINE
            a, b, c = a / length, b / length, c / length
        width = 0.0 if kind == BARE_PLANE else _width(points, run, frame, a, b, c, kind == AXIS)

        determined = determined and math.isfinite(width + frame[3, 0] + frame[3, 1] + frame[3, 2])
        blank = 0.0 if determined else np.nan
        status[run] = CONVERGED if determined else DEGENERATE
        form[run] = width + blank
        for k in range(3):
            vectors[0, run, k] = frame[3, k] + blank
        vectors[1, run, 0], vectors[1, run, 1], vectors[1, run, 2] = x + blank, y + blank, z + blank
        vectors[2, run, 0], vectors[2, run, 1], vectors[2, run, 2] = a + blank, b + blank, c + blank
