"""The search among a minimax fit's local optima.

After each descent that improves on the best so far, it tries the moves that `ways_down` lists there. When none
is left, it tries the next of a fixed list of offsets. This is a search, not a proof of the global optimum.
"""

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
    Problem,
    distance,
    linearise,
    moved,
    regression_step,
    second_derivatives,
)
from probecast.geometry.triples import Frame, dot3

MOST_JUMPS = 24  # descents, and four more for each offset
LOW_RIDGE = 0.02  # of the radius
BASIN = 0.95  # the cosine of the angle (18°) by which a search may rotate a cylinder's axis
_WIDEST_OFFSET = 0.3  # of a round element's radius
_LONGEST_MOVE = 0.25  # of the radius, or of a short cylinder's length


@inner_kernel
def search(
    problem: Problem, work: Workspace, start: Frame, offsets: Floats, held: int
) -> tuple[int, Frame, float, float, int]:
    """The best local optimum from `start`, from across low ridges, and from `offsets` around it.

    `offsets` (k, 6) are steps in units of the form. Return the status, the frame, the highest and lowest level,
    and the count of the contacts that are left in the table. `held` is that count from an earlier search.
    """
    rows, table, curvature, axes, values, moves, _, _ = work
    kind, unknowns, outer, inside = problem.kind, problem.unknowns, problem.outer, problem.inner
    if kind == AXIS:  # errors can be many times an axis's own form
        linearise(problem, rows, start)
        start = moved(problem, start, regression_step(problem, rows))
    frame = start
    best, best_frame, best_high, best_low = math.inf, start, 0.0, 0.0
    spread = widest = 0.0  # the unit of the offsets, and the limit of their length
    ridge = math.inf  # the distance to the ridge that the last move crossed
    waiting = ZERO  # moves that are yet to be tried
    used = ZERO  # offsets that have been
    for attempt in range(MOST_JUMPS + 4 * len(offsets)):
        status, frame, high, low, contacts = descend(problem, work, frame, held)
        held = contacts
        top, bottom = distance(kind, high), distance(kind, low)
        radius = problem.length if kind == FLAT else top
        value = outer * top - inside * bottom
        form = top - bottom
        if status != CONVERGED:
            # An inscribed element behind so low a ridge has half a turn, closed only by the points' scatter.
            if attempt == 0 or (status == UNBOUNDED and not outer and ridge < LOW_RIDGE * -best):
                return status, frame, high, low, 0
        elif attempt == 0 or (
            value < best - 4.0 * ROUNDING * (radius + problem.length)
            and (kind != TUBE or dot3(frame[3], start[3]) > BASIN)
        ):
            best_frame, best_high, best_low, best = frame, high, low, value
            if contacts == 0:
                break
            spread = form
            widest = _WIDEST_OFFSET * radius if kind in (BALL, TUBE) else 2.0 * problem.length
            reach = 2.0 * form + 1e-7 * radius  # how far off a ridge may be
            tilts = kind >= TUBE and unknowns > 2
            waiting = 0
            # Without a tilt, distances bend by no more than 1 / radius.
            bend = 1.0 / (radius if kind == FLAT else bottom)
            is_plain = (
                not tilts and contacts == unknowns + 2 and is_sharp(table, contacts, 2.0 * bend * reach)
            )
            if is_plain and outer == inside:  # the global optimum, as `side_by_side.zones` shows
                break
            if not is_plain:
                second_derivatives(problem, rows, table, contacts, curvature)
                count = principal_curvatures(unknowns, table, contacts, curvature, axes, values)
                bounds = (0.0, 0.0, 0.0, 0.0, high, low)
                longest = _LONGEST_MOVE * (min(radius, problem.length) if tilts else radius)
                waiting = ways_down(
                    problem, rows, table, contacts, curvature, axes, count, bounds, reach, longest, moves
                )

        if waiting > 0:
            waiting -= 1
            x, ridge = line(moves, waiting), moves[waiting, RIDGE]
        elif used < len(offsets):
            x, ridge = line(offsets, used), math.inf
            x = scaled(x, min(spread, widest / math.sqrt(inner(x, x))))
            # `moved` would apply a second tilt even where a constraint holds it.
            x = (x[0], x[1] if unknowns > 1 else 0.0, x[2], x[3] if unknowns > 3 else 0.0, 0.0, 0.0)
            used += 1
        else:
            break
        frame = moved(problem, best_frame, x)
    return CONVERGED, best_frame, best_high, best_low, held
