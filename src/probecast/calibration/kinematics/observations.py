"""What a kinematic calibration starts from: the probings, and the artefact's poses."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.errors import InputError
from probecast.geometry.transform import nearest_rotation, rigid_motions
from probecast.units import LARGEST

MOST_ROWS = 20_000
MOST_POSES = 200


@dataclass(frozen=True)
class Observations:
    """One row for each probing of a calibrated point."""

    readings: Floats  # (n, joints)
    artefact: Floats  # (n, 2 or 3), in the artefact's own frame; equal rows are one point, with one error
    pose: Integers  # (n,): indices into `pose_names`
    pose_names: tuple[str, ...]
    u_artefact: float  # of each coordinate of each point
    u_scale: float  # relative, common to all of the artefact
    lines: Sequence[int] | None = None  # in the file, for messages

    @classmethod
    def of(
        cls,
        readings: Floats,
        artefact: Floats,
        poses: Sequence[object] | None,
        u_artefact: float,
        u_scale: float = 0.0,
        lines: Sequence[int] | None = None,
    ) -> "Observations":
        if readings.ndim != 2 or artefact.ndim != 2 or len(readings) != len(artefact):
            raise InputError(
                f"the readings {readings.shape} and the artefact's points {artefact.shape} must be tables "
                "with one row for each probing"
            )
        if not 2 <= len(readings) <= MOST_ROWS:
            raise InputError(f"{len(readings)} rows; a calibration takes from 2 to {MOST_ROWS}")
        labels = ["1"] * len(readings) if poses is None else [str(pose) for pose in poses]
        if len(labels) != len(readings):
            raise InputError(f"{len(labels)} poses are named for {len(readings)} rows")
        index = {name: i for i, name in enumerate(dict.fromkeys(labels))}
        if len(index) > MOST_POSES:
            raise InputError(f"{len(index)} poses of the artefact; the limit is {MOST_POSES}")
        pose = np.array([index[label] for label in labels])
        made = cls(readings, artefact, pose, tuple(index), u_artefact, u_scale, lines)
        usable = (np.abs(np.hstack([readings, artefact])) <= LARGEST).all(axis=1)
        if not usable.all():
            raise InputError(f"{made.place(usable.argmin())}: not a finite number of a usable size")
        if not any(np.ptp(artefact[rows], axis=0).any() for rows in made.rows_by_pose):
            raise InputError("no pose holds two different points of the artefact, so nothing gives the scale")
        return made

    @property
    def rows_by_pose(self) -> list[Integers]:
        return [np.flatnonzero(self.pose == i) for i in range(len(self.pose_names))]

    def place(self, row: int | np.integer) -> str:
        return f"row {row + 1}" if self.lines is None else f"line {self.lines[int(row)]}"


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
