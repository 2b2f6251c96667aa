"""A picture of the deviations behind a value."""

from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.projections.polar import PolarAxes
from matplotlib.ticker import MaxNLocator

from probecast.arrays import Floats
from probecast.report.plots.figure import ACCENT, LIMIT, MUTED, literal, new_figure
from probecast.report.rounding import deviation_unit
from probecast.results.fit import Deviations
from probecast.shown_units import LENGTH_UNITS, TaskUnit, Unit

IN_REPORT = (2.6, 2.1)  # inches

_MOST_MARKED, _MOST_VECTOR_POINTS = 60, 300  # beyond these, a line has no dots, and a map is a bitmap
_MOST_DOTS, _PIXELS = (
    1000,
    240,
)  # a map of more points is an image, with this many pixels along its longer side
_NEIGHBOUR = 9  # a point fills the image as far as this neighbour lies
_LEAST_REACH = 1e-5  # mm: a colour scale must not magnify rounding errors
_LEAST_SPAN = 1e-6  # mm: of a picture whose deviations are all alike
_OPENING = 3  # times the median gap between angles; with a wider gap, the points are an arc


def unit_of(deviations: Deviations, task_unit: TaskUnit) -> Unit:
    """The unit in which these deviations are drawn, which the picture's caption has to name."""
    return deviation_unit(max(*map(abs, deviations.values), (deviations.tolerance or 0) / 2), task_unit)


def deviations_figure(
    deviations: Deviations, task_unit: TaskUnit = "mm", size: tuple[float, float] = IN_REPORT
) -> Figure:
    figure = new_figure(*size, layout=None)
    unit = unit_of(deviations, task_unit)
    values = unit.scale * np.array(deviations.values)
    x, x_label = _places(deviations.x, deviations.x_label, task_unit)
    y, y_label = _places(deviations.y, deviations.y_label, task_unit)
    if deviations.kind == "trace":
        _trace(figure, x, values, x_label)
    elif deviations.kind == "polar":
        _polar(figure, np.radians(x), values, unit)
    elif deviations.kind == "target":
        _target(figure, np.array(deviations.x), np.array(deviations.y), (deviations.tolerance or 0) / 2, unit)
    elif deviations.kind == "marks":
        _marks(figure, x, y, values, x_label)
    else:
        _map(figure, x, y, values, unit, labels=(x_label, y_label), true_shape=deviations.kind == "map")
    if unit.symbol == "in":
        _make_room_for_inches(figure)
    return figure


def _places(places: tuple[float, ...], label: str, task_unit: TaskUnit) -> tuple[Floats, str]:
    """The places along an axis, and its label. Lengths are taken to the task's unit."""
    if not label.endswith("mm"):
        return np.array(places), label
    unit = LENGTH_UNITS[task_unit].main
    return unit.scale * np.array(places), label.removesuffix("mm") + unit.symbol


def _make_room_for_inches(figure: Figure) -> None:
    """Narrow the picture, since labels such as -0.0025 are longer than any in µm."""
    for axes in figure.axes:
        box = axes.get_position(original=True)
        axes.set_position((0.05 + 0.87 * box.x0, box.y0, 0.87 * box.width, box.height))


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


def _polar(figure: Figure, angles: Floats, values: Floats, unit: Unit) -> None:
    axes = figure.add_axes((0.05, 0.04, 0.9, 0.92), projection="polar")
    assert isinstance(axes, PolarAxes)
    low, high = float(values.min()), float(values.max())
    span = (high - low) or _LEAST_SPAN * unit.scale
    # The line starts after the widest gap, so that an arc stays open and only a whole circle is closed.
    order = np.argsort(angles)
    gaps = np.diff(angles[order], append=angles[order[0]] + 2 * np.pi)
    order = np.roll(order, -1 - gaps.argmax())
    if gaps.max() < _OPENING * np.median(gaps):
        order = np.append(order, order[0])
    axes.plot(angles[order], values[order], _line_style(len(order)), color=ACCENT, lw=0.8, ms=2.5)
    axes.set_ylim(low - 1.2 * span, high + 0.15 * span)
    decimals = 5 if unit.symbol == "in" else 2 + unit.more_decimals
    axes.set_yticks([low, high], [f"{end:+z.{decimals}f}" for end in (low, high)])
    axes.set_xticks([])
    axes.set_rlabel_position(35)
    axes.grid(color=MUTED, linestyle="--", linewidth=0.6)
    axes.spines["polar"].set_visible(False)


def _map(
    figure: Figure,
    x: Floats,
    y: Floats,
    values: Floats,
    unit: Unit,
    *,
    labels: tuple[str, str],
    true_shape: bool,
) -> None:
    axes = figure.add_axes((0.19, 0.2, 0.58, 0.74))
    reach = max(float(np.abs(values).max()), _LEAST_REACH * unit.scale)
    colours: dict[str, Any] = {"cmap": "coolwarm", "vmin": -reach, "vmax": reach}
    drawn: ScalarMappable
    if len(x) > _MOST_DOTS and np.ptp(x) > 0 and np.ptp(y) > 0:
        extent = (x.min(), x.max(), y.min(), y.max())
        image = _filled(x, y, values, true_shape=true_shape)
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
    if true_shape:
        axes.set_aspect("equal", adjustable="datalim")
    axes.set_xlabel(literal(labels[0]), color=MUTED, labelpad=1)
    axes.set_ylabel(literal(labels[1]), color=MUTED, labelpad=0)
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


def _target(figure: Figure, x: Floats, y: Floats, radius: float, unit: Unit) -> None:
    x, y, radius = unit.scale * x, unit.scale * y, unit.scale * radius
    axes = figure.add_axes((0.19, 0.12, 0.7, 0.82), aspect="equal")
    reach = 1.15 * max(radius, float(np.hypot(x, y).max()), _LEAST_SPAN * unit.scale)
    axes.add_patch(Circle((0, 0), radius, fill=False, color=LIMIT))
    axes.plot(0, 0, "+", color=MUTED, ms=10)
    axes.plot(x, y, "o-", color=ACCENT, ms=4, lw=0.8)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach))
    axes.locator_params(nbins=4)
