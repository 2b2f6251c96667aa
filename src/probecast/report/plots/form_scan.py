"""The autocorrelation and the spectrum of a form that was estimated from a scan."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MultipleLocator, NullFormatter, StrMethodFormatter

from probecast.report.plots.figure import ACCENT, MUTED, new_figure, with_one_legend
from probecast.results.form_scan import Autocorrelation, FormScan, Spectrum
from probecast.shown_units import LENGTH_UNITS, LengthUnits, TaskUnit

_LEAST_SHOWN = 1e-4  # of the largest order: rounding errors must not stretch the axis


def form_scan_figure(form: FormScan, task_unit: TaskUnit) -> Figure:
    spectrum, units = form.spectrum, LENGTH_UNITS[task_unit]
    has_orders = any(spectrum.scan) or any(spectrum.orders)
    figure = new_figure(7.0, 2.7)
    panels = iter(figure.subplots(1, 1 + has_orders + bool(spectrum.waves), squeeze=False)[0])
    _autocorrelation(next(panels), form.autocorrelation, units)
    if has_orders:
        _orders(next(panels), spectrum, units)
    if spectrum.waves:
        _waves(next(panels), spectrum, units)
    return with_one_legend(figure)


def _sigma_label(units: LengthUnits) -> str:
    return f"standard deviation / {units.small.symbol}"


def _autocorrelation(axes: Axes, found: Autocorrelation, units: LengthUnits) -> None:
    lags = np.array(found.lags) * (1.0 if found.unit == "deg" else units.main.scale)
    axes.axhline(0, color=MUTED, linewidth=0.6)
    axes.plot(lags, found.scan, color=MUTED, linewidth=2.2, label="scan")
    axes.plot(lags, found.model, color=ACCENT, linewidth=0.9, label="model")
    axes.set(
        title="Autocorrelation",
        xlabel="angle / °" if found.unit == "deg" else f"distance / {units.main.symbol}",
    )
    if found.unit == "deg":
        axes.xaxis.set_major_locator(MultipleLocator(45))


def _orders(axes: Axes, spectrum: Spectrum, units: LengthUnits) -> None:
    scanned, modelled = (
        units.small.scale * np.array(spectrum.scan),
        units.small.scale * np.array(spectrum.orders),
    )
    least = _LEAST_SHOWN * max([*scanned, *modelled])
    axes.plot(np.arange(2, len(scanned)), np.maximum(scanned[2:], least), color=MUTED, linewidth=0.7)
    kept = np.flatnonzero(modelled > least)
    axes.plot(kept, modelled[kept], "o", color=ACCENT, markersize=2.2)
    axes.set(title="Spectrum", xlabel="order / UPR", ylabel=_sigma_label(units), xscale="log", yscale="log")
    axes.set_xlim(1.7, 1.2 * max(len(scanned), len(modelled), 10))
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, high / 20), high)  # so that a power of ten is labelled
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())


def _waves(axes: Axes, spectrum: Spectrum, units: LengthUnits) -> None:
    labels = [*(units.main.number(length) for length, _ in spectrum.waves), "white"]
    sizes = [*(sigma for _, sigma in spectrum.waves), spectrum.white]
    axes.bar(
        range(len(sizes)), units.small.scale * np.array(sizes), tick_label=labels, color=ACCENT, width=0.6
    )
    axes.tick_params("x", labelrotation=45)
    axes.set(title="Waves", xlabel=f"correlation length / {units.main.symbol}", ylabel=_sigma_label(units))
