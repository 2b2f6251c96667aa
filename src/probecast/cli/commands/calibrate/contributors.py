"""`probecast calibrate contributors`"""

from pathlib import Path
from typing import Any

from rich.console import Console

from probecast.calibration.contributors import SIGNIFICANCE, ContributorStudy, Measure, calibrate_contributors
from probecast.calibration.scan_residuals import single_residuals
from probecast.cli.options import JsonFile
from probecast.cli.output import check_outputs, deliver
from probecast.cli.scan_options import ScanOptions
from probecast.errors import located
from probecast.formats.factor_table import FactorTable, read_factor_table
from probecast.formats.instrument_file import write_instrument
from probecast.formats.microscope_file import variogram_table
from probecast.instruments.microscope.instrument import Microscope
from probecast.report import console
from probecast.report.figure import check_plot, save_figure
from probecast.schema import parse

_MEASURES: dict[Measure, str] = {
    "added-variance": "a contribution is sqrt(max² - min²) of sigma over the levels",
    "range": "a contribution is the range of sigma over the levels, which understates the variance that it adds",
}


def command(
    table: Path,
    /,
    *,
    factors: str | None = None,
    measure: Measure = "added-variance",
    variogram: str | None = None,
    out: Path | None = None,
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
    out
        Write the instrument file here.
    plot
        Draw the effects in this SVG, PNG or PDF file.
    """
    scans = options or ScanOptions()
    scans.check()
    check_outputs(out, plot, json, inputs=[table, *([Path(variogram)] if variogram else [])])
    check_plot(plot)
    instrument = _instrument(variogram)
    warnings: list[str] = []

    def sigma_of(path: Path) -> float:
        check_outputs(out, plot, json, inputs=[path])
        points = scans.read(path, warnings)
        with located(path):
            return single_residuals(points, scans.shape, scans.outliers).sigma

    chosen = [name.strip() for name in (factors or "").split(",") if name.strip()]
    given = read_factor_table(table, sigma_of, scans.units, chosen)
    with located(table):
        study = calibrate_contributors(given.sigmas, given.factors, given.times, measure)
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
            out, instrument, "\n".join([f"From {table.name}; {_MEASURES[measure]}.", *study.warnings])
        )
    if plot is not None:
        from probecast.report.microscope_plots import contributors_figure

        save_figure(contributors_figure(study), plot)
    deliver(_data(study, given, warnings), json, lambda out: _show(out, study, given), warnings)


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


def _show(out: Console, study: ContributorStudy, given: FactorTable) -> None:
    rows = [
        (
            item.name,
            item.effect.degrees_of_freedom,
            f"{item.effect.f:.3g}",
            f"{item.effect.p:.2g}",
            f"{1e3 * min(item.sigmas.values()):.3g} … {1e3 * max(item.sigmas.values()):.3g}",
            f"{1e3 * item.contribution:.3g}" if item.significant else "not significant",
        )
        for item in study.contributors
    ]
    out.print(console.table(["Effect", "dof", "F", "p", "Sigma, µm", "Contribution, µm"], rows))
    left = study.residual_degrees_of_freedom
    console.say(out, f"\nScatter of sigma {1e3 * study.scatter:.2g} µm, with {left} degrees of freedom")
    if study.drift:
        slope, u = (1e3 * value for value in study.drift)
        console.say(out, f"Drift of sigma {slope:.3g} µm per {given.time_unit}, with u = {u:.2g}")
    for note in (*given.notes, f"significant is p < {SIGNIFICANCE}", _MEASURES[study.measure]):
        console.say(out, f"- {note}", "dim")
