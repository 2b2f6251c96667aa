"""A camera's calibration as a figure."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from probecast.arrays import Floats
from probecast.report.plots.figure import ACCENT, LIMIT, new_figure
from probecast.results.camera import Arrows, CameraRecord


def camera_figure(found: CameraRecord) -> Figure:
    columns, rows = found.size
    figure = new_figure(12, 1.2 + 5.2 * min(rows / columns, 1.5))
    left, right = figure.subplots(1, 2, sharey=True)
    largest = _draw_arrows(left, found.distortion, columns / 20).max()
    left.plot(found.parameters["ur"].value, found.parameters["vr"].value, "+", color=LIMIT, markersize=12)
    left.set(title=f"Distortion, up to {largest:.2g} px", ylabel="row")

    _draw_arrows(right, found.residuals, found.pitch / found.pixel_size)
    title = f"Residuals, {found.rms_residual / found.pixel_size:.2g} px RMS"
    if found.left_out:
        right.plot(*np.transpose(found.left_out), "x", color=LIMIT, markersize=4, markeredgewidth=0.8)
        title += "; × left out"
    right.set_title(title)
    for axes in (left, right):
        axes.set(xlim=(-0.05 * columns, 1.05 * columns), ylim=(1.05 * rows, -0.05 * rows), xlabel="column")
        axes.set_aspect("equal")
    return figure


def _draw_arrows(axes: Axes, arrows: Arrows, spacing: float) -> Floats:
    """Draw them so that nearly all stay clear of their neighbours, and return their lengths."""
    places, vectors = np.array(arrows.places), np.array(arrows.vectors)
    lengths: Floats = np.linalg.norm(vectors, axis=1)
    key = float(f"{max(np.quantile(lengths, 0.97), 1e-6):.1g}")
    width = float(np.clip(0.07 * spacing / np.ptp(places[:, 0]), 0.0008, 0.003))
    drawn = axes.quiver(
        *places.T,
        *vectors.T,
        color=ACCENT,
        angles="xy",
        scale_units="xy",
        scale=key / (0.8 * spacing),
        width=width,
    )
    axes.quiverkey(drawn, 0.93, 1.025, key, f"{key:g} px", labelpos="W")
    return lengths
