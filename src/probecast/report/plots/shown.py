"""A figure that a notebook shows. It has a module of its own, since matplotlib takes long to load."""

import io

from matplotlib.figure import Figure


class ShownFigure(Figure):
    """A notebook shows a plain figure only once pyplot has been used, and we leave pyplot alone."""

    def _repr_png_(self) -> bytes:
        content = io.BytesIO()
        self.savefig(content, format="png", bbox_inches="tight")
        return content.getvalue()
