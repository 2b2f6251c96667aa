"""Surfaces on regular grids, and where scanned points lie on them."""

from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats, Integers

_SPARSEST = 1 / 16  # points that fill less of their grid than this are treated as scattered
_OFF_GRID = 1e-3  # of a step: how far a point may lie from its node
_SAME_LINE = 1e-9  # of the span: coordinates that differ by less differ only by rounding


@dataclass(frozen=True)
class HeightMap:
    """`heights[row, column]` lies at x = origin[0] + column * pitch[0] and y = origin[1] + row * pitch[1]."""

    heights: Floats  # (rows, columns); NaN where a point is missing
    pitch: tuple[float, float]  # both positive
    origin: tuple[float, float] = (0.0, 0.0)


@dataclass(frozen=True)
class Raster:
    """Where scanned points lie on their scan's grid."""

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
    if (along_y := _grid_lines(places[:, 1])) is None or (along_x := _grid_lines(places[:, 0])) is None:
        return None
    row_step, row = along_y
    column_step, column = along_x
    rows, columns = int(row.max()) + 1, int(column.max()) + 1
    if len(places) < _SPARSEST * rows * columns:
        return None
    # A single row or column has no step of its own, and takes the other's.
    steps = (row_step if rows > 1 else column_step, column_step if columns > 1 else row_step)
    return Raster((rows, columns), steps, row * columns + column)


def _grid_lines(values: Floats) -> tuple[float, Integers] | None:
    """The step between evenly spaced lines that hold all `values`, and each one's line; or None.

    The step is the smallest gap between values, adjusted to divide their span.
    """
    distinct = np.unique(values)
    span = distinct[-1] - distinct[0]
    gaps = np.diff(distinct)
    count = round(span / gaps[gaps > _SAME_LINE * span].min(initial=np.inf))
    step = float(span / count) if count else 1.0
    position = (values - distinct[0]) / step
    lines = np.rint(position).astype(np.int64)
    return None if np.abs(position - lines).max() > _OFF_GRID else (step, lines)
