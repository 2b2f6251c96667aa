"""`probecast calibrate contributors`"""

from pathlib import Path
from typing import Any

import numpy as np

from probecast.calibration.contributors import ContributorStudy, Measure, calibrate_contributors
from probecast.calibration.scan_residuals import single_residuals
from probecast.calibration.variogram import variogram_table
from probecast.cli.options import InstrumentOut, JsonFile, chosen_units
from probecast.cli.output import check_outputs, deliver
from probecast.cli.scan_options import ScanOptions
from probecast.errors import located
from probecast.formats.factor_table import FactorTable, read_factor_table
from probecast.instruments.microscope.instrument import Microscope
from probecast.report.microscope import MEASURES, print_contributors
from probecast.report.plots.figure import save_figure
from probecast.schema import parse
from probecast.tasks.instrument_file import write_instrument


def command(
    table: Path,
    /,
    *,
    factors: str | None = None,
    measure: Measure = "added-variance",
    variogram: str | None = None,
    out: InstrumentOut = None,
    plot: Path | None = None,
    json: JsonFile = None,
    options: ScanOptions | None = None,
) -> None:
    """Find which settings of a microscope change its noise, and by how much.

    Parameters
    ----------
    table
        One row a scan: its factors, its residual sigma or its scan file, and for a drift its time.
    factors
        The columns to test, with commas between. By default all others.
    measure
        How a factor's sigmas become its contribution.
    variogram
        A preset or an instrument file, whose variogram --out then holds too.
    plot
        Draw the effects in this PNG, SVG or PDF file.
    """
    scans = options or ScanOptions()
    chosen_units(scans.units)
    check_outputs(out, json, plot=plot, inputs=[table, *([Path(variogram)] if variogram else [])])
    instrument = _instrument(variogram)
    warnings: list[str] = []

    def sigma_of(path: Path) -> float:
        check_outputs(out, json, plot=plot, inputs=[path])
        points = scans.read(path, warnings)
        with located(path):
            return single_residuals(points, scans.shape, scans.outliers).sigma

    chosen = [name.strip() for name in (factors or "").split(",") if name.strip()]
    given = read_factor_table(table, scans.units, chosen)
    sigmas = (
        np.array([sigma_of(table.parent / name) for name in given.scans])
        if given.sigmas is None
        else given.sigmas
    )
    with located(table):
        study = calibrate_contributors(sigmas, given.factors, given.times, measure)
    warnings += [*given.warnings, *study.warnings]
    if out is not None:
        if variogram is None:
            warnings.append(
                f"{out} has no variogram yet, and needs one to be used; give --variogram, or add it"
            )
        instrument["contributors"] = {
            name: f"{1e3 * size:.6g} um" for name, size in study.contributions.items()
        }
        write_instrument(
            out, instrument, "\n".join([f"From {table.name}; {MEASURES[measure]}.", *study.warnings])
        )
    if plot is not None:
        from probecast.report.microscope_plots import contributors_figure

        save_figure(contributors_figure(study), plot)
    deliver(_data(study, given, warnings), json, lambda out: print_contributors(out, study, given), warnings)


def _instrument(variogram: str | None) -> dict[str, Any]:
    table: dict[str, Any] = {"kind": "microscope"}
    if variogram is not None and (found := parse(Microscope, table | {"variogram": variogram}).variogram):
        table["variogram"] = variogram_table(found.variogram, found.origin)
    return table


def _data(study: ContributorStudy, given: FactorTable, warnings: list[str]) -> dict[str, Any]:
    return {
        "format": 1,
        "measure": study.measure,
        "contributors": study.contributions,
        "effects": {
            item.name: {
                "dof": item.effect.degrees_of_freedom,
                "sum_of_squares": item.effect.sum_of_squares,
                "f": item.effect.f,
                "p": item.effect.p,
                "significant": item.significant,
                "sigmas": item.sigmas,
                "contribution": item.contribution,
            }
            for item in study.contributors
        },
        "residual": {"dof": study.residual_degrees_of_freedom, "scatter": study.scatter},
        "drift": study.drift and {"slope": study.drift[0], "u": study.drift[1], "per": given.time_unit},
        "warnings": warnings,
    }
