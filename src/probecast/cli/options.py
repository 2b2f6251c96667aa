"""Options that several commands share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from probecast.errors import InputError, located
from probecast.instruments.mpe import Mpe
from probecast.tolerancing.feature import Side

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
Runs = Annotated[int | None, Parameter(help="The number of simulated measurements.")]
Seed = Annotated[int, Parameter(help="The same seed gives the same numbers.")]
Workers = Annotated[int | None, Parameter(help="Threads to use. All cores by default.")]
Scheduler = Annotated[str | None, Parameter(help="The address of a Dask scheduler to run on.")]
InstrumentFile = Annotated[Path | None, Parameter(help="An instrument file, in place of the task's own.")]
MpeText = Annotated[str | None, Parameter(help='A CMM by its data sheet, in µm with L in mm: "1.8 + L/300".')]


def chosen_instrument(instrument: Path | None, mpe: str | None) -> Any:
    """What `--instrument` or `--mpe` give, if anything."""
    if mpe is None:
        return instrument
    if instrument is not None:
        raise InputError("give --instrument or --mpe, not both")
    with located("--mpe"):
        return Mpe.parse(mpe)


@Parameter(name="*", group="Point file")
@dataclass(frozen=True, kw_only=True)
class PointOptions:
    units: Annotated[str | None, Parameter(help="The file's length unit, if it states none. Default mm.")] = (
        None
    )
    columns: Annotated[
        str | None, Parameter(help="The columns x,y[,z[,i,j,k]], by name or number from 1.")
    ] = None
    sheet: Annotated[str | None, Parameter(help="The sheet of a workbook.")] = None
    feature: Annotated[str | None, Parameter(help="One feature of a file that holds many.")] = None
    side: Annotated[Side | None, Parameter(help="A bore is inner, a shaft outer.")] = None
    normal: Annotated[
        str | None,
        Parameter(
            help="i,j,k: a circle's axis, or out of a line's or plane's material.", allow_leading_hyphen=True
        ),
    ] = None
    probe_radius: Annotated[
        str | None, Parameter(help='The points are ball centres of this radius: "1.5 mm".')
    ] = None

    def keys(self) -> dict[str, Any]:
        """As the keys of a feature in a task file."""
        keys = {
            "select" if key == "feature" else key: value
            for key, value in vars(self).items()
            if value is not None
        }
        if self.columns is not None:
            names = [name.strip() for name in self.columns.split(",")]
            keys["columns"] = [int(name) if name.isdecimal() else name for name in names]
        if self.normal is not None:
            keys["normal"] = self.normal.split(",")
        if self.probe_radius is not None and self.units and self.probe_radius[-1:].isdigit():
            keys["probe_radius"] = f"{self.probe_radius} {self.units}"
        return keys
