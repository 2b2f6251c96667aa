"""The search for the best pose of each run: cutting planes inside, and a new linearisation outside.

The unknowns are the amounts x of the allowed motions, and the level t. One step takes the point (x, t) that
keeps all rows and is nearest to (0, t₀ - L). That minimises t + (|x|² + (t - t₀)²) / 2L: a proximal step, which
leaves alone any motion that gains nothing. Repeated, it ends at the minimum of t itself.

Zones have ranks. Those of the last rank are judged, and the earlier ones must hold their points. Where they
cannot, each rank in turn is widened by the least amount that lets it.

A pose is (5, 3): the rows of a rotation matrix, the translation, and that of the zones that slide on their own.
"""

import math
from typing import NamedTuple

from probecast.arrays import Floats, Integers
from probecast.compiled import inner_kernel, kernel
from probecast.geometry.minimax.exchange import ZERO
from probecast.geometry.minimax.model import Triple, dot3, plus3
from probecast.geometry.zone_fit.projection import NORMAL, POINT, Projection, add_face, start_projection
from probecast.geometry.zone_fit.rows import (
    RANK,
    SLIDES,
    ZONE,
    Motion,
    Rows,
    cross3,
    put,
    set_arc,
    set_point,
    tangent,
    triple,
)

# In mm: by how much a row may be violated, and by how much the linearised level may miss the true one.
_VIOLATION, _SETTLED = 2e-10, 2e-8
_SLACK = 2e-9  # of a widened rank, so that rounding cannot close its only pose
_ACCEPTABLE = 1e-5  # mm: a search that ends unsettled still counts if its last step changed the level by less
_PULL = 10.0  # L, in sizes of the part
_LONGEST_STEP = 0.2  # in sizes of the part
_MOST_CUTS, _MOST_STEPS, _BOLD_STEPS = 2000, 60, 8
_NOWHERE = (0.0, 0.0, 0.0)


class Run(NamedTuple):
    points: Floats  # (n, 3)
    allowances: Floats  # by zone
    radii: Floats  # by zone
    motions: Floats  # (k, 9): t, ω and the further t of the zones that slide, for a unit of each unknown
    size: float
    pose: Floats
    bounds: Floats  # by rank: the level that its rows may reach
    chosen: Integers  # the rows that take part in the cutting, after their count; then a flag for each row


@inner_kernel
def _linearise(rows: Rows, run: Run) -> None:
    links, pose = rows[0], run.pose
    first, second, third = triple(pose, 0, 0), triple(pose, 1, 0), triple(pose, 2, 0)
    for row in range(len(links)):
        zone = links[row, ZONE]
        if row < len(run.points):
            p = triple(run.points, row, 0)
            rotated = dot3(first, p), dot3(second, p), dot3(third, p)
            set_point(
                rows, row, plus3(rotated, 1.0, triple(pose, 3 + links[row, SLIDES], 0)), run.allowances[zone]
            )
        else:
            set_arc(rows, row, run.radii[zone], run.allowances[zone])


@inner_kernel
def _motion(motions: Floats, vectors: Floats, scale: float) -> Motion:
    translation = rotation = slide = _NOWHERE
    for j in range(len(motions)):
        amount = scale * vectors[POINT, j]
        translation = plus3(translation, amount, triple(motions, j, 0))
        rotation = plus3(rotation, amount, triple(motions, j, 3))
        slide = plus3(slide, amount, triple(motions, j, 6))
    return translation, rotation, plus3(translation, 1.0, slide)


@inner_kernel
def _scan(rows: Rows, run: Run, rank: int, motion: Motion, least: float) -> tuple[float, float, int]:
    """Choose from each block of rows the one that is furthest beyond its bound, if that is by more than `least`.

    Return the highest level of the judged `rank`, the largest excess of an earlier one, and how many rows are new.
    """
    links, chosen, count = rows[0], run.chosen, len(rows[0])
    before, block = chosen[0], int(math.sqrt(count))
    highest = violation = -math.inf
    row = ZERO
    while row < count:
        own, end = links[row, RANK], min(row + block, count)
        top, worst = -math.inf, row
        while row < end and links[row, RANK] == own:
            if own <= rank:
                level = tangent(rows, row, motion)[0]
                if level > top:
                    top, worst = level, row
            row += 1
        if own == rank:
            highest = max(highest, top)
        else:
            violation = max(violation, top - run.bounds[own])
        if top - run.bounds[own] > least and not chosen[1 + count + worst]:
            chosen[0] += 1
            chosen[chosen[0]], chosen[1 + count + worst] = worst, 1
    return highest, violation, chosen[0] - before


