"""`probecast calibrate variogram`"""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from probecast.calibration.scan_residuals import MAX_REPEATS
from probecast.calibration.variogram import VariogramCalibration, calibrate_variogram, variogram_table
from probecast.cli.options import InstrumentOut, JsonFile
from probecast.cli.output import check_outputs, deliver
from probecast.cli.scan_options import ScanOptions
from probecast.errors import InputError, located
from probecast.fields.empirical_variogram import VariogramFit
from probecast.fields.variogram import FORMULAS, Model
from probecast.messages import texts
from probecast.report.microscope import print_variogram
from probecast.report.plots.figure import save_figure
from probecast.tasks.instrument_file import write_instrument


def command(
    *scans: Path,
    model: Model | None = None,
    out: InstrumentOut = None,
    plot: Path | None = None,
    json: JsonFile = None,
    options: ScanOptions | None = None,
) -> None:
    """Estimate how a microscope's height errors are correlated.

    Parameters
    ----------
    scans
        One scan of a sample, for its roughness and the noise together; or repeated scans, for the noise alone.
    model
        Use this model, and not the one with the best R².
    plot
        Draw the variogram and the residuals in this PNG, SVG or PDF file.
    """
    options = options or ScanOptions()
    if not 1 <= len(scans) <= MAX_REPEATS:
        raise InputError(f"give one scan, or up to {MAX_REPEATS} repeated scans of one place")
    if len({path.resolve() for path in scans}) < len(scans):
        raise InputError("a scan is named twice; repeated scans are separate measurements of one place")
    check_outputs(out, json, plot=plot, inputs=scans)
    warnings: list[str] = []
    read = [options.read(path, warnings) for path in scans]
    with located(", ".join(map(str, scans))):
        found = calibrate_variogram(read, options.shape, options.outliers, model)
    warnings += found.warnings
    if out is not None:
        source = f"From {', '.join(path.name for path in scans)}; R² = {found.best.r_squared:.4f}."
        comment = [source, FORMULAS[found.best.variogram.model], *texts(found.messages, "note"), *warnings]
        variogram = variogram_table(found.best.variogram, found.origin)
        write_instrument(out, {"kind": "microscope", "variogram": variogram}, "\n".join(comment))
    if plot is not None:
        from probecast.report.microscope_plots import variogram_figure

        save_figure(variogram_figure(found), plot)
    deliver(_data(found, warnings), json, lambda console: print_variogram(console, found), warnings)


def _fit_data(fit: VariogramFit) -> dict[str, Any]:
    return {**asdict(fit.variogram), "r_squared": fit.r_squared}


def _data(found: VariogramCalibration, warnings: list[str]) -> dict[str, Any]:
    empirical = found.empirical
    return {
        "format": 1,
        **_fit_data(found.best),
        "formula": FORMULAS[found.best.variogram.model],
        "origin": found.origin,
        "sigma": found.residuals.sigma,
        "points": len(found.residuals.places),
        "outliers": found.residuals.outliers,
        "normality": asdict(found.normality),
        "anisotropy": found.anisotropy,
        "fits": [_fit_data(fit) for fit in found.fits],
        "empirical": {
            "lags": empirical.lags,
            "semivariances": empirical.semivariances,
            "pairs": empirical.pairs,
        },
        "notes": texts(found.messages, "note"),
        "warnings": warnings,
    }
