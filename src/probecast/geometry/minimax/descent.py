"""One minimax fit: sequential quadratic programming to a local optimum, with Levenberg's damping."""

import math

import numpy as np

from probecast.arrays import Floats
from probecast.compiled import inner_kernel
from probecast.geometry.element import CONVERGED, NOT_CONVERGED, UNBOUNDED
from probecast.geometry.minimax.curvature import (
    MOVES_SHAPE,
    convex_model,
    principal_curvatures,
)
from probecast.geometry.minimax.exchange import (
    LEVEL,
    TABLE_SHAPE,
    WEIGHT,
    ZERO,
    Vector,
    exchange,
    inner,
    line,
    product,
    scaled,
)
from probecast.geometry.minimax.model import (
    FLAT,
    ROWS,
    TUBE,
    Pose,
    Problem,
    distance,
    linearise,
    moved,
    second_derivatives,
)

Workspace = tuple[Floats, Floats, Floats, Floats, Floats, Floats]

ROUNDING = 2e-15  # of the element's size
MOST_ITERATIONS = 300
PATIENCE = 16  # iterations
MOST_CORRECTIONS = 4
LEAST_DAMPING = 1e-6  # curvatures are in units of 1 / radius
ZONE_STIFFNESS = 0.02  # the two sides' curvatures all but cancel


def workspace(n: int) -> Workspace:
    """Rows for n points, the exchange table, a curvature with its principal axes and values, and moves."""
    curvature, axes, values = np.zeros((3, 4, 6))
    return np.empty((ROWS, n)), np.zeros(TABLE_SHAPE), curvature, axes, values, np.zeros(MOVES_SHAPE)


@inner_kernel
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


@inner_kernel
def descend(problem: Problem, work: Workspace, pose: Pose) -> tuple[int, Pose, float, float, int]:
    """Return the status, the pose, the highest and lowest level, and the number of contacts."""
    rows, table, curvature, axes, values, _ = work
    kind, unknowns, outer, within = problem.kind, problem.unknowns, problem.outer, problem.inner
    tilts = kind >= TUBE and unknowns > 2
    convex = within == 0.0 and not tilts  # the smallest enclosing ball: the first model is exact
    best, best_pose, promised, largest = math.inf, pose, 0.0, math.inf
    stiffness = 1.0 if tilts or outer != within else ZONE_STIFFNESS
    damping, relief = stiffness, 0.01
    contacts, finished, fresh, corrections, last = ZERO, False, True, 0, math.inf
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
            return NOT_CONVERGED if outer else UNBOUNDED, pose, high, low, 0

        if fresh or value <= best - 0.1 * promised + 0.5 * tolerance:
            if not fresh:  # a gain that is lost in rounding earns no longer step
                earned = value < best - 0.5 * tolerance or promised <= tolerance
                damping = max(damping * relief, LEAST_DAMPING) if earned else max(10.0 * damping, 1e-3)
            best, best_pose, fresh, corrections = value, pose, False, 0
        elif corrections == 0 or (corrections < MOST_CORRECTIONS and value - best < 0.5 * (last - best)):
            corrections += 1  # curved contacts spoil a good step, and a short one back onto them mends it
        else:
            pose, damping, relief = best_pose, max(10.0 * damping, 1e-3), 0.3
            finished, fresh = False, True
            continue

        count, last = ZERO, value
        if 0 < contacts < unknowns + 2 and not convex and corrections == 0:
            second_derivatives(problem, rows, table, contacts, curvature)
            count = principal_curvatures(unknowns, table, contacts, curvature, axes, values)
        elsewhere = max(damping, 4.0 if corrections else stiffness) / radius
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
            gain, finished = 0.0, step < 0.5 * radius and damping <= 1.0  # far off, squares lose digits
        elif full and not tilts and _is_optimal(problem, table, z):
            finished = True
        else:
            small = (step * max(damping, 1.0)) ** 2 <= 0.1 * tolerance * radius
            settled = iteration > 0 and corrections == 0
            if tilts and iteration < PATIENCE and damping > 2.0 * LEAST_DAMPING:
                # In a shallow valley the value converges long before the axis: wait for an undamped step.
                settled &= count == unknowns + 2 - contacts
                for k in range(count):
                    settled &= values[k, k] * radius >= damping
            finished = (full or settled) and (small or gain <= tolerance)
        if corrections == 0:
            promised = gain
        pose = moved(problem, pose, z)
    return NOT_CONVERGED, pose, high, low, 0
