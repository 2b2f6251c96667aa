"""The functions behind the package's public names."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from probecast.methods.registry import run_method
from probecast.methods.task import Task
from probecast.results.evaluation import Result
from probecast.results.json_file import read_result
from probecast.schema import ReadContext
from probecast.simulation.settings import Progress, Settings, selectors
from probecast.tasks.build import build_task, is_qif, read_task

if TYPE_CHECKING:
    from probecast.results.plan import Plan
    from probecast.results.prediction import Prediction

FileName = str | PathLike[str]


def load_task(path: FileName, *, instrument: FileName | Mapping[str, Any] | None = None) -> Task:
    """Read a task file, or a QIF file. `instrument`, a file or a table, replaces the task's own."""
    given = Path(instrument) if isinstance(instrument, str | PathLike) else instrument
    if is_qif(Path(path)):
        from probecast.tasks.qif.task import load_qif

        return load_qif(Path(path), given)
    return read_task(Path(path), given)


def make_task(
    *,
    features: Mapping[str, Mapping[str, Any]],
    characteristics: Mapping[str, Mapping[str, Any]],
    instrument: FileName | Mapping[str, Any] | None = None,
    **keys: Any,
) -> Task:
    """Build a task from the tables and keys of a task file. A feature's `points` may be an array."""
    table = {"features": features, "characteristics": characteristics, "instrument": instrument, **keys}
    return build_task(table, ReadContext())


def evaluate(
    task: Task,
    *,
    method: str = "monte-carlo",
    runs: int | None = None,
    seed: int | None = 0,
    only: str | Iterable[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Result:
    """Each characteristic's value and uncertainty.

    Without `runs`, the simulation stops when its figures are stable. `only` names the sources that stay on.
    `progress` is called with a label, the runs done and the runs planned.
    """
    return run_method(task, method, _settings(runs, seed, only, workers, scheduler, progress))


def predict(
    task: Task,
    *,
    artefacts: int | None = None,
    runs: int | None = None,
    keep: Sequence[float | str] | None = None,
    keep_by: str | None = None,
    seed: int | None = 0,
    only: str | Iterable[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> "Prediction":
    """The uncertainty to expect before measuring: the largest of many artefacts with the features' form.

    `keep` is the lowest and highest value of those that count, in the task's units or as in "250 nm".
    """
    from probecast.studies.prediction import method

    settings = _settings(runs, seed, only, workers, scheduler, progress)
    return method.predict(task, settings, artefacts, keep, keep_by)


def plan(
    task: Task,
    *,
    target: float | str | None = None,
    ratio: float | None = None,
    max_points: int | None = None,
    runs: int | None = None,
    seed: int | None = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> "Plan":
    """The fewest points, and their layout, whose U reaches `target`, or `ratio` times each tolerance."""
    from probecast.studies.planning import method

    settings = _settings(runs, seed, (), workers, scheduler, progress)
    return method.plan(task, settings, target, ratio, max_points)


def load_result(path: FileName) -> Result:
    """Read a result that `--json` or `Result.model_dump_json()` wrote."""
    return read_result(Path(path))


def _settings(
    runs: int | None,
    seed: int | None,
    only: str | Iterable[str],
    workers: int | None,
    scheduler: str | None,
    progress: Progress | None,
) -> Settings:
    return Settings(
        runs=runs,
        seed=seed or 0,
        only=selectors(only),
        workers=workers,
        scheduler=scheduler,
        progress=progress,
    )
