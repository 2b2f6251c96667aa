"""A picture of the deviations behind a value, in micrometres."""

from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator

from probecast.arrays import Floats
from probecast.report.plots.figure import ACCENT, LIMIT, MUTED, literal, new_figure
from probecast.results.fit import Deviations

IN_REPORT = (2.6, 2.1)  # inches

_MOST_MARKED, _MOST_VECTOR_POINTS = 60, 300  # beyond these, a line has no dots, and a map is a bitmap
_MOST_DOTS, _PIXELS = (
    1000,
    240,
)  # a map of more points is an image, with this many pixels along its longer side
_NEIGHBOUR = 9  # a point fills the image as far as this neighbour lies
_LEAST_REACH = 0.01  # µm: a colour scale must not magnify rounding errors
_OPENING = 3  # times the median gap between angles; with a wider gap, the points are an arc


def deviations_figure(deviations: Deviations, size: tuple[float, float] = IN_REPORT) -> Figure:
    figure = new_figure(*size, layout=None)
    values, x, y = 1e3 * np.array(deviations.values), np.array(deviations.x), np.array(deviations.y)
    if deviations.kind == "trace":
        _trace(figure, x, values, deviations.x_label)
    elif deviations.kind == "polar":
        _polar(figure, np.radians(x), values)
    elif deviations.kind == "target":
        _target(figure, 1e3 * x, 1e3 * y, 1e3 * (deviations.tolerance or 0) / 2)
    elif deviations.kind == "marks":
        _marks(figure, x, y, values, deviations.x_label)
    else:
        _map(figure, x, y, values, deviations)
    return figure


def captioned_figure(deviations: Deviations) -> Figure:
    """The picture on its own, larger and with its caption."""
    figure = deviations_figure(deviations, size=(6.0, 4.8))
    figure.suptitle(f"{literal(deviations.caption)}, µm", y=1.0)
    return figure


def _line_style(count: int) -> str:
    return "o-" if count < _MOST_MARKED else "-"


def _trace(figure: Figure, places: Floats, values: Floats, label: str) -> None:
    axes = figure.add_axes((0.19, 0.2, 0.77, 0.74))
    order = np.argsort(places)
    axes.axhline(0, color=MUTED, linewidth=0.6)
    axes.plot(places[order], values[order], _line_style(len(places)), color=ACCENT, lw=0.8, ms=2.5)
    axes.set_xlabel(literal(label), color=MUTED, labelpad=1)


def _marks(figure: Figure, places: Floats, marks: Floats, values: Floats, label: str) -> None:
    axes = figure.add_axes((0.24, 0.2, 0.72, 0.74))
    axes.axhline(0, color=MUTED, linewidth=0.6)
    for mark, colour in zip(dict.fromkeys(marks), (ACCENT, MUTED), strict=False):
        own = marks == mark
        axes.plot(places[own], values[own], "o-", color=colour, lw=0.8, ms=2.5, label=f"mark {mark:.0f}")
    axes.set_xlabel(literal(label), color=MUTED, labelpad=1)
    axes.locator_params(nbins=4)
    axes.legend(frameon=False)


def _polar(figure: Figure, angles: Floats, values: Floats) -> None:
    axes = figure.add_axes((0.05, 0.04, 0.9, 0.92), projection="polar")
    assert isinstance(axes, PolarAxes)
    low, high = float(values.min()), float(values.max())
    span = (high - low) or 1e-3
    # The line starts after the widest gap, so that an arc stays open and only a whole circle is closed.
    order = np.argsort(angles)
    gaps = np.diff(angles[order], append=angles[order[0]] + 2 * np.pi)
    order = np.roll(order, -1 - gaps.argmax())
    if gaps.max() < _OPENING * np.median(gaps):
        order = np.append(order, order[0])
    axes.plot(angles[order], values[order], _line_style(len(order)), color=ACCENT, lw=0.8, ms=2.5)
    axes.set_ylim(low - 1.2 * span, high + 0.15 * span)
    axes.set_yticks([low, high], [f"{low:+z.2f}", f"{high:+z.2f}"])
    axes.set_xticks([])
    axes.set_rlabel_position(35)
    axes.grid(color=MUTED, linestyle="--", linewidth=0.6)
    axes.spines["polar"].set_visible(False)


def _map(figure: Figure, x: Floats, y: Floats, values: Floats, deviations: Deviations) -> None:
    axes = figure.add_axes((0.19, 0.2, 0.58, 0.74))
    reach = max(float(np.abs(values).max()), _LEAST_REACH)
    colours: dict[str, Any] = {"cmap": "coolwarm", "vmin": -reach, "vmax": reach}
    drawn: ScalarMappable
    if len(x) > _MOST_DOTS and np.ptp(x) > 0 and np.ptp(y) > 0:
        extent = (x.min(), x.max(), y.min(), y.max())
        image = _filled(x, y, values, true_shape=deviations.kind == "map")
        drawn = axes.imshow(image, origin="lower", extent=extent, aspect="auto", **colours)
        # The extremes set a zone, and one pixel of them could not be seen.
        ends = [values.argmin(), values.argmax()]
        axes.scatter(x[ends], y[ends], c=values[ends], s=12, edgecolors="k", linewidths=0.4, **colours)
        axes.use_sticky_edges = False
    else:
        size, as_bitmap = float(np.clip(3000 / len(x), 1.0, 36)), len(x) > _MOST_VECTOR_POINTS
        drawn = axes.scatter(x, y, c=values, s=size, linewidths=0, rasterized=as_bitmap, **colours)
    figure.colorbar(drawn, figure.add_axes((0.8, 0.2, 0.035, 0.74)), ticks=MaxNLocator(4))
    axes.margins(0.08)
    if deviations.kind == "map":
        axes.set_aspect("equal", adjustable="datalim")
    axes.set_xlabel(literal(deviations.x_label), color=MUTED, labelpad=1)
    axes.set_ylabel(literal(deviations.y_label), color=MUTED, labelpad=0)
    axes.locator_params(nbins=4)


def _filled(x: Floats, y: Floats, values: Floats, *, true_shape: bool) -> Floats:
    """An image in which each pixel has the value of its nearest point, and none if that is far.

    Thousands of dots would overlap in the order of their rows, or leave gaps that beat against the pixels. Either
    shows stripes that are not in the data.
    """
    from scipy.spatial import KDTree

    spans = np.array([np.ptp(x), np.ptp(y)])
    sides = spans / spans.max() if true_shape else np.ones(2)
    tree = KDTree(np.column_stack([x - x.min(), y - y.min()]) / spans * sides)
    centres = [(np.arange(count) + 0.5) / count for count in np.ceil(_PIXELS * sides).astype(int)]
    distances, nearest = tree.query(np.stack(np.meshgrid(*centres), axis=-1) * sides)
    spacing = np.median(tree.query(tree.data, [_NEIGHBOUR])[0])
    return np.where(distances <= max(spacing, 2 / _PIXELS), values[nearest], np.nan)


def _target(figure: Figure, x: Floats, y: Floats, radius: float) -> None:
    axes = figure.add_axes((0.19, 0.12, 0.7, 0.82), aspect="equal")
    reach = 1.15 * max(radius, float(np.hypot(x, y).max()), 1e-3)
    axes.add_patch(Circle((0, 0), radius, fill=False, color=LIMIT))
    axes.plot(0, 0, "+", color=MUTED, ms=10)
    axes.plot(x, y, "o-", color=ACCENT, ms=4, lw=0.8)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach))
    axes.locator_params(nbins=4)
