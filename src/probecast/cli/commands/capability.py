"""`capability`."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from probecast.api.options import Progress
from probecast.api.results import Capability
from probecast.cli.options import DocumentOptions, JsonFile
from probecast.cli.output import Outputs
from probecast.cli.progress import with_progress_bar

_Signed = Annotated[str | None, Parameter(allow_leading_hyphen=True)]


def capability(
    study: Path,
    /,
    *,
    limits: Annotated[tuple[str, str] | None, Parameter(allow_leading_hyphen=True)] = None,
    linearity: Path | None = None,
    reference: _Signed = None,
    u_cal: str | None = None,
    resolution: str | None = None,
    bias: _Signed = None,
    task: Path | None = None,
    characteristic: str | None = None,
    units: str | None = None,
    column: str | None = None,
    report: Path | None = None,
    document: Path | None = None,
    json: JsonFile = None,
) -> None:
    """Give the budget of a capability study (ISO 22514-7), with its ratios Q, Cg and gauge R&R.

    Parameters
    ----------
    study
        A table with one reading a row: under operator, part and reading; or repeats on a standard.
    limits
        Of the characteristic: LOW HIGH. By default the task's.
    linearity
        Beside a study on parts: the repeats on one standard, or under reference and reading on three or more.
    reference
        The calibrated value of a single standard.
    u_cal
        The standard uncertainty of the calibration, such as "0.2 um": the certificate's U over its k.
    resolution
        The step of the readings.
    bias
        The bias that is left uncorrected. Only this one counts; a larger one in the readings gives a warning.
    task
        A task or its saved result, for what a study cannot see: temperature, form and the machine's geometry.
    characteristic
        Which of the task's results was studied.
    units
        The unit of lengths that state none. By default that of the study's readings, or else mm.
    column
        The column of the study's readings, by name or number from 1.
    report
        Write the report to this HTML file.
    document
        A TOML file with keys of a task's [document] table, for the report's head.
    """
    from probecast.api import capability as api

    @with_progress_bar
    def work(progress: Progress) -> Capability:
        return api.capability(
            study,
            limits=limits,
            linearity=linearity,
            reference=reference,
            u_cal=u_cal,
            resolution=resolution,
            bias=bias,
            task=task,
            characteristic=characteristic,
            document=document,
            units=units,
            column=column,
            progress=progress,
        )

    Outputs(json, documents=DocumentOptions(report=report)).deliver(work)
