"""Figures as inline SVG."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from markupsafe import Markup
from matplotlib.figure import Figure

INK, ACCENT, LIMIT, MUTED = "#1d2733", "#2166ac", "#b2182b", "#8794a3"
_STYLE: Any = {
    "svg.fonttype": "none", "svg.hashsalt": "probecast", "font.size": 8, "axes.titlesize": 8,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"], "axes.edgecolor": MUTED, "axes.linewidth": 0.6,
    "xtick.color": MUTED, "ytick.color": MUTED, "xtick.labelcolor": INK, "ytick.labelcolor": INK,
    "xtick.labelsize": 7, "ytick.labelsize": 7, "axes.formatter.useoffset": False,
}  # fmt: skip


@contextmanager
def report_style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", "Glyph .* missing"
        )  # the browser draws the text, with its own fonts
        yield


def inline(figure: Figure, prefix: str) -> Markup:
    """Matplotlib escapes the text. Ids get `prefix`, since all figures share one document."""
    text = io.StringIO()
    figure.savefig(text, format="svg", dpi=150, metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    svg = text.getvalue()
    svg = re.sub(r"<defs>\s*<style.*?</defs>", "", svg[svg.index("<svg") :], count=1, flags=re.DOTALL)
    return Markup(re.sub(r'( id="|url\(#|href="#)', rf"\1{prefix}-", svg))
