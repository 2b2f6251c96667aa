"""Many evaluations of one task: predicting U, planning the points, and testing the intervals."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Unpack

from probecast.api.options import GivenInstrument, LoadOptions, Quantity, check_keywords, settings_of
from probecast.api.outputs import write_all
from probecast.api.results import Plan, Prediction, SimulationTest
from probecast.api.tasks import GivenTask, task_for_outputs, task_of
from probecast.files import FileName, checksums
from probecast.messages import warning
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
from probecast.studies.validation import simulation as validation
from probecast.tasks.instrument_file import read_instrument
from probecast.tasks.planned import planned_points, planned_spec, with_process, write_planned_task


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
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **loading: Unpack[LoadOptions],
) -> Prediction:
    """Give the uncertainty to expect before measuring: the largest of many artefacts with the features' form.

    Parameters
    ----------
    task : Task, or whatever `load_task` takes
        Its features need a `form`.
    artefacts : int, optional
        How many are drawn. By default 1000, and fewer if the points are many.
    runs : int, optional
        The simulated measurements of each. By default 4000, and fewer if the points are many.
    keep : pair of quantities, optional
        The lowest and the highest value of the artefacts that count, in the task's units or as in ``"250 nm"``.
    keep_by : str, optional
        The characteristic whose value selects the artefacts for all. By default each selects its own.
    procedure : {"measured", "paper"}, default "measured"
        Whether an artefact's runs are about one simulated measurement of it, as a real part's will be, or about
        its true points, as in the paper.
    seed, only, workers, scheduler, progress, **loading
        As for `evaluate`.

    Returns
    -------
    Prediction

    Raises
    ------
    InputError
        If the task or an argument is faulty, no feature has a form, or no artefact is kept.

    Notes
    -----
    The method is that of Kok et al. (2022).
    """
    check_keywords(loading, LoadOptions, predict)
    settings = settings_of(
        runs=runs, seed=seed, only=only, workers=workers, scheduler=scheduler, progress=progress
    )
    loaded = with_process(task_of(task, loading, progress))
    with wording_in(loaded.shown_unit):
        return Prediction._of(prediction.predict(loaded, settings, artefacts, keep, keep_by, procedure))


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
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **loading: Unpack[LoadOptions],
) -> Plan:
    """Find the fewest points, and their layout, that reach a target U.

    Parameters
    ----------
    task : Task, or whatever `load_task` takes
        Its features need a `form`.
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
    csv : path, optional
        Write the points to probe here, with their normals, if the targets are reached.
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
    loaded = with_process(task_for_outputs(task, loading, progress, out, csv))
    with wording_in(loaded.shown_unit):
        found = Plan._of(planning.plan(loaded, settings, target, ratio, max_points))
    if not found.reached:
        unwritten = (path for path in (out, csv) if path is not None)
        return with_messages(
            found, last=(warning("plan-not-written", f"{path} is not written") for path in unwritten)
        )

    def write_task(path: Path) -> None:
        write_planned_task(path, planned_spec(loaded, found))

    def write_points(path: Path) -> None:
        write_csv(path, planned_points(planned_spec(loaded, found), found), for_machine=True)

    write_all(found, [(out, write_task), (csv, write_points)])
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
    loaded = task_of(task, loading, progress)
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
