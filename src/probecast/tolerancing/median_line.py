"""A cylinder's extracted median line (ISO 17450-3): the centres of its cross-sections."""

from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.residuals import residuals
from probecast.geometry.vectors import dot, norm
from probecast.geometry.wall_sections import WallSections
from probecast.tolerancing.part import Part

_CHANCE = 4.0  # standard deviations of a centre's coordinate: a smaller offset may be noise or lobing
_SAME_HEIGHT = 1e-3  # of the length


def sections_of(part: Part, name: str) -> WallSections:
    """The sections of a circle or cylinder, which are chosen on the measured points."""
    return part.once(("sections", name), lambda: WallSections.of(part.element(name), part.points(name)[0]))


def section_count(part: Part, name: str) -> int:
    """How many points of a median line the feature's points give; none unless it is a measured cylinder."""
    if part.surface(name) is None or part.shape(name) != "cylinder":
        return 0
    wall = sections_of(part, name)
    return part.once(("section count", name), lambda: len(wall.sections) if wall.have_centres else 0)


@dataclass(frozen=True)
class MedianLine:
    """The median line of one cylinder in one batch."""

    part: Part
    name: str

    def offsets(self) -> Floats:
        """Each section's centre (runs, k, 3), less the place of the least-squares axis at its height."""
        return self.part.memo(("median line", self.name), self._offsets)

    def points(self, ends: Floats | None = None) -> Floats:
        """Its points (runs, k, 3): the centres, or those between two heights together with both ends.

        Beyond the outermost centres, the line runs parallel to the least-squares axis.
        """
        element, levels = self.part.element(self.name), sections_of(self.part, self.name).levels
        heights = levels
        if ends is not None:
            margin = _SAME_HEIGHT * (ends[1] - ends[0])
            heights = np.r_[
                ends[0], levels[(levels > ends[0] + margin) & (levels < ends[1] - margin)], ends[1]
            ]
        shares = np.column_stack([np.interp(heights, levels, own) for own in np.eye(len(levels))])
        return (
            element.point[:, None] + heights[:, None] * element.direction[:, None] + shares @ self.offsets()
        )

    def bend(self) -> float:
        """The measured line's largest distance from the least-squares axis; zero if chance explains it."""
        wall, offsets = sections_of(self.part, self.name), self.offsets()[0]
        deviations, radial = (
            self._deviations()[0],
            np.column_stack([np.cos(wall.angles), np.sin(wall.angles)]),
        )
        squares = sum(
            len(rows) * np.var(deviations[rows] - radial[rows] @ wall.across @ offset)
            for rows, offset in zip(wall.sections, offsets, strict=True)
        )
        scatter = np.sqrt(squares / max(len(deviations) - 3 * len(wall.sections), 1))
        of_centres = scatter * np.sqrt([2 / len(rows) for rows in wall.sections])
        distances = norm(offsets)
        return float(distances.max()) if (distances > _CHANCE * of_centres).any() else 0.0

    def _deviations(self) -> Floats:
        """The radial deviations (runs, n) without their taper, which a slice of a helix would take for an offset."""
        heights = sections_of(self.part, self.name).heights
        heights = heights - heights.mean()
        deviations = residuals(self.part.element(self.name), self.part.points(self.name))
        level: Floats = deviations - np.outer(deviations @ heights / dot(heights, heights), heights)
        return level

    def _offsets(self) -> Floats:
        wall, deviations = sections_of(self.part, self.name), self._deviations()
        weights = self.part.once(("centre weights", self.name), wall.centre_weights)
        return np.stack([deviations[:, rows] @ weights[rows] for rows in wall.sections], axis=1)
