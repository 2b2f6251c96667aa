"""`probecast calibrate kinematics`"""

from pathlib import Path
from typing import Annotated

import numpy as np
from cyclopts import Parameter

from probecast.arrays import Floats
from probecast.calibration.kinematics.fit import fit
from probecast.calibration.kinematics.observations import Observations
from probecast.calibration.kinematics.record import instrument_table, size_map, summary
from probecast.cli.options import InstrumentOut, JsonFile, Units, chosen_units
from probecast.cli.output import check_outputs, deliver
from probecast.errors import InputError, located
from probecast.files import checksum
from probecast.formats.mechanism_readings import read_probings
from probecast.formats.toml_file import read_toml
from probecast.instruments.mechanism.instrument import Mechanism
from probecast.report.kinematics import plot_size_map, print_calibration
from probecast.schema import ReadContext
from probecast.tasks.instrument_file import read_instrument, write_instrument
from probecast.units import quantity, uncertainty


def command(
    file: Path,
    /,
    *,
    instrument: Path,
    u_artefact: str,
    u_scale: str = "0",
    units: Units = None,
    map_from: Annotated[str | None, Parameter(allow_leading_hyphen=True)] = None,
    out: InstrumentOut = None,
    plot: Path | None = None,
    json: JsonFile = None,
) -> None:
    """Find a mechanism's parameters and their covariance, from readings on a calibrated artefact.

    Parameters
    ----------
    file
        A table with the readings q1, q2, ..., the artefact's own x, y (and z), and optionally its pose.
    instrument
        The nominal mechanism, with the noise of its encoders and of probing.
    u_artefact
        The standard uncertainty of each of the artefact's coordinates: "2 um".
    u_scale
        The standard uncertainty of the whole artefact's scale: "1 ppm".
    map_from
        x,y[,z]: where the lengths of the size map start. By default the most central calibration point.
    plot
        Draw the map of a length's uncertainty in this PNG, SVG or PDF file.
    """
    check_outputs(out, json, plot=plot, inputs=[file, instrument])
    units = chosen_units(units)
    errors = uncertainty("--u-artefact", u_artefact, units=units), uncertainty("--u-scale", u_scale, "ratio")
    nominal = read_instrument(instrument, ReadContext())
    if not isinstance(nominal, Mechanism):
        raise InputError('this takes an instrument with kind = "mechanism"', file=instrument)
    machine = nominal.machine()
    if not machine.probing:
        raise InputError("probe.noise is required, since it weights the observations", file=instrument)
    start = None if map_from is None else _point(map_from, machine.dimensions, units)
    rows = read_probings(file, len(machine.encoders), machine.dimensions, units)
    warnings = rows.warnings
    with located(file):
        seen = Observations.of(rows.readings, rows.artefact, rows.poses, *errors, rows.lines)
        found = fit(machine.kinematics, seen, machine.encoders, machine.probing)
    sizes, warnings = size_map(found, start), (*warnings, *found.warnings)
    if out is not None:
        given = read_toml(instrument)
        origin = f"Calibrated from {file.name}, SHA-256 {checksum(file)}"
        table = instrument_table(found, {**given.pop("instrument", {}), **given})
        write_instrument(out, table, "\n".join([origin, *warnings]))
    if plot is not None:
        plot_size_map(sizes, found.points, plot)
    data = summary(found) | {"warnings": warnings}
    deliver(data, json, lambda console: print_calibration(console, data, sizes), warnings)


def _point(text: str, dimensions: int, units: str) -> Floats:
    with located("--map-from"):
        if len(parts := text.split(",")) != dimensions:
            raise InputError(f"expected {dimensions} coordinates with commas between")
        return np.array([quantity(part, "length", units) for part in parts])
