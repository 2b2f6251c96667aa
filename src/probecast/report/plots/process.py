"""The chart of a batch: one characteristic's values in the order of their measurement, with the guard bands."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from probecast.errors import InputError
from probecast.report.plots.figure import ACCENT, INK, LIMIT, MUTED, new_figure, panels
from probecast.report.rounding import Style
from probecast.results.conformity import Conformity
from probecast.results.evaluation import BatchRecord, Estimate

_GUARD = "#d99a21"
# The shapes differ too, so that a print in grey still tells the decisions apart.
_MARKS = {
    "conforms": ("o", ACCENT, 9),
    "undecided": ("^", "#96610a", 24),
    "does-not-conform": ("X", LIMIT, 30),
}
_MOST_AS_SHAPES = 300  # parts; more are drawn as a picture, to keep the page small


def charted(batch: BatchRecord) -> list[str]:
    """The characteristics that have limits."""
    estimates = (each for part in batch.parts.values() for each in part.characteristics.items())
    return list(dict.fromkeys(name for name, estimate in estimates if estimate.conformity))


def chart_figure(batch: BatchRecord, name: str) -> Figure:
    figure = new_figure(7.4, 1.75, layout=None)
    _draw_chart(figure.add_axes((0.1, 0.14, 0.89, 0.82)), batch, name)
    return figure


def batch_figure(batch: BatchRecord) -> Figure:
    """A chart for each of the first characteristics that have limits."""
    if not (names := charted(batch)):
        raise InputError("no characteristic has limits, so the batch has no chart")
    figure, shown = panels({name: name for name in names}, width=5.0, height=2.6)
    for axes, name in shown:
        _draw_chart(axes, batch, name)
        axes.set_xlabel("Part, in the order of measurement")
    return figure


def _draw_chart(axes: Axes, batch: BatchRecord, name: str) -> None:
    parts = [batch.parts[part] for part in batch.in_order]
    found: list[tuple[int, Estimate, Conformity]] = [
        (place, estimate, estimate.conformity)
        for place, part in enumerate(parts, 1)
        if (estimate := part.characteristics.get(name)) is not None and estimate.conformity is not None
    ]
    style = Style.of(max((estimate for _, estimate, _ in found), key=lambda each: each.U), parts[0].task_unit)
    places = np.array([place for place, _, _ in found])
    values = style.scale * np.array([estimate.value for _, estimate, _ in found])
    lows, highs = style.scale * np.array([estimate.interval for _, estimate, _ in found]).T
    as_picture = len(found) > _MOST_AS_SHAPES
    _draw_limits(axes, [(place, verdict) for place, _, verdict in found], style.scale, as_picture)
    if (figures := batch.process.get(name)) is not None:
        axes.axhline(style.scale * figures.mean, color=MUTED, linewidth=0.6)
        for end, limit in zip(figures.guarded.acceptance or (), figures.limits, strict=False):
            if end is not None and end != limit:
                axes.axhline(style.scale * end, color=INK, linewidth=0.7, linestyle="--")
    axes.vlines(places, lows, highs, color=MUTED, linewidth=0.8, rasterized=as_picture)
    for decision, (marker, colour, size) in _MARKS.items():
        own = np.array([verdict.decision == decision for _, _, verdict in found])
        axes.scatter(
            places[own],
            values[own],
            size,
            colour,
            marker=marker,
            linewidths=0,
            zorder=3,
            rasterized=as_picture,
        )
    axes.set_xlim(0.5, len(parts) + 0.5)
    axes.set_ylabel(style.unit, color=MUTED, labelpad=2)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_locator(MaxNLocator(5))
    axes.ticklabel_format(axis="y", style="plain")
    axes.spines[["right", "top"]].set_visible(False)


def _draw_limits(axes: Axes, verdicts: list[tuple[int, Conformity]], scale: float, as_picture: bool) -> None:
    """Each limit, and beside it each part's own guard band. A part of which no value is accepted has none."""
    edges = np.ravel([(place - 0.5, place + 0.5) for place, _ in verdicts])
    for side in (0, 1):
        # None becomes NaN, which is not drawn.
        limits = np.array([verdict.limits[side] for _, verdict in verdicts], dtype=float)
        accepted = np.array(
            [(verdict.acceptance or (None, None))[side] for _, verdict in verdicts], dtype=float
        )
        limits, accepted = (scale * np.repeat(each, 2) for each in (limits, accepted))
        if np.isfinite(limits).any():
            axes.fill_between(
                edges, limits, accepted, color=_GUARD, alpha=0.3, linewidth=0, rasterized=as_picture
            )
            axes.plot(edges, limits, color=LIMIT, linewidth=1.2)
