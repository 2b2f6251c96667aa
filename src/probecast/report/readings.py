"""The physical test and the substitution budget, in the terminal and as a plot."""

from pathlib import Path

import numpy as np
from rich.console import Console

from probecast.report.plots.figure import new_figure, save_figure
from probecast.report.rounding import Style, with_unit
from probecast.report.text.console import say, table
from probecast.studies.validation.readings import Readings, Substitution, Verdict

_MOST_ROWS = 60


def print_verdict(out: Console, readings: Readings, verdict: Verdict) -> None:
    style = Style.suiting(1.0, float(readings.expanded.min()))
    shown = sorted(np.argsort(-verdict.en, kind="stable")[:_MOST_ROWS])
    rows = (
        [i + 1, style.number(readings.values[i]), style.number(readings.values[i] - readings.reference[i]),
         f"{verdict.en[i]:.2f}"]
        for i in shown
    )  # fmt: skip
    out.print(table(["Reading", "Value, mm", "Error, mm", "E_n"], rows, left=()))
    largest = f" The {_MOST_ROWS} largest are shown." * (len(verdict.en) > _MOST_ROWS)
    say(out, f"\nE_n is at most 1 for {verdict.fraction:.0%} of {len(verdict.en)} readings.{largest}")
    if scatter := verdict.scatter:
        say(
            out,
            f"Scatter: {scatter.ratio:.2f} times what U allows, with {scatter.dof} degrees of freedom "
            f"(chi-square p = {scatter.p:.2g}): {_outcome(scatter.passed)}",
        )
    for mean in sorted(verdict.means, key=lambda test: -abs(test.error) / test.limit)[:10]:
        say(
            out,
            f"Mean error at {mean.reference:.10g} mm: {with_unit(mean.error)}, "
            f"against ±{with_unit(mean.limit)}: {_outcome(mean.passed)}",
        )
    if verdict.passed:
        say(out, "Passed: the readings are consistent with the stated U.", "bold green")
    else:
        say(out, "Failed: the stated U is too small for these readings.", "bold red")


def _outcome(passed: bool) -> str:
    return "passed" if passed else "FAILED"


def plot_verdict(readings: Readings, verdict: Verdict, path: Path) -> None:
    figure = new_figure(7.0, 5.0)
    errors_axes, en_axes = figure.subplots(2, sharex=True)
    number, errors = np.arange(1, len(verdict.en) + 1), (readings.values - readings.reference) * 1e3
    band = readings.reference_expanded * 1e3
    errors_axes.fill_between(number, -band, band, step="mid", color="0.85", label="reference ± U")
    errors_axes.errorbar(number, errors, readings.expanded * 1e3, fmt="o", ms=3, lw=0.8, label="reading ± U")
    errors_axes.set(ylabel="Error, µm", title=f"Validation {_outcome(verdict.passed)}")
    errors_axes.legend(fontsize=8, ncols=2)
    en_axes.scatter(number, verdict.en, s=12, c=np.where(verdict.en <= 1, "C0", "C3"))
    en_axes.axhline(1, color="C3", lw=0.8)
    en_axes.set(xlabel="Reading", ylabel="$E_n$", ylim=(0, None))
    save_figure(figure, path)


def print_substitution(out: Console, found: Substitution) -> None:
    inputs = {
        "u_cal": "the calibration", "u_p": f"the procedure, from {found.readings} readings",
        "u_b": "the bias", "u_w": "the production parts' spread",
    }  # fmt: skip
    rows = ([name, text, with_unit(getattr(found, name))] for name, text in inputs.items())
    out.print(table(["Input", "Of", "u"], rows, left=(0, 1)))
    style = Style.suiting(1.0, found.U)
    say(out, f"\nU = {style.number(found.U)} mm (k = {found.k:g}), following ISO 15530-3:2011.", "bold")
    say(out, f"It holds once the bias of {style.number(found.bias)} mm is subtracted from each result.")
