"""A prediction in the terminal, and as a plot of u against the value."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from rich.console import Console

from probecast.methods.prediction.record import Advance, Forecast, Prediction
from probecast.report.console import plain, say, table
from probecast.report.figure import literal, new_figure, save_figure
from probecast.report.rounding import SYMBOLS, Style, with_unit
from probecast.statistics.significance import last_place

MOST_PANELS = 24
_HEADINGS = ("Characteristic", "U", "Largest u", "Median u", "Least u", "Perfect u", "Bias", "Values", "Kept")


def print_prediction(out: Console, prediction: Prediction) -> None:
    if prediction.name:
        say(out, f"{prediction.name}\n", "bold")
    forecasts = prediction.characteristics
    out.print(table(_HEADINGS, (_row(name, each) for name, each in forecasts.items())))
    say(out, "\nThe u that the largest sources alone cause, on the artefact with the largest u")
    for name, each in forecasts.items():
        if each.u is not None:
            surface = ", of the whole surface" if each.measurand == "surface" else ""
            out.print(plain(name, "bold") + plain(f": {each.description}{surface}", "dim"))
            say(out, f"  {largest_sources(each.budget, each.unit)}")
    counts = sorted({each.kept + 1 for each in forecasts.values() if each.kept})
    chance = f"1 in {counts[0]}" if len(counts) == 1 else f"1 in {counts[0]} at most"
    say(out, f"\nA part whose form follows the model exceeds a predicted u with a chance of {chance}.")
    error = max((e.u_error / e.u for e in forecasts.values() if e.u and e.u_error and e.u > 1e-11), default=0)
    factors = " or ".join(sorted({f"{each.k:.3g}" for each in forecasts.values()}))
    basis = f"{prediction.artefacts} artefacts of {prediction.runs} runs each, k = {factors}, seed {prediction.seed}"
    print_remarks(out, prediction, f"{basis}; the Monte Carlo error of u is at most {error:.1%}.")
    for name, each in forecasts.items():
        for note in each.notes:
            say(out, f"- {name}: {note}", "dim")


def print_remarks(out: Console, record: Advance, basis: str) -> None:
    for name, reason in record.skipped.items():
        say(out, f"{name}: left out: {reason}", "yellow")
    say(out, basis, "dim")
    for note in record.notes:
        say(out, f"- {note}", "dim")


def largest_sources(budget: dict[str, float], unit: str) -> str:
    ranked = sorted(budget.items(), key=lambda item: -item[1])[:4]
    large = {name: u for name, u in ranked if u >= 0.05 * ranked[0][1]}
    return ", ".join(map(" ".join, zip(large, in_one_unit(list(large.values()), unit), strict=True)))


def in_one_unit(sizes: Sequence[float | None], unit: str) -> list[str]:
    """Uncertainties side by side, each to two digits."""
    if unit != "mm":
        return ["-" if size is None else with_unit(size, unit) for size in sizes]
    symbol, scale = ("nm", 1e6) if max((abs(size or 0) for size in sizes), default=0) < 1e-4 else ("µm", 1e3)
    least = max(0.02 * max((abs(size or 0) for size in sizes), default=0), 1e-9)
    styles = (Style(symbol, scale, last_place(max(abs(size or 0), least) * scale)) for size in sizes)
    return [
        "-" if size is None else f"{style.number(size)} {symbol}"
        for style, size in zip(styles, sizes, strict=True)
    ]


def _row(name: str, each: Forecast) -> list[object]:
    bias = each.bias if each.u and each.bias and abs(each.bias) > 0.2 * each.u else None
    sizes = (each.U, each.u, each.u_median, each.u_range and each.u_range[0], each.u_nominal, bias)
    low, high = each.value_range
    style = Style.suiting(high, each.U or (high - low) / 10, each.unit)
    cells = in_one_unit(sizes, each.unit)
    return [
        plain(name, "bold"),
        plain(cells[0], "bold"),
        *cells[1:],
        f"{style.span(low, high)} {style.unit}",
        each.kept,
    ]


def small_unit(size: float, unit: str) -> tuple[str, float]:
    """The symbol and the factor that suit an axis which reaches `size`."""
    if unit != "mm" or abs(size) >= 0.1:
        return SYMBOLS[unit], 1.0
    return ("nm", 1e6) if abs(size) < 1e-4 else ("µm", 1e3)


def plot_prediction(prediction: Prediction, path: Path) -> None:
    shown = [(name, each) for name, each in prediction.characteristics.items() if each.u is not None]
    columns = min(3, len(shown))
    rows = math.ceil(min(len(shown), MOST_PANELS) / columns)
    figure = new_figure(max(6.5, 4.3 * columns), 3.4 * rows + 0.7)
    for index, (name, each) in enumerate(shown[:MOST_PANELS], 1):
        assert each.u is not None
        axes = figure.add_subplot(rows, columns, index)
        across, x = small_unit(max(map(abs, each.value_range)), each.unit)
        up, y = small_unit(each.u, each.unit)
        axes.plot(
            x * np.array(each.values),
            y * np.array(each.uncertainties),
            ".",
            ms=4,
            alpha=0.5,
            label="artefact",
        )
        axes.axhline(y * each.u, color="C3", label="prediction: the largest u")
        if each.u_nominal is not None:
            axes.axhline(y * each.u_nominal, color="k", linestyle=":", label="perfect shape")
        top = 1.1 * y * max(each.u, each.u_nominal or 0)
        axes.set(title=literal(name), ylim=(0, top or 1))
        axes.set(xlabel=f"Value, {across}".rstrip(", "), ylabel=f"u, {up}".rstrip(", "))
        axes.ticklabel_format(useOffset=False)
        axes.locator_params("x", nbins=5)
        axes.grid(alpha=0.3)
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    if len(shown) > MOST_PANELS:
        figure.suptitle(f"The first {MOST_PANELS} of {len(shown)} characteristics")
    save_figure(figure, path)
