"""`evaluate` and `batch`."""

from pathlib import Path

from probecast.api.options import Criterion, Method, Progress, Rule, Shape, settings_of
from probecast.api.results import Batch, Result
from probecast.cli.ending import NOT_CONFORMING
from probecast.cli.options import (
    ConditionOptions,
    CsvFile,
    InstrumentFile,
    JsonFile,
    MeasuredModelOptions,
    MpeText,
    Only,
    PointOptions,
    QifOptions,
    RequireConformity,
    ResultsOptions,
    Runs,
    Scheduler,
    Seed,
    Workers,
    keywords,
)
from probecast.cli.output import Outputs
from probecast.cli.progress import with_progress_bar


def evaluate(
    task: Path,
    /,
    *,
    method: Method = "monte-carlo",
    instrument: InstrumentFile = None,
    mpe: MpeText = None,
    runs: Runs = None,
    seed: Seed = 0,
    only: Only = None,
    rule: Rule | None = None,
    require_conformity: RequireConformity = False,
    compare_hypotheses: bool = False,
    report: Path | None = None,
    json: JsonFile = None,
    csv: CsvFile = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    shape: Shape | None = None,
    criterion: Criterion | None = None,
    conditions: ConditionOptions | None = None,
    points: PointOptions | None = None,
    model: MeasuredModelOptions | None = None,
    qif: QifOptions | None = None,
    results: ResultsOptions | None = None,
) -> int:
    """Give each characteristic's value, its uncertainty, and where that comes from.

    Parameters
    ----------
    task
        A task file; a QIF file or CALYPSO's tables; with --points a CAD model; or with --shape a point file.
    method
        How the uncertainty is found.
    rule
        The decision rule, in place of the task's.
    compare_hypotheses
        On an optical CMM: run each hypothesis for the camera's parameters, and say if the normal one is adequate.
    report
        Write the report for the auditor to this HTML file.
    shape
        Report the size and form of this shape, from a point file.
    criterion
        With --shape. By default least-squares for the size and minimum-zone for the form.
    """
    from probecast.api import evaluation as api

    qif = qif or QifOptions()

    @with_progress_bar
    def work(progress: Progress) -> Result:
        return api.evaluate(
            task,
            instrument=instrument,
            mpe=mpe,
            rule=rule,
            shape=shape,
            criterion=criterion,
            datums=qif.datums,
            part=qif.part,
            method=method,
            only=only or (),
            compare_hypotheses=compare_hypotheses,
            qif=qif.qif,
            runs=runs,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
            **keywords(conditions),
            **keywords(points),
            **keywords(model),
            **keywords(results),
        )

    result = Outputs(json, csv=csv, report=report, own=(qif.qif,)).deliver(work)
    return NOT_CONFORMING if require_conformity and not result.conforms else 0


def batch(
    task: Path,
    folder: Path,
    /,
    *,
    method: Method = "monte-carlo",
    instrument: InstrumentFile = None,
    mpe: MpeText = None,
    runs: Runs = None,
    seed: Seed = 0,
    only: Only = None,
    require_conformity: RequireConformity = False,
    json: JsonFile = None,
    csv: CsvFile = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    conditions: ConditionOptions | None = None,
) -> int:
    """Evaluate a folder of measurements against one task, into one table.

    Parameters
    ----------
    task
        A task file.
    folder
        One file a part, in place of the task's point file; or one folder a part, with the task's file names.
    method
        How the uncertainty is found.
    """
    from probecast.api import batches as api
    from probecast.api.kept_parts import KeptParts

    outputs, kept = Outputs(json, csv=csv), KeptParts()

    @with_progress_bar
    def work(progress: Progress) -> Batch:
        settings = settings_of(
            runs=runs, seed=seed, only=only, workers=workers, scheduler=scheduler, progress=progress
        )
        template = api.template_of(task, instrument, mpe, keywords(conditions))
        return api.BatchJob(template, folder, method, settings, kept).run(outputs.paths)

    with kept.until_complete():  # a table that cannot be written must not cost the parts either
        result = outputs.deliver(work)
    return NOT_CONFORMING if require_conformity and not result.conforms else 0
