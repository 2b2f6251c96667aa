"""How the calibrations of a microscope read a scan."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from probecast.api.microscope import read_region
from probecast.calibration.scan_residuals import Form
from probecast.cli.options import Units, chosen_units
from probecast.errors import InputError, located
from probecast.topography.regions import ScanPoints, Span
from probecast.units import quantity

OUTLIER_SIGMAS = 3.0
_Ends = tuple[str, str] | None


@Parameter(name="*", group="Scan")
@dataclass(frozen=True, kw_only=True)
class ScanOptions:
    shape: Annotated[Form, Parameter(help="The sample's form, which is removed.")] = "plane"
    x: Annotated[_Ends, Parameter(help="Use only this span of x: LOW HIGH.", allow_leading_hyphen=True)] = (
        None
    )
    y: Annotated[_Ends, Parameter(help="Use only this span of y: LOW HIGH.", allow_leading_hyphen=True)] = (
        None
    )
    keep_outliers: Annotated[bool, Parameter(help="Keep the points beyond 3 sigma.")] = False
    units: Units = None

    @property
    def outliers(self) -> float | None:
        return None if self.keep_outliers else OUTLIER_SIGMAS

    def read(self, path: Path, warnings: list[str]) -> ScanPoints:
        units = chosen_units(self.units)
        return read_region(path, [(self._span("--x", self.x), self._span("--y", self.y))], units, warnings)

    def _span(self, flag: str, ends: _Ends) -> Span:
        if ends is None:
            return -math.inf, math.inf
        with located(flag):
            low, high = (quantity(end, "length", self.units or "mm") for end in ends)
            if low > high:
                raise InputError("the lower end must come first")
        return low, high
