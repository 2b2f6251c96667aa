"""One minimax fit: sequential quadratic programming to a local optimum, with Levenberg's damping.

The value to be minimised is outer × the largest distance - inner × the smallest. Each iteration

1. linearises the levels about the present element;
2. judges the last step by the true value, and keeps it, corrects it, or goes back with more damping;
3. makes a convex model of the curvature, and solves for the next step with `exchange`.

Curvatures and the damping are in units of 1 / radius. A flat element takes the points' length as its radius.
"""

import math

import numpy as np

from probecast.arrays import Floats
from probecast.compiled import inner_kernel
from probecast.compiled.lanes import LANES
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
    begin,
    exchange,
    inner,
    line,
    product,
    resume,
    scaled,
)
from probecast.geometry.minimax.model import (
    FLAT,
    ROWS,
    TUBE,
    Problem,
    distance,
    linearise,
    moved,
    second_derivatives,
)
from probecast.geometry.triples import Frame

Workspace = tuple[Floats, Floats, Floats, Floats, Floats, Floats, Floats, Floats]

ROUNDING = 2e-15  # of the element's size
LEAST_BLOCK = 32  # points, in a screen
MOST_ITERATIONS = 300
PATIENCE = 16  # iterations for which a tilting axis waits for an undamped step
MOST_CORRECTIONS = 4  # of one step, before it is taken back
LEAST_DAMPING = 1e-6  # keeps the model's curvature positive
ZONE_STIFFNESS = 0.02  # the two sides' curvatures all but cancel
_CORRECTION_STIFFNESS = 4.0  # keeps a correction short
_SUFFICIENT_GAIN = 0.1  # the share of its promised gain that a step must deliver
# A good step multiplies the damping by the first of these; once a step has been taken back, by the second.
_BOLD_RELIEF, _WARY_RELIEF = 0.01, 0.3
# A poor step multiplies it by this, and leaves it no lower than that.
_DAMPING_GROWTH, _RAISED_DAMPING = 10.0, 1e-3
# How far the radius may grow before the fit is given up. A zone or a circumscribed element is then all but flat.
# An inscribed one has escaped, since no circle that the points surround is larger than one that encloses them.
_FLAT_GROWTH, _ESCAPE_GROWTH = 1e6, 1.25
# The model is trusted for a step of this share of the radius, and for a tilt of this many radians.
_LONGEST_STEP, _LARGEST_TILT = 0.5, 0.25
_LEAST_INNER_RADIUS = 1e-3  # of the outer one: keeps a point at the centre from getting an infinite weight


