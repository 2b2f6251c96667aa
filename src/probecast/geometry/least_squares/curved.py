"""Least-squares circles, spheres, cylinders and cones from given starts.

The fit minimises S = Σ r² over the orthogonal distances r, by Gauss-Newton steps in a frame that moves with
the element, so that the unknowns are always small and no direction of the axis is singular. A step that raises
S is halved. Where an axis converges slowly or stalls, a damped Newton method takes over.

`sums.py` gives the formulas, the unknowns and the layout of `element` and `sums`.
"""

import math

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.compiled import inner_kernel, kernel
from probecast.geometry.element import CONVERGED, DEGENERATE, NOT_CONVERGED
from probecast.geometry.least_squares.flat import EPSILON, FIXED, PERPENDICULAR, set_frame
from probecast.geometry.least_squares.sums import (
    CENTRE,
    RIGHT,
    WALL,
    add_curvature,
    axis_sums,
    centre_sums,
    load,
    residual_range,
)

CIRCLE, SPHERE, CYLINDER, CONE = 0, 1, 2, 3  # each has three more unknowns than its number

TOLERANCE = 1e-12  # of the points' size: the error that may be left in any parameter
LARGEST_ROTATION = 0.5  # radians in one step
LARGEST_RADIUS = 1e7  # in sizes: beyond it, the curvature is lost in rounding
_LONGEST_STEP = 4.0  # in sums of the points' size and their distance from the centre
# A pivot is rounding if elimination left less than this share of its diagonal entry,
_LOST_PIVOT = 1e-14
# or if the mean square of its column is below this (for an angle, times the squared size).
_EMPTY_COLUMN = 1e-22
# The damping starts at rounding level and grows fourfold, so that it can reach about 1e7.
_FIRST_DAMPING, _MOST_DAMPINGS = 1e-16, 40
# Gauss-Newton has stalled if a step had to be cut to this share.
_STALLED_SHARE = 0.02
# It is slow if a step promises less than this share of S, and the rate of convergence is above this.
_SLOW_FALL, _SLOW_RATE = 0.01, 0.1
# Bit j of a mask holds unknown j. Held perpendicular, an axis has the guide as its frame's x.
_BOTH_TILTS, _TILT_TOWARDS_X = 0b11000, 0b01000


@inner_kernel
def _solve(sums: Floats, count: int, held: int, size: float, step: Floats) -> tuple[float, bool]:
    """Fill `step`, and return the expected fall of S and whether the equations determine every unknown.

    The equations A s = b in `sums` are solved for the first `count` unknowns by A = L D Lᵀ, in place. The fall is
    bᵀ A⁻¹ b. An unknown stays zero if its bit is set in `held`, or if its pivot is only rounding.
    """
    regular = True
    fall = 0.0
    floor = _EMPTY_COLUMN * sums[0, 0]
    for j in range(6):  # until the back substitution, `step` keeps the original diagonal
        step[j] = sums[j, j]
    for j in range(count):
        pivot, inverse = sums[j, j], 0.0
        if not (held >> j) & 1:
            is_angle = j > 2 and count > 4
            if pivot > _LOST_PIVOT * abs(step[j]) + (floor * size * size if is_angle else floor):
                inverse = 1.0 / pivot
            else:
                regular = False
        for i in range(j + 1, count):
            factor = sums[i, j] * inverse
            for k in range(j + 1, i + 1):
                sums[i, k] -= factor * sums[k, j]
            sums[RIGHT, i] -= factor * sums[RIGHT, j]
        sums[j, j] = inverse
        fall += sums[RIGHT, j] * sums[RIGHT, j] * inverse
    for j in range(5, -1, -1):
        value = 0.0
        if j < count:
            value = sums[RIGHT, j]
            for i in range(j + 1, count):
                value -= sums[i, j] * step[i]
            value *= sums[j, j]
        step[j] = value
    return fall, regular


@inner_kernel
def _solve_damped(
    sums: Floats, count: int, held: int, size: float, step: Floats, copy: Floats
) -> tuple[float, bool]:
    """As `_solve`, but the diagonal is raised until the matrix is positive definite, so that the step descends.

    It returns the expected fall, and whether no damping was needed, as at a minimum. `copy` is work space.
    """
    damping, fall = 0.0, 0.0
    for _ in range(_MOST_DAMPINGS):
        for j in range(7):
            for k in range(6):
                copy[j, k] = sums[j, k]
        for j in range(count):
            copy[j, j] += damping * sums[0, 0] * (size * size if j > 2 else 1.0)
        fall, regular = _solve(copy, count, held, size, step)
        if regular:
            break
        damping = 4.0 * damping + _FIRST_DAMPING
    return fall, damping == 0.0


