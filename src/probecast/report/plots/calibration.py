"""The calibrations as figures."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from probecast.fields.variogram import Variogram
from probecast.instruments.mpe import Mpe
from probecast.report.plots.figure import literal, new_figure
from probecast.report.plots.pictures import draw_heights
from probecast.report.text.calibration import model_name, place_text
from probecast.results.calibration import (
    ContributorsRecord,
    LengthTestRecord,
    MechanismRecord,
    VariogramRecord,
)

_MARKERS = "osD^v<>Ph*"
_MOST_EFFECTS = 12


def length_test_figure(test: LengthTestRecord) -> Figure:
    figure = new_figure(8.0)
    axes = figure.subplots()
    lengths = np.array([each.length for each in test.errors])
    errors = 1e3 * np.array([each.error for each in test.errors])
    span = np.linspace(0, 1.05 * lengths.max(), 200)
    limit = 1e3 * Mpe.parse(test.mpe)(span)
    axes.fill_between(span, -test.b * limit, test.b * limit, color="0.9", label=f"±b × MPE, b = {test.b:.3f}")
    lines = [(limit, "-", "MPE")]
    if test.expanded:
        lines.append((limit - 1e3 * test.expanded, ":", "MPE less the test's U"))
    for edge, style, label in lines:
        axes.plot(span, edge, color="k", linestyle=style, linewidth=1, label=label)
        axes.plot(span, -edge, color="k", linestyle=style, linewidth=1)

    positions = np.array([each.position or "" for each in test.errors])
    groups = {f"position {literal(name)[:24]}": positions == name for name in dict.fromkeys(positions)}
    if not 1 < len(groups) <= len(_MARKERS):
        groups = {"errors": np.ones(len(errors), dtype=bool)}
    for (label, rows), marker in zip(groups.items(), _MARKERS, strict=False):
        axes.plot(lengths[rows], errors[rows], marker, markersize=4, fillstyle="none", label=label)
    if not test.passed:
        outside = np.array([each.outside for each in test.errors])
        axes.plot(lengths[outside], errors[outside], "rx", markersize=9, label="outside")

    title = f"Length test against ±({literal(test.mpe)}) µm: {'passed' if test.passed else 'failed'}"
    axes.set(xlabel="Length, mm", ylabel="Error, µm", title=title, xlim=(0, span[-1]))
    figure.legend(loc="outside right upper", frameon=False, fontsize="small")
    return figure


def variogram_figure(found: VariogramRecord) -> Figure:
    figure = new_figure(11, 11)
    (models, directions), (heights, histogram), (steps, slopes) = figure.subplots(3, 2)
    empirical = found.empirical
    lags = np.geomspace(empirical.lags[0], empirical.lags[-1], 200)
    models.plot(
        1e3 * np.array(empirical.lags),
        1e6 * np.array(empirical.semivariances),
        "k.",
        label="all pairs",
        zorder=3,
    )
    for fit in found.fits:
        is_chosen = fit.model == found.model
        shown = found if is_chosen else fit
        curve = Variogram(shown.model, shown.sill, shown.range, shown.nugget).semivariance(lags)
        label = f"{model_name(shown)}, R² = {shown.r_squared:.4f}"
        models.plot(1e3 * lags, 1e6 * curve, "-" if is_chosen else ":", label=label)
    for angle, sector in found.directions.items():
        label = f"{literal(angle)}° from x"
        directions.plot(
            1e3 * np.array(sector.lags), 1e6 * np.array(sector.semivariances), ".-", lw=0.8, label=label
        )
    for axes, title in (
        (models, "Isotropic models, not used" if found.structures else "Variogram"),
        (directions, "By direction"),
    ):
        axes.set(title=title, xscale="log", xlabel="lag / µm", ylabel="semivariance / µm²", ylim=(0, None))
        axes.legend(frameon=False)
    draw_heights(heights, found.residuals, "residual")
    heights.set_title("Residuals")
    _draw_histogram(histogram, found)
    _draw_null_steps(steps, found)
    _draw_slopes(slopes, found)
    return figure


def _draw_null_steps(axes: Axes, found: VariogramRecord) -> None:
    """One curve for each direction and length of the strips."""
    if not found.null_steps:
        axes.set_visible(False)
        return
    for along, length in dict.fromkeys((size.along, size.length) for size in found.null_steps):
        own = [size for size in found.null_steps if (size.along, size.length) == (along, length)]
        widths, rms, u = 1e3 * np.transpose([(size.width, size.rms, size.u) for size in own])
        (line,) = axes.loglog(widths, u, lw=0.8, label=f"along {along}, {1e3 * length:.4g} µm long")
        axes.plot(widths, rms, ".", color=line.get_color())
    axes.set(
        title="Null steps: found (dots) and predicted", xlabel="width of a strip / µm", ylabel="rms / µm"
    )
    axes.legend(fontsize="x-small", framealpha=0.7)


def _draw_slopes(axes: Axes, found: VariogramRecord) -> None:
    if not found.slope:
        axes.set_visible(False)
        return
    angles, sigmas, factors = np.transpose([(each.angle, each.sigma, each.factor) for each in found.slope])
    axes.plot(angles, 1e3 * sigmas, "k.", label="found")
    axes.plot(angles, 1e3 * found.sigma * factors, label="model")
    axes.set(title="Noise by the slope", xlabel="slope / °", ylabel="sigma / µm", ylim=(0, None))
    axes.legend(frameon=False)


def _draw_histogram(axes: Axes, found: VariogramRecord) -> None:
    counts, sigma = np.array(found.histogram.counts), 1e3 * found.sigma
    edges = 1e3 * np.linspace(found.histogram.low, found.histogram.high, len(counts) + 1)
    axes.stairs(counts / (counts.sum() * np.diff(edges)), edges, fill=True, color="0.75")
    axes.plot(edges, np.exp(-0.5 * (edges / sigma) ** 2) / (sigma * np.sqrt(2 * np.pi)))
    test = "" if found.normality.p is None else f", Shapiro-Wilk p = {found.normality.p:.2g}"
    axes.set(title=f"sigma {sigma:.3g} µm{test}", xlabel="residual / µm", yticks=[])


def contributors_figure(study: ContributorsRecord) -> Figure:
    """Every factor, and the interactions that are significant."""
    shown = [
        (name, each) for name, each in study.effects.items() if len(each.factors) == 1 or each.significant
    ]
    shown = sorted(shown, key=lambda entry: -entry[1].contribution)[:_MOST_EFFECTS]
    columns = min(len(shown), 4)
    rows = math.ceil(len(shown) / columns)
    figure = new_figure(1 + 3.2 * columns, 3.4 * (rows + (study.positions is not None)))
    of_sigma: Figure | SubFigure = figure
    if study.positions is not None and study.times is not None:
        parts = figure.add_gridspec(2, 1, height_ratios=[rows, 1])
        of_sigma = figure.add_subfigure(parts[0])
        axes = figure.add_subfigure(parts[1]).subplots()
        axes.plot(study.times, 1e3 * np.array(study.positions.distances), "k.")
        axes.set(title="Drift of position", xlabel="time", ylabel="from the first scan / µm")
    panels = of_sigma.subplots(rows, columns, sharey=True, squeeze=False)
    for axes, (name, effect) in zip(panels.flat, shown, strict=False):
        means = 1e3 * np.array(list(effect.sigmas.values()))
        colour = "C3" if effect.significant else "0.5"
        if effect.is_drift and study.times is not None:
            axes.plot(study.times, 1e3 * np.array(study.sigmas), ".", color="0.6")
            axes.plot([min(study.times), max(study.times)], means, color=colour)
            axes.set_xlabel("time")
        else:
            axes.plot(means, "o-", color=colour)
            axes.set_xticks(range(len(means)), map(literal, effect.sigmas), rotation=30, ha="right")
            axes.margins(x=0.2)
        adds = f", adds {1e3 * effect.contribution:.2g} µm" if effect.contribution else ""
        axes.set_title(f"{literal(name)}\np = {effect.p:.2g}{adds}", fontsize=10)
    for axes in panels.flat[len(shown) :]:
        axes.set_visible(False)
    for axes in panels[:, 0]:
        axes.set_ylabel("residual sigma / µm")
    return figure


def size_map_figure(found: MechanismRecord) -> Figure:
    sizes, is_spatial = found.size_map, len(found.size_map.reference) > 2
    figure = new_figure(6.4, 5.4)
    axes, u = figure.subplots(), 1e3 * np.array(sizes.u, dtype=float)
    figure.colorbar(axes.pcolormesh(sizes.x, sizes.y, u), label="u of the length, µm")
    known = u[np.isfinite(u)]
    if len(known) > 8 and known.max() > known.min():
        axes.clabel(axes.contour(sizes.x, sizes.y, u, 6, colors="w", linewidths=0.6), fontsize=8)
    label = "calibration points, from above" if is_spatial else "calibration points"
    axes.plot(*np.array(found.probed)[:, :2].T, "k.", markersize=4, label=label)
    axes.plot(*sizes.reference[:2], "r+", markersize=13, markeredgewidth=2, label="start of the length")
    title = f"Standard uncertainty of a length from {place_text(sizes.reference)}"
    axes.set_title(f"{title}\nto points at the same height" if is_spatial else title, fontsize="medium")
    axes.set(xlabel="x, mm", ylabel="y, mm", aspect="equal")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure
