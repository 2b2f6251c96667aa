"""Evaluating measured parts: one, or a folder of them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Unpack

from probecast.api.options import (
    GivenInstrument,
    LoadOptions,
    check_choice,
    check_keywords,
    chosen_conditions,
    chosen_instrument,
    settings_of,
)
from probecast.api.outputs import check_outputs
from probecast.api.results import Batch, Result
from probecast.api.tasks import GivenTask, Task, load_spec, task_of
from probecast.errors import InputError
from probecast.files import FileName, OpenFile, checksums
from probecast.messages import Message, warning
from probecast.methods.registry import Method, run_method
from probecast.process_state import single_threaded_blas
from probecast.results import evaluation
from probecast.results.header import with_messages
from probecast.simulation.settings import Progress, Settings
from probecast.simulation.workers import open_executor
from probecast.tasks.batch import Template, list_measurements
from probecast.tasks.spec import Conditions, TaskSpec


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
    if qif is not None:
        check_whole_for_qif(settings.only)
    if keep_runs and method in ("linear", "essential-points"):
        raise InputError(f"the method {method} has no runs", argument="keep_runs")
    loaded = task_of(task, loading, progress)
    if qif is None:
        result = run_method(loaded, method, settings)
    else:
        result = _evaluate_into_qif(loaded, method, settings, Path(qif))
    if compare_hypotheses:
        from probecast.methods import hypotheses  # it loads the optical CMM

        result = hypotheses.compare_hypotheses(loaded, settings, result)
    return Result._of(result)


def check_whole_for_qif(only: str | Iterable[str] | None) -> None:
    if only:
        raise InputError("`qif` would state a part of the uncertainty as the whole; leave `only` out")


def _evaluate_into_qif(
    task: Task, method: str, settings: Settings, path: Path
) -> evaluation.EvaluationRecord:
    from probecast.tasks.qif.task import QifTask
    from probecast.tasks.qif.writer import write_qif

    if not isinstance(task, QifTask):
        raise InputError("`qif` goes with a QIF file")
    check_outputs(path, inputs=task.files)
    result = run_method(task, method, settings)
    return with_messages(result, last=write_qif(path, task.places, result))


@single_threaded_blas()
def batch(
    task: TaskSpec | FileName | OpenFile,
    folder: FileName,
    *,
    method: Method = "monte-carlo",
    instrument: GivenInstrument | None = None,
    mpe: str | float | None = None,
    runs: int | None = None,
    seed: int | None = 0,
    only: str | Iterable[str] = (),
    outputs: Iterable[FileName] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **conditions: Unpack[Conditions],
) -> Batch:
    """Evaluate a folder of measurements against one task.

    Parameters
    ----------
    task : path, open file or TaskSpec
    folder : path
        One file a part, in place of the task's point file; or one folder a part, with the task's file names.
    instrument, mpe : optional
        As for `load_task`.
    outputs : iterable of path, optional
        The files in which you will save the result. They are checked first, and not taken as measurements.
    method, runs, seed, only, workers, scheduler : optional
        As for `evaluate`.
    progress : callable, optional
        ``progress(label, done, planned)`` is called before each part.
    **conditions
        `assume`, `form`, `temperature`, `material`, `compensated` and `date`, as for `load_task`.

    Returns
    -------
    Batch
        A part that cannot be evaluated is listed in its `failed`, and the others still are.

    Raises
    ------
    InputError
        For a fault that all parts share, or if no part can be evaluated.
    """
    check_keywords(conditions, Conditions, batch)
    check_choice("method", method, Method)
    spec = task if isinstance(task, TaskSpec) else load_spec(task)
    template = Template.of(spec, chosen_instrument(instrument, mpe), chosen_conditions(conditions))
    written = [Path(path) for path in outputs]
    check_outputs(*written, inputs=[*template.shared, *(spec.folder / name for name in template.measured)])
    measurements, others = list_measurements(Path(folder), written)
    settings = settings_of(
        runs=runs, seed=seed, only=only, workers=workers, scheduler=scheduler, progress=None
    )
    settings = replace(settings, geometry=False)  # thousands of parts must still fit in one file
    with open_executor(settings):  # an unreachable scheduler is not the fault of each part
        pass

    parts, failed = {}, {}
    for done, path in enumerate(measurements):
        if progress is not None:
            progress("Parts", done, len(measurements))
        try:
            parts[path.name] = Result._of(run_method(template.task(path), method, settings))
        except InputError as error:
            failed[path.name] = str(error)
    if not parts:
        name, reason = next(iter(failed.items()))
        raise InputError(
            f"none of its {len(failed)} measurements can be evaluated; {name}: {reason}", file=folder
        )

    messages = [
        warning("part-failed", f"not evaluated: {reason}", file=name) for name, reason in failed.items()
    ]
    for path in others:
        if path not in (spec.file, *written):
            messages.append(warning("not-a-measurement", "not taken as a measurement", file=path.name))
    messages += _warnings_of(parts)
    return Batch(
        parts=parts, failed=failed, messages=tuple(messages), inputs=checksums(template.shared, spec.folder)
    )


def _warnings_of(parts: Mapping[str, Result]) -> list[Message]:
    """Each warning once, with the parts that it concerns."""
    concerned: dict[Message, list[str]] = {}
    for name, result in parts.items():
        for message in result.messages:
            if message.severity == "warning":
                concerned.setdefault(replace(message, parts=()), []).append(name)
    return [
        replace(
            message, text=f"{'all parts' if len(names) == len(parts) else ', '.join(names)}: {message.text}"
        )
        for message, names in concerned.items()
    ]
