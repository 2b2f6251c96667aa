"""`probecast predict`"""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from probecast.api.evaluation import load_task, predict
from probecast.cli.options import (
    InstrumentFile,
    JsonFile,
    MpeText,
    Only,
    Scheduler,
    Seed,
    Workers,
    chosen_instrument,
)
from probecast.cli.output import check_outputs, deliver
from probecast.cli.progress import progress_bar
from probecast.report.prediction import plot_prediction, print_prediction


def command(
    task: Path,
    /,
    *,
    artefacts: int | None = None,
    runs: int | None = None,
    keep: Annotated[tuple[str, str] | None, Parameter(allow_leading_hyphen=True)] = None,
    keep_by: str | None = None,
    instrument: InstrumentFile = None,
    mpe: MpeText = None,
    seed: Seed = 0,
    only: Only = None,
    plot: Path | None = None,
    json: JsonFile = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Give the U to expect before measuring: the largest of many imperfect artefacts.

    Parameters
    ----------
    task
        A task file whose features have a form.
    artefacts
        How many are drawn. By default 1000, and fewer if the points are many.
    runs
        The simulated measurements of each. By default 4000, and fewer if the points are many.
    keep
        LOW HIGH: keep the artefacts whose value lies in this range. In the task's units, or as in 250nm.
    keep_by
        The characteristic whose value selects the artefacts for all. By default each selects its own.
    plot
        Draw u against the value in this PNG, SVG or PDF file.
    """
    loaded = load_task(task, instrument=chosen_instrument(instrument, mpe))
    check_outputs(json, plot=plot, inputs=loaded.files)
    with progress_bar() as progress:
        prediction = predict(
            loaded, artefacts=artefacts, keep=keep, keep_by=keep_by, only=only or (),
            runs=runs, seed=seed, workers=workers, scheduler=scheduler, progress=progress,
        )  # fmt: skip
    if plot is not None:
        plot_prediction(prediction, plot)
    deliver(prediction, json, lambda out: print_prediction(out, prediction), prediction.warnings)
