"""Points for which the user names the faces, and how far a pose puts them from those."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats, Integers, Mask
from probecast.cad.cloud import Cloud
from probecast.cad.contacts import Contacts
from probecast.cad.deviations import first_of_each
from probecast.cad.solid import Solid, rows_by_number
from probecast.cad.trials import Trials
from probecast.errors import InputError, argument, unknown, within

_OF_EACH = 20  # points with the same faces that are checked; more settle nothing further


@dataclass(frozen=True)
class KnownFaces:
    solid: Solid
    cloud: Cloud  # those points
    groups: Integers  # for each of them, into `faces`
    faces: list[Solid]  # the faces that are named together, with all that seams join them to

    @classmethod
    def of(cls, solid: Solid, cloud: Cloud, named: Mapping[int, Sequence[str]]) -> "KnownFaces | None":
        members: dict[tuple[str, ...], list[int]] = defaultdict(list)
        row_of = np.argsort(cloud.given_rows) if named else cloud.given_rows
        for row, given in named.items():
            names = [given] if isinstance(given, str) else given
            if not 0 <= row < len(cloud):
                raise InputError(f"there is no point {row + 1} among {len(cloud)}", argument="known_faces")
            if not names:
                raise InputError(f"it names no face for point {row + 1}", argument="known_faces")
            for name in names:
                if name not in solid.faces:
                    raise within(argument("known_faces"), unknown("face", name, solid.faces))
            members[tuple(sorted({each for name in names for each in solid.wholes[name]}))].append(
                row_of[row]
            )
        if not members:
            return None
        keys = sorted(members)
        rows = np.concatenate([sorted(members[key]) for key in keys])
        groups = np.repeat(np.arange(len(keys)), [len(members[key]) for key in keys])
        # The first of each group come first, so that a few rows tell most.
        taken = first_of_each(groups, _OF_EACH)
        taken = taken[np.argsort(~np.isin(taken, first_of_each(groups, 1)), kind="stable")]
        return cls(solid, cloud[rows[taken]], groups[taken], [solid.only(key) for key in keys])

    def narrowest(self) -> tuple[Floats, Floats]:
        """The point whose faces have the least area, and their triangles."""
        group = int(np.argmin([faces.area for faces in self.faces]))
        return self.cloud.points[np.argmax(self.groups == group)], self.faces[group].corners

    def distances(self, trials: Trials, most: int | None = None) -> Floats:
        """(k, n): how far each trial puts the points, or the first `most`, from their faces."""
        cloud = self.cloud[:most]
        points, distances = trials.placed(cloud.points), np.empty((len(trials), len(cloud)))
        for group, rows in rows_by_number(self.groups[:most]):
            found = self.faces[group].nearest(points[:, rows].reshape(-1, 3))[1]
            distances[:, rows] = np.abs(found.reshape(len(trials), -1) - cloud.radii[rows])
        return distances

    def are_met(self, trials: Trials, distances: Floats, largest: float) -> Mask:
        """Whether each trial puts all points on their faces, and none clearly nearer to another."""
        nearest = np.abs(Contacts.of(self.solid, self.cloud, trials, np.inf).heights)
        are_met: Mask = (distances <= np.minimum(largest, 2 * nearest + largest / 5)).all(axis=1)
        return are_met