def workspace(n: int) -> Workspace:
    """Rows for n points, the exchange table, a curvature with its axes and values, moves, a spare table,
    and the spans of a screen's blocks.
    """
    curvature, axes, values = np.zeros((3, 4, 6))
    table, spare = np.zeros((2, *TABLE_SHAPE))
    spans = np.zeros((n // LEAST_BLOCK + 1, 2))
    return np.zeros((ROWS, n + LANES)), table, curvature, axes, values, np.zeros(MOVES_SHAPE), spare, spans


@inner_kernel
def _is_optimal(problem: Problem, table: Floats, z: Vector) -> bool:
    """Whether the solution z on a full set of contacts, with exactly linear levels, is a true optimum.

    It is if every contact's Lagrange multiplier for the true distances is at least zero. Each is the product of
    the contact's vector with the value's negative gradient by (x, upper, lower). If so, they become the weights.

    A round element's distances are sqrt(2 bound + |x|²). A flat zone's width is
    (upper - lower) / sqrt(1 + |x|² / length²). `a` and `b` are the derivatives by the bounds, and `pull` x that by x.
    """
    square = inner(z, z)
    if problem.kind == FLAT:
        a = 1.0
        b = 1.0
        pull = (z[5] - z[4]) / (problem.length**2 + square)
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
def descend(
    problem: Problem, work: Workspace, frame: Frame, held: int
) -> tuple[int, Frame, float, float, int]:
    """Descend from `frame`. Return the status, the frame, the highest and lowest level, and the contacts' count.

    That count is 0 if there is no other optimum to look for. Otherwise the contacts are left in the table.
    `held` is the count of those that an earlier descent has left there.
    """
    rows, table, curvature, axes, values, _, spare, _ = work
    kind, unknowns, outer, inside = problem.kind, problem.unknowns, problem.outer, problem.inner
    tilts = kind >= TUBE and unknowns > 2
    convex = inside == 0.0 and not tilts  # the smallest enclosing ball: the first model is exact
    stiffness = 1.0 if tilts or outer != inside else ZONE_STIFFNESS  # the curvature until more is known
    damping, relief = stiffness, _BOLD_RELIEF
    best, best_frame = math.inf, frame
    last = math.inf  # the value before the last step
    promised = 0.0  # the gain that the model expected of the last step, corrections aside
    largest = math.inf
    contacts, corrections = held if held == unknowns + 2 else ZERO, 0
    fresh = True  # there is no step to judge
    finished = False  # the last step reached the optimum, if the true value bears it out
    high = low = 0.0
    for iteration in range(MOST_ITERATIONS):
        extremes = linearise(problem, rows, frame)
        high, low = rows[LEVEL, extremes[0]], rows[LEVEL, extremes[1]]
        top, bottom = distance(kind, high), distance(kind, low)
        value = outer * top - inside * bottom
        radius = problem.length if kind == FLAT else top
        tolerance = ROUNDING * (radius + problem.length)
        if not math.isfinite(value):
            break
        if unknowns == 0 or (outer and value <= tolerance):
            return CONVERGED, frame, high, low, 0
        if finished and value <= best + 4.0 * tolerance:
            return CONVERGED, frame, high, low, 0 if convex else contacts
        if iteration == 0:
            largest = radius * (_FLAT_GROWTH if outer else _ESCAPE_GROWTH)
        if bottom > largest:
            return NOT_CONVERGED if outer else UNBOUNDED, frame, high, low, 0

        # Judge the last step.
        if fresh or value <= best - _SUFFICIENT_GAIN * promised + 0.5 * tolerance:
            if not fresh:  # a gain that is lost in rounding earns no longer step
                if value < best - 0.5 * tolerance or promised <= tolerance:
                    damping = max(damping * relief, LEAST_DAMPING)
                else:
                    damping = max(_DAMPING_GROWTH * damping, _RAISED_DAMPING)
            best, best_frame = value, frame
            fresh = False
            corrections = 0
        elif corrections == 0 or (corrections < MOST_CORRECTIONS and value - best < 0.5 * (last - best)):
            corrections += 1  # curved contacts spoil a good step, and a short one back onto them mends it
        else:
            frame = best_frame
            damping = max(_DAMPING_GROWTH * damping, _RAISED_DAMPING)
            relief = _WARY_RELIEF
            finished, fresh = False, True
            continue
        last = value

        # Solve the model, with the true curvature in the directions that the last contacts left free.
        free = ZERO
        if 0 < contacts < unknowns + 2 and not convex and corrections == 0:
            second_derivatives(problem, rows, table, contacts, curvature)
            free = principal_curvatures(unknowns, table, contacts, curvature, axes, values)
        elsewhere = max(damping, _CORRECTION_STIFFNESS if corrections else stiffness) / radius
        # A round element's level changes by its radius times the change of its distance.
        unit = 1.0 if kind == FLAT else radius
        inner_unit = 1.0 if kind == FLAT else max(bottom, _LEAST_INNER_RADIUS * top)
        weights = (outer / unit, inside / inner_unit)
        resumed, z = False, (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        if contacts == unknowns + 2:
            resumed, z = resume(rows, table, unknowns, elsewhere, weights)
        convex_model(
            unknowns, free, axes, values, damping / radius, elsewhere, spare if resumed else table, curvature
        )
        if not resumed:
            contacts, z = ZERO + 2, begin(rows, table, unknowns, weights, extremes)
        contacts, z = exchange(
            rows, problem.n, table, unknowns, curvature, weights, contacts, z, tolerance * unit
        )
        if contacts == 0:
            damping = _DAMPING_GROWTH * max(damping, _RAISED_DAMPING)
            finished = False
            continue

        # Cut the step to where the model is trusted, and decide whether it is the last.
        step = math.sqrt(inner(z, z))
        excess = step / (_LONGEST_STEP * radius) if inside else 0.0
        if tilts:
            excess = max(excess, math.hypot(z[2], z[3]) / (_LARGEST_TILT * problem.length))
        gain = weights[0] * (high - z[4]) - weights[1] * (low - z[5])
        full = contacts == unknowns + 2
        if excess > 1.0:
            z = scaled(z, 1.0 / excess)
            gain /= excess
            finished = False
        elif convex:
            gain = 0.0
            finished = step < _LONGEST_STEP * radius and damping <= 1.0  # far off, squares lose digits
        elif full and not tilts and _is_optimal(problem, table, z):
            finished = True
        else:
            # The model's error, about step² / radius, is below rounding.
            small = (step * max(damping, 1.0)) ** 2 <= 0.1 * tolerance * radius
            trusted = iteration > 0 and corrections == 0
            if tilts and iteration < PATIENCE and damping > 2.0 * LEAST_DAMPING:
                # In a shallow valley the value converges long before the axis: wait for an undamped step.
                trusted &= free == unknowns + 2 - contacts
                for k in range(free):
                    trusted &= values[k, k] * radius >= damping
            finished = (full or trusted) and (small or gain <= tolerance)
        if corrections == 0:
            promised = gain
        frame = moved(problem, frame, z)
    return NOT_CONVERGED, frame, high, low, 0
