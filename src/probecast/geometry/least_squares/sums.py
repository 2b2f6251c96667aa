"""The passes over the points that the fits of circles, spheres, cylinders and cones are made of.

Take a point at the distance d from the axis and at the height z along it, and a cone of half angle θ.
The point's orthogonal distance from the cone is the residual

    r = d cos θ - z sin θ - offset,    where offset = cos θ times the radius at z = 0.

A cylinder has θ = 0. For a circle or a sphere, d is the distance from the centre.

A Gauss-Newton step s solves the normal equations JᵀJ s = Jᵀr, where J = -∂r/∂s has a row for each point.
Let n be the unit vector along d, and e = z cos θ + d sin θ the distance along the generator. That row is:

| Unknown                                  | Circle, sphere | Cylinder | Cone        |
|------------------------------------------|----------------|----------|-------------|
| 0: the offset                            | 1              | 1        | 1           |
| 1: the translation along x, times cos θ  | nx - mx        | nx - mx  | nx - mx     |
| 2: the same along y                      | ny - my        | ny - my  | ny - my     |
| 3: the same along z, or a tilt towards x | nz - mz        | e nx     | e (nx - mx) |
| 4: a tilt towards y                      |                | e ny     | e (ny - my) |
| 5: the half angle                        |                |          | e           |

On a short arc, a translation towards the arc does nearly what the offset does, and a cone's tilt nearly what
its half angle does. So m, which is close to the mean of n, is taken out of those columns. That reduces the
equations' condition number to about its square root. The caller adds m's share back to the step.

The arrays are:

- `local` (3, n): one run's points, with a row for each coordinate.
- `element` (5, 3): its x, y and z as rows 0 to 2, with z along the axis; then the rows CENTRE and WALL.
- `sums` (7, 6): the lower triangle of JᵀJ, and Jᵀr as the row RIGHT.

In the loops, a to e are the columns 1 to 5 of J, and two letters name a sum of products: `ba` is Σ b a, `a1`
is Σ a, and `ra` is Σ r a. The sums are scalars so that they stay in registers.
"""

import math

import numpy as np

from probecast.arrays import Floats
from probecast.compiled import inner_kernel, inner_vector_kernel
from probecast.compiled.extremes import LARGEST_KEY, from_key, sort_key

TINY = 1e-300  # keeps a point on the axis from dividing by zero
CENTRE = 3  # the row of `element` that holds its centre, or a point of its axis
WALL = 4  # the row of `element` that holds (offset, sin θ, cos θ)
RIGHT = 6  # the row of `sums` that holds the right side


@inner_vector_kernel
def load(points: Floats, run: int, frame: Floats, depth: float, local: Floats, centroid: Floats) -> float:
    """Fill `local` and `centroid` with a run of `points` (runs, 3n), and return its RMS distance from the centroid.

    `frame` has three axes and an origin as its rows. The heights in `local` are multiplied by `depth`, which is
    0 to project a circle's points into its plane, and else 1. The centroid keeps its height.
    """
    n = local.shape[1]
    ax, ay, az = frame[0, 0], frame[0, 1], frame[0, 2]
    bx, by, bz = frame[1, 0], frame[1, 1], frame[1, 2]
    cx, cy, cz = frame[2, 0], frame[2, 1], frame[2, 2]
    ox, oy, oz = frame[3, 0], frame[3, 1], frame[3, 2]
    sx = sy = sz = squares = 0.0
    for i in range(n):
        at = np.uint64(3 * i)  # unsigned: a test for negative indices would stop SIMD
        a = points[run, at] - ox
        b = points[run, at + np.uint64(1)] - oy
        c = points[run, at + np.uint64(2)] - oz
        x, y, z = ax * a + ay * b + az * c, bx * a + by * b + bz * c, cx * a + cy * b + cz * c
        sx, sy, sz = sx + x, sy + y, sz + z
        z *= depth
        local[0, i], local[1, i], local[2, i] = x, y, z
        squares += x * x + y * y + z * z
    sx, sy, sz = sx / n, sy / n, sz / n
    centroid[0], centroid[1], centroid[2] = sx, sy, sz
    return math.sqrt(squares / n - sx * sx - sy * sy - depth * sz * sz)


@inner_vector_kernel
def centre_sums(local: Floats, element: Floats, mx: float, my: float, mz: float, sums: Floats) -> float:
    """Fill `sums` for a sphere, or for a circle if all heights are zero, and return Σ r²."""
    a1 = b1 = c1 = aa = ba = bb = ca = cb = cc = r1 = ra = rb = rc = rr = 0.0
    for i in range(local.shape[1]):
        x = local[0, i] - element[CENTRE, 0]
        y = local[1, i] - element[CENTRE, 1]
        z = local[2, i] - element[CENTRE, 2]
        distance = math.sqrt(x * x + y * y + z * z + TINY)
        inverse = 1.0 / distance
        r = distance - element[WALL, 0]
        a, b, c = x * inverse - mx, y * inverse - my, z * inverse - mz
        a1, b1, c1, r1 = a1 + a, b1 + b, c1 + c, r1 + r
        aa, ba, bb = aa + a * a, ba + b * a, bb + b * b
        ca, cb, cc = ca + c * a, cb + c * b, cc + c * c
        ra, rb, rc, rr = ra + r * a, rb + r * b, rc + r * c, rr + r * r
    sums[0, 0] = local.shape[1]
    sums[1, 0], sums[1, 1] = a1, aa
    sums[2, 0], sums[2, 1], sums[2, 2] = b1, ba, bb
    sums[3, 0], sums[3, 1], sums[3, 2], sums[3, 3] = c1, ca, cb, cc
    sums[RIGHT, 0], sums[RIGHT, 1], sums[RIGHT, 2], sums[RIGHT, 3] = r1, ra, rb, rc
    return rr


