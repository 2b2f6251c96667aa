"""Height maps, and images with the edges that were found in them."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from probecast.report.plots.figure import new_figure
from probecast.report.rounding import deviation_unit
from probecast.results.pictures import Edges, HeightPicture, ImagePicture
from probecast.shown_units import LENGTH_UNITS, TaskUnit

_FOUND, _LEFT_OUT, _GUIDE = "#ff9f1c", "#e0245e", "#2ec4f1"
_MOST_LABELS = 15
_LONGEST_TRUE_SHAPE = 6  # a longer strip is stretched across, to stay legible


def height_figure(heights: HeightPicture, task_unit: TaskUnit = "mm") -> Figure:
    width, height = _size(heights)
    figure = new_figure(7.0, 1.0 + 5.2 * min(max(height / (width or 1.0), 0.25), 1.0))
    draw_heights(figure.subplots(), heights, "deviation", task_unit)
    return figure


def draw_heights(axes: Axes, heights: HeightPicture, label: str, task_unit: TaskUnit = "mm") -> None:
    across, up = LENGTH_UNITS[task_unit].main, deviation_unit(heights.reach, task_unit)
    colours = colormaps["RdBu_r"].with_extremes(bad="0.75")
    style: dict[str, Any] = {
        "cmap": colours,
        "vmin": -up.scale * heights.reach,
        "vmax": up.scale * heights.reach,
    }
    drawn: ScalarMappable
    if (picture := heights.picture) is not None:
        values = up.scale * picture.unpacked()
        # Matplotlib's own choice of interpolation smooths where whole pixels would beat against the figure's.
        left, right, bottom, top = (across.scale * end for end in picture.extent)
        drawn = axes.imshow(values, origin="lower", extent=(left, right, bottom, top), **style)
    else:
        x, y, z = np.transpose(heights.points)
        size = float(np.clip(40_000 / len(x), 2, 40))
        drawn = axes.scatter(
            across.scale * x, across.scale * y, size, up.scale * z, linewidths=0, rasterized=True, **style
        )
    width, height = _size(heights)
    axes.set_aspect("equal" if width / _LONGEST_TRUE_SHAPE < height < width * _LONGEST_TRUE_SHAPE else "auto")
    axes.set(xlabel=f"x / {across.symbol}", ylabel=f"y / {across.symbol}")
    axes.figure.colorbar(drawn, ax=axes, label=f"{label} / {up.symbol}", extend="both", shrink=0.85)


def _size(heights: HeightPicture) -> tuple[float, float]:
    if heights.picture is None:
        width, height, _ = np.ptp(heights.points, axis=0)
        return width, height
    left, right, bottom, top = heights.picture.extent
    return right - left, top - bottom


def image_figure(image: ImagePicture) -> Figure:
    picture = image.picture
    left, right, top, bottom = picture.extent
    figure = new_figure(7, 0.9 + 6.3 * min(picture.rows / picture.columns, 1.2))
    axes = figure.subplots()
    axes.imshow(picture.unpacked(), cmap="gray", extent=(left, right, bottom, top))
    for edges in image.edges:
        _draw_edges(axes, edges)
    handles, labels = axes.get_legend_handles_labels()
    legend = dict(zip(labels, handles, strict=True))
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=3, frameon=False, markerscale=2)
    axes.set(xlabel="column", ylabel="row")
    return figure


def _draw_edges(axes: Axes, edges: Edges) -> None:
    found, marks = np.array(edges.found), np.array(edges.marks)
    axes.plot(*found.T, ".", color=_FOUND, markersize=2.5, label="edge point")
    if edges.left_out:
        axes.plot(*np.transpose(edges.left_out), "x", color=_LEFT_OUT, markersize=3, label="left out")
    for guide in edges.guides:
        axes.plot(*np.transpose(guide), color=_GUIDE, linewidth=0.8, label="alignment line")
    labelled = {edges.feature: found}
    if edges.marks:
        every = next((n for n in (1, 2, 5, 10, 20, 50, 100) if marks[-1] < n * _MOST_LABELS), 200)
        labelled = {str(mark): found[marks == mark] for mark in np.unique(marks) if mark % every == 0}
    for label, points in labelled.items():
        axes.annotate(
            label, (points[:, 0].mean(), points[:, 1].min()), (0, 7), textcoords="offset points", ha="center",
            parse_math=False, path_effects=[withStroke(linewidth=3, foreground="white")],
        )  # fmt: skip
