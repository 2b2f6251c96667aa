"""One minimax fit: sequential quadratic programming to a local optimum, and a search among its neighbours."""

import math

from probecast.arrays import Floats
from probecast.compiled import kernel
from probecast.geometry.element import CONVERGED, NOT_CONVERGED, UNBOUNDED
from probecast.geometry.exchange import LEVEL, WEIGHT, Vector, exchange, inner, line, product, scaled
from probecast.geometry.minimax_curvature import convex_model, principal_curvatures, way_down
from probecast.geometry.minimax_model import (
    AXIS,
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

# rows, table, then three 4 x 6 matrices: the curvature, its principal axes and their values
Workspace = tuple[Floats, Floats, Floats, Floats, Floats]

ROUNDING = 2e-15  # of the element's size
MOST_ITERATIONS = 300
MOST_CORRECTIONS = 4
MOST_JUMPS = 8
LEAST_DAMPING = 1e-6
BASIN = 0.95  # the cosine of the angle by which a search may turn a cylinder's axis


@kernel
def _is_optimal(problem: Problem, table: Floats, z: Vector) -> bool:
    """Whether a full set of contacts, with exactly linear levels, is optimal for the true distances."""
    square = inner(z, z)
    if problem.kind == FLAT:
        a, b, pull = 1.0, 1.0, (z[5] - z[4]) / (problem.length**2 + square)
    else:
        a = 1.0 / math.sqrt(2.0 * z[4] + square) if problem.outer else 0.0
        b = 1.0 / math.sqrt(2.0 * z[5] + square) if problem.inner else 0.0
        pull = a - b
    descent = (-pull * z[0], -pull * z[1], -pull * z[2], -pull * z[3], -a, b)
    for j in range(problem.unknowns + 2):
        if not product(descent, line(table, j)) >= 0.0:
            return False
    for j in range(problem.unknowns + 2):
        table[j, WEIGHT] = product(descent, line(table, j))
    return True


@kernel
def _descend(problem: Problem, work: Workspace, pose: Pose) -> tuple[int, Pose, float, float, int]:
    """Return the status, the pose, the highest and lowest level, and the number of contacts."""
    rows, table, curvature, axes, values = work
    kind, unknowns, outer, within = problem.kind, problem.unknowns, problem.outer, problem.inner
    tilts = kind >= TUBE and unknowns > 2
    convex = within == 0.0 and not tilts  # the smallest enclosing ball: the first model is exact
    best, best_pose, promised, largest = math.inf, pose, 0.0, math.inf
    damping, relief = 1.0, 0.01
    contacts, finished, fresh, corrections, last = 0, False, True, 0, math.inf
    high = low = 0.0
    for iteration in range(MOST_ITERATIONS):
        first = linearise(problem, rows, pose)
        high, low = rows[LEVEL, first[0]], rows[LEVEL, first[1]]
        top, bottom = distance(kind, high), distance(kind, low)
        value = outer * top - within * bottom
        radius = problem.length if kind == FLAT else top
        tolerance = ROUNDING * (radius + problem.length)
        if not math.isfinite(value):
            break
        if unknowns == 0 or (outer and value <= tolerance):
            return CONVERGED, pose, high, low, 0
        if finished and value <= best + 4.0 * tolerance:
            return CONVERGED, pose, high, low, 0 if convex else contacts
        if iteration == 0:  # no circle that the points surround is larger than one that encloses them
            largest = radius * (1e6 if outer else 1.25)
        if bottom > largest:
            return UNBOUNDED, pose, high, low, 0

        if fresh or value <= best - 0.1 * promised + 0.5 * tolerance:
            if not fresh:
                damping = max(damping * relief, LEAST_DAMPING)
            best, best_pose, fresh, corrections = value, pose, False, 0
        elif corrections == 0 or (corrections < MOST_CORRECTIONS and value - best < 0.5 * (last - best)):
            corrections += 1  # curved contacts spoil a good step, and a short one back onto them mends it
        else:
            pose, damping, relief = best_pose, max(10.0 * damping, 1e-3), 0.3
            finished, fresh = False, True
            continue

        count, last = 0, value
        if 0 < contacts < unknowns + 2 and not convex and corrections == 0:
            second_derivatives(problem, rows, table, contacts, curvature)
            count = principal_curvatures(unknowns, table, contacts, curvature, axes, values)
        elsewhere = max(damping, 4.0 if corrections else 1.0) / radius
        convex_model(unknowns, count, axes, values, damping / radius, elsewhere, table, curvature)
        unit = 1.0 if kind == FLAT else radius  # of levels, in distances
        weights = (outer / unit, within / (1.0 if kind == FLAT else max(bottom, 1e-3 * top)))
        contacts, z = exchange(rows, problem.n, table, unknowns, curvature, weights, first, tolerance * unit)
        if contacts == 0:
            damping, finished = 10.0 * max(damping, 1e-3), False
            continue

        step = math.sqrt(inner(z, z))
        excess = step / (0.5 * radius) if within else 0.0
        if tilts:
            excess = max(excess, math.hypot(z[2], z[3]) / (0.25 * problem.length))
        gain = weights[0] * (high - z[4]) - weights[1] * (low - z[5])
        full = contacts == unknowns + 2
        if excess > 1.0:
            z, gain, finished = scaled(z, 1.0 / excess), gain / excess, False
        elif convex:
            gain, finished = 0.0, step < 0.5 * radius  # from further off, squares lose digits
        elif full and not tilts and _is_optimal(problem, table, z):
            finished = True
        else:
            small = (step * max(damping, 1.0)) ** 2 <= 0.1 * tolerance * radius
            finished = (full or (iteration > 0 and corrections == 0)) and (small or gain <= tolerance)
        if corrections == 0:
            promised = gain
        pose = moved(problem, pose, z)
    return NOT_CONVERGED, pose, high, low, 0


@kernel
def search(problem: Problem, work: Workspace, start: Pose, offsets: Floats) -> tuple[int, Pose, float, float]:
    """The best local optimum from `start`, from across low ridges, and from `offsets` (in forms) around it.

    Return the status, the pose, and the highest and lowest level.
    """
    rows, table, curvature, axes, values = work
    kind, outer, within = problem.kind, problem.outer, problem.inner
    if kind == AXIS:  # errors can be many times an axis's own form
        linearise(problem, rows, start)
        start = moved(problem, start, regression_step(problem, rows))
    status, best_pose, best_high, best_low, best = NOT_CONVERGED, start, 0.0, 0.0, math.inf
    spread = 0.0
    for attempt in range(len(offsets) + 1):
        pose, ridge = start, math.inf
        if attempt > 0:
            x, free = scaled(line(offsets, attempt - 1), spread), problem.unknowns
            pose = moved(problem, best_pose, (x[0], x[1] * (free > 1), x[2], x[3] * (free > 3), 0.0, 0.0))
        for jump in range(MOST_JUMPS):
            outcome, pose, high, low, contacts = _descend(problem, work, pose)
            top, bottom = distance(kind, high), distance(kind, low)
            radius = problem.length if kind == FLAT else top
            tolerance = ROUNDING * (radius + problem.length)
            value, form = outer * top - within * bottom, top - bottom
            if attempt == 0 and outcome == UNBOUNDED and not outer and ridge < 0.02:
                return UNBOUNDED, pose, high, low  # half a turn, closed only by the points' own scatter
            if attempt + jump == 0 and outcome != CONVERGED:
                return outcome, pose, high, low
            if outcome != CONVERGED or not value < best - 4.0 * tolerance:
                break
            if kind == TUBE and attempt + jump > 0 and dot3(pose[3], start[3]) < BASIN:
                break
            status, best_pose, best_high, best_low, best = outcome, pose, high, low, value
            if contacts == 0:
                return status, best_pose, best_high, best_low
            spread = form if kind != TUBE else min(form, 0.1 * problem.length)
            second_derivatives(problem, rows, table, contacts, curvature)
            count = 0
            if contacts < problem.unknowns + 2:
                count = principal_curvatures(problem.unknowns, table, contacts, curvature, axes, values)
            bounds, reach = (0.0, 0.0, 0.0, 0.0, high, low), 2.0 * form + 1e-7 * radius
            longest = 0.25 * (
                min(radius, problem.length) if kind >= TUBE and problem.unknowns > 2 else radius
            )
            gain, ridge, move = way_down(
                problem, rows, table, contacts, curvature, axes, count, bounds, reach, longest
            )
            if not gain > 4.0 * tolerance:
                break
            pose, ridge = moved(problem, pose, move), ridge / radius
    return status, best_pose, best_high, best_low
