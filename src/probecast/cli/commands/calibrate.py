"""`calibrate`: from calibration data to an instrument file."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from probecast.api.options import Measure, Model
from probecast.cli.options import (
    InstrumentOut,
    JsonFile,
    RequiredMpe,
    ScanOptions,
    StudyOptions,
    Units,
    keywords,
)
from probecast.cli.output import Outputs


def length_test(
    file: Path,
    /,
    *,
    mpe: RequiredMpe,
    expanded: str = "0",
    probing_form: str | None = None,
    scanning_form: str | None = None,
    repeatability: str | None = None,
    e150: Annotated[str | None, Parameter(name="--e150")] = None,
    date: str | None = None,
    units: Units = None,
    out: InstrumentOut = None,
    plot: Path | None = None,
    json: JsonFile = None,
) -> None:
    """Judge an ISO 10360-2 length test against the MPE, and describe the machine by its certificate.

    Parameters
    ----------
    file
        A table with the columns length (calibrated), measured or error, and optionally position and i, j, k.
    expanded
        The test's own expanded uncertainty, which narrows the limits and counts in every U: "0.3 um".
    probing_form
        The form error that the 25-point probing test found: "0.9 um".
    scanning_form
        The form error that the scanning test found.
    repeatability
        The certificate's R0. By default it is taken from the table's repeats.
    e150
        The largest error of the length test with a stylus offset of 150 mm.
    date
        Of the test, as 2026-03-01.
    plot
        Draw the errors against the MPE in this PNG, SVG or PDF file.
    """
    from probecast.api import length_test as api

    Outputs(json, plot=plot, own=(out,)).deliver(
        lambda: api.calibrate_length_test(
            file,
            mpe=mpe,
            expanded=expanded,
            probing_form=probing_form,
            scanning_form=scanning_form,
            repeatability=repeatability,
            e150=e150,
            date=date,
            units=units,
            out=out,
        )
    )


def variogram(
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
    from probecast.api import microscope as api

    Outputs(json, plot=plot, own=(out,)).deliver(
        lambda: api.calibrate_variogram(*scans, model=model, out=out, **keywords(options))
    )


def contributors(
    table: Path,
    /,
    *,
    factors: str | None = None,
    measure: Measure = "added-variance",
    variogram: str | None = None,
    out: InstrumentOut = None,
    plot: Path | None = None,
    json: JsonFile = None,
    options: StudyOptions | None = None,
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
    from probecast.api import microscope as api

    Outputs(json, plot=plot, own=(out,)).deliver(
        lambda: api.calibrate_contributors(
            table, factors=factors, measure=measure, variogram=variogram, out=out, **keywords(options)
        )
    )


def kinematics(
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
    from probecast.api import mechanism as api

    Outputs(json, plot=plot, own=(out,)).deliver(
        lambda: api.calibrate_mechanism(
            file,
            instrument=instrument,
            u_artefact=u_artefact,
            u_scale=u_scale,
            units=units,
            map_from=map_from,
            out=out,
        )
    )
