"""A length test in the terminal and as a plot."""

from pathlib import Path

import numpy as np
from rich.console import Console

from probecast.calibration.length_test import LengthTest
from probecast.report.plots.figure import literal, new_figure, save_figure
from probecast.report.text.console import say, table

_MARKERS = "osD^v<>Ph*"


def print_length_test(out: Console, test: LengthTest) -> None:
    rows = []
    for gauge, (length, b) in enumerate(test.b_by_length().items()):
        errors, outside = test.errors[own := test.gauges == gauge], test.outside[own]
        figures = (f"{1e3 * size:z.2f}" for size in (test.mpe(length), errors.min(), errors.max()))
        rows.append([f"{length:.3f}", len(errors), *figures, f"{b:.3f}", outside.sum() or ""])
    out.print(
        table(["Length, mm", "n", "MPE, µm", "Lowest, µm", "Highest, µm", "b", "Outside"], rows, left=())
    )
    guard = f", less the test's U of {1e3 * test.expanded:.3g} µm" if test.expanded else ""
    verdict = "Passed: all" if test.passed else f"Failed: {test.outside.sum()} of"
    where = "within" if test.passed else "outside"
    text = f"\n{verdict} {len(test.errors)} errors lie {where} ±({test.mpe}) µm{guard}."
    say(out, text, "bold green" if test.passed else "bold red")
    worst = int(np.abs(test.ratios).argmax())
    position = f" in position {test.positions[worst]}" if test.positions else ""
    say(
        out,
        f"The largest is {abs(test.ratios[worst]):.0%} of the MPE, at {test.lengths[worst]:.3f} mm{position}.",
    )
    say(out, f"b = {test.b:.3f}, the root mean square of error / MPE. Without a test, 0.577 is assumed.")


def plot_length_test(test: LengthTest, path: Path) -> None:
    figure = new_figure(8.0)
    axes, span = figure.subplots(), np.linspace(0, 1.05 * test.lengths.max(), 200)
    limit = 1e3 * test.mpe(span)
    axes.fill_between(span, -test.b * limit, test.b * limit, color="0.9", label=f"±b × MPE, b = {test.b:.3f}")
    lines = [(limit, "-", "MPE"), (limit - 1e3 * test.expanded, ":", "MPE less the test's U")]
    for edge, style, label in lines[: 1 + bool(test.expanded)]:
        axes.plot(span, edge, color="k", linestyle=style, linewidth=1, label=label)
        axes.plot(span, -edge, color="k", linestyle=style, linewidth=1)
    names = np.array(test.positions or ())
    groups = {f"position {literal(name)[:24]}": names == name for name in dict.fromkeys(test.positions or ())}
    if not 1 < len(groups) <= len(_MARKERS):
        groups = {"errors": np.ones(len(test.errors), dtype=bool)}
    for (label, rows), marker in zip(groups.items(), _MARKERS, strict=False):
        axes.plot(
            test.lengths[rows], 1e3 * test.errors[rows], marker, markersize=4, fillstyle="none", label=label
        )
    if not test.passed:
        axes.plot(
            test.lengths[test.outside], 1e3 * test.errors[test.outside], "rx", markersize=9, label="outside"
        )
    title = f"Length test against ±({test.mpe}) µm: {'passed' if test.passed else 'failed'}"
    axes.set(xlabel="Length, mm", ylabel="Error, µm", title=title, xlim=(0, span[-1]))
    figure.legend(loc="outside right upper", frameon=False, fontsize="small")
    save_figure(figure, path)
