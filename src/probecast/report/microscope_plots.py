"""The plots of `calibrate variogram` and `calibrate contributors`."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from probecast.calibration.contributors import DRIFT, ContributorStudy
from probecast.calibration.variogram import VariogramCalibration
from probecast.fields.empirical_variogram import DIRECTIONS
from probecast.report.plots.figure import literal, new_figure
from probecast.report.plots.pictures import draw_heights
from probecast.results.pictures import HeightPicture

_MOST_PANELS = 12


def variogram_figure(found: VariogramCalibration) -> Figure:
    figure = new_figure(11, 8)
    (models, directions), (heights, histogram) = figure.subplots(2, 2)
    empirical, best, residuals = found.empirical, found.best, found.residuals
    lags = np.geomspace(empirical.lags[0], empirical.lags[-1], 200)
    models.plot(1e3 * empirical.lags, 1e6 * empirical.semivariances, "k.", label="all pairs", zorder=3)
    for fit in found.fits:
        chosen = fit.variogram.model == best.variogram.model
        shown = best if chosen else fit
        name = shown.variogram.model if shown.variogram.sill else "pure nugget"
        label = f"{name}, R² = {shown.r_squared:.4f}"
        models.plot(1e3 * lags, 1e6 * shown.variogram.semivariance(lags), "-" if chosen else ":", label=label)
    for direction in DIRECTIONS:
        sector = empirical.towards(direction)
        directions.plot(
            1e3 * sector.lags, 1e6 * sector.semivariances, ".-", lw=0.8, label=f"{direction}° from x"
        )
    for axes, title in ((models, "Variogram"), (directions, "By direction")):
        axes.set(title=title, xscale="log", xlabel="lag / µm", ylabel="semivariance / µm²", ylim=(0, None))
        axes.legend(frameon=False)
    draw_heights(
        heights,
        HeightPicture.of("Residuals", residuals.places, residuals.layers[0], residuals.raster),
        "residual",
    )
    heights.set_title("Residuals")
    _draw_histogram(histogram, found)
    return figure


def _draw_histogram(axes: Axes, found: VariogramCalibration) -> None:
    sigma, normality = 1e3 * found.residuals.sigma, found.normality
    edges = np.linspace(-4.5 * sigma, 4.5 * sigma, 61)
    axes.stairs(
        np.histogram(1e3 * found.residuals.layers[0], edges, density=True)[0], edges, fill=True, color="0.75"
    )
    axes.plot(edges, np.exp(-0.5 * (edges / sigma) ** 2) / (sigma * np.sqrt(2 * np.pi)))
    test = "" if normality.p is None else f", Shapiro-Wilk p = {normality.p:.2g}"
    axes.set(title=f"sigma {sigma:.3g} µm{test}", xlabel="residual / µm", yticks=[])


def contributors_figure(study: ContributorStudy) -> Figure:
    """Every factor, and the interactions that are significant."""
    shown = [item for item in study.contributors if len(item.effect.term) == 1 or item.significant]
    shown = sorted(shown, key=lambda item: -item.contribution)[:_MOST_PANELS]
    columns = min(len(shown), 4)
    rows = -(-len(shown) // columns)
    figure = new_figure(1 + 3.2 * columns, 3.4 * rows)
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False)
    for axes, item in zip(panels.flat, shown, strict=False):
        means, colour = 1e3 * np.array(list(item.sigmas.values())), "C3" if item.significant else "0.5"
        if item.name == DRIFT and study.times is not None:
            axes.plot(study.times, 1e3 * study.sigmas, ".", color="0.6")
            axes.plot([study.times.min(), study.times.max()], means, color=colour)
            axes.set_xlabel("time")
        else:
            axes.plot(means, "o-", color=colour)
            axes.set_xticks(range(len(means)), map(literal, item.sigmas), rotation=30, ha="right")
            axes.margins(x=0.2)
        adds = f", adds {1e3 * item.contribution:.2g} µm" if item.contribution else ""
        axes.set_title(f"{literal(item.name)}\np = {item.effect.p:.2g}{adds}", fontsize=10)
    for axes in panels.flat[len(shown) :]:
        axes.set_visible(False)
    for axes in panels[:, 0]:
        axes.set_ylabel("residual sigma / µm")
    return figure
