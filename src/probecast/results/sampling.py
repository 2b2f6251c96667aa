"""How a feature is taken to have been probed, where a file gives results and no points."""

from typing import Literal

from probecast.geometry.element import Shape
from probecast.results.header import ByName, Record

# The results file, the user's `sampling`, the task or model in `geometry`, or nobody.
Origin = Literal["file", "sampling", "geometry", "assumed"]


class SamplingFact(Record):
    """One thing that a prediction rests on. Lengths are in millimetres and angles in degrees."""

    value: int | float | str | tuple[float, ...] | None
    origin: Origin
    text: str  # the value in words, in the task's unit


class FeatureSampling(Record):
    """The `facts` are place, diameter, count, layout, extent, arc, side and form, as far as its shape has them."""

    shape: Shape
    facts: ByName[SamplingFact]

    @property
    def assumed(self) -> tuple[str, ...]:
        return tuple(key for key, fact in self.facts.items() if fact.origin == "assumed")