@inner_kernel
def _move(
    previous: Floats, step: Floats, share: float, axial: bool, centroid: Floats, element: Floats
) -> None:
    """Set `element` to `previous` after a `share` of the step. `axial` is true for a cylinder or a cone.

    The new axis is z + a x + b y, normalised, and x and y follow it. The axis's point then slides along it until
    it is level with the centroid, and a cone's offset changes to suit.
    """
    element[WALL, 0] = previous[WALL, 0] + share * step[0]
    if not axial:
        for k in range(3):
            element[CENTRE, k] = previous[CENTRE, k] + share * step[k + 1]
        return
    a = share * step[3]
    b = share * step[4]
    rotation = share * step[5]
    x_scale, z_scale = 1.0 / math.sqrt(1.0 + a * a), 1.0 / math.sqrt(1.0 + a * a + b * b)
    slide = 0.0
    for k in range(3):
        x, y, z = previous[0, k], previous[1, k], previous[2, k]
        element[0, k] = (x - a * z) * x_scale
        element[1, k] = ((1.0 + a * a) * y - b * (z + a * x)) * x_scale * z_scale
        element[2, k] = (z + a * x + b * y) * z_scale
        element[CENTRE, k] = previous[CENTRE, k] + share * (step[1] * x + step[2] * y)
        slide += (centroid[k] - element[CENTRE, k]) * element[2, k]
    sin = previous[WALL, 1] + rotation * previous[WALL, 2]
    cos = previous[WALL, 2] - rotation * previous[WALL, 1]
    scale = 1.0 / math.sqrt(sin * sin + cos * cos)
    element[WALL, 1], element[WALL, 2] = sin * scale, cos * scale
    element[WALL, 0] += slide * element[WALL, 1]
    for k in range(3):
        element[CENTRE, k] += slide * element[2, k]


