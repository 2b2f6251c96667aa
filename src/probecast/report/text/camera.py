"""A camera's calibration as text."""

from rich.console import Console

from probecast.report.rounding import with_unit
from probecast.report.text.console import counted, say, table
from probecast.results.camera import CameraRecord


def camera_summary(found: CameraRecord) -> list[str]:
    pixel = found.pixel_size
    return [
        f"Pixel size {pixel * 1e3:.6g} µm; pitch {found.pitch / pixel:.4f} px; "
        f"dots {found.dot_diameter * 1e3:.5g} µm across.",
        f"{found.dots} dots in {counted(found.views, 'view')}; {found.dots_left_out} more left out "
        "(at the border, dusty, shaded or off the grid).",
        f"RMS residual {with_unit(found.rms_residual)} ({found.rms_residual / pixel:.2g} px).",
    ]


def print_camera(out: Console, found: CameraRecord) -> None:
    say(out, "\n".join(camera_summary(found)) + "\n")
    rows = [
        (name, f"{own.value:.7g}", f"{own.u:.2g}" if own.u else "held", own.unit)
        for name, own in found.parameters.items()
    ]
    out.print(table(["Parameter", "Value", "u", "Unit"], rows, left=(0, 3)))
    say(out, "\nWhat the data cannot separate", "bold")
    for sentence in found.inseparable:
        say(out, f"- {sentence}")
