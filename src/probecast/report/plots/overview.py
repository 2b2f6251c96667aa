"""A picture of a scan or of points, on which to pick regions."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from probecast.api.inspection import Contents, levelled
from probecast.errors import InputError
from probecast.formats.points import PointList
from probecast.report.plots.figure import literal, save_figure
from probecast.topography.grids import HeightMap

MOST_PIXELS_ACROSS = 1500
MOST_POINTS = 50_000
_MOST_IN_LEGEND = 10
_LONGEST_TRUE_SHAPE = 8  # a longer strip is stretched across, to stay legible


def save_overview(path: Path, contents: Contents, source: Path) -> None:
    figure = Figure(layout="compressed")
    if contents.surface is not None:
        _draw_surface(figure, contents.surface)
    elif contents.points is not None:
        _draw_points(figure, contents.points)
    else:
        raise InputError("--plot draws scans, point files and tasks, and this is none of them", file=source)
    figure.suptitle(literal(source.name))
    save_figure(figure, path)


def _draw_surface(figure: Figure, surface: HeightMap) -> None:
    (rows, columns), (dx, dy), (x0, y0) = surface.heights.shape, surface.pitch, surface.origin
    down, across = (-(-count // MOST_PIXELS_ACROSS) for count in (rows, columns))
    width, height = columns * dx, rows * dy
    wide = width > 1.6 * height
    true_shape = 1 / _LONGEST_TRUE_SHAPE < width / height < _LONGEST_TRUE_SHAPE
    figure.set_size_inches((11, 8) if wide else (13, 6))
    panels = figure.subplots(*((2, 1) if wide else (1, 2)))
    maps = {"heights": surface.heights, "less their least-squares plane": levelled(surface)}
    for axes, (title, heights) in zip(panels, maps.items(), strict=True):
        shown = heights[::down, ::across]
        valid = shown[~np.isnan(shown)]
        # A few spikes must not take up the whole scale of colours.
        low, high = np.percentile(valid, [0.2, 99.8]) if valid.size else (0.0, 0.0)
        scale, unit = (1.0, "mm") if max(-low, high) >= 1 else (1e3, "µm")
        left, bottom = x0 - dx * across / 2, y0 - dy * down / 2
        image = axes.imshow(
            shown * scale,
            origin="lower",
            extent=(left, left + shown.shape[1] * across * dx, bottom, bottom + shown.shape[0] * down * dy),
            aspect="equal" if true_shape else "auto",
            interpolation="nearest",
            cmap=colormaps["viridis"].with_extremes(bad="0.85"),
            vmin=low * scale,
            vmax=high * scale,
        )
        axes.set(title=title, xlabel="x / mm", ylabel="y / mm")
        axes.ticklabel_format(useOffset=False)
        axes.minorticks_on()
        bar = figure.colorbar(image, ax=axes, label=f"z / {unit}", extend="both")
        bar.ax.ticklabel_format(useOffset=False)


def _draw_points(figure: Figure, listed: PointList) -> None:
    count = len(listed.points)
    # At random, since a stride can fall in step with the rows of a scan.
    chosen = np.sort(np.random.default_rng(0).choice(count, min(count, MOST_POINTS), replace=False))
    points = listed.points[chosen]
    names = np.array([listed.features[at] if listed.features else "" for at in chosen])
    groups = list(dict.fromkeys(names))
    views = [(0, 1)] if listed.planar else [(0, 1), (0, 2), (1, 2)]
    figure.set_size_inches((8, 6) if listed.planar else (15, 5))
    size = float(np.clip(8000 / len(points), 1, 20))
    for axes, (across, up) in zip(figure.subplots(1, len(views), squeeze=False)[0], views, strict=True):
        x, y = points[:, across], points[:, up]
        if 1 < len(groups) <= _MOST_IN_LEGEND:
            dots = [axes.scatter(x[names == name], y[names == name], size, linewidths=0) for name in groups]
            if up == 1:
                figure.legend(
                    dots, map(literal, groups), loc="outside right center", markerscale=(30 / size) ** 0.5
                )
        else:
            axes.scatter(x, y, size, None if listed.planar else points[:, 2], linewidths=0, rasterized=True)
        if np.ptp(x) / _LONGEST_TRUE_SHAPE < np.ptp(y) < np.ptp(x) * _LONGEST_TRUE_SHAPE:
            axes.set_aspect("equal", adjustable="datalim")
        axes.set(xlabel=f"{'xyz'[across]} / mm", ylabel=f"{'xyz'[up]} / mm")
        axes.ticklabel_format(useOffset=False)
        axes.grid(alpha=0.3)
