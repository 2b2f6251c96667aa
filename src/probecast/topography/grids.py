"""Surfaces on regular grids, and where scanned points lie on them."""

from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats, Integers


@dataclass(frozen=True)
class HeightMap:
    """`heights[row, column]` lies at x = origin[0] + column * pitch[0] and y = origin[1] + row * pitch[1]."""

    heights: Floats  # (rows, columns); NaN where a point is missing
    pitch: tuple[float, float]  # both positive
    origin: tuple[float, float] = (0.0, 0.0)


# Points that fill less of their grid than this are treated as scattered.
_SPARSEST = 1 / 16


@dataclass(frozen=True)
class Raster:
    size: tuple[int, int]  # rows, columns
    steps: tuple[float, float]  # between rows (along y), between columns (along x)
    cells: Integers  # (n,): each point's cell, counted row by row

    def cropped(self) -> "Raster":
        """The same points on the smallest grid that holds them."""
        rows, columns = np.divmod(self.cells, self.size[1])
        rows -= rows.min()
        columns -= columns.min()
        size = (int(rows.max()) + 1, int(columns.max()) + 1)
        return self if size == self.size else Raster(size, self.steps, rows * size[1] + columns)


def find_raster(places: Floats) -> Raster | None:
    """The grid on which `places` (n, 2: x and y) lie to a thousandth of a step, if there is one."""
    steps, indices = [], []
    for values in (places[:, 1], places[:, 0]):
        distinct = np.unique(values)
        span, gaps = distinct[-1] - distinct[0], np.diff(distinct)
        count = round(span / gaps[gaps > 1e-9 * span].min(initial=np.inf))
        steps.append(float(span / count) if count else 1.0)
        position = (values - distinct[0]) / steps[-1]
        indices.append(np.rint(position).astype(np.int64))
        if np.abs(position - indices[-1]).max() > 1e-3:
            return None
    rows, columns = (int(index.max()) + 1 for index in indices)
    if len(places) < _SPARSEST * rows * columns:
        return None
    steps = [
        step if count > 1 else steps[1 - i]
        for i, (step, count) in enumerate(zip(steps, (rows, columns), strict=True))
    ]
    return Raster((rows, columns), (steps[0], steps[1]), indices[0] * columns + indices[1])
