"""`calibrate camera`: from images of a dot grid to an instrument file."""

from pathlib import Path

from probecast.cli.options import (
    InstrumentOut,
    JsonFile,
    Seed,
)
from probecast.cli.output import Outputs


def camera(
    *images: Path,
    pitch: str,
    u_pitch: str | None = None,
    out: InstrumentOut = None,
    plot: Path | None = None,
    seed: Seed = 0,
    json: JsonFile = None,
) -> None:
    """Calibrate an optical CMM's camera from images of a square dot grid.

    Parameters
    ----------
    images
        One or more PNG, JPEG, BMP or TIFF images of the grid.
    pitch
        The distance between neighbouring dots: mm, or with its unit, as in "125 um".
    u_pitch
        The standard uncertainty of the grid's mean pitch.
    plot
        Draw the distortion and the residuals in this PNG, SVG or PDF file.
    """
    from probecast.api import camera as api

    Outputs(json, plot=plot, own=(out,)).deliver(
        lambda: api.calibrate_camera(*images, pitch=pitch, u_pitch=u_pitch, seed=seed, out=out)
    )
