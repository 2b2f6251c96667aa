"""Many trial poses at once."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial.transform import Rotation

from probecast.arrays import Floats, Integers, Mask
from probecast.compiled import kernel
from probecast.geometry.transform import Transform


@dataclass(frozen=True)
class Trials:
    """Trial k takes a point p, with the cloud's middle as the origin, to R p + t in the model's coordinates."""

    rotations: Floats  # R, (k, 3, 3); one with a reflection tries the mirror image
    shifts: Floats  # t, (k, 3)
    senses: Floats  # (k,): 1 if the points' normals leave the material, and -1 if they enter it

    @classmethod
    def of(cls, rotations: Floats, shifts: Floats) -> Self:
        return cls(rotations, shifts, np.ones(len(shifts)))

    @classmethod
    def joined(cls, *parts: "Trials") -> Self:
        return cls(
            np.concatenate([part.rotations for part in parts]),
            np.concatenate([part.shifts for part in parts]),
            np.concatenate([part.senses for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.shifts)

    def __getitem__(self, rows: Integers | Mask | slice | list[int]) -> "Trials":
        return Trials(self.rotations[rows], self.shifts[rows], self.senses[rows])

    def in_both_senses(self) -> "Trials":
        return Trials.joined(self, Trials(self.rotations, self.shifts, -self.senses))

    def transform(self, middle: Floats) -> Transform:
        """The first trial, with the model inside the points' own system, where the cloud's middle is `middle`."""
        return Transform(middle - self.shifts[0] @ self.rotations[0], self.rotations[0])

    def placed(self, points: Floats) -> Floats:
        """(k, n, 3), in the model's coordinates."""
        return points @ self.rotations.swapaxes(1, 2) + self.shifts[:, None]

    def turned(self, normals: Floats) -> Floats:
        """(k, n, 3), in the model's coordinates and out of the material."""
        return normals @ self.rotations.swapaxes(1, 2) * self.senses[:, None, None]

    def moved(self, turns: Floats, slides: Floats, about: Floats | None = None) -> "Trials":
        """Turned by the rotation vectors (k, 3) about a place, by default the cloud's middle, and then slid."""
        matrices = Rotation.from_rotvec(turns).as_matrix()
        shifts = self.shifts
        if about is not None:
            shifts = about + (matrices @ (shifts - about)[:, :, None])[:, :, 0]
        return Trials(matrices @ self.rotations, shifts + slides, self.senses * np.ones(len(turns)))

    def distinct(self, size: float, apart: float, most: int) -> Integers:
        """The first rows, up to `most`, each of which moves a cloud of this size `apart` from all before it."""
        marks = np.column_stack([self.shifts, self.rotations.reshape(-1, 9) * size / 3, self.senses * size])
        return _distinct(marks, apart**2, most)


@kernel
def _distinct(marks: Floats, least_square: float, most: int) -> Integers:
    kept, count = np.empty(most, np.int64), 0
    for row in range(len(marks)):
        is_new = True
        for earlier in range(count):
            square = 0.0
            for column in range(marks.shape[1]):
                square += (marks[row, column] - marks[kept[earlier], column]) ** 2
                if square > least_square:
                    break
            if square <= least_square:
                is_new = False
                break
        if is_new:
            kept[count] = row
            count += 1
            if count == most:
                break
    return kept[:count]
