"""Least-squares circles, spheres, cylinders and cones from given starts.

Gauss-Newton on the orthogonal distances, in a frame that moves with the element. A step that raises the sum
of squares is halved. Where an axis converges slowly or stalls, a damped Newton method takes over.
`sums.py` describes the pose and the unknowns.
"""

import math

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.compiled import kernel
from probecast.geometry.element import CONVERGED, DEGENERATE, NOT_CONVERGED
from probecast.geometry.least_squares.flat import EPSILON, FIXED, PERPENDICULAR, set_frame
from probecast.geometry.least_squares.sums import add_curvature, axis_sums, centre_sums, load, residual_range

CIRCLE, SPHERE, CYLINDER, CONE = 0, 1, 2, 3

TOLERANCE = 1e-12  # of the points' size: the error that may be left in any parameter
LARGEST_TURN = 0.5  # radians in one step
LARGEST_RADIUS = 1e7  # in sizes: beyond it, the curvature is lost in rounding


@kernel
def _solve(sums: Floats, count: int, held: int, size: float, step: Floats) -> tuple[float, bool]:
    """Solve for the first `count` unknowns by L D L', but for those whose bit is set in `held`.

    Gives the expected fall in the sum of squares, and whether the equations determine every unknown.
    """
    regular, fall, floor = True, 0.0, 1e-22 * sums[0, 0]
    for j in range(6):
        step[j] = sums[j, j]
    for j in range(count):
        pivot, inverse = sums[j, j], 0.0
        if not (held >> j) & 1:
            if pivot > 1e-14 * abs(step[j]) + (floor * size * size if j > 2 and count > 4 else floor):
                inverse = 1.0 / pivot
            else:
                regular = False
        for i in range(j + 1, count):
            factor = sums[i, j] * inverse
            for k in range(j + 1, i + 1):
                sums[i, k] -= factor * sums[k, j]
            sums[6, i] -= factor * sums[6, j]
        sums[j, j] = inverse
        fall += sums[6, j] * sums[6, j] * inverse
    for j in range(5, -1, -1):
        value = 0.0
        if j < count:
            value = sums[6, j]
            for i in range(j + 1, count):
                value -= sums[i, j] * step[i]
            value *= sums[j, j]
        step[j] = value
    return fall, regular


@kernel
def _solve_damped(
    sums: Floats, count: int, held: int, size: float, step: Floats, copy: Floats
) -> tuple[float, bool]:
    """As `_solve`, but away from a minimum the diagonal is raised until the step leads downhill."""
    damping, fall = 0.0, 0.0
    for _ in range(40):
        for j in range(7):
            for k in range(6):
                copy[j, k] = sums[j, k]
        for j in range(count):
            copy[j, j] += damping * sums[0, 0] * (size * size if j > 2 else 1.0)
        fall, regular = _solve(copy, count, held, size, step)
        if regular:
            break
        damping = 4.0 * damping + 1e-16
    return fall, damping == 0.0


