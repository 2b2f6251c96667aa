"""A prediction in the terminal, and as a plot of u against the value."""

from pathlib import Path

import numpy as np
from rich.console import Console

from probecast.report.advance import largest_sources, print_remarks
from probecast.report.plots.figure import finish_panels, panels
from probecast.report.rounding import NEGLIGIBLE, Style, in_one_unit, small_unit
from probecast.report.text.console import plain, say, table
from probecast.results.prediction import Forecast, Prediction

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
    error = max(
        (e.u_error / e.u for e in forecasts.values() if e.u and e.u_error and e.u > NEGLIGIBLE), default=0
    )
    factors = " or ".join(sorted({f"{each.k:.3g}" for each in forecasts.values()}))
    basis = f"{prediction.artefacts} artefacts of {prediction.runs} runs each, k = {factors}, seed {prediction.seed}"
    for name, reason in prediction.skipped.items():
        say(out, f"{name}: left out: {reason}", "yellow")
    print_remarks(out, prediction, f"{basis}; the Monte Carlo error of u is at most {error:.1%}.")
    for name, each in forecasts.items():
        for note in each.notes:
            say(out, f"- {name}: {note}", "dim")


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


def plot_prediction(prediction: Prediction, path: Path) -> None:
    kept = {name: each for name, each in prediction.characteristics.items() if each.u is not None}
    figure, shown = panels(kept)
    for axes, each in shown:
        assert each.u is not None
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
        axes.set(ylim=(0, top or 1))
        axes.set(xlabel=f"Value, {across}".rstrip(", "), ylabel=f"u, {up}".rstrip(", "))
        axes.ticklabel_format(useOffset=False)
        axes.locator_params("x", nbins=5)
        axes.grid(alpha=0.3)
    finish_panels(figure, path)
