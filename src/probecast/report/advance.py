"""What the printouts and plots of a prediction and of a plan share."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from rich.console import Console

from probecast.report.console import say
from probecast.report.figure import literal, new_figure, save_figure
from probecast.report.rounding import in_one_unit
from probecast.results.prediction import StudyHeader

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

T = TypeVar("T")
MOST_PANELS = 24
_COLUMNS = 3


def print_remarks(out: Console, record: StudyHeader, basis: str) -> None:
    say(out, basis, "dim")
    for note in record.notes:
        say(out, f"- {note}", "dim")


def largest_sources(budget: dict[str, float], unit: str) -> str:
    ranked = sorted(budget.items(), key=lambda item: -item[1])[:4]
    large = {name: u for name, u in ranked if u >= 0.05 * ranked[0][1]}
    return ", ".join(map(" ".join, zip(large, in_one_unit(list(large.values()), unit), strict=True)))


def panels(characteristics: Mapping[str, T]) -> tuple["Figure", list[tuple["Axes", T]]]:
    """A figure with a titled panel for each of the first characteristics."""
    shown = list(characteristics.items())[:MOST_PANELS]
    columns = min(_COLUMNS, len(shown))
    rows = math.ceil(len(shown) / columns)
    figure = new_figure(max(6.5, 4.3 * columns), 3.4 * rows + 0.7)
    if len(characteristics) > MOST_PANELS:
        figure.suptitle(f"The first {MOST_PANELS} of {len(characteristics)} characteristics")
    return figure, [
        (figure.add_subplot(rows, columns, index, title=literal(name)), each)
        for index, (name, each) in enumerate(shown, 1)
    ]


def finish_panels(figure: "Figure", path: Path) -> None:
    """Add one legend for all panels, and save."""
    legend: dict[str, Any] = {}
    for axes in figure.axes:
        legend |= dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    across = min(len(legend), 3 + min(_COLUMNS, len(figure.axes)))
    figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=across, frameon=False)
    save_figure(figure, path)
