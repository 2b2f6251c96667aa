"""The best pose of each run: by `newton` if that settles, and otherwise by `cutting`.

Where the earlier ranks cannot hold their points, each in turn is widened by the least amount that lets it.
"""

import math

from probecast.arrays import Floats, Integers
from probecast.compiled import inner_kernel, kernel
from probecast.geometry.minimax.exchange import ZERO
from probecast.geometry.zone_fit.cutting import descend
from probecast.geometry.zone_fit.newton import LEVEL, refine
from probecast.geometry.zone_fit.projection import Projection
from probecast.geometry.zone_fit.rows import Rows, put, tangent, triple
from probecast.geometry.zone_fit.run import AT_REST, Run, choose

_SLACK = 2e-9  # mm, of a widened rank, so that rounding cannot close its only pose


@inner_kernel
def _copy_pose(source: Floats, target: Floats) -> None:
    for line in range(len(source)):
        put(target, line, 0, triple(source, line, 0))


@inner_kernel
def _search(rows: Rows, run: Run, projection: Projection, work: tuple[Floats, Floats, Floats]) -> float:
    planes, metric, start = work
    last = ZERO + len(run.bounds) - 1
    for row in run.chosen[1 : 1 + run.chosen[0]]:
        run.chosen[1 + len(planes) + row] = 0
    run.chosen[0] = 0
    for row in run.likely:
        choose(rows[0], run.chosen, row)
    _copy_pose(run.pose, start)
    level = (
        refine(rows, run, projection, planes, metric, last)
        if len(run.motions) and len(run.likely)
        else math.nan
    )
    if math.isnan(level):
        _copy_pose(start, run.pose)
        level = descend(rows, run, projection, last)
    if math.isnan(level) and last > 0:
        _copy_pose(start, run.pose)
        for rank in range(last + 1):
            level = descend(rows, run, projection, ZERO + rank)
            run.bounds[rank] = max(level + _SLACK, 0.0)
            if math.isnan(level):
                break
    return level


@kernel
def fit_runs(
    rows: Rows,
    projection: Projection,
    work: tuple[Floats, Floats, Floats],
    batch: tuple[Floats, Floats, Floats],
    motions: Floats,
    size: float,
    likely: Integers,
    chosen: Integers,
    poses: Floats,
    levels: Floats,
) -> None:
    """Fit each run of `batch`, which holds its points, allowances and radii.

    `poses` (runs, 5, 3) hold the starts, and receive the results. `levels` (runs, ranks) receives by how much
    each earlier rank had to be widened, and last the judged rank's level, which is NaN if the run failed.
    A run whose level is NaN on entry is left out. `work` is room for the planes, the metric and one pose; the planes
    receive the levels of all rows in the last run.
    """
    points, allowances, radii = batch
    for index in range(len(poses)):
        run = Run(
            points[index],
            allowances[index],
            radii[index],
            motions,
            size,
            poses[index],
            levels[index],
            likely,
            chosen,
        )
        if not math.isnan(levels[index, -1]):
            levels[index, -1] = _search(rows, run, projection, work)
    for row in range(len(rows[0])):
        work[0][row, LEVEL] = tangent(rows, row, AT_REST)[0]
