"""`probecast calibrate camera`"""

from pathlib import Path

import numpy as np

from probecast.cli.options import InstrumentOut, JsonFile, Seed
from probecast.cli.output import check_outputs, deliver
from probecast.errors import InputError, located
from probecast.messages import Messages
from probecast.simulation.settings import check_seed
from probecast.tasks.instrument_file import write_instrument
from probecast.units import quantity

_PITCHES = (1e-5, 1e4)  # mm


def command(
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
    from probecast.calibration.camera import calibrate_camera, camera_instrument, parameter_table
    from probecast.formats.images import distinct_images
    from probecast.report.camera import camera_summary, print_camera

    length, u_length = _pitch(pitch, u_pitch)
    check_seed(seed)
    check_outputs(out, json, plot=plot, inputs=images)
    messages = Messages()
    read = (image for _, image in distinct_images(images, messages))
    found = calibrate_camera(read, length, u_length, np.random.default_rng(seed))
    warnings = [*messages.warnings, *found.warnings]
    if out is not None:
        lines = [f"From {', '.join(path.name for path in images)}, with seed {seed}.", *camera_summary(found)]
        write_instrument(out, camera_instrument(found), "\n".join([*lines, *found.inseparable, *warnings]))
    if plot is not None:
        from probecast.report.camera_plot import write_camera_plot

        write_camera_plot(plot, found)
    parameters = parameter_table(found)
    data = {
        "format": 1,
        "pixel_size": found.camera.pixel_size,
        "dots": len(found.pixels),
        "dots_left_out": len(found.left_out),
        "dot_diameter": found.dot_diameter,
        "views": found.views,
        "rms_residual": found.rms_residual,
        "parameters": parameters,
        "inseparable": found.inseparable,
        "warnings": warnings,
    }
    deliver(data, json, lambda console: print_camera(console, found, parameters), warnings)


def _pitch(pitch: str, u_pitch: str | None) -> tuple[float, float | None]:
    with located("--pitch"):
        length = quantity(pitch)
        if not _PITCHES[0] <= length <= _PITCHES[1]:
            raise InputError(f"expected a length from 10 nm to 10 m, not {pitch!r}")
    with located("--u-pitch"):
        u_length = None if u_pitch is None else quantity(u_pitch)
        if u_length is not None and not 0 <= u_length <= length / 10:
            raise InputError(f"expected a length from zero to a tenth of the pitch, not {u_length:g} mm")
    return length, u_length
