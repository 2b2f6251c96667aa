"""What a hole's form does to its diameter, against the number of points (Takamasu et al. 2008)."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Console

from probecast.api.evaluation import evaluate
from probecast.api.tasks import make_task
from probecast.arrays import Floats
from probecast.examples.writing import copy_files, write_synthetic
from probecast.formats.toml_file import read_toml
from probecast.report.plots.figure import new_figure, save_figure
from probecast.report.text.console import say, table

COMMANDS = ["evaluate task.toml --method all --json result.json"]
PICTURE = "hole-sampling.png"

_COUNTS = list(range(3, 21))
_LAYOUTS = {"all_round": "Evenly all round", "quarter": "On a quarter arc"}
_CASES = {
    "white": "form taken as white",
    "generalised": "generalised least squares",
    "ordinary": "ordinary fit, correlated form",
}
_SPECTRUM = (
    "The paper gives the form's 3.1 µm, but its autocorrelation only as a plot. So the white columns follow from "
    "the paper, and the others from this demo's own spectrum. The plot is hole-sampling.png."
)


def _angles(layout: str, count: int) -> Floats:
    return (
        np.linspace(0, math.pi / 2, count) if layout == "quarter" else np.arange(count) * 2 * math.pi / count
    )


def write(folder: Path) -> None:
    copy_files(__file__, folder)
    rng = np.random.default_rng(1)
    orders, sigmas = np.arange(2, 11, 2), 0.0031 * np.sqrt([0.30, 0.25, 0.12, 0.10, 0.03])
    phases = rng.uniform(0, 2 * math.pi, len(orders))
    for layout in _LAYOUTS:
        angle = _angles(layout, 9)
        radius = (
            10 + math.sqrt(2) * np.cos(angle[:, None] * orders + phases) @ sigmas + rng.normal(0, 0.0014, 9)
        )
        rows = [
            f"{r * math.cos(a):z.5f},{r * math.sin(a):z.5f},0.00000"
            for r, a in zip(radius, angle, strict=True)
        ]
        write_synthetic(folder / f"{layout.replace('_', '-')}.csv", "points", "x,y,z", rows)


def conclude(folder: Path, out: Console) -> dict[str, Any]:
    task = read_toml(folder / "task.toml")
    curves = {layout: _curves(layout, task) for layout in _LAYOUTS}
    columns = [curve for layout in curves.values() for curve in layout.values()]
    say(out, "The diameter's u from the form alone, in µm", "bold")
    headings = ["Points", *(f"{layout.replace('_', ' ')}\n{case}" for layout in _LAYOUTS for case in _CASES)]
    rows = ([count, *(f"{1e3 * u:.2f}" for u in row)] for count, *row in zip(_COUNTS, *columns, strict=True))
    out.print(table(headings, rows, left=()))
    say(out, _SPECTRUM)
    _plot(curves, folder / PICTURE)
    return {"sampling": {"points": _COUNTS, **curves}}


def _curves(layout: str, task: dict[str, Any]) -> dict[str, list[float]]:
    found = []
    for count in _COUNTS:
        angle = _angles(layout, count)
        hole = task["features"][layout] | {"points": 10 * np.column_stack([np.cos(angle), np.sin(angle)])}
        planned = make_task(
            features={"hole": hole},
            characteristics={"size": {"type": "diameter", "feature": "hole"}},
            instrument=task["instrument"],
        )
        found.append(evaluate(planned, method="linear").characteristics["size"].details["form"])
    return {case: [each[case] for each in found] for case in _CASES}


def _plot(curves: dict[str, dict[str, list[float]]], path: Path) -> None:
    figure = new_figure(9, 3.8)
    for axes, (layout, title) in zip(figure.subplots(1, 2), _LAYOUTS.items(), strict=True):
        for (case, label), style in zip(_CASES.items(), ("k:", "s--", "o-"), strict=True):
            size = 7 if case == "generalised" else 4
            axes.plot(_COUNTS, 1e3 * np.array(curves[layout][case]), style, markersize=size, label=label)
        axes.set(
            title=title, xlabel="Points", ylabel="u of the diameter, µm", xticks=_COUNTS[1::2], ylim=(0, None)
        )
        axes.grid(alpha=0.3)
    axes.legend()
    save_figure(figure, path)
