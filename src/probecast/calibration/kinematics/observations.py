"""What a kinematic calibration starts from: the probings, and the artefact's poses."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.errors import InputError
from probecast.geometry.transform import Transform, rigid_motions
from probecast.units import LARGEST

MOST_ROWS = 20_000
MOST_POSES = 200
_STRAIGHT = 1e-3  # points this close to a line, relative to its length, do not show a rotation about it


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
        """The checked observations. `poses` names the pose of each row; without it, there is one pose."""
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
        made = cls(
            readings=readings,
            artefact=artefact,
            pose=pose,
            pose_names=tuple(index),
            u_artefact=u_artefact,
            u_scale=u_scale,
            lines=lines,
        )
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
        """Where a row stands in the user's table, for a message."""
        return f"row {row + 1}" if self.lines is None else f"line {self.lines[int(row)]}"


@dataclass(frozen=True)
class Pose:
    """Where the artefact stood in the machine: its point c was at centre + rotation @ (c - pivot).

    It rotates about the middle of the probed points, so that the errors of centre and rotation are hardly
    correlated.
    """

    pivot: Floats  # the mean of the points probed in this pose, in the artefact's frame
    transform: Transform  # the artefact's axes at the pivot (inner), in the machine (outer)
    covariance: Floats | None = None  # of the centre, then of small rotations about the machine's axes

    @classmethod
    def best_fit(cls, artefact: Floats, measured: Floats) -> "Pose":
        """The pose that takes the artefact's points (n, d) nearest to the measured ones."""
        axes = Transform.best_fit(artefact, measured).axes
        return cls(artefact.mean(axis=0), Transform(measured.mean(axis=0), axes))

    @property
    def centre(self) -> Floats:
        """The pivot's place in the machine."""
        return self.transform.origin

    @property
    def rotation(self) -> Floats:
        return self.transform.rotation

    def arms(self, artefact: Floats) -> Floats:
        """The vectors (n, d) from the centre to these points of the artefact, in the machine's axes."""
        return self.transform.directions_to_outer(artefact - self.pivot)

    def freedoms(self, artefact: Floats) -> Floats:
        """A basis, in columns, of the translations and small rotations that move these points: five for a ball bar."""
        arms = self.arms(artefact)
        dimensions = arms.shape[1]
        rotations = rigid_motions(arms)[:, :, dimensions:].reshape(arms.size, -1)
        _, sizes, axes = np.linalg.svd(rotations, full_matrices=False)
        shown = axes[sizes > _STRAIGHT * sizes[0] + 1e-9].T  # one point alone shows none
        return np.block(
            [
                [np.eye(dimensions), np.zeros((dimensions, shown.shape[1]))],
                [np.zeros((len(shown), dimensions)), shown],
            ]
        )

    def moved(self, motion: Floats) -> "Pose":
        """This pose after a translation and a small rotation, which are in the order of `rigid_motions`.

        With the matrix W of the cross product with the rotation vector, Cayley's formula (I - W/2)⁻¹ (I + W/2)
        agrees with I + W to first order, and is exactly a rotation.
        """
        dimensions = len(self.centre)
        translation, angles = motion[:dimensions], motion[dimensions:]
        vector = np.pad(angles, (3 - len(angles), 0))  # in a plane, the one angle is about z
        half = np.cross(np.eye(3), vector / 2)[:dimensions, :dimensions]
        identity = np.eye(dimensions)
        rotation = np.linalg.solve(identity - half, identity + half) @ self.rotation
        return replace(self, transform=Transform(self.centre + translation, rotation.T))
