"""The height of a step."""

from typing import Literal

from probecast.arrays import Floats
from probecast.geometry.joint_fits import parallel_planes
from probecast.tolerancing.characteristic import Bias, OfPair
from probecast.tolerancing.parallel_faces import ParallelFaces
from probecast.tolerancing.part import Part


class StepHeight(OfPair):
    """Between two parallel least-squares planes, or surface lines, that face the same way."""

    type: Literal["step-height"]

    @property
    def floor(self) -> float | None:
        return None  # the true step of a nearly level pair may go the other way

    def values(self, part: Part) -> Floats:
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
        return f"step height, parallel least-squares {part.shape(self.features[0])}s"
