"""Many evaluations of one task: predicting U, planning the points, and testing the intervals."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Unpack

from probecast.api.options import GivenInstrument, LoadOptions, Quantity, check_keywords, settings_of
from probecast.api.outputs import Writer, write_all
from probecast.api.results import Plan, Prediction, SimulationTest
from probecast.api.tasks import GivenTask, task_for_outputs, task_of
from probecast.errors import InputError, located
from probecast.files import FileName, checksums, write_whole
from probecast.formats.dmis import dmis_program
from probecast.messages import Message, merged, warning
from probecast.methods.task import Task
from probecast.process_state import single_threaded_blas
from probecast.report.documents.table import write_csv
from probecast.results.header import changed, with_messages
from probecast.results.prediction import Procedure
from probecast.schema import ReadContext
from probecast.shown_units import wording_in
from probecast.simulation.settings import Progress
from probecast.simulation.workers import open_executor, open_processes
from probecast.studies.planning import method as planning
from probecast.studies.prediction import method as prediction
from probecast.studies.probed_features import probed_features
from probecast.studies.validation import simulation as validation
from probecast.tasks.build import LoadedTask
from probecast.tasks.instrument_file import read_instrument
from probecast.tasks.planned import (
    definition_for,
    planned_spec,
    point_rows,
    with_process,
    without_cloud,
    write_planned_task,
)


@single_threaded_blas()
def predict(
    task: GivenTask,
    *,
    artefacts: int | None = None,
    runs: int | None = None,
    keep: Sequence[Quantity] | None = None,
    keep_by: str | None = None,
    procedure: Procedure = "measured",
    seed: int | None = 0,
    only: str | Iterable[str] = (),
    csv: FileName | None = None,
    dmis: FileName | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **loading: Unpack[LoadOptions],
) -> Prediction:
    """Give the uncertainty to expect before measuring, from many parts with the features' form.

    Parameters
    ----------
    task : Task, or whatever `load_task` takes
        In a task of format 1, its features need a `form`. Otherwise one is assumed.
    artefacts : int, optional
        How many are evaluated as a real part will be. By default up to 1000, and fewer if the points are many.
    runs : int, optional
        The simulated measurements of each. By default up to 4000, and fewer if the points are many.
    keep : pair of quantities, optional
        The lowest and the highest value of the artefacts that count, in the task's units or as in ``"250 nm"``.
    keep_by : str, optional
        The characteristic whose value selects the artefacts for all. By default each selects its own.
    procedure : {"measured", "paper"}, default "measured"
        Whether an artefact's runs are about one simulated measurement of it, as a real part's will be, or about
        its true points, as in the paper.
    csv, dmis : path, optional
        Write the nominal features' points here, with their normals: as a table, or as a DMIS program.
    seed, only, workers, scheduler, progress, **loading
        As for `evaluate`.

    Returns
    -------
    Prediction

    Raises
    ------
    InputError
        If the task or an argument is faulty, no feature of a task of format 1 has a form, or no artefact is kept.

    Notes
    -----
    The artefacts' largest u is the method of Kok et al. (2022).
    """
    check_keywords(loading, LoadOptions, predict)
    settings = settings_of(
        runs=runs, seed=seed, only=only, workers=workers, scheduler=scheduler, progress=progress
    )
    loaded = with_process(_to_study(task_for_outputs(task, loading, progress, csv, dmis)))
    with wording_in(loaded.shown_unit):
        point_files, warnings = _point_files(loaded, csv, dmis)
        record = prediction.predict(
            loaded, settings, artefacts, keep, keep_by, procedure, definition_for(loaded)
        )
    found = with_messages(Prediction._of(record), last=warnings)
    write_all(found, point_files)
    return found


def _to_study(task: LoadedTask) -> LoadedTask:
    if task.unseen is not None:
        raise InputError(
            "it holds results without points, whose U `probecast evaluate` predicts", file=task.path
        )
    return task


def _point_files(
    task: Task, csv: FileName | None, dmis: FileName | None
) -> tuple[list[tuple[FileName | None, Writer]], Sequence[Message]]:
    """The files of the points to probe, each with its writer, and the warnings on them."""
    if csv is None and dmis is None:
        return [], ()
    with located(task.path):
        features, warnings = probed_features(task)
        if not features:
            raise InputError(
                "there are no points to write, since no feature is nominal; give one a `sampling`"
            )
    title = task.name or (task.path.stem if task.path else "")
    files: list[tuple[FileName | None, Writer]] = [
        (csv, lambda path: write_csv(path, point_rows(features), for_machine=True)),
        (dmis, lambda path: write_whole(path, dmis_program(title, features))),
    ]
    return files, merged(warnings)


@single_threaded_blas()
def plan(
    task: GivenTask,
    *,
    target: Quantity | None = None,
    ratio: float | None = None,
    max_points: int | None = None,
    runs: int | None = None,
    seed: int | None = 0,
    out: FileName | None = None,
    csv: FileName | None = None,
    dmis: FileName | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **loading: Unpack[LoadOptions],
) -> Plan:
    """Find the fewest points, and their layout, that reach a target U.

    Parameters
    ----------
    task : Task, or whatever `load_task` takes
        In a task of format 1, its features need a `form`. Otherwise one is assumed.
    target : quantity, optional
        The U to reach, in the task's units or as in ``"1.5 um"``.
    ratio : float, optional
        The U to reach, as a share of each tolerance. It is 0.1 unless a target is given.
    max_points : int, optional
        The most points on one feature. The default is 2000.
    runs : int, optional
        The true parts on which each sampling is tried. Four times as many confirm the plan.
    out : path, optional
        Write the task with the planned samplings here, if the targets are reached.
    csv, dmis : path, optional
        Write the points to probe here, if the targets are reached: as a table, or as a DMIS program.
    seed, workers, scheduler, progress, **loading
        As for `evaluate`.

    Returns
    -------
    Plan
        If a target is out of reach, it says what limits it.

    Raises
    ------
    InputError
        If the task or an argument is faulty, or there is nothing to plan.
    """
    check_keywords(loading, LoadOptions, plan)
    settings = settings_of(runs=runs, seed=seed, workers=workers, scheduler=scheduler, progress=progress)
    loaded = with_process(without_cloud(_to_study(task_for_outputs(task, loading, progress, out, csv, dmis))))
    with wording_in(loaded.shown_unit):
        record, planned = planning.plan(loaded, settings, target, ratio, max_points, definition_for(loaded))
    found = Plan._of(record)
    if planned is None:
        unwritten = (path for path in (out, csv, dmis) if path is not None)
        return with_messages(
            found, last=(warning("plan-not-written", f"{path} is not written") for path in unwritten)
        )

    def write_task(path: Path) -> None:
        write_planned_task(path, planned_spec(loaded, found))

    point_files, warnings = _point_files(planned, csv, dmis)
    found = with_messages(found, last=warnings)
    write_all(found, [(out, write_task), *point_files])
    return found


@single_threaded_blas()
def validate_simulation(
    task: GivenTask,
    *,
    true_instrument: GivenInstrument | None = None,
    trials: int | None = None,
    runs: int | None = None,
    seed: int | None = 0,
    workers: int | None = None,
    processes: bool = False,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **loading: Unpack[LoadOptions],
) -> SimulationTest:
    """Measure known parts on drawn instruments, and count how often the stated interval holds the truth.

    Parameters
    ----------
    task : Task, or whatever `load_task` takes
        Its points are the true part. A form model draws a new shape for each trial.
    true_instrument : path, mapping or spec.Instrument, optional
        The instrument that the errors are drawn from, to see what a wrong assumption costs.
    trials : int, optional
        The number of parts that are measured and evaluated. The default is 400.
    runs : int, optional
        The runs of each trial's evaluation. The default is 400.
    processes : bool, default False
        Run on processes, which is faster than on threads and gives the same numbers. Each process imports your
        script again, so its work must stand under ``if __name__ == "__main__":``.
    seed, workers, scheduler, progress, **loading
        As for `evaluate`.

    Returns
    -------
    SimulationTest

    Raises
    ------
    InputError
        If the task or an argument is faulty.

    Notes
    -----
    This is the computer-aided test of ISO/TS 15530-4.
    """
    check_keywords(loading, LoadOptions, validate_simulation)
    settings = settings_of(runs=runs, seed=seed, workers=workers, scheduler=scheduler, progress=progress)
    loaded = _to_study(task_of(task, loading, progress))
    context = ReadContext()
    true = None if true_instrument is None else read_instrument(true_instrument, context, "true_instrument")
    count = validation.DEFAULT_TRIALS if trials is None else trials
    with (
        open_processes(settings) if processes else open_executor(settings) as executor,
        wording_in(loaded.shown_unit),
    ):
        found = validation.validate(loaded, count, settings, executor, true)
    true_files = checksums(context.inputs, loaded.path.parent if loaded.path else Path())
    return SimulationTest._of(changed(found, inputs={**true_files, **found.inputs}))
