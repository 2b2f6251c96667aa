"""The quick way to the best pose, from one that is near it: sequential quadratic programming.

Cutting planes close in on a round zone one halving at a time. Here each chosen row has one tangent plane, and
the zones' curvature enters the step's metric instead:

    minimise t + xᵀ H x / 2,   with H = I / L + Σ λ (J⊥ᵀ J⊥) / |v|

over the touching rows, where λ is a row's multiplier and J⊥ x its point's motion across v. The steps stop where
the conditions for an optimum hold for all rows. If they do not soon, the caller falls back on `cutting`.
"""

import math

from probecast.arrays import Floats
from probecast.compiled import inner_kernel
from probecast.geometry.minimax.exchange import ZERO
from probecast.geometry.triples import dot3
from probecast.geometry.zone_fit.projection import (
    FACE,
    NORMAL,
    POINT,
    WEIGHT,
    Projection,
    add_face,
    start_in_metric,
)
from probecast.geometry.zone_fit.rows import (
    RANK,
    SLIDES,
    Rows,
    across_offset,
    displacement,
    offset_length,
    put,
    tangent,
    triple,
)
from probecast.geometry.zone_fit.run import (
    AT_REST,
    PULL,
    SETTLED,
    VIOLATION,
    Run,
    linearise,
    linearise_row,
    motion_of,
    move,
    scan,
    set_slopes,
)

# A line of `planes` belongs to a row: the point at which it acts, its gradient, and its level.
_GRADIENT, LEVEL = 3, 6
PLANE_COLUMNS = 7
_MOST_STEPS, _MOST_FACES = 10, 60
_LONGEST_STEP = 0.01  # in sizes of the part
_APEX = 1e-5  # mm: so near its zone's axis, a point's curvature is too large to show what a step would gain


@inner_kernel
def _set_planes(rows: Rows, run: Run, planes: Floats) -> None:
    for row in run.chosen[1 : 1 + run.chosen[0]]:
        level, p, gradient = tangent(rows, row, AT_REST)
        put(planes, row, 0, p)
        put(planes, row, _GRADIENT, gradient)
        planes[row, LEVEL] = level


@inner_kernel
def _add_curvature(rows: Rows, run: Run, vectors: Floats, metric: Floats, row: int, weight: float) -> bool:
    """Add a row's part of H to the lower triangle of `metric`. False if it is too sharp to be of use."""
    length = offset_length(rows, row)
    if length < _APEX:
        return False
    for number in range(3 if length < math.inf else 0):
        p, direction = across_offset(rows, row, number, length)
        if dot3(direction, direction) > 0.0:
            set_slopes(vectors, run.motions, p, direction, rows[0][row, SLIDES])
            for i in range(len(run.motions)):
                for j in range(i + 1):
                    metric[i, j] += weight / length * vectors[NORMAL, i] * vectors[NORMAL, j]
    return True


@inner_kernel
def _solve(rows: Rows, run: Run, projection: Projection, planes: Floats, rank: int) -> int:
    """Add the chosen rows' planes until none is violated. Return how many touch, or -1 on failure."""
    links, vectors, last = rows[0], projection[0], len(run.motions)
    touched = ZERO
    for _ in range(_MOST_FACES):
        motion = motion_of(run.motions, vectors, 1.0)
        run.bounds[rank] = vectors[POINT, last]
        excess, worst = VIOLATION, ZERO - 1
        for row in run.chosen[1 : 1 + run.chosen[0]]:
            moved = displacement(links, row, triple(planes, row, 0), motion)
            own = (
                planes[row, LEVEL]
                + dot3(triple(planes, row, _GRADIENT), moved)
                - run.bounds[links[row, RANK]]
            )
            if own > excess:
                excess, worst = own, row
        if worst < 0:
            return touched
        p, gradient = triple(planes, worst, 0), triple(planes, worst, _GRADIENT)
        set_slopes(vectors, run.motions, p, gradient, links[worst, SLIDES])
        vectors[NORMAL, last] = -1.0 if links[worst, RANK] == rank else 0.0
        touched = add_face(projection, last + 1, touched, excess, worst)
        if touched < 0:
            break
    return ZERO - 1


@inner_kernel
def refine(rows: Rows, run: Run, projection: Projection, planes: Floats, metric: Floats, rank: int) -> float:
    """Move the pose to the lowest level of the last `rank`, and return that; NaN if it is not reached quickly."""
    vectors, last, pull = projection[0], len(run.motions), PULL * run.size
    for row in run.chosen[1 : 1 + run.chosen[0]]:
        linearise_row(rows, run, row)
    _set_planes(rows, run, planes)
    # No multiplier is known yet, so the first step takes the highest row's curvature in all directions.
    level, stiffness, touched = -math.inf, 0.0, ZERO
    for row in run.chosen[1 : 1 + run.chosen[0]]:
        if rows[0][row, RANK] == rank and planes[row, LEVEL] > level:
            level, stiffness = planes[row, LEVEL], 1.0 / max(offset_length(rows, row), _APEX)
    for step in range(_MOST_STEPS):
        for i in range(last + 1):
            for j in range(i):
                metric[i, j] = 0.0
            metric[i, i] = 1.0 / pull + (stiffness if step == 0 and i < last else 0.0)
        for face in range(touched):
            if not _add_curvature(
                rows, run, vectors, metric, int(vectors[FACE, face]), vectors[WEIGHT, face]
            ):
                return math.nan
        start_in_metric(projection, last + 1, metric)
        vectors[POINT, last] = level - pull
        touched = _solve(rows, run, projection, planes, rank)
        square = bent = 0.0
        for i in range(last):
            square += vectors[POINT, i] ** 2
            for j in range(i + 1):
                bent += (1.0 if i == j else 2.0) * metric[i, j] * vectors[POINT, i] * vectors[POINT, j]
        if touched < 0 or square > (_LONGEST_STEP * run.size) ** 2:
            return math.nan
        level = vectors[POINT, last]
        move(run.pose, motion_of(run.motions, vectors, 1.0))
        if bent <= SETTLED and (step > 0 or stiffness == 0.0):
            linearise(rows, run)
            highest, violation, _ = scan(rows, run, rank, AT_REST, SETTLED)
            if max(abs(highest - level), violation) <= SETTLED:
                return highest
        else:
            for row in run.chosen[1 : 1 + run.chosen[0]]:
                linearise_row(rows, run, row)
        _set_planes(rows, run, planes)
    return math.nan
