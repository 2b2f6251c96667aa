"""Options of the commands that take readings of a calibrated part."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from probecast.arrays import Floats
from probecast.cli.options import Units, chosen_units
from probecast.errors import InputError, located
from probecast.formats.readings import ReadingsFile, read_readings
from probecast.messages import Messages
from probecast.units import quantity, uncertainty


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class ReadingOptions:
    reference: Annotated[str | None, Parameter(help="The calibrated value.", allow_leading_hyphen=True)] = (
        None
    )
    reference_expanded: Annotated[str | None, Parameter(help='The calibration\'s U, such as "0.4 um".')] = (
        None
    )
    reference_k: Annotated[float, Parameter(help="The coverage factor of the calibration's U.")] = 2.0
    k: Annotated[float, Parameter(help="The coverage factor of the measurement's U.")] = 2.0
    units: Units = None
    column: Annotated[str | None, Parameter(help="The column of the readings, by name or number from 1.")] = (
        None
    )

    def amount(self, option: str, text: str | None) -> float | None:
        return None if text is None else uncertainty(f"--{option}", text, units=chosen_units(self.units))

    def read(self, path: Path, messages: Messages) -> tuple[ReadingsFile, Floats, Floats]:
        """The file, and each row's reference value and its U."""
        if not (0.1 <= self.k <= 100 and 0.1 <= self.reference_k <= 100):
            raise InputError("--k and --reference-k must lie between 0.1 and 100")
        units = chosen_units(self.units)
        with located("--reference"):
            reference = None if self.reference is None else quantity(self.reference, "length", units)
        expanded = self.amount("reference-expanded", self.reference_expanded)
        file = read_readings(path, units, self.column)
        messages.extend(file.table.messages)
        return (
            file,
            file.each("reference", reference, messages),
            file.each("reference_expanded", expanded, messages),
        )
