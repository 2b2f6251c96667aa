"""The passes over the points that the fits of circles, spheres, cylinders and cones are made of.

`local` (3, n) holds one run's points. A `pose` (5, 3) is the element: three rows of its frame, ending in
the axis; its centre; and (offset, sine, cosine) of the half angle. At distance d from the axis and
height z, a point's residual is d cos - z sin - offset. A cylinder is a cone of angle zero.

The six unknowns are the offset, two shifts, then two tilts and the half angle (a sphere: its third shift).
On a short arc, a shift towards the arc does nearly what the offset does. So the mean normal (mx, my, mz)
is taken out of the shifts' columns, which takes the square root of the equations' condition number.
`sums` (7, 6) gets the lower triangle of the normal equations, and their right side as its last row.
"""

import math

import numpy as np

from probecast.arrays import Floats
from probecast.compiled import kernel, vector_kernel

TINY = 1e-300  # keeps a point on the axis from dividing by zero


@vector_kernel
def load(points: Floats, run: int, frame: Floats, depth: float, local: Floats, centroid: Floats) -> float:
    """Put a run into `frame` (three axes and an origin), heights times `depth`. Gives its RMS size."""
    n = local.shape[1]
    ax, ay, az = frame[0, 0], frame[0, 1], frame[0, 2]
    bx, by, bz = frame[1, 0], frame[1, 1], frame[1, 2]
    cx, cy, cz = frame[2, 0], frame[2, 1], frame[2, 2]
    ox, oy, oz = frame[3, 0], frame[3, 1], frame[3, 2]
    sx = sy = sz = squares = 0.0
    for i in range(n):
        at = np.uint64(3 * i)  # unsigned: a test for negative indices would stop SIMD
        a, b, c = (
            points[run, at] - ox,
            points[run, at + np.uint64(1)] - oy,
            points[run, at + np.uint64(2)] - oz,
        )
        x, y, z = ax * a + ay * b + az * c, bx * a + by * b + bz * c, cx * a + cy * b + cz * c
        sx, sy, sz = sx + x, sy + y, sz + z
        z *= depth
        local[0, i], local[1, i], local[2, i] = x, y, z
        squares += x * x + y * y + z * z
    sx, sy, sz = sx / n, sy / n, sz / n
    centroid[0], centroid[1], centroid[2] = sx, sy, sz
    return math.sqrt(squares / n - sx * sx - sy * sy - depth * sz * sz)


@vector_kernel
def centre_sums(local: Floats, pose: Floats, mx: float, my: float, mz: float, sums: Floats) -> float:
    """The normal equations of a sphere, or of a circle if all heights are zero. Gives the sum of squares."""
    a1 = b1 = c1 = aa = ba = bb = ca = cb = cc = r1 = ra = rb = rc = rr = 0.0
    for i in range(local.shape[1]):
        x, y, z = local[0, i] - pose[3, 0], local[1, i] - pose[3, 1], local[2, i] - pose[3, 2]
        distance = math.sqrt(x * x + y * y + z * z + TINY)
        inverse, r = 1.0 / distance, distance - pose[4, 0]
        a, b, c = x * inverse - mx, y * inverse - my, z * inverse - mz
        a1, b1, c1, r1 = a1 + a, b1 + b, c1 + c, r1 + r
        aa, ba, bb = aa + a * a, ba + b * a, bb + b * b
        ca, cb, cc = ca + c * a, cb + c * b, cc + c * c
        ra, rb, rc, rr = ra + r * a, rb + r * b, rc + r * c, rr + r * r
    sums[0, 0] = local.shape[1]
    sums[1, 0], sums[1, 1] = a1, aa
    sums[2, 0], sums[2, 1], sums[2, 2] = b1, ba, bb
    sums[3, 0], sums[3, 1], sums[3, 2], sums[3, 3] = c1, ca, cb, cc
    sums[6, 0], sums[6, 1], sums[6, 2], sums[6, 3] = r1, ra, rb, rc
    return rr


