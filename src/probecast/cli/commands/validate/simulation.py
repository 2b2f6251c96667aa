"""`probecast validate simulation`"""

from pathlib import Path

from probecast.api.evaluation import load_task
from probecast.cli.options import (
    InstrumentFile,
    JsonFile,
    MpeText,
    Scheduler,
    Seed,
    Workers,
    chosen_instrument,
)
from probecast.cli.output import check_outputs, deliver
from probecast.cli.progress import progress_bar
from probecast.report.coverage import print_validation
from probecast.schema import ReadContext
from probecast.simulation.settings import Settings
from probecast.simulation.workers import open_processes
from probecast.studies.validation.simulation import DEFAULT_RUNS, DEFAULT_TRIALS, validate
from probecast.tasks.instrument_file import read_instrument


def command(
    task: Path,
    /,
    *,
    instrument: InstrumentFile = None,
    mpe: MpeText = None,
    true_instrument: Path | None = None,
    trials: int = DEFAULT_TRIALS,
    runs: int = DEFAULT_RUNS,
    seed: Seed = 0,
    json: JsonFile = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Measure known parts on drawn instruments, and count how often the stated interval holds the truth.

    Parameters
    ----------
    task
        A task file or a QIF file. Its points are the true part; a form model draws a new shape for each trial.
    true_instrument
        The instrument file that the errors are drawn from, to see what a wrong assumption costs.
    trials
        The number of parts that are measured and evaluated.
    runs
        The runs of each trial's evaluation.
    """
    loaded, context = load_task(task, instrument=chosen_instrument(instrument, mpe)), ReadContext()
    true = None if true_instrument is None else read_instrument(true_instrument, context)
    check_outputs(json, inputs=[*context.inputs, *loaded.files])
    with progress_bar() as progress:
        settings = Settings(runs=runs, seed=seed, workers=workers, scheduler=scheduler, progress=progress)
        with open_processes(settings) as executor:
            validation = validate(loaded, trials, settings, executor, true)
    deliver(validation, json, lambda out: print_validation(out, validation), validation.warnings)