@inner_vector_kernel
def axis_sums(local: Floats, element: Floats, mx: float, my: float, cone: float, sums: Floats) -> float:
    """Fill `sums` for a cone (`cone` = 1) or a cylinder (0), and return Σ r²."""
    offset, sin, cos = element[WALL, 0], element[WALL, 1], element[WALL, 2]
    a1 = b1 = c1 = d1 = e1 = aa = ba = bb = ca = cb = cc = da = db = dc = dd = 0.0
    ea = eb = ec = ed = ee = r1 = ra = rb = rc = rd = re = rr = 0.0
    for i in range(local.shape[1]):
        u = local[0, i] - element[CENTRE, 0]
        v = local[1, i] - element[CENTRE, 1]
        w = local[2, i] - element[CENTRE, 2]
        x = element[0, 0] * u + element[0, 1] * v + element[0, 2] * w
        y = element[1, 0] * u + element[1, 1] * v + element[1, 2] * w
        z = element[2, 0] * u + element[2, 1] * v + element[2, 2] * w
        distance = math.sqrt(x * x + y * y + TINY)
        inverse = 1.0 / distance
        r = distance * cos - z * sin - offset
        x, y = x * inverse, y * inverse
        e = z * cos + distance * sin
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
    sums[RIGHT, 0], sums[RIGHT, 1], sums[RIGHT, 2] = r1, ra, rb
    sums[RIGHT, 3], sums[RIGHT, 4], sums[RIGHT, 5] = rc, rd, re
    return rr


@inner_kernel
def add_curvature(local: Floats, element: Floats, mx: float, my: float, sums: Floats, rows: Floats) -> None:
    """Add Σ r ∇²r to the matrix that `axis_sums` left in `sums`, which makes the step Newton's.

    A short cylinder needs these second derivatives: a tilt makes its section oval, which can outweigh the
    first-order effect. (mx, my) is zero for a cylinder.

    Each point's ∇²r is made of outer products of four vectors over the unknowns, which are the rows of the work
    space `rows` (4, 6). It must be zero wherever this function leaves it alone.
    """
    offset, sin, cos = element[WALL, 0], element[WALL, 1], element[WALL, 2]
    rows[2, 3], rows[2, 4], rows[2, 5] = -mx, -my, 1.0  # the change of the half angle
    for i in range(local.shape[1]):
        u = local[0, i] - element[CENTRE, 0]
        v = local[1, i] - element[CENTRE, 1]
        w = local[2, i] - element[CENTRE, 2]
        x = element[0, 0] * u + element[0, 1] * v + element[0, 2] * w
        y = element[1, 0] * u + element[1, 1] * v + element[1, 2] * w
        z = element[2, 0] * u + element[2, 1] * v + element[2, 2] * w
        distance = math.sqrt(x * x + y * y + TINY)
        x, y = x / distance, y / distance
        height = distance * cos - z * sin
        r = height - offset
        # The axis's move along the tangent, its tilt towards the point, and the move along the generator.
        rows[0, 1], rows[0, 2], rows[0, 3], rows[0, 4] = -y / cos, x / cos, -y * z, x * z
        rows[1, 3], rows[1, 4] = x, y
        rows[3, 1], rows[3, 2] = x * sin / cos, y * sin / cos
        rows[3, 3], rows[3, 4] = -x * height, -y * height
        sideways, oval = r * cos / distance, r * cos * distance
        for j in range(1, 6):
            for k in range(1, j + 1):
                sums[j, k] += (
                    sideways * rows[0, j] * rows[0, k]
                    - oval * rows[1, j] * rows[1, k]
                    + r * (rows[2, j] * (rows[3, k] - height * rows[2, k]) + rows[3, j] * rows[2, k])
                )
        # On a cone, a tilt also changes the point's height, which matters through sin θ.
        for j in range(3, 5):
            sums[j, j - 2] += r * sin / cos
            sums[j, j] += r * sin * z


@inner_vector_kernel
def residual_range(local: Floats, element: Floats, depth: float) -> float:
    """The largest residual minus the smallest; `depth` is 1 for a sphere, else 0."""
    ax, ay, az = element[0, 0], element[0, 1], element[0, 2]
    bx, by, bz = element[1, 0], element[1, 1], element[1, 2]
    cx, cy, cz = element[2, 0], element[2, 1], element[2, 2]
    ox, oy, oz = element[CENTRE, 0], element[CENTRE, 1], element[CENTRE, 2]
    sin, cos = element[WALL, 1], element[WALL, 2]
    low, high = LARGEST_KEY, -LARGEST_KEY
    for i in range(local.shape[1]):
        u, v, w = local[0, i] - ox, local[1, i] - oy, local[2, i] - oz
        x, y, z = ax * u + ay * v + az * w, bx * u + by * v + bz * w, cx * u + cy * v + cz * w
        key = sort_key(math.sqrt(x * x + y * y + depth * z * z) * cos - z * sin)
        low, high = min(low, key), max(high, key)
    return from_key(high) - from_key(low)
