"""The triangles of a trimmed surface, found in its parameters.

Delaunay's triangulation knows no boundary. So a side of the boundary that it lacks is halved until it has both
halves, and the triangles inside are then kept. Where one lies too far from the surface, a point is added.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import Delaunay, KDTree, QhullError

from probecast.arrays import Floats, Integers, Mask
from probecast.cad.charts import Chart, grid
from probecast.cad.curves import LARGEST_TURN, Unbuildable, divided
from probecast.cad.surfaces import Plane
from probecast.geometry.vectors import cross, dot, norm, unit

_PROBED_CELLS = 32  # along each parameter, at which the surface's bending is looked at
_MOST_CELLS = 300  # along each parameter, before any point is added
_CLEARANCE = 0.45  # cells, between the boundary and a point of the grid
_SAME_POINT = 1e-7  # of the domain's size; Qhull cannot tell nearer points apart
_MOST_HALVINGS, _MOST_REFINEMENTS, _MOST_POINTS = 16, 8, 100_000
_MOST_WORK = 500_000  # points times triangulations, so that a damaged face is given up in seconds
_ROUNDS_FOR_TILT = 2
_LEAST_AREA = 1e-14  # of a triangle, in shares of its face's
_LOST_AREA = 1e-4  # the share of the domain by which the triangles may differ from it
_PAIRS_AT_ONCE = 2_000_000  # of a point and a side, which bounds the memory
_FRAME = np.array([[-1.0, -1.0], [2.0, -1.0], [2.0, 2.0], [-1.0, 2.0]])  # around the unit square
_TESTED = np.array([[0.5, 0.5, 0], [0, 0.5, 0.5], [0.5, 0, 0.5], [1 / 3, 1 / 3, 1 / 3]])  # of each triangle


def mesh(chart: Chart, loops: Sequence[Floats], deflection: float) -> Floats:
    """The triangles (m, 3, 3) of the domain that these polygons (n, 2) bound, anticlockwise about S_u × S_v."""
    every = np.concatenate(loops)
    low, extent = every.min(axis=0), np.ptp(every, axis=0)
    if not (extent > 0).all():
        raise Unbuildable("its boundary holds no area")
    is_flat = isinstance(chart.surface, Plane)
    if is_flat:
        lengths = norm(chart.at(low + np.diag(extent)) - chart.at(low[None]))
        cells = lengths / lengths.max()
    else:
        cells = _cell_counts(chart, low, extent, deflection)
    # From here on a cell is a unit square, so that a well-shaped triangle is one that lies close to the surface.
    scaled = chart.stretched(extent / cells, low)
    rings = [_closed((loop - low) * cells / extent, cells.max()) for loop in loops]
    rings = [ring for ring in rings if len(ring) > 3]
    if not rings:
        raise Unbuildable("its boundary holds no area")
    inner: Floats = np.empty((0, 2))
    if not is_flat:
        rings = [
            divided(ring, np.ceil(np.abs(np.diff(ring, axis=0)).max(axis=1) - 0.01).clip(1)) for ring in rings
        ]
        inner = grid(np.arange(1, cells[0]), np.arange(1, cells[1]))
        # Every other row is shifted: four points on one circle make Qhull slow.
        inner[:, 0] += inner[:, 1] % 2 / 2 - 0.25
        inner = inner[KDTree(np.concatenate(rings)).query(inner)[0] > _CLEARANCE]
        inner = inner[is_inside(inner, rings)]
    for done in range(_MOST_REFINEMENTS):
        rings, flat = _triangulated(rings, inner, cells.max(), done)
        corners: Floats = scaled.at(flat.reshape(-1, 2)).reshape(-1, 3, 3)
        if not np.isfinite(corners).all():
            raise Unbuildable("its surface is not finite")
        # At a pole, two corners of a triangle are one place.
        areas = norm(cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
        has_area: Mask = areas > _LEAST_AREA * areas.sum()
        flat, corners = flat[has_area], corners[has_area]
        if is_flat or not len(corners):
            return corners
        sags, tilts = _misfits(chart, corners)
        # Beside a pole some sliver may stay tilted whatever is added, so only the first rounds ask for that.
        is_far = (sags > deflection) | ((tilts > LARGEST_TURN) & (done < _ROUNDS_FOR_TILT))
        if not is_far.any():
            return corners
        inner = np.concatenate([inner, _middles_of_longest_sides(flat[is_far])])
    raise Unbuildable("its triangles do not come close to its surface")


def is_inside(points: Floats, rings: Sequence[Floats]) -> Mask:
    """Whether a ray from each point (n, 2) crosses the closed polygons an odd number of times."""
    starts, ends = np.concatenate([ring[:-1] for ring in rings]), np.concatenate([ring[1:] for ring in rings])
    rises = ends[:, 1] != starts[:, 1]
    starts, ends = starts[rises], ends[rises]
    slopes = (ends[:, 0] - starts[:, 0]) / (ends[:, 1] - starts[:, 1])
    found, count = np.zeros(len(points), bool), max(1, _PAIRS_AT_ONCE // max(1, len(starts)))
    for first in range(0, len(points), count):
        u, v = points[first : first + count].T
        rows, sides = np.nonzero((starts[:, 1] > v[:, None]) != (ends[:, 1] > v[:, None]))
        is_crossed = u[rows] < starts[sides, 0] + slopes[sides] * (v[rows] - starts[sides, 1])
        found[first : first + count] = np.bincount(rows[is_crossed], minlength=len(u)) % 2 == 1
    return found


def _closed(loop: Floats, size: float) -> Floats:
    """The polygon without repeated points, and with its first point once more at its end."""
    kept = loop[norm(loop - np.roll(loop, 1, axis=0)) > _SAME_POINT * size]
    return np.concatenate([kept, kept[:1]])


def _cell_counts(chart: Chart, low: Floats, extent: Floats, deflection: float) -> Floats:
    """Into how many cells each parameter's range must be split, for the sag and the turn of its lines."""
    shares = np.linspace(0, 1, _PROBED_CELLS + 1)
    places = chart.at(low + grid(shares, shares) * extent).reshape(len(shares), len(shares), 3)
    counts = []
    for lines in (places, places.swapaxes(0, 1)):
        steps = np.diff(lines, axis=0)
        # A line at a pole has no length, and only rounding gives it a direction.
        steps[norm(steps) < _SAME_POINT * norm(steps).max()] = np.nan
        turns = np.nan_to_num(norm(np.diff(unit(steps), axis=0)))
        sags = np.nan_to_num(turns * norm(steps[1:]) / 8)
        # A cell's diagonal has the sags of both its sides.
        by_sag = np.sqrt(2 * sags.max(axis=1) / deflection).mean()
        counts.append(_PROBED_CELLS * max(by_sag, turns.mean(axis=0).max() / LARGEST_TURN))
    cells: Floats = np.clip(np.ceil(counts), 1, _MOST_CELLS)
    return cells


