"""Predictions, plans and the physical test as figures."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from probecast.report.plots.figure import new_figure, panels, with_one_legend
from probecast.report.rounding import shown_in, small_unit
from probecast.results.plan import PlannedCharacteristic, PlanRecord
from probecast.results.prediction import PredictionRecord
from probecast.results.validation import ReadingsRecord

_MARKERS = {"even": "oC0", "grid": "sC0", "helix": "^C1", "low-discrepancy": "oC2", "iso-10360": "DC4"}
_HOPELESS = 50  # times the plan's U or its target; a sampling with a larger U must not squeeze the rest
_LOGARITHMIC_FROM = 8  # the ratio of an axis's largest value to its smallest
_DECADES_ONLY_FROM = 2000  # the same ratio, from which ticks at 2 and 5 would crowd


def prediction_figure(prediction: PredictionRecord) -> Figure:
    """u against the value, for each artefact that was kept."""
    kept = {name: each for name, each in prediction.characteristics.items() if each.u is not None}
    figure, shown = panels(kept)
    for axes, each in shown:
        assert each.u is not None
        unit = shown_in(each.unit, prediction.task_unit)
        x_unit, x_scale = small_unit(max(map(abs, each.value_range)), unit)
        y_unit, y_scale = small_unit(each.u, unit)
        axes.plot(
            x_scale * np.array(each.values),
            y_scale * np.array(each.uncertainties),
            ".",
            ms=4,
            alpha=0.5,
            label="artefact",
        )
        axes.axhline(y_scale * each.u, color="C3", label="the largest u")
        if each.u_nominal is not None:
            axes.axhline(y_scale * each.u_nominal, color="k", linestyle=":", label="perfect shape")
        top = 1.1 * y_scale * max(each.u, each.u_nominal or 0)
        axes.set(ylim=(0, top or 1))
        axes.set(xlabel=f"Value, {x_unit}".rstrip(", "), ylabel=f"u, {y_unit}".rstrip(", "))
        axes.locator_params("x", nbins=5)
        axes.grid(alpha=0.3)
    return with_one_legend(figure)


def plan_figure(plan: PlanRecord) -> Figure:
    """U against the number of points, for each sampling that was tried."""
    figure, shown = panels({name: each for name, each in plan.characteristics.items() if each.attempts})
    for axes, each in shown:
        _plan_panel(axes, each, plan.reached, shown_in(each.unit, plan.task_unit))
    return with_one_legend(figure)


def _plan_panel(axes: Axes, planned: PlannedCharacteristic, reached: bool, unit: str) -> None:
    symbol, scale = small_unit(planned.U, unit)
    series: dict[tuple[str, str], list[tuple[int, float]]] = {}
    for each in planned.attempts:
        if each.aliased:
            label, marker = "aliases", "xC7"
        else:
            label, marker = each.pattern or "tried", _MARKERS.get(each.pattern, "oC0")
        series.setdefault((label, marker), []).append((each.points, scale * each.U))
    for (label, marker), places in series.items():
        axes.plot(
            *zip(*places, strict=True), marker, ms=6 if label == "aliases" else 4, alpha=0.8, label=label
        )
    if planned.target is not None:
        axes.axhline(scale * planned.target, color="C3", label="target")
    label = "the plan" if reached else "the best"
    axes.plot(planned.points, scale * planned.U, "*k", ms=13, mfc="none", label=label)
    axes.set(xlabel="Points", ylabel=f"Expected U, {symbol}".rstrip(", "))
    sizes = [scale * each.U for each in planned.attempts] + [scale * (planned.target or planned.U)]
    ceiling = _HOPELESS * scale * max(planned.U, planned.target or 0)
    sizes = [size for size in sizes if size <= ceiling]
    counts = [each.points for each in planned.attempts]
    if _spans_widely(counts):
        axes.set_xscale("log")
        axes.set_xlim(min(counts) / 1.2, max(counts) * 1.2)
        _tick_logarithmically(axes.xaxis, counts)
    else:
        axes.locator_params("x", integer=True)
    if _spans_widely(sizes):
        axes.set_yscale("log")
        axes.set_ylim(min(sizes) / 1.2, max(sizes) * 1.2)
        _tick_logarithmically(axes.yaxis, sizes)
    else:
        axes.set_ylim(0, 1.1 * max(sizes) or 1)
    axes.grid(alpha=0.3)


def _spans_widely(values: Sequence[float]) -> bool:
    return min(values) > 0 and max(values) > _LOGARITHMIC_FROM * min(values)


def _tick_logarithmically(axis: Axis, values: Sequence[float]) -> None:
    has_room = max(values) < _DECADES_ONLY_FROM * min(values)
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if has_room else (1,)))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(NullFormatter())


def readings_figure(test: ReadingsRecord) -> Figure:
    figure = new_figure(7.0, 5.0)
    errors_axes, en_axes = figure.subplots(2, sharex=True)
    en, number = np.array(test.en), np.arange(1, len(test.en) + 1)
    errors = 1e3 * np.subtract(test.values, test.reference)
    band = 1e3 * np.array(test.reference_expanded)
    errors_axes.fill_between(number, -band, band, step="mid", color="0.85", label="reference ± U")
    errors_axes.errorbar(
        number, errors, 1e3 * np.array(test.expanded), fmt="o", ms=3, lw=0.8, label="reading ± U"
    )
    errors_axes.set(ylabel="Error, µm", title="Validation passed" if test.passed else "Validation FAILED")
    errors_axes.legend(fontsize=8, ncols=2)
    en_axes.scatter(number, en, s=12, c=np.where(en <= 1, "C0", "C3"))
    en_axes.axhline(1, color="C3", lw=0.8)
    en_axes.set(xlabel="Reading", ylabel="$E_n$", ylim=(0, None))
    return figure
