"""The least-squares axis of coaxial cylinders, each with a radius of its own."""

from collections.abc import Sequence

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.element import Element
from probecast.geometry.vectors import dot, perpendiculars, reject, unit

_MOST_STEPS = 30
_SETTLED = 1e-10  # of the points' size


def fit_common_axis(
    clouds: Sequence[Floats],
    start: Element,
    *,
    direction: Floats | None = None,
    perpendicular_to: Floats | None = None,
) -> Element:
    """Gauss-Newton from the line `start`, for clouds (runs, n, 3). The constraints are unit vectors."""
    points = np.concatenate(clouds, axis=1)
    counts = np.array([cloud.shape[1] for cloud in clouds])
    point, axis = start.point, start.direction
    if direction is not None:
        axis = direction * np.sign(dot(direction, axis))[:, None]
    elif perpendicular_to is not None:
        axis = unit(reject(axis, perpendicular_to))
    tilts = 0 if direction is not None else 2 if perpendicular_to is None else 1
    for _ in range(_MOST_STEPS):
        first = perpendiculars(axis)[0] if perpendicular_to is None else np.cross(perpendicular_to, axis)
        frame = np.stack([first, np.cross(axis, first), axis], axis=1)
        u, v, w = np.moveaxis(np.matmul(frame, (points - point[:, None]).transpose(0, 2, 1)), 1, 0)
        radii = np.sqrt(u * u + v * v)
        size = np.sqrt(np.mean(w * w + radii * radii, axis=1, keepdims=True))
        u, v, w = u / radii, v / radii, w / size
        rows = np.stack([u, v, *(u * w, v * w)[:tilts], radii], axis=1)
        # Taking each cloud's mean off eliminates its radius.
        rows -= np.repeat(np.add.reduceat(rows, np.cumsum(counts) - counts, axis=2) / counts, counts, axis=2)
        moments = np.matmul(rows[:, :-1], rows.transpose(0, 2, 1))
        usable = np.linalg.det(np.nan_to_num(moments[:, :, :-1])) > 0
        moments[~usable, :, :-1] = np.eye(2 + tilts)
        step = np.linalg.solve(moments[:, :, :-1], moments[:, :, -1:])[:, :, 0]
        step[~usable] = np.nan
        point = point + np.einsum("rk,rki->ri", step[:, :2], frame[:, :2])
        axis = unit(axis + np.einsum("rk,rki->ri", step[:, 2:] / size, frame[:, :tilts]))
        moving = np.abs(step).max(axis=1) > _SETTLED * size[:, 0]
        if not moving.any():
            break
    return Element.of("line", np.where(moving[:, None], np.nan, point), axis)
