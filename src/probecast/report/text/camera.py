"""A camera's calibration as text."""

import math

from rich.console import Console

from probecast.report.rounding import Style, with_unit
from probecast.report.text.console import counted, print_notes, say, table
from probecast.results.camera import CameraParameter, CameraRecord
from probecast.statistics.significance import last_place

_HEADINGS = ("Parameter", "Value", "u", "95 % interval", "Unit", "Marginal")
_PLAIN_FROM = 0.01  # a smaller figure is written with a power of ten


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
    rows = [[name, *_figures(own), own.unit, _marginal(own)] for name, own in found.parameters.items()]
    out.print(table(_HEADINGS, rows, left=(0, 4, 5)))
    if found.refits:
        say(out, f"\nEach u, shortest 95 % interval and marginal is that of {found.refits} refits.", "dim")
    if any(own.marginal_fits is False for own in found.parameters.values()):
        say(out, "* The nearest named distribution, but a poor likeness of the refits.", "dim")
    print_notes(out, found.notes)
    say(out, "\nWhat the data cannot separate", "bold")
    for sentence in found.inseparable:
        say(out, f"- {sentence}")


def _figures(parameter: CameraParameter) -> list[str]:
    """The value, u and interval, to the place of u's second digit. Small ones share one power of ten."""
    if not parameter.u:
        return [f"{parameter.value:.7g}", "held", ""]
    size = max(abs(parameter.value), parameter.u)
    exponent = math.floor(math.log10(size)) if size < _PLAIN_FROM else 0
    style, power = (
        Style("", 10.0**-exponent, last_place(parameter.u) - exponent),
        f"e{exponent}" if exponent else "",
    )
    ends = style.span(*parameter.interval).split(" … ") if parameter.interval else []
    value, u, *ends = (
        text + power for text in (style.number(parameter.value), style.number(parameter.u), *ends)
    )
    return [value, u, " … ".join(ends)]


def _marginal(parameter: CameraParameter) -> str:
    name = f"t({parameter.dof:g})" if parameter.dof else parameter.marginal or ""
    return f"{name} *" if parameter.marginal_fits is False else name
