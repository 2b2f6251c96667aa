"""Least-squares planes, circles and spheres, for eight runs at a time."""

import math

from probecast.arrays import Floats
from probecast.compiled import kernel
from probecast.compiled.lanes import LANES, any_lane, as_lanes, read_runs, where
from probecast.geometry.side_by_side.loading import (
    frame_at,
    in_sense_of,
    load,
    read_triples,
    write_scalars,
    write_triples,
)
from probecast.geometry.triples import cross3, dot3, from_frame, minus3, plus3, times3

# A plane is plain if its smallest moment is below this share of the next, and that above this share of all three.
_FLAT, _WIDE = 1e-4, 0.0025
_POWERS = 4  # _FLAT to this power is rounding
_SMALLEST_SIZE = 1e-9  # of the distance from the origin: a smaller set is lost in rounding
# A circle or a sphere is plain if det C is above this, which an arc of 60° just reaches,
_SPREAD = 1e-4
# and if its form and its distance from the start are below this share of its radius.
_NEAR = 0.1
_TOLERANCE = 2e-14  # of the radius: the step that is left
_MOST_STEPS = 10


@kernel
def fit_planes(
    batch: Floats, senses: Floats, space: Floats, point: Floats, direction: Floats, scalars: Floats
) -> None:
    """Fit planes, whose normals agree with `senses`.

    The normal is the eigenvector of the smallest eigenvalue λ1 of the points' second moments M. In the adjugate
    A = det(M) M⁻¹ it has by far the largest, so each product with A shrinks a vector's other parts by λ1 / λ2.
    """
    rows, n = as_lanes(space), batch.shape[1] // 3
    for first in range(0, len(batch), LANES):
        origin = read_triples(batch, first, 0)
        zero = 0.0 * origin[0]
        one = zero + 1.0
        frame = (origin, (one, zero, zero), (zero, one, zero), (zero, zero, one))
        centroid, size = load(batch, first, frame, rows)
        mx = my = mz = (zero, zero, zero)  # the rows of n M
        for i in range(n):
            p = minus3((rows[i, 0], rows[i, 1], rows[i, 2]), centroid)
            mx, my, mz = plus3(mx, p[0], p), plus3(my, p[1], p), plus3(mz, p[2], p)
        ax, ay, az = cross3(my, mz), cross3(mz, mx), cross3(mx, my)
        trace = ax[0] + ay[1] + az[2]  # about λ2 λ3

        # Start from the coordinate axis that is nearest to the normal.
        of_x = where(ax[0] >= max(ay[1], az[2]), 1.0, 0.0)
        of_y = where(ay[1] >= az[2], 1.0 - of_x, 0.0)
        normal = (of_x, of_y, 1.0 - of_x - of_y)
        for _ in range(_POWERS):
            normal = times3(1.0 / trace, (dot3(ax, normal), dot3(ay, normal), dot3(az, normal)))
        normal = times3(1.0 / math.sqrt(dot3(normal, normal)), normal)

        high = low = smallest = zero
        for i in range(n):
            height = dot3(minus3((rows[i, 0], rows[i, 1], rows[i, 2]), centroid), normal)
            high, low = max(high, height), min(low, height)
            smallest += height * height
        total = n * size * size
        second = trace / total  # between λ2 / 3 and λ2 + λ1
        decided = (smallest < _FLAT * second) & (second > _WIDE * total)
        decided &= size > _SMALLEST_SIZE * math.sqrt(dot3(origin, origin))
        write_triples(point, first, from_frame(frame, centroid))
        write_triples(direction, first, in_sense_of(read_triples(senses, first, 0), normal))
        write_scalars(scalars, first, zero, high - low, decided)


@kernel
def fit_centres(
    batch: Floats,
    depth: float,
    centres: Floats,
    radii: Floats,
    axes: Floats,
    senses: Floats,
    space: Floats,
    point: Floats,
    direction: Floats,
    scalars: Floats,
) -> None:
    """Fit spheres (`depth` = 1) or circles about `axes` (0), from `centres` and `radii` (1 or runs, 1).

    The best radius is the mean of the distances d, so the centre minimises their variance. With the unit vectors
    e from the centre to the points, a Gauss-Newton step s solves C s = cov(e, d), where C = cov(e, e).
    """
    rows, n = as_lanes(space), batch.shape[1] // 3
    share = 1.0 / n
    for first in range(0, len(batch), LANES):
        axis = in_sense_of(read_triples(senses, first, 0), read_triples(axes, first, 0))
        frame = frame_at(read_triples(centres, first, 0), axis)
        centroid, _ = load(batch, first, frame, rows)
        start = read_runs(radii, first, 0)
        zero = 0.0 * start
        centre = (zero, zero, zero)
        radius = form = spread = left = zero
        for _ in range(_MOST_STEPS):
            mean = cx = cy = cz = right = (zero, zero, zero)
            excess, high, low = zero, zero - math.inf, zero + math.inf
            for i in range(n):
                p = minus3((rows[i, 0], rows[i, 1], depth * rows[i, 2]), centre)
                d = math.sqrt(dot3(p, p))
                e = times3(1.0 / d, p)
                d -= start  # to keep the digits
                mean, right = plus3(mean, share, e), plus3(right, d, e)
                cx, cy, cz = plus3(cx, e[0], e), plus3(cy, e[1], e), plus3(cz, e[2], e)
                excess, high, low = excess + d, max(high, d), min(low, d)
            right = times3(share, plus3(right, -excess, mean))
            cx = plus3(times3(share, cx), -mean[0], mean)
            cy = plus3(times3(share, cy), -mean[1], mean)
            cz = plus3(times3(share, cz), -mean[2], mean)
            cz = (cz[0], cz[1], cz[2] + (1.0 - depth))  # a circle's centre stays in its plane
            ax, ay, az = cross3(cy, cz), cross3(cz, cx), cross3(cx, cy)  # Cramer's rule
            spread = dot3(cx, ax)
            step = times3(1.0 / spread, (dot3(ax, right), dot3(ay, right), dot3(az, right)))
            radius, form = start + share * excess, high - low
            left = math.sqrt(dot3(step, step))
            moving = left > _TOLERANCE * radius
            if not any_lane(moving):
                break
            centre = plus3(centre, where(moving, 1.0, 0.0), step)
        decided = (left <= _TOLERANCE * radius) & (spread > _SPREAD)
        decided &= form + math.sqrt(dot3(centre, centre)) < _NEAR * radius
        level = centre[2] + (1.0 - depth) * centroid[2]
        write_triples(point, first, from_frame(frame, (centre[0], centre[1], level)))
        write_triples(direction, first, times3(1.0 - depth, axis))
        write_scalars(scalars, first, radius, form, decided)