@inner_kernel
def _step(rows: Rows, run: Run, projection: Projection, rank: int, level: float, pull: float) -> float:
    """One proximal step from the present `level`. Return the new level, or NaN if the bounds cannot be kept."""
    links, vectors, last = rows[0], projection[0], len(run.motions)
    start_projection(projection, last + 1)
    vectors[POINT, last] = level - pull
    touched, tolerance = ZERO, _VIOLATION
    for cut in range(_MOST_CUTS):
        if cut >= _MOST_CUTS // 10 and cut % 100 == 0:
            tolerance *= 2.0  # rounding among planes that are all but parallel
        motion = _motion(run.motions, vectors, 1.0)
        run.bounds[rank] = vectors[POINT, last]
        excess, worst, p, gradient = tolerance, -1, _NOWHERE, _NOWHERE
        for row in run.chosen[1 : 1 + run.chosen[0]]:
            if links[row, RANK] <= rank:
                found = tangent(rows, row, motion)
                if found[0] - run.bounds[links[row, RANK]] > excess:
                    excess, worst = found[0] - run.bounds[links[row, RANK]], row
                    p, gradient = found[1], found[2]
        if worst < 0:
            if _scan(rows, run, rank, motion, tolerance)[2] == 0:
                return float(vectors[POINT, last])
            continue
        moment = cross3(p, gradient)
        for j in range(last):
            slope = dot3(gradient, triple(run.motions, j, 0)) + dot3(moment, triple(run.motions, j, 3))
            vectors[NORMAL, j] = slope + links[worst, SLIDES] * dot3(gradient, triple(run.motions, j, 6))
        vectors[NORMAL, last] = -1.0 if links[worst, RANK] == rank else 0.0
        touched = add_face(projection, last + 1, touched, excess)
        if touched < 0:
            break
    return math.nan


@inner_kernel
def _rotated(vector: Triple, rotation: Triple) -> Triple:
    """The vector after the exact rotation by 2 atan(|ω| / 2) about ω (Cayley), which needs no sine."""
    once = cross3(rotation, vector)
    scale = 1.0 / (1.0 + 0.25 * dot3(rotation, rotation))
    return plus3(plus3(vector, scale, once), 0.5 * scale, cross3(rotation, once))


@inner_kernel
def _move(pose: Floats, motion: Motion) -> None:
    for j in range(3):
        pose[0, j], pose[1, j], pose[2, j] = _rotated((pose[0, j], pose[1, j], pose[2, j]), motion[1])
    put(pose, 3, 0, plus3(_rotated(triple(pose, 3, 0), motion[1]), 1.0, motion[0]))
    put(pose, 4, 0, plus3(_rotated(triple(pose, 4, 0), motion[1]), 1.0, motion[2]))


@inner_kernel
def _descend(rows: Rows, run: Run, projection: Projection, rank: int) -> float:
    """Move the pose to the lowest level of `rank`, and return that; NaN if the earlier ranks allow no pose."""
    vectors, pull = projection[0], _PULL * run.size
    expected = change = math.inf
    for step in range(_MOST_STEPS):
        _linearise(rows, run)
        level, violation, _ = _scan(rows, run, rank, (_NOWHERE, _NOWHERE, _NOWHERE), -math.inf)
        if len(run.motions) == 0:
            return level if violation <= _SETTLED else math.nan
        if max(abs(level - expected), violation, change) <= _SETTLED:
            return level
        if step == _MOST_STEPS - 1:
            return level if max(abs(level - expected), violation, change) <= _ACCEPTABLE else math.nan
        if step >= _BOLD_STEPS and abs(level - expected) > change:
            pull *= 0.25  # the curvature that the rows leave out makes the steps swing
        expected = _step(rows, run, projection, rank, level, pull)
        if math.isnan(expected):
            return level if step > 0 and violation <= _ACCEPTABLE else math.nan
        square = 0.0
        for j in range(len(run.motions)):
            square += vectors[POINT, j] ** 2
        change = square / pull  # the pull may have held back a gain of about this much
        _move(run.pose, _motion(run.motions, vectors, min(1.0, _LONGEST_STEP * run.size / math.sqrt(square))))
    return math.nan


@kernel
def fit_runs(
    rows: Rows,
    projection: Projection,
    batch: tuple[Floats, Floats, Floats],
    motions: Floats,
    size: float,
    chosen: Integers,
    poses: Floats,
    levels: Floats,
) -> None:
    """Fit each run of `batch`, which holds its points, allowances and radii.

    `poses` (runs, 5, 3) hold the starts, and receive the results. `levels` (runs, ranks) receives by how much
    each earlier rank had to be widened, and last the judged rank's level, which is NaN if the run failed.
    """
    last, start = levels.shape[1] - 1, poses[0].copy()
    for index in range(len(poses)):
        pose, bounds = poses[index], levels[index]
        run = Run(batch[0][index], batch[1][index], batch[2][index], motions, size, pose, bounds, chosen)
        if not math.isfinite(run.points.sum() + run.allowances.sum() + run.radii.sum() + pose.sum()):
            bounds[last] = math.nan
            continue
        for row in chosen[1 : 1 + chosen[0]]:
            chosen[1 + len(rows[0]) + row] = 0
        chosen[0] = 0
        for line in range(5):
            put(start, line, 0, triple(pose, line, 0))
        level = _descend(rows, run, projection, ZERO + last)
        if math.isnan(level) and last > 0:
            for line in range(5):
                put(pose, line, 0, triple(start, line, 0))
            for rank in range(last + 1):
                level = _descend(rows, run, projection, ZERO + rank)
                bounds[rank] = max(level + _SLACK, 0.0)
                if math.isnan(level):
                    break
        bounds[last] = level
