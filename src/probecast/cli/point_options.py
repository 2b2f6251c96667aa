"""How a point file is read."""

from dataclasses import dataclass
from typing import Annotated, Any

from cyclopts import Parameter

from probecast.cli.options import Units, chosen_units
from probecast.errors import located
from probecast.tolerancing.feature import Side
from probecast.units import quantity

Columns = Annotated[str | None, Parameter(help="The columns x,y[,z[,i,j,k]], by name or number from 1.")]
Sheet = Annotated[str | None, Parameter(help="The sheet of a workbook.")]
FeatureName = Annotated[str | None, Parameter(help="One feature of a file that holds many.")]


@Parameter(name="*", group="Point file")
@dataclass(frozen=True, kw_only=True)
class PointOptions:
    units: Units = None
    columns: Columns = None
    sheet: Sheet = None
    feature: FeatureName = None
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
        if self.probe_radius is not None:
            units = chosen_units(self.units)
            with located("--probe-radius"):
                keys["probe_radius"] = quantity(self.probe_radius, "length", units)
        return keys
