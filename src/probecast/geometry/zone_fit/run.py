"""One run of a zone fit: its pose, and the rows that take part in its steps.

The unknowns of a step are the amounts x of the allowed motions, and after them the level t. Zones have ranks.
Those of the rank at hand are judged, and must stay below t; the earlier ones must stay below their bounds.

A pose is (5, 3): the rows of a rotation matrix, the translation, and that of the zones that slide on their own.
"""

import math
from typing import NamedTuple

from probecast.arrays import Floats, Integers
from probecast.compiled import inlined_kernel, inner_kernel
from probecast.geometry.minimax.exchange import ZERO
from probecast.geometry.triples import Triple, cross3, dot3, plus3
from probecast.geometry.zone_fit.projection import NORMAL, POINT
from probecast.geometry.zone_fit.rows import (
    NEIGHBOUR,
    NOWHERE,
    POINT_OF,
    RANK,
    SLIDES,
    ZONE,
    Motion,
    Rows,
    put,
    set_arc,
    set_point,
    tangent,
    triple,
)

# In mm: by how much a row may be violated in a step, and by how much a step's level may miss the true one.
VIOLATION, SETTLED = 2e-10, 2e-8
# In sizes of the part: the L of the term |x|² / 2L, which leaves alone a motion that gains nothing.
PULL = 10.0
AT_REST = (NOWHERE, NOWHERE, NOWHERE)


class Run(NamedTuple):
    points: Floats  # (n, 3)
    allowances: Floats  # by zone
    radii: Floats  # by zone
    motions: Floats  # (k, 9): t, ω and the further t of the zones that slide, for a unit of each unknown
    size: float
    pose: Floats
    bounds: Floats  # by rank: the level that its rows may reach
    likely: Integers  # the rows that were highest at the measured part's optimum; none in its first fit
    chosen: Integers  # the rows that take part in the steps, after their count; then a flag for each row


@inlined_kernel
def linearise_row(rows: Rows, run: Run, row: int) -> None:
    """Enter a row at the present pose. An arc comes after its two points."""
    links, pose = rows[0], run.pose
    zone = links[row, ZONE]
    if row >= len(run.points):
        set_arc(rows, row, run.radii[zone], run.allowances[zone])
        return
    p = triple(run.points, row, 0)
    rotated = dot3(triple(pose, 0, 0), p), dot3(triple(pose, 1, 0), p), dot3(triple(pose, 2, 0), p)
    set_point(rows, row, plus3(rotated, 1.0, triple(pose, 3 + links[row, SLIDES], 0)), run.allowances[zone])


@inner_kernel
def linearise(rows: Rows, run: Run) -> None:
    for row in range(len(rows[0])):
        linearise_row(rows, run, row)


@inlined_kernel
def choose(links: Integers, chosen: Integers, row: int) -> None:
    """Let a row take part, and before an arc its two points."""
    is_arc = links[row, NEIGHBOUR] >= 0
    for own in (links[row, POINT_OF], links[row, NEIGHBOUR] if is_arc else row, row):
        if not chosen[1 + len(links) + own]:
            chosen[0] += 1
            chosen[chosen[0]], chosen[1 + len(links) + own] = own, 1


@inner_kernel
def scan(rows: Rows, run: Run, rank: int, motion: Motion, least: float) -> tuple[float, float, int]:
    """Choose from each block of rows the one that is furthest beyond its bound, if that is by more than `least`.

    Return the highest level of the judged `rank`, the largest excess of an earlier one, and how many rows are new.
    """
    links, count = rows[0], len(rows[0])
    before, block = run.chosen[0], int(math.sqrt(count))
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
        if top - run.bounds[own] > least:
            choose(links, run.chosen, worst)
    return highest, violation, run.chosen[0] - before


@inlined_kernel
def motion_of(motions: Floats, vectors: Floats, scale: float) -> Motion:
    """The motion of the step in `vectors`, times the scale."""
    translation = rotation = slide = NOWHERE
    for j in range(len(motions)):
        amount = scale * vectors[POINT, j]
        translation = plus3(translation, amount, triple(motions, j, 0))
        rotation = plus3(rotation, amount, triple(motions, j, 3))
        slide = plus3(slide, amount, triple(motions, j, 6))
    return translation, rotation, plus3(translation, 1.0, slide)


@inlined_kernel
def set_slopes(vectors: Floats, motions: Floats, p: Triple, direction: Triple, slides: int) -> None:
    """Enter as the normal how fast each motion moves the point p along a direction."""
    moment = cross3(p, direction)
    for j in range(len(motions)):
        slope = dot3(direction, triple(motions, j, 0)) + dot3(moment, triple(motions, j, 3))
        vectors[NORMAL, j] = slope + slides * dot3(direction, triple(motions, j, 6))


@inlined_kernel
def _rotated(vector: Triple, rotation: Triple) -> Triple:
    """The vector after the exact rotation by 2 atan(|ω| / 2) about ω (Cayley), which needs no sine."""
    once = cross3(rotation, vector)
    scale = 1.0 / (1.0 + 0.25 * dot3(rotation, rotation))
    return plus3(plus3(vector, scale, once), 0.5 * scale, cross3(rotation, once))


@inner_kernel
def move(pose: Floats, motion: Motion) -> None:
    for j in range(3):
        pose[0, j], pose[1, j], pose[2, j] = _rotated((pose[0, j], pose[1, j], pose[2, j]), motion[1])
    put(pose, 3, 0, plus3(_rotated(triple(pose, 3, 0), motion[1]), 1.0, motion[0]))
    put(pose, 4, 0, plus3(_rotated(triple(pose, 4, 0), motion[1]), 1.0, motion[2]))
