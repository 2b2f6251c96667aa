"""Plots as files."""

import io
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from probecast.errors import InputError
from probecast.files import write_whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "svg", "pdf")
_LONGEST_LABEL = 80


def plot_format(path: Path) -> str:
    if (name := path.suffix.lower()[1:]) not in _FORMATS:
        raise InputError(f"{path}: a plot's name must end in .png, .svg or .pdf")
    return name


def new_figure(width: float = 7.0, height: float = 4.2) -> "Figure":
    """In inches. It needs no display, and leaves pyplot's state alone."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def save_figure(figure: "Figure", path: Path) -> None:
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # in a user's name
        figure.savefig(content, format=plot_format(path), dpi=150, bbox_inches="tight")
    write_whole(path, content.getvalue())


def literal(text: str) -> str:
    """A user's name as a label, and not as mathematics."""
    return "".join(filter(str.isprintable, text[:_LONGEST_LABEL])).replace("$", r"\$")
