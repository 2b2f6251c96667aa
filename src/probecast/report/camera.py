"""A camera calibration in the terminal."""

from collections.abc import Mapping
from typing import Any

from rich.console import Console

from probecast.calibration.camera import CameraCalibration
from probecast.imaging.camera import UNITS
from probecast.report.rounding import with_unit
from probecast.report.text.console import say, table


def camera_summary(found: CameraCalibration) -> list[str]:
    pixel = found.camera.pixel_size
    return [
        f"Pixel size {pixel * 1e3:.6g} µm; pitch {found.pitch / pixel:.4f} px; "
        f"dots {found.dot_diameter * 1e3:.5g} µm across.",
        f"{len(found.pixels)} dots in {found.views} view{'s' * (found.views > 1)}; {len(found.left_out)} more left out "
        "(at the border, dusty, shaded or off the grid).",
        f"RMS residual {with_unit(found.rms_residual)} ({found.rms_residual / pixel:.2g} px).",
    ]


def print_camera(out: Console, found: CameraCalibration, parameters: Mapping[str, Any]) -> None:
    say(out, "\n".join(camera_summary(found)) + "\n")
    rows = [
        (name, f"{own['value']:.7g}", f"{own['u']:.2g}" if own["u"] else "held", unit)
        for (name, own), unit in zip(parameters.items(), UNITS, strict=True)
    ]
    out.print(table(["Parameter", "Value", "u", "Unit"], rows, left=(0, 3)))
    say(out, "\nWhat the data cannot separate", "bold")
    for sentence in found.inseparable:
        say(out, f"- {sentence}")
