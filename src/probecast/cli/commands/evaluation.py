"""`evaluate` and `batch`."""

from pathlib import Path

from probecast.api.options import Criterion, Method, Rule, Shape
from probecast.cli.options import (
    ConditionOptions,
    CsvFile,
    InstrumentFile,
    JsonFile,
    MpeText,
    Only,
    PointOptions,
    QifOptions,
    RequireConformity,
    Runs,
    Scheduler,
    Seed,
    Workers,
    keywords,
)
from probecast.cli.output import NOT_CONFORMING, check_outputs, deliver, json_path
from probecast.cli.progress import progress_bar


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
    qif: QifOptions | None = None,
) -> int:
    """Give each characteristic's value, its uncertainty, and where that comes from.

    Parameters
    ----------
    task
        A task file, a QIF file, or with --shape a point file.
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
    from probecast.api.results import write_report, write_table
    from probecast.api.tasks import load_task

    qif = qif or QifOptions()
    if qif.qif is not None:
        api.check_whole_for_qif(only)
    with progress_bar() as progress:
        loaded = load_task(
            task,
            instrument=instrument,
            mpe=mpe,
            rule=rule,
            shape=shape,
            criterion=criterion,
            datums=qif.datums,
            part=qif.part,
            progress=progress,
            **keywords(conditions),
            **keywords(points),
        )
        check_outputs(json, qif.qif, csv, report, inputs=loaded.files)
        result = api.evaluate(
            loaded,
            method=method,
            only=only or (),
            compare_hypotheses=compare_hypotheses,
            qif=qif.qif,
            runs=runs,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    if csv is not None:
        write_table(result, csv)
    if report is not None:
        write_report(result, report)
    deliver(result, json)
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
    from probecast.api import evaluation as api
    from probecast.api.results import write_table

    outputs = [path for path in (json_path(json), csv) if path is not None]
    with progress_bar() as progress:
        result = api.batch(
            task,
            folder,
            method=method,
            instrument=instrument,
            mpe=mpe,
            only=only or (),
            outputs=outputs,
            runs=runs,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
            **keywords(conditions),
        )
    if csv is not None:
        write_table(result, csv)
    deliver(result, json)
    return NOT_CONFORMING if require_conformity and not result.conforms else 0
