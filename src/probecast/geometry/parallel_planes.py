"""Two parallel least-squares planes, without a copy of the points."""

import numpy as np

from probecast.arrays import Floats
from probecast.compiled import kernel
from probecast.geometry.vectors import dot


def parallel_planes(first: Floats, second: Floats, guide: Floats) -> tuple[Floats, Floats]:
    """The common normal (runs, 3), on the side of `guide`, and the distance from `first` to `second` along it."""
    centres, scatter = np.empty((2, len(first), 3)), np.zeros((len(first), 3, 3))
    for points, centre in zip((first, second), centres, strict=True):
        _add_scatter(points.reshape(len(points), -1), centre, scatter)
    finite = np.isfinite(scatter.sum(axis=(1, 2)))
    normal = np.linalg.eigh(np.where(finite[:, None, None], scatter, 0.0))[1][:, :, 0]
    normal = normal * np.where(finite, np.where(dot(normal, guide) < 0, -1.0, 1.0), np.nan)[:, None]
    return normal, dot(centres[1] - centres[0], normal)


@kernel
def _add_scatter(rows: Floats, centres: Floats, scatter: Floats) -> None:
    """Fills the lower triangle. Sums are taken from a point of the face, so a far origin costs no digits."""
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