@kernel
def _move(base: Floats, step: Floats, share: float, axial: bool, centroid: Floats, pose: Floats) -> None:
    """Make `pose` from `base` and a share of the step. An axis's point stays level with the centroid."""
    pose[4, 0] = base[4, 0] + share * step[0]
    if not axial:
        for k in range(3):
            pose[3, k] = base[3, k] + share * step[k + 1]
        return
    a, b, turn = share * step[3], share * step[4], share * step[5]
    first, third = 1.0 / math.sqrt(1.0 + a * a), 1.0 / math.sqrt(1.0 + a * a + b * b)
    slide = 0.0
    for k in range(3):
        x, y, z = base[0, k], base[1, k], base[2, k]
        pose[0, k] = (x - a * z) * first
        pose[1, k] = ((1.0 + a * a) * y - b * (z + a * x)) * first * third
        pose[2, k] = (z + a * x + b * y) * third
        pose[3, k] = base[3, k] + share * (step[1] * x + step[2] * y)
        slide += (centroid[k] - pose[3, k]) * pose[2, k]
    sin, cos = base[4, 1] + turn * base[4, 2], base[4, 2] - turn * base[4, 1]
    scale = 1.0 / math.sqrt(sin * sin + cos * cos)
    pose[4, 1], pose[4, 2] = sin * scale, cos * scale
    pose[4, 0] += slide * pose[4, 1]
    for k in range(3):
        pose[3, k] += slide * pose[2, k]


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
    """Fill `vectors` (point, direction), `scalars` (radius, angle, form, sum of squares) and `status`.

    `points` (runs, 3n), `guides` (runs, 3) and `starts` (runs, 8: point, direction, radius, full angle)
    may each have one row for all runs. A failed run keeps its last values. `local` is (3, n), and `work`
    is (7, 7, 6) zeros.
    """
    frame, pose, base, sums, rows, copy = work[0], work[1], work[2], work[3], work[4], work[5]
    step, centroid = work[6, 0], work[6, 1]
    n, axial, cone = local.shape[1], kind >= CYLINDER, 1.0 if kind == CONE else 0.0
    count = kind + 3
    held = 0 if not axial else 0b11000 if tie == FIXED else 0b01000 if tie == PERPENDICULAR else 0
    for run in range(len(status)):
        source = run if len(points) > 1 else 0
        start = run if len(starts) > 1 else 0
        row = run if len(guides) > 1 else 0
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

        for j in range(3):
            pose[3, j] = 0.0
            for k in range(3):
                pose[j, k] = 1.0 if j == k else 0.0
                pose[3, j] += frame[j, k] * (starts[start, k] - frame[3, k])
        sin, cos = 0.0, 1.0
        if kind == CONE:
            sin, cos = math.sin(0.5 * starts[start, 7]), math.cos(0.5 * starts[start, 7])
        pose[4, 0] = starts[start, 6] * cos + (centroid[2] - pose[3, 2]) * sin
        pose[4, 1], pose[4, 2] = sin, cos
        level = 0.0
        if kind == CIRCLE:
            level, centroid[2] = centroid[2], 0.0
        if kind != SPHERE:
            pose[3, 2] = centroid[2]

        outcome, newton, lowest, share, last = NOT_CONVERGED, False, np.inf, 1.0, 0.0
        for attempt in range(passes):
            radius = abs(pose[4, 0] / pose[4, 2])
            u, v, w = centroid[0] - pose[3, 0], centroid[1] - pose[3, 1], centroid[2] - pose[3, 2]
            reach = math.sqrt(u * u + v * v + w * w)
            scale = 1.0 / (radius if radius > reach else reach + 1e-300)
            mx = (pose[0, 0] * u + pose[0, 1] * v + pose[0, 2] * w) * scale
            my = (pose[1, 0] * u + pose[1, 1] * v + pose[1, 2] * w) * scale
            mz = w * scale
            if axial:
                squares = axis_sums(local, pose, mx, my, cone, sums)
            else:
                squares = centre_sums(local, pose, mx, my, mz, sums)
            rounding = 4.0 * EPSILON * (size + reach)  # of one residual
            if not (size > 0.0 and reach < LARGEST_RADIUS * size and squares < np.inf):
                outcome = DEGENERATE
                break
            slack = 1e-12 * lowest + rounding * (n * rounding + 4.0 * math.sqrt(n * lowest))
            if squares > lowest + slack or pose[4, 2] <= 0.0:
                share, last = 0.5 * share, 0.0
                _move(base, step, share, axial, centroid, pose)
                continue
            lowest = squares
            newton = axial and (newton or share < 0.02)
            if newton:
                add_curvature(local, pose, cone * mx, cone * my, sums, rows)
                fall, regular = _solve_damped(sums, count, held, size, step, copy)
            else:
                fall, regular = _solve(sums, count, held, size, step)

            step[0] -= mx * step[1] + my * step[2] + (0.0 if axial else mz * step[3])
            turn, length = 0.0, abs(step[3])
            if axial:
                step[1], step[2] = step[1] / pose[4, 2], step[2] / pose[4, 2]
                step[5] -= cone * (mx * step[3] + my * step[4])
                turn = abs(step[3]) + abs(step[4]) + abs(step[5])
                length = turn * size
            length += abs(step[0]) + abs(step[1]) + abs(step[2])
            share = LARGEST_TURN / turn if turn > LARGEST_TURN else 1.0
            if share * length > 4.0 * (size + reach):
                share = 4.0 * (size + reach) / length
            for j in range(5):
                for k in range(3):
                    base[j, k] = pose[j, k]
            _move(base, step, share, axial, centroid, pose)

            # The error left is this step times the rate, which the residuals keep from being zero.
            rate = length / last + math.sqrt(squares / n) / size if length < last else 1.0
            if length * rate <= TOLERANCE * size or fall <= n * rounding * rounding:
                outcome = CONVERGED if regular else DEGENERATE
                break
            newton = newton or (attempt > 1 and fall < 0.01 * squares and rate > 0.1)
            last = length

        status[run] = outcome
        scalars[0, run] = pose[4, 0] / pose[4, 2]
        scalars[1, run] = 2.0 * math.atan2(pose[4, 1], pose[4, 2]) if kind == CONE else 0.0
        scalars[2, run] = residual_range(local, pose, 1.0 if kind == SPHERE else 0.0)
        scalars[3, run] = lowest
        for k in range(3):
            x, y, z = frame[0, k], frame[1, k], frame[2, k]
            vectors[0, run, k] = frame[3, k] + (pose[3, 0] * x + pose[3, 1] * y + (pose[3, 2] + level) * z)
            vectors[1, run, k] = 0.0 if kind == SPHERE else pose[2, 0] * x + pose[2, 1] * y + pose[2, 2] * z
