"""Where the artefact stood."""

from dataclasses import dataclass, replace

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.rigid import nearest_rotation, rigid_motions

_STRAIGHT = 1e-3  # points this close to a line, relative to its length, do not show a turn about it


@dataclass(frozen=True)
class Pose:
    """A point c of the artefact stands at centre + rotation @ (c - pivot)."""

    pivot: Floats  # the mean of the points probed in this pose, in the artefact's frame
    centre: Floats
    rotation: Floats
    covariance: Floats | None = None  # of the centre, then of small turns about the machine's axes

    @classmethod
    def best_fit(cls, artefact: Floats, measured: Floats) -> "Pose":
        pivot, centre = artefact.mean(axis=0), measured.mean(axis=0)
        return cls(pivot, centre, nearest_rotation((measured - centre).T @ (artefact - pivot)))

    def arms(self, artefact: Floats) -> Floats:
        return (artefact - self.pivot) @ self.rotation.T

    def freedoms(self, artefact: Floats) -> Floats:
        """Columns of shifts and turns that span the motions which the points show: five for a ball bar."""
        arms = self.arms(artefact)
        dimensions = arms.shape[1]
        turns = rigid_motions(arms)[:, :, dimensions:].reshape(arms.size, -1)
        _, sizes, axes = np.linalg.svd(turns, full_matrices=False)
        shown = axes[sizes > _STRAIGHT * sizes[0] + 1e-9].T
        return np.block(
            [
                [np.eye(dimensions), np.zeros((dimensions, shown.shape[1]))],
                [np.zeros((len(shown), dimensions)), shown],
            ]
        )

    def moved(self, motion: Floats) -> "Pose":
        """After a shift and a small turn (by Cayley's formula, so that it stays a rotation)."""
        dimensions = len(self.centre)
        turn = np.pad(motion[dimensions:], (3 - len(motion[dimensions:]), 0))
        half, one = np.cross(np.eye(3), turn / 2)[:dimensions, :dimensions], np.eye(dimensions)
        rotation = np.linalg.solve(one - half, one + half) @ self.rotation
        return replace(self, centre=self.centre + motion[:dimensions], rotation=rotation)