@vector_kernel
def axis_sums(local: Floats, pose: Floats, mx: float, my: float, cone: float, sums: Floats) -> float:
    """The normal equations of a cone (`cone` = 1) or a cylinder (0). Gives the sum of squares."""
    offset, sin, cos = pose[4, 0], pose[4, 1], pose[4, 2]
    a1 = b1 = c1 = d1 = e1 = aa = ba = bb = ca = cb = cc = da = db = dc = dd = 0.0
    ea = eb = ec = ed = ee = r1 = ra = rb = rc = rd = re = rr = 0.0
    for i in range(local.shape[1]):
        u, v, w = local[0, i] - pose[3, 0], local[1, i] - pose[3, 1], local[2, i] - pose[3, 2]
        x = pose[0, 0] * u + pose[0, 1] * v + pose[0, 2] * w
        y = pose[1, 0] * u + pose[1, 1] * v + pose[1, 2] * w
        z = pose[2, 0] * u + pose[2, 1] * v + pose[2, 2] * w
        distance = math.sqrt(x * x + y * y + TINY)
        inverse, r = 1.0 / distance, distance * cos - z * sin - offset
        x, y, e = x * inverse, y * inverse, z * cos + distance * sin  # e runs along the generator
        a, b, c, d = x - mx, y - my, e * (x - cone * mx), e * (y - cone * my)
        a1, b1, c1, d1, e1, r1 = a1 + a, b1 + b, c1 + c, d1 + d, e1 + e, r1 + r
        aa, ba, bb = aa + a * a, ba + b * a, bb + b * b
        ca, cb, cc = ca + c * a, cb + c * b, cc + c * c
        da, db, dc, dd = da + d * a, db + d * b, dc + d * c, dd + d * d
        ea, eb, ec, ed, ee = ea + e * a, eb + e * b, ec + e * c, ed + e * d, ee + e * e
        ra, rb, rc, rd, re, rr = ra + r * a, rb + r * b, rc + r * c, rd + r * d, re + r * e, rr + r * r
    sums[0, 0] = local.shape[1]
    sums[1, 0], sums[1, 1] = a1, aa
    sums[2, 0], sums[2, 1], sums[2, 2] = b1, ba, bb
    sums[3, 0], sums[3, 1], sums[3, 2], sums[3, 3] = c1, ca, cb, cc
    sums[4, 0], sums[4, 1], sums[4, 2], sums[4, 3], sums[4, 4] = d1, da, db, dc, dd
    sums[5, 0], sums[5, 1], sums[5, 2], sums[5, 3], sums[5, 4], sums[5, 5] = e1, ea, eb, ec, ed, ee
    sums[6, 0], sums[6, 1], sums[6, 2], sums[6, 3], sums[6, 4], sums[6, 5] = r1, ra, rb, rc, rd, re
    return rr


@kernel
def add_curvature(local: Floats, pose: Floats, mx: float, my: float, sums: Floats, rows: Floats) -> None:
    """Add the residuals' second derivatives to `axis_sums`, which makes the step Newton's.

    A short cylinder needs them: a tilt makes its section oval, which can outweigh the first-order effect.
    (mx, my) is zero for a cylinder. `rows` (4, 6) is work space, zero where this leaves it alone.
    """
    offset, sin, cos = pose[4, 0], pose[4, 1], pose[4, 2]
    rows[2, 3], rows[2, 4], rows[2, 5] = -mx, -my, 1.0  # the change of the half angle
    for i in range(local.shape[1]):
        u, v, w = local[0, i] - pose[3, 0], local[1, i] - pose[3, 1], local[2, i] - pose[3, 2]
        x = pose[0, 0] * u + pose[0, 1] * v + pose[0, 2] * w
        y = pose[1, 0] * u + pose[1, 1] * v + pose[1, 2] * w
        z = pose[2, 0] * u + pose[2, 1] * v + pose[2, 2] * w
        distance = math.sqrt(x * x + y * y + TINY)
        x, y, height = x / distance, y / distance, distance * cos - z * sin
        r = height - offset
        # The axis's move along the tangent, its tilt towards the point, and the move along the generator.
        rows[0, 1], rows[0, 2], rows[0, 3], rows[0, 4] = -y / cos, x / cos, -y * z, x * z
        rows[1, 3], rows[1, 4] = x, y
        rows[3, 1], rows[3, 2], rows[3, 3], rows[3, 4] = (
            x * sin / cos,
            y * sin / cos,
            -x * height,
            -y * height,
        )
        sideways, oval = r * cos / distance, r * cos * distance
        for j in range(1, 6):
            for k in range(1, j + 1):
                sums[j, k] += (
                    sideways * rows[0, j] * rows[0, k]
                    - oval * rows[1, j] * rows[1, k]
                    + r * (rows[2, j] * (rows[3, k] - height * rows[2, k]) + rows[3, j] * rows[2, k])
                )
        for j in range(3, 5):
            sums[j, j - 2] += r * sin / cos
            sums[j, j] += r * sin * z


@vector_kernel
def residual_range(local: Floats, pose: Floats, depth: float) -> float:
    """The range of the residuals; `depth` is 1 for a sphere, else 0. Overwrites the points."""
    ax, ay, az = pose[0, 0], pose[0, 1], pose[0, 2]
    bx, by, bz = pose[1, 0], pose[1, 1], pose[1, 2]
    cx, cy, cz = pose[2, 0], pose[2, 1], pose[2, 2]
    ox, oy, oz, sin, cos = pose[3, 0], pose[3, 1], pose[3, 2], pose[4, 1], pose[4, 2]
    for i in range(local.shape[1]):
        u, v, w = local[0, i] - ox, local[1, i] - oy, local[2, i] - oz
        x, y, z = ax * u + ay * v + az * w, bx * u + by * v + bz * w, cx * u + cy * v + cz * w
        local[0, i] = math.sqrt(x * x + y * y + depth * z * z) * cos - z * sin
    low = high = local[0, 0]
    for i in range(local.shape[1]):
        value = local[0, i]
        low = value if value < low else low
        high = value if value > high else high
    return high - low
