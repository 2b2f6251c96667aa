"""`probecast calibrate camera`"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from rich.console import Console

from probecast.cli.options import JsonFile, Seed
from probecast.cli.output import check_outputs, deliver
from probecast.errors import InputError, located
from probecast.formats.instrument_file import write_instrument
from probecast.methods.settings import check_whole
from probecast.report.console import say, table
from probecast.report.figure import check_plot
from probecast.report.rounding import with_unit
from probecast.units import quantity

if TYPE_CHECKING:
    from probecast.calibration.camera import CameraCalibration

_PITCHES = (1e-5, 1e4)  # mm


def command(
    *images: Path,
    pitch: str,
    u_pitch: str | None = None,
    out: Path | None = None,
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
    out
        Write the instrument file here.
    plot
        Draw the distortion and the residuals in this SVG, PNG or PDF file.
    """
    from probecast.calibration.camera import calibrate_camera
    from probecast.formats.camera_file import camera_instrument, parameter_table
    from probecast.formats.images import distinct_images

    length, u_length = _pitch(pitch, u_pitch)
    check_whole("--seed", seed, 0, 2**63 - 1)
    check_outputs(out, plot, json, inputs=images)
    check_plot(plot)
    warnings: list[str] = []
    read = (image for _, image in distinct_images(images, warnings))
    found = calibrate_camera(read, length, u_length, np.random.default_rng(seed))
    warnings += found.warnings
    if out is not None:
        lines = [f"From {', '.join(path.name for path in images)}, with seed {seed}.", *_summary(found)]
        write_instrument(out, camera_instrument(found), "\n".join([*lines, *found.inseparable, *warnings]))
    if plot is not None:
        from probecast.report.camera_plot import write_camera_plot

        write_camera_plot(plot, found)
    data = {
        "format": 1,
        "pixel_size": found.camera.pixel_size,
        "dots": len(found.pixels),
        "dots_left_out": len(found.left_out),
        "dot_diameter": found.dot_diameter,
        "views": found.views,
        "rms_residual": found.rms_residual,
        "parameters": parameter_table(found),
        "inseparable": found.inseparable,
        "warnings": warnings,
    }
    deliver(data, json, lambda console: _show(console, found, data), warnings)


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


def _summary(found: "CameraCalibration") -> list[str]:
    pixel = found.camera.pixel_size
    return [
        f"Pixel size {pixel * 1e3:.6g} µm; pitch {found.pitch / pixel:.4f} px; "
        f"dots {found.dot_diameter * 1e3:.5g} µm across.",
        f"{len(found.pixels)} dots in {found.views} view{'s' * (found.views > 1)}; {len(found.left_out)} more left out "
        "(at the border, dusty, shaded or off the grid).",
        f"RMS residual {with_unit(found.rms_residual)} ({found.rms_residual / pixel:.2g} px).",
    ]


def _show(out: Console, found: "CameraCalibration", data: dict[str, Any]) -> None:
    from probecast.geometry.imaging.camera import UNITS

    say(out, "\n".join(_summary(found)) + "\n")
    rows = [
        (name, f"{own['value']:.7g}", f"{own['u']:.2g}" if own["u"] else "held", unit)
        for (name, own), unit in zip(data["parameters"].items(), UNITS, strict=True)
    ]
    out.print(table(["Parameter", "Value", "u", "Unit"], rows, left=(0, 3)))
    say(out, "\nWhat the data cannot separate", "bold")
    for sentence in found.inseparable:
        say(out, f"- {sentence}")
