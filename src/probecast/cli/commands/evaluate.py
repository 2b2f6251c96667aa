"""`probecast evaluate`"""

from dataclasses import replace
from pathlib import Path
from typing import Any

from probecast.api.evaluation import load_task
from probecast.cli.options import (
    CsvFile,
    InstrumentFile,
    JsonFile,
    MpeText,
    Only,
    RequireConformity,
    Runs,
    Scheduler,
    Seed,
    Workers,
    chosen_instrument,
)
from probecast.cli.output import check_outputs, conformity_status, deliver
from probecast.cli.point_options import PointOptions
from probecast.cli.progress import progress_bar
from probecast.cli.qif_options import QifOptions
from probecast.errors import InputError
from probecast.files import write_whole
from probecast.geometry.element import Criterion, Shape
from probecast.methods.registry import Method, run_method
from probecast.methods.task import Task
from probecast.report.documents.table import result_rows, write_csv
from probecast.report.text.evaluation import print_result
from probecast.results.conformity import Rule
from probecast.simulation.settings import Settings, selectors
from probecast.tasks.quick import quick_task

_POINT_SUFFIXES = (".csv", ".tsv", ".txt", ".xyz", ".xlsx", ".ds", ".x3p", ".al3d", ".plu", ".ply", ".dat")


def command(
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
    qif, machine, places = qif or QifOptions(), chosen_instrument(instrument, mpe), None
    if qif.qif is not None and selectors(only):
        raise InputError("--qif would state a part of the uncertainty as the whole; leave --only out")
    if qif.given:
        loaded, places = qif.read(
            task, machine, point_options=bool(shape or criterion or (points and points.keys()))
        )
    else:
        loaded = _load(task, machine, shape, criterion, points or PointOptions())
    loaded = replace(loaded, rule=rule or loaded.rule)
    check_outputs(json, qif.qif, csv, report, inputs=loaded.files)
    with progress_bar() as progress:
        settings = Settings(
            runs=runs,
            seed=seed,
            only=selectors(only),
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
        result = run_method(loaded, method, settings)
        if compare_hypotheses:
            from probecast.methods import hypotheses

            result = hypotheses.compare_hypotheses(loaded, settings, result)
    result = qif.write(places, result)
    if csv is not None:
        write_csv(csv, result_rows(result))
    if report is not None:
        from probecast.report.documents.html import render

        write_whole(report, render(result).encode(errors="replace"))
    deliver(result, json, lambda out: print_result(out, result), result.warnings)
    return conformity_status([result]) if require_conformity else 0


def _load(
    path: Path, instrument: Any, shape: Shape | None, criterion: Criterion | None, points: PointOptions
) -> Task:
    if shape is not None:
        return quick_task(path, shape, points.keys(), instrument, criterion)
    if path.suffix.lower() in _POINT_SUFFIXES and path.exists():
        raise InputError(
            "a point file needs --shape, as in --shape circle, or a task file that names it", file=path
        )
    if criterion or points.keys():
        raise InputError(
            "--criterion and the point file options go with --shape; in a task file they are keys"
        )
    return load_task(path, instrument=instrument)
