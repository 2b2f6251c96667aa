"""A kinematic calibration in the terminal, and its map of size uncertainty."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Console

from probecast.arrays import Floats
from probecast.calibration.kinematics.record import SizeMap
from probecast.report.plots.figure import new_figure, save_figure
from probecast.report.text.console import say, table


def print_calibration(out: Console, summary: Mapping[str, Any], sizes: SizeMap) -> None:
    rows = [
        [name, f"{row['value']:z.6f}°", f"{row['u']:.6f}°"]
        if row["unit"] == "deg"
        else [name, f"{row['value']:z.4f} mm", f"{1e3 * row['u']:.3f} µm"]
        for name, row in summary["parameters"].items()
    ]
    out.print(table(["Parameter", "Value", "u"], rows))
    for name, reason in summary["unidentified"].items():
        say(out, f"{name} is not identified, and keeps its nominal value: {reason}", "yellow")
    poses, rms = len(summary["poses"]), 1e3 * summary["rms_residual"]
    check = f"chi-square {summary['chi_square']:.1f} on {summary['dof']} degrees of freedom"
    say(
        out,
        f"\n{summary['points']} points in {poses} pose{'s' * (poses > 1)}; residuals {rms:.1f} µm rms; {check}.",
    )
    if np.isfinite(sizes.u).any():
        low, high = 1e3 * np.nanmin(sizes.u), 1e3 * np.nanmax(sizes.u)
        say(out, f"A length from {_place(sizes.reference)} has u = {low:.1f} to {high:.1f} µm over the area.")


def plot_size_map(sizes: SizeMap, probed: Floats, path: Path) -> None:
    figure = new_figure(6.4, 5.4)
    axes, u = figure.subplots(), np.ma.masked_invalid(1e3 * sizes.u)
    figure.colorbar(axes.pcolormesh(sizes.x, sizes.y, u), label="u of the length, µm")
    if u.count() > 8 and u.max() > u.min():
        axes.clabel(axes.contour(sizes.x, sizes.y, u, 6, colors="w", linewidths=0.6), fontsize=8)
    axes.plot(
        *probed[:, :2].T,
        "k.",
        markersize=4,
        label="calibration points" + ", from above" * (probed.shape[1] > 2),
    )
    axes.plot(*sizes.reference[:2], "r+", markersize=13, markeredgewidth=2, label="start of the length")
    level = "\nto points at the same height" if len(sizes.reference) > 2 else ""
    title = f"Standard uncertainty of a length from {_place(sizes.reference)}{level}"
    axes.set(xlabel="x, mm", ylabel="y, mm", aspect="equal")
    axes.set_title(title, fontsize="medium")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    save_figure(figure, path)


def _place(point: Floats) -> str:
    return f"({', '.join(f'{x:z.0f}' for x in point)}) mm"
