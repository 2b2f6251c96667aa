"""`evaluate` and `batch`."""

from pathlib import Path

from probecast.api.documents import GivenHead
from probecast.api.options import (
    DEFAULT_RISK,
    Criterion,
    Method,
    Progress,
    Rule,
    Shape,
    chosen_risk,
    settings_of,
)
from probecast.api.results import Batch, Result
from probecast.cli.ending import NOT_CONFORMING
from probecast.cli.options import (
    ConditionOptions,
    CsvFile,
    DocumentOptions,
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
    json: JsonFile = None,
    csv: CsvFile = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    shape: Shape | None = None,
    criterion: Criterion | None = None,
    documents: DocumentOptions | None = None,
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
    shape
        Report the size and form of this shape, from a point file.
    criterion
        With --shape. By default least-squares for the size and minimum-zone for the form.
    """
    from probecast.api import evaluation as api

    qif, documents = qif or QifOptions(), documents or DocumentOptions()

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
            document=documents.document,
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

    result = Outputs(json, csv=csv, documents=documents, own=(qif.qif,)).deliver(work)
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
    risk: str = DEFAULT_RISK,
    require_conformity: RequireConformity = False,
    json: JsonFile = None,
    csv: CsvFile = None,
    plot: Path | None = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    documents: DocumentOptions | None = None,
    conditions: ConditionOptions | None = None,
) -> int:
    """Evaluate a folder of measurements against one task, with the process's Cp, Cpk and global risks.

    Parameters
    ----------
    task
        A task file.
    folder
        One file a part, in place of the task's point file; or one folder a part, with the task's file names.
    method
        How the uncertainty is found.
    risk
        The global consumer's risk for which acceptance limits are given, as 0.001, "0.1 %" or "100 ppm".
    plot
        Draw the charts in this PNG, SVG or PDF file.
    """
    from probecast.api import batches as api
    from probecast.api.kept_parts import KeptParts

    documents = documents or DocumentOptions()
    outputs, kept = Outputs(json, csv=csv, documents=documents, plot=plot), KeptParts()

    @with_progress_bar
    def work(progress: Progress) -> Batch:
        settings = settings_of(
            runs=runs, seed=seed, only=only, workers=workers, scheduler=scheduler, progress=progress
        )
        head = GivenHead(documents.document)
        template = api.template_of(task, instrument, mpe, keywords(conditions), head)
        return api.BatchJob(template, folder, method, settings, kept, chosen_risk(risk), head).run(
            outputs.paths
        )

    with kept.until_complete():  # a table that cannot be written must not cost the parts either
        result = outputs.deliver(work)
    return NOT_CONFORMING if require_conformity and not result.conforms else 0
