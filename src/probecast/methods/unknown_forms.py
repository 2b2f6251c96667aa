"""Which features have their form inferred, and what a result says of that."""

import math
from dataclasses import dataclass, replace

import numpy as np

from probecast.form.inferred import Sampling
from probecast.form.prior_shapes import HIGHEST_LOBES
from probecast.geometry.element import Shape
from probecast.methods.task import Task
from probecast.progress import counted
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.form_model import has_surface
from probecast.tolerancing.model import MeasurementModel
from probecast.tolerancing.processes import PROCESSES, Process

# From this many evenly spread points on, no shape that may stand out can vanish at all of them. n points on a
# circle take the orders n - 1 to n + 1 for its size and place.
_AROUND = HIGHEST_LOBES + 2
_CIRCLES = 3  # two cannot see a barrel or a bow
ENOUGH_POINTS: dict[Shape, int] = {
    "line": 7, "plane": 25, "circle": _AROUND,
    "cylinder": _CIRCLES * _AROUND, "cone": _CIRCLES * _AROUND, "sphere": 25,
}  # fmt: skip


@dataclass(frozen=True)
class UnknownForm:
    """A feature that has no form model, and whose result is to be about its surface all the same."""

    sampling: Sampling
    process: Process

    @property
    def has_few_points(self) -> bool:
        return len(self.sampling.kept) < ENOUGH_POINTS[self.sampling.frame.shape]

    def more_points(self, name: str, *, opposite: bool) -> str:
        """The sampling that would show more of the form, as an instruction.

        An odd number of points on a circle hides the fewest orders, but two-point sizes need `opposite` ones.
        """
        shape, count = self.sampling.frame.shape, len(self.sampling.kept)
        circles = {"circle": 1, "cylinder": _CIRCLES, "cone": _CIRCLES}.get(shape)
        wanted = ENOUGH_POINTS[shape] if self.has_few_points else 2 * count
        if circles is None:
            return (
                f"probe {wanted} points on {name!r}, {'in a grid' if shape == 'plane' else 'evenly spread'}"
            )
        around = math.ceil(wanted / circles)
        around += around % 2 if opposite else 1 - around % 2
        if circles == 1:
            return f"probe {around} points on {name!r}, evenly spread"
        return f"probe {around} points on each of {circles} circles of {name!r}, or more circles"

    @property
    def description(self) -> str:
        return (
            f"its form is inferred from its residuals under {self.process.description}, "
            f"over {self.sampling.extent.description}"
        )

    @property
    def narrowest(self) -> float:
        """The width from which a defect is sure to show in the points."""
        return 2 * self.sampling.spacing


def without_inference(task: Task) -> tuple[Task, list[str]]:
    """The task about the probed points wherever it would infer a form, and the names of those features."""
    inferred = {
        name: replace(feature, form_choice="none")
        for name, feature in task.features.items()
        if isinstance(feature, Feature) and feature.form_choice in PROCESSES
    }
    return replace(task, features={**task.features, **inferred}), list(inferred)


def unknown_forms(model: MeasurementModel) -> dict[str, UnknownForm]:
    found = {}
    for name, surface in counted("Sampling", model.probing.surfaces.items()):
        choice = surface.feature.form_choice
        if choice in PROCESSES and has_surface(surface.element):
            filters = model.setup.filters
            kept = filters[name].kept if name in filters else np.arange(len(surface.points))
            found[name] = UnknownForm(Sampling.of(surface, kept), PROCESSES[choice])
    return found
