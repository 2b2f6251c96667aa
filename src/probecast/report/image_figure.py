"""An image with the edges and marks that were found in it."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from probecast.formats.images import read_image
from probecast.instruments.optical.imaged import KEY, Imaged
from probecast.methods.task import Task
from probecast.report.figure import new_figure

_FOUND, _LEFT_OUT, _GUIDE = "#ff9f1c", "#e0245e", "#2ec4f1"
_MOST_LABELS = 15
_SHOWN_PIXELS = 1400  # along a side, so that the report stays small


def image_figures(task: Task) -> list[tuple[str, Figure]]:
    """A caption and a figure for each view of the task; none if it has no images."""
    views: dict[Path, dict[str, Imaged]] = {}
    for name, feature in task.features.items():
        if imaged := getattr(feature, "extras", {}).get(KEY):
            views.setdefault(imaged.files[0], {})[name] = imaged
    return [
        (f"{path.name}, with the edges that were found", _figure(path, own)) for path, own in views.items()
    ]


def _figure(path: Path, features: Mapping[str, Imaged]) -> Figure:
    pixels = read_image(path).pixels
    rows, columns = pixels.shape
    step = -(-max(rows, columns) // _SHOWN_PIXELS)
    height, width = max(rows // step, 1), max(columns // step, 1)
    small = (
        pixels[: height * step, : width * step]
        .reshape(height, -1, width, min(step, columns))
        .mean(axis=(1, 3))
    )
    figure = new_figure(7, 0.9 + 6.3 * min(rows / columns, 1.2))
    axes = figure.subplots()
    axes.imshow(small, cmap="gray", extent=(-0.5, width * step - 0.5, height * step - 0.5, -0.5))
    for name, feature in features.items():
        _draw(axes, name, feature)
    handles, labels = axes.get_legend_handles_labels()
    legend = dict(zip(labels, handles, strict=True))
    figure.legend(legend.values(), legend, loc="outside lower center", ncols=3, frameon=False, markerscale=2)
    axes.set(xlabel="column", ylabel="row")
    return figure


def _draw(axes: Axes, name: str, feature: Imaged) -> None:
    axes.plot(*feature.pixels.T, ".", color=_FOUND, markersize=2.5, label="edge point")
    if len(feature.left_out):
        axes.plot(*feature.left_out.T, "x", color=_LEFT_OUT, markersize=3, label="left out")
    for guide in () if feature.guides is None else feature.guides:
        axes.plot(*guide[[0, -1]].T, color=_GUIDE, linewidth=0.8, label="alignment line")
    labelled = {name: feature.pixels}
    if feature.marks is not None:
        every = next(n for n in (1, 2, 5, 10, 20, 50, 100, 200) if feature.marks[-1] < n * _MOST_LABELS)
        labelled = {
            str(k): feature.pixels[feature.marks == k] for k in np.unique(feature.marks) if k % every == 0
        }
    for label, points in labelled.items():
        axes.annotate(
            label, (points[:, 0].mean(), points[:, 1].min()), (0, 7), textcoords="offset points", ha="center",
            parse_math=False, path_effects=[withStroke(linewidth=3, foreground="white")],
        )  # fmt: skip
