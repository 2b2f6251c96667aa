"""Least-squares fits of several features at once: two parallel planes, and the axis of coaxial cylinders."""

from collections.abc import Sequence

import numpy as np

from probecast.arrays import Floats
from probecast.compiled import kernel
from probecast.geometry.element import Element
from probecast.geometry.vectors import dot, perpendiculars, reject, unit

_MOST_STEPS = 30  # of Gauss-Newton; from a fitted axis, a few are usual
_TOLERANCE = 1e-10  # of the points' size: a step below this ends the fit


def parallel_planes(first: Floats, second: Floats, guide: Floats) -> tuple[Floats, Floats]:
    """The common normal (runs, 3), on the side of `guide`, and the distance from `first` to `second` along it.

    Each face has points (runs, n, 3), and its plane passes through their centroid c. The normal is the eigenvector
    of the smallest eigenvalue of Σ (p - c)(p - c)ᵀ over both faces. The points are not copied.
    """
    centres = np.empty((2, len(first), 3))
    scatter = np.zeros((len(first), 3, 3))
    for points, centre in zip((first, second), centres, strict=True):
        _add_scatter(points.reshape(len(points), -1), centre, scatter)
    finite = np.isfinite(scatter.sum(axis=(1, 2)))
    normal = np.linalg.eigh(np.where(finite[:, None, None], scatter, 0.0)).eigenvectors[:, :, 0]
    signs = np.where(dot(normal, guide) < 0, -1.0, 1.0)
    normal = normal * np.where(finite, signs, np.nan)[:, None]
    return normal, dot(centres[1] - centres[0], normal)


@kernel
def _add_scatter(rows: Floats, centres: Floats, scatter: Floats) -> None:
    """Fill `centres` from `rows` (runs, 3n), and add Σ (p - c)(p - c)ᵀ to the lower triangle of `scatter`.

    The sums are taken from a point of the face, so a far origin costs no digits.
    """
    count = rows.shape[1] // 3
    for run in range(len(rows)):
        row = rows[run]
        x0, y0, z0 = row[3 * (count // 2)], row[3 * (count // 2) + 1], row[3 * (count // 2) + 2]
        sx = sy = sz = xx = yx = yy = zx = zy = zz = 0.0
        for point in range(count):
            x, y, z = row[3 * point] - x0, row[3 * point + 1] - y0, row[3 * point + 2] - z0
            sx, sy, sz = sx + x, sy + y, sz + z
            xx, yx, yy = xx + x * x, yx + y * x, yy + y * y
            zx, zy, zz = zx + z * x, zy + z * y, zz + z * z
        x, y, z = sx / count, sy / count, sz / count
        centres[run, 0], centres[run, 1], centres[run, 2] = x0 + x, y0 + y, z0 + z
        scatter[run, 0, 0] += xx - sx * x
        scatter[run, 1, 0] += yx - sy * x
        scatter[run, 1, 1] += yy - sy * y
        scatter[run, 2, 0] += zx - sz * x
        scatter[run, 2, 1] += zy - sz * y
        scatter[run, 2, 2] += zz - sz * z


def fit_common_axis(
    clouds: Sequence[Floats],
    start: Element,
    *,
    direction: Floats | None = None,
    perpendicular_to: Floats | None = None,
) -> Element:
    """The least-squares axis of coaxial cylinders, each with a radius of its own, for clouds (runs, n, 3).

    It takes Gauss-Newton steps from the line `start`. Let a point have the coordinates (u, v, w) about the axis,
    and the radius r. Translating the axis by (a, b) and tilting it by (α, β) lowers r by

        (a u + b v + α u w + β v w) / r.

    Each step fits that to r, with a constant for each cloud. The constraints are unit vectors.
    """
    points = np.concatenate(clouds, axis=1)
    counts = np.array([cloud.shape[1] for cloud in clouds])
    cloud_starts = np.cumsum(counts) - counts
    point, axis = start.point, start.direction
    tilts = 2
    if direction is not None:
        axis = direction * np.sign(dot(direction, axis))[:, None]
        tilts = 0
    elif perpendicular_to is not None:
        axis = unit(reject(axis, perpendicular_to))
        tilts = 1  # towards `first`, which keeps the right angle
    for _ in range(_MOST_STEPS):
        first = perpendiculars(axis)[0] if perpendicular_to is None else np.cross(perpendicular_to, axis)
        frame = np.stack([first, np.cross(axis, first), axis], axis=1)
        # Unlike `Transform.to_inner`, this leaves each coordinate contiguous, which the sums below need for speed.
        u, v, w = np.moveaxis(np.matmul(frame, (points - point[:, None]).transpose(0, 2, 1)), 1, 0)
        radii = np.sqrt(u * u + v * v)
        size = np.sqrt(np.mean(w * w + radii * radii, axis=1, keepdims=True))
        u, v, w = u / radii, v / radii, w / size
        # (runs, unknowns + 1, n): the Jacobian's columns, then the right side
        rows = np.stack([u, v, *(u * w, v * w)[:tilts], radii], axis=1)
        # Taking each cloud's mean off eliminates its radius.
        rows -= np.repeat(np.add.reduceat(rows, cloud_starts, axis=2) / counts, counts, axis=2)
        moments = np.matmul(rows[:, :-1], rows.transpose(0, 2, 1))
        matrix, right = moments[:, :, :-1], moments[:, :, -1:]
        usable = np.linalg.det(np.nan_to_num(matrix)) > 0
        matrix[~usable] = np.eye(2 + tilts)  # one singular run would stop the solver for all
        step = np.linalg.solve(matrix, right)[:, :, 0]
        step[~usable] = np.nan
        point = point + np.einsum("rk,rki->ri", step[:, :2], frame[:, :2])
        axis = unit(axis + np.einsum("rk,rki->ri", step[:, 2:] / size, frame[:, :tilts]))
        moving = np.abs(step).max(axis=1) > _TOLERANCE * size[:, 0]
        if not moving.any():
            break
    return Element.of("line", np.where(moving[:, None], np.nan, point), axis)
