"""A picture of a scan or of points, on which to pick regions."""

from pathlib import PurePath

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.report.plots.figure import literal, new_figure
from probecast.results.contents import ContentsRecord
from probecast.results.pictures import Picture

_MOST_IN_LEGEND = 10
_LONGEST_TRUE_SHAPE = 8  # a longer strip is stretched across, to stay legible


def check_has_overview(contents: ContentsRecord) -> None:
    """Refuse contents of which there is nothing to draw."""
    if contents.overview.maps or contents.overview.points is not None:
        return
    if contents.kind in ("image", "qif", "model", "results", "instrument", "result"):
        raise InputError(
            "a plot shows scans, point files and tasks, and this is none of them", file=contents.file
        )
    raise InputError("a saved result does not hold the file's points; inspect it again", file=contents.file)


def overview_figure(contents: ContentsRecord) -> Figure:
    check_has_overview(contents)
    overview = contents.overview
    if overview.maps:
        figure = _maps(overview.maps)
    else:
        assert overview.points is not None
        figure = _points(overview.points, overview.features, planar=contents.kind == "profile")
    figure.suptitle(literal(PurePath(contents.file).name))
    return figure


def _has_true_shape(width: float, height: float) -> bool:
    return width / _LONGEST_TRUE_SHAPE < height < width * _LONGEST_TRUE_SHAPE


def _maps(maps: tuple[tuple[str, Picture], ...]) -> Figure:
    left, right, bottom, top = maps[0][1].extent
    is_wide = right - left > 1.6 * (top - bottom)
    figure = new_figure(*((11, 8) if is_wide else (13, 6)), layout="compressed")
    panels = figure.subplots(2, 1) if is_wide else figure.subplots(1, 2)
    for axes, (title, picture) in zip(panels, maps, strict=True):
        scale, unit = (1.0, "mm") if max(-picture.low, picture.high) >= 1 else (1e3, "µm")
        image = axes.imshow(
            picture.unpacked() * scale,
            origin="lower",
            extent=picture.extent,
            aspect="equal" if _has_true_shape(right - left, top - bottom) else "auto",
            interpolation="nearest",
            cmap=colormaps["viridis"].with_extremes(bad="0.85"),
            vmin=picture.low * scale,
            vmax=picture.high * scale,
        )
        axes.set(title=title, xlabel="x / mm", ylabel="y / mm")
        axes.minorticks_on()
        figure.colorbar(image, ax=axes, label=f"z / {unit}", extend="both")
    return figure


def _points(points: Floats, features: tuple[str, ...], *, planar: bool) -> Figure:
    names, groups = np.array(features), list(dict.fromkeys(features))
    views = [(0, 1)] if planar else [(0, 1), (0, 2), (1, 2)]
    figure = new_figure(*((8, 6) if planar else (15, 5)), layout="compressed")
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
            axes.scatter(x, y, size, None if planar else points[:, 2], linewidths=0, rasterized=True)
        if _has_true_shape(float(np.ptp(x)), float(np.ptp(y))):
            axes.set_aspect("equal", adjustable="datalim")
        axes.set(xlabel=f"{'xyz'[across]} / mm", ylabel=f"{'xyz'[up]} / mm")
        axes.grid(alpha=0.3)
    return figure
