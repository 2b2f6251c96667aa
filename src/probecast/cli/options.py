"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from probecast.errors import InputError, located
from probecast.instruments.mpe import Mpe
from probecast.units import factor

JsonFile = Annotated[
    str | None,
    Parameter(help="Write the result as JSON to this file; - is standard output.", allow_leading_hyphen=True),
]
CsvFile = Annotated[Path | None, Parameter(help="Write the results as a table to this file.")]
Only = Annotated[
    str | None,
    Parameter(help="Keep only these sources on, with commas between: names, groups, random or systematic."),
]
RequireConformity = Annotated[
    bool,
    Parameter(
        help="Exit 1 unless there are limits, all of them are met, and no result or source was left out."
    ),
]
Runs = Annotated[
    int | None, Parameter(help="The number of simulated measurements. By default, until u is stable.")
]
Seed = Annotated[int, Parameter(help="The same seed gives the same numbers.")]
Workers = Annotated[int | None, Parameter(help="How many cores to use. All by default.")]
Scheduler = Annotated[str | None, Parameter(help="The address of a Dask scheduler to run on.")]
InstrumentFile = Annotated[Path | None, Parameter(help="An instrument file, in place of the task's own.")]
InstrumentOut = Annotated[Path | None, Parameter(help="Write the instrument file here.")]
_MPE = Parameter(help='The maximum permissible error of a CMM, in µm with L in mm: "1.8 + L/300".')
MpeText = Annotated[str | None, _MPE]
RequiredMpe = Annotated[str, _MPE]
Units = Annotated[
    str | None, Parameter(help="The unit of lengths that state none, in files and in options. Default mm.")
]


def chosen_units(units: str | None) -> str:
    with located("--units"):
        factor(units or "mm")
    return units or "mm"


def chosen_mpe(text: str) -> Mpe:
    with located("--mpe"):
        return Mpe.parse(text)


def chosen_instrument(instrument: Path | None, mpe: str | None) -> Any:
    """What `--instrument` or `--mpe` give, if anything."""
    if mpe is None:
        return instrument
    if instrument is not None:
        raise InputError("give --instrument or --mpe, not both")
    return chosen_mpe(mpe)
