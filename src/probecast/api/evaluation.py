"""Evaluating one measured part."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Unpack

from probecast.api.documents import GivenDocument, GivenHead
from probecast.api.models import require_measured
from probecast.api.options import LoadOptions, check_keywords, settings_of
from probecast.api.outputs import write_all
from probecast.api.results import Result
from probecast.api.tasks import GivenTask, Task, task_for_outputs
from probecast.errors import InputError
from probecast.files import FileName
from probecast.messages import Message
from probecast.methods.registry import run_method
from probecast.process_state import single_threaded_blas
from probecast.results.header import with_messages
from probecast.shown_units import wording_in
from probecast.simulation.settings import Progress


@single_threaded_blas()
def evaluate(
    task: GivenTask,
    *,
    method: str = "monte-carlo",
    runs: int | None = None,
    seed: int | None = 0,
    only: str | Iterable[str] = (),
    keep_runs: bool = False,
    compare_hypotheses: bool = False,
    qif: FileName | None = None,
    document: GivenDocument | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **loading: Unpack[LoadOptions],
) -> Result:
    """Give each characteristic's value, its uncertainty, where that comes from, and the decision.

    Parameters
    ----------
    task : Task, or whatever `load_task` takes
    method : {"monte-carlo", "linear", "essential-points", "all"}
        How the uncertainty is found.
    runs : int, optional
        The number of simulated measurements. By default they go on until every u is stable.
    seed : int, default 0
        The same seed gives the same numbers, with any number of workers.
    only : str or iterable of str, optional
        Keep only these sources on: names, groups, "random" or "systematic". U is then not the whole.
    keep_runs : bool, default False
        Keep the simulated values in each estimate's `runs`: the first 100,000, or fewer in a very large task.
    compare_hypotheses : bool, default False
        On an optical CMM: run each hypothesis for the camera's parameters, and say if the normal one is adequate.
    qif : path, optional
        For a QIF task: write its file here, with the uncertainties filled in.
    document : path or mapping, optional
        Keys of a task's table `document`, such as the part's number and the laboratory. They replace the task's own.
    workers : int, optional
        How many cores to use. By default all.
    scheduler : str, optional
        The address of a Dask scheduler to run on.
    progress : callable, optional
        ``progress(label, done, planned)`` is called after each feature that is found and each block of runs.
    **loading
        The arguments of `load_task`, such as `mpe`, `instrument` and `shape`.

    Returns
    -------
    Result

    Raises
    ------
    InputError
        If the task or an argument is faulty, or no characteristic can be evaluated.

    Notes
    -----
    The simulation follows ISO/TS 15530-4 and JCGM 101, and the decision ISO 14253-1.
    """
    check_keywords(loading, LoadOptions, evaluate)
    settings = settings_of(
        runs=runs, seed=seed, only=only, workers=workers, scheduler=scheduler, progress=progress
    )
    settings = replace(settings, keep_runs=keep_runs)
    if qif is not None and settings.only:
        raise InputError("`qif` would state a part of the uncertainty as the whole; leave `only` out")
    if keep_runs and method in ("linear", "essential-points"):
        raise InputError(f"the method {method} has no runs", argument="keep_runs")
    head = GivenHead(document)
    if not isinstance(task, Task):
        loading["date"] = head.dated(loading.get("date"))
    loaded = task_for_outputs(task, loading, progress, qif)
    require_measured(loaded)
    add_to_qif = None if qif is None else _qif_writer(loaded, Path(qif))
    record = run_method(loaded, method, settings)
    if compare_hypotheses:
        from probecast.methods import hypotheses  # it loads the optical CMM

        with wording_in(loaded.shown_unit):
            record = hypotheses.compare_hypotheses(loaded, settings, record)
    result = head.on(Result._of(record))
    return result if add_to_qif is None else add_to_qif(result)


def _qif_writer(task: Task, path: Path) -> Callable[[Result], Result]:
    """The function that writes a result into the task's QIF file, and adds the warnings that this gives."""
    from probecast.tasks.qif.task import QifTask
    from probecast.tasks.qif.writer import write_qif

    if not isinstance(task, QifTask):
        raise InputError("`qif` goes with a QIF file")

    def write(result: Result) -> Result:
        messages: list[Message] = []
        write_all(result, [(path, lambda target: messages.extend(write_qif(target, task.places, result)))])
        return with_messages(result, last=messages)

    return write