@kernel
def fit_round(
    points: Floats,
    kind: int,
    tie: int,
    guides: Floats,
    starts: Floats,
    passes: int,
    local: Floats,
    work: Floats,
    vectors: Floats,
    scalars: Floats,
    status: Integers,
) -> None:
    """Fit each run from its start, in at most `passes` passes, and fill `vectors`, `scalars` and `status`.

    `vectors` (2, runs, 3) receives the point and the direction, and `scalars` (4, runs) the radius, the full
    angle, the form and S. A failed run keeps its last values.

    `points` (runs, 3n), `guides` (runs, 3) and `starts` (runs, 8: point, direction, radius, full angle) may each
    have one row for all runs. `tie` says how the axis is bound to its guide. The work space is `local` (3, n)
    and `work` (7, 7, 6), which must be zero.
    """
    frame, element, previous, sums, rows, copy = work[0], work[1], work[2], work[3], work[4], work[5]
    step, centroid = work[6, 0], work[6, 1]
    n = local.shape[1]
    axial = kind >= CYLINDER
    cone = 1.0 if kind == CONE else 0.0
    count = kind + 3
    held = 0
    if axial and tie == FIXED:
        held = _BOTH_TILTS
    elif axial and tie == PERPENDICULAR:
        held = _TILT_TOWARDS_X
    for run in range(len(status)):
        source = run if len(points) > 1 else 0
        start = run if len(starts) > 1 else 0
        row = run if len(guides) > 1 else 0

        # Work in a frame along the starting axis, with the first point as its origin to keep the digits.
        x, y, z = starts[start, 3], starts[start, 4], starts[start, 5]
        u, v, w = guides[row, 0], guides[row, 1], guides[row, 2]
        along = x * u + y * v + z * w
        if tie == FIXED:
            sign = -1.0 if along < 0.0 else 1.0
            x, y, z = sign * u, sign * v, sign * w
        elif tie == PERPENDICULAR:
            x, y, z = x - along * u, y - along * v, z - along * w
            scale = 1.0 / math.sqrt(x * x + y * y + z * z)
            x, y, z = x * scale, y * scale, z * scale
        set_frame(frame, x, y, z)
        if tie == PERPENDICULAR:
            frame[0, 0], frame[0, 1], frame[0, 2] = u, v, w
            frame[1, 0], frame[1, 1], frame[1, 2] = y * w - z * v, z * u - x * w, x * v - y * u
        for k in range(3):
            frame[3, k] = points[source, k]
        size = load(points, source, frame, 0.0 if kind == CIRCLE else 1.0, local, centroid)

        # The start in that frame, with its point level with the centroid.
        for j in range(3):
            element[CENTRE, j] = 0.0
            for k in range(3):
                element[j, k] = 1.0 if j == k else 0.0
                element[CENTRE, j] += frame[j, k] * (starts[start, k] - frame[3, k])
        sin, cos = 0.0, 1.0
        if kind == CONE:
            sin, cos = math.sin(0.5 * starts[start, 7]), math.cos(0.5 * starts[start, 7])
        element[WALL, 0] = starts[start, 6] * cos + (centroid[2] - element[CENTRE, 2]) * sin
        element[WALL, 1], element[WALL, 2] = sin, cos
        level = 0.0  # the height of a circle's plane
        if kind == CIRCLE:
            level, centroid[2] = centroid[2], 0.0
        if kind != SPHERE:
            element[CENTRE, 2] = centroid[2]

        outcome = NOT_CONVERGED
        newton = False
        lowest = np.inf
        share = 1.0
        last_length = 0.0
        for attempt in range(passes):
            # m is the centroid's offset from the centre, over the radius, and at most 1 long.
            radius = abs(element[WALL, 0] / element[WALL, 2])
            u = centroid[0] - element[CENTRE, 0]
            v = centroid[1] - element[CENTRE, 1]
            w = centroid[2] - element[CENTRE, 2]
            reach = math.sqrt(u * u + v * v + w * w)
            scale = 1.0 / (radius if radius > reach else reach + 1e-300)
            mx = (element[0, 0] * u + element[0, 1] * v + element[0, 2] * w) * scale
            my = (element[1, 0] * u + element[1, 1] * v + element[1, 2] * w) * scale
            mz = w * scale
            if axial:
                squares = axis_sums(local, element, mx, my, cone, sums)
            else:
                squares = centre_sums(local, element, mx, my, mz, sums)
            rounding = 4.0 * EPSILON * (size + reach)  # of one residual
            if not (size > 0.0 and reach < LARGEST_RADIUS * size and squares < np.inf):
                outcome = DEGENERATE
                break
            # S may rise by its own rounding, which for residuals off by δ is up to n δ² + 2 δ sqrt(n S).
            slack = 1e-12 * lowest + rounding * (n * rounding + 4.0 * math.sqrt(n * lowest))
            if squares > lowest + slack or element[WALL, 2] <= 0.0:  # uphill, or a half angle past 90°
                share = 0.5 * share
                last_length = 0.0
                _move(previous, step, share, axial, centroid, element)
                continue
            lowest = squares
            newton = axial and (newton or share < _STALLED_SHARE)
            if newton:
                add_curvature(local, element, cone * mx, cone * my, sums, rows)
                fall, regular = _solve_damped(sums, count, held, size, step, copy)
            else:
                fall, regular = _solve(sums, count, held, size, step)

            # Put back what taking m out of the columns moved into the offset and the half angle.
            step[0] -= mx * step[1] + my * step[2] + (0.0 if axial else mz * step[3])
            rotation = 0.0
            length = abs(step[3])
            if axial:
                step[1], step[2] = step[1] / element[WALL, 2], step[2] / element[WALL, 2]
                step[5] -= cone * (mx * step[3] + my * step[4])
                rotation = abs(step[3]) + abs(step[4]) + abs(step[5])
                length = rotation * size
            length += abs(step[0]) + abs(step[1]) + abs(step[2])
            share = LARGEST_ROTATION / rotation if rotation > LARGEST_ROTATION else 1.0
            if share * length > _LONGEST_STEP * (size + reach):
                share = _LONGEST_STEP * (size + reach) / length
            for j in range(5):
                for k in range(3):
                    previous[j, k] = element[j, k]
            _move(previous, step, share, axial, centroid, element)

            # The error left is about this step times the rate of convergence. That is the ratio of the last two
            # steps, plus the relative residual, since Gauss-Newton converges only linearly where S is not zero.
            rate = length / last_length + math.sqrt(squares / n) / size if length < last_length else 1.0
            if length * rate <= TOLERANCE * size or fall <= n * rounding * rounding:
                outcome = CONVERGED if regular else DEGENERATE
                break
            newton = newton or (attempt > 1 and fall < _SLOW_FALL * squares and rate > _SLOW_RATE)
            last_length = length

        status[run] = outcome
        scalars[0, run] = element[WALL, 0] / element[WALL, 2]
        scalars[1, run] = 2.0 * math.atan2(element[WALL, 1], element[WALL, 2]) if kind == CONE else 0.0
        scalars[2, run] = residual_range(local, element, 1.0 if kind == SPHERE else 0.0)
        scalars[3, run] = lowest
        for k in range(3):  # back to the part's coordinates
            x, y, z = frame[0, k], frame[1, k], frame[2, k]
            centre = element[CENTRE, 0] * x + element[CENTRE, 1] * y + (element[CENTRE, 2] + level) * z
            axis = element[2, 0] * x + element[2, 1] * y + element[2, 2] * z
            vectors[0, run, k] = frame[3, k] + centre
            vectors[1, run, k] = 0.0 if kind == SPHERE else axis
