"""A smooth line or face between its samples, on a finer lattice."""

from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from probecast.arrays import Floats

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_NEIGHBOURS = {1: 6, 2: 24}  # by dimension: enough for a cubic, also at an edge
_RIDGE = 1e-9  # keeps the equations regular where two samples coincide
_NODES_AT_ONCE = 2000
_ROUNDING = 1e-9


def sample_steps(places: Floats) -> Floats:
    """The covariance (d, d) of the steps between neighbours, for samples (n, d) that mostly form a grid."""
    from scipy.spatial import Delaunay  # slow to import

    if places.shape[1] == 1:
        return np.atleast_2d((np.ptp(places) / len(places)) ** 2)
    corners = places[Delaunay(places).simplices]
    sides = corners - np.roll(corners, 1, axis=1)
    areas = np.abs(np.linalg.det(sides[:, :2]))
    usual = np.quantile(areas, 0.5, method="higher")
    # The triangles along the boundary have other sizes, and some are slivers.
    steps = sides[np.abs(areas - usual) <= 0.1 * usual].reshape(-1, 2)
    covariance: Floats = steps.T @ steps / len(steps)
    return covariance


def lattice_within(places: Floats, step: float) -> Floats:
    """The nodes (m, d) of a square lattice that lie in the convex hull of `places` (n, d)."""
    from scipy.spatial import ConvexHull  # slow to import

    ends = zip(places.min(axis=0), places.max(axis=0), strict=True)
    stations = [np.arange(low, high + _ROUNDING, step) for low, high in ends]
    nodes = np.column_stack([each.ravel() for each in np.meshgrid(*stations)])
    for *normal, offset in ConvexHull(places).equations if places.shape[1] == 2 else ():
        nodes = nodes[nodes @ normal + offset <= _ROUNDING]
    return nodes


def interpolation(places: Floats, nodes: Floats) -> "csr_array":
    """The matrix (m, n) that takes values at `places` (n, d) to those at `nodes` (m, d).

    Each node has the spline Σ wᵢ |x - xᵢ|³ + p(x) through its nearest samples, with a cubic polynomial p.
    Distances count in steps of the samples, whose cells may be far from square.
    """
    from scipy.sparse import csr_array  # slow to import
    from scipy.spatial import KDTree

    to_steps = np.linalg.inv(np.linalg.cholesky(sample_steps(places))).T
    places, nodes = places @ to_steps, nodes @ to_steps
    count = min(_NEIGHBOURS[places.shape[1]], len(places))
    nearest = np.reshape(KDTree(places).query(nodes, count)[1], (len(nodes), count))
    blocks = np.array_split(places[nearest] - nodes[:, None], len(nodes) // _NODES_AT_ONCE + 1)
    weights = np.concatenate([_spline_weights(offsets) for offsets in blocks])
    starts = count * np.arange(len(nodes) + 1)
    return csr_array((weights.ravel(), nearest.ravel(), starts), shape=(len(nodes), len(places)))


def _spline_weights(offsets: Floats) -> Floats:
    """The weights (m, k) of samples at `offsets` (m, k, d) in their spline's value at the origin."""
    nodes, count, dimension = offsets.shape
    powers = [each for each in product(range(4), repeat=dimension) if sum(each) <= 3]
    raised = np.stack([np.ones_like(offsets), offsets, offsets**2, offsets**2 * offsets])
    terms = np.stack([np.prod(raised[each, :, :, range(dimension)], axis=0) for each in powers], axis=2)
    squares = sum((offsets[:, :, None, i] - offsets[:, None, :, i]) ** 2 for i in range(dimension))
    ridge = np.tile(-_RIDGE * np.eye(len(powers)), (nodes, 1, 1))
    system = np.block(
        [[squares * np.sqrt(squares) + _RIDGE * np.eye(count), terms], [terms.transpose(0, 2, 1), ridge]]
    )
    at_origin = np.zeros((nodes, count + len(powers), 1))
    at_origin[:, :count, 0] = np.linalg.norm(offsets, axis=2) ** 3
    at_origin[:, count, 0] = 1.0
    weights: Floats = np.linalg.solve(system, at_origin)[:, :count, 0]
    return weights
