"""Making and saving figures, safely from several threads.

Matplotlib keeps its settings in one table for the whole process, and reads them both while a figure is
built and while it is saved. So all of that happens under one lock, with settings that are ours alone.
"""

import io
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from probecast.errors import InputError
from probecast.files import write_whole
from probecast.process_state import ignored_warnings

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

INK, ACCENT, LIMIT, MUTED = "#1d2733", "#2166ac", "#b2182b", "#8794a3"

REPORT_STYLE = {
    "svg.fonttype": "none", "font.size": 8, "axes.titlesize": 8,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"], "axes.edgecolor": MUTED, "axes.linewidth": 0.6,
    "xtick.color": MUTED, "ytick.color": MUTED, "xtick.labelcolor": INK, "ytick.labelcolor": INK,
    "xtick.labelsize": 7, "ytick.labelsize": 7,
}  # fmt: skip

_FORMATS = ("png", "svg", "pdf")
MOST_PANELS = 24
_COLUMNS = 3
_LONGEST_LABEL = 80
_DOTS_PER_INCH = 150

T = TypeVar("T")


@contextmanager
def drawing(style: Mapping[str, Any] | None = None) -> Iterator[None]:
    """The context in which figures are built and saved: matplotlib's defaults, with `style` over them."""
    import matplotlib.style

    settings = {
        "svg.hashsalt": "probecast",  # without a salt, the ids in an SVG file are random
        "axes.formatter.useoffset": False,  # ticks read 25.001, not 0.001 with +2.5e1 in a corner
        **(style or {}),
    }
    # A user's name may hold a letter that the font lacks. This context also holds the lock.
    with ignored_warnings("Glyph .* missing"), matplotlib.style.context(["default", settings]):
        yield


def plot_format(path: Path) -> str:
    if (name := path.suffix.lower()[1:]) not in _FORMATS:
        raise InputError("a plot's name must end in .png, .svg or .pdf", file=path)
    return name


def new_figure(
    width: float = 7.0,
    height: float = 4.2,
    layout: Literal["constrained", "compressed"] | None = "constrained",
) -> "Figure":
    """A figure of this size in inches. It needs no display, and leaves pyplot's state alone."""
    from probecast.report.plots.shown import ShownFigure

    return ShownFigure(figsize=(width, height), layout=layout)


def save_figure(figure: "Figure", path: Path) -> None:
    content = io.BytesIO()
    with drawing():
        figure.savefig(content, format=plot_format(path), dpi=_DOTS_PER_INCH, bbox_inches="tight")
    write_whole(path, content.getvalue())


def inline_svg(figure: "Figure", prefix: str) -> str:
    """The figure as an element of an HTML page. Its ids get `prefix`, since all figures share one document."""
    text = io.StringIO()
    no_metadata = dict.fromkeys(("Date", "Creator", "Format", "Type"))
    figure.savefig(text, format="svg", dpi=_DOTS_PER_INCH, metadata=no_metadata)
    svg = text.getvalue()
    svg = re.sub(r"<defs>\s*<style.*?</defs>", "", svg[svg.index("<svg") :], count=1, flags=re.DOTALL)
    return re.sub(r'( id="|url\(#|href="#)', rf"\1{prefix}-", svg)


def literal(text: str) -> str:
    """A user's name as a label, and not as mathematics."""
    return "".join(filter(str.isprintable, text[:_LONGEST_LABEL])).replace("$", r"\$")


def panels(
    characteristics: Mapping[str, T], width: float = 4.3, height: float = 3.4
) -> tuple["Figure", list[tuple["Axes", T]]]:
    """A figure with a titled panel for each of the first characteristics."""
    shown = list(characteristics.items())[:MOST_PANELS]
    columns = min(_COLUMNS, len(shown))
    rows = math.ceil(len(shown) / columns)
    figure = new_figure(max(6.5, width * columns), height * rows + 0.7)
    if len(characteristics) > MOST_PANELS:
        figure.suptitle(f"The first {MOST_PANELS} of {len(characteristics)} characteristics")
    return figure, [
        (figure.add_subplot(rows, columns, index, title=literal(name)), each)
        for index, (name, each) in enumerate(shown, 1)
    ]


def with_one_legend(figure: "Figure") -> "Figure":
    """The figure, with one legend for all its panels."""
    legend: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        legend |= dict(zip(labels, handles, strict=True))
    across = min(len(legend), 3 + min(_COLUMNS, len(figure.axes)))
    figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=across, frameon=False)
    return figure
