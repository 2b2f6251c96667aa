"""The height of a step."""

from typing import Literal

import numpy as np
from pydantic import Field, ValidationInfo, field_validator

from probecast.arrays import Floats
from probecast.geometry.joint_fits import parallel_planes
from probecast.schema import context_of
from probecast.tolerancing.characteristic import Bias, OfPair
from probecast.tolerancing.parallel_faces import ParallelFaces
from probecast.tolerancing.part import Part


class StepHeight(OfPair):
    """Between two parallel least-squares planes, or surface lines, that face the same way.

    With a sign, it is the height of the first above the second, out of the material.
    """

    type: Literal["step-height"]
    signed: bool | None = Field(None, validate_default=True, description="By default, from format 2 on")

    @field_validator("signed")
    @classmethod
    def _as_the_format_says(cls, signed: bool | None, info: ValidationInfo) -> bool:
        return context_of(info).format >= 2 if signed is None else signed

    @property
    def floor(self) -> float | None:
        return None  # the true step of a nearly level pair may go the other way

    def values(self, part: Part) -> Floats:
        distances = self._distances(part)
        return (
            distances * part.once(self.own_key("sign"), lambda: self._sign(part))
            if self.signed
            else distances
        )

    def _sign(self, part: Part) -> float:
        """Whether the first feature was measured above the second (1) or below it (-1)."""
        to_second = ParallelFaces(part, self.features).least_squares()[0][0]
        for name in self.features:
            surface = part.surface(name)
            if surface is not None and surface.oriented and surface.outward is not None:
                return -1.0 if to_second @ surface.outward > 0 else 1.0
        axis = int(np.abs(to_second).argmax())
        part.note(
            "step-direction-assumed",
            f"the material's side of {self.features[0]!r} and {self.features[1]!r} is not given, so their step "
            f"counts as positive along +{'xyz'[axis]}; give their `normal`",
        )
        return -1.0 if to_second[axis] > 0 else 1.0

    def _distances(self, part: Part) -> Floats:
        """Positive as measured. A run in which the two have changed places is negative."""
        faces = ParallelFaces(part, self.features)
        if part.shape(self.features[0]) != "plane":
            return faces.least_squares()[1]
        # The general fit checks the faces and fixes the sign, but is too slow for each run of a large scan.
        guide = part.once(self.own_key("normal"), lambda: faces.least_squares()[0][0])
        first, second = (part.points(name) for name in self.features)
        return parallel_planes(first, second, guide)[1]

    def bias(self, part: Part) -> Bias:
        return "none"

    def describe(self, part: Part) -> str:
        order = f" of {self.features[0]} above {self.features[1]}" if self.signed else ""
        return f"step height{order}, parallel least-squares {part.shape(self.features[0])}s"
