"""`calibrate threshold`: from images of a known size to an instrument file."""

from pathlib import Path

from probecast.cli.options import InstrumentOut, JsonFile
from probecast.cli.output import Outputs


def threshold(
    *images: Path,
    instrument: Path,
    u_size: str,
    diameter: str | None = None,
    width: str | None = None,
    columns: tuple[int, int] | None = None,
    rows: tuple[int, int] | None = None,
    side: str | None = None,
    out: InstrumentOut = None,
    json: JsonFile = None,
) -> None:
    """Calibrate an optical CMM's edge threshold on a circle or a line of known size.

    Parameters
    ----------
    images
        One or more images of one view of the standard, with the light and focus of later measurements.
    instrument
        The optical CMM's file, with its camera.
    u_size
        The standard uncertainty of the known size.
    diameter
        Of a disc or a hole: mm, or with its unit, as in "100 um".
    width
        Of a line, in place of a diameter.
    columns
        The first and the last column of the region that holds the standard.
    rows
        Its first and last row.
    side
        Of a ring: its inner or its outer circle.
    """
    from probecast.api import threshold as api

    Outputs(json, own=(out,)).deliver(
        lambda: api.calibrate_threshold(
            *images,
            instrument=instrument,
            u_size=u_size,
            diameter=diameter,
            width=width,
            columns=columns,
            rows=rows,
            side=side,
            out=out,
        )
    )
