"""The sure way to the best pose: cutting planes inside, and a new linearisation outside.

One step takes the point (x, t) that keeps all rows and is nearest to (0, t₀ - L). That minimises
t + (|x|² + (t - t₀)²) / 2L. Repeated, such proximal steps end at the minimum of t itself.
"""

import math

from probecast.compiled import inner_kernel
from probecast.geometry.minimax.exchange import ZERO
from probecast.geometry.zone_fit.projection import NORMAL, POINT, Projection, add_face, start_projection
from probecast.geometry.zone_fit.rows import NOWHERE, RANK, SLIDES, Rows, tangent
from probecast.geometry.zone_fit.run import (
    AT_REST,
    PULL,
    SETTLED,
    VIOLATION,
    Run,
    linearise,
    motion_of,
    move,
    scan,
    set_slopes,
)

_ACCEPTABLE = 1e-5  # mm: a search that ends unsettled still counts if its last step changed the level by less
_LONGEST_STEP = 0.2  # in sizes of the part
_MOST_CUTS, _MOST_STEPS, _BOLD_STEPS = 2000, 60, 8


@inner_kernel
def _step(rows: Rows, run: Run, projection: Projection, rank: int, level: float, pull: float) -> float:
    """One proximal step from the present `level`. Return the new level, or NaN if the bounds cannot be kept."""
    links, vectors, last = rows[0], projection[0], len(run.motions)
    start_projection(projection, last + 1)
    vectors[POINT, last] = level - pull
    touched, tolerance = ZERO, VIOLATION
    for cut in range(_MOST_CUTS):
        if cut >= _MOST_CUTS // 10 and cut % 100 == 0:
            tolerance *= 2.0  # rounding among planes that are all but parallel
        motion = motion_of(run.motions, vectors, 1.0)
        run.bounds[rank] = vectors[POINT, last]
        excess, worst, p, gradient = tolerance, ZERO - 1, NOWHERE, NOWHERE
        for row in run.chosen[1 : 1 + run.chosen[0]]:
            if links[row, RANK] <= rank:
                found = tangent(rows, row, motion)
                if found[0] - run.bounds[links[row, RANK]] > excess:
                    excess, worst = found[0] - run.bounds[links[row, RANK]], row
                    p, gradient = found[1], found[2]
        if worst < 0:
            if scan(rows, run, rank, motion, tolerance)[2] == 0:
                return float(vectors[POINT, last])
            continue
        set_slopes(vectors, run.motions, p, gradient, links[worst, SLIDES])
        vectors[NORMAL, last] = -1.0 if links[worst, RANK] == rank else 0.0
        touched = add_face(projection, last + 1, touched, excess, worst)
        if touched < 0:
            break
    return math.nan


@inner_kernel
def descend(rows: Rows, run: Run, projection: Projection, rank: int) -> float:
    """Move the pose to the lowest level of `rank`, and return that; NaN if the earlier ranks allow no pose."""
    vectors, pull = projection[0], PULL * run.size
    expected = change = math.inf
    for step in range(_MOST_STEPS):
        linearise(rows, run)
        level, violation, _ = scan(rows, run, rank, AT_REST, -math.inf)
        if len(run.motions) == 0:
            return level if violation <= SETTLED else math.nan
        unsettled = max(abs(level - expected), violation, change)
        if unsettled <= (_ACCEPTABLE if step == _MOST_STEPS - 1 else SETTLED):
            return level
        if step >= _BOLD_STEPS and abs(level - expected) > change:
            pull *= 0.25  # the curvature that the rows leave out makes the steps swing
        expected = _step(rows, run, projection, rank, level, pull)
        if math.isnan(expected):
            return level if step > 0 and violation <= _ACCEPTABLE else math.nan
        square = 0.0
        for j in range(len(run.motions)):
            square += vectors[POINT, j] ** 2
        change = square / pull  # the pull may have held back a gain of about this much
        move(
            run.pose, motion_of(run.motions, vectors, min(1.0, _LONGEST_STEP * run.size / math.sqrt(square)))
        )
    return math.nan
