"""A characteristic's distribution against its limits."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from probecast.report.plots.figure import ACCENT, INK, LIMIT, MUTED, new_figure, panels
from probecast.report.rounding import Style
from probecast.results.evaluation import Estimate, EvaluationRecord
from probecast.shown_units import TaskUnit

# In interval widths. A limit further away would squeeze the distribution to a line.
_FARTHEST = 4.0


def distribution_figure(estimate: Estimate, task_unit: TaskUnit) -> Figure:
    figure = new_figure(3.0, 2.1, layout=None)
    draw_distribution(figure.add_axes((0.07, 0.2, 0.86, 0.69)), estimate, task_unit)
    return figure


def draw_distribution(axes: Axes, estimate: Estimate, task_unit: TaskUnit) -> None:
    """Draw the runs or the normal density, the value, the interval as a bar, and the limits."""
    style = Style.of(estimate, task_unit)
    scale = style.scale
    value, interval = estimate.value * scale, np.array(estimate.interval) * scale
    width = float(np.ptp([*interval, value])) or 10.0 ** (style.place + 1)
    shown = [*interval, value]
    if (histogram := estimate.histogram) and histogram.high > histogram.low:
        edges = np.linspace(histogram.low, histogram.high, len(histogram.counts) + 1) * scale
        axes.stairs(
            np.array(histogram.counts) / max(histogram.counts), edges, fill=True, color=ACCENT, alpha=0.35
        )
        shown += [edges[0], edges[-1]]
    elif estimate.u > 0:
        z = np.linspace(-3.5, 3.5, 61)
        places = value + z * estimate.u * scale
        axes.fill_between(places, np.exp(-(z**2) / 2), color=ACCENT, alpha=0.35, linewidth=0)
        shown += [places[0], places[-1]]
    axes.plot([value, value], [-0.1, 1.05], color=INK, linewidth=1)
    axes.plot(interval, [-0.1, -0.1], color=INK, linewidth=3, solid_capstyle="butt")
    ends = estimate.conformity.limits if estimate.conformity else ()
    limits = [end * scale for end in ends if end is not None]
    near = [limit for limit in limits if abs(limit - value) <= _FARTHEST * width]
    for limit in near:
        axes.axvline(limit, color=LIMIT, linewidth=1.2)
    shown += near
    _name_far_limits(axes, [limit for limit in limits if limit not in near], value, style)
    axes.set_xlim(min(shown) - 0.15 * width, max(shown) + 0.15 * width)
    axes.set_ylim(-0.2, 1.08)
    axes.set_yticks([])
    axes.set_xlabel(style.unit, color=MUTED, labelpad=1)
    axes.xaxis.set_major_locator(MaxNLocator(4))
    if task_unit == "in":  # the figures of inches are small, and would get a power of ten of their own
        axes.ticklabel_format(axis="x", style="plain")
    axes.spines[["left", "right", "top"]].set_visible(False)


def _name_far_limits(axes: Axes, limits: list[float], value: float, shown: Style) -> None:
    """Write the limits that lie outside the plot above its left or right corner."""
    style: dict[str, Any] = {"transform": axes.transAxes, "color": LIMIT}
    if below := ", ".join(shown.limit(limit / shown.scale) for limit in limits if limit <= value):
        axes.text(0.0, 1.02, f"← limit {below}", ha="left", **style)
    if above := ", ".join(shown.limit(limit / shown.scale) for limit in limits if limit > value):
        axes.text(1.0, 1.02, f"limit {above} →", ha="right", **style)


def evaluation_figure(result: EvaluationRecord) -> Figure:
    """A panel for each of the first characteristics."""
    figure, shown = panels(result.characteristics, width=3.6, height=2.6)
    for axes, estimate in shown:
        verdict = f": {estimate.conformity.decision.replace('-', ' ')}" if estimate.conformity else ""
        axes.set_title(axes.get_title() + verdict, pad=16)  # above the labels of far limits
        draw_distribution(axes, estimate, result.task_unit)
    return figure