def _triangulated(rings: list[Floats], inner: Floats, size: float, done: int) -> tuple[list[Floats], Floats]:
    """The boundary with the points that it needed, and the triangles (m, 3, 2) inside it, after `done` refinements."""
    for halvings in range(_MOST_HALVINGS):
        given = np.concatenate([*rings, inner, size * _FRAME])
        if len(given) > _MOST_POINTS or len(given) * (halvings + 1) * (done + 1) > _MOST_WORK:
            raise Unbuildable("it needs too many triangles")
        snapped = np.round(given / (_SAME_POINT * size)) @ np.array([1, 1j])
        _, firsts, numbers = np.unique(snapped, return_index=True, return_inverse=True)
        try:
            triangles = Delaunay(given[firsts]).simplices.astype(np.int64)
        except QhullError:
            raise Unbuildable("its boundary cannot be triangulated") from None
        sides = _side_keys(triangles, np.roll(triangles, 1, axis=1))
        ends = np.split(numbers, np.cumsum([len(ring) for ring in rings]))[:-1]
        lacks = [~np.isin(_side_keys(each[:-1], each[1:]), sides) & (each[:-1] != each[1:]) for each in ends]
        if not any(each.any() for each in lacks):
            break
        rings = [divided(ring, 1.0 + each) for ring, each in zip(rings, lacks, strict=True)]
    flat = given[firsts][triangles]
    flat = flat[is_inside(flat.mean(axis=1), rings)]
    _check_area(rings, flat)
    return rings, flat


def _side_keys(first: Integers, second: Integers) -> Integers:
    keys: Integers = np.minimum(first, second) * _MOST_POINTS + np.maximum(first, second)
    return keys


def _check_area(rings: Sequence[Floats], flat: Floats) -> None:
    """Refuse triangles that do not fill the boundary, as where it crosses itself."""
    wanted = 0.0
    for number, ring in enumerate(rings):
        others = [*rings[:number], *rings[number + 1 :]]
        # A hole may touch the outline, so most of a few points decide.
        tested = ring[:: max(1, len(ring) // 5)]
        is_hole = bool(others) and is_inside(tested, others).mean() > 0.5
        wanted += (-1 if is_hole else 1) * abs(_twice_areas(ring[:-1], ring[1:]).sum())
    found = _twice_areas(flat[:, 1] - flat[:, 0], flat[:, 2] - flat[:, 0]).sum()
    if not abs(found - wanted) < _LOST_AREA * wanted:
        raise Unbuildable("its boundary crosses itself")


def _twice_areas(first: Floats, second: Floats) -> Floats:
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]


def _misfits(chart: Chart, corners: Floats) -> tuple[Floats, Floats]:
    """How far each triangle lies from the surface, at its centre and the middles of its sides; and its tilt's sine."""
    tested = (_TESTED @ corners).reshape(-1, 3)
    feet = chart.surface.feet(tested)
    sags = np.abs(np.nan_to_num(feet.heights(tested))).reshape(len(corners), -1).max(axis=1)
    own = unit(cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    return sags, norm(cross(own, feet.normals.reshape(len(corners), -1, 3)[:, -1]))


def _middles_of_longest_sides(flat: Floats) -> Floats:
    steps = np.roll(flat, -1, axis=1) - flat
    middles: Floats = (flat + steps / 2)[np.arange(len(flat)), dot(steps, steps).argmax(axis=1)]
    return middles
