"""A camera calibration's distortion and residuals, as a picture."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from probecast.arrays import Floats
from probecast.calibration.camera import CameraCalibration
from probecast.report.plots.figure import new_figure, save_figure

_BLUE, _RED = "#1f5fa8", "#c0392b"


def write_camera_plot(path: Path, calibration: CameraCalibration) -> None:
    camera = calibration.camera
    columns, rows = camera.size
    figure = new_figure(12, 1.2 + 5.2 * min(rows / columns, 1.5))
    left, right = figure.subplots(1, 2, sharey=True)
    grid = np.stack(np.meshgrid(np.linspace(0, columns - 1, 21), np.linspace(0, rows - 1, 17)), axis=-1)
    distortion = camera.distortion(grid)
    sizes = np.linalg.norm(distortion, axis=-1)
    _arrows(left, grid.reshape(-1, 2), distortion.reshape(-1, 2), columns / 20)
    left.plot(*camera.values[5:7], "+", color=_RED, markersize=12)
    left.set(title=f"Distortion, up to {sizes.max():.2g} px", ylabel="row")
    residuals = calibration.residuals @ np.linalg.inv(camera.matrix).T
    _arrows(right, calibration.pixels, residuals, calibration.pitch / camera.pixel_size)
    right.plot(*calibration.left_out.T, "x", color=_RED, markersize=4, markeredgewidth=0.8)
    title = f"Residuals, {calibration.rms_residual / camera.pixel_size:.2g} px RMS"
    right.set_title(title + ("; × left out" if len(calibration.left_out) else ""))
    for axes in (left, right):
        axes.set(xlim=(-0.05 * columns, 1.05 * columns), ylim=(1.05 * rows, -0.05 * rows), xlabel="column")
        axes.set_aspect("equal")
    save_figure(figure, path)


def _arrows(axes: Axes, places: Floats, vectors: Floats, spacing: float) -> None:
    """Scaled so that nearly all arrows stay clear of their neighbours."""
    key = float(f"{max(np.quantile(np.linalg.norm(vectors, axis=1), 0.97), 1e-6):.1g}")
    width = float(np.clip(0.07 * spacing / np.ptp(places[:, 0]), 0.0008, 0.003))
    arrows = axes.quiver(
        *places.T,
        *vectors.T,
        color=_BLUE,
        angles="xy",
        scale_units="xy",
        scale=key / (0.8 * spacing),
        width=width,
    )
    axes.quiverkey(arrows, 0.93, 1.025, key, f"{key:g} px", labelpos="W")
