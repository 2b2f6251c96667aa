"""`validate readings`, `validate simulation` and `substitute`."""

from pathlib import Path
from typing import Literal

from probecast.api.options import Progress
from probecast.api.results import SimulationTest
from probecast.cli.options import (
    ConditionOptions,
    InstrumentFile,
    JsonFile,
    MpeText,
    ReadingOptions,
    Scheduler,
    Seed,
    Workers,
    keywords,
)
from probecast.cli.output import Outputs
from probecast.cli.progress import with_progress_bar


def readings(
    file: Path,
    /,
    *,
    options: ReadingOptions | None = None,
    expanded: str | None = None,
    u_random: str | None = None,
    independent: Literal["readings", "parts"] | None = None,
    plot: Path | None = None,
    json: JsonFile = None,
) -> None:
    """Test a stated U against repeated measurements of calibrated parts: is it too small, or too large?

    Parameters
    ----------
    file
        A table of readings. Columns named reference, reference_expanded and expanded give rows their own.
    expanded
        The U under test.
    u_random
        The random part of u, as `evaluate --only random` gives it. It makes the test sharper.
    independent
        What met errors of its own, because the place, the styli and the conditions were changed for it. By default
        all readings may share their systematic errors, and then they can seldom prove that U is too large.
    plot
        Draw the errors and E_n in this PNG, SVG or PDF file.
    """
    from probecast.api import readings as api

    Outputs(json, plot=plot).deliver(
        lambda: api.validate_readings(
            file, expanded=expanded, u_random=u_random, independent=independent, **keywords(options)
        )
    )


def simulation(
    task: Path,
    /,
    *,
    instrument: InstrumentFile = None,
    mpe: MpeText = None,
    true_instrument: Path | None = None,
    trials: int | None = None,
    runs: int | None = None,
    seed: Seed = 0,
    json: JsonFile = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    conditions: ConditionOptions | None = None,
) -> None:
    """Measure known parts on drawn instruments, and count how often the stated interval holds the truth.

    Parameters
    ----------
    task
        A task file or a QIF file. Its points are the true part; a form model draws a new shape for each trial.
    true_instrument
        The instrument file that the errors are drawn from, to see what a wrong assumption costs.
    trials
        The number of parts that are measured and evaluated. By default 400.
    runs
        The runs of each trial's evaluation. By default 400.
    """
    from probecast.api import studies as api

    @with_progress_bar
    def work(progress: Progress) -> SimulationTest:
        return api.validate_simulation(
            task,
            instrument=instrument,
            mpe=mpe,
            true_instrument=true_instrument,
            trials=trials,
            processes=True,
            runs=runs,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
            **keywords(conditions),
        )

    Outputs(json).deliver(work)


def substitute(
    file: Path,
    /,
    *,
    options: ReadingOptions | None = None,
    temperature: str | None = None,
    u_expansion: str | None = None,
    u_bias: str = "0",
    u_workpiece: str = "0",
    json: JsonFile = None,
) -> None:
    """Give U from repeated measurements of a calibrated workpiece (ISO 15530-3).

    Parameters
    ----------
    file
        A table of at least 20 readings.
    temperature
        The calibrated workpiece's mean temperature, in °C.
    u_expansion
        The standard uncertainty of its expansion coefficient, such as "1 ppm/K".
    u_bias
        Any further standard uncertainty of the bias.
    u_workpiece
        The standard uncertainty from the production parts' spread in expansion, form and roughness.
    """
    from probecast.api import readings as api

    Outputs(json).deliver(
        lambda: api.substitute(
            file,
            temperature=temperature,
            u_expansion=u_expansion,
            u_bias=u_bias,
            u_workpiece=u_workpiece,
            **keywords(options),
        )
    )
