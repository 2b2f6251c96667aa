"""The search among a minimax fit's local optima."""

import math

from probecast.arrays import Floats
from probecast.compiled import inner_kernel
from probecast.geometry.element import CONVERGED, UNBOUNDED
from probecast.geometry.minimax.curvature import (
    RIDGE,
    is_sharp,
    principal_curvatures,
    ways_down,
)
from probecast.geometry.minimax.descent import ROUNDING, Workspace, descend
from probecast.geometry.minimax.exchange import (
    ZERO,
    inner,
    line,
    scaled,
)
from probecast.geometry.minimax.model import (
    AXIS,
    BALL,
    FLAT,
    TUBE,
    Pose,
    Problem,
    distance,
    dot3,
    linearise,
    moved,
    regression_step,
    second_derivatives,
)

MOST_JUMPS = 24
LOW_RIDGE = 0.02  # of the radius
BASIN = 0.95  # the cosine of the angle by which a search may turn a cylinder's axis


@inner_kernel
def search(problem: Problem, work: Workspace, start: Pose, offsets: Floats) -> tuple[int, Pose, float, float]:
    """The best local optimum from `start`, from across low ridges, and from `offsets` (in forms) around it.

    Return the status, the pose, and the highest and lowest level.
    """
    rows, table, curvature, axes, values, moves = work
    kind, unknowns, outer, within = problem.kind, problem.unknowns, problem.outer, problem.inner
    if kind == AXIS:  # errors can be many times an axis's own form
        linearise(problem, rows, start)
        start = moved(problem, start, regression_step(problem, rows))
    pose, best_pose, best_high, best_low, best = start, start, 0.0, 0.0, math.inf
    spread, widest, ridge, waiting, used = 0.0, 0.0, math.inf, ZERO, ZERO
    for attempt in range(MOST_JUMPS + 4 * len(offsets)):
        status, pose, high, low, contacts = descend(problem, work, pose)
        top, bottom = distance(kind, high), distance(kind, low)
        radius = problem.length if kind == FLAT else top
        value, form = outer * top - within * bottom, top - bottom
        if status != CONVERGED:
            # An inscribed element behind so low a ridge has half a turn, closed only by the points' scatter.
            if attempt == 0 or (status == UNBOUNDED and not outer and ridge < LOW_RIDGE * -best):
                return status, pose, high, low
        elif attempt == 0 or (
            value < best - 4.0 * ROUNDING * (radius + problem.length)
            and (kind != TUBE or dot3(pose[3], start[3]) > BASIN)
        ):
            best_pose, best_high, best_low, best = pose, high, low, value
            if contacts == 0:
                break
            spread, widest = form, 0.3 * radius if kind in (BALL, TUBE) else 2.0 * problem.length
            reach, tilts, waiting = 2.0 * form + 1e-7 * radius, kind >= TUBE and unknowns > 2, 0
            # Without a tilt, distances bend by no more than 1 / radius.
            bend = 1.0 / (radius if kind == FLAT else bottom)
            if tilts or contacts < unknowns + 2 or not is_sharp(table, contacts, 2.0 * bend * reach):
                second_derivatives(problem, rows, table, contacts, curvature)
                count = principal_curvatures(unknowns, table, contacts, curvature, axes, values)
                bounds = (0.0, 0.0, 0.0, 0.0, high, low)
                longest = 0.25 * (min(radius, problem.length) if tilts else radius)
                waiting = ways_down(
                    problem, rows, table, contacts, curvature, axes, count, bounds, reach, longest, moves
                )

        if waiting > 0:
            waiting -= 1
            x, ridge = line(moves, waiting), moves[waiting, RIDGE]
        elif used < len(offsets):
            x, ridge = line(offsets, used), math.inf
            x = scaled(x, min(spread, widest / math.sqrt(inner(x, x))))
            x = (x[0], x[1] * (unknowns > 1), x[2], x[3] * (unknowns > 3), 0.0, 0.0)
            used += 1
        else:
            break
        pose = moved(problem, best_pose, x)
    return CONVERGED, best_pose, best_high, best_low
