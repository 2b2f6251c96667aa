"""A part's boundary representation as a file gives it: surfaces, and the loops of edges that trim them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.cad.charts import Chart
from probecast.cad.curves import Curve, polyline


@dataclass(frozen=True)
class CoEdge:
    """An edge as one face uses it."""

    edge: str | None  # None for a border that the file has no edge for
    trace: Curve | None  # in the surface's parameters, and in the loop's direction
    is_turned: bool = False  # whether the loop runs against the edge's own curve


Loop = tuple[CoEdge, ...]


@dataclass(frozen=True)
class Trimmed:
    chart: Chart
    loops: tuple[Loop, ...]
    is_turned: bool = False  # whether S_u × S_v points into the material


@dataclass(frozen=True)
class Boundary:
    """By name. A face that is only a mesh is given by its triangles (m, 3, 3)."""

    faces: Mapping[str, Trimmed | Floats]
    edges: Mapping[str, Curve]


def border(chart: Chart) -> Loop:
    """The loop around the chart's whole domain."""
    (u0, v0), (u1, v1) = chart.domain
    corners = np.array([[u0, v0], [u1, v0], [u1, v1], [u0, v1], [u0, v0]])
    return tuple(CoEdge(None, polyline(corners[at : at + 2])) for at in range(4))
