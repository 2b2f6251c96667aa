"""Associated features: the perfect elements that are fitted to points."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from probecast.arrays import Floats, Integers, Mask

Shape = Literal["point", "line", "plane", "circle", "sphere", "cylinder", "cone"]
Criterion = Literal["least-squares", "minimum-zone", "maximum-inscribed", "minimum-circumscribed"]

FEWEST_POINTS: dict[Shape, int] = {
    "point": 1, "line": 2, "plane": 3, "circle": 3, "sphere": 4, "cylinder": 5, "cone": 6,
}  # fmt: skip

CONVERGED, NOT_CONVERGED, UNBOUNDED, DEGENERATE = 0, 1, 2, 3
FAILURES = {
    NOT_CONVERGED: "the fit does not converge",
    UNBOUNDED: "the fit is unbounded: the points do not surround the centre (half a turn or less)",
    DEGENERATE: "the points do not determine the element",
}


@dataclass(frozen=True)
class Element:
    """One element for each run of a batch. Fields that a shape lacks are zero; a failed run's are NaN."""

    shape: Shape
    point: Floats  # (runs, 3): the centre, or the point of the element nearest to the points' centroid
    direction: Floats  # (runs, 3): along a line or axis (a cone's radius grows); normal to a plane or circle
    radius: Floats  # (runs,): a cone's is taken at `point`, at right angles to the axis
    angle: Floats  # (runs,): a cone's full angle
    form: Floats  # (runs,): the range of the residuals; for an axis, twice the largest distance
    status: Integers  # (runs,): CONVERGED, or a key of FAILURES
    normal: Floats | None = None  # (runs, 3): only a surface line has one, at right angles to `direction`

    @property
    def runs(self) -> int:
        return len(self.point)

    @property
    def failed(self) -> Mask:
        failed: Mask = self.status != CONVERGED
        return failed

    def __getitem__(self, runs: slice | Mask) -> "Element":
        """Some of the runs."""
        normal = None if self.normal is None else self.normal[runs]
        arrays = (
            self.point[runs],
            self.direction[runs],
            self.radius[runs],
            self.angle[runs],
            self.form[runs],
        )
        return Element(self.shape, *arrays, status=self.status[runs], normal=normal)

    def overwrite(self, runs: Mask, other: "Element") -> None:
        """Put the runs of `other` in the place of these, while the element is still being made."""
        for name, array in vars(self).items():
            if isinstance(array, np.ndarray):
                array[runs] = getattr(other, name)

    def repeated(self, times: int) -> "Element":
        """Each run so many `times` in a row."""
        return self._of_each_field(lambda name: getattr(self, name).repeat(times, axis=0))

    @staticmethod
    def joined(elements: Sequence["Element"]) -> "Element":
        """The runs of like elements, one after the other."""
        return elements[0]._of_each_field(
            lambda name: np.concatenate([getattr(each, name) for each in elements])
        )

    def _of_each_field(self, array: Callable[[str], Any]) -> "Element":
        names = [name for name, value in vars(self).items() if isinstance(value, np.ndarray)]
        return replace(self, **{name: array(name) for name in names})

    def flipped(self) -> "Element":
        """The same element with its direction reversed."""
        return replace(self, direction=-self.direction)

    @classmethod
    def of(
        cls, shape: Shape, point: Floats, direction: Floats | None = None, radius: Floats | float = 0.0
    ) -> "Element":
        """An element that is constructed rather than fitted. Runs that hold NaN count as failed."""
        point = np.atleast_2d(np.asarray(point, dtype=float))
        zero = np.zeros(len(point))
        direction = np.zeros_like(point) + (0.0 if direction is None else direction)
        finite = np.isfinite(point.sum(axis=1) + direction.sum(axis=1) + radius)
        status = np.where(finite, CONVERGED, DEGENERATE).astype(np.uint8)
        return cls(shape, point, direction, radius=zero + radius, angle=zero, form=zero, status=status)
