"""Numbering the dots of a square grid that is turned, distorted and incomplete."""

import numpy as np

from probecast.arrays import Floats, Integers, Mask
from probecast.errors import InputError

_SLACK = 0.18  # of a pitch, by which a neighbour may be off its place


def number_dots(centres: Floats) -> tuple[Mask, Integers, float]:
    """Which of `centres` (n, 2) form the grid, their column and row (counted upwards), and the pitch.

    Numbers pass from neighbour to neighbour, so distortion cannot add up to a wrong one.
    """
    from scipy.sparse import coo_array, csgraph
    from scipy.spatial import KDTree

    points = centres[:, 0] - 1j * centres[:, 1]
    distances, neighbours = KDTree(centres).query(centres, k=min(13, len(centres)))
    first, second = np.repeat(np.arange(len(points)), neighbours.shape[1] - 1), neighbours[:, 1:].ravel()
    arms = points[second] - points[first]
    nearest = arms[np.abs(np.abs(arms) / np.quantile(distances[:, 1], 0.6, method="lower") - 1) < _SLACK]
    fourfold = np.mean((nearest / np.abs(nearest)) ** 4)
    pitch = float(np.median(np.abs(nearest)))
    unit = pitch * np.exp(1j * np.angle(fourfold) / 4)
    steps = arms / unit
    joined = (np.abs(steps - np.round(steps)) < _SLACK) & (np.abs(steps) < 2.3)
    graph = coo_array((np.ones(joined.sum()), (first[joined], second[joined])), (len(points),) * 2).tocsr()
    groups = csgraph.connected_components(graph, directed=False)[1]
    on_grid = groups == np.bincount(groups).argmax()
    if abs(fourfold) < 0.8 or on_grid.mean() < 0.5:
        raise InputError(f"no dot grid found: the {len(points)} round blobs do not lie on a square grid")
    members = np.flatnonzero(on_grid)
    seed = members[np.abs(points[members] - points[members].mean()).argmin()]
    order, parents = csgraph.breadth_first_order(graph, seed, directed=False)
    numbers = np.zeros(len(points), dtype=complex)
    for dot in order[1:]:
        numbers[dot] = numbers[parents[dot]] + np.round((points[dot] - points[parents[dot]]) / unit)
    # Rows and columns of unlike pitch would otherwise pass for a square grid with gaps.
    single = np.round(steps[joined & on_grid[first]])
    if min((single == 1).sum(), (single == 1j).sum()) < 0.2 * len(members):
        raise InputError("no dot grid found: the dots do not have the same pitch in rows and in columns")
    return on_grid, np.stack([numbers.real, numbers.imag], axis=1).astype(int), pitch
