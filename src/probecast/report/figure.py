"""Plots as files."""

import io
from pathlib import Path
from typing import TYPE_CHECKING

from probecast.errors import InputError
from probecast.files import write_whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "svg", "pdf")


def check_plot(path: Path | None) -> None:
    """Refuse, before the work, a name that says no format."""
    if path is not None and path.suffix.lower()[1:] not in _FORMATS:
        raise InputError(f"{path}: a plot's name must end in .png, .svg or .pdf")


def new_figure(width: float = 7.0, height: float = 4.2) -> "Figure":
    """In inches. It needs no display, and leaves pyplot's state alone."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def save_figure(figure: "Figure", path: Path) -> None:
    check_plot(path)
    content = io.BytesIO()
    figure.savefig(content, format=path.suffix.lower()[1:], dpi=150)
    write_whole(path, content.getvalue())


def literal(text: str) -> str:
    """A user's name as a label, and not as mathematics."""
    return "".join(filter(str.isprintable, text)).replace("$", r"\$")
