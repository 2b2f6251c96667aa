"""How well points fill the windows of a zone per unit length or area.

Places are (n, 1) or (n, 2), in units of half a window.
"""

import numpy as np

from probecast.arrays import Floats, Integers

STEPS_IN_WINDOW = 3  # the fewest: four points in a row show a bow, and still do if one falls outside
_NEAR = 1.05 * 2 / STEPS_IN_WINDOW  # a little more, for points that are not quite evenly spaced
# The least standard deviations of the places near a point, along their row and across it. A narrow land has
# little width, but a single track has none.
_ALONG, _ACROSS = 0.1, 0.04
_MOST_TESTED, _MOST_SPANS = 400, 40  # points, which bound the work on a large scan
_MOST_NEIGHBOURS = 50_000


def lone_share(places: Floats) -> float:
    """The share of the probed region in which points lack near neighbours in some direction."""
    from scipy.spatial import KDTree  # slow to import

    tested = places[_one_a_cell(places, _NEAR, _MOST_TESTED)]
    if len(places) > _MOST_NEIGHBOURS:  # points that nearly coincide tell nothing more
        places = places[_one_a_cell(places, _ACROSS, len(places))]
    least, lone = np.array([_ALONG, _ACROSS])[: places.shape[1]], 0
    for rows in KDTree(places).query_ball_point(tested, _NEAR, p=np.inf):
        offsets = places[rows] - places[rows].mean(axis=0)
        variances = np.linalg.eigvalsh(offsets.T @ offsets / len(offsets))[::-1]
        lone += bool((variances < least**2).any())
    return lone / len(tested)


def spanned_share(places: Floats) -> float:
    """The share of a window's side that its points usually span, in the direction where that is least."""
    shares = [1.0]
    for axis in range(places.shape[1]):
        along, across = places[:, axis], np.delete(places, axis, axis=1)
        with_room = np.flatnonzero(along + 2 <= along.max())
        spans = []
        for row in with_room[_one_a_cell(places[with_room], _NEAR, _MOST_SPANS)]:
            ahead = along[(np.abs(across - across[row]) <= 1).all(axis=1)] - along[row]
            if ahead.max() >= 2:  # otherwise the feature ends within this window
                spans.append(ahead[ahead <= 2].max() / 2)
        shares.append(float(np.median(spans or [1.0])))
    return min(shares)


def _one_a_cell(places: Floats, size: float, most: int) -> Integers:
    """One point from each of at most `most` cells, so that a dense patch counts no more than a sparse one."""
    if not len(places):
        return np.zeros(0, dtype=int)
    cells = np.floor((places - places.min(axis=0)) / size)
    numbers = cells[:, 0] + (cells[:, 0].max() + 1) * cells[:, 1:].sum(axis=1)
    rows: Integers = np.unique(numbers, return_index=True)[1]
    return rows if len(rows) <= most else np.random.default_rng(0).choice(rows, most, replace=False)
