"""`predict` and `plan`."""

from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from probecast.api.options import Progress
from probecast.api.results import Plan, Prediction
from probecast.cli.options import (
    ConditionOptions,
    DocumentOptions,
    InstrumentFile,
    JsonFile,
    MpeText,
    Only,
    Scheduler,
    Seed,
    UnmeasuredModelOptions,
    Workers,
    keywords,
)
from probecast.cli.output import Outputs
from probecast.cli.progress import with_progress_bar

PointsFile = Annotated[
    Path | None, Parameter(help="Write the points to probe, with their normals, to this file.")
]
DmisFile = Annotated[Path | None, Parameter(help="Write the points to probe as a DMIS program to this file.")]
ReportFile = Annotated[Path | None, Parameter(help="Write the report to this HTML file.")]


def predict(
    task: Path,
    /,
    *,
    artefacts: int | None = None,
    runs: int | None = None,
    keep: Annotated[tuple[str, str] | None, Parameter(allow_leading_hyphen=True)] = None,
    keep_by: str | None = None,
    procedure: Literal["measured", "paper"] = "measured",
    instrument: InstrumentFile = None,
    mpe: MpeText = None,
    seed: Seed = 0,
    only: Only = None,
    csv: PointsFile = None,
    dmis: DmisFile = None,
    report: ReportFile = None,
    plot: Path | None = None,
    json: JsonFile = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    conditions: ConditionOptions | None = None,
    model: UnmeasuredModelOptions | None = None,
) -> None:
    """Give the U to expect before measuring, from many imperfect parts.

    Parameters
    ----------
    task
        A task file or a CAD model. In a task of format 1, the features need a form.
    artefacts
        How many are evaluated as a real part will be. By default up to 1000, and fewer if the points are many.
    runs
        The simulated measurements of each. By default up to 4000, and fewer if the points are many.
    keep
        LOW HIGH: keep the artefacts whose value lies in this range. In the task's units, or as in 250nm.
    keep_by
        The characteristic whose value selects the artefacts for all. By default each selects its own.
    procedure
        Whether an artefact's runs are about one simulated measurement of it, or about its true points as in
        the paper of Kok et al.
    plot
        Draw u against the value in this PNG, SVG or PDF file.
    """
    from probecast.api import studies as api

    @with_progress_bar
    def work(progress: Progress) -> Prediction:
        return api.predict(
            task,
            instrument=instrument,
            mpe=mpe,
            artefacts=artefacts,
            keep=keep,
            keep_by=keep_by,
            procedure=procedure,
            only=only or (),
            csv=csv,
            dmis=dmis,
            runs=runs,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
            **keywords(conditions),
            **keywords(model),
        )

    Outputs(json, documents=DocumentOptions(report=report), plot=plot, own=(csv, dmis)).deliver(work)


def plan(
    task: Path,
    /,
    *,
    target: str | None = None,
    ratio: float | None = None,
    max_points: int | None = None,
    instrument: InstrumentFile = None,
    mpe: MpeText = None,
    runs: int | None = None,
    seed: Seed = 0,
    out: Path | None = None,
    csv: PointsFile = None,
    dmis: DmisFile = None,
    report: ReportFile = None,
    plot: Path | None = None,
    json: JsonFile = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    conditions: ConditionOptions | None = None,
    model: UnmeasuredModelOptions | None = None,
) -> None:
    """Find the fewest points, and their layout, that reach a target U.

    Parameters
    ----------
    task
        A task file or a CAD model. In a task of format 1, the features need a form.
    target
        The U to reach, in the task's units or as in 1.5um.
    ratio
        The U to reach, as a share of each tolerance. It is 0.1 unless a target is given.
    max_points
        The most points on one feature. By default 2000.
    runs
        The true parts on which each sampling is tried. Four times as many confirm the plan.
    out
        Write the winning task to this file.
    plot
        Draw U against the number of points in this PNG, SVG or PDF file.
    """
    from probecast.api import studies as api

    @with_progress_bar
    def work(progress: Progress) -> Plan:
        return api.plan(
            task,
            instrument=instrument,
            mpe=mpe,
            target=target,
            ratio=ratio,
            max_points=max_points,
            out=out,
            csv=csv,
            dmis=dmis,
            runs=runs,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
            **keywords(conditions),
            **keywords(model),
        )

    Outputs(json, documents=DocumentOptions(report=report), plot=plot, own=(out, csv, dmis)).deliver(work)
