"""`probecast plan`"""

from pathlib import Path

from probecast.api.evaluation import load_task, plan
from probecast.cli.options import (
    InstrumentFile,
    JsonFile,
    MpeText,
    Scheduler,
    Seed,
    Workers,
    chosen_instrument,
)
from probecast.cli.output import check_outputs, deliver
from probecast.cli.progress import progress_bar
from probecast.report.plan import plot_plan, print_plan
from probecast.schema import ReadContext
from probecast.studies.planning.method import DEFAULT_POINTS
from probecast.tasks.build import build_task
from probecast.tasks.planned import planned_table, write_planned_points, write_planned_task


def command(
    task: Path,
    /,
    *,
    target: str | None = None,
    ratio: float | None = None,
    max_points: int = DEFAULT_POINTS,
    instrument: InstrumentFile = None,
    mpe: MpeText = None,
    runs: int | None = None,
    seed: Seed = 0,
    out: Path | None = None,
    csv: Path | None = None,
    plot: Path | None = None,
    json: JsonFile = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Find the fewest points, and their layout, that reach a target U.

    Parameters
    ----------
    task
        A task file whose features have a form.
    target
        The U to reach, in the task's units or as in 1.5um.
    ratio
        The U to reach, as a share of each tolerance. It is 0.1 unless a target is given.
    max_points
        The most points on one feature.
    runs
        The true parts on which each sampling is tried. Four times as many confirm the plan.
    out
        Write the winning task to this file.
    csv
        Write the points to probe, with their normals, to this file.
    plot
        Draw U against the number of points in this PNG, SVG or PDF file.
    """
    loaded = load_task(task, instrument=chosen_instrument(instrument, mpe))
    check_outputs(json, out, csv, plot=plot, inputs=loaded.files)
    with progress_bar() as progress:
        found = plan(
            loaded, target=target, ratio=ratio, max_points=max_points,
            runs=runs, seed=seed, workers=workers, scheduler=scheduler, progress=progress,
        )  # fmt: skip
    unwritten = [f"{path} is not written" for path in (out, csv) if path and not found.reached]
    if found.reached and (out or csv):
        table = planned_table(task, found, instrument, mpe)
        if out is not None:
            write_planned_task(out, table, task.parent)
        if csv is not None:
            write_planned_points(csv, build_task(table, ReadContext(task.parent)), found)
    if plot is not None:
        plot_plan(found, plot)
    deliver(found, json, lambda console: print_plan(console, found), [*found.warnings, *unwritten])
